"""Days of the week and months, as people name them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np

from peakpack.model.arrays import Flags, Ints
from peakpack.readers.cells.headers import words_of
from peakpack.readers.cells.lookup import key_of
from peakpack.readers.cells.table import Cell, is_placeholder
from peakpack.readers.cells.times import MONTHS

WHOLE_WEEK = 0b1111111
"""A set of days has a bit for each, from Monday's, the lowest."""
_WHOLE_YEAR = (1 << 12) - 1
_SUNDAY = 6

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
        WHOLE_WEEK: "all alldays allweek daily everyday taglich alle tous touslesjours todos",
        0: "holiday holidays publicholidays feiertag feiertage feiertags feries festivo festivos",
    }.items()
    for word in words.split()
}
_DATE = re.compile(r"^\d+([-/.])\d+\1\d|^\d\d?\w*\.?,?[- ]?(?:[^\W\d]{3,9}\.?,?[- ]?\d| \d{4})")
"""What follows the weekday or the month in a date such as `Sat, 28 Mar 2026`."""
_JOINT = re.compile(r"[,;/+&|]| (?:and|und|et|en|y|e|og|och) ")
_THROUGH = re.compile(r"-|–|\.\.| (?:to|through|thru|bis|au?|à|t/m|till?) ")


def _span(first: int, last: int, count: int = 7) -> int:
    return sum(1 << (first + step) % count for step in range((last - first) % count + 1))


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


def weekdays_of(days: Ints, holidays: Ints) -> Ints:
    """For days since 1970: 0 on a Monday, and 6 on a Sunday or a holiday."""
    return np.where(np.isin(days, holidays), _SUNDAY, (days + 3) % 7)


@dataclass(frozen=True)
class DaySet:
    """Some weekdays of some months. `months` has a bit for each, from January's."""

    weekdays: int = WHOLE_WEEK
    months: int = _WHOLE_YEAR

    @property
    def code(self) -> int:
        """One number, for a column of them. It is never 0."""
        return self.months << 7 | self.weekdays

    @classmethod
    def of(cls, code: int) -> DaySet:
        return cls(code & WHOLE_WEEK, code >> 7)

    def include(self, days: Ints, holidays: Ints) -> Flags:
        """Which of these days since 1970 are among them."""
        months = days.astype("M8[D]").astype("M8[M]").astype(np.int64) % 12
        found: Flags = (self.weekdays >> weekdays_of(days, holidays)) & (
            self.months >> months
        ) & 1 > 0
        return found


def split_days(text: str) -> tuple[DaySet | None, str]:
    """`Nov-Mar Mon-Fri 07:00` as its days and the rest. A text that names none stays whole."""
    named = re.match(r"\D*", text)
    assert named is not None
    words = re.sub(r" *([-–,;/&]|\.\.) *", r"\1", named[0].strip(" ,:")).split()
    if not words or len(named[0]) > 200 or is_placeholder(named[0].strip()):
        return None, text
    months = {word: bits for word in words if (bits := _months_in(word))}
    others = " ".join(word for word in words if word not in months)
    weekdays = days_named([others]) if others else [WHOLE_WEEK]
    rest = text[named.end() :]
    if not weekdays or not weekdays[0] or _DATE.search(rest):
        return None, text
    return DaySet(weekdays[0], reduce(or_, months.values(), 0) or _WHOLE_YEAR), rest


def _months_in(word: str) -> int:
    months = 0
    for part in _JOINT.split(word):
        ends = [MONTHS.get(key_of(end), 0) for end in _THROUGH.split(part)]
        if not all(ends) or len(ends) > 2:
            return 0
        months |= _span(ends[0] - 1, ends[-1] - 1, 12)
    return months
