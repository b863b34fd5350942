"""The columns of storage rows."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Flags, Floats
from peakpack.model.limits import MAX_POWER, MAX_PRICE
from peakpack.readers.cells.headers import parse_header
from peakpack.readers.cells.money import Money, bare_price, money_in
from peakpack.readers.cells.numbers import read_numbers
from peakpack.readers.cells.table import Column, Objects
from peakpack.readers.cells.units import UNITS, Measure
from peakpack.readers.cells.wording import Unreadable, quoted
from peakpack.readers.jobs.fields import Fields

_PERCENT = ("%", "percent", "pct")
_LEVELS = {"soc": 0.5, "target_soc": math.nan, "min_soc": 0.0, "max_soc": 1.0}
"""Each with its default, as a share of the capacity."""
_SLACK = 1 + 1e-12


@dataclass(frozen=True)
class StoreRow:
    """In kW and kWh."""

    capacity: float
    discharge_power: float
    soc: float
    target_soc: float
    """NaN if it is not given."""
    min_soc: float
    max_soc: float
    efficiency: float
    wear: float
    money: Money
    states_soc: bool


def read_stores(fields: Fields, stored: Flags, power: Floats) -> Objects:
    """A `StoreRow` in each of the `stored` rows."""
    cells = Cells(fields, stored)
    capacity, given = cells.amount("capacity", "energy"), cells.amount("discharge_power", "power")
    sentence = "the capacity is missing, and storage needs it. Fill it in, as in 200kWh."
    fields.bad.add(stored & np.isnan(capacity), "no capacity", fields.header("capacity"), sentence)
    cells.refuse("capacity", capacity == 0, "holds nothing. Give more than 0.")
    cells.refuse("discharge_power", given > MAX_POWER / 1000, "is over the limit. Check its unit.")
    stated = {name: cells.level(name, capacity) for name in _LEVELS}
    levels = {n: np.where(np.isnan(v), capacity * _LEVELS[n], v) for n, v in stated.items()}
    for name in ("min_soc", "target_soc"):
        cells.refuse(name, levels[name] > levels["max_soc"] * _SLACK, "is above max_soc. Lower it.")
    each_way, round_trip = cells.share("efficiency"), cells.share("round_trip")
    cells.refuse(
        "round_trip",
        np.abs(each_way**2 - round_trip) > 0.005,
        "is not the square of the efficiency, which holds each way. Give one of them.",
    )
    wear, moneys = cells.price("wear")
    columns = levels | {
        "capacity": capacity,
        "discharge_power": np.where(np.isnan(given), power, given),
        "efficiency": np.nan_to_num(np.where(np.isnan(each_way), round_trip**0.5, each_way), nan=1),
        "wear": np.nan_to_num(wear),
    }
    rows = np.full(len(stored), None, object)
    for row in np.flatnonzero(stored).tolist():
        figures = {name: float(column[row]) for name, column in columns.items()}
        rows[row] = StoreRow(**figures, money=moneys(row), states_soc=stated["soc"][row] >= 0)
    return rows


class Cells:
    """A field of the rows with a battery, NaN where empty. Faults are noted as bad rows."""

    def __init__(self, fields: Fields, stored: Flags) -> None:
        self._fields, self._stored = fields, stored

    def refuse(self, name: str, flags: Flags, complaint: str) -> None:
        fields = self._fields
        fields.bad.add(
            flags & self._stored,
            f"{name} {complaint.partition('.')[0]}",
            fields.header(name),
            lambda row: f"{fields.shown(name, row)} {complaint}",
        )

    def _column(self, name: str) -> tuple[Column, str | None]:
        """With the unit of its header."""
        fields, rows = self._fields, len(self._stored)
        column = fields.text(name, self._stored) or Column(name, [""], np.zeros(rows, np.int64))
        return column, fields.found.units.get(name, parse_header(column.header).unit)

    def _numbers(self, name: str, column: Column, measure: Measure) -> tuple[Floats, Flags]:
        """The figures, and which have a unit."""
        fields = self._fields
        numbers = read_numbers(column, measure, fields.table)
        fields.bad.faults(name, column, numbers.faults, self._stored)
        fields.warnings += filter(None, [numbers.warning])
        values, has_unit = numbers.values[column.codes], numbers.has_unit[column.codes]
        self.refuse(name, values < 0, "is negative. Give 0 or more.")
        if not fields.clock:
            self.refuse(name, has_unit, "has a unit, but the power has none. Give both or neither.")
        return np.where(self._stored & (values >= 0), values, np.nan), has_unit

    def amount(self, name: str, measure: Measure) -> Floats:
        column, unit = self._column(name)
        values, has_unit = self._numbers(name, column, measure)
        if unit is not None and unit not in UNITS[measure]:
            fault = Unreadable(f"is in {quoted(unit)}", "Give it in kW or kWh.")
            self.refuse(name, ~has_unit & (values > 0), str(fault))
        return values * np.where(has_unit, 1, UNITS[measure].get(unit or "", 1))

    def _percentages(self, name: str, measure: Measure) -> tuple[Floats, Flags, Flags]:
        """The figures, those that are percentages, and those that have no unit at all."""
        column, unit = self._column(name)
        marked = column.each([str(value).endswith("%") for value in column.values])
        figures = [str(value).removesuffix("%").strip() for value in column.values]
        values, has_unit = self._numbers(
            name, Column(column.header, [*figures], column.codes), measure
        )
        bare = ~marked & ~has_unit & ~np.isnan(values)
        if unit in UNITS[measure]:
            return values * np.where(bare, UNITS[measure][unit], 1), marked, bare & False
        is_percent = unit in _PERCENT or parse_header(column.header).key.endswith(_PERCENT)
        return values, marked | (bare & is_percent), bare & (not is_percent)

    def level(self, name: str, capacity: Floats) -> Floats:
        values, is_percent, bare = self._percentages(name, "energy")
        self.refuse(name, bare, "could be a share or an energy. Write it as 40% or 80 kWh.")
        values = np.where(is_percent, values * capacity / 100, values)
        self.refuse(name, values > capacity * _SLACK, "is above the capacity. Lower it.")
        return values

    def share(self, name: str) -> Floats:
        """No store keeps only 1%, so a bare figure up to 1 is a fraction."""
        values, _, bare = self._percentages(name, "number")
        values = np.where(bare & (values <= 1), values, values / 100)
        self.refuse(
            name, (values > 1) | (values < 0.1), "is not between 10% and 100%. Write it as 95%."
        )
        return values

    def price(self, name: str) -> tuple[Floats, Callable[[int], Money]]:
        column, unit = self._column(name)
        if unit not in (None, "kwh"):
            message = "the wear is a price for each kWh. Convert it."
            raise InputError(message, self._fields.table.name, column=column.header)
        figures = replace(column, values=[bare_price(str(value)) for value in column.values])
        values = self._numbers(name, figures, "number")[0]
        values[column.each([str(value).lower().endswith("mwh") for value in column.values])] /= 1000
        self.refuse(name, values > MAX_PRICE, "is over the limit. Check its unit.")
        return values, lambda row: money_in(f"{column[row]} {column.header}")
