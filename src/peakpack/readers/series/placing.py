"""A series' stamps as elapsed time, through changes of the clocks and in any order of rows."""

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
from peakpack.readers.cells.zones import ASK_FOR_ZONE, offsets, to_instants
from peakpack.readers.series.series import Series


@dataclass(frozen=True, eq=False)
class Placed:
    rows: Ints
    """Those that have a time, oldest first if the file has an order."""
    times: Floats
    """Elapsed seconds if dated; else slots, or seconds on the wall clock since a midnight."""
    dated: bool = False
    zone: tzinfo | None = None
    """That of the stamps which have no offset of their own."""
    skipped: list[tuple[float, int]] = field(default_factory=list)
    """Rows with a value for a time that the clock skipped, and when that was."""
    looks_like_ends: bool = False


def placed(series: Series, zone: tzinfo | None, zone_is_known: bool) -> Placed:
    stamps, dated = series.stamps, series.is_dated
    assert stamps is not None
    rows = np.flatnonzero(~np.isnan(stamps.wall))
    if not len(rows):
        raise InputError("no row has both a time and a value. Check the columns.", series.name)
    steps = np.diff(stamps.wall[rows])
    # Two bare times that fall, 22:00 and 06:00, have passed midnight.
    if (steps < 0).sum() > (steps > 0).sum() and (dated or series.in_slots or len(rows) > 2):
        rows = rows[::-1]
    wall, offset = stamps.wall[rows], stamps.offset[rows]
    steps = np.diff(wall, prepend=wall[0])
    if not dated:
        is_unordered = series.in_slots or 4 * (steps < 0).sum() > len(rows) + 4
        return Placed(rows, wall if is_unordered else wall + DAY * np.cumsum(steps < 0))
    # `00:00` at the end of a day's rows, under that day's date, is 24:00.
    closes_day = (wall % DAY == 0) & (steps <= -DAY / 2) & (steps > -DAY)
    if series.lengths is not None:
        closes_day &= np.isnan(series.lengths[rows])
    if closes_day.any():
        closes_day &= ~np.isin(wall + DAY, wall[~closes_day])
    wall = wall + DAY * closes_day
    times, own, looks_like_ends = wall - np.nan_to_num(offset), series.zone, bool(closes_day.any())
    if (local := np.isnan(offset)).any():
        own = _own_zone(series, zone, zone_is_known, rows[local], some_marked=not local.all())
        times[local] = _elapsed(wall[local], own, series.at_end)
    gone = np.isnan(times)
    if gone.all():
        raise series.error(0, "the clock skipped every time in the series.", at_time=True)
    lost = zip(to_instants(wall[gone], own).tolist(), rows[gone].tolist(), strict=True)
    skipped = [(time, row) for time, row in lost if not np.isnan(series.values[row])]
    return Placed(
        rows[~gone], times[~gone], True, own, skipped, looks_like_ends and not series.at_end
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


def _elapsed(wall: Floats, zone: tzinfo | None, at_end: bool) -> Floats:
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
