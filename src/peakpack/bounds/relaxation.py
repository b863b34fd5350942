"""The time-indexed LP, whose duals are the best slot weights there are.

Each group's load in a slot is written as a difference from the slot before, so that a start
has three entries. Blocks of one shape and window are merged by adding their powers. Limits may
be passed at a high price, so an infeasible problem still has duals, and they refute it.
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from peakpack.bounds.charges import add_levels, steepest
from peakpack.bounds.energy import EnergyCurve
from peakpack.bounds.prices import Prices, cost_slopes
from peakpack.bounds.stores import add_stores
from peakpack.budget import Budget
from peakpack.lp import Program, ProgramSolution
from peakpack.model.arrays import Flags, Floats, Ints, ints, spread
from peakpack.model.features import STRIP_PACKING, Feature
from peakpack.model.instance import Instance
from peakpack.model.jobs import BLOCK, NONE, STORAGE
from peakpack.model.meter import Meter
from peakpack.model.schedule import Schedule
from peakpack.model.windows import start_ranges
from peakpack.verify.levels import Levels
from peakpack.verify.measure import demand_price, money_per_unit

_OVERLOAD_PRICE = 1e4
_COLUMNS_OF_A_STORE = 3


def column_count(instance: Instance) -> int:
    """The size of the LP, before identical jobs are merged."""
    jobs, (opens, closes) = instance.jobs, instance.windows
    places = closes - opens - np.where(jobs.kind == BLOCK, jobs.duration - 1, 0)
    if instance.features <= STRIP_PACKING | {Feature.BASE_LOAD, Feature.CHANGING_CAP}:
        places = places[np.unique(jobs.duration, return_index=True)[1]]
    places = (
        places * np.where(jobs.kind == STORAGE, _COLUMNS_OF_A_STORE, 1) if jobs.stores else places
    )
    return int(places.clip(0).sum()) + 4 * instance.horizon * (1 + len(instance.limits.branches))


class Relaxation:
    """The program, to which more columns may be added before it is solved.

    Power counts in `unit`, and a price of 1 is `money` on the tariff's scale.
    """

    def __init__(
        self,
        instance: Instance,
        for_cost: bool,
        floors: Mapping[int, Fraction] = {},
        fixed: Schedule | None = None,
        may_fall_short: bool = False,
    ) -> None:
        """`floors` are peaks that the tariff's charges are proved to reach.

        Jobs keep their `fixed` runs. If they `may_fall_short`, they do before a limit is passed.
        """
        self.instance, self.program, site, horizon = (
            instance,
            Program(),
            instance.site,
            instance.horizon,
        )
        self.unit = unit = max(float(instance.jobs.power.mean()), 1.0)
        program, groups = self.program, len(instance.limits.groups[1])
        jobs, lowest_load = instance.jobs, -np.inf if instance.jobs.stores else 0.0
        self.loads = loads = program.columns(groups * horizon, lower=lowest_load).reshape(
            groups, -1
        )
        """What each group of jobs draws in each slot."""
        fixed = Schedule.empty() if fixed is None else fixed
        steps = -instance.load_changes(fixed).ravel() / unit
        changes = program.rows(len(steps), steps, equal=True).reshape(groups, horizon + 1)
        program.add(changes[:, :-1], loads, -1.0)
        program.add(changes[:, 1:], loads, 1.0)
        moving = (jobs.energy > 0) & ~fixed.served(len(jobs))
        lacks = _shortfall_prices(instance) if may_fall_short else None
        _add_blocks(instance, program, changes, unit, moving, lacks)
        self._flexible = _add_flexible(instance, program, changes, unit, moving, lacks)
        self._slopes = cost_slopes(instance).floats() if for_cost else None
        self._meter, self._charges, self._ties = (
            np.full_like(site.meter.counts(horizon), NONE, int),
            [],
            None,
        )
        rate = float(demand_price(instance)) if for_cost else 1.0
        dearest = 0.0 if self._slopes is None else float(np.abs(self._slopes).max())
        if for_cost and site.tariff is not None and not site.has_one_rate:
            currency = float(money_per_unit(instance))
            self.money = max(
                dearest, steepest(site.tariff, unit) / currency / min(horizon, 100), 1e-9
            )
            levels = Levels(
                site.tariff, instance.load_range.least, instance.load_range.most, floors
            )
            columns, self._ties = add_levels(program, levels, unit, self.money * unit * currency)
            for parts in levels.parts:
                part = np.searchsorted(parts.edges, parts.meter.edges(horizon)[:-1], "right") - 1
                self._charges.append(
                    self._add_meter(parts.meter, columns[parts.levels[part]], parts.meter.interval)
                )
        else:
            self.money = max(rate / min(horizon, 100), dearest, 1e-9)
            lowest = (
                site.paid_peak
                if for_cost
                else min(instance.load_range.least.min() * site.meter.interval, 0) - unit
            )
            peak = program.columns(1, rate / self.money, lower=lowest / unit)
            self._meter = self._add_meter(site.meter, peak.repeat(len(self._meter)), 1)
        self._stores = add_stores(instance, program, changes, unit, for_cost / self.money, lacks)
        self._limits = _add_limits(instance, program, loads, unit)
        if for_cost:
            self._slopes, self._kinked, self._kinks = _add_energy(
                instance, program, loads, unit, self.money
            )

    def powers(self, solution: ProgramSolution) -> tuple[Floats, dict[int, Floats]]:
        """What each group draws in each slot, and each store in the slots of its window."""
        values = solution.values * self.unit
        stores = {job: values[own[0]] - values[own[1]] for job, own in self._stores.items()}
        return values[self.loads], stores

    def overloads(self, solution: ProgramSolution) -> bool:
        """Whether a limit is passed, as its price shows."""
        return any(-solution.duals[rows].min() > _OVERLOAD_PRICE / 2 for rows in self._limits)

    def flexible_runs(self, solution: ProgramSolution) -> Schedule:
        """What the jobs that are no blocks draw, rounded so that each keeps its energy."""
        job, slot, drawn = self._flexible
        total = np.cumsum(solution.values[drawn] * self.unit)
        power = ints(np.diff(np.rint(total), prepend=0)).clip(0, self.instance.jobs.power[job])
        return Schedule(job, slot, slot + 1, power).where(power > 0).joined()

    def _add_meter(self, meter: Meter, peaks: Ints, factor: int) -> Ints:
        """Each billing interval's load is at most `factor` times its column in `peaks`.

        Returns their rows, or NONE for those that do not count.
        """
        horizon, base, program = self.instance.horizon, self.instance.site.base, self.program
        bucket, counted = meter.intervals(horizon), meter.counts(horizon)
        rows = np.full(len(counted), NONE)
        rows[counted] = program.rows(int(counted.sum()), -meter.summed(base)[counted] / self.unit)
        program.add(rows[bucket][counted[bucket]], self.loads[:, counted[bucket]], 1.0)
        program.add(rows[counted], peaks[counted], -factor)
        return rows

    def prices(self, solution: ProgramSolution) -> Prices:
        duals, slopes = -solution.duals * self.money, None
        if self._slopes is not None:
            slopes = self._slopes.copy()
            np.add.at(slopes, self._kinked, duals[self._kinks])
        meter, *charges = (
            np.where(rows != NONE, duals[rows], 0.0) for rows in (self._meter, *self._charges)
        )
        limits = {index: duals[rows] for index, rows in enumerate(self._limits)}
        return Prices(
            meter, limits, slopes, tuple(charges), None if self._ties is None else duals[self._ties]
        )


def relaxed_prices(
    instance: Instance, budget: Budget, for_cost: bool, floors: Mapping[int, Fraction] = {}
) -> Prices | None:
    """The LP's duals, or None if the budget ran out first."""
    relaxation = Relaxation(instance, for_cost, floors)
    solution = relaxation.program.solve(budget, interior=True)
    return None if solution is None else relaxation.prices(solution)


