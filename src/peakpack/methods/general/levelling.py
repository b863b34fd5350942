"""The general search's opening for many jobs: each in turn moves to where it is cheapest.

Under a stiff penalty the peak moves by about one job's power a sweep, which is too slow for
thousands of jobs. So the penalty begins soft, and stiffens as the multipliers settle.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from peakpack.bounds.prices import cost_slopes
from peakpack.bounds.updates import row_prices
from peakpack.kernels.general.layout import IMPORT, OVER, WEIGHT
from peakpack.methods.general.lagrangian import Lagrangian
from peakpack.methods.general.working_plan import WorkingPlan
from peakpack.methods.race.board import Board
from peakpack.methods.race.proving import prove_by
from peakpack.methods.race.workers import Work
from peakpack.model.arrays import Floats, Ints

_FEWEST_JOBS = 500
_MOST_SWEEPS = 40
_SHARE, _SHARE_WITHOUT_A_PLAN = 0.75, 0.3
_SOFT, _STIFF = (0.15, 4), (1e-4, 0.7)
"""The penalty's width at first and at last: a share of the load, or so many typical powers."""
_LEARNING = 0.5
_OVERLOAD = 1e3
_BATCH = 0.02
_NEIGHBOURS = 16
_PROVING_FROM = 0.7
"""Later multipliers follow single jobs too closely to give a good bound."""


def suits_levelling(working: WorkingPlan) -> bool:
    return len(working.instance.jobs) >= _FEWEST_JOBS


def level(board: Board, lagrangian: Lagrangian, proves: bool) -> Work:
    """If it `proves`, the multipliers also serve as slot weights for a bound."""
    working, budget = lagrangian.working, board.budget
    instance, unit, plan = working.instance, working.typical_power, working.plan
    sweep = working.placing_work * len(instance.jobs)
    allowed = budget.left() * (_SHARE if board.has_answer else _SHARE_WITHOUT_A_PLAN)
    if sweep > allowed:
        return
    load = np.ptp(plan.cells[OVER, IMPORT]) + plan.draw.sum() / instance.horizon
    soft, stiff = (max(of_load * load, of_job * unit) for of_load, of_job in (_SOFT, _STIFF))
    parts = np.array_split(_shuffled(len(instance.jobs), working.rng), int(sweep / _BATCH) + 1)
    mean, began = lagrangian.multipliers.copy(), budget.used()
    for turn in range(_MOST_SWEEPS):
        spent = budget.used() - began
        step = max(1 / _MOST_SWEEPS, (spent / turn if turn else sweep) / allowed)
        done, price = turn * step, lagrangian.learnt_price
        is_last = done + 1.5 * step > 1
        lagrangian.learn(price, soft * (stiff / soft) ** min(done + step / 2, 1), _LEARNING)
        mean += (lagrangian.multipliers - mean) * min(5 / (turn + 1), 1)
        if is_last:  # The plan is of use only if it keeps its limits.
            working.limit_rows(WEIGHT)[:] = _OVERLOAD * price
        if proves and (is_last or done >= _PROVING_FROM) and working.coarse.cell == 1:
            slopes = _slopes(working) if lagrangian.by_cost else None
            prices = row_prices(instance, mean * working.layout.scale[:, None], slopes)
            if lagrangian.charges is not None:
                prices = replace(
                    prices, meter=0 * prices.meter, charges=lagrangian.charges.weights()
                )
            prove_by(board, "multipliers", prices)
            proves = False
        for part in parts:
            working.move_each(part)
            yield sweep / len(parts)
        if is_last:
            return


def _slopes(working: WorkingPlan) -> Floats:
    """The price of energy in each slot: of export or import, where the plan clearly does either."""
    net, premium = working.plan.cells[OVER, IMPORT], working.plan.cells[WEIGHT, IMPORT]
    importing = np.clip(0.5 + net / (2 * working.typical_power), 0, 1)
    chords = cost_slopes(working.instance).floats()
    return np.where(premium > 0, working.layout.price + premium * importing, chords)


def _shuffled(count: int, rng: np.random.Generator) -> Ints:
    """The jobs in random order, but a few neighbours in memory at a time."""
    firsts = rng.permutation(np.arange(0, count, _NEIGHBOURS))
    order: Ints = (firsts[:, None] + np.arange(_NEIGHBOURS)).ravel()
    return order[order < count]
