"""The peaks under which one store makes the bill lowest, by Benders' decomposition.

One pass finds the cheapest run under given peaks, and its duals give a cut for each billing period:
a line in the period's peaks and in the stock at its two ends. A small program weighs the cuts
against the demand charges, and picks the next peaks. Its duals mix the passes' into slot prices.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from peakpack.bounds.charges import add_levels
from peakpack.bounds.prices import Prices
from peakpack.budget import Budget
from peakpack.kernels.storage.cheapest import run_cheapest, slot_prices
from peakpack.lp import Program
from peakpack.methods.storage.single import StoreProblem
from peakpack.model.arrays import Floats, Ints, ints, merged
from peakpack.verify.measure import money_per_unit

_MOST_ROUNDS, _ROUNDS_BEFORE_STEPS = 150, 5
_CLOSE_ENOUGH = 0.02
"""The search ends when no peaks can save more than this many planning units of every peak."""


@dataclass(frozen=True, eq=False)
class _Pass:
    levels: Floats
    worth: Floats
    constant: Floats
    """For each stretch: what it costs at the least, if its levels and stocks were 0."""
    savings: Floats
    """By ceiling and stretch: what one more unit of the level takes off that."""


@dataclass(frozen=True, eq=False)
class _Choice:
    levels: Floats
    charges: float
    hoped: float
    """The least that the charges and all stretches can cost, by the cuts."""
    mix: Floats
    ties: Floats


class PeakSearch:
    def __init__(self, problem: StoreProblem) -> None:
        self._problem, setting, window = problem, problem.setting, problem.window
        edges = merged(ints([0]), *(parts.edges - window.start for parts in setting.levels.parts))
        self._firsts = edges[(edges >= 0) & (edges < window.stop - window.start)]
        self._lasts = np.append(self._firsts[1:], window.stop - window.start) - 1
        self._money = max(setting.dearest, setting.excess_price / 1000)
        self._rounds: list[_Pass] = []
        self.levels = setting.floors
        """The best so far."""

    def search(self, start: Floats, budget: Budget) -> None:
        setting, least = self._problem.setting, np.inf
        self.levels = start
        self._try(start, budget)
        tolerance = _CLOSE_ENOUGH * setting.excess_price * len(self._firsts) ** 0.5
        # Choosing among a tariff's steps is slow, so the first cuts are gathered without it.
        for _ in range(_ROUNDS_BEFORE_STEPS if setting.has_steps else 0):
            if choice := self._choose(budget, whole=False):
                self._try(choice.levels, budget)
        for _ in range(_MOST_ROUNDS if setting.ceilings else 0):
            if (choice := self._choose(budget, whole=True)) is None:
                return
            if (value := choice.charges + self._try(choice.levels, budget)) < least:
                least, self.levels = value, choice.levels
            if least - choice.hoped <= tolerance:
                return

    def _try(self, levels: Floats, budget: Budget) -> float:
        """Add the cuts of these peaks. Returns what the slots cost under them."""
        problem, tank, firsts = self._problem, self._problem.tank, self._firsts
        costs = problem.costs(levels)
        worth = run_cheapest(costs, tank)[2]
        paid, value = slot_prices(costs, tank, worth)
        falls = worth - np.append(worth[1:], 0.0)
        held = falls * np.where(falls > 0, tank.least, tank.most)
        total = value.sum() + held.sum() - worth[0] * tank.stock
        held[self._lasts] = 0.0
        savings = np.add.reduceat(paid[problem.peak_kinks], firsts, axis=1)
        constant = np.add.reduceat(value + held, firsts) + (savings * levels[self._owners]).sum(0)
        self._rounds.append(_Pass(levels, worth, constant, savings))
        budget.spend(problem.work)
        return float(total)

    @property
    def _owners(self) -> Ints:
        """By ceiling and stretch: its level."""
        slots = self._firsts + self._problem.window.start
        return ints([each.level[slots] for each in self._problem.setting.ceilings]).reshape(
            -1, len(slots)
        )

    def _choose(self, budget: Budget, whole: bool) -> _Choice | None:
        setting, tank, rounds = self._problem.setting, self._problem.tank, self._rounds
        program, unit, money = Program(), setting.unit, self._money
        currency = float(money_per_unit(setting.instance))
        levels, ties = add_levels(program, setting.levels, unit, unit * money * currency, whole)
        costs = program.columns(len(self._firsts), 1.0, -np.inf)
        ends = (np.append(tank.stock, side[self._lasts]) / unit for side in (tank.least, tank.most))
        stocks = program.columns(len(costs) + 1, 0.0, *ends)
        # Counted from the first round's cuts, the figures stay small.
        origin = rounds[0].constant
        constants = np.array([origin - each.constant for each in rounds]) / (unit * money)
        cuts = program.rows(constants.size, constants.ravel()).reshape(constants.shape)
        program.add(cuts, costs, -1.0)
        program.add(
            cuts[:, None], levels[self._owners], -np.array([r.savings for r in rounds]) / money
        )
        program.add(cuts, stocks[:-1], -np.array([r.worth[self._firsts] for r in rounds]) / money)
        program.add(cuts, stocks[1:], np.array([r.worth[self._lasts] for r in rounds]) / money)
        if (found := program.solve(budget, gap=1e-7)) is None:
            return None
        duals = -found.duals if len(found.duals) else np.zeros(program.row_count)
        return _Choice(
            found.values[levels] * unit,
            (found.objective - found.values[costs].sum()) * unit * money,
            found.objective * unit * money + origin.sum(),
            duals[cuts],
            duals[ties] * money,
        )

    def prices(self, budget: Budget) -> Prices | None:
        """The mix of the passes' duals that proves the most."""
        problem, mix, ties = self._problem, np.ones((1, len(self._firsts))), None
        if problem.setting.ceilings:
            if (choice := self._choose(budget, whole=False)) is None:
                return None
            mix, ties = choice.mix, choice.ties
        lengths = self._lasts + 1 - self._firsts
        paid = sum(
            slot_prices(problem.costs(each.levels), problem.tank, each.worth)[0]
            * shares.repeat(lengths)
            for shares, each in zip(mix, self._rounds, strict=False)
            if shares.any()
        )
        return problem.prices(np.asarray(paid), ties)
