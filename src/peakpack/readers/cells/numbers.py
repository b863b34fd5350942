"""Numbers with units, in either decimal mark.

Values are floats in kW, kWh or seconds. `rounding` takes them to whole planning units without
letting binary noise add a watt or a slot.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Flags, Floats
from peakpack.readers.cells.table import Cell, Column, Table, is_placeholder
from peakpack.readers.cells.units import AMPS, ASK_FOR_KW, NOT_A_POWER, UNITS, Measure, measure_of
from peakpack.readers.cells.wording import Unreadable, quoted

PLAIN_FORMS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u00a0\u202f\u2009\u3000−’", "    -'"
)
"""Full-width characters, typographic spaces and the minus sign, for `str.translate`."""

_DIGITS = r"[0-9](?:[0-9.,]|[ '](?=[0-9]{3}))*|[.,][0-9]+"
_NUMBER = re.compile(rf"([+-]?) ?({_DIGITS})([eE][+-]?[0-9]{{1,3}})? *([^\W\d][\w ·.]*)?")
_TOKEN = re.compile(_DIGITS)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([ '.,])[0-9]{3}(?:\1[0-9]{3})*")
_EITHER = re.compile(r"(?<![0-9.,' ])[1-9][0-9]{0,2}[.,][0-9]{3}(?![0-9.,eE])")
_CLOCK = re.compile(
    r"(?:([0-9]+) days?,? )?([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))? ?h?"
)
_PART = re.compile(r"([0-9]+(?:[.,][0-9]+)?) ?([a-z]*)\.? ?")
_CALCULATE = "Open the file in a spreadsheet, and save it."
_EXAMPLES = {
    "power": "Write it as 11 kW or 150 W.",
    "energy": "Write it as 42 kWh or 800 Wh.",
    "duration": "Write it as 90min, 1.5 h or 1:30.",
    "number": "Write it as 12 or 0.25.",
}


def quantity(cell: Cell, measure: Measure, mark: str | None = None) -> tuple[float, bool]:
    """The value, and whether it had a unit. `mark` settles `1,234` and `1.234`."""
    value, has_unit = _from_text(cell, measure, mark) if isinstance(cell, str) else (cell, False)
    if not math.isfinite(value):
        raise Unreadable("is not a finite number", _EXAMPLES[measure])
    return float(value), has_unit


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number, with or without a unit."""
    if not isinstance(cell, str):
        return True
    match = _NUMBER.fullmatch(_plain(cell)) if len(cell) < 80 else None
    if not match or _mark_of(match[2]) == "invalid":
        return False
    return not match[4] or bool(measure_of(_unit(match[4]))) or _unit(match[4]) in NOT_A_POWER


def without_amps(cell: Cell) -> str | None:
    """The figure of a cell such as `16 A`; None for any other."""
    text = _plain(cell).strip() if isinstance(cell, str) and len(cell) < 80 else ""
    match = _NUMBER.fullmatch(text)
    return text[: match.start(4)].strip() if match and _unit(match[4] or "") in AMPS else None


def _plain(text: str) -> str:
    """In ASCII forms, and with an accountant's `(3.5)` or `3.5-` as `-3.5`."""
    text = text if text.isascii() else text.translate(PLAIN_FORMS)
    if text.endswith((")", "-")) and (owed := re.fullmatch(r"\(([0-9.,]+)\)|([0-9.,]+)-", text)):
        return "-" + (owed[1] or owed[2])
    return text


def _unit(text: str) -> str:
    return re.sub(r"[ ·.]", "", text).lower()


def _from_text(text: str, measure: Measure, mark: str | None) -> tuple[float, bool]:
    text = _plain(text)
    name = {"energy": "an energy"}.get(measure, f"a {measure}")
    if len(text) < 80:
        match = _NUMBER.fullmatch(text)
        unit = _unit(match[4]) if match and match[4] else None
        if match and (unit is None or unit in UNITS[measure]):
            if (match[4] or "").startswith("mW"):
                raise Unreadable("is in milliwatts", "Write MW or MWh if mega is meant.")
            value = float(match[1] + _plain_digits(match[2], mark) + (match[3] or ""))
            return (value, False) if unit is None else (value * UNITS[measure][unit], True)
        if measure == "power" and unit in NOT_A_POWER:
            raise Unreadable("is a current or an apparent power, not a power", ASK_FOR_KW)
        if measure == "duration" and (seconds := _compound(text.lower())) is not None:
            return seconds, True
    if text.startswith("="):
        raise Unreadable("is a formula that was never calculated", _CALCULATE)
    raise Unreadable(f"is not {name}", _EXAMPLES[measure])


def _compound(text: str) -> float | None:
    """`1:30`, `1h30`, `1 h 30 min` or `PT1H30M`, in seconds."""
    sign, text = (-1, text[1:]) if text.startswith("-") else (1, text)
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return sign * (days * 86_400 + hours * 3600 + minutes * 60 + seconds)
    if iso := re.fullmatch(r"p([0-9]+d)?(?:t(.+))?", text):
        text = (iso[1] or "") + (iso[2] or "")
    total, last, position = 0.0, math.inf, 0
    while position < len(text):
        part = _PART.match(text, position)
        if part is None:
            return None
        factor = 60 if not part[2] and last == 3600 else UNITS["duration"].get(part[2], math.inf)
        if factor >= last:
            return None
        total += float(part[1].replace(",", ".")) * factor
        last, position = factor, part.end()
    return sign * total if position else None


