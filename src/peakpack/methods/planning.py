"""From a strategy to an answer: a plan, the most that can be delivered, or why there is none."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from peakpack.bounds.conflicts import named, overload, quick_conflict
from peakpack.exact import model_size, solve_exactly
from peakpack.methods.outcome import Outcome, Request
from peakpack.methods.race.board import Board
from peakpack.methods.race.proving import prove_quickly
from peakpack.methods.race.strategies import Strategy, auto, greedy
from peakpack.model.arrays import merged
from peakpack.model.features import Feature
from peakpack.model.instance import Instance
from peakpack.model.proof import Impossible, Proof, Weights
from peakpack.model.schedule import Schedule
from peakpack.model.site import PRICE_SCALE, Meter, Site
from peakpack.model.site_limits import CAP
from peakpack.model.steps import Steps

_MOST_SIFTED_JOBS = 80
_SIFTED_MODEL = 100_000
_LEAST_CAP_GAP = 1e-4
_TIE_SECONDS = 0.4


def attempt(
    instance: Instance,
    request: Request,
    strategy: Strategy,
    patience: float = 1.0,
    start: Outcome | None = None,
    is_tight: bool = False,
) -> Outcome:
    """Try to serve every job, from the schedule of `start` if there is one."""
    if start is None and (conflict := quick_conflict(instance)):
        return Outcome(None, impossible=conflict)
    if _only_the_peak_costs(instance):
        instance = replace(instance, objective="peak")
    site, ceiling, relaxed = instance.site, None, instance
    if Feature.CAP in instance.features and site.meter.is_plain and instance.objective == "peak":
        # The lowest peak keeps such a cap if anything does, so the searches need not know of it.
        ceiling = site.cap.max() if site.cap else None
        relaxed = replace(instance, site=replace(site, cap=None))
    board = Board(relaxed, request, ceiling, patience, is_tight)
    prove_quickly(board)
    if start is not None and start.schedule is not None:
        board.offer(start.schedule, start.stages)
    if not len(instance.jobs):
        board.offer(Schedule.empty(), [])
    elif board.schedule is not None or not board.is_closed:
        strategy(board)
    if strategy is not greedy:
        _flatten_for_free(board, strategy)
    outcome = board.outcome()
    if outcome.schedule is None and ceiling is not None and board.proof and board.bound > ceiling:
        outcome.impossible = outcome.impossible or _above_cap(instance, board.proof)
    if outcome.schedule is None and outcome.impossible is None:
        outcome.reason = _not_found(instance, board)
    return outcome


def _only_the_peak_costs(instance: Instance) -> bool:
    """At one price for all energy the flattest plan is the cheapest, and is easier to prove."""
    jobs, tariff, least = instance.jobs, instance.site.tariff, instance.load_range.least
    if instance.objective != "cost" or tariff is None or tariff.peak_so_far:
        return False
    one_price = tariff.prices.is_constant and min(tariff.prices.min(), least.min()) >= 0
    return one_price and tariff.demand_charge > 0 and np.array_equal(jobs.energy, jobs.most_energy)


def _flatten_for_free(board: Board, strategy: Strategy) -> None:
    """Where the peak costs nothing, look briefly for a lower one at the same cost."""
    instance, budget, tariff = board.instance, board.request.budget, board.instance.site.tariff
    if instance.objective != "cost" or tariff is None or board.schedule is None or budget.over():
        return
    peak = board.peak or 0
    billed = tariff.demand_charge and peak > tariff.peak_so_far * instance.site.meter.interval
    if billed or peak <= max(board.bound, 0):
        return
    # At this charge, no move to a dearer slot repays the peak that it takes off.
    steps = np.diff(merged(tariff.prices.values, tariff.export_prices.values))
    rate = Fraction(int(steps.min(initial=PRICE_SCALE)), 2 * PRICE_SCALE) * instance.grid.hours
    charged = replace(instance.site, tariff=replace(tariff, demand_charge=rate, peak_so_far=0))
    brief = Request(budget.share(1.0, _TIE_SECONDS), gap=board.request.gap)
    start = Outcome(board.schedule, stages=board.stages)
    flatter = attempt(replace(instance, site=charged), brief, strategy, start=start)
    if flatter.schedule is not None:
        board.offer(flatter.schedule, flatter.stages)


def _above_cap(instance: Instance, proof: Proof) -> Impossible:
    if proof.rule == "weights" and proof.weights is not None:
        nothing = Steps.constant(0, instance.horizon)
        return overload(
            instance, Weights(nothing, proof.weights.limits | {CAP: proof.weights.peak})
        )
    return Impossible("")


def _not_found(instance: Instance, board: Board) -> str:
    reason = "No plan was found in time, which does not prove that none exists."
    if board.peak is not None:
        reason += f" The best found needs a cap of {instance.grid.show_power(board.peak)}."
    return reason + " Try the method auto with a longer --time-limit, or --allow-shortfall."


def explained(instance: Instance, request: Request, outcome: Outcome) -> Outcome:
    """Add to a proof of infeasibility the jobs that conflict, and the least cap that would do."""
    impossible, show = outcome.impossible, instance.grid.show_power
    if impossible is None:
        return outcome
    reason, least_cap = impossible.reason, None
    quiet = replace(request, gap=_LEAST_CAP_GAP, target=None, report=lambda *_: None)
    if not reason:
        impossible = _sifted(instance, replace(quiet, budget=request.budget.share(0.5)))
        reason = impossible.reason
    if instance.site.cap is not None:
        site = replace(instance.site, cap=None, meter=_meter_from(instance), tariff=None)
        uncapped = replace(instance, site=site, objective="peak", previous=None)
        if found := _least_peak(uncapped, replace(quiet, budget=request.budget.share(0.8))):
            least_cap = found[0]
            reason += f" A cap of {show(least_cap)} would do{_proved(instance, *found)}."
    for limit in instance.limits.branches if least_cap is None else ():
        at_fault = impossible.weights is None or limit.key in impossible.weights.limits
        if (
            at_fault
            and limit.kind == "circuit"
            and limit.most.is_constant
            and not request.budget.over()
        ):
            nothing = Site(Steps.constant(0, instance.horizon))
            alone = Instance(instance.jobs.take(limit.members), instance.horizon, nothing)
            found = _least_peak(alone, replace(quiet, budget=request.budget.share(0.4)))
            if found and found[1] > limit.most.max():
                reason += (
                    f" Circuit '{limit.name}' needs {show(found[0])}{_proved(instance, *found)}."
                )
    return Outcome(None, impossible=replace(impossible, reason=reason), least_cap=least_cap)


def _meter_from(instance: Instance) -> Meter:
    """Each slot by itself, from now on."""
    if not 0 < instance.now < instance.horizon:
        return Meter()
    return Meter(counted=Steps.of([0, instance.now, instance.horizon], [0, 1]))


def _proved(instance: Instance, peak: int, bound: int) -> str:
    if peak == bound:
        return ", and no less"
    return f"; none below {instance.grid.show_power(bound)} can"


def _least_peak(instance: Instance, request: Request) -> tuple[int, int] | None:
    """The lowest peak found and a proved bound on it."""
    found = attempt(instance, request, auto)
    if found.peak is None or found.proof is None:
        return None
    return found.peak, found.proof.value


def _sifted(instance: Instance, request: Request) -> Impossible:
    """Leave out, one by one, the jobs without which there is still no schedule."""
    jobs, budget = instance.jobs, request.budget
    core = np.arange(len(jobs))
    if len(jobs) <= _MOST_SIFTED_JOBS and model_size(instance) <= _SIFTED_MODEL:
        for job in np.argsort(jobs.energy, kind="stable"):
            rest = core[core != job]
            if budget.over() or not len(rest):
                break
            # Any schedule settles the question, so the objective is switched off.
            site = replace(instance.site, meter=Meter(counted=Steps.constant(0, instance.horizon)))
            fewer = replace(instance, jobs=jobs.take(rest), objective="peak")
            fewer = fewer if instance.horizon > 10_000 else replace(fewer, site=site)
            if solve_exactly(fewer, budget.share(0.2)).infeasible:
                core = rest
    windows = Steps.ones(jobs.earliest[core], jobs.deadline[core], instance.horizon)
    limits = [limit for limit in instance.limits.all if np.isin(limit.members, core).any()]
    rules = [
        "their windows",
        *(f"their {each.kind}s" if each.name else each.title for each in limits),
    ]
    if jobs.linked[core].any():
        rules.append("their order of work")
    kept = " and ".join(dict.fromkeys(rules))
    reason = f"No way to run {named(instance, core)} together keeps {kept}."
    return Impossible(reason, tuple(core.tolist()), windows.spans())
