"""A series in order of time: the stretch in which each of its rows holds."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Floats, Ints
from peakpack.model.grid import DAY
from peakpack.readers.cells.headers import words_of
from peakpack.readers.cells.times import DATED
from peakpack.readers.cells.zones import ASK_FOR_ZONE, offsets, to_instants
from peakpack.readers.series.reading import Series


@dataclass(frozen=True, eq=False)
class Stretches:
    """Row `rows[i]` holds from `edges[i]` to `edges[i + 1]`."""

    edges: Floats
    """Elapsed seconds if dated; else slots, or seconds on the wall clock since a midnight."""
    rows: Ints
    dated: bool
    clashes: list[tuple[float, int, int]] = field(default_factory=list)
    """Times that two rows give different values for, with those rows."""
    skipped: list[tuple[float, int]] = field(default_factory=list)
    """Rows with a value for a time that the clock skipped, and when that was."""
    looks_like_ends: bool = False


def stretches(series: Series, zone: tzinfo | None, zone_is_known: bool, step: int = 0) -> Stretches:
    """`step` is how long a lone row holds."""
    stamps = series.stamps
    assert stamps is not None
    rows = np.flatnonzero(~np.isnan(stamps.wall))
    if not len(rows):
        raise InputError("no row has both a time and a value. Check the columns.", series.name)
    steps = np.diff(stamps.wall[rows])
    dated = bool((stamps.form[rows] == DATED).any())
    # Two bare times that fall, 22:00 and 06:00, have passed midnight.
    if (steps < 0).sum() > (steps > 0).sum() and (dated or series.in_slots or len(rows) > 2):
        rows = rows[::-1]
    wall, offset = stamps.wall[rows], stamps.offset[rows]
    steps = np.diff(wall, prepend=wall[0])
    skipped: list[tuple[float, int]] = []
    closes_day = np.zeros(len(rows), np.bool_)
    if dated:
        # `00:00` at the end of a day's rows, under that day's date, is 24:00.
        closes_day = (wall % DAY == 0) & (steps <= -DAY / 2) & (steps > -DAY)
        closes_day &= ~np.isin(wall + DAY, wall[~closes_day])
        wall = wall + DAY * closes_day
        times = wall - np.nan_to_num(offset)
        if (local := np.isnan(offset)).any():
            own = _own_zone(series, zone, zone_is_known, rows[local], some_marked=not local.all())
            times[local] = _placed(wall[local], own, series.at_end)
            gone = np.isnan(times)
            moments = to_instants(wall[gone], own).tolist()
            found = zip(moments, rows[gone].tolist(), strict=True)
            skipped = [(time, row) for time, row in found if not np.isnan(series.values[row])]
            rows, times = rows[~gone], times[~gone]
            if not len(rows):
                raise series.error(0, "the clock skipped every time in the series.", at_time=True)
    elif series.in_slots or 4 * (steps < 0).sum() > len(rows) + 4:
        times = wall
    else:
        times = wall + DAY * np.cumsum(steps < 0)

    order = np.argsort(times, kind="stable")
    rows, times = rows[order], times[order]
    again = np.flatnonzero(np.diff(times) == 0) + 1
    clashes = [
        (float(times[at]), int(rows[at - 1]), int(rows[at]))
        for at in again[series.values[rows[again]] != series.values[rows[again - 1]]].tolist()
    ]
    rows, times = np.delete(rows, again), np.delete(times, again)
    steps = np.diff(times) if len(times) > 1 else np.array([step])
    if series.at_end:
        edges = np.concatenate([[times[0] - steps[0]], times])
    else:
        stated = np.nan if series.ends is None else series.ends[rows[-1]]
        if not series.in_slots and steps[-1] - stated in (1, 60) and steps[-1] >= 300:
            # `00:45` to `00:59` names the interval's last minute, not its end.
            stated = steps[-1]
        edges = np.concatenate([times, [times[-1] + (stated if stated > 0 else steps[-1])]])
    return Stretches(
        edges, rows, dated, clashes, skipped, bool(closes_day.any()) and not series.at_end
    )


def _own_zone(
    series: Series, zone: tzinfo | None, zone_is_known: bool, rows: Ints, some_marked: bool
) -> tzinfo | None:
    """The zone of stamps that have no offset."""
    if series.zone is not None:
        return series.zone
    if zone is not None and {"cet", "cest", "mez", "mesz"} & set(
        words_of(series.time_header or "")
    ):
        has_summer = {"cest", "mesz"} & set(words_of(series.time_header or ""))
        if has_summer or not zone_is_known:
            return ZoneInfo("Europe/Brussels")
    if not zone_is_known and (zone is not None or some_marked):
        message = f"this time has no offset, but others in the problem have one. {ASK_FOR_ZONE}"
        raise series.error(int(rows[0]), message, at_time=True)
    return zone


def _placed(wall: Floats, zone: tzinfo | None, at_end: bool) -> Floats:
    """Wall-clock stamps as elapsed time: NaN if skipped, and by row order if repeated."""
    # An interval that ends as the clocks change may be stamped by the old clock or the new.
    readings = [offsets(wall - lag, zone) for lag in ((0, 1) if at_end else (0,))]
    choices = np.array(
        [np.where(pair[0] < pair[1], np.nan, wall - side) for pair in readings for side in pair]
    )
    first, last = np.fmin.reduce(choices), np.fmax.reduce(choices)
    times: Floats = first.copy()
    unclear = np.flatnonzero(first < last).tolist()
    occurrences = Counter(wall[unclear].tolist())
    seen: set[float] = set()
    for at in unclear:
        stamp = float(wall[at])
        passed = at > 0 and times[at - 1] >= first[at] and occurrences[stamp] == 1
        if stamp in seen or passed:
            times[at] = last[at]
        seen.add(stamp)
    if at_end:
        # With both spellings of the change present, the second closes an interval that never was.
        times[1:][(times[1:] == times[:-1]) & (wall[1:] > wall[:-1])] = np.nan
    return times
