"""What the summary and the report say of a replan."""

from __future__ import annotations

import numpy as np

from peakpack.model.arrays import Flags, Ints
from peakpack.model.remaining import since
from peakpack.model.result import Result
from peakpack.model.schedule import Schedule


def described(result: Result) -> str:
    """From when it plans and what it changes; empty if it is no replan."""
    instance, plan = result._detail.instance, result._detail.plan
    now, previous = instance.now, instance.previous
    when = instance.grid.when(now)
    if previous is None:
        return f"Planned from {when} on, with no earlier plan." if now else ""
    opening = f"Replanned from {when} on; what ran before stays." if now else "Replanned in full."
    if plan is None:
        return opening
    count = len(instance.jobs)
    old, new = (_to_come(schedule, now) for schedule in (previous, plan))
    had, has = old.served(count), new.served(count)
    changed = _differing(old, new, count)
    counts = {"unchanged": had & ~changed, "changed": had & changed, "added": has & ~had}
    told = [f"{int(jobs.sum()):,} {word}" for word, jobs in counts.items() if jobs.any()]
    return f"{opening} Jobs still to run: {', '.join(told) or 'none'}."


def rivals(result: Result) -> str:
    """The plans for which the bounds hold."""
    has_past = bool(len(result._detail.instance.history))
    as_much = " that delivers as much" * (result.status == "partial")
    return f"plan{' with this past' * has_past}{as_much}"


def _to_come(schedule: Schedule, now: int) -> Schedule:
    future = since(schedule, now)
    return future.where(future.end > future.start).joined()


def _differing(old: Schedule, new: Schedule, count: int) -> Flags:
    def rows(schedule: Schedule) -> Ints:
        return np.column_stack([schedule.job, schedule.start, schedule.end, schedule.power])

    runs, times = np.unique(np.concatenate([rows(old), rows(new)]), axis=0, return_counts=True)
    return np.bincount(runs[times == 1, 0], minlength=count) > 0
