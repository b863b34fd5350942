"""When a price or a charge applies, on a plan's grid."""

from __future__ import annotations

import numpy as np

from peakpack.model.arrays import Floats, ints
from peakpack.model.grid import DAY
from peakpack.model.meter import Meter
from peakpack.model.steps import Steps
from peakpack.readers.cells.calendar import weekdays_of
from peakpack.readers.cells.patterns import read_windows
from peakpack.readers.cells.rounding import down, up
from peakpack.readers.cells.times import Order
from peakpack.readers.cells.wording import Unreadable
from peakpack.readers.cells.zones import to_instants, to_wall
from peakpack.readers.grid.timeline import Timeline
from peakpack.readers.grid.windows import require_dates
from peakpack.readers.tariffs.terms import Timetable, When

_SATURDAY = 5
NEEDS_DATES = Unreadable("goes by the calendar, but the plan has no dates", "Give --start one.")


def spans(when: When, timeline: Timeline, order: Order | None) -> Floats:
    """Rows of (from, to) in slots, whole or not, within the horizon. They may overlap."""
    if when is None:
        return np.array([[0.0, timeline.horizon]])
    if isinstance(when, str):
        windows = read_windows(when, timeline.clock, timeline.zone, order)
        require_dates(windows, timeline)
        if any((rows[:, 0] == rows[:, 1]).any() for rows in (windows.fixed, windows.daily)):
            raise Unreadable("has a window of no length", "Its end is not included.")
        times = timeline.occurrences(windows, timeline.origin, timeline.end)
    else:
        times = _by_timetable(when, timeline)
    rows = np.clip(timeline.slots(times), 0, timeline.horizon)
    return rows[rows[:, 0] < rows[:, 1]]


def _by_timetable(timetable: Timetable, timeline: Timeline) -> Floats:
    if not timeline.dated:
        raise NEEDS_DATES
    first, last = ints(to_wall([timeline.origin, timeline.end], timeline.zone) // DAY)
    days = np.arange(first, last + 1).astype("M8[D]")
    is_off = weekdays_of(ints(days), timeline.holidays) >= _SATURDAY
    on = timetable[ints(is_off), ints(days.astype("M8[M]")) % 12].ravel()
    changes = np.flatnonzero(np.diff(on, prepend=False, append=False))
    return to_instants(first * DAY + changes * 3600, timeline.zone).reshape(-1, 2)


def meter_of(rows: Floats, interval: int, timeline: Timeline) -> Meter:
    """Clock-aligned intervals of so many slots, of which those that touch `rows` count."""
    since_midnight = int(to_wall([timeline.origin], timeline.zone)[0]) % DAY // timeline.step
    phase = timeline.phase if interval == timeline.billing else since_midnight % interval
    first = down((rows[:, 0] + phase) / interval) * interval - phase
    last = up((rows[:, 1] + phase) / interval) * interval - phase
    touched = Steps.from_runs(first, last, np.ones(len(first), np.int64), timeline.horizon)
    counted = Steps.of(touched.edges, ints(touched.values > 0))
    return Meter(interval, phase, None if counted.min() == 1 else counted)
