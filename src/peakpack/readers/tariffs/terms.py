"""A tariff as it is stated, in kW, kWh, seconds and money, whatever it was read from."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from peakpack.model.charges import Band, Ratchet
from peakpack.model.limits import MAX_PRICE
from peakpack.model.periods import Period
from peakpack.readers.cells.money import Money, bare_price, money_in
from peakpack.readers.cells.numbers import quantity
from peakpack.readers.cells.table import as_cell
from peakpack.readers.cells.wording import Unreadable

Timetable = NDArray[np.bool_]
"""By weekday or weekend, month, and hour of the day."""
When = str | Timetable | None
"""Windows as they are typed; None for always."""

PERIODS: tuple[Period, ...] = ("day", "month", "year")
_PERIOD_WORDS: dict[str, Period] = {
    **dict.fromkeys(("d", "day", "daily"), "day"),
    **dict.fromkeys(("mo", "mon", "month", "monthly"), "month"),
    **dict.fromkeys(("a", "y", "yr", "year", "yearly", "annum"), "year"),
}
_PER = r"(?:\s*[/·*-]\s*|\s+(?:per|a|each)\s+|\s+)"
_RATE = re.compile(rf"(?i)(.*?)(?:{_PER}([kM]Wh?))?(?:{_PER}({'|'.join(_PERIOD_WORDS)}))?")


def as_text(hours: Any) -> str | None:
    """Windows from an option or a file, as they would be typed."""
    text = str(as_cell(hours))
    return None if text.lower() in ("", "always") else text


@dataclass(frozen=True)
class DemandTerms:
    name: str
    bands: tuple[tuple[Band, ...], ...]
    """For each month from January, in kW and money."""
    period: Period | None
    priced_per: Period | None = None
    """Where the rate of a monthly peak is for each day, or for a year."""
    when: When = None
    interval: float | None = None
    mean_of: int = 1
    at_least: float = 0
    ratchet: Ratchet | None = None
    so_far: dict[str, float] = field(default_factory=dict)
    """By the label of a day, month or year. Empty text stands for the first period."""


@dataclass(frozen=True)
class Tier:
    price: Fraction
    up_to: Fraction | None = None
    """In kWh for the month, unless the next two say otherwise."""
    per_kw: bool = False
    daily: bool = False


@dataclass(frozen=True)
class TimeOfUse:
    when: When
    tiers: tuple[Tier, ...]


@dataclass(frozen=True)
class Terms:
    name: str = ""
    """Of its file; empty for the price options."""
    money: Money = field(default_factory=Money)
    """That of every figure here."""
    series: dict[str, Any] = field(default_factory=dict)
    """`prices` and `export_prices`, as those options take them."""
    energy: tuple[TimeOfUse, ...] = ()
    export: tuple[TimeOfUse, ...] = ()
    demands: tuple[DemandTerms, ...] = ()
    fixed: tuple[tuple[Fraction, Period], ...] = ()
    minimums: tuple[tuple[Fraction, Period], ...] = ()
    period: Period | None = None
    """By which the bill is laid out, if no demand charge says."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Price:
    """An amount of money as it is typed: `12`, `"12 EUR/kW/month"`, `"30/month"`, `"15 ct/kWh"`."""

    amount: Fraction
    money: Money
    per: Period | None

    @classmethod
    def read(cls, value: Any, unit: str = "", signed: bool = False) -> Price:
        """`unit` is what it may be for each of: `kW`, `kWh` or nothing."""
        found = _RATE.fullmatch(text := str(as_cell(value)))
        assert found is not None
        figure, each, per = found.groups()
        if each and each[1:].lower() != unit[1:].lower():
            raise Unreadable(f"is for each {each}", f"Give it for each {unit or 'month'}.")
        amount, has_unit = quantity(bare_price(figure), "number")
        if has_unit or not abs(amount) <= 1000 * MAX_PRICE:
            raise Unreadable("is too large to be a price", "Check its unit.")
        if amount < 0 and not signed:
            raise Unreadable("is negative", "Give 0 or more.")
        exact = Fraction(f"{amount:.9f}") / (1000 if each and each[0] in "mM" else 1)
        return cls(exact, money_in(text), _PERIOD_WORDS[per.lower()] if per else None)

    def in_money(self, money: Money) -> Fraction:
        return self.amount * Fraction(str(self.money.worth(money)))
