"""A schedule's load and peak, exactly. Time and memory follow the runs, not the horizon."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from peakpack.errors import InternalError
from peakpack.model.arrays import Ints, merged
from peakpack.model.instance import Instance
from peakpack.model.meter import Meter
from peakpack.model.schedule import Schedule
from peakpack.model.site import PRICE_SCALE
from peakpack.model.steps import Steps


def peak_of_starts(duration: Ints, power: Ints, horizon: int, starts: Ints) -> int:
    """The peak of plain blocks, all of which must lie within the horizon."""
    if len(starts) != len(duration) or (starts < 0).any() or (starts + duration > horizon).any():
        raise InternalError("A job was left out or placed outside the horizon")
    return Steps.from_runs(starts, starts + duration, power, horizon).max()


def site_load(instance: Instance, schedule: Schedule) -> Steps:
    """Net import: the jobs and the base load."""
    return schedule.load(instance.horizon) + instance.site.base


def metered_peak(meter: Meter, load: Steps) -> int:
    """The largest sum of the load over a billing interval that counts; 0 if none does."""
    if meter.is_plain:
        return load.max()
    sums = metered_loads(meter, load)[1]
    return int(sums.max()) if len(sums) else 0


def metered_loads(meter: Meter, load: Steps, *marks: Ints) -> tuple[Ints, Ints]:
    """The first slots and the sums of some billing intervals that count, which stand for all.

    They are those on and just after an edge or a mark: up to the next one, all are alike.
    """
    edges = merged(load.edges, (meter.counted or load).edges, *marks)
    first = (edges + meter.phase) // meter.interval
    begins = merged(first, first + 1) * meter.interval - meter.phase
    begins = begins[begins < load.horizon]
    if meter.counted is not None:
        begins = begins[meter.counted.at(begins.clip(0)) > 0]
    start, end = begins.clip(0), np.minimum(begins + meter.interval, load.horizon)
    return start, load.total_before(end) - load.total_before(start)


def money_per_unit(instance: Instance) -> Fraction:
    """What a price of one, paid for one planning unit over one slot, is in currency."""
    return instance.grid.hours / (PRICE_SCALE * instance.grid.scale)


def demand_price(instance: Instance) -> Fraction:
    """The demand charge for one metered unit, on the scale of prices."""
    tariff, grid = instance.site.tariff, instance.grid
    rate = tariff.demand_charge if tariff else Fraction(0)
    return rate * PRICE_SCALE / (instance.site.meter.interval * grid.hours)
