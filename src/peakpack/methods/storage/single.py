"""One store around a load that stays as it is, under given peaks."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy

import numpy as np

from peakpack.bounds.prices import Prices
from peakpack.bounds.worths import tank_of
from peakpack.kernels.storage.cheapest import Costs, Tank, run_cheapest, slot_prices
from peakpack.kernels.storage.rounding import whole_powers
from peakpack.methods.storage.setting import Setting
from peakpack.model.arrays import Floats
from peakpack.model.schedule import Schedule

_NOISE = 1e-3
"""Of a planning unit."""
_NOWHERE = 1e18
_WORK_PER_SLOT, _WORK_PER_PASS = 1.5e-7, 2e-4


class StoreProblem:
    """The kinks of a slot's cost are those of the energy, then of the peaks, then of the limits."""

    def __init__(
        self, setting: Setting, job: int, others: Floats, own: Floats | None = None
    ) -> None:
        """`others` is what each group draws without this store.

        With its `own` present powers, a billing interval of several slots keeps its shape.
        """
        jobs = setting.instance.jobs
        self.setting, self.job, self.store = setting, job, jobs.stores[job]
        self.window = window = slice(int(jobs.earliest[job]), int(jobs.deadline[job]))
        self.tank = tank = tank_of(jobs, job, self.store.wear + setting.tie_wear)
        self.work = _WORK_PER_PASS + _WORK_PER_SLOT * len(tank.charge)
        load = setting.base + others.sum(axis=0)
        self._load, self._true = load[window], setting.curve.within(window)
        self._curve = self._true.convex(self._load - tank.discharge, self._load + tank.charge)
        own = np.zeros_like(load) if own is None else own
        self._means = [
            np.where(ceiling.counts, ceiling.means(load + own) - own, -_NOWHERE)[window]
            for ceiling in setting.ceilings
        ]
        self.peak_kinks = slice(len(self._curve.at), len(self._curve.at) + len(self._means))
        factors = setting.factors[:, setting.instance.limits.groups[0][job]]
        self._limits = {
            index: (
                factor,
                (setting.rooms[index][window] - setting.factors[index] @ others[:, window])
                / factor,
            )
            for index, factor in enumerate(factors.tolist())
            if factor
        }
        """Each with the store's coefficient, and the power at which it is reached."""

    def costs(self, levels: Floats) -> Costs:
        setting, curve = self.setting, self._curve
        peaks = [
            levels[ceiling.level[self.window]] - means
            for ceiling, means in zip(setting.ceilings, self._means, strict=True)
        ]
        at = np.vstack([curve.at - self._load, *peaks, *(at for _, at in self._limits.values())])
        rise = np.full(at.shape, setting.overload_price)
        rise[: len(curve.rise)], rise[self.peak_kinks] = curve.rise, setting.excess_price
        from_below = sum(factor < 0 for factor, _ in self._limits.values())
        return Costs(curve.slope - from_below * setting.overload_price, at, rise)

    def prices(self, paid: Floats, ties: Floats | None) -> Prices:
        """From how much of each kink's rise is paid."""
        setting, instance = self.setting, self.setting.instance

        def everywhere(values: Floats, outside: Floats | float = 0.0) -> Floats:
            whole = np.zeros(instance.horizon) + outside
            whole[self.window] = values
            return whole

        charges = tuple(
            np.bincount(ceiling.interval, everywhere(own)) / ceiling.meter.interval
            for ceiling, own in zip(setting.ceilings, paid[self.peak_kinks], strict=True)
        )
        tolls = {
            index: everywhere((own - setting.overload_price * (factor < 0)) / factor)
            for (index, (factor, _)), own in zip(
                self._limits.items(), paid[self.peak_kinks.stop :], strict=True
            )
        }
        idle = setting.curve.slope + (setting.curve.rise * (setting.base >= setting.curve.at)).sum(
            0
        )
        slopes = everywhere(self._curve.slope + paid[: self.peak_kinks.start].sum(axis=0), idle)
        if instance.site.has_one_rate and charges:
            return Prices(charges[0], tolls, slopes)
        unweighted = np.zeros(len(instance.site.meter.counts(instance.horizon)))
        return Prices(unweighted, tolls, slopes, charges, ties)

    def duals(self, levels: Floats, worth: Floats) -> tuple[Floats, Floats]:
        return slot_prices(self.costs(levels), self.tank, worth)

    def committed(self, levels: Floats) -> Iterator[StoreProblem]:
        """Problems that allow only real runs, and that are close to this one's cheapest.

        Each slot is held to charging or to discharging where it would do both, and to import or to
        export where that matters.
        """
        power, change, _ = run_cheapest(self.costs(levels), self.tank)
        for tank in self._recovering(change):
            problem = copy(self)
            if tank is not self.tank:
                power, change, _ = run_cheapest(self.costs(levels), tank)
            problem.tank = _one_way(tank, power, change)
            problem._curve = self._true.touching(self._load + power)
            yield problem

    def differs_from(self, relaxed: StoreProblem) -> bool:
        """Whether the commitment is more than which way a slot goes, so other peaks may suit it."""
        is_outside = not self.store.least <= self.store.stock <= self.store.most
        return is_outside or not np.allclose(self._curve.slope, relaxed._curve.slope)

    def _recovering(self, change: Floats) -> Iterator[Tank]:
        """A stock outside its limits only moves towards them, until some slot has it inside."""
        store, tank, slots = self.store, self.tank, np.arange(len(change))
        if store.least <= store.stock <= store.most:
            yield tank
            return
        is_low, stock = store.stock < store.least, tank.stock + np.cumsum(change)
        way = float(store.least - store.stock if is_low else store.stock - store.most)
        speed = tank.charge[0] * tank.efficiency if is_low else tank.discharge[0] / tank.efficiency
        soonest = int(np.ceil(way / speed)) - 1 if speed else len(slots)
        inside = stock >= store.least if is_low else stock <= store.most
        astray = change < -_NOISE if is_low else change > _NOISE
        firsts = (int(np.append(flags, True).argmax()) for flags in (inside, astray[1:]))
        for first in sorted({*(max(slot, soonest) for slot in firsts), len(slots)}):
            yield tank._replace(
                charge=tank.charge * (is_low | (slots > first)),
                discharge=tank.discharge * ((not is_low) | (slots > first)),
                least=np.where(slots >= first, tank.least.clip(store.least), tank.least),
                most=np.where(slots >= first, store.most, tank.most),
            )

    def whole_run(self, levels: Floats) -> tuple[Floats, float]:
        """A committed problem's cheapest run in whole powers, and roughly what it costs."""
        costs = self.costs(np.ceil(levels - _NOISE))
        # Where it is free, stay under the peak that is certain: a replan may not need a higher one.
        certain = (
            self.costs(self.setting.floors.clip(0)).at[self.peak_kinks].min(0, initial=_NOWHERE)
        )
        nudge = np.full_like(certain, self.setting.tie_wear / 2)
        calm = Costs(costs.slope, np.vstack([costs.at, certain]), np.vstack([costs.rise, nudge]))
        power, change, _ = run_cheapest(calm, self.tank)
        peaks = costs.at[self.peak_kinks].min(axis=0, initial=_NOWHERE)
        whole = self.rounded(change, np.maximum(np.floor(peaks + _NOISE), np.ceil(power - _NOISE)))
        cost = costs.slope @ whole + (costs.rise * (whole - costs.at).clip(0)).sum()
        return whole, float(cost - self.tank.wear * whole.clip(max=0).sum())

    def rounded(self, change: Floats, wanted: Floats | float = np.inf) -> Floats:
        """Whole powers for about this `change`: within the limits, and if possible `wanted`."""
        tank, (kept, of) = self.tank, self.store.efficiency.as_integer_ratio()
        least, most = -tank.discharge, tank.charge
        for factor, at in self._limits.values():
            if factor > 0:
                most = np.minimum(most, np.floor(at + _NOISE))
            else:
                least = np.maximum(least, np.ceil(at - _NOISE))
        most, least = most.clip(-tank.discharge), np.minimum(least, tank.charge)
        return whole_powers(tank, change, least, np.minimum(wanted, most), most, kept, of).astype(
            np.float64
        )

    def schedule(self, powers: Floats) -> Schedule:
        on = np.flatnonzero(powers)
        start = on + self.window.start
        return Schedule(
            np.full(len(on), self.job), start, start + 1, powers[on].astype(np.int64)
        ).joined()


def _one_way(tank: Tank, power: Floats, change: Floats) -> Tank:
    """Slots that were split take turns, so that as many of them charge as the splits add up to."""
    if tank.efficiency == 1:
        return tank
    given = (tank.efficiency * power - change) / (1 / tank.efficiency - tank.efficiency)
    taken = power + given
    split = np.flatnonzero((given > _NOISE) & (taken > _NOISE))
    charge, discharge, ahead = tank.charge.copy(), tank.discharge.copy(), 0.0
    rooms = (tank.most - tank.stock - np.cumsum(change))[split]
    for slot, room, is_next in zip(split, rooms, np.diff(split, prepend=-2) == 1, strict=True):
        # `ahead` is how much more the turns have stored than the splits.
        ahead = ahead * is_next - change[slot]
        up, down = ahead + charge[slot] * tank.efficiency, ahead - discharge[slot] / tank.efficiency
        reserve = tank.most[slot] - tank.least[slot] - room
        if (max(up - room, 0), up) < (max(-down - reserve, 0), -down):
            discharge[slot], ahead = 0, min(up, room)
        else:
            charge[slot], ahead = 0, max(down, -reserve)
    return tank._replace(charge=charge, discharge=discharge)
