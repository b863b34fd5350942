"""What the jobs share: the base load, the limits, the meter and the tariff."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction

from peakpack.model.meter import Meter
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
