"""Many demand charges on the search's one row for the meter: a ceiling for each of its cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from peakpack.methods.general.working_plan import WorkingPlan
from peakpack.model.arrays import Floats, Ints, merged
from peakpack.model.charges import Charge
from peakpack.model.steps import Steps
from peakpack.verify.billing import Statement
from peakpack.verify.measure import money_per_unit

_WORK, _WORK_PER_CELL = 1.5e-4, 2e-7
_OWN_BAND, _BAND_BELOW = 0.45, 0.85
"""Of the draws of a band, these shares take the plan's own, or that and the one below it."""


@dataclass(frozen=True, eq=False)
class _Demand:
    cells: Ints
    """The billing intervals that count for it, in order."""
    part: Ints
    """The period of each, or its day where the highest days are averaged."""
    edges: Ints
    """Of the parts, in slots."""
    charges: range


class ChargeCeilings:
    """Each demand's multipliers. Levels are metered, and rates are on the scale of prices."""

    def __init__(self, working: WorkingPlan) -> None:
        self._working, instance = working, working.instance
        tariff, meter = instance.site.tariff, instance.site.meter
        assert tariff is not None
        self._tariff, self._interval = tariff, meter.interval
        self._worth = 1 / (meter.interval * money_per_unit(instance))
        self._demands: list[_Demand] = []
        firsts, count = meter.edges(instance.horizon)[:-1], 0
        for demand in tariff.demands:
            own, count = range(count, count + len(demand.periods)), count + len(demand.periods)
            edges = merged(*(tariff.charges[at].parts for at in own))
            counted = demand.meter.counted or Steps.constant(1, instance.horizon)
            cells = np.flatnonzero(counted.at(firsts))
            part = np.searchsorted(edges, firsts[cells], "right") - 1
            self._demands.append(_Demand(cells, part, edges, own))
        self.work = sum(_WORK + _WORK_PER_CELL * len(each.cells) for each in self._demands)
        """Of one call to `learn`."""
        self._bands = np.zeros((len(tariff.charges), 3))
        """For each charge: up to where its level is free, where it is stopped, and its rate."""
        self._ends = [Statement(instance, load).charged for load in instance.load_range]
        self.choose_bands(instance.load_range.least, None)
        self._multipliers = [self._evenly(each) for each in self._demands]

    @property
    def rate(self) -> float:
        """Of all demands together, in a typical period."""
        rates = (self._bands[each.charges, 2] for each in self._demands)
        return float(sum(own[own > 0].mean() for own in rates if own.any()))

    def choose_bands(self, load: Steps, rng: np.random.Generator | None) -> None:
        """Within one band a price is linear. Each round tries that of `load`, or one next to it."""
        charged = Statement(self._working.instance, load).charged
        for at, (now, least, most) in enumerate(zip(charged, *self._ends, strict=True)):
            pieces = now.charge.rates.pieces(least.level, max(most.level, least.level))
            band = sum(end < now.level for _, end, _, _ in pieces)
            draw = 0.0 if rng is None or len(pieces) == 1 else rng.random()
            band += 0 if draw < _OWN_BAND else -1 if draw < _BAND_BELOW else 1
            start, end, _, rate = pieces[min(max(band, 0), len(pieces) - 1)]
            top = float(end) if band < len(pieces) - 1 and rng is not None else np.inf
            free = float(start if rate else end)
            self._bands[at] = free * self._interval, top * self._interval, rate * self._worth

    def hold(self, load: Steps) -> None:
        """Set the ceilings to the highest at which this load costs no more."""
        charged, levels = Statement(self._working.instance, load).charged, []
        for demand, each in zip(self._tariff.demands, self._demands, strict=True):
            peaks = demand.meter.peaks(load, each.edges)
            for at, first in zip(each.charges, self._firsts(each), strict=False):
                if charged[at].charge.rates.is_free and not demand.ratchet:
                    count = len(charged[at].charge.part_floors)
                    peaks[first : first + count] = [self._ends[1][at].peak] * count
                elif charged[at].charge.mean_of == 1 == len(charged[at].charge.part_floors):
                    peaks[first] = charged[at].peak if demand.ratchet else charged[at].level
            levels.append(np.array(peaks, float) * self._interval)
        self._set(levels)

    def weights(self) -> tuple[Floats, ...]:
        """The multipliers as a bound's weights: for each demand, one for each of its intervals."""
        instance, found = self._working.instance, []
        firsts = instance.site.meter.edges(instance.horizon)[:-1]
        for demand, each, own in zip(
            self._tariff.demands, self._demands, self._multipliers, strict=True
        ):
            bucket = demand.meter.intervals(instance.horizon)
            total = np.bincount(bucket[firsts[each.cells]], own, bucket[-1] + 1)
            found.append(total * self._interval / demand.meter.interval)
        return tuple(found)

    def follow(self, weights: tuple[Floats, ...]) -> None:
        """Take a bound's weights as multipliers."""
        instance = self._working.instance
        firsts = instance.site.meter.edges(instance.horizon)[:-1]
        for at, (demand, own) in enumerate(zip(self._tariff.demands, weights, strict=False)):
            cells = demand.meter.intervals(instance.horizon)[firsts[self._demands[at].cells]]
            self._multipliers[at] = own[cells].clip(0) * demand.meter.interval / self._interval

    def learn(self, stiffness: float, pace: float) -> tuple[Floats, Floats]:
        """Move the levels and multipliers. Returns each cell's multiplier, and its shift."""
        metered, levels = self._working.metered, []
        total, pressure = np.zeros_like(metered), np.full_like(metered, -np.inf)
        for each, multipliers in zip(self._demands, self._multipliers, strict=True):
            load = metered[each.cells]
            levels.append(self._levels(each, load + multipliers / stiffness, stiffness))
            over = load - levels[-1][each.part]
            multipliers += pace * (np.maximum(multipliers + stiffness * over, 0) - multipliers)
            total[each.cells] += multipliers
            own, other = over + multipliers / stiffness, pressure[each.cells]
            # Where two charges press, their prices add up; else the nearer one comes first.
            pressure[each.cells] = np.maximum(own, other) + np.minimum(own, other).clip(0)
        self._set(levels)
        return total, np.where(pressure > -np.inf, pressure - metered + self._working.ceilings, 0)

    def _evenly(self, demand: _Demand) -> Floats:
        """Multipliers that total each period's rate, as `learn` then keeps them."""
        charge = np.searchsorted(self._firsts(demand), demand.part, "right") - 1
        return self._bands[demand.charges, 2][charge] / np.bincount(charge)[charge]

    def _firsts(self, demand: _Demand) -> list[int]:
        starts = [self._tariff.charges[at].parts[0] for at in demand.charges]
        return [*np.searchsorted(demand.edges, starts).tolist(), len(demand.edges) - 1]

    def _levels(self, demand: _Demand, shifted: Floats, stiffness: float) -> Floats:
        """For each part, the level above which the multipliers would total its rate."""
        firsts, charges = self._firsts(demand), self._tariff.charges
        own = [charges[at] for at in demand.charges]
        free, top, rate = self._bands[demand.charges].T.copy()
        if any(charge.looks_back for charge in own):
            peaks = np.zeros(firsts[-1])
            np.maximum.at(peaks, demand.part, shifted)
            _ratchet(own, demand.charges[0], np.maximum.reduceat(peaks, firsts[:-1]), free, rate)
        counts = np.diff(firsts)
        depth = np.repeat(rate / [charge.mean_of for charge in own], counts) / stiffness
        order = np.lexsort((-shifted, demand.part))
        sums, begin = (
            np.append(0, np.cumsum(shifted[order])),
            np.searchsorted(demand.part, demand.part),
        )
        rank = np.arange(1, len(order) + 1) - begin
        levels = np.zeros(firsts[-1])
        np.maximum.at(levels, demand.part, (sums[1:] - sums[begin] - depth[demand.part]) / rank)
        for at in np.flatnonzero(counts > 1):
            days = levels[firsts[at] : firsts[at + 1]]
            highest = np.sort(days)[-own[at].mean_of :]
            days[:] = (
                days.clip(highest[0]) + np.clip(highest.mean(), free[at], None) - highest.mean()
            )
            days -= max(highest.mean() - top[at], 0)
        single = np.repeat(counts == 1, counts)
        return np.where(
            single, levels.clip(np.repeat(free, counts), np.repeat(top, counts)), levels
        )

    def _set(self, levels: list[Floats]) -> None:
        ceilings = np.full_like(self._working.ceilings, self._working.highest)
        for each, own in zip(self._demands, levels, strict=True):
            ceilings[each.cells] = np.minimum(ceilings[each.cells], own[each.part])
        self._working.set_ceilings(np.floor(ceilings + 1e-6))


def _ratchet(charges: list[Charge], first: int, peaks: Floats, free: Floats, rate: Floats) -> None:
    """A month that an earlier peak holds up is free so far, and that peak pays for it."""
    for at, charge in enumerate(charges):
        source = max(
            (back - first for back in charge.looks_back), key=peaks.__getitem__, default=at
        )
        held = float(charge.share) * peaks[source] * (source != at)
        free[at] = max(free[at], held)
        if held > peaks[at]:
            rate[source] += float(charge.share) * rate[at]
