"""Series that are laid out in other ways, as a row for each time."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from peakpack.model.arrays import Ints, ints
from peakpack.model.grid import DAY
from peakpack.readers.cells.calendar import WHOLE_WEEK, days_named, split_days
from peakpack.readers.cells.headers import words_of, zone_in
from peakpack.readers.cells.lookup import key_of
from peakpack.readers.cells.numbers import is_number
from peakpack.readers.cells.table import Cell, Column, Remark, Table, is_placeholder
from peakpack.readers.cells.times import (
    BARE,
    INTERVALS_A_DAY,
    Spelled,
    is_time,
    split_range,
    undotted,
)
from peakpack.readers.cells.zone_columns import ZONE_HEADER
from peakpack.readers.cells.zones import read_zone, to_instants, to_wall
from peakpack.readers.formats.layout import shape
from peakpack.readers.options.settings import Options
from peakpack.readers.series.stamps import dates_of, days_filled
from peakpack.readers.series.time_columns import HOUR_WORDS, form_of, says_end

_CALENDAR = {
    word: part
    for part, words in {
        "year": "year jahr annee ano anno jaar",
        "month": "month monat mois mes mese maand",
        "day": "day tag jour dia giorno dag",
        "hour": "hourending hourend he hourbeginning hourstarting deliveryhour "
        + " ".join(HOUR_WORDS),
        "minute": "minute",
    }.items()
    for word in words.split()
}
_YES, _NO = ("1", "true", "yes", "y", "x"), ("0", "false", "no", "n", "")
_PART_OF_HOUR = re.compile(r"interval|period|[ckq][uvw]art|viertel")
_NUMBERED = re.compile(r"(\D*)(\d{1,4})(\D*)")


def as_rows_of_times(table: Table, options: Options, zone: tzinfo | None) -> Table:
    table = _with_one_weekday_column(table)
    if not {"column", "time"} & set(table.settings):
        table = _times_across(table) or _intervals_across(table) or _weekdays_across(table) or table
    table = _with_days_filled(_with_noted_zone(table))
    if "time" in table.settings:
        return table
    own = read_zone(table.settings["timezone"]) if "timezone" in table.settings else zone
    return _with_numbered_intervals(table, options, own)


def _melted(table: Table, across: Sequence[Column], header: str, labels: list[Cell]) -> Table:
    """A row for each cell of the columns `across`, with its label under `header`."""
    row, place = np.divmod(np.arange(len(table) * len(across)), len(across))
    cells = np.stack([column.cells() for column in across], axis=1).ravel().tolist()
    # Figures beside these are totals and codes.
    kept = [c for c in table.columns if c not in across and (form_of(c) or not is_number(c[0]))]
    columns = [*(column.take(row) for column in kept), Column(header, labels, place)]
    return replace(
        table, columns=[*columns, Column.of("", cells)], rows=table.rows[row], overflowing=None
    )


def _has_one_date(columns: Sequence[Column]) -> bool:
    return sum(form_of(column) == "dates" for column in columns) == 1


def _times_across(table: Table) -> Table | None:
    """A row for each day, and a column for each time of day."""
    padded = [header for header in table.headers if re.fullmatch(r"\d\d\.?\d\d", header)]
    spelled = dict(zip(padded, undotted(padded) or (), strict=False))
    times = {c: spelled.get(c.header, c.header) for c in table.columns}
    across = [column for column, time in times.items() if shape(time) == "t"]
    if len(across) < 4 or not _has_one_date([c for c in table.columns if c not in across]):
        return None
    clocks = [split_range(times[column])[0] for column in across]
    stamps = Spelled(clocks).stamps("dmy")
    if (stamps.form != BARE).any():
        return None
    if stamps.wall[-1] % DAY == 0:
        return _melted(table, across, "interval end", [*clocks[:-1], "24:00"])
    return _melted(table, across, "time", clocks)


def _intervals_across(table: Table) -> Table | None:
    """A row for each day, and the columns `hh01` to `hh48` or the like."""
    families: dict[tuple[str, str], list[tuple[int, Column]]] = {}
    for column in table.columns if table.has_header else ():
        if found := _NUMBERED.fullmatch(column.header):
            families.setdefault((found[1], found[3]), []).append((int(found[2]), column))
    (before, after), members = max(
        families.items(), key=lambda f: len(f[1]), default=(("", ""), [])
    )
    numbers, across = [number for number, _ in members], [column for _, column in members]
    if len(members) not in INTERVALS_A_DAY or numbers[0] > 1 or set(np.diff(numbers)) != {1}:
        return None
    if not _has_one_date([column for column in table.columns if column not in across]):
        return None
    table = _melted(table, across, "interval", list(numbers))
    *others, counter, values = table.columns
    # Where the clocks change, days differ in length, and the shorter leave their last cells empty.
    usual = DAY // INTERVALS_A_DAY[len(members)]
    is_spare = values.each(list(map(is_placeholder, values.values))) & (
        counter.codes >= usual * 23 // 24
    )
    values = replace(values, header=f"{before} {after}".strip(" _"))
    return replace(table, columns=[*others, counter, values]).take(np.flatnonzero(~is_spare))


def _weekdays_across(table: Table) -> Table | None:
    """A row for each time of day, and a column for each kind of day."""
    days = {c: named[0] for c in table.columns if (named := days_named([c.header])) and named[0]}
    if len(days) < 2 or sum(days.values()) != WHOLE_WEEK:
        return None
    return _melted(table, list(days), "weekday", [column.header for column in days])


def _with_one_weekday_column(table: Table) -> Table:
    """For days given as seven columns of marks, as a first and a last, or before the times."""
    named = [
        c
        for c in table.columns
        if len(c.values) <= 7 and days_named(c.values) and "" not in c.values
    ]
    marks = [
        c
        for c in table.columns
        if len(c.values) < 3
        and days_named([c.header])
        and {str(v).lower() for v in c.values} <= {*_YES, *_NO}
    ]
    if len(marks) == 7:
        cells = [
            "+".join(c.header for c in marks if str(c[row]).lower() in _YES)
            for row in range(len(table))
        ]
        spent, new = marks, [Column.of("weekdays", cells)]
    elif len(named) == 2 and says_end(named[1].header):
        spent, new = named, [named[0].paired(named[1], lambda first, last: f"{first}-{last}")]
    else:
        spent = [
            c for c in table.columns if (parts := split_days(str(c[0])))[0] and is_time(parts[1])
        ][:1]
        new = [
            replace(
                c.rewritten(str(v).removesuffix(split_days(str(v))[1]) for v in c.values),
                header="weekdays",
            )
            for c in spent
        ] + [c.rewritten(split_days(str(v))[1] for v in c.values) for c in spent]
    return replace(table, columns=[*new, *(c for c in table.columns if c not in spent)])


def _with_noted_zone(table: Table) -> Table:
    """With a note such as `"timezone": "UTC"`, or a header's `(PST)`, as a column of zones."""
    # A header's `CET` stands for the local clock all year, and is heeded when the times are placed.
    in_headers = [
        zone
        for header in table.headers
        if (zone := zone_in(header)) and zone[:2] not in ("CE", "ME")
    ]
    for note in (*(Remark("time zone", zone) for zone in in_headers), *table.notes):
        if ZONE_HEADER.fullmatch(" ".join(words_of(note.label))) and not is_number(note.text):
            zones = Column(note.label, [note.text], np.zeros(len(table), np.int64))
            return replace(table, columns=[*table.columns, zones]) if table.columns[1:] else table
    return table


