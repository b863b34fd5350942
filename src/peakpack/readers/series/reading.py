"""Base loads, caps and prices as their files give them: a value for each stamp or slot."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Any, Literal

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Flags, Floats, Ints
from peakpack.model.grid import DAY
from peakpack.readers.cells.dates import read_dates, read_order
from peakpack.readers.cells.headers import parse_header, says_utc, words_of
from peakpack.readers.cells.money import (
    Money,
    bare_price,
    common_money,
    is_figure,
    money_in,
    names_money,
)
from peakpack.readers.cells.numbers import is_number, quantity, read_numbers
from peakpack.readers.cells.table import Column, Table, as_cell
from peakpack.readers.cells.times import BARE, COUNTED, DATED, EMPTY, Stamps, split_range
from peakpack.readers.cells.units import (
    ASK_FOR_KW,
    ASK_TO_CONVERT,
    ELECTRIC,
    FOREIGN,
    NOT_A_POWER,
    UNITS,
    Measure,
)
from peakpack.readers.cells.wording import Unreadable, counted, quoted
from peakpack.readers.cells.zones import fixed_zone, read_zone
from peakpack.readers.formats.files import Files
from peakpack.readers.formats.layout import Expected, shape
from peakpack.readers.formats.sources import load_table
from peakpack.readers.options.settings import Options, flag, read_amount
from peakpack.readers.series.columns import (
    check_one_currency,
    days_filled,
    says_end,
    time_columns,
    unfolded,
    unit_elsewhere,
    value_column,
    with_calendar,
    with_days_filled,
)
from peakpack.readers.series.doubts import doubts

Role = Literal["load", "generation", "cap", "price"]
ROLES: dict[str, Role] = {
    "base_load": "load",
    "solar": "generation",
    "cap": "cap",
    "circuit": "cap",
    "prices": "price",
    "export_prices": "price",
}
SETTINGS = (
    "column",
    "time",
    "stamps",
    "unit",
    "scale",
    "offset",
    "extend",
    "timezone",
    "date_order",
)
_EITHER = {"consumption", "usage", "verbrauch", "consommation"}
"""Words that meters use both for a power and for an energy."""
_CONVERT = f"{ASK_TO_CONVERT} If it is in kW after all, add ::unit=kW."
_A_PRICE = "a price, not a power. Give prices with --prices, or choose another ::column=NAME."
_REGISTER = {"zahlerstand", "zaehlerstand", "reading", "register", "index", "cumulative", "total"}


@dataclass(frozen=True, eq=False)
class Series:
    option: str
    name: str
    values: Floats
    """For each row, in kW or per kWh; NaN where it has none. One entry for a constant."""
    table: Table | None = None
    """None for a constant."""
    column: Column | None = None
    faults: dict[int, Unreadable] = field(default_factory=dict)
    """By the column's distinct cell."""
    is_energy: Flags | None = None
    """The rows whose value is kWh in their interval."""
    stamps: Stamps | None = None
    """For each row; None where there is one value a slot. Slot numbers count as bare times."""
    time_header: str | None = None
    ends: Floats | None = None
    """For each row, how long its interval says that it is; NaN if it does not."""
    at_end: bool = False
    zone: tzinfo | None = None
    """The file's own, from its settings or a DataFrame."""
    in_slots: bool = False
    money: Money = field(default_factory=Money)
    offset: float = 0.0
    """Added to each value, once an energy has become a power."""
    extend: str = ""
    """`day` or `last`: what holds past the end."""
    circuit: str = ""
    """The path, for a circuit's cap."""
    warnings: tuple[str, ...] = ()

    @property
    def role(self) -> Role:
        return ROLES[self.option]

    @property
    def has_offsets(self) -> bool:
        if self.stamps is None or not (self.stamps.form == DATED).any():
            return False
        return self.zone is not None or not np.isnan(self.stamps.offset).all()

    def clock_zone(self) -> tuple[tzinfo, bool]:
        """The zone of a series that `has_offsets`, and whether it is only the first of several."""
        if self.zone is not None or self.stamps is None:
            return self.zone or fixed_zone(0), False
        offsets = self.stamps.offset[~np.isnan(self.stamps.offset)]
        return fixed_zone(offsets[0]), bool((offsets != offsets[0]).any())

    def error(self, index: int, message: str, at_time: bool = False) -> InputError:
        row = None if self.table is None else int(self.table.rows[index])
        header = self.time_header if at_time else self.column and self.column.header
        return InputError(message, self.name, row, header or None)


