"""The paper's constructions as methods. They take blocks that fit the horizon, and nothing more."""

from __future__ import annotations

from collections.abc import Callable

from peakpack.approx import rectangles, shelves, theorems
from peakpack.approx.arguments import checked_epsilon
from peakpack.approx.blocks import Blocks
from peakpack.approx.draft import Certified
from peakpack.approx.ladder import climb
from peakpack.approx.public import approximation
from peakpack.methods.outcome import Outcome, Promise, Request
from peakpack.model.instance import Instance
from peakpack.model.schedule import Schedule


def run_nfdh(instance: Instance, request: Request) -> Outcome:
    return _run(instance, request, shelves.nfdh)


def run_ffdh(instance: Instance, request: Request) -> Outcome:
    return _run(instance, request, shelves.ffdh)


def run_steinberg(instance: Instance, request: Request) -> Outcome:
    return _run(instance, request, lambda blocks: rectangles.steinberg(blocks, request.budget))


def run_aeptas(instance: Instance, request: Request) -> Outcome:
    epsilon = checked_epsilon(request.epsilon)

    def construct(blocks: Blocks) -> Certified:
        return climb(blocks, theorems.aeptas_goal(blocks, epsilon), request.budget)

    return _run(instance, request, construct)


def run_five_thirds(instance: Instance, request: Request) -> Outcome:
    epsilon, budget = checked_epsilon(request.epsilon), request.budget
    return _run(instance, request, lambda blocks: theorems.five_thirds(blocks, epsilon, budget))


def _run(instance: Instance, request: Request, construct: Callable[[Blocks], Certified]) -> Outcome:
    jobs = instance.jobs
    blocks, loaded = Blocks.with_load(jobs.duration, jobs.power, instance.horizon)
    found = construct(blocks)
    result = approximation(found, loaded)
    request.report(result.stages[-1], result.peak, result.lower_bound, None)
    promise = None
    if found.guarantee is not None and found.limit is not None:
        promise = Promise(found.guarantee, found.limit)
    return Outcome(
        Schedule.from_starts(jobs, result.starts),
        found.proof if len(blocks) else None,
        list(result.stages),
        promise,
        result.placed,
        list(result.warnings),
    )
