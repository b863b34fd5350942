"""Signs that a series, though it can be read, does not mean what it is taken for."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from peakpack.readers.cells.headers import parse_header, words_of
from peakpack.readers.cells.table import Column, Table, is_placeholder
from peakpack.readers.cells.units import UNITS
from peakpack.readers.cells.wording import listed, quoted

_GENERATION = re.compile(r"\b(pv|solar|generation|erzeugung|einspeisung|photovoltaik)\b")
_DEMAND = re.compile(r"load|demand|consum|import|supply|net|grid|last|bezug|verbrauch")
_SOURCE = re.compile(
    r"(entity|sensor|meter|mpan|channel|device|site|zahler|zaehler|compteur|field|series)"
    r"(id|name|no|nr|number|nummer)?"
)
_CALENDAR = re.compile(
    r"\b(mon(day)?|mo|sat(urday)?|sa|sun(day)?|weekdays?|weekends?|werktags?|wochenende|montag|"
    r"samstag|lundi|samedi|summer|sommer|winter|ete|hiver)\b"
)
_MISSING = re.compile(r"-9{3,}(?:[.,][09]+)?|9{5,}(?:[.,][09]+)?")


def doubts(
    table: Table, column: Column, others: Sequence[Column], role: str, daily: bool
) -> Iterator[str]:
    """`others` hold neither the values nor the times. A `daily` series has times but no dates."""
    header, words = quoted(column.header), " ".join(words_of(column.header))
    overruled = {"scale", "unit"} & set(table.settings)
    is_generation = _GENERATION.search(words) and not _DEMAND.search(words)
    if role == "load" and is_generation and "scale" not in table.settings:
        figures = [str(cell) for cell in column.values if not is_placeholder(cell)]
        if 2 * sum(cell.startswith(("-", "−", "(")) for cell in figures) < len(figures) - 1:
            yield (
                f"column {header} was read as a load. If it is generation, give it as "
                "--solar, or add ::scale=-1."
            )
    is_power = parse_header(column.header).unit in UNITS["power"]
    if role == "price" and is_power and not overruled:
        yield f"column {header} names a power, but was read as a price for each kWh."
    if codes := [cell for cell in map(str, column.values) if _MISSING.fullmatch(cell)]:
        usual = (
            re.match("-?[0-9]*", str(cell)) for cell in column.values if str(cell) not in codes
        )
        if all(len(whole[0]) < len(codes[0].partition(".")[0]) - 1 for whole in usual if whole):
            yield f"{codes[0]} was read as a value. If it marks a missing one, remove its rows."
    for other in others:
        labels = [str(cell) for cell in other.values[:20] if not is_placeholder(cell)]
        if len(labels) < 2:
            continue
        named = f"column {quoted(other.header)} has {listed(labels[:3])}"
        if _SOURCE.fullmatch("".join(words_of(other.header))) and len(other.values) < len(other):
            yield f"{named}, but all rows were read as one series. Keep the rows of one."
        elif daily and any(_CALENDAR.search(" ".join(words_of(label))) for label in labels):
            yield (
                f"{named}, but rows are not matched to weekdays or seasons. "
                "Keep the rows for the plan's day, or give each row a date."
            )
