"""Months of load at a glance: peaks by month, a duration curve, and a map of day by hour."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, time, timedelta

import numpy as np

from peakpack.model.arrays import Floats, Ints, ints, merged
from peakpack.model.grid import Grid
from peakpack.model.steps import Steps
from peakpack.writers import text
from peakpack.writers.charts import series, shapes
from peakpack.writers.charts.axes import MONTHS, time_axis, value_axis, with_unit
from peakpack.writers.charts.shapes import Axis, Boxes, Chart, Mark, Stairs, Style, Tick

# From light to dark, so that the map reads in grey too.
_HEAT = ("#f3f7fb", "#cfe2f2", "#9cc7e6", "#5ba3d3", "#2878b5", "#124c80", "#b34a00")
_HOURS = 24
_MOST_DAYS = 800
_BARS = {"Unplanned": Style("#b4bbc4"), "Planned": shapes.SOLID, "Load": shapes.SOLID}
_CURVES = {"Unplanned": shapes.BEFORE, "Planned": shapes.AFTER, "Load": shapes.AFTER}


def months_chart(labels: Sequence[str], peaks: dict[str, list[float]], unit: str | None) -> Chart:
    """`labels` are as `2026-03`; `peaks` has a list for each of up to two loads."""
    count, width = len(labels), 0.8 / len(peaks)
    y = value_axis([peak for each in peaks.values() for peak in each], with_unit("Peak", unit))
    marks: list[Mark] = []
    for place, (name, each) in enumerate(peaks.items()):
        left = np.arange(count) + 0.1 + place * width
        tips = [
            f"{m}, {name.lower()}: {text.power(p, unit)}" for m, p in zip(labels, each, strict=True)
        ]
        label = name if len(peaks) > 1 else ""
        marks.append(
            Boxes(left, left + width, np.zeros(count), np.array(each), _BARS[name], label, tips)
        )

    def ticks(most: int) -> list[Tick]:
        shown = range(0, count, -(-count // most))
        years = ["", *(labels[at][:4] for at in shown)]
        return [
            Tick(at + 0.5, MONTHS[int(labels[at][5:7]) - 1] + f"\n{year}" * (year != before))
            for at, before, year in zip(shown, years, years[1:], strict=False)
        ]

    return Chart(
        "The peak of each month", Axis(0, count, "", ticks(14), ticks(6)), y, marks, height=200
    )


def duration_chart(loads: dict[str, Steps], grid: Grid) -> Chart:
    """For each power, how many hours the load is at least that high."""
    hours, marks = float(grid.hours), list[Mark]()
    for name, load in loads.items():
        order = np.argsort(-load.values, kind="stable")
        falling = Steps.of(np.append(0, np.cumsum(load.lengths[order])), load.values[order])
        drawn = series.stairs(falling, grid.scale, _CURVES[name])
        label = name if len(loads) > 1 else ""
        marks.append(
            Stairs(drawn.edges * hours, drawn.values, drawn.style, label, drawn.floor, drawn.roof)
        )
    ends = [end / grid.scale for load in loads.values() for end in (load.min(), load.max())]
    span = next(iter(loads.values())).horizon * hours
    x = value_axis([span], "Hours at or above this load", 8, headroom=0)
    y = value_axis(ends, with_unit("Power", grid.unit))
    return Chart("How long the load is high", x, y, marks, height=220)


def _hour_edges(grid: Grid, horizon: int) -> Floats:
    """In slots, for each day a row of 25. The hour that the clocks skip has no length."""
    first, last = (datetime.combine(grid.moment(s).date(), time()) for s in (0, horizon - 1))
    days = [first + timedelta(days=n) for n in range((last - first).days + 2)]
    midnights, hour = np.array(list(map(grid.slots_until, days))), 1 / float(grid.hours)
    edges: Floats = midnights[:-1, None] + np.arange(_HOURS + 1) * hour
    for at in np.flatnonzero(np.abs(np.diff(midnights) - _HOURS * hour) > 1e-6).tolist():
        edges[at] = [grid.slots_until(days[at] + timedelta(hours=h)) for h in range(_HOURS + 1)]
    return edges


def _highest(load: Steps, starts: Floats, ends: Floats) -> Floats:
    """NaN for a stretch that has no time within the horizon."""
    first: Ints = ints(np.floor(starts)).clip(0, load.horizon - 1)
    cuts = merged(first.ravel(), ints([0, load.horizon]))
    values = series.extremes(load, cuts)[1][np.searchsorted(cuts, first)]
    return np.where((ends > np.maximum(starts, 0)) & (starts < load.horizon), values, np.nan)


def heat_chart(load: Steps, grid: Grid) -> Chart:
    """Each hour's highest load, with the days across and the hours down."""
    edges = _hour_edges(grid, load.horizon)
    values = _highest(load, edges[:, :-1], edges[:, 1:]) / grid.scale
    columns = series.cuts(len(values), _MOST_DAYS)
    values = np.fmax.reduceat(values, columns[:-1])
    sides = np.append(edges[:, 0], edges[-1, -1])[columns].clip(0, load.horizon)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    # The last colour is for the top twentieth of the range, where the peaks are.
    bounds = low + (high - low) * np.append(np.linspace(0, 0.95, len(_HEAT)), 1)
    shade = np.where(np.isnan(values), -1, np.searchsorted(bounds[1:-1], values, "left"))
    decimals = 0 if high - low >= 30 else 1 if high - low >= 3 else 2
    marks: list[Mark] = []
    for number, colour in enumerate(_HEAT):
        changes = np.diff(shade == number, axis=1, prepend=False, append=False)
        day, hour = (side.reshape(-1, 2).astype(np.int64) for side in np.nonzero(changes))
        if len(day):
            label = f"up to {bounds[number + 1]:,.{decimals}f} {grid.unit}".replace("-", "−")
            (left, right), (top, bottom) = sides[[day[:, 0], day[:, 0] + 1]], hour.T.astype(float)
            marks.append(Boxes(left, right, top, bottom, Style(colour, colour, 0.4), label))
    y = Axis(_HOURS, 0, "Hour of the day", [Tick(h, f"{h:02}:00") for h in range(0, _HOURS + 1, 6)])
    return Chart("The load by day and hour", time_axis(grid, load.horizon), y, marks, height=240)
