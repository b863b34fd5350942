"""A value within a tariff file that knows its place, so that an error can name the field."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

from peakpack.errors import InputError
from peakpack.model.limits import MAX_TARIFF_ENTRIES
from peakpack.readers.cells.wording import Unreadable, listed, quoted, suggestion

_Read = TypeVar("_Read")


@dataclass(frozen=True)
class Field:
    value: Any
    file: str
    path: str = ""

    def __bool__(self) -> bool:
        """Whether it is given."""
        return self.value is not None and self.value != "" and self.value != []

    def __getitem__(self, key: str) -> Field:
        if not isinstance(self.value, Mapping):
            raise self.error("is not a table of keys and values.")
        return Field(self.value.get(key), self.file, f"{self.path}.{key}".lstrip("."))

    def error(self, complaint: object) -> InputError:
        shown = f" {quoted(self.value)}" * (
            bool(self) and not isinstance(self.value, Mapping | list)
        )
        return InputError(f"{self.path or 'the tariff'}{shown} {complaint}", self.file)

    def only(self, keys: Collection[str]) -> Field:
        self[""]
        for key in (str(key) for key in self.value if key not in keys):
            hint = suggestion(key, keys) or f" The keys are {listed(keys)}."
            raise Field(None, self.file, self[key].path).error(f"is not a key of a tariff.{hint}")
        return self

    def entries(self, count: int | None = None) -> list[Field]:
        """A list's items; none if it is not given."""
        if not self and count is None:
            return []
        if not isinstance(self.value, list | tuple) or len(self.value) != (
            count or len(self.value)
        ):
            raise self.error(f"must be a list{f' of {count} entries' if count else ''}.")
        if len(self.value) > MAX_TARIFF_ENTRIES:
            raise self.error(f"has over {MAX_TARIFF_ENTRIES} entries, the limit.")
        return [Field(item, self.file, f"{self.path}[{at}]") for at, item in enumerate(self.value)]

    def read(self, reader: Callable[[Any], _Read]) -> _Read:
        if not self:
            raise self.error("is missing. Give it.")
        try:
            return reader(self.value)
        except Unreadable as fault:
            raise self.error(fault) from None

    def number(self, least: float = -math.inf, most: float = math.inf) -> Fraction:
        """0 if it is not given."""
        try:
            number = float(self.value) if self else 0.0
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if isinstance(self.value, bool) or not math.isfinite(number):
            raise self.error("is not a number.")
        if not least <= number <= most:
            limit = f"at least {least:g}" if number < least else f"at most {most:g}"
            raise self.error(f"must be {limit}.")
        return Fraction(repr(number))

    def whole(self, least: int, most: int) -> int:
        if (number := self.number(least, most)).denominator > 1:
            raise self.error("must be a whole number.")
        return int(number)
