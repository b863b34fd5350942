"""The flattest and the cheapest plan for a whole history, and what is proved about them.

Months are tied together by the cars that stay across their ends. A month's *bound* lets those cars
take all that they can outside it. The *plan* serves them once: it has the least overall peak, then
no month above the controller's where that allows, then each month as low as the others allow,
the highest first.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from peakpack.budget import Budget
from peakpack.errors import InternalError
from peakpack.methods.by_period import lowered_by_period, tightest_slots
from peakpack.methods.outcome import SolveRequest
from peakpack.methods.solve import solve
from peakpack.methods.table import METHODS, is_a_flow
from peakpack.model.arrays import Flags, Ints, ints
from peakpack.model.instance import Instance
from peakpack.model.jobs import ADJUSTABLE, Jobs
from peakpack.model.proof import Weights
from peakpack.model.schedule import Schedule
from peakpack.model.steps import Steps
from peakpack.studies.replay.months import Month, month_at
from peakpack.studies.replay.sessions import Sessions
from peakpack.verify.billing import bill
from peakpack.verify.certificates import proves
from peakpack.verify.measure import site_load
from peakpack.verify.weights import peak_bound


@dataclass(frozen=True, eq=False)
class Flattest:
    plan: Schedule
    bound: int
    """This and the next are metered peaks that no plan is below."""
    monthly_bounds: list[int]


def flattest(
    sessions: Sessions, months: list[Month], online: Schedule, budget: Budget, searching: Budget
) -> Flattest:
    """`searching` is for the sessions that are not a flow. At worst the plan is `online`."""
    instance, jobs = sessions.instance, sessions.instance.jobs
    fixed = site_load(instance, online.where(sessions.held[online.job]))
    bounds, searched = [], online
    for done, month in enumerate(months):
        members, alone = _month_alone(jobs, sessions.held, month, fixed)
        if not (month.counts and len(members)):
            bounds.append(month.peak(fixed))
            continue
        bound = _bound_by_flow(instance, month, alone, budget)
        if not alone.free.all() and not searching.over():
            request = SolveRequest(searching.share(1 / (len(months) - done)))
            bound, searched = _search(alone, request, bound, searched, members, month.start)
        bounds.append(bound)
    counting = [bound for bound, month in zip(bounds, months, strict=True) if month.counts]
    bound, load = max(counting, default=0), site_load(instance, online)
    online_peaks = [month.peak(load) for month in months]
    plans, period = [], month_at(months, instance.site.meter.edges(instance.horizon)[:-1])
    for start in (online,) if searched is online else (online, searched):
        plan, weights = lowered_by_period(
            instance, period, start, bound, (online_peaks, bounds), budget
        )
        bound = bound if weights is None else max(bound, peak_bound(instance, weights))
        plans.append(plan)

    def highest_first(plan: Schedule) -> list[int]:
        load = site_load(instance, plan)
        return sorted((month.peak(load) for month in months if month.counts), reverse=True)

    return Flattest(min([*plans, online], key=highest_first), bound, bounds)


def cheapest(
    instance: Instance, known: list[Schedule], budget: Budget, seconds: float
) -> tuple[Schedule, Fraction]:
    """A plan that is no dearer than any of the `known`, and a bill that no plan is below.

    Sessions that are not a flow are searched for no more than `seconds`.
    """

    def total(plan: Schedule) -> Fraction:
        return bill(instance, site_load(instance, plan)).total

    best, priced = min(known, key=total), replace(instance, objective="cost")
    if is_a_flow(priced):
        outcome = solve(priced, METHODS["flow"], SolveRequest(budget, tidy=False))
    else:
        request = SolveRequest(budget.share(1.0, seconds), tidy=False)
        outcome = solve(replace(priced, previous=best), METHODS["auto"], request)
    assert outcome.cost_proof is not None
    if outcome.schedule is not None:
        best = min(outcome.schedule, best, key=total)
    return best, outcome.cost_proof.value


def _month_alone(jobs: Jobs, held: Flags, month: Month, fixed: Steps) -> tuple[Ints, Instance]:
    """The jobs that must draw in a month, and a problem that is no harder than theirs."""
    opens, closes = (np.clip(t, month.start, month.end) for t in (jobs.earliest, jobs.deadline))
    outside = (jobs.deadline - jobs.earliest) - (closes - opens)
    need = jobs.energy - jobs.power * outside
    members = ints(np.flatnonzero((need > 0) & ~held))
    taken, crossing, need = jobs.take(members), outside[members] > 0, need[members]
    taken = replace(
        taken,
        kind=np.where(crossing, ADJUSTABLE, taken.kind),
        duration=np.where(crossing, -(-need // taken.power), taken.duration),
        energy=need,
        earliest=opens[members] - month.start,
        deadline=closes[members] - month.start,
        min_power=taken.min_power * ~crossing,
        min_run=taken.min_run * ~crossing,
    )
    site = replace(month.alone.site, base=month.part(fixed))
    return members, replace(month.alone, jobs=taken, site=site)


def _bound_by_flow(whole: Instance, month: Month, alone: Instance, budget: Budget) -> int:
    """A cut is found in the month alone, and the verifier prices it on the whole history."""
    if isinstance(slots := tightest_slots(alone, budget), int):
        return slots
    weights = Steps.ones(month.start + slots, month.start + slots + 1, whole.horizon)
    return peak_bound(whole, Weights(weights))


def _search(
    alone: Instance, request: SolveRequest, bound: int, plan: Schedule, members: Ints, start: int
) -> tuple[int, Schedule]:
    """A better bound for a month, and `plan` with its rigid jobs where a search puts them."""
    outcome = solve(alone, METHODS["auto"], request)
    if outcome.proof is not None:
        if not proves(alone, outcome.proof):
            raise InternalError(f"The lower bound {outcome.proof.name} did not hold")
        bound = max(bound, outcome.proof.value)
    if outcome.schedule is None:
        return bound, plan
    runs = outcome.schedule.where(~alone.free[outcome.schedule.job])
    moved = Schedule(members[runs.job], runs.start + start, runs.end + start, runs.power)
    return bound, plan.where(~np.isin(plan.job, moved.job)).plus(moved)
