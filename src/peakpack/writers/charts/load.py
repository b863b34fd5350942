"""The site's load before and after, its prices, and the load on each circuit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from peakpack.model.grid import Grid
from peakpack.model.jobs import NONE
from peakpack.model.limits import UNLIMITED
from peakpack.model.result import Solution
from peakpack.model.site import PRICE_SCALE, Circuit
from peakpack.model.steps import Steps
from peakpack.writers import text
from peakpack.writers.charts import series, shapes
from peakpack.writers.charts.axes import time_axis, value_axis, with_unit
from peakpack.writers.charts.shapes import Axis, Chart, Line, Mark, Stairs

_TIPS = 200
_FAR = 1.6
"""A cap this many times the load would flatten the chart, so it is left above it."""


def site_loads(result: Solution) -> tuple[Steps, Steps | None]:
    """The load unplanned and, if there is a plan, planned; both with the base load."""
    return result._detail.baseline_load, result._detail.load


def _power_axis(grid: Grid, loads: list[Steps], cap: Steps | None, most: int = 6) -> Axis:
    values = [float(end) for load in loads for end in (load.min(), load.max())]
    if cap is not None:
        near = cap.values[cap.values <= max(_FAR * max(values), 0)]
        values += [float(near.min()), float(near.max())] if len(near) else []
    shown = [value / grid.scale for value in values]
    return value_axis(shown, with_unit("Power", grid.unit or "units"), most, whole=grid.scale == 1)


def _limit(name: str, cap: Steps, grid: Grid, y: Axis) -> Stairs:
    label = f"{name}, {grid.show_power(cap.max())}" if cap.is_constant else name
    if cap.min() >= UNLIMITED // 2:
        label = ""
    elif cap.min() / grid.scale > y.high:
        label += " (above the chart)"
    return series.limit_stairs(cap, grid.scale, shapes.LIMIT, label)


def load_chart(result: Solution) -> Chart:
    detail, instance = result._detail, result._detail.instance
    grid, horizon, site = instance.grid, instance.horizon, instance.site
    before, after = site_loads(result)
    bound = result.lower_bound
    loads = {"Unplanned": before, "Planned": after, "Base load": detail.base}
    shown = {name: load for name, load in loads.items() if load is not None}
    if detail.base.is_zero:
        del shown["Base load"]
    y = _power_axis(grid, list(shown.values()), site.cap)

    if not len(instance.jobs):
        label = f"Load, peak {text.power(result.baseline_peak, grid.unit)}"
        alone: list[Mark] = [series.stairs(before, grid.scale, shapes.AFTER, label)]
        alone += [_limit("Cap", site.cap, grid, y)] if site.cap is not None else []
        alone.append(_tips(grid, {"Load": before}, y))
        return Chart("The load", time_axis(grid, horizon), y, alone)

    marks: list[Mark] = []
    if troubled := detail.troubled:
        marks.append(series.band(troubled, horizon, y, shapes.TROUBLE_BAND, "The conflict"))
    word = "peak" if site.meter.is_plain else "billed peak"
    peak = f"{word} {text.power(result.baseline_peak, grid.unit)}"
    marks.append(series.stairs(before, grid.scale, shapes.BEFORE, f"Unplanned, {peak}"))
    if after is not None:
        peak = f"{word} {text.power(result.peak, grid.unit)}"
        marks.append(series.stairs(after, grid.scale, shapes.AFTER, f"Planned, {peak}"))
    if not detail.base.is_zero:
        marks.append(series.stairs(detail.base, grid.scale, shapes.BASE, "Base load"))
        if after is not None:
            marks.append(series.stairs(after, grid.scale, shapes.AFTER_LINE))
    marks += _billing(result, before, after, y)
    if site.cap is not None:
        marks.append(_limit("Cap", site.cap, grid, y))
    if bound is not None:
        label = f"Proved bound, {text.power(bound, grid.unit)}"
        marks.append(Line([0, horizon], [bound, bound], shapes.BOUND, label))
    if detail.tight and not result.conflict and detail.tight != ((0, horizon),):
        label = f"{'Hours' if grid.step else 'Slots'} that set the bound"
        marks.append(series.band(detail.tight, horizon, _strip(y, 0), shapes.BOUND_STRIP, label))
    if instance.now:
        label = f"Replanned from {grid.when(instance.now)}"
        marks.append(Line([instance.now] * 2, [y.low, y.high], shapes.MARKER, label))
    marks.append(_tips(grid, shown, y))
    title = "The load before and after planning" if after else "The load if nothing is planned"
    return Chart(title, time_axis(grid, horizon), y, marks)


def span_chart(result: Solution, start: int, end: int) -> Chart:
    """The load in some of the slots."""
    detail, cap = result._detail, result._detail.instance.site.cap
    cap = cap and cap.between(start, end)
    grid = detail.instance.grid
    grid = replace(grid, origin=grid.origin + start * (grid.step or 0))
    loads = {"Unplanned": detail.baseline_load, "Planned": detail.load, "Base load": detail.base}
    styles = {"Unplanned": shapes.BEFORE, "Planned": shapes.AFTER, "Base load": shapes.BASE}
    if not len(detail.instance.jobs):
        loads, styles = {"Load": detail.base}, {"Load": shapes.AFTER}
    shown = {
        name: load.between(start, end)
        for name, load in loads.items()
        if load and (name != "Base load" or not load.is_zero)
    }
    y = _power_axis(grid, list(shown.values()), cap, 4)
    marks: list[Mark] = [
        series.stairs(load, grid.scale, styles[name], name) for name, load in shown.items()
    ]
    if cap is not None:
        marks.append(_limit("Cap", cap, grid, y))
    marks.append(_tips(grid, shown, y))
    return Chart(
        f"The load from {grid.span(0, end - start)}", time_axis(grid, end - start), y, marks
    )


def _billing(result: Solution, before: Steps, after: Steps | None, y: Axis) -> Iterator[Mark]:
    """Where the meter's peak is not simply the highest load, what the meter sees."""
    instance = result._detail.instance
    grid, meter = instance.grid, instance.site.meter
    if meter.interval > 1:
        scale, length = grid.scale * meter.interval, grid.show_duration(meter.interval)
        lines = (("Unplanned", before, shapes.BEFORE_LINE), ("Planned", after, shapes.METERED))
        for name, load, style in lines:
            if load is not None:
                label = f"{name}, mean of each {length}"
                yield series.stairs(series.metered(meter, load), scale, style, label)
    if meter.counted is not None:
        hours = series.stretches(meter.counted)
        yield series.band(
            hours, instance.horizon, _strip(y, 1), shapes.DEMAND_STRIP, "Demand hours"
        )


