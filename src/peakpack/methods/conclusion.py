"""The last step of every solve: verify the schedule and proofs, and put them in users' terms."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from peakpack.errors import InternalError
from peakpack.methods.outcome import Outcome
from peakpack.model.arrays import Ints
from peakpack.model.baseline import baseline
from peakpack.model.instance import Instance
from peakpack.model.jobs import NONE
from peakpack.model.proof import Impossible, Proof
from peakpack.model.remaining import received, remaining, with_history
from peakpack.model.result import Conflict, Detail, Guarantee, Result
from peakpack.model.schedule import Schedule
from peakpack.verify import certificates
from peakpack.verify.measure import bill, metered_peak, site_load
from peakpack.verify.schedules import incomplete, shortfalls, violations
from peakpack.verify.weights import Owed, refutes


def conclude(instance: Instance, whole: Instance, method: str, outcome: Outcome) -> Result:
    """`instance` is what remains of the `whole` problem."""
    meter, impossible = instance.site.meter, outcome.impossible
    uncontrolled = (
        _never_planned(whole) if instance.now and instance.previous is not None else instance
    )
    unplanned = baseline(uncontrolled, outcome.schedule if uncontrolled is instance else None)
    before = site_load(uncontrolled, unplanned)
    if impossible and impossible.weights and not refutes(instance, impossible.weights):
        raise InternalError("A proof that no schedule exists did not hold")
    priced = instance.site.tariff is not None
    result = Result(
        status="infeasible" if impossible else "unknown",
        objective=instance.objective,
        method=method,
        unit=instance.grid.unit,
        peak=None,
        lower_bound=None,
        gap=None,
        baseline_peak=instance.shown_peak(metered_peak(meter, before)),
        seconds=0.0,
        _detail=Detail(
            instance,
            whole.site.base,
            None,
            with_history(uncontrolled, unplanned),
            troubled=impossible.times if impossible else (),
        ),
        baseline_cost=bill(instance, before).shown() if priced else None,
        reason=impossible.reason if impossible else outcome.reason,
        conflict=_conflict(instance, impossible) if impossible else None,
        least_cap=None if outcome.least_cap is None else instance.grid.power(outcome.least_cap),
        warnings=[*instance.source.warnings, *outcome.warnings],
    )
    if outcome.schedule is not None:
        return _with_plan(result, instance, whole, outcome, outcome.schedule)
    proof = None if impossible else outcome.proof
    _verify_proofs(instance, replace(outcome, proof=proof, cost_proof=None), None)
    return replace(
        result,
        lower_bound=None if proof is None else instance.shown_peak(proof.value),
        certificate=certificates.to_document(instance, proof, None, impossible),
    )


def _never_planned(whole: Instance) -> Instance:
    """What an earlier plan put off would otherwise all start now, and swell the saving."""
    unmetered = replace(whole.jobs, delivered=np.full(len(whole.jobs), NONE))
    return remaining(replace(whole, jobs=unmetered))


def _with_plan(
    result: Result, instance: Instance, whole: Instance, outcome: Outcome, schedule: Schedule
) -> Result:
    if broken := violations(instance, schedule):
        raise InternalError(f"The method {result.method} made a schedule that fails: {broken[0]}")
    load = site_load(instance, schedule)
    peak, paid = metered_peak(instance.site.meter, load), bill(instance, load)
    partial = instance.allow_shortfall and bool(incomplete(instance, schedule).any())
    _verify_proofs(instance, outcome, Owed.as_much_as(instance, schedule) if partial else None)
    proof, cost_proof, promise = outcome.proof, outcome.cost_proof, outcome.promise
    bound = proof.value if proof else min(peak, 0)
    if bound > peak or (cost_proof and cost_proof.value > paid.total):
        raise InternalError("A lower bound is above the schedule that was found")
    if promise and peak > promise.peak_at_most:
        raise InternalError("The peak is above its guarantee")
    if instance.objective == "peak":
        gap = _gap(Fraction(peak), Fraction(bound))
    else:
        gap = _gap(paid.total, cost_proof.value) if cost_proof else None
    grid, tight = instance.grid, proof.weights.peak.spans() if proof and proof.weights else ()
    return replace(
        result,
        status="partial" if partial else "optimal" if gap == 0 else "feasible",
        peak=instance.shown_peak(peak),
        lower_bound=instance.shown_peak(bound),
        gap=gap,
        guarantee=Guarantee(promise.text, grid.power(promise.peak_at_most)) if promise else None,
        stages=outcome.stages,
        placed={
            stage: {"jobs": jobs, "area": grid.energy(area)}
            for stage, (jobs, area) in outcome.placed.items()
        },
        certificate=certificates.to_document(instance, proof, cost_proof),
        cost=None if result.baseline_cost is None else paid.shown(),
        cost_lower_bound=None if cost_proof is None else float(cost_proof.value),
        _detail=replace(
            result._detail,
            plan=with_history(instance, schedule),
            shortfall=_lacking(instance, whole, schedule) if partial else None,
            tight=tight,
            why=_why(instance, proof, tight) if proof and len(instance.jobs) else "",
        ),
    )


def _lacking(instance: Instance, whole: Instance, schedule: Schedule) -> Ints:
    """What remains of a job is rounded up to its minimum run, but it lacks only what it needed."""
    jobs, count = whole.jobs, len(whole.jobs)
    got = received(jobs, instance.history)
    needed = np.maximum(jobs.energy, jobs.min_run * jobs.power) - got - schedule.energies(count)
    lacking = shortfalls(instance, schedule)
    return np.where(jobs.min_run > 1, np.minimum(lacking, needed.clip(0)), lacking)


def _verify_proofs(instance: Instance, outcome: Outcome, owed: Owed | None) -> None:
    if outcome.proof and not certificates.proves(instance, outcome.proof, owed):
        raise InternalError(f"The lower bound {outcome.proof.name} did not hold")
    if outcome.cost_proof and not certificates.proves_cost(
        instance, outcome.cost_proof, outcome.proof, owed
    ):
        raise InternalError(f"The bound on cost {outcome.cost_proof.name} did not hold")


def _gap(value: Fraction, bound: Fraction) -> float | None:
    if value == bound:
        return 0.0
    return float((value - bound) / bound) if bound > 0 else None


def _conflict(instance: Instance, impossible: Impossible) -> Conflict:
    time = instance.grid.time
    return Conflict(
        [instance.jobs.name(job) for job in impossible.jobs],
        [{"start": time(start), "end": time(end)} for start, end in impossible.times],
    )


def _why(instance: Instance, proof: Proof, tight: tuple[tuple[int, int], ...]) -> str:
    """The proof in plain words."""
    level = instance.grid.show_power(Fraction(proof.value, instance.site.meter.interval))
    hours = instance.grid.spans(tight)
    if proof.rule == "solver":
        return f"No plan is below {level}; this rests on the word of the solver ({proof.name})."
    if proof.rule == "alone":
        job = instance.jobs.name(proof.parameters[0])
        return (
            f"Job '{job}' brings the load to {level} wherever it runs, even with no other job on."
        )
    if proof.rule in ("divisor", "sums"):
        return (
            f"In {hours}, no mix of the jobs' powers below {level} passes all that must be drawn."
        )
    if proof.rule == "weights":
        limited = proof.weights is not None and (proof.weights.circuits or proof.weights.cap)
        given = ", given the limits," if limited else ""
        return f"The load that cannot be moved out of {hours}{given} averages {level} or more."
    if proof.name == "T1":
        return (
            f"The jobs' total energy, the largest job, or the jobs longer than half the horizon, "
            f"which all overlap, already need {level} (the bound T1)."
        )
    return f"Too many large jobs must overlap for a peak below {level} (the bound {proof.name})."
