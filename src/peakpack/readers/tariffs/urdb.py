"""A record of OpenEI's Utility Rate Database."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from peakpack.model.arrays import Ints
from peakpack.model.charges import Band, Ratchet
from peakpack.model.limits import MAX_PRICE
from peakpack.model.periods import Period
from peakpack.readers.cells.money import money_in
from peakpack.readers.cells.wording import listed
from peakpack.readers.tariffs.fields import Field
from peakpack.readers.tariffs.terms import PERIODS, DemandTerms, Terms, Tier, TimeOfUse

_WRAPPERS = ("items", "Scenario", "Site", "ElectricTariff", "urdb_response")
# The bulk download has other spellings for the same fields.
_SPELLINGS = {
    "strux": "structure",
    "sched": "schedule",
    "demandratchetpercentages": "demandratchetpercentage",
}
_PRICED = (
    "energyratestructure",
    "demandratestructure",
    "flatdemandstructure",
    "fixedchargefirstmeter",
    "fixedmonthlycharge",
)
_BEARS_A_PRICE = re.compile(
    r"structure$|charge(?!units?$)|attrs$|keyvals$|adjustment|ratchet|lookback"
)
_PROSE = re.compile(r"description$|comments$")
_NO_END = 1e30
_KW_IN_A_UNIT = {"kw": Fraction(1), "kva": Fraction(1), "hp": Fraction("0.7457")}
_USUAL_WINDOW, _USUAL_LOOKBACK = 15, 11


def find_record(value: Any, file: str) -> Field | None:
    """The rate within whatever wraps it; None if this is no such record."""
    for _ in range(len(_WRAPPERS) + 4):
        if isinstance(value, str):
            try:
                value = json.loads(value)
            except ValueError:
                return None
        elif isinstance(value, list):
            if len(value) != 1:
                raise Field(None, file, "items").error(
                    f"holds {len(value)} rates. Keep the site's own."
                )
            value = value[0]
        elif isinstance(value, Mapping) and (
            key := next((k for k in _WRAPPERS if k in value), None)
        ):
            value = value[key]
    if not isinstance(value, Mapping):
        return None
    record = {_spelled(str(key)): entry for key, entry in value.items()}
    is_record = any(
        key in record for key in (*_PRICED, "energyweekdayschedule", "eiaid", "utility")
    )
    return Field(record, file) if is_record else None


def _spelled(key: str) -> str:
    return re.sub(f"({'|'.join(_SPELLINGS)})$", lambda found: _SPELLINGS[found[1]], key.lower())


def read_urdb(record: Field) -> Terms:
    return _Record(record).terms()


class _Record:
    def __init__(self, record: Field) -> None:
        self._record, self._used, self._warnings = record, set[str](), list[str]()

    def _take(self, *keys: str) -> Field:
        """The first of these fields that says anything."""
        fields = [self._record[key] for key in keys]
        field = next((field for field in fields if _has_figure(field.value)), fields[0])
        self._used |= {other.path for other in fields if other.value == field.value}
        return field

    def terms(self) -> Terms:
        record = self._record
        if not any(record[key] for key in _PRICED):
            raise record.error(
                "has no energyratestructure or other price. Fetch it with detail=full."
            )
        energy, export = self._energy()
        demands = (*self._flat_demand(), *self._timed_demand())
        if demands and not record["demandwindow"]:
            self._warnings.append(
                f"it has no demandwindow, so peaks are means over {_USUAL_WINDOW} minutes."
            )
        fixed = self._fees(("fixedchargefirstmeter", "fixedmonthlycharge"), "fixedchargeunits")
        minimums = self._fees(("mincharge", "minmonthlycharge"), "minchargeunits")
        if yearly := self._take("annualmincharge").number(0):
            minimums += ((yearly, "year"),)
        left = [key for key in record.value if key not in self._used and self._has_price(key)]
        if left:
            self._warnings.append(f"the prices and rules in {listed(left)} were not applied.")
        warnings = tuple(f"{record.file}: {warning}" for warning in dict.fromkeys(self._warnings))
        return Terms(
            record.file,
            money_in("USD"),
            {},
            energy,
            export,
            demands,
            fixed,
            minimums,
            warnings=warnings,
        )

    def _has_price(self, key: str) -> bool:
        value = self._record[key].value
        if _PROSE.search(key):
            return re.search(r"\$ ?-?[\d.]", str(value)) is not None
        if key in ("dgrules", "usenetmetering"):
            return bool(value)
        return bool(_BEARS_A_PRICE.search(key)) and _has_figure(value)

    def _periods(self, key: str) -> list[list[Field]]:
        """The tiers of each period of a structure."""
        periods = []
        for period in self._take(key).entries():
            if isinstance(period.value, Mapping):
                period = period[
                    next((k for k in period.value if str(k).endswith("Tiers")), "tiers")
                ]
            periods.append(period.entries())
        return periods

    def _numbers(self, field: Field, count: int, periods: list[list[Field]], of: str) -> list[int]:
        numbers = []
        for entry in field.entries(count):
            if (number := entry.whole(0, 10**6)) >= len(periods) or not periods[number]:
                raise entry.error(f"names a period that has no price in {of}, which counts from 0.")
            numbers.append(number)
        return numbers

    def _schedule(self, kind: str, periods: list[list[Field]]) -> Ints:
        """The period of each kind of day, month and hour."""
        fields = [self._record[f"{kind}{days}schedule"] for days in ("weekday", "weekend")]
        if len(periods) == 1 and not any(fields):
            return np.zeros((2, 12, 24), np.int64)
        of = f"{kind}ratestructure"
        return np.array(
            [[self._numbers(m, 24, periods, of) for m in f.entries(12)] for f in fields]
        )

    def _energy(self) -> tuple[tuple[TimeOfUse, ...], tuple[TimeOfUse, ...]]:
        if not (periods := self._periods("energyratestructure")):
            return (), ()
        schedule, fuel = self._schedule("energy", periods), self._take("fueladjustmentsmonthly")
        extras = (
            [month.number(-MAX_PRICE, MAX_PRICE) for month in fuel.entries(12)]
            if fuel
            else [Fraction(0)] * 12
        )
        energy, export = [], []
        for number in np.unique(schedule).tolist():
            tiers = periods[number]
            for extra in dict.fromkeys(extras):
                when = (schedule == number) & np.array([each == extra for each in extras])[:, None]
                ladder = (
                    Tier(_price(t) + extra, top, *_unit(t))
                    for t, top in zip(tiers, _tops(tiers), strict=True)
                )
                energy.append(TimeOfUse(when, tuple(ladder)))
            sells = [tier["sell"].number(-MAX_PRICE, MAX_PRICE) for tier in tiers]
            export.append(TimeOfUse(schedule == number, (Tier(sells[0]),)))
            if set(sells[1:]) - {sells[0], 0}:
                self._warnings.append(
                    "export earns the first tier's sell; the others were not applied."
                )
        return tuple(energy), tuple(export) * any(use.tiers[0].price for use in export)

    def _bands(self, tiers: list[Field], unit: Field) -> tuple[Band, ...]:
        name = str(unit.value or "kW").lower().removesuffix("daily").strip()
        if name not in _KW_IN_A_UNIT:
            raise unit.error("must be kW, kVA or hp, or one of them daily.")
        if name == "kva":
            self._warnings.append(f"{unit.path} is kVA, which is taken as kW: a power factor of 1.")
        for tier in (tier for tier in tiers if _price(tier) < 0):
            raise tier.error("has a negative price, with which a higher peak would cost less.")
        size, priced = _KW_IN_A_UNIT[name], zip(tiers, _tops(tiers), strict=True)
        return tuple(Band(top and top * size, _price(tier) / size) for tier, top in priced)

    def _demand(self, name: str, bands: Any, unit: Field, **more: Any) -> DemandTerms:
        window = self._record["demandwindow"]
        minutes = (window and window.number(0, 1440)) or _USUAL_WINDOW
        per: Period | None = "day" if "daily" in str(unit.value).lower() else None
        return DemandTerms(name, tuple(bands), "month", per, interval=float(minutes * 60), **more)

    def _unit(self, key: str) -> Field:
        fields = (self._record[name] for name in (key, f"{key}s", "demandunits"))
        return next(filter(None, fields), self._record[key])

    def _flat_demand(self) -> Iterator[DemandTerms]:
        if not (periods := self._periods("flatdemandstructure")):
            return
        field, unit = self._record["flatdemandmonths"], self._unit("flatdemandunit")
        is_one = len(periods) == 1 and not field
        months = [0] * 12 if is_one else self._numbers(field, 12, periods, "flatdemandstructure")
        bands = [self._bands(periods[number], unit) for number in months]
        yield self._demand("flat demand", bands, unit, ratchet=self._ratchet())

    def _timed_demand(self) -> Iterator[DemandTerms]:
        if not (periods := self._periods("demandratestructure")):
            return
        schedule, unit = self._schedule("demand", periods), self._unit("demandrateunit")
        for number in np.unique(schedule).tolist():
            bands = self._bands(periods[number], unit)
            if any(band.rate for band in bands):
                yield self._demand(
                    f"demand in period {number}", [bands] * 12, unit, when=schedule == number
                )

    def _ratchet(self) -> Ratchet | None:
        field = self._take("lookbackpercent", "demandratchetpercentage")
        given = field.entries(12) if isinstance(field.value, list) and field else [field] * 12
        shares = [month.number(0, 100) for month in given]
        if max(shares) > 1:
            self._warnings.append(f"{field.path} is above 1, so it was read as a percentage.")
            shares = [share / 100 for share in shares]
        span, flags = self._take("lookbackrange"), self._take("lookbackmonths")
        if not any(shares):
            return None
        chosen = [at for at, flag in enumerate(flags.entries(12) if flags else ()) if flag.value]
        if not (months := span.whole(0, 120)):
            self._warnings.append(
                f"it has no lookbackrange, so its ratchet looks back {_USUAL_LOOKBACK} months."
            )
        return Ratchet(tuple(shares), months or _USUAL_LOOKBACK, frozenset(chosen or range(12)))

    def _fees(self, keys: tuple[str, str], units: str) -> tuple[tuple[Fraction, Period], ...]:
        field, unit = self._take(*keys), self._record[units]
        per = (
            str(unit.value).lower().rpartition("/")[2]
            if unit and field.path == keys[0]
            else "month"
        )
        if not (amount := field.number(0, 1000 * MAX_PRICE)):
            return ()
        if per not in PERIODS:
            raise unit.error("must be $/month, $/day or $/year.")
        return ((amount, per),)


def _has_figure(value: Any) -> bool:
    return re.search("[1-9]", str(value)) is not None


def _price(tier: Field) -> Fraction:
    return tier["rate"].number(-MAX_PRICE, MAX_PRICE) + tier["adj"].number(-MAX_PRICE, MAX_PRICE)


def _tops(tiers: list[Field]) -> list[Fraction | None]:
    """Where each tier ends. The last never does."""
    tops = [tier["max"].number(0) for tier in tiers[:-1]]
    for at, top in enumerate(tops):
        is_alike = at and tiers[at]["unit"].value == tiers[at - 1]["unit"].value
        if not 0 < top < _NO_END or (is_alike and top < tops[at - 1]):
            raise tiers[at]["max"].error(
                "must be given, and above the one before, as a tier follows."
            )
    return [*tops, None]


def _unit(tier: Field) -> tuple[bool, bool]:
    """Whether an energy tier's `max` is for each kW of peak, and whether for each day."""
    found = re.fullmatch(
        r"kwh(/k(?:w|va))?( daily)?", str(tier["unit"].value or "kWh").strip().lower()
    )
    if found is None:
        raise tier["unit"].error("must be kWh or kWh/kW, or one of them daily.")
    return bool(found[1]), bool(found[2])
