"""peakpack's own form of a tariff, as TOML or as the same keys in JSON or Python."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from datetime import date
from fractions import Fraction
from functools import partial
from typing import Any

from peakpack.model.charges import Band, Ratchet
from peakpack.model.periods import Period
from peakpack.readers.cells.money import Money, common_money, money_in
from peakpack.readers.cells.numbers import quantity
from peakpack.readers.cells.table import as_cell
from peakpack.readers.cells.units import Measure
from peakpack.readers.cells.wording import Unreadable, quoted
from peakpack.readers.tariffs.fields import Field
from peakpack.readers.tariffs.terms import (
    PERIODS,
    DemandTerms,
    Price,
    Terms,
    Tier,
    TimeOfUse,
    as_text,
)

KEYS = ("name", "currency", "prices", "export_prices", "energy", "demand", "fixed", "minimum")
_PRICED_BY = ("rate", "tiers", "steps")
_DEMAND_KEYS = (
    "name",
    *_PRICED_BY,
    "period",
    "when",
    "interval",
    "mean_of",
    "at_least",
    "ratchet",
    "so_far",
)


def read_native(tariff: Field) -> Terms:
    return _Reader(tariff.only(KEYS)).terms()


class _Reader:
    def __init__(self, tariff: Field) -> None:
        self._tariff, self._warnings = tariff, list[str]()
        currency = str(tariff["currency"].value or "").strip()
        written = [money_in(text) for text in _texts({k: tariff[k].value for k in KEYS[4:]})]
        stated = money_in(currency) if money_in(currency).name else Money(currency, is_cents=False)
        money = common_money([stated] * bool(currency) + written)
        if money is None:
            raise tariff.error("names two currencies, and no rate of exchange is known. Use one.")
        self._money = stated if currency else money

    def terms(self) -> Terms:
        tariff = self._tariff
        given = tariff["demand"]
        entries = [given] if isinstance(given.value, Mapping) else given.entries()
        demands = [
            self._demand(entry, f"demand {n}" if entries[1:] else "demand")
            for n, entry in enumerate(entries, 1)
        ]
        if len({demand.name for demand in demands}) < len(demands):
            raise given.error("has two charges of one name. Give each its own.")
        energy = tuple(
            TimeOfUse(
                as_text(entry["when"].value),
                (Tier(self._price(entry.only(("price", "when"))["price"], "kWh")),),
            )
            for entry in tariff["energy"].entries()
        )
        series = {key: tariff[key].value for key in ("prices", "export_prices") if tariff[key]}
        if energy and "prices" in series:
            self._warnings.append(
                "its [[energy]] entries take the place of prices within their hours."
            )
        fixed, minimums = (
            tuple(map(self._fee, _some(tariff[key]))) for key in ("fixed", "minimum")
        )
        if not (series or energy or demands or fixed or minimums):
            raise tariff.error("has no prices. Give prices, [[energy]], [[demand]] or fixed.")
        warnings = tuple(f"{tariff.file}: {warning}" for warning in self._warnings)
        return Terms(
            tariff.file,
            self._money,
            series,
            energy,
            (),
            tuple(demands),
            fixed,
            minimums,
            warnings=warnings,
        )

    def _price(self, field: Field, unit: str = "") -> Fraction:
        return field.read(partial(Price.read, unit=unit, signed=unit == "kWh")).in_money(
            self._money
        )

    def _fee(self, field: Field) -> tuple[Fraction, Period]:
        price = field.read(Price.read)
        if price.per is None:
            raise field.error('does not say how often it is paid. Write it as "30/month".')
        return price.in_money(self._money), price.per

    def _demand(self, entry: Field, name: str) -> DemandTerms:
        entry.only(_DEMAND_KEYS)
        if len(forms := [key for key in _PRICED_BY if entry[key]]) != 1:
            raise entry.error("needs exactly one of rate, tiers and steps.")
        per = entry["rate"].read(partial(Price.read, unit="kW")).per if entry["rate"] else None
        period = str(entry["period"].value or per or "month").strip().lower()
        if period not in PERIODS:
            raise entry["period"].error("must be day, month or year.")
        if per not in (None, period) and period != "month":
            raise entry["rate"].error(f"is for a {per}, but the period is {period}. Change either.")
        mean_of = entry["mean_of"].whole(1, 366) if entry["mean_of"] else 1
        if entry["ratchet"] and period != "month":
            raise entry["ratchet"].error('needs period = "month".')
        return DemandTerms(
            str(entry["name"].value or name),
            (self._bands(entry, forms[0]),) * 12,
            period,
            None if per == period else per,
            as_text(entry["when"].value),
            _amount(entry["interval"], "duration") or None,
            mean_of,
            _amount(entry["at_least"]),
            _ratchet(entry["ratchet"]),
            _so_far(entry["so_far"]),
        )

    def _bands(self, entry: Field, form: str) -> tuple[Band, ...]:
        if form == "rate":
            return (Band(None, self._price(entry["rate"], "kW")),)
        key, rows, bands = "rate" if form == "tiers" else "fee", entry[form].entries(), list[Band]()
        for row in rows:
            price = self._price(row.only(("up_to", key))[key], "kW" * (key == "rate"))
            top = Fraction(repr(_amount(row["up_to"]))) if row["up_to"] else None
            if top is None and row is not rows[-1]:
                raise row["up_to"].error("is missing. Only the last may be without it.")
            if bands and top is not None and top <= (bands[-1].up_to or 0):
                raise row["up_to"].error("must be above the one before it.")
            if bands and key == "fee" and price < bands[-1].fee:
                raise row[key].error("is below the fee before it. A higher peak cannot cost less.")
            if row is rows[-1] and top is not None:
                self._warnings.append(
                    f"{row.path} is the last, so its {key} also holds above {float(top):g} kW."
                )
                top = None
            bands.append(Band(top, price) if key == "rate" else Band(top, fee=price))
        return tuple(bands)


def _texts(value: Any, key: str = "") -> Iterator[str]:
    """The prices among some values that are written as text."""
    if isinstance(value, Mapping):
        for name, entry in value.items():
            yield from _texts(entry, name)
    elif isinstance(value, list | tuple):
        for entry in value:
            yield from _texts(entry, key)
    elif isinstance(value, str) and key in ("price", "rate", "fee", "fixed", "minimum"):
        yield value


def _some(field: Field) -> list[Field]:
    return field.entries() if isinstance(field.value, list) or not field else [field]


def _amount(field: Field, measure: Measure = "power") -> float:
    def read(value: Any) -> float:
        amount, has_unit = quantity(as_cell(value), measure)
        if measure == "duration" and not has_unit:
            raise Unreadable("has no unit", 'Write it as "15min".')
        if not 0 <= amount <= 1e9:
            raise Unreadable("is negative or too large", "Check it.")
        return amount

    return field.read(read) if field else 0.0


def _ratchet(field: Field) -> Ratchet | None:
    if not field:
        return None
    share = field.only(("share", "months"))["share"]
    text = share.read(str).strip()
    number = Field(text.removesuffix("%"), share.file, share.path)
    value = number.number(0, 100) / 100 if text.endswith("%") else number.number(0, 1)
    return Ratchet((value,) * 12, field["months"].whole(1, 120) if field["months"] else 11)


def _so_far(field: Field) -> dict[str, float]:
    if not isinstance(field.value, Mapping):
        return {"": _amount(field)} if field else {}
    peaks = {}
    for key, value in field.value.items():
        try:
            if not re.fullmatch(r"\d{4}(-\d\d){0,2}", label := str(key)):
                raise ValueError
            date.fromisoformat(f"{label}-01-01"[:10])
        except ValueError:
            raise field.error(
                f"has the key {quoted(key)}. Write 2026, 2026-02 or 2026-03-02."
            ) from None
        peaks[label] = _amount(Field(value, field.file, field[label].path))
    return peaks