def _strip(y: Axis, place: int) -> Axis:
    """One of two thin stretches in the air above the load."""
    thickness = (y.high - y.low) * 0.017
    top = y.high - 1.4 * place * thickness
    return replace(y, low=top - thickness, high=top)


def _tips(grid: Grid, loads: dict[str, Steps], y: Axis) -> Mark:
    horizon = next(iter(loads.values())).horizon
    edges = series.cuts(horizon, _TIPS)
    highest = {name: series.extremes(load, edges)[1].tolist() for name, load in loads.items()}
    most = "up to " * (horizon > _TIPS)
    tips = [
        "\n".join(
            [grid.span(*span)]
            + [f"{name}: {most}{grid.show_power(values[at])}" for name, values in highest.items()]
        )
        for at, span in enumerate(pairwise(edges.tolist()))
    ]
    return series.tip_columns(edges, y, shapes.UNSEEN, tips)


def _price_marks(prices: Steps, style: shapes.Style, label: str) -> list[Mark]:
    """A line; or, where a column holds many prices, their range."""
    if len(prices.values) <= series.COLUMNS:
        return [series.stairs(prices, PRICE_SCALE, style, label)]
    edges, low, high = series.thinned(prices)
    floor, roof = low / PRICE_SCALE, high / PRICE_SCALE
    shaded = shapes.Style(style.stroke, style.stroke, 0.5, opacity=0.3)
    label += ", lowest to highest"
    return [Stairs(edges.astype(float), roof, shaded, label, floor, roof, closed=True)]


def price_chart(result: Solution) -> Chart | None:
    instance = result._detail.instance
    grid, tariff = instance.grid, instance.site.tariff
    if tariff is None or (tariff.prices.is_zero and tariff.export_prices.is_zero):
        return None
    marks = _price_marks(tariff.prices, shapes.PRICE, "Price of import")
    prices = [tariff.prices]
    if not tariff.export_prices.is_zero:
        prices.append(tariff.export_prices)
        marks += _price_marks(tariff.export_prices, shapes.SECOND_PRICE, "Price of export")
    unit = f"{tariff.currency} per {'kWh' if grid.unit else 'unit of energy'}".strip()
    ends = [end / PRICE_SCALE for price in prices for end in (price.min(), price.max())]
    y = value_axis(ends, with_unit("Price", unit), 4, headroom=0.1)
    return Chart("The price of energy", time_axis(grid, instance.horizon), y, marks, height=80)


@dataclass(frozen=True, eq=False)
class CircuitLoad:
    circuit: Circuit
    before: Steps
    after: Steps | None

    @property
    def spare(self) -> int:
        """The least room under the limit: of the plan or, with none, of the unplanned load."""
        return (self.circuit.cap - (self.after or self.before)).min()


def circuit_loads(result: Solution) -> list[CircuitLoad]:
    """Each circuit's load, with that of the circuits below it."""
    detail, instance = result._detail, result._detail.instance
    circuits, horizon = instance.site.circuits, instance.horizon
    found: list[list[Steps]] = []
    for plan in (detail.baseline, detail.plan):
        if plan is None or not circuits:
            continue
        owner = instance.jobs.circuit[plan.job]
        order = np.argsort(owner, kind="stable")
        firsts = np.searchsorted(owner[order], np.arange(len(circuits) + 1)).tolist()
        own = (order[first:last] for first, last in pairwise(firsts))
        loads = [Steps.from_runs(plan.start[r], plan.end[r], plan.power[r], horizon) for r in own]
        for index in reversed(range(len(circuits))):
            if (parent := circuits[index].parent) != NONE:
                loads[parent] += loads[index]
        found.append(loads)
    return [
        CircuitLoad(circuit, found[0][at], None if detail.plan is None else found[1][at])
        for at, circuit in enumerate(circuits)
        if all(fuse.path != circuit.path for fuse in instance.site.fuses)
    ]


def circuit_chart(load: CircuitLoad, grid: Grid) -> Chart:
    cap, after = load.circuit.cap, load.after
    y = _power_axis(grid, [load.before, after or load.before], cap, 4)
    marks = [series.stairs(load.before, grid.scale, shapes.BEFORE, "Unplanned")]
    if after is not None:
        marks.append(series.stairs(after, grid.scale, shapes.AFTER, "Planned"))
    marks.append(_limit("Limit", cap, grid, y))
    title = f"The load on circuit {shapes.clipped(load.circuit.path, 80)}"
    return Chart(title, time_axis(grid, cap.horizon), y, marks, height=110)
