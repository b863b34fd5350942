"""The options that describe the site's lines, and limits in amps."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from peakpack.readers.cells.numbers import quantity, without_amps
from peakpack.readers.cells.rounding import fractional
from peakpack.readers.cells.table import Cell, as_cell
from peakpack.readers.cells.wording import Unreadable
from peakpack.readers.options.settings import Options, option_error

_LEAST_VOLTS, _MOST_VOLTS, _MOST_AMPS = 10, 100_000, 10**6


@dataclass(frozen=True)
class SupplyOptions:
    lines: int
    voltage: float
    current_step: Fraction


def read_voltage(cell: Cell) -> float:
    ask = f"Give the volts from line to neutral, as in 230, from {_LEAST_VOLTS} to {_MOST_VOLTS:,}."
    try:
        volts = quantity(re.sub(r"(?i) ?v(?:olts?|ac)?$", "", str(cell).strip()), "number")[0]
    except Unreadable:
        raise Unreadable("is not a voltage", ask) from None
    if not _LEAST_VOLTS <= volts <= _MOST_VOLTS:
        raise Unreadable("is not a voltage", ask)
    return round(volts)


def is_in_amps(value: Any) -> bool:
    return isinstance(value, str) and without_amps(value) is not None


def read_amps(name: str, value: Any) -> Fraction:
    cell = as_cell(value)
    try:
        amps = quantity(without_amps(cell) or cell, "number")[0]
    except Unreadable:
        raise option_error(name, value, "is not a current. Write it as 16A.") from None
    if not 0 <= amps <= _MOST_AMPS:
        raise option_error(name, value, f"is not between 0 and {_MOST_AMPS:,} A. Correct it.")
    return Fraction(f"{amps:.3f}")


def read_supply(options: Options) -> SupplyOptions:
    if (lines := str(options.get("supply", 3)).strip()) not in ("1", "3"):
        raise option_error("supply", lines, "must be 1 or 3: the number of the site's lines.")
    try:
        voltage = read_voltage(as_cell(options.get("voltage", 230)))
    except Unreadable as fault:
        raise option_error("voltage", options["voltage"], fault) from None
    if not (step := read_amps("current_step", options.get("current_step", 1))):
        raise option_error(
            "current_step", options["current_step"], "is no step. Give 0.1A or more."
        )
    return SupplyOptions(int(lines), voltage, step)


def read_max_periods(options: Options) -> int | None:
    if (given := options.get("max_periods")) is None:
        return None
    complaint = "must be a whole number, 1 or more."
    try:
        most = quantity(as_cell(given), "number")[0]
    except Unreadable:
        raise option_error("max_periods", given, complaint) from None
    if most < 1 or fractional([most]).any():
        raise option_error("max_periods", given, complaint)
    return int(min(most, 2**31))
