"""From an option's value to a `Series`, a stage at a time."""

from __future__ import annotations

from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from peakpack.errors import InputError
from peakpack.readers.cells.money import bare_price, is_figure, money_in
from peakpack.readers.cells.table import Column, Table, as_cell
from peakpack.readers.formats.files import Files
from peakpack.readers.formats.layout import Expected
from peakpack.readers.formats.sources import load_table
from peakpack.readers.options.settings import Options, flag, read_amount
from peakpack.readers.series.directions import netted
from peakpack.readers.series.doubts import doubts
from peakpack.readers.series.series import ROLES, Series
from peakpack.readers.series.shapes import as_rows_of_times
from peakpack.readers.series.stamps import with_stamps
from peakpack.readers.series.time_columns import time_columns
from peakpack.readers.series.value_column import value_column
from peakpack.readers.series.values import read_values
from peakpack.readers.series.weekdays import weekday_column, with_weekdays

SETTINGS = (
    *("column", "time", "stamps", "unit", "scale", "offset", "cumulative", "extend"),
    *("timezone", "date_order"),
)


def read_series(
    option: str, value: Any, clock: bool, files: Files, options: Options, zone: tzinfo | None = None
) -> Series:
    """`value` is a figure, a file, rows or one value a slot. `zone` is the problem's, if named."""
    is_number = isinstance(value, int | float | np.number) or hasattr(value, "as_integer_ratio")
    if is_number or (isinstance(value, str) and is_figure(value)):
        return _constant(option, value, clock)
    table = load_table(value, files, Expected(is_series=True), flag(option), settings=SETTINGS)
    if not len(table):
        raise InputError("the series has no rows. Give rows of time and value.", table.name)
    if table.overflowing is not None and table.overflowing.any():
        message = "the row has more cells than the header. Put quotes around any cell with a comma."
        raise InputError(message, table.name, int(table.rows[table.overflowing.argmax()]))
    if clock:
        table = as_rows_of_times(table, options, zone)
    times = time_columns(table, clock)
    days = weekday_column(table) if clock else None
    others = [column for column in table.columns if column not in (*times.used, days)]
    column, notes = value_column(table, others, ROLES[option])
    others = [other for other in others if other is not column]
    series = read_values(option, table.warned(*times.warnings, *notes), column, others, clock)
    if times.starts is not None:
        series = with_stamps(series, times, clock, options, zone)
        series = with_weekdays(series, days)
        series, direction = netted(series, others)
        others = [other for other in others if other is not direction]
    return series.warned(*doubts(series, others))


def _constant(option: str, value: Any, clock: bool) -> Series:
    text = str(as_cell(value))
    if ROLES[option] == "price":
        amount = read_amount(option, bare_price(text), "number", False, signed=True)
        amount /= 1000 if "mwh" in text.lower() else 1
    else:
        amount = read_amount(option, value, "power", clock, signed=ROLES[option] != "cap")
    column = Column.of("", [text])
    table = Table(flag(option), [column], np.ones(1, np.int64))
    return replace(Series(option, table, column, np.array([amount]), True), money=money_in(text))
