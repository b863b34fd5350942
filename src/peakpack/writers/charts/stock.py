"""What the stores hold."""

from __future__ import annotations

import numpy as np

from peakpack.model.arrays import Floats, Ints, merged
from peakpack.model.result import Solution
from peakpack.writers.charts import series, shapes
from peakpack.writers.charts.axes import span_axis, time_axis, value_axis, with_unit
from peakpack.writers.charts.shapes import Chart, Line, Mark, Stairs, Style

_COLOURS = ("#007a5a", "#b0568a", "#e69f00", "#0072b2")


def stock_at(result: Solution, job: int, slots: Ints) -> Floats:
    """At the beginning of these slots; NaN while the store is away."""
    runs, stocks = result._detail.stocks(job)
    opens, closes = (int(side[job]) for side in result._detail.whole.stated_windows)
    times = np.concatenate([[opens], np.column_stack([runs.start, runs.end]).ravel()])
    held = np.interp(slots, times, np.concatenate([stocks[:1], stocks.repeat(2)[1:-1]]))
    return np.where((opens <= slots) & (slots <= closes), held, np.nan)


def stock_chart(result: Solution, span: tuple[int, int] | None = None) -> Chart | None:
    """A line for each of a few stores, or for their sum. Over a long time, its range."""
    instance, plan = result._detail.instance, result._detail.plan
    stores, grid = instance.jobs.stores, instance.grid
    if plan is None or not stores:
        return None
    start, end = span or (0, instance.horizon)
    own = plan.where(np.isin(plan.job, list(stores)))
    edges = start + series.cuts(end - start, series.COLUMNS)
    slots = merged(edges, *(side.clip(start, end) for side in (own.start, own.end)))
    if len(stores) <= len(_COLOURS):
        lines = {
            shapes.clipped(instance.jobs.name(j), 40): stock_at(result, j, slots) for j in stores
        }
    else:
        total = sum(np.nan_to_num(stock_at(result, job, slots)) for job in stores)
        lines = {f"All {len(stores):,} stores that are present": np.asarray(total)}
    marks: list[Mark] = []
    for (name, held), colour in zip(lines.items(), _COLOURS, strict=False):
        if end - start <= series.COLUMNS:
            here = ~np.isnan(held)
            marks.append(
                Line(slots[here].tolist(), held[here].tolist(), Style(stroke=colour, width=2), name)
            )
        else:
            firsts = np.searchsorted(slots, edges[:-1])
            low, high = (np.nan_to_num(pick.reduceat(held, firsts)) for pick in (np.fmin, np.fmax))
            style, label = Style(colour, colour, 0.5, opacity=0.3), f"{name}, lowest to highest"
            marks.append(Stairs(edges.astype(float), high, style, label, low, high, closed=True))
    tops = [float(np.nan_to_num(held).max()) for held in lines.values()]
    if len(stores) == 1:
        tops.append(full := grid.energy(capacity := next(iter(stores.values())).capacity))
        marks.append(
            Line([start, end], [full, full], shapes.BOUND, f"Full, {grid.show_energy(capacity)}")
        )
    x = span_axis(grid, *span) if span else time_axis(grid, end)
    y = value_axis(tops, with_unit("Stock", grid.unit and "kWh"), 4)
    return Chart("The energy in storage", x, y, marks, height=110)