def _with_days_filled(table: Table) -> Table:
    """With a date that stands only on its day's first row repeated on the others."""
    for column in table.columns:
        if shape(column[0]) != "t" or "" not in column.values or form_of(column) != "dates":
            continue
        given = ~column.holds("")
        has_hours = any(
            _CALENDAR.get(key_of(other.header)) == "hour" or form_of(other) == "times"
            for other in table.columns
        )
        if has_hours and given.sum() == len(column.values) - 1 and not says_end(column.header):
            filled = column.take(np.maximum.accumulate(np.arange(len(table)) * given))
            table = replace(table, columns=[filled if c is column else c for c in table.columns])
            table = table.warned(days_filled(column))
    return table


def _whole_numbers(column: Column) -> Ints | None:
    """For each row, in a column of a few small whole numbers."""
    if len(column.values) > 1500 or not all(
        re.fullmatch(r"\d{1,4}", str(v)) for v in column.values
    ):
        return None
    return ints(list(map(int, column.values)))[column.codes]


def _with_numbered_intervals(table: Table, options: Options, zone: tzinfo | None) -> Table:
    """With numbered hours or intervals, and their date or their year, month and day, as stamps."""
    timed = {column: form for column in table.columns if (form := form_of(column))}
    if list(timed.values()) not in ([], ["dates"]):
        return table
    numbers = {
        c: n for c in table.columns if c not in timed and (n := _whole_numbers(c)) is not None
    }
    parts = {_CALENDAR.get(key_of(column.header)): column for column in numbers}
    parts.pop(None, None)
    days = next(iter(timed), None)
    if days is None and {"year", "month", "day"} <= set(parts):
        dates = zip(*(parts[part].texts() for part in ("year", "month", "day")), strict=True)
        days = Column.of("date", map("-".join, dates))
    free = [column for column in numbers if column not in parts.values()]
    counters = [c for c in free if len(table.columns) > 1 and _counts_a_day(c, numbers[c], days)]
    counter = parts.get("hour") or next(iter(counters), None)
    if counter is None:
        return table
    count = numbers[counter]
    is_hour = counter is parts.get("hour")
    seconds = (
        3600
        if is_hour and count.max() <= 25
        else INTERVALS_A_DAY.get(int(count.max() - count.min()) + 1)
    )
    if seconds is None:
        return table
    # Counted from 1, a number says where its interval ends.
    from_one = not (count == 0).any() and (
        not is_hour or count.max() >= 24 - (count.min() == 1) or _fills_days(count, days)
    )
    closing = from_one or counter.header.upper() == "HE" or says_end(counter.header)
    spent = [counter, *timed, *(parts.values() if days is not None else ())]
    clock = count * seconds
    if is_hour and "minute" in parts:
        clock, spent = clock + 60 * numbers[parts["minute"]], [*spent, parts["minute"]]
    elif seconds == 3600 and (part := next(filter(_parts_an_hour, free), None)):
        seconds //= len(part.values)
        clock += seconds * (numbers[part] - numbers[part].min() + closing) - 3600 * closing
        spent.append(part)
    elif is_hour and counters and days is not None:
        return table  # Something else numbers the parts of each hour.
    if days is None and (count.max() * seconds > DAY or (is_hour and not from_one)):
        return table
    texts = _stamp_texts(table, days, clock, 0 if closing else seconds, options, zone)
    header = (
        f"{counter.header} (end)" if closing and not says_end(counter.header) else counter.header
    )
    stamps = replace(texts, header=header)
    columns = [
        stamps if c is counter else c for c in table.columns if c is counter or c not in spent
    ]
    if is_hour and not closing and count.min() > 0 and key_of(counter.header) in HOUR_WORDS:
        table = (
            table.warned(
                f"hour {count[0]} was read as beginning at {count[0]}:00. If hours count from 1, "
                f"{table.remedy('stamps', 'end')}."
            )
            if "stamps" not in table.settings
            else table
        )
    return replace(table, columns=columns)


