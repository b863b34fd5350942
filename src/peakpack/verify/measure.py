"""A schedule's load and peak, exactly. Time and memory follow the runs, not the horizon."""

from __future__ import annotations

from fractions import Fraction

from peakpack.errors import InternalError
from peakpack.model.arrays import Ints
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
    """Net import: the jobs and the base load, with what the export limit curtails."""
    return instance.site.at_the_meter(schedule.load(instance.horizon) + instance.site.base)


def metered_peak(meter: Meter, load: Steps) -> int:
    """The largest sum of the load over a billing interval that counts; 0 if none does."""
    if meter.is_plain:
        return load.max()
    sums = meter.sums(load)[1]
    return int(sums.max()) if len(sums) else 0


def money_per_unit(instance: Instance) -> Fraction:
    """What a price of one, paid for one planning unit over one slot, is in currency."""
    return instance.grid.hours / (PRICE_SCALE * instance.grid.scale)


def demand_price(instance: Instance) -> Fraction:
    """With one rate: that for one metered unit, on the scale of prices."""
    return instance.site.rate / instance.site.meter.interval / money_per_unit(instance)
