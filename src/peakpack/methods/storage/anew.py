"""Each store anew, around the runs of all other jobs."""

from __future__ import annotations

from peakpack.budget import Budget
from peakpack.methods.storage.setting import Setting
from peakpack.methods.storage.single import StoreProblem
from peakpack.model.arrays import Floats
from peakpack.model.jobs import STORAGE
from peakpack.model.schedule import Schedule


def stores_anew(
    setting: Setting, loads: Floats, powers: dict[int, Floats], budget: Budget
) -> Schedule:
    """Each store in turn at its cheapest in whole powers, without raising any peak.

    `loads` is what each group draws, with the stores' present `powers`. Neither need be whole.
    """
    jobs, loads, runs = setting.instance.jobs, loads.copy(), [Schedule.empty()]
    for job, own in powers.items():
        if jobs.deadline[job] > jobs.earliest[job]:
            levels, group = setting.levels_of(loads), setting.instance.limits.groups[0][job]
            loads[group] -= own
            problem = StoreProblem(setting, job, loads, own)
            found = [each.whole_run(levels) for each in problem.committed(levels)]
            whole = min(found, key=lambda run: run[1])[0]
            loads[group, problem.window] += whole
            runs.append(problem.schedule(whole))
            budget.spend(3 * problem.work)
    return Schedule.merged(runs)


def with_stores_anew(setting: Setting, plan: Schedule, budget: Budget) -> Schedule:
    jobs, horizon = setting.instance.jobs, setting.instance.horizon
    powers = {job: plan.of_job(job).load(horizon).floats() for job in jobs.stores}
    stores = stores_anew(setting, setting.loads(plan), powers, budget)
    return plan.where(jobs.kind[plan.job] != STORAGE).plus(stores)
