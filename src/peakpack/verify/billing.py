"""What a load costs under a tariff, exactly. Every bill in peakpack comes from here."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from peakpack.model.arrays import Ints, exact_dot, ints, merged
from peakpack.model.charges import ZERO, Charge
from peakpack.model.instance import Instance
from peakpack.model.meter import Meter
from peakpack.model.result import Cost, CostWithFees
from peakpack.model.site import EnergyTiers
from peakpack.model.steps import Steps
from peakpack.verify.measure import demand_price, metered_loads, metered_peak, money_per_unit


@dataclass(frozen=True)
class Bill:
    energy: Fraction = ZERO
    demand: Fraction = ZERO
    fixed: Fraction = ZERO
    """Fixed charges, and what a minimum charge adds."""

    @property
    def total(self) -> Fraction:
        return self.energy + self.demand + self.fixed

    def shown(self) -> Cost:
        parts = float(self.energy), float(self.demand), float(self.total)
        return CostWithFees(*parts, float(self.fixed)) if self.fixed else Cost(*parts)


@dataclass(frozen=True)
class Charged:
    """A demand charge as it falls due."""

    charge: Charge
    peak: Fraction
    level: Fraction
    """What is paid for: the peak, unless a floor or a ratchet is higher."""
    cost: Fraction


def bill(instance: Instance, load: Steps) -> Bill:
    """What `load` costs; nothing if the site has no tariff."""
    if instance.site.tariff is None:
        return Bill()
    return Statement(instance, load).between(0, instance.horizon)


def peaks_within(meter: Meter, load: Steps, edges: Ints) -> list[Fraction]:
    """Between each two edges, the highest mean over a billing interval that counts; at least 0."""
    start, sums = metered_loads(meter, load, edges)
    part = np.searchsorted(edges, start, side="right") - 1
    inside = (part >= 0) & (part < len(edges) - 1)
    peaks = np.zeros(len(edges) - 1, np.int64)
    np.maximum.at(peaks, part[inside], sums[inside])
    return [Fraction(peak, meter.interval) for peak in peaks.tolist()]


class Statement:
    """A load's bill, item by item. An item falls due in the last slot of its period."""

    def __init__(self, instance: Instance, load: Steps) -> None:
        assert instance.site.tariff is not None
        self._instance, self._tariff, self._load = instance, instance.site.tariff, load

    @cached_property
    def charged(self) -> list[Charged]:
        """In the order of the tariff's charges."""
        peaks: list[Fraction] = []
        for meter, group in groupby(self._tariff.charges, lambda charge: charge.meter):
            charges = list(group)
            edges = merged(*(charge.parts for charge in charges))
            parts = peaks_within(meter, self._load, edges)
            for charge in charges:
                cuts = np.searchsorted(edges, charge.parts).tolist()
                peaks.append(charge.peak([max(parts[a:b]) for a, b in pairwise(cuts)]))
        found = []
        for charge, peak in zip(self._tariff.charges, peaks, strict=True):
            held = charge.share * max((peaks[at] for at in charge.looks_back), default=ZERO)
            level = max(peak, charge.floor, held)
            found.append(Charged(charge, peak, level, charge.rates.price(level)))
        return found

    def between(self, start: int, end: int) -> Bill:
        """The energy of these slots, and the items that fall due in them."""
        return self._before_minimums(start, end, self._top_ups)

    @cached_property
    def _top_ups(self) -> list[tuple[int, Fraction]]:
        """What each minimum charge adds. A year's counts what its months' have added."""
        added: list[tuple[int, Fraction]] = []
        for least in sorted(self._tariff.minimums, key=lambda fee: fee.end - fee.start):
            paid = self._before_minimums(least.start, least.end, added).total
            added.append((least.end, max(least.amount - paid, ZERO)))
        return added

    def _before_minimums(self, start: int, end: int, added: list[tuple[int, Fraction]]) -> Bill:
        tariff, instance, load = self._tariff, self._instance, self._load.between(start, end)
        energy = Fraction(
            Steps(load.edges, np.maximum(load.values, 0)).dot(tariff.prices.between(start, end))
            + Steps(load.edges, np.minimum(load.values, 0)).dot(
                tariff.export_prices.between(start, end)
            )
        )
        energy += sum(self._surcharge(tiers) for tiers in tariff.tiers if start < tiers.end <= end)
        demand = sum((c.cost for c in self.charged if start < c.charge.parts[-1] <= end), ZERO)
        if tariff.demand_charge and end == instance.horizon:
            meter = instance.site.meter
            billed = max(metered_peak(meter, self._load), tariff.peak_so_far * meter.interval)
            demand += billed * demand_price(instance) * money_per_unit(instance)
        fees = [*((fee.end, fee.amount) for fee in tariff.fixed), *added]
        fixed = sum((amount for due, amount in fees if start < due <= end), ZERO)
        return Bill(energy * money_per_unit(instance), demand, fixed)

    def _surcharge(self, tiers: EnergyTiers) -> Fraction:
        """The month's import fills the tiers, and each time of use pays for its share of each."""
        load = self._load.between(tiers.start, tiers.end)
        edges, power, use = load.aligned(tiers.uses)
        power, lengths = np.maximum(power, 0), np.diff(edges)
        drawn = [
            exact_dot(power[use == at], lengths[use == at]) for at in range(len(tiers.ladders))
        ]
        if not (total := sum(drawn)):
            return ZERO
        peak = peaks_within(tiers.meter, self._load, ints([tiers.start, tiers.end]))[0]
        extra = ZERO
        for energy, ladder in zip(drawn, tiers.ladders, strict=True):
            below = ZERO
            for tier in ladder:
                top = total if tier.up_to is None else tier.up_to * (peak if tier.per_peak else 1)
                top = max(min(Fraction(top), Fraction(total)), below)
                extra, below = extra + (top - below) * tier.surcharge * energy / total, top
        return extra
