"""Windows of an option or a tariff, as slots of the plan."""

from __future__ import annotations

import numpy as np

from peakpack.model.arrays import ints
from peakpack.model.steps import Steps
from peakpack.readers.cells.patterns import Windows, read_windows
from peakpack.readers.cells.rounding import down, up
from peakpack.readers.cells.table import Cell
from peakpack.readers.cells.times import Order
from peakpack.readers.cells.wording import Unreadable
from peakpack.readers.grid.timeline import Timeline


def require_dates(windows: Windows, timeline: Timeline) -> None:
    if timeline.clock and not timeline.dated and (len(windows.fixed) or windows.names_days):
        what = "dates" if len(windows.fixed) else "days or months"
        remedy = "Give --start a date, as in 2026-01-12 00:00."
        raise Unreadable(f"has {what}, but the plan has none", remedy)


def touched_slots(text: Cell, timeline: Timeline, order: Order | None, size: int = 1) -> Steps:
    """1 in each interval of `size` slots that a window touches, else 0. Raises `Unreadable`.

    A window's end is not included. Intervals of several slots begin where the meter's do.
    """
    windows = read_windows(text, timeline.clock, timeline.zone, order)
    require_dates(windows, timeline)
    if any((rows[:, 0] == rows[:, 1]).any() for rows in (windows.fixed, windows.daily)):
        raise Unreadable("has a window of no length", "Its end is not included.")
    slots = timeline.slots(timeline.occurrences(windows, timeline.origin, timeline.end))
    slots, phase = slots[slots[:, 0] < slots[:, 1]], timeline.phase % size
    first = down((slots[:, 0] + phase) / size) * size - phase
    last = up((slots[:, 1] + phase) / size) * size - phase
    touched = Steps.from_runs(first, last, np.ones(len(first), np.int64), timeline.horizon)
    return Steps.of(touched.edges, ints(touched.values > 0))
