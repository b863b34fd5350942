"""The cheapest flow under any list of demand charges, by Benders' decomposition.

Under a ceiling for each period's peak, the cheapest flow is quick to find, and its duals say what a
higher ceiling would save. A small program weighs those savings against the charges, and picks the
next ceilings. Its duals mix the flows' into slot weights, which the verifier turns into a bound.

The horizon is cut where few jobs cross, and each stretch gives a cut of its own.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from peakpack.bounds.charges import add_levels, steepest
from peakpack.bounds.prices import Prices
from peakpack.budget import Budget
from peakpack.kernels.blocks.slots import counting_order
from peakpack.kernels.flow.cheapest_first import OPEN, Graph, fill_cheapest_first
from peakpack.lp import Program, ProgramSolution
from peakpack.methods.flow.cheapest import SlotPrices
from peakpack.methods.flow.network import Network
from peakpack.model.arrays import Floats, Ints, ints, merged
from peakpack.model.instance import Instance
from peakpack.model.jobs import NONE
from peakpack.model.steps import Steps
from peakpack.verify.billing import bill
from peakpack.verify.levels import Levels
from peakpack.verify.measure import money_per_unit

_WORK_PER_CELL, _WORK_PER_PAIR, _WORK_PER_SLOT, _WORK_PER_ROUND = 7e-8, 1e-9, 6e-7, 2e-3
_EXCESSES = (1e-4, 1e-3, 4e-3, 0.015, 0.06, 0.25, 1.0)
"""Ceilings that are too low are passed by these shares in turn, so that the flow stays flat."""
_MOST_STRETCHES, _MOST_ROUNDS = 400, 200
_CLOSE, _CLOSE_IF_SLOW, _SLOW = 2e-7, 1.5e-5, 0.05
_CAUTIOUS_ROUNDS, _LARGEST_FALL = 6, 0.75


def round_work(instance: Instance) -> float:
    """Of one flow, which cannot be stopped. A cell is scanned more often in a crowded slot."""
    opens, closes = instance.windows
    crowd = Steps.from_runs(opens, closes, np.ones_like(opens), instance.horizon)
    per_slot = crowd.values * (_WORK_PER_CELL + _WORK_PER_PAIR * crowd.values) + _WORK_PER_SLOT
    return float(per_slot @ np.diff(crowd.edges)) + _WORK_PER_ROUND


class _Master(NamedTuple):
    """A solution, the columns of the levels and the stretches, and the rows of cuts and ties."""

    solution: ProgramSolution
    levels: Ints
    costs: Ints
    cuts: Ints
    ties: Ints


@dataclass(frozen=True, eq=False)
class _Round:
    """One flow's duals, for the slots in which a job can run; and its cut for each stretch."""

    demand: Ints
    """Whose ceiling is the lowest."""
    level: Ints
    saving: Floats
    """Of one more unit of room under that ceiling."""
    slope: Floats
    tolls: Floats
    """For each limit."""
    point: Floats
    """The levels that were tried."""
    cost: Floats
    """Of each stretch, less what has been taken off to keep the cut below later flows."""