def _parts_an_hour(column: Column) -> bool:
    """Whether a column numbers the quarters of each hour, or other parts, and not some meters."""
    numbers = sorted(map(int, column.values))
    is_run = numbers[0] <= 1 and numbers[-1] - numbers[0] + 1 == len(numbers)
    is_named = _PART_OF_HOUR.search(key_of(column.header))
    return bool(is_run and is_named) and len(numbers) in (2, 4, 6, 12)


def _fills_days(count: Ints, days: Column | None) -> bool:
    """Whether the numbers begin again at 1 on a later day."""
    return days is not None and bool(((np.diff(days.codes) != 0) & (count[1:] == 1)).any())


def _counts_a_day(column: Column, count: Ints, days: Column | None) -> bool:
    """Whether a column numbers a day's intervals, and is not a ramp of values or a slot table's."""
    size = len(column.values)
    if size not in INTERVALS_A_DAY or count.min() > 1 or count.max() - count.min() + 1 != size:
        return False
    if days is None:
        return bool({"period", "interval", "periode", "hh"} & set(words_of(column.header)))
    return len(days.values) < len(days)


def _stamp_texts(
    table: Table,
    days: Column | None,
    clock: Ints,
    length: int,
    options: Options,
    zone: tzinfo | None,
) -> Column:
    """`clock` is seconds since midnight; `length` more of them reach the interval's end."""
    if days is None:
        return Column.of("", (f"{time // 3600}:{time // 60 % 60:02}" for time in clock.tolist()))
    dates = dates_of([days], table, options)
    midnights = dates.stamps[0].wall[dates.columns[0].codes]
    reach = np.zeros(len(days.values))
    np.maximum.at(reach, days.codes, clock + length)
    # A day of 23 or 25 hours counts elapsed time, and not the clock's.
    elapsed = to_wall(to_instants(midnights, zone) + clock, zone)
    wall = np.where(reach[days.codes] == DAY, midnights + clock, elapsed)
    texts = np.datetime_as_string(np.nan_to_num(wall).astype(np.int64).astype("M8[s]"), "m")
    return Column.of("", np.where(np.isnan(wall), days.texts(), texts).tolist())
