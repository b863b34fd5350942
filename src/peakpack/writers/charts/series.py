"""Values in each slot as marks of bounded size, however long the horizon."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from peakpack.model.arrays import Floats, Ints, ints, merged
from peakpack.model.limits import UNLIMITED
from peakpack.model.meter import Meter
from peakpack.model.steps import Steps
from peakpack.writers.charts.shapes import Axis, Boxes, Stairs, Style

COLUMNS = 800
"""About one for each pixel."""


def cuts(horizon: int, columns: int) -> Ints:
    """The edges of at most so many columns of nearly equal length."""
    count = min(horizon, columns)
    return ints(np.arange(count + 1) * horizon // count)


def extremes(steps: Steps, edges: Ints) -> tuple[Ints, Ints]:
    """The lowest and the highest value between each two edges."""
    begins = merged(steps.edges[:-1], edges[:-1])
    values, first = steps.at(begins), np.searchsorted(begins, edges[:-1])
    return np.minimum.reduceat(values, first), np.maximum.reduceat(values, first)


def thinned(steps: Steps, columns: int = COLUMNS) -> tuple[Ints, Ints, Ints]:
    """Edges, with the lowest and highest values between them: no peak is lost to averaging."""
    if len(steps.values) <= columns:
        return steps.edges, steps.values, steps.values
    edges = cuts(steps.horizon, columns)
    return edges, *extremes(steps, edges)


def stairs(steps: Steps, scale: float, style: Style, label: str = "") -> Stairs:
    """`scale` is how many of the values' units make one of the axis's."""
    edges, low, high = thinned(steps)
    floor, roof = np.minimum(low, 0) / scale, np.maximum(high, 0) / scale
    return Stairs(edges.astype(float), high / scale, style, label, floor, roof)


def limit_stairs(cap: Steps, scale: float, style: Style, label: str) -> Stairs:
    """A cap at its tightest, with gaps where it does not hold."""
    edges, low, _ = thinned(cap)
    values = np.where(low < UNLIMITED // 2, low / scale, np.nan)
    return Stairs(edges.astype(float), values, style, label)


def metered(meter: Meter, load: Steps) -> Steps:
    """In each slot, the load summed over the slot's billing interval."""
    if meter.interval == 1:
        return load
    # Between edges all intervals are alike, so those on and just after an edge stand for all.
    first = (load.edges + meter.phase) // meter.interval
    begins = merged(first, first + 1) * meter.interval - meter.phase
    begins = begins[begins < load.horizon]
    start, end = np.maximum(begins, 0), np.minimum(begins + meter.interval, load.horizon)
    # Running totals may wrap around; their differences are small enough to come out right.
    totals = np.concatenate([[0], np.cumsum(load.values * load.lengths)])

    def total_before(slots: Ints) -> Ints:
        run = np.minimum(np.searchsorted(load.edges, slots, side="right"), len(load.values)) - 1
        return ints(totals[run] + load.values[run] * (slots - load.edges[run]))

    return Steps.of(np.append(start, load.horizon), total_before(end) - total_before(start))


def stretches(flags: Steps) -> list[tuple[int, int]]:
    """The slots (start, end) in which the value is positive."""
    positive = Steps.of(flags.edges, flags.values > 0)
    on = np.flatnonzero(positive.values)
    return list(zip(positive.edges[on].tolist(), positive.edges[on + 1].tolist(), strict=True))


def band(
    spans: Sequence[tuple[int, int]], horizon: int, y: Axis, style: Style, label: str
) -> Boxes:
    """The chart's whole height in these slots."""
    start, end = ints(spans).reshape(-1, 2).T
    edges, _, high = thinned(Steps.from_runs(start, end, np.ones_like(start), horizon))
    left, right = ints(stretches(Steps(edges, high))).reshape(-1, 2).T.astype(float)
    return Boxes(left, right, *_heights(len(left), y), style, label)


def tip_columns(edges: Ints, y: Axis, style: Style, tips: Sequence[str]) -> Boxes:
    sides = edges.astype(float)
    return Boxes(sides[:-1], sides[1:], *_heights(len(tips), y), style, tips=tips)


def _heights(count: int, y: Axis) -> tuple[Floats, Floats]:
    return np.full(count, float(y.low)), np.full(count, float(y.high))