def _shortfall_prices(instance: Instance) -> Floats:
    """For each job, the price of the energy that it lacks. Each higher priority doubles it."""
    rank = np.unique(instance.jobs.priority, return_inverse=True)[1]
    prices: Floats = _OVERLOAD_PRICE / 4 * 2.0 ** np.maximum(rank - rank.max(), -10)
    return prices


def _add_blocks(
    instance: Instance,
    program: Program,
    changes: Ints,
    unit: float,
    moving: Flags,
    lacks: Floats | None,
) -> None:
    jobs, (opens, closes) = instance.jobs, instance.windows
    blocks = np.flatnonzero((jobs.kind == BLOCK) & moving)
    special = np.where(jobs.profile.counts + jobs.start_windows.counts, np.arange(len(jobs)), -1)
    groups = instance.limits.groups[0]
    keys = np.column_stack([c[blocks] for c in (jobs.duration, opens, closes, groups, special)])
    _, first, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    row = np.full(len(jobs), NONE)
    row[blocks[first]] = program.rows(
        len(first), np.bincount(same, jobs.power[blocks]) / unit, True
    )
    if lacks is not None:
        prices = (lacks * jobs.duration)[blocks[first]]
        program.add(row[blocks[first]], program.columns(len(first), prices), 1.0)
    job, low, high = start_ranges(jobs, opens, closes)
    kept = row[job] != NONE
    counts = (high - low + 1)[kept]
    job, start = np.repeat(job[kept], counts), spread(low[kept], counts)
    started = program.columns(len(job))
    program.add(row[job], started, 1.0)
    shape = Schedule.from_starts(jobs, np.zeros(len(jobs), np.int64))
    offsets = np.searchsorted(shape.job, np.arange(len(jobs) + 1))
    segments = np.diff(offsets)[job]
    segment, item = spread(offsets[job], segments), np.repeat(np.arange(len(job)), segments)
    group, share = groups[job[item]], shape.power[segment] / jobs.power[job[item]]
    program.add(changes[group, start[item] + shape.start[segment]], started[item], share)
    program.add(changes[group, start[item] + shape.end[segment]], started[item], -share)


