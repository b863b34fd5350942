"""Columns that name the zone of each row's times: `PDT`, `+01:00` or `Europe/Berlin`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Floats, Ints, ints
from peakpack.readers.cells.headers import words_of
from peakpack.readers.cells.table import Column, Table, is_placeholder, objects
from peakpack.readers.cells.times import DATED, Stamps
from peakpack.readers.cells.zones import fixed_zone, offsets, read_zone

ZONE_HEADER = re.compile(
    r"\btz\b|time ?zone|zeitzone|tijdzone|tidszon|fuseau horaire|zona horaria|utc offset"
)
# A region, and its clocks' short names in winter and in summer.
_REGIONS = {
    "UTC": "UTC",
    "Europe/London": "GMT BST",
    "Europe/Lisbon": "WET WEST",
    "Europe/Brussels": "CET CEST",
    "Europe/Berlin": "MEZ MESZ",
    "Europe/Helsinki": "EET EEST",
    "America/Halifax": "AST ADT",
    "America/New_York": "EST EDT",
    "America/Chicago": "CST CDT",
    "America/Denver": "MST MDT",
    "America/Los_Angeles": "PST PDT",
    "America/Anchorage": "AKST AKDT",
    "Pacific/Honolulu": "HST",
    "Asia/Tokyo": "JST",
    "Australia/Perth": "AWST",
    "Australia/Adelaide": "ACST ACDT",
    "Australia/Sydney": "AEST AEDT",
    "Pacific/Auckland": "NZST NZDT",
}
_SHORT = {
    name: (region, season)
    for region, names in _REGIONS.items()
    for season, name in enumerate(names.split())
}
_ALSO_WORDS = {"WET", "WEST", "EST", "AST"}
"""A region of a market, or a mark for an estimated reading."""
_SPELLED = re.compile(r"[A-Za-z]+/[\w/+-]+|(?:UTC|GMT) ?[+-][\d:]+|[+-]\d\d:\d\d")


def _seasons(zone: tzinfo) -> list[tuple[timedelta, str]]:
    """A zone's offset and short name in winter and in summer."""
    days = (datetime(2025, month, 1, tzinfo=zone) for month in (1, 7))
    return sorted((day.utcoffset() or timedelta(0), day.tzname() or "") for day in days)


def _meaning(name: str, known: tzinfo | None) -> tuple[tzinfo, float | None] | None:
    """The zone behind a name, and the offset that a short name states."""
    for offset, short in _seasons(known) if known else ():
        if known and short == name.upper():
            return known, offset.total_seconds()
    if name.upper() in _SHORT:
        region, season = _SHORT[name.upper()]
        return ZoneInfo(region), _seasons(ZoneInfo(region))[season][0].total_seconds()
    try:
        return (read_zone(name), None) if _SPELLED.fullmatch(name) else None
    except InputError:
        return None


def zone_columns(table: Table, known: tzinfo | None) -> list[Column]:
    found, is_clear = [], False
    for column in table.columns:
        names = [str(cell) for cell in column.values[:600] if not is_placeholder(cell)]
        if names and len(column.values) <= 600 and all(_meaning(name, known) for name in names):
            found.append(column)
            says_so = ZONE_HEADER.search(" ".join(words_of(column.header)))
            if says_so or not {name.upper() for name in names} <= _ALSO_WORDS:
                is_clear = True
            elif "zon" not in column.header.lower():
                found.pop()
    return found if is_clear else []


def paired(times: Sequence[Column], zones: Sequence[Column], table: Table) -> list[Column]:
    """The zone column of each time column: in their order, or else the next to its right."""
    headers = table.headers

    def place(column: Column) -> int:
        last = column.header if column.header in headers else column.header.rpartition("+")[2]
        return headers.index(last) if last in headers else 0

    if len(times) == len(zones):
        ranks = np.argsort(np.argsort(list(map(place, times))))
        return [zones[rank] for rank in ranks.tolist()]
    return [next((z for z in zones if place(z) > place(c)), zones[-1]) for c in times]


def split_by(times: Column, zones: Column) -> tuple[Column, Ints]:
    """The times with a value for each distinct pair of time and zone, and each value's zone."""
    pairs, codes = np.unique(times.codes * len(zones.values) + zones.codes, return_inverse=True)
    which, zone = np.divmod(pairs, len(zones.values))
    return Column(times.header, objects(times.values)[which].tolist(), ints(codes)), zone


def place_in_zones(
    stamps: Sequence[tuple[Stamps, Ints]], zones: Column, known: tzinfo | None
) -> tuple[tzinfo | None, bool]:
    """Give offsets to times that lack one. A short name is that of the first of the `stamps`.

    Returns the first zone that placed any, and whether a name was overruled by `known`.
    """
    first, overruled = None, False
    for code, name in enumerate(map(str, zones.values)):
        local = [(of == code) & (s.form == DATED) & np.isnan(s.offset) for s, of in stamps]
        if not any(flags.any() for flags in local) or not (found := _meaning(name, known)):
            continue
        zone, stated = found
        if stated is not None and not _shows(zone, stated, stamps[0][0].wall[local[0]]):
            # Many exports call local time `CET` all year round.
            if (
                zone is known
                and len(zones.values) == 1
                and stated == _seasons(zone)[0][0].total_seconds()
            ):
                overruled = True
                continue
            zone = fixed_zone(stated)
        first = first or zone
        for (one, _), flags in zip(stamps, local, strict=True):
            before, after = offsets(one.wall[flags], zone)
            one.offset[flags] = np.where(
                before == after, before, np.nan if stated is None else stated
            )
    return first, overruled


def _shows(zone: tzinfo, offset: float, wall: Floats) -> bool:
    before, after = offsets(wall, zone)
    return bool(((before == offset) | (after == offset)).all())
