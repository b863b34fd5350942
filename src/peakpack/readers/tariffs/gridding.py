"""A tariff's terms as prices and charges on a plan's grid, in one currency."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Floats
from peakpack.model.charges import Band, Demand, Rates
from peakpack.model.grid import Grid
from peakpack.model.limits import UNLIMITED
from peakpack.model.meter import Meter
from peakpack.model.periods import Period, Periods, days_in, month_number
from peakpack.model.site import EnergyTiers, Fee, Tariff
from peakpack.model.steps import Steps
from peakpack.readers.cells.money import Money, common_money
from peakpack.readers.cells.rounding import up
from peakpack.readers.cells.times import Order
from peakpack.readers.cells.wording import Unreadable, listed, quoted
from peakpack.readers.grid.resample import Resampled
from peakpack.readers.grid.timeline import Timeline
from peakpack.readers.options.settings import Options, flag, option_error, read_amount
from peakpack.readers.tariffs.energy import EnergyPrices
from peakpack.readers.tariffs.hours import NEEDS_DATES, meter_of, spans
from peakpack.readers.tariffs.terms import PERIODS, DemandTerms, Terms, TimeOfUse, When, as_text

PARTLY_BILLED = "Only part of"
_OVERLAP = "where energy prices overlap, the one with fewer hours holds."
_UNUSED_PERIOD = ["--billing-period changes nothing without a price."]
_UNUSED_PEAK = ["--peak-so-far changes nothing without --demand-charge."]


class TariffGrid:
    """Lays terms out. `warnings` gathers what is assumed on the way."""

    def __init__(
        self,
        terms: Terms | None,
        options: Options,
        timeline: Timeline,
        grid: Grid,
        order: Order | None,
    ) -> None:
        self._terms, self._options, self._order = terms or Terms(), options, order
        self._is_priced = terms is not None
        self._timeline, self._grid, self._horizon = timeline, grid, timeline.horizon
        self._worth = Fraction(1)
        self.warnings = list(self._terms.warnings)
        self.meter = self._site_meter()

    def _site_meter(self) -> Meter:
        """That of the result's `peak`: the first charge's interval, in the hours of any."""
        demands = self._terms.demands
        hours = [demand.when for demand in demands] or [as_text(self._options.get("demand_hours"))]
        rows = np.concatenate([self._spans(when) for when in hours])
        return meter_of(rows, self._interval(demands[0] if demands else None), self._timeline)

    def tariff(self, series: Sequence[Resampled]) -> Tariff | None:
        if "peak_so_far" in self._options and not any(d.so_far for d in self._terms.demands):
            self.warnings += _UNUSED_PEAK * bool(
                read_amount(
                    "peak_so_far", self._options["peak_so_far"], "power", self._timeline.clock
                )
            )
        if not self._is_priced:
            self.warnings += _UNUSED_PERIOD * ("billing_period" in self._options)
            return None
        terms, prices = (
            self._terms,
            {s.series.option: s for s in series if s.series.role == "price"},
        )
        money = self._money(prices)
        self._worth = Fraction(str(terms.money.worth(money)))
        imported, exported = (
            prices[name].prices(prices[name].series.money.worth(money)) if name in prices else None
            for name in ("prices", "export_prices")
        )
        imported, tiers = self._energy(terms.energy, imported)
        demands = tuple(map(self._demand, terms.demands))
        tariff = Tariff(
            imported,
            self._energy(terms.export, exported)[0],
            currency=money.name,
            demands=demands,
            fixed=tuple(fee for amount, per in terms.fixed for fee in self._fixed(amount, per)),
            minimums=tuple(
                fee for amount, per in terms.minimums for fee in self._fees(amount, per)
            ),
            tiers=tiers,
            periods=self._rows(),
            lead=self._before(),
        )
        self.warnings += self._doubts(tariff)
        return tariff

    def _money(self, prices: dict[str, Resampled]) -> Money:
        terms = self._terms
        moneys = {flag(name): one.series.money for name, one in prices.items() if one.values.any()}
        if terms.name:
            # A tariff's currency is also that of the series that it names.
            moneys = {k: m for k, m in moneys.items() if m.name or m.is_cents is not None}
            moneys[terms.name] = terms.money
        elif any(band.rate for demand in terms.demands for band in demand.bands[0]):
            moneys["--demand-charge"] = terms.money
        moneys = moneys or {flag(name): one.series.money for name, one in prices.items()}
        if (
            money := common_money(reversed(moneys.values()) if terms.name else moneys.values())
        ) is None:
            named = (f"{name} is in {quoted(m.name)}" for name, m in moneys.items() if m.name)
            cause = f"{' and '.join(named)}, and no rate of exchange is known."
            raise InputError(f"{cause} Give all in one currency.")
        if any(each.is_cents for each in moneys.values()):
            self.warnings += [
                f"{name} names no currency, so it is taken to be in {quoted(money.name)}. "
                "If it is not, write its currency beside it."
                for name, each in moneys.items()
                if each.is_cents is None
            ]
        return money

    def _error(self, what: object, fault: object) -> InputError:
        if not self._terms.name or (
            not self._terms.demands and what == as_text(self._options.get("demand_hours"))
        ):
            return option_error("demand_hours", what, fault)
        subject = f"when {quoted(what)}" if isinstance(what, str) else "the tariff"
        return InputError(f"{subject} {fault}", self._terms.name)

    def _spans(self, when: When) -> Floats:
        try:
            return spans(when, self._timeline, self._order)
        except Unreadable as fault:
            raise self._error(when, fault) from None

    def _periods(self, period: Period | None, meter: Meter | None = None) -> Periods:
        if period == "day" and not self._timeline.clock:
            raise InputError(
                "a slot table has no days to bill. Give the jobs units or clock times."
            )
        return Periods.of(period, self._grid, self._horizon, meter or self.meter)

    def _interval(self, terms: DemandTerms | None) -> int:
        step = self._timeline.step
        if terms is None or terms.interval is None:
            return self._timeline.billing
        if terms.interval < step:
            self.warnings.append(
                f"The tariff's peaks are means over {terms.interval / 60:g} min, but a step is "
                f"{step / 60:g} min long, so real peaks may be higher. Use a shorter --step."
            )
        return max(round(terms.interval) // step, 1)

    def _level(self, kilowatts: float) -> Fraction:
        return Fraction(min(int(up(kilowatts * self._grid.scale)), UNLIMITED))

    def _demand(self, terms: DemandTerms) -> Demand:
        if not self._timeline.dated and (
            terms.ratchet or any(terms.so_far) or terms.priced_per == "day"
        ):
            raise self._error(None, NEEDS_DATES)
        meter = meter_of(self._spans(terms.when), self._interval(terms), self._timeline)
        periods = self._periods(terms.period, meter)
        so_far = {key: self._level(peak) for key, peak in terms.so_far.items() if key}
        if "" in terms.so_far:
            first = periods.labels[0]
            so_far[first] = max(self._level(terms.so_far[""]), so_far.get(first, Fraction(0)))
        has_days = terms.mean_of > 1 or (terms.period and self._timeline.dated)
        return Demand(
            terms.name,
            meter,
            periods,
            tuple(self._rates(terms, label) for label in periods.labels),
            terms.period,
            self._periods("day", meter) if has_days else None,
            terms.mean_of,
            self._level(terms.at_least),
            terms.ratchet,
            so_far,
        )

    def _rates(self, terms: DemandTerms, label: str) -> Rates:
        month = month_number(label) if len(label) >= 7 and self._timeline.dated else None
        worth, scale = self._worth, self._grid.scale
        if month is not None and not self._applies(terms, label):
            return Rates()
        if terms.priced_per:
            worth *= days_in(label) if terms.priced_per == "day" else Fraction(1, 12)
        bands = terms.bands[(month or 0) % 12]
        return Rates(
            tuple(
                Band(b.up_to and b.up_to * scale, b.rate * worth / scale, b.fee * worth)
                for b in bands
            )
        )

    def _applies(self, terms: DemandTerms, label: str) -> bool:
        """Whether a charge has any hours in a day or month. If not, even its least is not due."""
        if terms.when is None or not (terms.at_least or terms.ratchet or terms.bands[0][0].fee):
            return True
        begins = np.datetime64(label).astype("M8[s]").tolist()
        origin = self._timeline.origin + round(self._grid.slots_until(begins) * self._timeline.step)
        days = 1 if len(label) > 7 else days_in(label)
        whole = replace(self._timeline, origin=origin, step=3600, horizon=24 * days - 1)
        return len(spans(terms.when, whole, self._order)) > 0

    def _energy(
        self, uses: Sequence[TimeOfUse], otherwise: Steps | None
    ) -> tuple[Steps, tuple[EnergyTiers, ...]]:
        if not uses:
            return otherwise or Steps.constant(0, self._horizon), ()
        hours = [self._spans(use.when) for use in uses]
        try:
            energy = EnergyPrices(uses, hours, self._worth, self._grid, self._horizon)
            prices = energy.prices(otherwise)
        except Unreadable as fault:
            raise self._error(None, fault) from None
        self.warnings += [f"{self._terms.name}: {_OVERLAP}"] * energy.overlap
        return prices, tuple(energy.tiers(self._periods("month"), self.meter))

    def _fees(self, amount: Fraction, per: Period) -> Iterator[Fee]:
        periods = self._periods(per)
        return (Fee(*periods.span(at), amount * self._worth) for at in range(len(periods)))

    def _fixed(self, amount: Fraction, per: Period) -> Iterator[Fee]:
        return self._fees(amount / 12, "month") if per == "year" else self._fees(amount, per)

    def _rows(self) -> Periods | None:
        """Months, unless the demand charges all have other periods."""
        charged = [demand.period for demand in self._terms.demands] or [self._terms.period]
        period = next((each for each in ("month", *PERIODS) if each in charged), None)
        return self._periods(period or "month") if period or self._terms.name else None

    def _before(self) -> tuple[Demand, ...]:
        timeline, demands, lead = self._timeline, self._terms.demands, self._timeline.lead
        if not lead or not timeline.dated or not any(demand.period for demand in demands):
            return ()
        origin, phase = (
            timeline.origin - lead * timeline.step,
            (timeline.phase - lead) % timeline.billing,
        )
        earlier = replace(timeline, origin=origin, horizon=lead, phase=phase)
        laid = TariffGrid(
            self._terms, self._options, earlier, replace(self._grid, origin=origin), self._order
        )
        return tuple(map(laid._demand, demands))

    def _doubts(self, tariff: Tariff) -> Iterator[str]:
        months, demands = self._periods("month"), self._terms.demands
        if (
            demands
            and demands[0].period is None
            and demands[0].bands[0][0].rate
            and len(months) > 1
        ):
            yield (
                f"The plan touches {len(months)} months, but the demand charge is paid only once. "
                "If each month pays on its own peak, add --billing-period month."
            )
        if tariff.periods is None or self._timeline.is_replan or not self._timeline.dated:
            return
        is_due = (
            tariff.fixed or tariff.minimums or tariff.tiers or (demands and len(tariff.periods) > 1)
        )
        labels, length = tariff.periods.labels, self._horizon
        ends = {labels[0]: np.datetime64(labels[0]), labels[-1]: np.datetime64(labels[-1])}
        cut = [
            label
            for label, begins in ends.items()
            if self._grid.slots_until(begins.astype("M8[s]").tolist()) < 0
            or self._grid.slots_until((begins + 1).astype("M8[s]").tolist()) > length
        ]
        if cut and is_due:
            yield (
                f"{PARTLY_BILLED} {listed(cut)} is covered, and is billed as if nothing were "
                "drawn in the rest. --start and --end choose the span."
            )
