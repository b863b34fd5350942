"""What the summary and the report say of a replan."""

from __future__ import annotations

from peakpack.model.result import Solution


def described(result: Solution) -> str:
    """From when it plans and what it changes; empty if it is no replan."""
    instance, plan = result._detail.instance, result._detail.plan
    now, previous = instance.now, instance.previous
    when = instance.grid.when(now)
    if previous is None:
        return f"Planned from {when} on, with no earlier plan." if now else ""
    opening = f"Replanned from {when} on; what ran before stays." if now else "Replanned in full."
    if plan is None or instance.replan is None:
        return opening
    added, changed, future = instance.replan.added, result._detail.changed(), plan.since(now)
    to_run = future.where(future.end > future.start).served(len(added))
    counts = {"unchanged": to_run & ~changed & ~added, "changed": changed, "added": to_run & added}
    told = [f"{int(jobs.sum()):,} {word}" for word, jobs in counts.items() if jobs.any()]
    removed = f" Removed: {len(instance.replan.removed):,}." * bool(instance.replan.removed)
    return f"{opening} Jobs still to run: {', '.join(told) or 'none'}.{removed}"


def rivals(result: Solution) -> str:
    """The plans for which the bounds hold."""
    instance = result._detail.instance
    has_past = bool(len(instance.history) or instance.now)
    as_much = " that delivers as much" * (result.status == "partial")
    return f"plan{' with this past' * has_past}{as_much}"