def read_series(option: str, value: Any, clock: bool, files: Files, options: Options) -> Series:
    """`value` is a number, a file, a sequence of one value a slot, or a pandas object."""
    label, role = flag(option), ROLES[option]
    scalar = isinstance(value, str | int | float | np.number) or hasattr(value, "as_integer_ratio")
    if scalar and (not isinstance(value, str) or is_figure(value)):
        if role != "price":
            amount = read_amount(option, value, "power", clock, signed=role == "load")
            return Series(option, label, np.array([amount]))
        text = str(as_cell(value))
        amount = read_amount(option, bare_price(text), "number", False, signed=True)
        per = 1000 if "mwh" in text.lower() else 1
        return Series(option, label, np.array([amount / per]), money=money_in(text))
    table = load_table(value, files, Expected(), label, settings=SETTINGS)
    if not len(table):
        raise InputError("the series has no rows. Give rows of time and value.", table.name)
    if table.overflowing is not None and table.overflowing.any():
        message = "the row has more cells than the header. Put quotes around any cell with a comma."
        raise InputError(message, table.name, int(table.rows[table.overflowing.argmax()]))
    table = with_calendar(with_days_filled(unfolded(table))) if clock else table
    times, ends, used = time_columns(table, clock)
    column = value_column(table, used)
    series = _with_values(
        Series(option, table.name, np.zeros(0), table, column), table, column, clock
    )
    side = table.settings.get("stamps", "").lower()
    if side not in ("", "start", "end"):
        raise InputError(f"stamps={quoted(side)} must be start or end.", table.name)
    series = _with_offset(series, table, clock)
    if (extend := table.settings.get("extend", "").lower()) not in ("", "day", "last"):
        raise InputError(f"extend={quoted(extend)} must be day or last.", table.name)
    series = replace(series, extend=extend)
    if times is None:
        return _doubted(series, table, column, used)
    closing = says_end(times.header) and ends is None
    series = replace(series, at_end=side == "end" if side else closing, time_header=times.header)
    if series.at_end and not side:
        note = f"{table.name}: the times in {quoted(times.header)} were read as intervals' ends."
        series = replace(series, warnings=(*series.warnings, note))
    return _doubted(_with_stamps(series, table, times, ends, clock, options), table, column, used)


def _doubted(series: Series, table: Table, column: Column, used: list[Column]) -> Series:
    daily = series.stamps is not None and not (series.stamps.form == DATED).any()
    others = [other for other in table.columns if other is not column and other not in used]
    found = doubts(table, column, others, series.role, daily)
    return replace(series, warnings=(*series.warnings, *(f"{table.name}: {d}" for d in found)))


