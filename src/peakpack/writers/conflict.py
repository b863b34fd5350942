"""When a result's conflict is."""

from __future__ import annotations

from datetime import datetime, time

from peakpack.model.grid import DAY, Grid
from peakpack.model.result import Result


def conflict_slots(result: Result) -> tuple[tuple[int, int], ...]:
    """As (start, end). A partial plan's `tight` slots are its bound's, so its times are read."""
    if result.conflict is None:
        return ()
    if result.status != "partial":
        return result._detail.tight
    grid = result._detail.instance.grid
    return tuple(
        (_slot(grid, span["start"], closing=False), _slot(grid, span["end"], closing=True))
        for span in result.conflict.times
    )


def _slot(grid: Grid, shown: int | str, closing: bool) -> int:
    """The inverse of `Grid.time`."""
    if grid.step is None or isinstance(shown, int):
        return int(shown)
    if grid.dated:
        return round((datetime.fromisoformat(shown) - grid.moment(0)).total_seconds() / grid.step)
    hours, _, days = shown.replace("-", "+-").partition("+")
    clock = time.fromisoformat(hours)
    seconds = clock.hour * 3600 + clock.minute * 60 + clock.second - grid.origin % DAY
    if grid.counts_days:
        return (seconds + DAY * int(days.removesuffix("d") or 0)) // grid.step
    return (seconds % DAY or DAY * closing) // grid.step
