"""Which columns of a series hold its times and its values."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from peakpack.errors import InputError
from peakpack.readers.cells.dates import cell_error
from peakpack.readers.cells.headers import parse_header, words_of
from peakpack.readers.cells.lookup import find_column, find_parts, time_form
from peakpack.readers.cells.money import Money, bare_price, common_money, money_in
from peakpack.readers.cells.numbers import is_number
from peakpack.readers.cells.table import Column, Table, is_placeholder
from peakpack.readers.cells.times import BARE, Spelled, split_range
from peakpack.readers.cells.units import ELECTRIC, UNIT_LABEL
from peakpack.readers.cells.wording import listed, quoted
from peakpack.readers.formats.layout import shape

_END_WORDS = {"end", "to", "until", "bis", "ende", "fin", "ending", "stop"}
_COUNTER_WORDS = {
    "slot",
    "time",
    "t",
    "start",
    "step",
    "index",
    "period",
    "hour",
    "stunde",
    "heure",
}
_CALENDAR = {
    word: part
    for part, words in {
        "year": "year jahr annee",
        "month": "month monat mois",
        "day": "day tag jour",
        "hour": "hour hr stunde heure hourending hourend he hourbeginning hourstarting",
        "minute": "minute",
    }.items()
    for word in words.split()
}


def check_one_currency(table: Table, column: Column) -> None:
    """Refuse a column that changes its money, which is likelier a slip than meant."""
    first: dict[Money, int] = {}
    for code, cell in enumerate(column.values):
        if (money := money_in(str(cell))).name and first.setdefault(money, code) == code:
            one = next(iter(first))
            if money.is_cents != one.is_cents or not common_money([one, money]):
                other = quoted(column.values[first[one]])
                complaint = f"is in other money than {other}. Write all in one."
                raise cell_error(table, column, code, complaint)


def _is_numeric(column: Column) -> bool:
    cells = [cell for cell in column.values[:60] if not is_placeholder(cell)]
    numbers = sum(is_number(bare_price(c) if isinstance(c, str) else c) for c in cells)
    return 2 * numbers >= len(cells) > 0


def _is_counter(column: Column) -> bool:
    """Whether a column could number slots: whole numbers, each once."""
    whole = all(re.fullmatch(r"-?[0-9]+(\.0*)?", str(value)) for value in column.values[:200])
    return whole and len(column.values) == len(column)


def time_columns(table: Table, clock: bool) -> tuple[Column | None, Column | None, list[Column]]:
    """The stamps, the intervals' ends if they are given, and the columns that this uses up."""
    timed = [
        c
        for c in table.columns
        if 2 * sum(shape(v) == "t" for v in c.values[:20]) >= len(c.values[:20])
    ]
    ends = None
    if "time" in table.settings:
        parts = find_parts(table, table.settings["time"])
    elif timed:
        closing = [column for column in timed if says_end(column.header)]
        opening = [column for column in timed if column not in closing] or closing
        forms = [time_form(c.rewritten(split_range(v)[0] for v in c.values)) for c in opening]
        if "both" in forms or "dates" not in forms:
            parts = [opening[forms.index("both") if "both" in forms else 0]]
        else:
            clocks = [c for c, form in zip(opening, forms, strict=True) if form == "times"]
            clocks = clocks or [column for column in closing if time_form(column) == "times"]
            parts = [opening[forms.index("dates")], *clocks[:1]]
        ends = next((column for column in closing if column not in parts), None)
    else:
        named = [
            c
            for c in table.columns
            if set(words_of(c.header)) & (_COUNTER_WORDS | {"timestamp", "date"})
        ]
        named = [c for c in named if parse_header(c.header).unit not in ELECTRIC]
        first = table.columns[0]
        unnamed = first.header == "column 1" and _is_counter(first)
        if len(table.columns) < 2 or not (named or unnamed or (clock and time_form(first))):
            return None, None, []
        parts = [(named or [first])[0]]
        closing = [c for c in table.columns if words_of(c.header) == ["end"]]
        closing += [c for c in named if clock and says_end(c.header) and time_form(c)]
        ends = next((column for column in closing if column not in parts), None)
    times = parts[0] if len(parts) == 1 else parts[0].joined(parts[1])
    return times, ends, [*parts, *timed, *([ends] if ends else [])]


def value_column(table: Table, used: list[Column]) -> Column:
    others = [column for column in table.columns if column not in used]
    numeric = [column for column in others if _is_numeric(column)]
    if "column" in table.settings:
        return find_column(table, table.settings["column"], others)
    if table.has_header and len(numeric) > 1 and numeric[0].header == "column 1":
        numeric = numeric[_is_counter(numeric[0]) :]
    if len(numeric) > 1:
        headers = [column.header for column in numeric]
        example = max(headers, key=_likelihood)
        example = example if table.has_header else example.removeprefix("column ")
        raise InputError(
            f"the columns {listed(headers, 40)} all hold values. "
            f"Choose one after the file's name, as in {quoted(f'::column={example}')}.",
            table.name,
        )
    if not numeric and len(others) != 1:
        raise InputError(
            f"no column holds numbers. Give a time and a value a row. The columns are "
            f"{listed(table.headers)}.",
            table.name,
        )
    return (numeric or others)[0]


