"""The cheapest way to run adjustable jobs, by minimum-cost flows.

The least energy cost under a peak K is convex in K, and so is the demand charge. Tangents on both
sides of their sum's minimum meet below it, which gives the next K to try and a lower bound.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from math import floor

import numpy as np

from peakpack.bounds.prices import cost_slopes
from peakpack.budget import Budget
from peakpack.methods.flow.network import NO_CEILING, Network
from peakpack.model.arrays import Floats, Ints, exact_dot, ints
from peakpack.model.jobs import NONE
from peakpack.model.steps import Steps
from peakpack.verify.billing import bill
from peakpack.verify.measure import demand_price, metered_peak, money_per_unit

WORK_PER_CELL = 2e-6
"""Of one minimum-cost flow, which cannot be stopped."""
_COARSER = 1000


class SlotPrices:
    """What a flow pays in each slot: `sell` for its first `surplus`, then `buy` up to `reach`."""

    def __init__(self, network: Network) -> None:
        instance, tariff = network.instance, network.instance.site.tariff
        assert tariff is not None
        buy, sell = tariff.prices.dense(), tariff.export_prices.dense()
        reach = np.zeros(instance.horizon, np.int64)
        np.add.at(reach, network.slot, network.most)
        self.reach = np.minimum(reach, network.capacity[network.meters :][: instance.horizon])
        self.surplus = np.clip(-network.fixed_load, 0, self.reach)
        self.idle_slopes: Floats = np.where(network.fixed_load < 0, sell, buy) * 1.0
        bent = (sell > buy) & (self.surplus > 0) & (self.surplus < self.reach)
        self.is_convex = not bent.any()
        if not self.is_convex:
            buy, sell = (
                np.where(bent, cost_slopes(instance).dense(), each) for each in (buy, sell)
            )
        self.sell, self.buy = (
            np.where(self.surplus > 0, sell, buy),
            np.where(self.surplus < self.reach, buy, sell),
        )


class CheapestFlow:
    """For one rate on the peak."""

    def __init__(self, network: Network) -> None:
        self.network, instance, prices = network, network.instance, SlotPrices(network)
        self._site = network.meters + np.arange(instance.horizon)
        self._surplus, self._imports = prices.surplus, prices.reach - prices.surplus
        self.is_exact = prices.is_convex
        """Whether the flows pay the true prices: the cost is convex, and none was rounded."""
        self._prices = prices.sell, prices.buy
        self._unit = max(int(np.gcd.reduce(np.concatenate(self._prices))), 1)
        fixed = bill(instance, Steps.from_slots(network.fixed_load))
        self._fixed_cost = (fixed.energy + fixed.fixed) / money_per_unit(instance)
        self._floor = instance.site.paid_peak

    def under(self, peak: int | Ints, budget: Budget) -> tuple[Ints, int, int] | None:
        """The cheapest flow within a peak that all fits under, its energy cost and its own peak."""
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        network, solver = self.network, SimpleMinCostFlow()
        network.set_peak(peak)
        count, add = len(network.parent), solver.add_arcs_with_capacity_and_unit_cost
        sink = count + len(network.energy)
        cells = add(count + network.job, network.node, network.most, np.zeros_like(network.most))
        others = np.delete(np.arange(count), self._site)
        above = np.where(network.parent == NONE, sink, network.parent)
        add(others, above[others], network.capacity[others], np.zeros_like(others))
        paid = [
            add(self._site, above[self._site], room, price // self._unit)
            for room, price in zip((self._surplus, self._imports), self._prices, strict=True)
        ]
        supplies = np.append(network.energy, -network.energy.sum())
        solver.set_nodes_supplies(np.arange(count, sink + 1), supplies)
        budget.spend(WORK_PER_CELL * len(cells))
        status = solver.solve()
        if status == solver.BAD_COST_RANGE:  # Rounded prices still give a good plan.
            self._unit, self.is_exact = self._unit * _COARSER, False
            return self.under(peak, budget)
        if status != solver.OPTIMAL:
            return None
        flows = [ints(solver.flows(arcs)) for arcs in paid]
        cost = sum(map(exact_dot, flows, self._prices))
        load = Steps.from_slots(network.fixed_load + flows[0] + flows[1])
        return ints(solver.flows(cells)), cost, metered_peak(network.instance.site.meter, load)

    def minimise(
        self, lowest: int, budget: Budget, found: Callable[[Ints], object]
    ) -> Fraction | None:
        """Search the peaks from `lowest`, the least that fits. Returns a lower bound on the cost.

        The bound holds if `is_exact`, and is the least cost itself unless the budget ran out.
        """
        instance = self.network.instance
        totals: dict[int, Fraction] = {}
        rate = demand_price(instance)

        def total(peak: int) -> Fraction:
            if peak not in totals:
                late = budget.left() <= WORK_PER_CELL * len(self.network.job)
                answer = None if late else self.under(peak, budget)
                if answer is None:
                    raise TimeoutError
                flow, cost, reached = answer
                value = self._fixed_cost + cost + rate * max(reached, self._floor)
                if not totals or value < min(totals.values()):
                    found(flow)
                totals[reached] = value
                totals[peak] = self._fixed_cost + cost + rate * max(peak, self._floor)
            return totals[peak]

        bound = None
        try:
            low = max(lowest, self._floor)
            falling = total(low + 1) - total(low)
            if falling >= 0:
                return total(low) * money_per_unit(instance)
            total(NO_CEILING)
            high, rising = max(peak for peak in totals if peak < NO_CEILING), rate
            # The total falls from `low` to the next peak, and not from `high` to the next.
            while high - low > 1 and falling < rising:
                meeting = (total(high) - total(low) + falling * low - rising * high) / (
                    falling - rising
                )
                bound = total(low) + falling * (meeting - low)
                peak = min(max(floor(meeting), low + 1), high - 1)
                slope = total(peak + 1) - total(peak)
                if slope < 0:
                    low, falling = peak, slope
                else:
                    high, rising = peak, slope
            bound = total(high)
        except TimeoutError:
            pass
        return None if bound is None else bound * money_per_unit(instance)
