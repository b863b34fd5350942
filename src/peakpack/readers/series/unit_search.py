"""A series' unit and money, wherever its file states them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from peakpack.errors import InputError
from peakpack.readers.cells.headers import parse_header, words_of
from peakpack.readers.cells.money import bare_price, names_money
from peakpack.readers.cells.table import Column, Remark, Table, is_placeholder
from peakpack.readers.cells.units import ELECTRIC, NOT_A_POWER, UNIT_LABEL, UNITS
from peakpack.readers.cells.wording import listed, quoted

_REACTIVE = re.compile(r"(?i)\b[km]?varh?\b|\b[km]?vah\b")
_OF_A_FIGURE = re.compile(r"(?i)\d ?[kmg]?wh?\b")
# `W` and `MW` are also initials, so they count only where a unit would stand.
_SET_OFF = re.compile(
    r"(?i)(?:^|[(\[/_]|\b(?:[ie]n|per) ) ?(?:[kmg]?wh?(?:/h)?|\w*watt[\w -]*)(?:[)\]]|[.:]?$)"
    r"|\b(?:[ie]n|per) (?:kwh?|m?wh)\b"
)
_NO_UNITS = re.compile(r"stat|qualit|flag|kennz|zone|region|area|wind|day|tag")
"""Headers under which `W` means something else: a true value, the west, Wednesday."""


def unit_in(text: str) -> str | None:
    return parse_header(f"value {text}").unit


def is_no_power(text: str) -> bool:
    return unit_in(text) in NOT_A_POWER or bool(
        _REACTIVE.search(" ".join(words_of(text)) + " " + text)
    )


def _states_unit(text: str, is_labelled: bool, is_price: bool) -> bool:
    unit = unit_in(text)
    if is_labelled and not is_price and (unit or is_no_power(text)):
        return True
    if unit not in (UNITS["energy"] if is_price else ELECTRIC) or (
        names_money(text) and not is_price
    ):
        return False
    return is_labelled or bool(_SET_OFF.search(text) and not _OF_A_FIGURE.search(text))


def unit_elsewhere(
    table: Table, column: Column, others: Sequence[Column], is_price: bool
) -> tuple[str | None, list[str]]:
    """The unit in a column of units, or else in the notes; and a warning where it is doubtful."""
    for own in _unit_columns(table, column, others, is_price):
        texts = [str(cell) for cell in own.values if not is_placeholder(cell)]
        units = {"var" if is_no_power(text) else unit_in(text): text for text in texts[:50]}
        if len(units) > 1:
            example = next((units[unit] for unit in units if unit in ELECTRIC), texts[0])
            raise InputError(
                f"the rows have different units: {listed(units.values())}. To keep those of one, "
                f"{table.remedy('where', f'{own.header}={example}')}.",
                table.name,
                column=own.header,
            )
        is_doubtful = texts == ["W"] and not UNIT_LABEL.fullmatch(own.header)
        doubt = f"'W' in column {quoted(own.header)} was read as the unit."
        return texts[0], [f"{doubt} If it is none, {table.remedy('unit', 'kW')}."] * is_doubtful
    found = sorted(_unit_notes(table, column, is_price))
    if not found:
        return None, []
    rank, text = found[0]
    rival = next((t for r, t in found if r == rank and unit_in(t) != unit_in(text)), None)
    doubt = f"the file names the units {quoted(text)} and {quoted(rival)}, and the first was taken."
    return text, [f"{doubt} For the other, {table.remedy('unit', rival)}."] * (rival is not None)


def _unit_columns(
    table: Table, column: Column, others: Sequence[Column], is_price: bool
) -> list[Column]:
    """The likeliest first: one that is called so, and then the next to the right of the values."""

    def is_labelled(other: Column) -> bool:
        return bool(UNIT_LABEL.fullmatch(other.header.rpartition(".")[2]))

    def holds_units(other: Column) -> bool:
        texts = [str(cell) for cell in other.values[:50] if not is_placeholder(cell)]
        if is_labelled(other):
            return any(_states_unit(text, True, is_price) for text in texts)
        if len(other.values) > 50 or _NO_UNITS.search(other.header.lower()):
            return False
        units = [text for text in texts if _states_unit(text, False, is_price)]
        return bool(units) and all(text in units or is_no_power(text) for text in texts)

    place = table.columns.index(column)
    nearby = {other: table.columns.index(other) - place for other in filter(holds_units, others)}
    return sorted(nearby, key=lambda c: (not is_labelled(c), nearby[c] < 0, abs(nearby[c])))


def _unit_notes(
    table: Table, column: Column, is_price: bool
) -> Iterator[tuple[tuple[int, bool], str]]:
    """Each with its rank. A note that is filed under a column's header is about that column."""
    for note in table.notes:
        if note.label == column.header:
            note = Remark("unit", note.text)
        is_labelled = bool(UNIT_LABEL.fullmatch(note.label))
        is_foreign = not is_labelled and note.label in table.headers and note.distance
        if (
            not is_foreign
            and unit_in(note.text) in ELECTRIC
            and _states_unit(note.text, is_labelled, is_price)
        ):
            yield (note.distance, not is_labelled), note.text


def money_elsewhere(table: Table, others: Sequence[Column]) -> Iterator[str]:
    """The cells and notes that name a currency and nothing else."""
    for other in others:
        if len(other.values) < 10 and all(_is_currency(str(cell)) for cell in other.values):
            if other.values[1:]:
                where = table.remedy("where", f"{other.header}={other.values[0]}")
                message = f"the rows are in {listed(other.values)}. To keep those of one, {where}."
                raise InputError(message, table.name, column=other.header)
            yield str(other.values[0])
    yield from (note.text for note in table.notes if _is_currency(note.text))


def _is_currency(text: str) -> bool:
    # `CT` is also a state, and a kind of meter.
    return names_money(text) and not bare_price(text) and text not in ("CT", "RP")
