"""A replan that leaves well alone: as good a plan, with few jobs unlike the previous one."""

from __future__ import annotations

import logging
from dataclasses import replace
from fractions import Fraction

import numpy as np

from peakpack.methods.around import around
from peakpack.methods.outcome import Outcome, SolveRequest
from peakpack.methods.race.policy import attempt
from peakpack.model.arrays import Floats
from peakpack.model.instance import Instance
from peakpack.model.jobs import STORAGE
from peakpack.model.schedule import Schedule
from peakpack.model.steps import Steps
from peakpack.verify.billing import bill
from peakpack.verify.measure import metered_peak, site_load
from peakpack.verify.schedules import misplaced, violations

log = logging.getLogger("peakpack")

REPAIR_SHARE = 0.2
"""Of a replan's time."""
_ROUND_SHARE = 0.3
_ONE_AT_A_TIME = 8
"""Up to so many other jobs are let in singly; after that, half as many again in each round."""


def repaired(instance: Instance, request: SolveRequest, best: Outcome) -> Outcome:
    """Plan only the jobs that must change, and let others in until that is as good as `best`.

    As good means no worse, or within the request's gap of the bound.
    """
    previous, plan, jobs = instance.previous, best.schedule, instance.jobs
    assert previous is not None and plan is not None
    moving = misplaced(instance, previous)
    changed, must = int(plan.differs_from(previous, len(jobs)).sum()), int(moving.sum())
    if (moving & (jobs.kind == STORAGE)).any():
        return best
    allowed, level = _allowed(instance, request, best), site_load(instance, plan).max()
    while moving.sum() < changed and not request.budget.over():
        brief = replace(request.aside(request.budget.share(_ROUND_SHARE)), gap=0.0, target=None)
        found = (
            attempt(around(instance, previous, moving), brief).schedule if moving.any() else None
        )
        own = plan if found is None else found
        trial = own.where(moving[own.job]).plus(previous.where(~moving[previous.job]))
        if _value(instance, trial) <= allowed and not violations(instance, trial):
            log.info("The previous plan is repaired by moving at most %d jobs.", moving.sum())
            return replace(best, schedule=trial, stages=[*best.stages, "repair"])
        others = int(moving.sum()) - must
        relief = np.where(moving | (jobs.kind == STORAGE), -1.0, _relief(instance, trial, level))
        helpers = np.argsort(-relief, kind="stable")[
            : 1 if others < _ONE_AT_A_TIME else others // 2
        ]
        if relief[helpers[0]] <= 0:
            break
        moving[helpers[relief[helpers] > 0]] = True
    return best


def _value(instance: Instance, plan: Schedule) -> tuple[Fraction, Fraction]:
    """The objective, and then the cost."""
    load = site_load(instance, plan)
    cost = bill(instance, load, plan).total
    is_by_peak = instance.objective == "peak"
    return Fraction(metered_peak(instance.site.meter, load)) if is_by_peak else cost, cost


def _allowed(
    instance: Instance, request: SolveRequest, best: Outcome
) -> tuple[Fraction, Fraction | float]:
    assert best.schedule is not None
    value, cost = _value(instance, best.schedule)
    proof = best.proof if instance.objective == "peak" else best.cost_proof
    if proof is None or not request.gap:
        return value, cost
    bound = Fraction(proof.value)
    return max(value, bound + abs(bound) * Fraction(request.gap)), np.inf


def _relief(instance: Instance, plan: Schedule, level: int) -> Floats:
    """For each job, how much it could move from slots above the level to slots below it."""
    jobs, load = instance.jobs, site_load(instance, plan)
    over = load - Steps.constant(level, load.horizon)
    hot, room = Steps.of(over.edges, over.values > 0), (over * -1).clipped(0)
    out = np.bincount(
        plan.job,
        plan.power * (hot.total_before(plan.end) - hot.total_before(plan.start)),
        len(jobs),
    )
    relief = np.zeros(len(jobs))
    for job in np.flatnonzero(out > 0).tolist():
        window = int(jobs.earliest[job]), int(jobs.deadline[job])
        spare = Steps.constant(int(jobs.power[job]), load.horizon) - plan.of_job(job).load(
            load.horizon
        )
        relief[job] = min(out[job], spare.at_most(room).between(*window).total())
    return relief
