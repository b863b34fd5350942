"""Some jobs anew, around the runs of all the others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from peakpack.budget import Budget
from peakpack.methods.storage.setting import Setting
from peakpack.methods.storage.single import StoreProblem
from peakpack.model.arrays import Flags, Floats, Ints
from peakpack.model.instance import Instance
from peakpack.model.jobs import NONE, STORAGE
from peakpack.model.remaining import needing_nothing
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


def around(instance: Instance, plan: Schedule, moving: Flags) -> Instance:
    """The problem of the `moving` jobs, none of them a store, with the others as in the `plan`.

    It leaves out the export limit, so a plan that is made from it must be verified.
    """
    jobs, site, fixed = instance.jobs, instance.site, plan.where(~moving[plan.job])
    members = {
        limit.name: limit.members for limit in instance.limits.power if limit.kind == "circuit"
    }
    circuits = tuple(
        replace(
            each,
            cap=each.cap
            - fixed.where(np.isin(fixed.job, members[each.path])).load(instance.horizon),
        )
        for each in site.circuits
    )
    base = site.at_the_meter(site.base + fixed.load(instance.horizon))
    if site.export_limit is not None and site.export_limit.is_zero and site.tariff is not None:
        # What cannot be exported is free for the taking.
        base = site.base + fixed.load(instance.horizon)
        site = replace(site, tariff=replace(site.tariff, export_prices=site.export_limit))
    jobs = replace(
        needing_nothing(jobs, ~moving),
        power=jobs.power * moving,
        machine=np.where(moving, jobs.machine, NONE),
        store=None,
    )
    site = replace(site, base=base, circuits=circuits, export_limit=None)
    previous = instance.previous and completed(instance.previous, jobs.earliest, moving)
    return replace(instance, jobs=jobs, site=site, previous=previous)


def completed(plan: Schedule, earliest: Ints, moving: Flags) -> Schedule:
    """The `moving` jobs' runs, as a plan of the problem `around` the others."""
    rest = np.flatnonzero(~moving)
    return plan.where(moving[plan.job]).plus(
        Schedule(rest, earliest[rest], earliest[rest], 0 * rest)
    )