def _add_flexible(
    instance: Instance,
    program: Program,
    changes: Ints,
    unit: float,
    moving: Flags,
    lacks: Floats | None,
) -> tuple[Ints, Ints, Ints]:
    """Returns the job, the slot and the column of each power."""
    jobs, (opens, closes) = instance.jobs, instance.windows
    flexible = np.flatnonzero((jobs.kind != BLOCK) & moving)
    widths = (closes - opens)[flexible].clip(0)
    job, slot = np.repeat(flexible, widths), spread(opens[flexible], widths)
    drawn = program.columns(len(job), upper=jobs.power[job] / unit)
    rows = program.rows(len(flexible), jobs.energy[flexible] / unit, equal=True)
    program.add(np.repeat(rows, widths), drawn, 1.0)
    group = instance.limits.groups[0][job]
    program.add(changes[group, slot], drawn, 1.0)
    program.add(changes[group, slot + 1], drawn, -1.0)
    if lacks is not None:
        program.add(rows, program.columns(len(rows), lacks[flexible]), 1.0)
    return job, slot, drawn


def _add_limits(instance: Instance, program: Program, loads: Ints, unit: float) -> list[Ints]:
    rows, total = [], float(np.maximum(instance.jobs.power, instance.jobs.discharge_power).sum())
    for limit in instance.limits.power:
        room = np.minimum(limit.room.dense(), total * np.max(limit.coefficients, initial=1) + 1)
        rows.append(program.rows(instance.horizon, room / unit))
        program.add(rows[-1], program.columns(instance.horizon, _OVERLOAD_PRICE), -1.0)
    for load, path in zip(loads, instance.limits.groups[1], strict=True):
        for index, coefficient in path:
            program.add(rows[index], load, coefficient)
    return rows


def _add_energy(
    instance: Instance, program: Program, loads: Ints, unit: float, money: float
) -> tuple[Floats, Ints, Ints]:
    """Price the loads. Returns each slot's least slope, and the slots and rows of its kinks.

    The duals of those rows add to the slopes.
    """
    base, (low, high) = instance.site.base.floats(), (s.floats() for s in instance.load_range)
    curve = EnergyCurve.of(instance.site).convex(low, np.maximum(low, high))
    slopes = curve.slope + (curve.rise * (curve.at <= low)).sum(axis=0)
    totals = program.rows(instance.horizon, 0.0, equal=True)
    program.add(totals, loads, 1.0)
    program.add(totals, program.columns(len(base), slopes / money, (low - base) / unit), -1.0)
    kink, slot = np.nonzero((low < curve.at) & (curve.at < high) & (curve.rise > 0))
    rows = program.rows(len(slot), (curve.at[kink, slot] - base[slot]) / unit)
    program.add(rows, loads[:, slot], 1.0)
    program.add(rows, program.columns(len(slot), curve.rise[kink, slot] / money), -1.0)
    return slopes, slot, rows
