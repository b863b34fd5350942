"""What slot weights prove about the bill, in exact numbers.

Each demand's weights price the load, and are paid back at the peak of the part that they lie in.
What the levels then cost at the least is found one level at a time, band by band. So the bound also
holds where the bill is not convex.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import product

import numpy as np

from peakpack.model.arrays import ints, magnitude
from peakpack.model.charges import ZERO
from peakpack.model.instance import Instance
from peakpack.model.proof import Weights
from peakpack.model.schedule import Schedule
from peakpack.model.site import EnergyTiers, Tariff
from peakpack.model.steps import Steps, common_edges
from peakpack.verify.billing import wear
from peakpack.verify.levels import Levels
from peakpack.verify.measure import money_per_unit
from peakpack.verify.weights import Owed, UnsoundError, least_priced_load, weights_by_part


def cost_bound(
    instance: Instance, weights: Weights, owed: Owed | None = None, least_peak: int = 0
) -> Fraction:
    """The cost that no schedule is below, if none has a metered peak below `least_peak`."""
    site, slopes, money = instance.site, weights.energy, money_per_unit(instance)
    if (tariff := site.tariff) is None or slopes is None:
        raise UnsoundError("a bound on cost needs a tariff, and a line for each slot's cost")
    charges, floors = weights.charges, proved_floors(instance, weights.floors, owed)
    if site.has_one_rate and tariff.demands and not charges:
        charges, floors = (weights.peak,), {0: Fraction(least_peak, site.meter.interval)}
    elif not weights.peak.is_zero:
        raise UnsoundError("it has weights on the peak, but no one rate is paid on that")
    levels = Levels(tariff, instance.load_range.least, instance.load_range.most, floors)
    if len(charges) not in (0, len(levels.parts)) or len(weights.ties) not in (0, len(levels.ties)):
        raise UnsoundError("its weights are not for this tariff's charges")
    if sum(steps.max() for steps in charges) >= 2**62 or min(weights.ties, default=0) < 0:
        raise UnsoundError("a weight is negative, or too large")
    repaid = [ZERO] * len(levels.levels)
    for steps, parts in zip(charges, levels.parts, strict=False):
        for level, weight in zip(
            parts.levels, weights_by_part(parts.meter, steps, parts.edges), strict=True
        ):
            repaid[level] += weight * parts.meter.interval
    for weight, tie in zip(weights.ties, levels.ties, strict=False):
        for level, coefficient in tie.items():
            repaid[level] += weight * coefficient
    energy = least_priced_load(instance, sum(charges, slopes), weights, owed)
    energy += _intercepts(instance, slopes, tariff)
    total = money * (
        energy + sum(_least_surcharge(instance, tiers, owed) for tiers in tariff.tiers)
    )
    total += wear(instance, Schedule.empty(), 0, instance.horizon)
    for each, back in zip(levels.levels, repaid, strict=True):
        total += min(
            min(price - back * money * start, price + rate * (end - start) - back * money * end)
            for start, end, price, rate in each.rates.pieces(each.low, each.high)
        )
    return max([total + sum(fee.amount for fee in tariff.fixed), *_minimums(tariff)])


def proved_floors(
    instance: Instance, floors: dict[int, Steps], owed: Owed | None = None
) -> dict[int, Fraction]:
    """By charge, a peak that no schedule is below."""
    tariff, found = instance.site.tariff, {}
    assert tariff is not None
    for index, steps in floors.items():
        if not 0 <= index < len(tariff.demands):
            raise UnsoundError("its weights are not for this tariff's charges")
        demand, first = tariff.demands[index], sum(len(d.periods) for d in tariff.demands[:index])
        for at, charge in enumerate(tariff.charges[first:][: len(demand.periods)], first):
            days = weights_by_part(demand.meter, steps, charge.parts)
            # No day counts for more than its share of the mean.
            if total := max(sum(days), charge.mean_of * max(days)) * demand.meter.interval:
                inside = Steps.ones(charge.parts[0], charge.parts[-1], instance.horizon)
                own = steps.at_most(inside * steps.max())
                found[at] = Fraction(least_priced_load(instance, own, Weights(own), owed), total)
    return found


def _minimums(tariff: Tariff) -> list[Fraction]:
    """The sum of the minimum charges, if they lie end to end over the whole plan."""
    reached, total = 0, ZERO
    for fee in tariff.minimums:
        if fee.start == reached:
            reached, total = fee.end, total + fee.amount
    return [total] if reached == tariff.prices.horizon else []


def _intercepts(instance: Instance, slopes: Steps, tariff: Tariff) -> int:
    """The sum over slots of the highest intercept that keeps the line below the slot's cost."""
    least, most = instance.load_range
    metered = instance.site.at_the_meter(least)
    series = (least, metered, most, slopes, tariff.prices, tariff.export_prices)
    edges, sizes = common_edges(*series), [magnitude(steps.values) for steps in series]
    exact = object if max(sizes[:3]) * max(sizes[3:]) >= 2**61 else np.int64
    lowest, low, high, slope, buy, sell = (s.at(edges[:-1]).astype(exact) for s in series)
    high = np.maximum(high, low)
    corners = (low, high, np.minimum(np.maximum(low, 0), high))
    gaps = [(np.where(load > 0, buy, sell) - slope) * load for load in corners]
    gaps[0] += np.minimum(slope * (low - lowest), 0)  # Below `low`, generation is curtailed.
    return int(np.minimum.reduce(gaps).astype(object) @ np.diff(edges))


def _least_surcharge(instance: Instance, tiers: EnergyTiers, owed: Owed | None) -> Fraction:
    """For the month's least import, in its cheapest time of use, at its most favourable peak."""
    month, least = Steps.ones(tiers.start, tiers.end, instance.horizon), instance.load_range.least
    importing = month.at_most(Steps.of(least.edges, least.values >= 0))
    total = max(0, *(least_priced_load(instance, s, Weights(s), owed) for s in (month, importing)))
    low, high = (
        tiers.meter.peaks(load, ints([tiers.start, tiers.end]))[0] for load in instance.load_range
    )
    every = [tier for ladder in tiers.ladders for tier in ladder if tier.up_to]
    tops = [Fraction(total), *(tier.up_to or ZERO for tier in every if not tier.per_peak)]
    bends = {top / (tier.up_to or 1) for top, tier in product(tops, every) if tier.per_peak}
    peaks = [low, max(low, high), *(peak for peak in bends if low < peak < high)]
    return min(
        tiers.surcharge(use, total, peak) for use in set(tiers.uses.values) for peak in peaks
    )