def _likelihood(header: str) -> int:
    """How much a header sounds like a series' values, and not like a counter's or a code's."""
    words = set(words_of(header))
    has_unit = parse_header(header).unit in ELECTRIC
    return (
        has_unit + bool(words & {"value", "price", "load", "usage"}) - bool(words & _COUNTER_WORDS)
    )


def unit_elsewhere(table: Table, column: Column) -> str | None:
    """The unit in a column of units, or else in the notes above the header."""
    labelled = [c for c in table.columns if c is not column and UNIT_LABEL.fullmatch(c.header)]
    if not labelled:
        return table.unit
    place = table.columns.index(column)
    own = next((c for c in labelled if table.columns.index(c) > place), labelled[-1])
    units = {str(cell).lower(): str(cell) for cell in own.values if not is_placeholder(cell)}
    if not any(parse_header(f"value {unit}").unit or "var" in unit for unit in list(units)[:50]):
        return table.unit
    if len(units) > 1:
        raise InputError(
            f"the rows have different units: {listed(units.values())}. Keep the rows of one.",
            table.name,
            column=own.header,
        )
    return next(iter(units.values()))


def unfolded(table: Table) -> Table:
    """A table with a row for each day and a column for each time of day, as a row for each time."""
    if {"column", "time"} & set(table.settings):
        return table
    timed = [column for column in table.columns if shape(column.header) == "t"]
    others = [column for column in table.columns if column not in timed]
    if len(timed) < 4:
        return table
    clocks = [split_range(column.header)[0] for column in timed]
    stamps = Spelled(clocks).stamps("dmy")
    days = [column for column in others if time_form(column) == "dates"]
    if len(days) != 1 or (stamps.form != BARE).any():
        return table
    closing = stamps.wall[-1] % 86_400 == 0
    if closing:
        clocks[-1] = "24:00"
    row, place = np.divmod(np.arange(len(table) * len(timed)), len(timed))
    times = days[0].take(row).joined(Column("", clocks, place))
    cells = np.stack([column.cells() for column in timed], axis=1).ravel().tolist()
    columns = [
        replace(times, header="interval end" if closing else "time"),
        Column.of("", cells),
        *(column.take(row) for column in others if UNIT_LABEL.fullmatch(column.header)),
    ]
    return replace(table, columns=columns, rows=table.rows[row], overflowing=None)


def with_days_filled(table: Table) -> Table:
    """With a date that stands only on its day's first row repeated on the others."""
    for column in table.columns:
        if "" not in column.values or shape(column[0]) != "t" or time_form(column) != "dates":
            continue
        given = ~column.holds("")
        has_hours = any(
            _CALENDAR.get("".join(words_of(other.header))) == "hour"
            or time_form(other.rewritten(split_range(v)[0] for v in other.values)) == "times"
            for other in table.columns
            if other is not column
        )
        if has_hours and given.sum() == len(column.values) - 1:
            filled = column.take(np.maximum.accumulate(np.arange(len(table)) * given))
            table = replace(table, columns=[filled if c is column else c for c in table.columns])
            table = table.warned(days_filled(column))
    return table


def days_filled(column: Column) -> str:
    return f"rows without a date in column {quoted(column.header)} were given the one above them."


def with_calendar(table: Table) -> Table:
    """With numbered hours, and their date or their year, month and day, joined into stamps."""
    parts = {
        part: column
        for column in table.columns
        if (part := _CALENDAR.get("".join(words_of(column.header))))
        and all(str(value).isdecimal() and len(str(value)) < 5 for value in column.values)
    }
    timed = [column for column in table.columns if shape(column[0]) == "t"]
    if "time" in table.settings or "hour" not in parts:
        return table
    if len(timed) == 1 and time_form(timed[0]) == "dates":
        days = timed[0]
    elif not timed and {"year", "month", "day"} <= set(parts):
        dates = zip(*(parts[part].texts() for part in ("year", "month", "day")), strict=True)
        days = Column.of("", map("-".join, dates))
    else:
        return table
    hours = parts["hour"]
    numbers = {int(value) for value in hours.values}
    minutes = parts["minute"].texts() if "minute" in parts else ["0"] * len(table)
    clocks = (f"{hour}:{minute:0>2}" for hour, minute in zip(hours.texts(), minutes, strict=True))
    closing = hours.header.upper() == "HE" or (24 in numbers and 0 not in numbers)
    header = f"{hours.header} (end)" if closing and not says_end(hours.header) else hours.header
    stamps = replace(days.joined(Column.of("", clocks)), header=header)
    spent = [days, *parts.values()]
    return replace(
        table,
        columns=[
            stamps if c is hours else c for c in table.columns if c is hours or c not in spent
        ],
    )


def says_end(header: str) -> bool:
    return bool(_END_WORDS & set(words_of(header)))
