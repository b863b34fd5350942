"""Rows of times of day that hold on some days of the week."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import ints
from peakpack.readers.cells.calendar import WHOLE_WEEK, days_named
from peakpack.readers.cells.lookup import key_of
from peakpack.readers.cells.table import Cell, Column, Table, is_placeholder
from peakpack.readers.cells.wording import quoted
from peakpack.readers.series.series import Series

_NUMBERS = re.compile(r"\[?[0-7](?:(?:[,;+ –-]|\.\.)+[0-7])*\]?")
_HEADER = re.compile(r"weekdays?|days?(of)?(the)?week|dow|wochentage?|weekdag|jour(dela)?semaine")


def _numbers_in(cell: Cell) -> list[int]:
    numbers: list[int] = []
    for first, last in re.findall(r"(\d)(?: ?(?:[-–]|\.\.) ?(\d))?", str(cell)):
        low, high = int(first), int(last or first)
        numbers += range(low, high + 1) if low <= high else [*range(low, 7), *range(high + 1)]
    return numbers


def weekday_column(table: Table) -> Column | None:
    for column in table.columns:
        cells = [cell for cell in column.values[:41] if not is_placeholder(cell)]
        if not cells or len(column.values) > 40:
            continue
        if all(_NUMBERS.fullmatch(str(cell)) for cell in cells):
            is_listed = any(len(_numbers_in(cell)) > 2 for cell in cells)
            if is_listed or _HEADER.fullmatch(key_of(column.header)):
                return column
        elif days_named(cells):
            return column
    return None


def with_weekdays(series: Series, column: Column | None) -> Series:
    if column is None or series.is_dated or series.in_slots:
        return series
    if (days := days_named(column.values)) is None:
        series, days = _numbered(series, column)
    if len(set(days)) > 1:
        if 0 in days:
            series = series.warned(
                "rows for holidays alone were left out; --holidays count as Sundays."
            )
        return replace(series, weekdays=ints(days)[column.codes])
    if days[0] == WHOLE_WEEK or len(str(column[0])) < 3:
        return series
    return series.warned(
        f"all rows are for {quoted(column[0])}, but they were read for every day. "
        "If the plan has other days, give rows for those too."
    )


def _numbered(series: Series, column: Column) -> tuple[Series, list[int]]:
    """Programs give Monday as 0, 1 or 2. Five days that are alike show which."""
    lists = list(map(_numbers_in, column.values))
    used = {number for numbers in lists for number in numbers}
    alike = [
        series.values[column.each([day in [n % 7 for n in numbers] for numbers in lists])].tolist()
        for day in range(7)
    ]

    def fits(monday: int) -> bool:
        week = [alike[(monday + day) % 7] for day in range(7)]
        return week[:5] == week[:1] * 5 and week[0] not in week[5:]

    monday = next(filter(fits, (1, 0) if 0 in used else (1, 2)), None if 0 in used else 1)
    if monday is None and all(day == alike[0] for day in alike):
        monday = 0
    if monday is None:
        message = "day 0 could be Monday or Sunday. Write the days by name, as in Mon-Fri."
        raise InputError(message, series.name, column=column.header)
    days = [
        int(np.bitwise_or.reduce([1 << (n - monday) % 7 for n in ns])) if ns else WHOLE_WEEK
        for ns in lists
    ]
    return series.warned(
        f"in column {quoted(column.header)}, day {monday} was read as Monday. "
        "If that is wrong, write the days by name."
    ), days
