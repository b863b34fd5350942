"""The cheapest plan for a whole history, in which each month pays for its own peak.

A linear program picks the months' peaks, and a minimum-cost flow makes the plan under them. The
program's duals become slot weights, from which the verifier computes the bound in exact integers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from peakpack.bounds.prices import cost_slopes, meter_weights
from peakpack.budget import Budget
from peakpack.errors import InternalError
from peakpack.lp import Program
from peakpack.methods.flow.cheapest import CheapestFlow
from peakpack.methods.flow.network import NO_CEILING
from peakpack.model.arrays import Floats, exact_sum, ints
from peakpack.model.instance import Instance
from peakpack.model.proof import Weights
from peakpack.model.schedule import Schedule
from peakpack.model.site import PRICE_SCALE
from peakpack.model.steps import Steps
from peakpack.studies.replay.ceilings import MonthlyNetwork
from peakpack.studies.replay.months import Month
from peakpack.verify.measure import demand_price, money_per_unit, site_load
from peakpack.verify.weights import cost_bound

_UNIT = 1000
"""The program counts in kW, which keeps its figures near 1."""


@dataclass(frozen=True, eq=False)
class _Relaxed:
    peaks: Floats
    """Metered, for each month."""
    weights: Floats
    """For each billing interval. This and the next are on the scale of prices."""
    slopes: Floats


def cheapest(
    instance: Instance, months: list[Month], known: list[Schedule], budget: Budget
) -> tuple[Schedule, Fraction]:
    """A plan that is no dearer than any of the `known`, and a bill that no plan is below."""

    def total(plan: Schedule) -> Fraction:
        load = site_load(instance, plan)
        return sum((month.bill(load).total for month in months), Fraction(0))

    plans = [min(known, key=total)]
    network = MonthlyNetwork(instance, months, plans[0])
    relaxed = _relax(network, len(months), budget)
    if relaxed is None:
        nothing = np.zeros(network.meters)
        return plans[0], _bound(network, nothing, cost_slopes(instance).dense().astype(float))
    flows = CheapestFlow(network)
    for slack in (-1e-4, 1):  # The solver's peaks may be a hair too low.
        if demand_price(instance):
            network.ceilings = ints(np.ceil(relaxed.peaks + slack))
        network.set_peak(NO_CEILING)
        if not network.capacity.min() < 0 and (answer := flows.under(NO_CEILING, budget)):
            plans.append(network.schedule(answer[0]))
            break
    return min(plans, key=total), _bound(network, relaxed.weights, relaxed.slopes)


def _relax(network: MonthlyNetwork, months: int, budget: Budget) -> _Relaxed | None:
    instance, program = network.instance, Program()
    tariff = instance.site.tariff
    assert tariff is not None
    buy, sell = tariff.prices.dense(), tariff.export_prices.dense()
    # Where export earns more than import costs, the cost is not convex, and its chord stands in.
    slopes = np.where(sell > buy, cost_slopes(instance).dense(), buy).astype(float)
    cells = program.columns(
        len(network.job), slopes[network.slot] / PRICE_SCALE, upper=network.most / _UNIT
    )
    needs = program.rows(len(network.energy), network.energy / _UNIT, equal=True)
    program.add(needs[network.job], cells, 1)

    free = np.zeros(months)
    free[0] = instance.site.paid_peak / _UNIT
    peaks = program.columns(months, float(demand_price(instance) / PRICE_SCALE), free)
    counted = np.flatnonzero(network.counted)
    metered = np.full(network.meters, -1)
    metered[counted] = program.rows(len(counted), -network.fixed_metered[counted] / _UNIT)
    program.add(metered[counted], peaks[network.month[counted]], -1)
    row = metered[network.parent[network.node]]
    program.add(row[row >= 0], cells[row >= 0], 1)

    # Energy that would have been exported costs only what it would have earned.
    sunny = np.flatnonzero((network.fixed_load < 0) & (sell < buy))
    saving, surplus = (sell - buy)[sunny] / PRICE_SCALE, -network.fixed_load[sunny] / _UNIT
    drawn = np.full(instance.horizon, -1)
    drawn[sunny] = program.rows(len(sunny), 0)
    program.add(drawn[sunny], program.columns(len(sunny), saving, upper=surplus), 1)
    row = drawn[network.slot]
    program.add(row[row >= 0], cells[row >= 0], -1)

    solution = program.solve(budget)
    if solution is None:
        return None
    slopes[sunny] += solution.duals[drawn[sunny]] * PRICE_SCALE
    weights = np.where(network.counted, -solution.duals[metered] * PRICE_SCALE, 0).clip(0)
    return _Relaxed(solution.values[peaks] * _UNIT, weights, slopes)


def _bound(network: MonthlyNetwork, weights: Floats, slopes: Floats) -> Fraction:
    """Weights that total at most the demand charge in each month price no more than the bill."""
    instance, months = network.instance, len(network.ceilings)
    tariff, rate = instance.site.tariff, demand_price(instance)
    assert tariff is not None
    totals = np.bincount(network.month, weights, months)
    within = np.minimum(1, float(rate) * (1 - 1e-12) / np.maximum(totals, 1e-9))
    whole = np.floor(weights * within[network.month])
    spent = [exact_sum(ints(whole[network.month == month])) for month in range(months)]
    if max(spent) > rate:
        raise InternalError("A month's weights total more than the demand charge")
    pooled = replace(tariff, demand_charge=tariff.demand_charge * months, peak_so_far=0)
    bound = cost_bound(
        replace(instance, site=replace(instance.site, tariff=pooled)),
        Weights(meter_weights(instance, whole), energy=Steps.from_slots(np.rint(slopes))),
    )
    billed_anyway = instance.site.paid_peak
    return bound + (rate - spent[0]) * billed_anyway * money_per_unit(instance)
