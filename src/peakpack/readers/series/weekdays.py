"""Rows of times of day that hold on some days of the week."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import ints
from peakpack.readers.cells.headers import words_of
from peakpack.readers.cells.lookup import key_of
from peakpack.readers.cells.table import Cell, Column, Table, is_placeholder
from peakpack.readers.cells.wording import quoted
from peakpack.readers.series.series import Series

WHOLE_WEEK = 0b1111111
"""A set of days has a bit for each, from Monday's, the lowest."""

_LANGUAGES = [
    names.split()
    for names in (
        "mondays tuesdays wednesdays thursdays fridays saturdays sundays",
        "montags dienstags mittwochs donnerstags freitags samstags sonntags",
        "lundis mardis mercredis jeudis vendredis samedis dimanches",
        "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
        "lunes martes miercoles jueves viernes sabado domingo",
        "lunedi martedi mercoledi giovedi venerdi sabato domenica",
        "mandag tisdag onsdag torsdag fredag lordag sondag",
        "mandag tirsdag onsdag torsdag fredag lørdag søndag",
    )
]
_GROUPS = {
    word: days
    for days, words in {
        0b0011111: "weekday weekdays workday workdays workingday workingdays werktag werktage "
        "werktags wochentags semaine werkdag werkdagen laborable laborables feriale vardag hverdag",
        0b1100000: "weekend weekends wochenende findesemana helg",
        WHOLE_WEEK: "all alldays allweek daily everyday any taglich alle tous touslesjours todos",
        0: "holiday holidays publicholidays feiertag feiertage feiertags feries festivo festivos",
    }.items()
    for word in words.split()
}
_JOINT = re.compile(r"[,;/+&|]| (?:and|und|et|en|y|e|og|och) ")
_THROUGH = re.compile(r"-|–|\.\.| (?:to|through|thru|bis|au?|à|t/m|till?) ")
_NUMBERS = re.compile(r"\[?[0-7](?:(?:[,;+ –-]|\.\.)+[0-7])*\]?")
_HEADER = re.compile(r"weekdays?|days?(of)?(the)?week|dow|wochentage?|weekdag|jour(dela)?semaine")


def _span(first: int, last: int) -> int:
    return sum(1 << (first + step) % 7 for step in range((last - first) % 7 + 1))


def _days_in(text: str, names: Sequence[str]) -> int | None:
    days = 0
    for part in _JOINT.split(text.lower().replace("t/m", "-")):
        if (key := key_of(part)) in _GROUPS:
            days |= _GROUPS[key]
            continue
        ranges = [_THROUGH.split(part)] if _THROUGH.search(part) else [[w] for w in words_of(part)]
        for ends in ranges:
            keys = [key for key in map(key_of, ends) if len(key) > 1]
            found = [at for key in keys for at, name in enumerate(names) if name.startswith(key)]
            if len(found) != len(ends) or len(ends) > 2:
                return None
            days |= _span(found[0], found[-1])
    return days


def days_named(cells: Sequence[Cell]) -> list[int] | None:
    """The days of each cell, if one language has them all. An empty cell is every day."""
    for names in _LANGUAGES:
        days = [
            WHOLE_WEEK if is_placeholder(cell) else _days_in(str(cell), names) for cell in cells
        ]
        if None not in days and any(words_of(str(cell)) for cell in cells):
            return [found or 0 for found in days]
    return None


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
            series = series.warned("rows for holidays were left out: no calendar of them is known.")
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
