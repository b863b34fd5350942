"""The way of every solve."""

from __future__ import annotations

from dataclasses import replace

from peakpack.bounds.conflicts import cycle, misfit, shortfall_helps
from peakpack.methods.infeasibility import explained
from peakpack.methods.outcome import Outcome, Promise, SolveRequest, Tool
from peakpack.methods.race.policy import attempt
from peakpack.methods.shortfall import PATIENCE, partial_plan
from peakpack.methods.table import Method
from peakpack.model.guarantees import RATIOS
from peakpack.model.instance import Instance


def solve(instance: Instance, method: Method, request: SolveRequest) -> Outcome:
    """A plan for every job; else, where that is allowed, a partial one; else why there is none.

    The method must take the problem. `conclusion.conclude` verifies the outcome.
    """
    request = replace(request, tools=method.tools)
    if method.tools == Tool.PAPER:
        from peakpack.methods.constructive import construct

        if impossible := misfit(instance):
            return Outcome(None, impossible=impossible)
        return construct(method.name, instance, request)

    strict, may_fall_short = instance.strict(), instance.allow_shortfall and not cycle(instance)
    outcome = attempt(strict, request, PATIENCE if may_fall_short else 1.0)
    if outcome.schedule is None and may_fall_short:
        outcome = partial_plan(instance, request, outcome)
    elif outcome.schedule is None:
        outcome = explained(strict, request, outcome)
        outcome.shortfall_helps = not instance.allow_shortfall and shortfall_helps(instance)
    if Tool.PAPER in request.tools and outcome.reason is None:
        outcome.promise = _tightest_guarantee(instance, outcome, request)
    return outcome


def _tightest_guarantee(
    instance: Instance, outcome: Outcome, request: SolveRequest
) -> Promise | None:
    """Of the paper's guarantees, the one with the lowest limit that the peak is proved within."""
    peak, proof, epsilon = outcome.peak, outcome.proof, request.epsilon
    if not (instance.is_strip_packing and len(instance.jobs)) or peak is None or proof is None:
        return None
    largest = int(instance.jobs.power.max())
    limits = {
        ratio.text(epsilon): ratio.limit(proof.value, epsilon, largest) for ratio in RATIOS.values()
    }
    met = [Promise(text, limit) for text, limit in limits.items() if peak <= limit]
    return min(met, key=lambda promise: promise.peak_at_most, default=None)