def _with_values(series: Series, table: Table, column: Column, clock: bool) -> Series:
    named = table.settings.get("unit")
    label = column.header if named is None else named
    unit = parse_header(f"value {label}").unit
    names_unit = unit in ELECTRIC
    if named is None and not names_unit and (stated := unit_elsewhere(table, column)):
        label = f"{label} ({stated})"
        unit = parse_header(f"value {label}").unit
    is_energy = np.zeros(len(column.values), np.bool_)
    money = Money()
    if series.role == "price":
        if named is not None and unit not in UNITS["energy"] and not names_money(named):
            raise InputError(f"unit={quoted(named)} must be kWh or MWh for prices.", table.name)
        money = money_in(next(filter(names_money, (label, column.header)), column.text))
        per = np.full(len(column.values), UNITS["energy"].get(unit or "", 1.0))
        plain = column
        if names_money(column.text) or "/" in column.text:
            check_one_currency(table, column)
            per[["mwh" in str(value).lower() for value in column.values]] = 1000
            cells = [bare_price(v) if isinstance(v, str) else v for v in column.values]
            plain = replace(column, values=cells)
        numbers = read_numbers(plain, "number", table)
        values = numbers.values / per
    else:
        if unit in NOT_A_POWER or {"kvar", "kvarh", "kvah"} & set(words_of(label)):
            message = f"this is not a power. {ASK_FOR_KW}"
            raise InputError(message, table.name, column=column.header or None)
        if unit in FOREIGN or (names_money(label) and re.search(r"(?i)(/|per) ?[km]wh", label)):
            what = f"in {quoted(unit)}. {_CONVERT}" if unit in FOREIGN else _A_PRICE
            raise InputError(f"this is {what}", table.name, column=column.header or None)
        words = set(words_of(label)) if unit not in ELECTRIC else set()
        by_energy = unit in UNITS["energy"] or words & {"energy", "energie"}
        measure: Measure = "energy" if by_energy else "power"
        if named is not None and unit not in UNITS[measure]:
            raise InputError(f"unit={quoted(named)} must be W, kW, MW, Wh, kWh or MWh.", table.name)
        numbers = read_numbers(column, measure, table)
        values = numbers.values * np.where(numbers.has_unit, 1, UNITS[measure].get(unit or "", 1))
        is_energy[:] = measure == "energy"
        # The values of a table with a column for each time of day have no header.
        subject = f"column {quoted(column.header)}" if column.header else "the table"
        unclear = words & _EITHER or not label
        if clock and unclear and not by_energy and not numbers.has_unit.any():
            table = table.warned(
                f"{subject} names no unit, so it was read as kW. "
                "For the energy in each interval, add ::unit=kWh."
            )
        for code in list(numbers.faults):
            try:
                values[code] = quantity(
                    column.values[code], "power" if is_energy[code] else "energy"
                )[0]
            except Unreadable:
                continue
            is_energy[code] ^= True
            del numbers.faults[code]
        if clock and _only_rises(values[column.codes]) and (by_energy or words & _REGISTER):
            table = table.warned(
                f"the values in {subject} only rise, as a meter's running "
                "total does, but each was taken for its own interval. If they are totals, give "
                "their differences."
            )
    if "scale" in table.settings:
        try:
            factor = quantity(table.settings["scale"], "number")[0]
            values, money = values * factor, money.scaled(factor)
        except Unreadable as fault:
            raise InputError(
                f"scale={quoted(table.settings['scale'])} {fault}", table.name
            ) from None
    return replace(
        series,
        values=values[column.codes],
        faults=numbers.faults,
        is_energy=is_energy[column.codes] if clock and is_energy.any() else None,
        money=money,
        warnings=(*table.warnings, *filter(None, [numbers.warning])),
    )


def _with_offset(series: Series, table: Table, clock: bool) -> Series:
    """A price's offset is for each kWh and in the file's money, unless it says otherwise."""
    if (text := table.settings.get("offset")) is None:
        return series
    is_price, own = series.role == "price", money_in(text)
    try:
        amount, has_unit = (
            quantity(bare_price(text), "number") if is_price else quantity(text, "power")
        )
    except Unreadable as fault:
        raise InputError(f"offset={quoted(text)} {fault}", table.name) from None
    if has_unit and not clock:
        raise InputError(f"offset={quoted(text)} has a unit, but the jobs have none.", table.name)
    if common_money([series.money, own]) is None:
        message = f"offset={quoted(text)} is in other money than {quoted(series.money.name)}."
        raise InputError(f"{message} Give both in one currency.", table.name)
    warnings = series.warnings
    if series.money.is_cents and not own.name and 0 < abs(amount) < 1:
        warnings += (
            f"{table.name}: the offset {text} was taken to be in cents, as the prices are. "
            "If it is not, write its currency beside it.",
        )
    amount *= own.worth(series.money) / (1000 if "mwh" in text.lower() else 1)
    return replace(series, offset=amount, warnings=warnings)


def _only_rises(values: Floats) -> bool:
    """Whether these could be a register's readings: never falling, and far above their steps."""
    known = values[~np.isnan(values)]
    steps = np.diff(known)
    return bool(len(steps) > 3 and (steps >= 0).all() and 0 < 10 * np.median(steps) < known[-1])


