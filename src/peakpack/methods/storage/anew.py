"""Each store anew, around the runs of all other jobs."""

from __future__ import annotations

import numpy as np

from peakpack.budget import Budget
from peakpack.methods.storage.setting import Setting
from peakpack.methods.storage.single import StoreProblem
from peakpack.model.arrays import Floats
from peakpack.model.jobs import STORAGE
from peakpack.model.schedule import Schedule

_WORK_PER_STORE, _WORK_PER_SLOT, _GRACE = 1e-3, 3e-8, 0.2


def stores_anew(
    setting: Setting, loads: Floats, powers: dict[int, Floats], budget: Budget
) -> Schedule:
    """Each store in turn at its cheapest in whole powers, without raising any peak.

    `loads` is what each group draws, with the stores' present `powers` in their windows. Neither
    need be whole.
    """
    jobs, loads, runs = setting.instance.jobs, loads.copy(), [Schedule.empty()]
    for job, present in powers.items():
        levels, group = setting.levels_of(loads), setting.instance.limits.groups[0][job]
        own = np.zeros(loads.shape[1])
        own[jobs.earliest[job] : jobs.deadline[job]] = present
        loads[group] -= own
        problem = StoreProblem(setting, job, loads, own)
        found = [each.whole_run(levels) for each in problem.committed(levels)]
        whole = min(found, key=lambda run: run[1])[0]
        loads[group, problem.window] += whole
        runs.append(problem.schedule(whole))
        budget.spend(3 * problem.work)
    return Schedule.merged(runs)


def with_stores_anew(setting: Setting, plan: Schedule, budget: Budget) -> Schedule:
    """The plan as it is, if there is no time for that."""
    jobs, horizon = setting.instance.jobs, setting.instance.horizon
    if len(jobs.stores) * (_WORK_PER_STORE + _WORK_PER_SLOT * horizon) > budget.left() + _GRACE:
        return plan
    powers = {
        job: plan.of_job(job).load(horizon).between(jobs.earliest[job], jobs.deadline[job]).floats()
        for job in jobs.stores
        if jobs.earliest[job] < jobs.deadline[job]
    }
    stores = stores_anew(setting, setting.loads(plan), powers, budget)
    return plan.where(jobs.kind[plan.job] != STORAGE).plus(stores)
