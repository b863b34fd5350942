"""Cells with parts joined by `+`: profiles and windows."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import tzinfo
from itertools import compress

import numpy as np

from peakpack.model.arrays import Floats, Ints
from peakpack.model.grid import DAY
from peakpack.readers.cells.calendar import DaySet, split_days
from peakpack.readers.cells.dates import place
from peakpack.readers.cells.numbers import quantity
from peakpack.readers.cells.table import Cell
from peakpack.readers.cells.times import BARE, DATED, Order, Spelled, undotted
from peakpack.readers.cells.wording import Unreadable
from peakpack.readers.cells.zones import ASK_FOR_ZONE, to_instants

Profile = tuple[tuple[float, float], ...]
"""Segments of (seconds or slots, power), none of them empty."""

_ALL_DAY = "00:00..23:59:59.999"
"""Short of midnight, since a start window includes its end."""
# A plus that follows a dated time and looks like an offset is one, not a joint.
_OFFSET = re.compile(r"(\d[T ]\d\d?:\d\d(?::\d\d)?)\+(?=\d\d(?::?\d\d)?\s*(?:\.\.|[-–—+]|$))")
# A hyphen without spaces joins two ends only where it cannot be part of a date or an offset.
_ENDS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(.*?)\.\.(.*)",
        r"(.*?)(?:[–—]|\s-\s)(.*)",
        r"(\d+(?:[:.h]\d\d){0,2} ?(?:[ap]\.?m\.?|uhr|h)? ?)-([^-]*)",
    )
]


def read_profile(cell: Cell, clock: bool) -> Profile:
    example = "Write it as 20min@2kW + 1h@150W." if clock else "Write it as 2@20 + 4@3."
    segments = []
    for part in str(cell).split("+"):
        length, at, draw = (piece.strip() for piece in part.partition("@"))
        if not at:
            raise Unreadable("is not a profile", example)
        try:
            (duration, has_unit), (power, _) = quantity(length, "duration"), quantity(draw, "power")
        except Unreadable as fault:
            raise Unreadable(f"has a part that {fault.fault}", example) from None
        if duration < 0 or power < 0:
            raise Unreadable("has a negative part", "Give 0 or more.")
        if clock and duration and not has_unit:
            raise Unreadable("has a duration without a unit", example)
        if not clock and not duration.is_integer():
            raise Unreadable("has a duration that is not a whole number of slots", example)
        if duration:
            segments.append((duration, power))
    return tuple(segments)


@dataclass(frozen=True, eq=False)
class Windows:
    """Rows of (from, to)."""

    fixed: Floats
    """In slots, or in elapsed seconds."""
    daily: Floats
    """In seconds on the wall clock since a midnight; `to` may lie in the next day."""
    days: tuple[DaySet, ...] = ()
    """For each daily window, those on which it opens."""

    @property
    def names_days(self) -> bool:
        return any(days != DaySet() for days in self.days)

    def between(self, first: float, last: float, zone: tzinfo | None, holidays: Ints) -> Floats:
        """Every window that may touch the time from `first` to `last`, by its beginning."""
        rows = [self.fixed]
        for ends, days in zip(self.daily, self.days, strict=True):
            dates = np.arange(math.floor(first / DAY) - 2, math.ceil(last / DAY) + 2)
            opens, closes = np.add.outer(ends, dates[days.include(dates, holidays)] * DAY)
            rows.append(
                np.column_stack([to_instants(opens, zone), to_instants(closes, zone, closing=True)])
            )
        found = np.concatenate(rows)
        return found[np.argsort(found[:, 0], kind="stable")]


def read_windows(cell: Cell, clock: bool, zone: tzinfo | None, order: Order | None) -> Windows:
    example = f"Write it as {'06:00..14:00 + Mon-Fri 18:00..22:00' if clock else '0..8 + 16..20'}."
    unreadable = Unreadable("is not a list of windows", example)
    backwards = Unreadable("has a window that ends before it begins", "Swap its ends.")
    ends, days = [], []
    for part in _OFFSET.sub("\\1\0", str(cell)).split("+"):
        part = " ".join(part.replace("\0", "+").split())
        named, part = split_days(part) if clock else (None, part)
        part = _ALL_DAY if named and not part else part
        days.append(named or DaySet())
        both = next(filter(None, (pattern.fullmatch(part) for pattern in _ENDS)), None)
        ends += [end.strip() for end in (both.groups() if both else (part, part))]
    if not clock:
        if not all(re.fullmatch("[0-9]{1,15}", end) for end in ends):
            raise unreadable
        rows = np.array(ends, np.float64).reshape(-1, 2)
        if (rows[:, 1] < rows[:, 0]).any():
            raise backwards
        return Windows(rows, np.zeros((0, 2)))
    spelled = Spelled((isinstance(cell, str) and undotted(ends)) or ends)
    stamps = spelled.stamps(order or spelled.order(None))
    seconds, faults = place(stamps, zone)
    forms = stamps.form.reshape(-1, 2)
    if (
        spelled.numbered
        or (forms[:, 0] != forms[:, 1]).any()
        or not np.isin(forms, (BARE, DATED)).all()
    ):
        raise unreadable
    if faults:
        fault = next(iter(faults.values()))
        raise Unreadable(f"has a time that {fault.fault}", fault.remedy)
    if zone is None and not np.isnan(stamps.offset).all():
        raise Unreadable("has an offset, but other times have none", ASK_FOR_ZONE)
    rows = seconds.reshape(-1, 2)
    fixed, daily = rows[forms[:, 0] == DATED], rows[forms[:, 0] == BARE]
    if (fixed[:, 1] < fixed[:, 0]).any():
        raise backwards
    daily[:, 1] += DAY * (daily[:, 1] < daily[:, 0])
    return Windows(fixed, daily, tuple(compress(days, forms[:, 0] == BARE)))