def _mark_of(digits: str) -> str:
    """The decimal mark that these digits prove: `.`, `,`, `either`, `none` or `invalid`."""
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0:
        return "none" if digits.isdigit() or _GROUPED.fullmatch(digits) else "invalid"
    mark, whole, fraction = digits[last], digits[:last], digits[last + 1 :]
    if mark in whole:
        return {".": ",", ",": "."}[mark] if _GROUPED.fullmatch(digits) else "invalid"
    if fraction and not fraction.isdigit():
        return "invalid"
    if whole and not whole.isdigit():
        return mark if _GROUPED.fullmatch(whole) else "invalid"
    return "either" if len(fraction) == 3 and 0 < len(whole) < 4 and whole[0] != "0" else mark


def _plain_digits(digits: str, mark: str | None) -> str:
    if digits.isdigit():
        return digits
    own = _mark_of(digits)
    if own == "invalid":
        raise Unreadable("is not a number", "Write it as 1234.5 or 1234,5.")
    if own == "either":
        if mark == "mixed" or (mark is None and "," in digits):
            raise Unreadable("could hold a decimal mark or a thousands mark", _either(digits))
        own = mark or "."
    whole, _, fraction = digits.partition(own)
    return re.sub(r"[ '.,]", "", whole) + "." + fraction


def _either(digits: str) -> str:
    return f"Write {digits.replace(',', '.')}0 or {re.sub('[.,]', '', digits)}."


def _proved_marks(columns: Iterable[Column]) -> set[str]:
    marks: set[str] = set()
    for column in columns:
        text = column.text
        only = "," not in text or "." not in text
        for token in _TOKEN.finditer(text):
            if (mark := _mark_of(token[0])) in (".", ","):
                marks.add(mark)
                if only:
                    break
    return marks


def has_decimal_commas(columns: Iterable[Column], table: Table) -> bool:
    """Whether these columns of figures are written with a decimal comma."""
    with_commas = [column for column in columns if "," in column.text]
    marks = _proved_marks(with_commas) or {"," if table.delimiter == ";" else "."}
    return bool(with_commas) and marks == {","}


def doubtful_point(typed: object) -> str | None:
    """The digits of a typed figure such as `1.000`, whose point may be meant for thousands."""
    found = _EITHER.match(typed.strip()) if isinstance(typed, str) else None
    return found[0] if found and "." in found[0] else None


def _decimal_mark(column: Column, table: Table) -> tuple[str | None, str | None]:
    """The mark for cells like `1,234`, by the column and then the table; and a warning."""
    if (setting := table.settings.get("decimal")) is not None:
        mark = {"point": ".", "comma": ",", ".": ".", ",": ","}.get(setting.lower())
        if mark is None:
            raise InputError(f"decimal={quoted(setting)} must be point or comma.", table.name)
        return mark, None
    open_case = _EITHER.search(column.text)
    if open_case is None:
        return None, None
    digits = open_case[0]
    marks = _proved_marks([column])
    if len(marks) > 1:
        return "mixed", None
    if marks:
        return marks.pop(), None
    numeric = (c for c in table.columns if all(is_number(v) or v == "" for v in c.values[:20]))
    marks = _proved_marks(numeric)
    if len(marks) == 1:
        mark = marks.pop()
        if mark in digits:
            return mark, None
    elif "." in digits and table.delimiter != ";":
        return ".", None
    elif "," in digits and table.delimiter == ";":
        mark = ","
    else:
        row = int(column.each([digits in str(value) for value in column.values]).argmax())
        raise InputError(
            f"{quoted(column[row])} could hold a decimal mark or a thousands mark. "
            f"For a decimal comma, {table.remedy('decimal', 'comma')}; for a decimal point, "
            f"{table.remedy('decimal', 'point')}.",
            table.name,
            int(table.rows[row]),
            column.header or None,
        )
    where = f"in column {quoted(column.header)}, " if column.header else ""
    return mark, (
        f"{table.name}: {where}{digits} was read as "
        f"{float(_plain_digits(digits, mark)):g}. If that is wrong, "
        f"{table.remedy('decimal', 'comma' if mark == '.' else 'point')}."
    )


@dataclass(frozen=True, eq=False)
class Numbers:
    """A parsed column. Arrays have an entry for each distinct cell."""

    values: Floats
    """NaN where the cell is empty or unreadable."""
    has_unit: Flags
    faults: dict[int, Unreadable] = field(default_factory=dict)
    warning: str | None = None


def read_numbers(column: Column, measure: Measure, table: Table) -> Numbers:
    mark, warning = _decimal_mark(column, table)
    has_unit = np.zeros(len(column.values), np.bool_)
    if mark in (None, ".") and re.fullmatch(r"[-0-9.\n]*", column.text):
        try:
            values = np.array([math.nan if v == "" else v for v in column.values], np.float64)
        except ValueError:
            pass
        else:
            if not np.isinf(values).any():
                return Numbers(values, has_unit, warning=warning)
    values = np.full(len(column.values), math.nan)
    faults: dict[int, Unreadable] = {}
    known: dict[str, Unreadable] = {}
    for index, cell in enumerate(column.values):
        if not is_placeholder(cell):
            try:
                values[index], has_unit[index] = quantity(cell, measure, mark)
            except Unreadable as fault:
                faults[index] = known.setdefault(str(fault), fault.with_traceback(None))
    return Numbers(values, has_unit, faults, warning)
