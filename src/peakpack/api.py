"""`read`, `solve`, `check` and `lower_bounds`."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from math import floor
from typing import Any

from peakpack import settings, verdict
from peakpack.budget import COMPILING, Budget, Progress
from peakpack.errors import InputError, NoScheduleError
from peakpack.methods.outcome import Request
from peakpack.model.arrays import exact_sum, magnitude
from peakpack.model.instance import Instance
from peakpack.model.remaining import remaining
from peakpack.model.result import Result
from peakpack.problem import Problem
from peakpack.readers import read_instance, read_power, read_time

_BOUNDS_SECONDS = 10.0


def read(source: Any, /, **options: Any) -> Problem:
    """A problem from a job table: a path, a DataFrame, a list of rows or a JSON problem.

    `options` are the problem options, named as the flags are. Bad input raises `InputError`.
    """
    return Problem._of(read_instance(source, **options))


def solve(
    problem: Problem,
    method: str | None = "auto",
    *,
    epsilon: float | str | None = None,
    time_limit: float | str | None = None,
    gap: float | str | None = None,
    target: float | str | None = None,
    seed: int | str | None = None,
    threads: int | str | None = None,
    work_limit: float | str | None = None,
    now: Any = None,
    previous: Any = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Result:
    """Plan the jobs. The schedule and its bound are verified before they are returned.

    Work ends at the bound, within `gap` of it, at the peak `target`, or after `time_limit` seconds
    (default 5, compiling aside). A `work_limit` in its place makes runs repeat. Ctrl-C, or setting
    `cancel`, returns the best so far with `interrupted` set. With `now` and `previous` (a result,
    a path or a table), what has run stays.
    """
    began = time.perf_counter()
    chosen, whole = settings.method_from(method), instance_of(problem)
    budget = settings.budget_from(time_limit, work_limit, seed, threads, cancel)
    request = Request(budget, settings.epsilon_from(epsilon), settings.gap_from(gap))
    if target is not None:
        metered = floor(read_power(target, whole.grid) * whole.site.meter.interval)
        request = replace(request, target=min(max(metered, -(2**62)), 2**62))
    instance = to_plan(whole, now, previous)
    settings.require_taken(chosen, instance)
    with (
        settings.stopping_on_interrupt(budget.cancel),
        settings.reporting(instance, budget, progress) as report,
    ):
        with COMPILING.running():
            from peakpack.methods.conclusion import conclude
        outcome = chosen.run(instance, replace(request, report=report))
        result = conclude(instance, whole, chosen.name, outcome)
    return replace(result, seconds=time.perf_counter() - began, interrupted=budget.cancel.is_set())


def check(
    problem: Problem, schedule: Any, *, now: Any = None, previous: Any = None
) -> verdict.Check:
    """Verify a schedule from any source, and the certificate of its bound if it has one.

    `schedule` is a `Result`, an array of starts, a path, a DataFrame or a result's JSON.
    """
    whole = instance_of(problem)
    given = verdict.read_any(schedule, whole)
    if now is not None and previous is None:
        return verdict.judge(whole, remaining(whole, _slot(now, whole), given.schedule), given)
    return verdict.judge(whole, to_plan(whole, now, previous), given)


def lower_bounds(problem: Problem) -> dict[str, int | float]:
    """Every proved lower bound on the peak that applies, by name and cheapest first."""
    from peakpack.bounds.catalogue import every_bound
    from peakpack.bounds.conflicts import cycle, misfit

    instance = remaining(instance_of(problem))
    if impossible := cycle(instance) or misfit(instance):
        raise NoScheduleError(
            f"No schedule exists, so no bound does. {impossible.reason}", instance.source.file
        )
    if instance.allow_shortfall and (instance.site.cap or instance.site.circuits):
        raise InputError(
            "with --allow-shortfall a bound depends on what can be delivered. Use solve, which "
            "reports it, or leave the option out for the bounds on serving every job."
        )
    bounds = every_bound(instance, Budget(_BOUNDS_SECONDS, by_work=True))
    return {name: instance.shown_peak(value) for name, value in bounds.items()}


def instance_of(problem: Problem) -> Instance:
    if not isinstance(problem, Problem):
        raise InputError(
            f"a Problem is needed, not a {type(problem).__name__}. Make one with peakpack.read()."
        )
    instance = problem._instance
    interval = instance.site.meter.interval
    if interval > 1:
        highest = exact_sum(instance.jobs.power) + magnitude(instance.site.base.values)
        if highest * interval >= 2**61:
            raise InputError("the load of one billing interval is too large. Use a longer --step.")
    return instance


def _slot(now: Any, instance: Instance) -> int:
    slot = read_time(now, instance)
    if slot > instance.horizon:
        end = instance.grid.when(instance.horizon)
        raise InputError(f"--now {now} is after the plan's end, {end}. Give a later --end.")
    return max(slot, 0)


def to_plan(instance: Instance, now: Any, previous: Any) -> Instance:
    """What remains to be planned, given the replanning options."""
    slot = 0 if now is None else _slot(now, instance)
    if previous is None:
        return remaining(instance, slot)
    earlier = verdict.read_any(previous, instance, lenient=True)
    notes = tuple(
        f"In the previous plan: {note}" for note in (*earlier.warnings, *earlier.problems)
    )
    source = replace(
        instance.source,
        paths=instance.source.paths + earlier.paths,
        warnings=instance.source.warnings + notes,
    )
    return remaining(replace(instance, source=source), slot, earlier.schedule)
