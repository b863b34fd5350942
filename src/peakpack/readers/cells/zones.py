"""Between a zone's wall clock and elapsed time. The computer's own zone is never used."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import ArrayLike

from peakpack.errors import InputError
from peakpack.model.arrays import Floats
from peakpack.readers.cells.times import Spelled
from peakpack.readers.cells.wording import Unreadable, quoted, suggestion

_QUARTER = 900
"""Clocks change on a quarter-hour, so one look-up serves all the times within one."""
_EPOCH = datetime(1970, 1, 1)

SKIPPED = Unreadable("is skipped when the clocks go forward", "Give a time that exists.")
REPEATED = Unreadable(
    "comes twice when the clocks go back", "Say which is meant with an offset, such as +01:00."
)
ASK_FOR_ZONE = "Say where the times without one belong, as in --timezone Europe/Berlin."


def read_zone(value: object) -> tzinfo:
    """A zone from its name, or from an offset such as `+01:00`."""
    if isinstance(value, tzinfo):
        return value
    name = str(value).strip()
    if name.upper().removeprefix("UTC").removeprefix("GMT")[:1] in ("+", "-") or name == "Z":
        stamps = Spelled([f"2000-01-01 00:00 {name}"]).stamps(None)
        if not stamps.faults:
            return fixed_zone(stamps.offset[0])
    # `localtime` is a link to the computer's own zone.
    if name.lower() != "localtime":
        try:
            return ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            pass
    known = {zone.lower(): zone for zone in available_timezones() if zone != "localtime"}
    if name.lower() in known:
        return ZoneInfo(known[name.lower()])
    hint = suggestion(name, sorted(known.values())) or " Give one such as Europe/Berlin."
    raise InputError(f"--timezone {quoted(name)} is not a known time zone.{hint}")


def is_zone(name: str, zone: tzinfo | None) -> bool:
    """Whether a name is that of the zone."""
    try:
        return zone is not None and str(read_zone(name)) == str(zone)
    except InputError:
        return False


def fixed_zone(offset: float) -> tzinfo:
    return timezone(timedelta(seconds=float(offset)))


def _seconds_ahead(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta(0)).total_seconds()


def offsets(wall: ArrayLike, zone: tzinfo | None) -> tuple[Floats, Floats]:
    """The offsets before and after a clock change, for times on the wall clock.

    They are equal but in a change: the first is lower in a skipped hour, higher in a repeated one.
    """
    times = np.nan_to_num(np.asarray(wall, np.float64))
    if zone is None or isinstance(zone, timezone):
        same = np.full(times.shape, _seconds_ahead(_EPOCH.replace(tzinfo=zone)))
        return same, same
    quarters, index = np.unique(times // _QUARTER, return_inverse=True)
    moments = [_EPOCH + timedelta(seconds=q * _QUARTER) for q in quarters.tolist()]
    before, after = (
        np.array([_seconds_ahead(m.replace(tzinfo=zone, fold=fold)) for m in moments])[index]
        for fold in (0, 1)
    )
    return before, after


def to_instants(wall: ArrayLike, zone: tzinfo | None, closing: bool = False) -> Floats:
    """Wall-clock times as elapsed time, for rules that repeat daily and so meet every change.

    A repeated time is its first occurrence. A skipped one is the moment of the change, or the
    second before it if it is `closing` a stretch.
    """
    times = np.asarray(wall, np.float64)
    before, after = offsets(times, zone)
    return np.where(before < after, times // 3600 * 3600 - closing, times) - before


def to_wall(instants: ArrayLike, zone: tzinfo | None) -> Floats:
    times = np.asarray(instants, np.float64)
    if zone is None:
        return times
    quarters, index = np.unique(np.nan_to_num(times) // _QUARTER, return_inverse=True)
    epoch = _EPOCH.replace(tzinfo=UTC)
    moments = (epoch + timedelta(seconds=q * _QUARTER) for q in quarters.tolist())
    wall: Floats = times + np.array([_seconds_ahead(m.astimezone(zone)) for m in moments])[index]
    return wall
