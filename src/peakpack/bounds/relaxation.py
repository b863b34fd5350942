"""The time-indexed LP, whose duals are the best slot weights there are.

Each group's load in a slot is written as a difference from the slot before, so that a start
has three entries. Blocks of one shape and window are merged by adding their powers. Limits may
be passed at a high price, so an infeasible problem still has duals, and they refute it.
"""

from __future__ import annotations

import numpy as np

from peakpack.bounds.prices import Prices, cost_slopes
from peakpack.budget import Budget
from peakpack.lp import Program
from peakpack.model.arrays import Floats, Ints, spread
from peakpack.model.features import STRIP_PACKING, Feature
from peakpack.model.instance import Instance
from peakpack.model.jobs import BLOCK, NONE
from peakpack.model.schedule import Schedule
from peakpack.model.windows import start_ranges
from peakpack.verify.measure import demand_price

_OVERLOAD_PRICE = 1e4


def column_count(instance: Instance) -> int:
    """The size of the LP, before identical jobs are merged."""
    jobs, (opens, closes) = instance.jobs, instance.windows
    places = closes - opens - np.where(jobs.kind == BLOCK, jobs.duration - 1, 0)
    if instance.features <= STRIP_PACKING | {Feature.BASE_LOAD, Feature.CHANGING_CAP}:
        places = places[np.unique(jobs.duration, return_index=True)[1]]
    return int(places.clip(0).sum()) + 4 * instance.horizon * (1 + len(instance.limits.branches))


def relaxed_prices(instance: Instance, budget: Budget, for_cost: bool) -> Prices | None:
    """The LP's duals, or None if the budget ran out first."""
    site, horizon, program = instance.site, instance.horizon, Program()
    unit = max(float(instance.jobs.power.mean()), 1.0)
    base, groups = site.base.dense() / unit, len(instance.limits.groups[1])
    loads = program.columns(groups * horizon).reshape(groups, horizon)
    changes = program.rows(groups * (horizon + 1), 0.0, equal=True).reshape(groups, horizon + 1)
    program.add(changes[:, :-1], loads, -1.0)
    program.add(changes[:, 1:], loads, 1.0)
    _add_blocks(instance, program, changes, unit)
    _add_flexible(instance, program, changes, unit)
    slopes = cost_slopes(instance).floats() if for_cost else np.zeros(horizon)
    rate = float(demand_price(instance)) if for_cost else 1.0
    money = max(rate / min(horizon, 100), float(np.abs(slopes).max()), 1e-9)
    meter = _add_meter(instance, program, loads, base, rate / money, for_cost, unit)
    limits = _add_limits(instance, program, loads, unit)
    if for_cost:
        kinked, imports = _add_energy(instance, program, loads, base, slopes, money)
    solution = program.solve(budget, interior=True)
    if solution is None:
        return None
    duals = -solution.duals * money
    if for_cost:
        slopes[kinked] += duals[imports]
    weights = np.where(meter != NONE, duals[meter], 0.0)
    limit_prices = {index: duals[rows] for index, rows in enumerate(limits)}
    return Prices(weights, limit_prices, slopes if for_cost else None)


def _add_blocks(instance: Instance, program: Program, changes: Ints, unit: float) -> None:
    jobs, (opens, closes) = instance.jobs, instance.windows
    blocks = np.flatnonzero((jobs.kind == BLOCK) & (jobs.energy > 0))
    special = np.where(jobs.profile.counts + jobs.start_windows.counts, np.arange(len(jobs)), -1)
    groups = instance.limits.groups[0]
    keys = np.column_stack([c[blocks] for c in (jobs.duration, opens, closes, groups, special)])
    _, first, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    row = np.full(len(jobs), NONE)
    row[blocks[first]] = program.rows(
        len(first), np.bincount(same, jobs.power[blocks]) / unit, True
    )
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


def _add_flexible(instance: Instance, program: Program, changes: Ints, unit: float) -> None:
    jobs, (opens, closes) = instance.jobs, instance.windows
    flexible = np.flatnonzero((jobs.kind != BLOCK) & (jobs.energy > 0))
    widths = (closes - opens)[flexible].clip(0)
    job, slot = np.repeat(flexible, widths), spread(opens[flexible], widths)
    drawn = program.columns(len(job), upper=jobs.power[job] / unit)
    rows = program.rows(len(flexible), jobs.energy[flexible] / unit, equal=True)
    program.add(np.repeat(rows, widths), drawn, 1.0)
    group = instance.limits.groups[0][job]
    program.add(changes[group, slot], drawn, 1.0)
    program.add(changes[group, slot + 1], drawn, -1.0)


def _add_meter(
    instance: Instance,
    program: Program,
    loads: Ints,
    base: Floats,
    rate: float,
    for_cost: bool,
    unit: float,
) -> Ints:
    """Returns each billing interval's row, or NONE where it does not count."""
    meter = instance.site.meter
    out_of_reach = -(float(np.abs(base).max()) + 1) * meter.interval
    floor = instance.site.paid_peak / unit if for_cost else out_of_reach
    peak = program.columns(1, rate, lower=floor)
    bucket, counted = meter.intervals(instance.horizon), meter.counts(instance.horizon)
    rows = np.full(len(counted), NONE)
    rows[counted] = program.rows(
        int(counted.sum()), -meter.summed(instance.site.base)[counted] / unit
    )
    program.add(rows[bucket][counted[bucket]], loads[:, counted[bucket]], 1.0)
    program.add(rows[counted], peak, -1.0)
    return rows


def _add_limits(instance: Instance, program: Program, loads: Ints, unit: float) -> list[Ints]:
    rows, total = [], float(instance.jobs.power.sum())
    for limit in instance.limits.power:
        room = np.minimum(limit.room.dense(), total * np.max(limit.coefficients, initial=1) + 1)
        rows.append(program.rows(instance.horizon, room / unit))
        program.add(rows[-1], program.columns(instance.horizon, _OVERLOAD_PRICE), -1.0)
    for load, path in zip(loads, instance.limits.groups[1], strict=True):
        for index, coefficient in path:
            program.add(rows[index], load, coefficient)
    return rows


def _add_energy(
    instance: Instance, program: Program, loads: Ints, base: Floats, slopes: Floats, money: float
) -> tuple[Ints, Ints]:
    """Price the loads. Where a slot may import or export, `slopes` becomes the export price.

    Returns those slots and their rows, whose duals add to the slopes.
    """
    tariff = instance.site.tariff
    assert tariff is not None
    low, high = (steps.dense() for steps in instance.load_range)
    buy, sell = tariff.prices.dense(), tariff.export_prices.dense()
    kinked = np.flatnonzero((low < 0) & (high > 0) & (buy > sell))
    slopes[kinked] = sell[kinked]
    totals = program.rows(instance.horizon, 0.0, equal=True)
    program.add(totals, loads, 1.0)
    program.add(totals, program.columns(instance.horizon, slopes / money), -1.0)
    imports = program.rows(len(kinked), -base[kinked])
    program.add(imports, loads[:, kinked], 1.0)
    program.add(imports, program.columns(len(kinked), (buy - sell)[kinked] / money), -1.0)
    return kinked, imports
