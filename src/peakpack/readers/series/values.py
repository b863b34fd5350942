"""A series' values in kW, kWh or money for each kWh."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from peakpack.errors import InputError
from peakpack.readers.cells.dates import cell_error
from peakpack.readers.cells.headers import words_of
from peakpack.readers.cells.money import Money, bare_price, common_money, money_in, names_money
from peakpack.readers.cells.numbers import quantity, read_numbers
from peakpack.readers.cells.table import Column, Table
from peakpack.readers.cells.units import (
    ASK_FOR_KW,
    ASK_TO_CONVERT,
    ELECTRIC,
    FOREIGN,
    UNITS,
    Measure,
)
from peakpack.readers.cells.wording import Unreadable, quoted
from peakpack.readers.series.series import ROLES, Series
from peakpack.readers.series.unit_search import (
    is_no_power,
    money_elsewhere,
    unit_elsewhere,
    unit_in,
)

_SHOWN = {"power": {1e-3: "W", 1: "kW", 1e3: "MW", 1e6: "GW"}}
_SHOWN["energy"] = {factor: f"{unit}h" for factor, unit in _SHOWN["power"].items()}
_UNIT_IN_CELL = re.compile(r"(?im)(?<![a-z])[kmg]?wh?$")


def read_values(
    option: str, table: Table, column: Column, others: Sequence[Column], clock: bool
) -> Series:
    """`others` are the columns that hold neither the values nor the times."""
    is_price = ROLES[option] == "price"
    label = table.settings.get("unit", column.header)
    if "unit" not in table.settings and unit_in(label) not in ELECTRIC:
        stated, warnings = unit_elsewhere(table, column, others, is_price)
        label, table = f"{label} ({stated})" if stated else label, table.warned(*warnings)
    series = Series(option, table, column, np.zeros(0))
    series = _prices(series, label, others) if is_price else _powers(series, label)
    if not clock:
        series = replace(series, is_energy=None, unit=None, is_unit_assumed=False)
    return _with_offset(_scaled(series), clock)


def _prices(series: Series, label: str, others: Sequence[Column]) -> Series:
    table, column, unit = series.table, series.column, unit_in(label)
    if "unit" in table.settings and unit not in UNITS["energy"] and not names_money(label):
        raise InputError(f"unit={quoted(label)} must be kWh or MWh for prices.", table.name)
    per = np.full(len(column.values), UNITS["energy"].get(unit or "", 1.0))
    plain, own = column, None
    if re.search(r"[^-+.,\d\s]", column.text):
        _check_one_money(table, column)
        own = _UNIT_IN_CELL.search(column.text)
        for name, factor in (("kwh", 1), ("mwh", 1000)):
            per[[name in str(value).lower() for value in column.values]] = factor
        cells = [bare_price(v) if isinstance(v, str) else v for v in column.values]
        plain = replace(column, values=cells)
    numbers = read_numbers(plain, "number", table)
    in_cells = column.text[:200] if plain is not column else ""
    named = next(filter(names_money, (in_cells, label, column.header)), None)
    money = money_in(named or next(money_elsewhere(table, others), ""))
    shown = _SHOWN["energy"][float(per.max())]
    return replace(
        series,
        table=replace(table, warnings=(*table.warnings, *filter(None, [numbers.warning]))),
        values=(numbers.values / per)[column.codes],
        faults=numbers.faults,
        money=money,
        unit=f"{money.name}/{shown}" if money.name else f"per {shown}",
        is_unit_assumed=unit not in UNITS["energy"] and own is None,
    )


def _check_one_money(table: Table, column: Column) -> None:
    """Refuse a column that changes its money, which is likelier a slip than meant."""
    first: dict[Money, int] = {}
    for code, cell in enumerate(column.values):
        if (money := money_in(str(cell))).name and first.setdefault(money, code) == code:
            one = next(iter(first))
            if money.is_cents != one.is_cents or not common_money([one, money]):
                complaint = f"is in other money than {quoted(column.values[first[one]])}."
                raise cell_error(table, column, code, f"{complaint} Write all in one.")


def _refuse_other_measures(series: Series, label: str) -> None:
    table, unit = series.table, unit_in(label)
    if is_no_power(label):
        complaint = f"not a power. {ASK_FOR_KW}"
    elif unit in FOREIGN:
        after_all = f"If it is in kW after all, {table.remedy('unit', 'kW')}."
        complaint = f"in {quoted(unit)}. {ASK_TO_CONVERT} {after_all}"
    elif names_money(label) and re.search(r"(?i)(/|per) ?[km]wh", label):
        other = table.remedy("column", "NAME")
        complaint = f"a price, not a power. Give prices with --prices, or {other}."
    elif "unit" in table.settings and unit not in ELECTRIC:
        raise InputError(f"unit={quoted(label)} must be W, kW, MW, Wh, kWh or MWh.", table.name)
    else:
        return
    raise InputError(f"this is {complaint}", table.name, column=series.column.header or None)


def _powers(series: Series, label: str) -> Series:
    _refuse_other_measures(series, label)
    table, column, unit = series.table, series.column, unit_in(label)
    says_energy = unit not in ELECTRIC and {"energy", "energie", "energia"} & set(words_of(label))
    measure: Measure = "energy" if unit in UNITS["energy"] or says_energy else "power"
    numbers, factor = read_numbers(column, measure, table), UNITS[measure].get(unit or "", 1)
    values = numbers.values * np.where(numbers.has_unit, 1, factor)
    is_bare = bool((~numbers.has_unit & (np.nan_to_num(values) != 0)).any())
    is_energy = np.full(len(column.values), measure == "energy")
    for code in list(numbers.faults):
        try:
            values[code] = quantity(column.values[code], "power" if is_energy[code] else "energy")[
                0
            ]
        except Unreadable:
            continue
        is_energy[code] ^= True
        del numbers.faults[code]
    own = None if is_bare else _UNIT_IN_CELL.search(column.text)
    return replace(
        series,
        table=replace(table, warnings=(*table.warnings, *filter(None, [numbers.warning]))),
        values=values[column.codes],
        faults=numbers.faults,
        is_energy=is_energy[column.codes] if is_energy.any() else None,
        unit=own[0] if own else _SHOWN[measure][factor],
        is_unit_assumed=unit not in ELECTRIC and own is None,
    )


def _setting(table: Table, key: str, text: str, measure: Measure) -> tuple[float, bool]:
    try:
        return quantity(text, measure)
    except Unreadable as fault:
        raise InputError(f"{key}={quoted(table.settings[key])} {fault}", table.name) from None


def _scaled(series: Series) -> Series:
    if (text := series.table.settings.get("scale")) is None:
        return series
    factor = _setting(series.table, "scale", text, "number")[0]
    return replace(series, values=series.values * factor, money=series.money.scaled(factor))


def _with_offset(series: Series, clock: bool) -> Series:
    """A price's offset is for each kWh and in the file's money, unless it says otherwise."""
    table = series.table
    if (text := table.settings.get("offset")) is None:
        return series
    if series.role != "price":
        amount, has_unit = _setting(table, "offset", text, "power")
        if has_unit and not clock:
            raise InputError(
                f"offset={quoted(text)} has a unit, but the jobs have none.", table.name
            )
        return replace(series, offset=amount)
    amount, own = _setting(table, "offset", bare_price(text), "number")[0], money_in(text)
    if common_money([series.money, own]) is None:
        message = f"offset={quoted(text)} is in other money than {quoted(series.money.name)}."
        raise InputError(f"{message} Give both in one currency.", table.name)
    if series.money.is_cents and not own.name and 0 < abs(amount) < 1:
        series = series.warned(
            f"the offset {text} was taken to be in cents, as the prices are. "
            "If it is not, write its currency beside it."
        )
    amount *= own.worth(series.money) / (1000 if "mwh" in text.lower() else 1)
    return replace(series, offset=amount)
