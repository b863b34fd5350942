"""A table's time columns, read together: one order of day and month, and one zone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Floats
from peakpack.readers.cells.headers import parse_header, says_utc
from peakpack.readers.cells.table import Cell, Column, Table
from peakpack.readers.cells.times import DATED, Order, Spelled, Stamps, undotted
from peakpack.readers.cells.units import UNITS
from peakpack.readers.cells.wording import Unreadable, quoted
from peakpack.readers.cells.zone_columns import paired, place_in_zones, split_by, zone_columns
from peakpack.readers.cells.zones import REPEATED, SKIPPED, offsets


@dataclass(frozen=True, eq=False)
class Dates:
    stamps: list[Stamps]
    """For each column, with an entry for each distinct cell."""
    order: Order | None
    warnings: list[str]
    columns: Sequence[Column]
    """As given, but a cell that stands beside different zones has a value for each."""
    zone: tzinfo | None = None
    """The first that a column of zones placed a time in."""


def read_order(value: object) -> Order | None:
    if value is None:
        return None
    text = str(value).strip().lower()
    if text not in ("dmy", "mdy"):
        raise InputError(f"--date-order {quoted(value)} must be dmy (day first) or mdy.")
    return "dmy" if text == "dmy" else "mdy"


def dotted_times(column: Column) -> list[Cell] | None:
    """The distinct cells with `18.30` as `18:30`, unless the header's unit makes it a decimal."""
    in_unit = parse_header(column.header).unit in UNITS["duration"]
    return None if in_unit else undotted(column.values)


def as_times(column: Column) -> Column:
    """A column of times of day in its usual spelling, to be joined to dates."""
    return column.rewritten(cells) if (cells := dotted_times(column)) else column


def read_dates(
    columns: Sequence[Column],
    table: Table,
    order: Order | None,
    fallback: Order | None = None,
    *,
    heed_zones: bool = False,
    zone: tzinfo | None = None,
) -> Dates:
    """Parse time columns. `order` overrules the cells; `fallback` serves where they cannot tell.

    With `heed_zones`, columns of zones place the times; they may use the short names of `zone`.
    """
    zones = zone_columns(table, zone) if columns and heed_zones else []
    zones = paired(columns, zones, table) if zones else []
    split = [split_by(column, own) for column, own in zip(columns, zones, strict=False)]
    columns = [column for column, _ in split] or columns
    dotted = list(map(dotted_times, columns))
    spelled = [Spelled(cells or c.values) for c, cells in zip(columns, dotted, strict=True)]
    witnesses: dict[str, tuple[Column, int]] = {}
    warnings = [
        f"{table.name}: the numbers in column {quoted(column.header)} "
        "were read as hours and minutes."
        for column, cells in zip(columns, dotted, strict=True)
        if cells
    ]
    for column, parts in zip(columns, spelled, strict=True):
        for case, code in parts.witnesses().items():
            witnesses.setdefault(case, (column, code))
        if parts.numbered:
            warnings.append(
                f"{table.name}: the numbers in column {quoted(column.header)} "
                f"were read as {parts.numbered}."
            )
    if order is None:
        if "dmy" in witnesses and "mdy" in witnesses:
            column, code = witnesses["dmy"]
            raise cell_error(
                table,
                *witnesses["mdy"],
                f"has the month first, but {quoted(column.values[code])} has the day first. "
                "Write all dates one way.",
            )
        order = "dmy" if "dmy" in witnesses else "mdy" if "mdy" in witnesses else fallback
    if order is None and "either" in witnesses:
        raise cell_error(
            table,
            *witnesses["either"],
            "could have the day or the month first, and no other date settles it. "
            "Add --date-order dmy or --date-order mdy.",
        )
    stamps = [parts.stamps(order) for parts in spelled]
    for column, found in zip(columns, stamps, strict=True):
        if says_utc(column.header):
            found.offset[np.isnan(found.offset) & (found.form == DATED)] = 0
    first = None
    for own in dict.fromkeys(zones):
        sharing = [(stamps[at], split[at][1]) for at, other in enumerate(zones) if other is own]
        placed, is_overruled = place_in_zones(sharing, own, zone)
        first = first or placed
        if is_overruled:
            warnings.append(
                f"{table.name}: column {quoted(own.header)} says {own[0]} in summer too, but the "
                f"times were read on the clock of {zone}. If they never change to summer time, "
                "give their offset as the time zone."
            )
    return Dates(stamps, order, warnings, columns, first)


def cell_error(table: Table, column: Column, code: int, complaint: str) -> InputError:
    """An error at the first row that holds one of a column's distinct cells."""
    row = int(table.rows[(column.codes == code).argmax()])
    return InputError(f"{quoted(column.values[code])} {complaint}", table.name, row, column.header)


def place(stamps: Stamps, zone: tzinfo | None) -> tuple[Floats, dict[int, Unreadable]]:
    """Dated times as elapsed seconds, and those that a clock change leaves unclear."""
    seconds = stamps.wall - np.nan_to_num(stamps.offset)
    local = np.flatnonzero((stamps.form == DATED) & np.isnan(stamps.offset))
    before, after = offsets(stamps.wall[local], zone)
    seconds[local] -= before
    faults = dict.fromkeys(local[before < after].tolist(), SKIPPED)
    return seconds, faults | dict.fromkeys(local[before > after].tolist(), REPEATED)
