"""When not every job fits: deliver the most energy, by priority, and then flatten that."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from peakpack.bounds.conflicts import base_overload, cycle
from peakpack.bounds.prices import cost_slopes, everywhere
from peakpack.exact import model_size, solve_exactly
from peakpack.methods import strategies
from peakpack.methods.board import Board
from peakpack.methods.coarse import coarsened
from peakpack.methods.flow import deliver_by_flow, rigid_jobs
from peakpack.methods.outcome import Outcome, Request
from peakpack.methods.planning import attempt, explained
from peakpack.methods.site_search import deliver_by_search
from peakpack.model.arrays import Ints, exact_sum
from peakpack.model.instance import Instance
from peakpack.model.jobs import ADJUSTABLE, BLOCK, NONE
from peakpack.model.proof import CostProof, Proof, Weights
from peakpack.model.schedule import Schedule
from peakpack.model.steps import Steps
from peakpack.verify.schedules import incomplete, violations
from peakpack.verify.weights import Owed, cost_bound, most_alone, peak_bound

_PATIENCE = 0.4
_SMALL_MODEL = 60_000


def plan(instance: Instance, request: Request, strategy: strategies.Strategy) -> Outcome:
    """The whole of a method: every job if that can be done, else a reason or a partial plan."""
    strict = replace(instance, allow_shortfall=False) if instance.allow_shortfall else instance
    if not instance.allow_shortfall or cycle(instance) or base_overload(instance):
        return explained(strict, request, attempt(strict, request, strategy))
    whole = attempt(strict, request, strategy, _PATIENCE)
    if whole.schedule is not None:
        return whole
    energy = _with_successors_dropped(instance, most_alone(instance))
    outcome = Outcome(None)
    if (energy < instance.jobs.energy).any():
        outcome = _attempt_with(strict, energy, request, strategy, None)
    if outcome.schedule is None:
        most = _deliver_most(instance, request, strategy)
        assert most.schedule is not None
        energy = np.minimum(most.schedule.energies(len(energy)), instance.jobs.energy)
        outcome = _attempt_with(strict, energy, request, strategy, most)
    assert outcome.schedule is not None
    if incomplete(instance, outcome.schedule).any():
        _prove_again(instance, outcome, outcome.schedule, whole)
        outcome.impossible = (
            whole.impossible if whole.impossible and whole.impossible.reason else None
        )
        outcome.reason = (
            "The limits do not let every job be served in full."
            if whole.impossible
            else "No plan that serves every job was found in time; one may exist."
        )
    return outcome


def _with_successors_dropped(instance: Instance, energy: Ints) -> Ints:
    """A job that waits for one which cannot finish gets nothing."""
    jobs = instance.jobs
    later, earlier = jobs.after.owners, jobs.after.rows[:, 0]
    while len(stuck := later[(energy[earlier] < jobs.energy[earlier]) & (energy[later] > 0)]):
        energy[stuck] = 0
    return energy


def _attempt_with(
    instance: Instance,
    energy: Ints,
    request: Request,
    strategy: strategies.Strategy,
    start: Outcome | None,
) -> Outcome:
    """Plan the jobs with just this much energy each."""
    jobs, position = instance.jobs, np.full(len(energy), NONE)
    if start is None or start.schedule is None:
        chosen = np.flatnonzero((energy > 0) | (jobs.energy == 0))
    else:
        chosen = np.flatnonzero(start.schedule.served(len(jobs)))
    position[chosen] = np.arange(len(chosen))

    def renumbered(schedule: Schedule) -> Schedule:
        kept = schedule.where(position[schedule.job] != NONE)
        return replace(kept, job=position[kept.job])

    slots = -(-energy // np.maximum(jobs.power, 1))
    duration = np.where((jobs.kind == BLOCK) | (jobs.power == 0), jobs.duration, slots)
    fewer = replace(
        instance,
        jobs=replace(jobs, energy=energy, duration=duration).take(chosen),
        history=Schedule.empty(),
        previous=None if instance.previous is None else renumbered(instance.previous),
    )
    first = (
        start and start.schedule is not None and replace(start, schedule=renumbered(start.schedule))
    )
    outcome = attempt(fewer, request, strategy, 1.0 if start else _PATIENCE, first or None)
    if outcome.schedule is None:
        return start or outcome
    outcome.schedule = replace(outcome.schedule, job=chosen[outcome.schedule.job])
    return (
        start
        if start and violations(replace(instance, allow_shortfall=True), outcome.schedule)
        else outcome
    )


def _deliver_most(instance: Instance, request: Request, strategy: strategies.Strategy) -> Outcome:
    budget, jobs = request.budget, instance.jobs
    found = [Outcome(Schedule.empty())]
    rigid = rigid_jobs(instance)
    if strategy in (strategies.auto, strategies.flow) and rigid is not None:
        found.append(Outcome(deliver_by_flow(instance, budget, rigid), stages=["flow"]))
    if strategy is not strategies.flow and not (len(found) > 1 and jobs.free.all()):
        small = model_size(instance) <= _SMALL_MODEL and strategy is not strategies.search
        searching = strategy in (strategies.auto, strategies.search)
        work = searching * min(budget.left() * (0.1 if small else 0.5), 2e-3 * len(jobs) ** 1.5)
        best = deliver_by_search(Board(instance, request), coarsened(instance), work)
        found.append(Outcome(best, stages=["greedy", "search"][: 1 + searching]))
        if searching and (jobs.kind == ADJUSTABLE).any():
            found.append(
                Outcome(deliver_by_flow(instance, budget, best), stages=["search", "flow"])
            )
        if strategy is strategies.exact or (small and searching):
            finding = solve_exactly(instance, budget.share(0.6), best)
            found.append(Outcome(finding.schedule, stages=["exact"]))

    def delivered(outcome: Outcome) -> list[int]:
        if outcome.schedule is None or violations(instance, outcome.schedule):
            return []
        energy = np.minimum(outcome.schedule.energies(len(jobs)), jobs.energy)
        return [
            exact_sum(energy[jobs.priority == level]) for level in np.unique(jobs.priority)[::-1]
        ]

    return max(reversed(found), key=delivered)


def _prove_again(instance: Instance, outcome: Outcome, schedule: Schedule, whole: Outcome) -> None:
    """Bounds for all plans that deliver as much, however they share it among the jobs."""
    owed = Owed.as_much_as(instance, schedule)
    nothing, proof = Steps.constant(0, instance.horizon), outcome.proof
    shapes = {"area": Weights(everywhere(instance))}
    if proof is not None and proof.weights is not None:
        shapes[proof.name] = proof.weights
    conflict = whole.impossible.weights if whole.impossible else None
    if conflict and conflict.cap and instance.site.meter.is_plain:
        shapes["interval"] = Weights(conflict.cap, None, conflict.circuits)
    proofs = [
        Proof(name, peak_bound(instance, weights, owed), "weights", weights)
        for name, weights in shapes.items()
        if not weights.peak.is_zero
    ]
    same_jobs = not owed.spare
    if proof is not None and proof.rule == "solver" and (same_jobs or not proofs):
        proofs.append(proof)
    outcome.proof = max(proofs, key=lambda each: each.value, default=None)
    if instance.site.tariff is not None:
        old = outcome.cost_proof
        weights = (old and old.weights) or Weights(nothing, energy=cost_slopes(instance))
        if not (old and old.weights is None and same_jobs):
            outcome.cost_proof = CostProof("prices", cost_bound(instance, weights, owed), weights)