class CheapestCeilings:
    def __init__(self, network: Network, floors: Mapping[int, Fraction] = {}) -> None:
        """`floors` are peaks that the tariff's charges are proved to reach."""
        self.network, instance = network, network.instance
        tariff, horizon = instance.site.tariff, instance.horizon
        assert tariff is not None
        self.flow: Ints | None = None
        """The cheapest so far."""
        self.cost = Fraction(0)
        prices = SlotPrices(network)
        self._slots = slots = np.flatnonzero(prices.reach)
        self._reach, self._surplus = prices.reach[slots], prices.surplus[slots]
        self._sell, self._buy, self._slopes = (
            prices.sell[slots] * 1.0,
            prices.buy[slots] * 1.0,
            prices.idle_slopes,
        )
        least = Steps.from_slots(network.fixed_load)
        self._levels = Levels(tariff, least, least + Steps.from_slots(prices.reach), floors)
        self._unit = max(float(instance.jobs.power.mean()), 1.0)
        self._currency = float(money_per_unit(instance))
        dearest = max(
            float(np.abs(self._buy).max(initial=0)), float(np.abs(self._sell).max(initial=0)), 1.0
        )
        self._excess_price = 1.01 * steepest(tariff, self._unit / 10) / self._currency + 3 * dearest
        self._money = max(dearest, self._excess_price / 1000)
        # For each demand and slot: its level, and the room as `share * level - taken`.
        self._level, self._share, self._taken = (
            np.zeros((len(tariff.demands) or 1, len(slots)), kind) for kind in (int, float, float)
        )
        self._taken[:] = -np.inf
        for row, parts in enumerate(self._levels.parts):
            meter, bucket = parts.meter, parts.meter.intervals(horizon)[slots]
            share = self._reach / np.bincount(bucket, self._reach)[bucket]
            self._level[row] = parts.levels[np.searchsorted(parts.edges, slots, "right") - 1]
            self._share[row] = share * meter.interval
            self._taken[row] = np.where(
                meter.counts(horizon)[bucket], share * meter.summed(least)[bucket], -np.inf
            )
        self._graph, self._stretch = _graph(network), self._stretches()
        self._rounds: list[_Round] = []
        self._order = np.argsort(np.column_stack([self._sell, self._buy]).ravel(), kind="stable")

    def _stretches(self) -> Ints:
        """Each slot's stretch. Borders lie where no job crosses, and near the ends of periods."""
        network, jobs, horizon = (
            self.network,
            self.network.instance.jobs,
            self.network.instance.horizon,
        )
        moving = network.energy > 0
        opens, closes = jobs.earliest[moving], jobs.deadline[moving]
        crossing = Steps.from_runs(opens + 1, closes, np.ones_like(opens), horizon)
        clear = crossing.edges[:-1][crossing.values == 0]
        count, reach = crossing.dense(), int(np.median(np.append(closes - opens, 1))) * 2
        near = []
        for edge in merged(ints([0]), *(parts.edges[:-1] for parts in self._levels.parts)).tolist():
            first = max(edge - reach, 0)
            near.append(first + int(count[first : edge + reach].argmin()))
        borders = merged(clear[:: len(clear) // _MOST_STRETCHES + 1], ints(near))
        stretch = np.searchsorted(borders, self._slots, "right")
        return ints(np.cumsum(np.diff(stretch, prepend=stretch[:1]) > 0))

    def search(self, budget: Budget, gap: float = 0.0) -> None:
        """From the peaks of an even draw, until no ceilings can be much better."""
        levels, network, horizon = self._levels, self.network, self.network.instance.horizon
        even = network.energy / np.bincount(network.job, minlength=len(network.energy)).clip(1)
        drawn = ints(np.ceil(np.bincount(network.slot, even[network.job], horizon)))
        start = Steps.from_slots(network.fixed_load + drawn)
        point = np.array([each.low for each in levels.levels], float)
        for parts in levels.parts:
            point[parts.levels] = np.maximum(
                point[parts.levels], np.array(parts.meter.peaks(start, parts.edges), float)
            )
        work = round_work(network.instance)
        close = max(gap / 3, _CLOSE_IF_SLOW if work > _SLOW else _CLOSE)
        least, keeps_ties = np.inf, not levels.ties
        for turn in range(_MOST_ROUNDS):
            budget.spend(work)
            if not self._try(point) or budget.over() or not (len(self._slots) and levels.levels):
                return
            if keeps_ties:
                least = min(least, self._value(point, self._rounds[-1].cost))
            if (master := self._master(budget, whole=True)) is None:
                return
            values = master.solution.values * self._unit
            wanted, costs = values[master.levels], values[master.costs] * self._money
            seen = any(np.abs(wanted - each.point).max() < 0.01 for each in self._rounds)
            if seen or least - self._value(wanted, costs) <= close * abs(float(self.cost)):
                return
            # The first cuts know nothing of low ceilings, and would jump to the lowest.
            point = np.maximum(wanted, _LARGEST_FALL * point * (turn < _CAUTIOUS_ROUNDS))
            keeps_ties = not levels.ties or np.array_equal(point, wanted)

    def _value(self, point: Floats, costs: Floats) -> float:
        """In currency, but for a constant."""
        pairs = zip(self._levels.levels, point.tolist(), strict=True)
        charges = (each.rates.price(Fraction(value - 1e-3)) for each, value in pairs if each.due)
        return float(sum(charges)) + float(costs.sum()) * self._currency

    def _try(self, point: Floats) -> bool:
        """Find the cheapest flow under these levels. False if the limits let none serve all."""
        network, slots, every = self.network, self._slots, np.arange(len(self._slots))
        rooms = self._share * np.append(point, 0)[self._level] - self._taken
        demand = rooms.argmin(axis=0)
        room, level = rooms[demand, every], self._level[demand, every]
        top = ints(np.clip(np.floor(room + 1e-3), 0, self._reach))
        size = np.maximum(np.append(point, 0)[level], self._unit)
        tops = [np.column_stack([np.minimum(self._surplus, top), top]).ravel()[self._order]]
        tops += [np.minimum(top + ints(np.ceil(share * size)), self._reach) for share in _EXCESSES]
        turns = np.concatenate([self._order // 2, np.tile(every, len(_EXCESSES) + 1)])
        filled = fill_cheapest_first(
            self._graph,
            network.energy,
            network.meters + slots[turns],
            np.concatenate([*tops, self._reach]),
        )
        if filled.need.any():
            return False
        load = filled.load[network.meters :][: network.instance.horizon]
        cost = bill(network.instance, Steps.from_slots(network.fixed_load + load)).total
        drawn, own = load[slots], np.minimum(load[slots], self._surplus)
        by_turn = np.append(
            np.column_stack([self._sell, self._buy]).ravel()[self._order], self._excess_price
        )
        closed = filled.closed[: len(network.parent)]
        price = by_turn[
            np.where(closed == OPEN, len(by_turn) - 1, np.minimum(closed, len(by_turn) - 1))
        ]
        paid = own * self._sell + (drawn - own) * self._buy
        paid += (drawn - top).clip(0) * (self._excess_price - self._buy)
        marginal = price[network.meters + slots]
        slope = np.clip(
            marginal,
            np.where(drawn > self._surplus, self._buy, self._sell),
            np.where(drawn >= self._surplus, self._buy, self._sell),
        )
        above = (marginal - slope).clip(0)
        saving = np.where(room < self._reach, above, 0.0)
        nodes = (
            network.meters
            + slots
            + network.instance.horizon
            * np.arange(len(price[network.meters :]) // network.instance.horizon)[:, None]
        )
        tolls = (price[nodes] - price[network.parent[nodes]]).clip(0)
        tolls[0] = np.where(drawn >= network.capacity[nodes[0]], above - saving, 0.0)
        paid -= saving * (room - top).clip(0, 1)
        usual = self._buy.sum() / max(len(slots), 1)  # Taken off, to keep the figures small.
        costs = np.bincount(self._stretch, paid - drawn * usual).astype(float)
        for earlier in self._rounds:
            earlier.cost[:] -= (self._cut_at(earlier, point) - costs).clip(0)
        self._rounds.append(
            _Round(
                demand,
                level,
                saving,
                slope,
                tolls[1 - network.instance.limits.has_cap :],
                point,
                costs,
            )
        )
        if self.flow is None or cost < self.cost:
            self.flow, self.cost = filled.flow, cost
        return True

    def _slopes_of(self, tried: _Round) -> Floats:
        """What one more unit of its level saves in each slot."""
        return tried.saving * self._share[tried.demand, np.arange(len(self._slots))]

    def _cut_at(self, tried: _Round, point: Floats) -> Floats:
        rise = np.append(point - tried.point, 0)[tried.level]
        return tried.cost - np.bincount(self._stretch, self._slopes_of(tried) * rise)

    def _master(self, budget: Budget, whole: bool) -> _Master | None:
        program, money = Program(), self._unit * self._money
        columns, ties = add_levels(program, self._levels, self._unit, money * self._currency, whole)
        costs, cuts = program.columns(self._stretch[-1] + 1, 1.0, -np.inf), []
        for tried in self._rounds:
            cuts.append(
                program.rows(len(costs), -self._cut_at(tried, np.zeros_like(tried.point)) / money)
            )
            program.add(cuts[-1], costs, -1.0)
            binding = np.flatnonzero(tried.saving)
            program.add(
                cuts[-1][self._stretch[binding]],
                columns[tried.level[binding]],
                -self._slopes_of(tried)[binding] / self._money,
            )
        solution = program.solve(budget, gap=1e-7)
        return None if solution is None else _Master(solution, columns, costs, ints(cuts), ties)

    def prices(self, budget: Budget) -> Prices | None:
        """The mix of the flows' duals that proves the most."""
        instance, slots = self.network.instance, self._slots
        if not (self._rounds and len(slots)):
            return None
        mix, ties = np.ones((1, len(slots))), None
        if self._levels.levels:
            if (master := self._master(budget, whole=False)) is None:
                return None
            duals = -master.solution.duals
            mix, ties = duals[master.cuts][:, self._stretch], duals[master.ties] * self._money
        savings, tolls = (
            np.zeros(self._level.shape),
            np.zeros((len(instance.limits.power), instance.horizon)),
        )
        slopes = self._slopes.copy()
        slopes[slots] = 0.0
        for share, tried in zip(mix, self._rounds, strict=False):
            savings[tried.demand, np.arange(len(slots))] += share * self._slopes_of(tried)
            tolls[:, slots] += share * tried.tolls
            slopes[slots] += share * tried.slope
        charges = tuple(
            np.bincount(
                parts.meter.intervals(instance.horizon)[slots],
                own,
                len(parts.meter.counts(instance.horizon)),
            )
            / parts.meter.interval
            for parts, own in zip(self._levels.parts, savings, strict=False)
        )
        if instance.site.has_one_rate and charges:
            return Prices(charges[0], dict(enumerate(tolls)), slopes)
        return Prices(np.zeros(self.network.meters), dict(enumerate(tolls)), slopes, charges, ties)


def _graph(network: Network) -> Graph:
    """The network with each slot of the site as a root."""
    nodes, parent = (
        len(network.parent),
        np.where(network.parent < network.meters, NONE, network.parent),
    )
    firsts = np.flatnonzero(np.diff(network.job, prepend=NONE))
    job_cells = np.zeros((len(network.energy), 2), np.int64)
    job_cells[network.job[firsts]] = np.column_stack(
        [firsts, np.append(firsts[1:], len(network.job))[: len(firsts)]]
    )
    children = np.flatnonzero(parent != NONE)

    def offsets(owners: Ints) -> Ints:
        return ints(np.append(0, np.cumsum(np.bincount(owners, minlength=nodes))))

    return Graph(
        network.job,
        network.node,
        network.most,
        job_cells,
        offsets(network.node),
        counting_order(network.node, nodes),
        parent,
        network.capacity,
        offsets(parent[children]),
        children[counting_order(parent[children], nodes)],
    )
