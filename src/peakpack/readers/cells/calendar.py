"""Days of the week and months, as people name them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from peakpack.readers.cells.headers import words_of
from peakpack.readers.cells.lookup import key_of
from peakpack.readers.cells.table import Cell, is_placeholder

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
