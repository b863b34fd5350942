"""What the jobs share: the base load, the limits, the meter and the tariff."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from peakpack.model.charges import Charge, Demand
from peakpack.model.meter import Meter
from peakpack.model.periods import Periods
from peakpack.model.steps import Steps

PRICE_SCALE = 10**9
"""Prices are whole billionths of the currency for each kWh (or unit of a slot table's energy)."""


@dataclass(frozen=True, eq=False)
class Circuit:
    """A feeder. Its cap holds the jobs on it and on the circuits below it, not the base load."""

    path: str
    parent: int
    """The nearest declared circuit above it, always earlier in the site's list; or -1."""
    cap: Steps


@dataclass(frozen=True)
class Fee:
    """An amount of currency for the slots `start <= t < end`."""

    start: int
    end: int
    amount: Fraction


@dataclass(frozen=True)
class EnergyTier:
    up_to: Fraction | None
    """The period's import, in planning units times slots. The last tier has no end."""
    per_peak: bool
    """Whether `up_to` is for each planning unit of the period's peak."""
    surcharge: int
    """On the scale of prices, and never negative."""


@dataclass(frozen=True, eq=False)
class EnergyTiers:
    """What a month's energy costs above the tariff's `prices`, which are its cheapest tiers'."""

    start: int
    end: int
    uses: Steps
    """Each slot's time of use, counted from `start`: an index into `ladders`."""
    ladders: tuple[tuple[EnergyTier, ...], ...]
    meter: Meter


@dataclass(frozen=True, eq=False)
class Tariff:
    prices: Steps
    export_prices: Steps
    demand_charge: Fraction = Fraction(0)
    """Currency for each of the user's power units."""
    peak_so_far: int = 0
    """In planning units."""
    currency: str = ""
    """As a price file's header named it, for display."""
    demands: tuple[Demand, ...] = ()
    fixed: tuple[Fee, ...] = ()
    minimums: tuple[Fee, ...] = ()
    """The least that the energy and the items of some slots cost together."""
    tiers: tuple[EnergyTiers, ...] = ()
    periods: Periods | None = None
    """The rows of the bill, if it has a billing period."""
    lead: tuple[Demand, ...] = ()
    """The `demands` on the slots from the previous plan's beginning up to this one's."""

    @cached_property
    def charges(self) -> tuple[Charge, ...]:
        """Every demand charge in every period. They add up."""
        charges: list[Charge] = []
        for demand in self.demands:
            charges += demand.charges(len(charges))
        return tuple(charges)


@dataclass(frozen=True, eq=False)
class Site:
    base: Steps
    cap: Steps | None = None
    """The most net import in each slot, base load included."""
    circuits: tuple[Circuit, ...] = ()
    meter: Meter = field(default_factory=Meter)
    tariff: Tariff | None = None
    """None unless prices, export prices or a demand charge were given."""

    @property
    def paid_peak(self) -> int:
        """The metered peak that is billed in any case."""
        return self.tariff.peak_so_far * self.meter.interval if self.tariff else 0

    def between(self, start: int, end: int) -> Site:
        """The site in these slots, counted from `start`."""
        site = self.mapped(lambda steps: steps.between(start, end))
        phase = (start + self.meter.phase) % self.meter.interval
        return replace(site, meter=replace(site.meter, phase=phase))

    def mapped(self, change: Callable[[Steps], Steps]) -> Site:
        """With the same change to every series."""
        meter, tariff = self.meter, self.tariff
        if tariff is not None:
            prices, export_prices = change(tariff.prices), change(tariff.export_prices)
            tariff = replace(tariff, prices=prices, export_prices=export_prices)
        return replace(
            self,
            base=change(self.base),
            cap=self.cap and change(self.cap),
            circuits=tuple(replace(each, cap=change(each.cap)) for each in self.circuits),
            meter=replace(meter, counted=meter.counted and change(meter.counted)),
            tariff=tariff,
        )
