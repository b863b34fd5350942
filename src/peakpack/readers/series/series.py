"""A base load, a cap or prices as their file gives them: a value for each row."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Literal

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Flags, Floats, Ints
from peakpack.readers.cells.money import Money
from peakpack.readers.cells.table import Column, Table
from peakpack.readers.cells.times import DATED, Stamps
from peakpack.readers.cells.wording import Unreadable, quoted
from peakpack.readers.cells.zones import fixed_zone

Role = Literal["load", "generation", "cap", "price"]
ROLES: dict[str, Role] = {
    "base_load": "load",
    "solar": "generation",
    "cap": "cap",
    "circuit": "cap",
    "export_limit": "cap",
    "prices": "price",
    "export_prices": "price",
}


@dataclass(frozen=True, eq=False)
class Series:
    option: str
    table: Table
    column: Column
    values: Floats
    """For each row, in kW, kWh or money for each kWh; NaN where it has none."""
    is_constant: bool = False
    """A typed figure, in a table of one cell."""
    faults: dict[int, Unreadable] = field(default_factory=dict)
    """By the column's distinct cell."""
    is_energy: Flags | None = None
    """The rows whose value is kWh in their interval."""
    unit: str | None = None
    """The file's, as results show it; None beside a slot table."""
    is_unit_assumed: bool = False
    money: Money = field(default_factory=Money)
    offset: float = 0.0
    """Added to each value, once an energy has become a power."""
    stamps: Stamps | None = None
    """For each row; None where there is one value a slot. Slot numbers count as bare times."""
    time_header: str | None = None
    lengths: Floats | None = None
    """How long each row says that it lasts: NaN if it does not, infinite if it has no end."""
    weekdays: Ints | None = None
    """For each row, the days on which it holds: bit 0 is Monday."""
    at_end: bool = False
    in_slots: bool = False
    zone: tzinfo | None = None
    """The file's own, from its settings, its format or a DataFrame."""
    has_zone_column: bool = False
    """Whether the offsets and the zone come from a column of zones."""
    circuit: str = ""
    """The path, for a circuit's cap."""
    line: int | None = None
    """For a base load that is all on one line: which, from 0."""

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def role(self) -> Role:
        return ROLES[self.option]

    @property
    def subject(self) -> str:
        """What holds the values, for a sentence."""
        is_named = self.table.has_header and self.column.header
        return f"column {quoted(self.column.header)}" if is_named else "the table"

    @property
    def extend(self) -> str:
        return self.table.choice("extend", "day", "last")

    @property
    def is_dated(self) -> bool:
        return self.stamps is not None and bool((self.stamps.form == DATED).any())

    @property
    def has_offsets(self) -> bool:
        if self.stamps is None or not self.is_dated:
            return False
        return self.zone is not None or not np.isnan(self.stamps.offset).all()

    def clock_zone(self) -> tuple[tzinfo, bool]:
        """The zone of a series that `has_offsets`, and whether it is only the first of several."""
        if self.zone is not None or self.stamps is None:
            return self.zone or fixed_zone(0), False
        offsets = self.stamps.offset[~np.isnan(self.stamps.offset)]
        return fixed_zone(offsets[0]), bool((offsets != offsets[0]).any())

    def warned(self, *warnings: str) -> Series:
        return replace(self, table=self.table.warned(*warnings))

    def error(self, index: int, message: str, at_time: bool = False) -> InputError:
        row = None if self.is_constant else int(self.table.rows[index])
        header = self.time_header if at_time else self.column.header
        return InputError(message, self.name, row, header or None)
