"""The paper's picture: jobs as rectangles, sliced so that each rests on those below it."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from peakpack.bounds.paper import paper_bounds
from peakpack.model.arrays import Ints, merged
from peakpack.model.instance import Instance
from peakpack.model.jobs import BLOCK
from peakpack.model.result import Solution
from peakpack.model.schedule import Schedule
from peakpack.model.steps import Steps
from peakpack.writers.charts import series
from peakpack.writers.charts.axes import time_axis, value_axis
from peakpack.writers.charts.shapes import (
    INK,
    Axis,
    Chart,
    Line,
    Mark,
    Note,
    Stairs,
    Style,
    breadth,
    clipped,
)
from peakpack.writers.text import plural

_PIECES, _LAYERS, _HEIGHT, _WIDTH = 400, 14, 300, 640
_FILLS = ("#9fd0ef", "#f3cf85", "#93d6c1", "#e4b9d2", "#f5efa0", "#b7c3e6", "#efb48c")
_BOUNDS = {
    "T1": Style(stroke=INK, dashes=(9, 4)),
    "T2": Style(stroke="#d55e00", dashes=(2, 3), width=2),
    "T3": Style(stroke="#0072b2", dashes=(9, 3, 2, 3)),
    "T4": Style(stroke="#007a5a", dashes=(4, 4)),
}


def packing_chart(result: Solution) -> Chart | None:
    """None for a clock table, and where nothing runs."""
    instance, plan = result._detail.instance, result._detail.plan
    grid, jobs, horizon = instance.grid, instance.jobs, instance.horizon
    if plan is None or grid.step is not None:
        return None
    runs = Schedule(plan.job, plan.start.clip(0, horizon), plan.end.clip(0, horizon), plan.power)
    runs = runs.where((runs.end > runs.start) & (runs.power > 0))
    if not len(runs):
        return None
    length, total = runs.end - runs.start, runs.load(horizon)
    y = value_axis([total.max() / grid.scale], "Power (units)", whole=grid.scale == 1)
    order = np.lexsort((-runs.power, -length))
    if len(runs) <= _PIECES:
        pieces, notes = _stacked(instance, runs, order, y)
    else:
        pieces, notes = _layers(instance, runs, order), []
    marks: list[Mark] = [*pieces]

    whole = (np.bincount(runs.job)[runs.job] == 1) & (jobs.kind[runs.job] == BLOCK)
    bounds = paper_bounds(length[whole], runs.power[whole], horizon) if whole.any() else {}
    for name, value in bounds.items():
        label = f"{name} = {grid.show_power(value)}"
        marks.append(Line([0, horizon], [value / grid.scale] * 2, _BOUNDS[name], label))
    return Chart("The jobs as a sliced packing", time_axis(grid, horizon), y, marks, notes, _HEIGHT)


def _layers(instance: Instance, runs: Schedule, order: Ints) -> list[Stairs]:
    """Too many to tell apart: layers of equal energy, each drawn in front of those above it."""
    grid, length = instance.grid, (runs.end - runs.start)[order]
    energy = np.cumsum(length * runs.power[order].astype(float))
    ends = np.searchsorted(energy, energy[-1] * np.arange(1, _LAYERS) / _LAYERS) + 1
    layers: list[Stairs] = []
    for first, last in pairwise(sorted({0, *ends.tolist(), len(order)})):
        below = order[:last]
        load = Steps.from_runs(
            runs.start[below], runs.end[below], runs.power[below], instance.horizon
        )
        style = Style(_FILLS[len(layers) % len(_FILLS)], "#ffffff", 0.75)
        label = "" if layers else f"{len(runs):,} runs in layers, the longest at the bottom"
        tip = f"{plural(last - first, 'run')} of up to {grid.show_duration(int(length[first]))}"
        layers.append(replace(series.stairs(load, grid.scale, style, label), tip=tip, closed=True))
    return layers[::-1]


def _stacked(
    instance: Instance, runs: Schedule, order: Ints, y: Axis
) -> tuple[list[Stairs], list[Note]]:
    grid, horizon = instance.grid, instance.horizon
    edges = merged(runs.start[order], runs.end[order])
    skyline = np.zeros(len(edges) - 1, np.int64)
    pieces, notes = [], []
    for rank, run in enumerate(order.tolist()):
        start, end, power = int(runs.start[run]), int(runs.end[run]), int(runs.power[run])
        first, last = np.searchsorted(edges, [start, end]).tolist()
        below = skyline[first:last]
        opens = np.flatnonzero(np.append(True, below[1:] != below[:-1]))
        sides, floor = np.append(edges[first:last][opens], end), below[opens] / grid.scale
        below += power
        name, thickness = instance.jobs.name(int(runs.job[run])), power / grid.scale
        tip = (
            f"{clipped(name, 120)}\nRuns: {grid.span(start, end)}\nPower: {grid.show_power(power)}"
        )
        pixels = thickness / (y.high - y.low) * _HEIGHT
        style = Style(_FILLS[rank % len(_FILLS)], "#ffffff" if pixels > 3 else None, 0.75)
        top = floor + thickness
        pieces.append(Stairs(sides.astype(float), top, style, "", floor, top, tip, closed=True))
        widest, label = int(np.diff(sides).argmax()), clipped(name, 16)
        room = (sides[widest + 1] - sides[widest]) / horizon * _WIDTH / (7 * breadth(label) + 4)
        if pixels >= 13 and room >= 1:
            middle = float(sides[widest] + sides[widest + 1]) / 2
            notes.append(Note(middle, floor[widest] + thickness / 2, label, needs_room=room < 2.4))
    return pieces, notes
