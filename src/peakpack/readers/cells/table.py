"""A table of cells, whatever it was read from.

A column holds each distinct cell once, so that it is parsed once however many rows there are.
"""

from __future__ import annotations

import json
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta, tzinfo
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakpack.errors import InputError
from peakpack.model.arrays import Flags, Ints, ints
from peakpack.readers.cells.wording import how_to_set, quoted

Cell = str | int | float
"""Text without spaces around it, or a number where the source has real ones. Empty is `""`."""
Objects = NDArray[np.object_]

PLACEHOLDERS = frozenset(
    {"", "-", "--", "–", "—", "n/a", "na", "nan", "nat", "null", "none", "<na>", "\\n"}
)
"""What exports write for "no value"."""


def objects(values: Sequence[Any]) -> Objects:
    return np.fromiter(values, object, len(values))


def is_placeholder(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 5 and cell.lower() in PLACEHOLDERS


def as_cell(value: Any, pair_mark: str = "..") -> Cell:
    """A Python value as a cell. Times, durations and lists become the text that means them."""
    if isinstance(value, str):
        return value.strip()
    if value is None or type(value).__name__ in ("NaTType", "NAType"):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, np.datetime64 | np.timedelta64):
        return as_cell(value.astype(f"{value.dtype.kind}8[us]").item())
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) < 10**300 else "inf"
    if isinstance(value, numbers.Real | Decimal):
        # Through text, a 32-bit 7.4 stays 7.4.
        number = float(str(value)) if isinstance(value, np.floating) else float(value)
        if math.isnan(number):
            return ""
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value).total_seconds(), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
        return "-" * (value < timedelta(0)) + clock.removesuffix(".000000")
    if isinstance(value, list | tuple | np.ndarray) and all(map(_is_flat, value)):
        parts = (item if isinstance(item, list | tuple) else [item] for item in value)
        return " + ".join(pair_mark.join(str(as_cell(end)) for end in part) for part in parts)
    if isinstance(value, dict) and set(value) in ({"value", "unit"}, {"amount", "unit"}):
        figure = as_cell(value.get("value", value.get("amount")))
        return "" if figure == "" else f"{figure} {as_cell(value['unit'])}".strip()
    if isinstance(value, dict | list | tuple):
        return json.dumps(value, default=str, ensure_ascii=False, skipkeys=True)
    return str(value).strip()


def _is_flat(item: Any) -> bool:
    parts = item if isinstance(item, list | tuple) else [item]
    return not any(isinstance(part, dict | list | tuple) for part in parts)


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    values: list[Cell]
    """The distinct cells."""
    codes: Ints
    """For each row, its place in `values`."""

    @classmethod
    def of(cls, header: str, cells: Iterable[Cell]) -> Column:
        places: dict[Cell, int] = {}
        codes = [places.setdefault(cell, len(places)) for cell in cells]
        return cls(header, list(places), ints(codes))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> Cell:
        return self.values[int(self.codes[row])]

    @cached_property
    def text(self) -> str:
        """The distinct cells that are text, a line each: one search covers the column."""
        try:
            return "\n".join(self.values)  # type: ignore[arg-type]
        except TypeError:
            return "\n".join(value for value in self.values if isinstance(value, str))

    @property
    def is_empty(self) -> bool:
        return all(value == "" for value in self.values)

    def cells(self) -> Objects:
        return objects(self.values)[self.codes]

    def texts(self) -> Objects:
        return objects(list(map(str, self.values)))[self.codes]

    def holds(self, cell: Cell) -> Flags:
        try:
            found: Flags = self.codes == self.values.index(cell)
        except ValueError:
            return np.zeros(len(self), np.bool_)
        return found

    def each(self, flags: Sequence[bool] | Flags) -> Flags:
        """A flag for each distinct cell, as a flag for each row."""
        return np.asarray(flags, np.bool_)[self.codes]

    def rewritten(self, values: Iterable[Cell]) -> Column:
        """With other text for each distinct cell. Those that became equal are merged."""
        merged = Column.of(self.header, values)
        return Column(self.header, merged.values, merged.codes[self.codes])

    def take(self, rows: Ints) -> Column:
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        if used.all():
            return Column(self.header, self.values, codes)
        values = objects(self.values)[used].tolist()
        return Column(self.header, values, ints(np.cumsum(used) - 1)[codes])

    def joined(self, times: Column, timeless: str = "{} ??:??") -> Column:
        """This column of dates with one of times. `timeless` formats a date that has no time."""

        def cell(date: Cell, time: Cell) -> str:
            day = str(date).removesuffix("T00:00:00").removesuffix(" 00:00:00")
            if is_placeholder(time):
                return "" if is_placeholder(day) else timeless.format(day)
            return f"{day} {time}".strip()

        return self.paired(times, cell)

    def paired(self, other: Column, merge: Callable[[Cell, Cell], Cell]) -> Column:
        """One column from two, with `merge` called once for each distinct pair of cells."""
        width = max(len(other.values), 1)
        pairs, codes = np.unique(self.codes * width + other.codes, return_inverse=True)
        both = Column(f"{self.header}+{other.header}", [], ints(codes))
        return both.rewritten(
            merge(self.values[pair // width], other.values[pair % width]) for pair in pairs.tolist()
        )


class Remark(NamedTuple):
    label: str
    text: str
    distance: int = 0
    """How many levels of JSON lie between it and the rows."""


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    """The file, or what stands for it in messages."""
    columns: list[Column]
    rows: Ints
    """Each row's number as a spreadsheet shows it; in JSON and DataFrames, its place from 1."""
    has_header: bool = True
    """If not, the headers are `column 1`, `column 2` and so on."""
    delimiter: str | None = None
    settings: Mapping[str, str] = field(default_factory=dict)
    zone: tzinfo | None = None
    """The named zone that a DataFrame's or a record's times carried."""
    document: Mapping[str, Any] | None = None
    """The JSON object that held the rows under `jobs`."""
    nested: Sequence[Mapping[str, Any]] | None = None
    """Records that hold lists of `runs`, as a result's jobs do. They are not made into columns."""
    overflowing: Flags | None = None
    """Rows whose cells have slipped past the header, as an unquoted decimal comma makes them."""
    notes: Sequence[Remark] = ()
    """The texts above the header, or around the rows in JSON."""
    in_place: bool = False
    """Whether the rows were given as they are, and not in a file."""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    def row(self, index: int) -> list[Cell]:
        return [column[index] for column in self.columns]

    def head(self, count: int = 10) -> list[list[Cell]]:
        return [self.row(index) for index in range(min(count, len(self)))]

    def take(self, rows: Ints) -> Table:
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            rows=self.rows[rows],
            overflowing=None if self.overflowing is None else self.overflowing[rows],
        )

    def remedy(self, key: str, value: object) -> str:
        return how_to_set(key, value, self.in_place)

    def choice(self, key: str, *allowed: str) -> str:
        """A setting that is one of a few words; empty if it is not given."""
        if (word := self.settings.get(key, "").lower()) not in ("", *allowed):
            raise InputError(f"{key}={quoted(word)} must be {' or '.join(allowed)}.", self.name)
        return word

    def warned(self, *warnings: str) -> Table:
        return replace(self, warnings=(*self.warnings, *(f"{self.name}: {w}" for w in warnings)))