def _with_stamps(
    series: Series, table: Table, times: Column, ends: Column | None, clock: bool, options: Options
) -> Series:
    own = table.settings
    warnings = list(series.warnings)
    lengths = None
    counting = all(
        is_number(v) and len(str(v).partition(".")[0]) < 5 for v in times.values[:20] if v != ""
    )
    if not clock or counting:
        if not clock and shape(times[0]) == "t":
            raise series.error(
                0,
                f"{quoted(times[0])} is a clock time, but the jobs count in slots. "
                "Give slot numbers here, or give the jobs' durations a unit.",
                at_time=True,
            )
        words = set(words_of(times.header))
        unit = 3600 if clock and words & {"hour", "stunde", "heure", "h"} else None
        if clock and not unit and not words & {"slot", "step", "index", "column"}:
            message = f"{quoted(times[0])} is not a time. Write it as 2026-03-28 18:30 or 18:30."
            raise series.error(0, message, at_time=True)
        wall = read_numbers(times, "number", table).values[times.codes] * (unit or 1)
        wall[(wall % 1 != 0) & (unit is None)] = math.nan
        if ends is not None:
            lengths = read_numbers(ends, "number", table).values[ends.codes] * (unit or 1) - wall
        form = np.where(np.isnan(wall), EMPTY, BARE)
        stamps = Stamps(form, wall, np.full(len(wall), math.nan), np.zeros(len(wall), np.bool_))
        series = replace(series, in_slots=unit is None)
    else:
        if any(split_range(value)[1] != "" for value in times.values[:20]):
            pairs = list(map(split_range, times.values))
            times, ends = (times.rewritten(pair[side] for pair in pairs) for side in (0, 1))
        order, fallback = read_order(own.get("date_order")), read_order(options.get("date_order"))
        dates = read_dates([times, *([ends] if ends else [])], table, order, fallback)
        warnings += dates.warnings
        stamps = _by_row(dates.stamps[0], times.codes)
        if _carry_days(stamps, says_utc(times.header)):
            warnings.append(f"{table.name}: {days_filled(times)}")
        if ends:
            closes = _by_row(dates.stamps[1], ends.codes)
            lengths = closes.wall - stamps.wall
            lengths = np.where(closes.form == BARE, lengths % 86_400, lengths)
        if len(np.unique(stamps.offset[~np.isnan(stamps.offset)])) > 6:
            # `2026-03-28 00:00-00:15` is a range, though it is spelled like an offset.
            stamps = replace(stamps, offset=np.full(len(times), math.nan))
        usual = DATED if (stamps.form == DATED).any() else BARE
        stamps.wall[(stamps.form != usual) & (stamps.form != COUNTED)] = math.nan
    if (unread := np.isnan(stamps.wall)).any():
        first = int(unread.argmax())
        if not options.get("skip_bad_rows") or unread.all():
            like = "a slot number" if series.in_slots else "a time like the others"
            raise series.error(
                first,
                f"{quoted(times[first])} is not {like}. Correct it, or add --skip-bad-rows to "
                f"leave out {counted(int(unread.sum()), 'such row')}.",
                at_time=True,
            )
        warnings.append(
            f"{table.name}: left out {counted(int(unread.sum()), 'row')} without a readable time, "
            f"the first in row {table.rows[first]}."
        )
    if options.get("skip_bad_rows") and (empty := np.isnan(series.values) & ~unread).any():
        stamps.wall[empty] = math.nan
        warnings.append(
            f"{table.name}: left out {counted(int(empty.sum()), 'row')} without a readable value, "
            f"the first in row {table.rows[empty.argmax()]}; the value before holds on."
        )
    zone = read_zone(own["timezone"]) if "timezone" in own else table.zone
    return replace(series, stamps=stamps, ends=lengths, zone=zone, warnings=tuple(warnings))


def _carry_days(stamps: Stamps, in_utc: bool) -> bool:
    """Date the bare times, if only each day's first row has a date. Says whether any was."""
    dated, bare = stamps.form == DATED, stamps.form == BARE
    if not (dated[0] and bare.any()) or not (in_utc or np.isnan(stamps.offset).all()):
        return False
    days = stamps.wall // DAY * DAY
    if len(np.unique(days[dated])) < dated.sum():
        return False
    above = np.maximum.accumulate(np.arange(len(dated)) * dated)
    wall = np.where(bare, days[above] + stamps.wall, stamps.wall)
    # A time that falls back by more than a clock change does begins a day whose date is missing.
    falls = np.cumsum(np.diff(wall, prepend=wall[0]) < -3600)
    bare &= falls == falls[above]
    stamps.wall[bare], stamps.form[bare] = wall[bare], DATED
    stamps.offset[bare] = stamps.offset[above][bare]
    return bool(bare.any())


def _by_row(stamps: Stamps, codes: Ints) -> Stamps:
    return Stamps(
        stamps.form[codes], stamps.wall[codes], stamps.offset[codes], stamps.whole_day[codes]
    )
