"""The general search's opening for many jobs: each in turn moves to where it is cheapest.

Under a stiff penalty the peak moves by about one job's power a sweep, which is too slow for
thousands of jobs. So the penalty begins soft, and stiffens as the multipliers settle.
"""

from __future__ import annotations

import numpy as np

from peakpack.bounds.prices import cost_slopes
from peakpack.bounds.updates import row_prices
from peakpack.kernels.general.layout import IMPORT, OVER, WEIGHT
from peakpack.methods.general.lagrangian import Lagrangian
from peakpack.methods.general.workbench import Workbench
from peakpack.methods.race.board import Board
from peakpack.methods.race.proving import prove_by
from peakpack.methods.race.workers import Work
from peakpack.model.arrays import Floats, Ints

_FEWEST_JOBS = 500
_MOST_SWEEPS = 40
_SHARE, _SHARE_WITHOUT_A_PLAN = 0.75, 0.3
_LEARNING = 0.5
_OVERLOAD = 1e3
_BATCH = 0.02
_NEIGHBOURS = 16
_PROVING_FROM = 0.7
"""Later multipliers follow single jobs too closely to give a good bound."""


def suits_levelling(bench: Workbench) -> bool:
    return len(bench.instance.jobs) >= _FEWEST_JOBS


def level(board: Board, lagrangian: Lagrangian, proves: bool) -> Work:
    """If it `proves`, the multipliers also serve as slot weights for a bound."""
    bench, budget = lagrangian.bench, board.budget
    instance, unit, plan = bench.instance, bench.typical_power, bench.plan
    sweep = bench.placing_work * len(instance.jobs)
    allowed = budget.left() * (_SHARE if board.has_answer else _SHARE_WITHOUT_A_PLAN)
    if sweep > allowed:
        return
    load = np.ptp(plan.cells[OVER, IMPORT]) + plan.draw.sum() / instance.horizon
    soft, stiff = max(0.15 * load, 4 * unit), max(1e-4 * load, 0.7 * unit)
    parts = np.array_split(_shuffled(len(instance.jobs), bench.rng), int(sweep / _BATCH) + 1)
    mean, began = lagrangian.multipliers.copy(), budget.used()
    for turn in range(_MOST_SWEEPS):
        spent = budget.used() - began
        step = max(1 / _MOST_SWEEPS, (spent / turn if turn else sweep) / allowed)
        done, price = turn * step, lagrangian.learnt_price
        is_last = done + 1.5 * step > 1
        lagrangian.learn(price, soft * (stiff / soft) ** min(done + step / 2, 1), _LEARNING)
        mean += (lagrangian.multipliers - mean) * min(5 / (turn + 1), 1)
        if is_last:  # The plan is of use only if it keeps its limits.
            bench.limit_rows(WEIGHT)[:] = _OVERLOAD * price
        if proves and (is_last or done >= _PROVING_FROM) and bench.coarse.cell == 1:
            slopes = _slopes(bench) if lagrangian.by_cost else None
            prove_by(board, "multipliers", row_prices(instance, mean, slopes))
            proves = False
        for part in parts:
            bench.move_each(part)
            yield sweep / len(parts)
        if is_last:
            return


def _slopes(bench: Workbench) -> Floats:
    """The price of energy in each slot: of export or import, where the plan clearly does either."""
    net, premium = bench.plan.cells[OVER, IMPORT], bench.plan.cells[WEIGHT, IMPORT]
    importing = np.clip(0.5 + net / (2 * bench.typical_power), 0, 1)
    chords = cost_slopes(bench.instance).floats()
    return np.where(premium > 0, bench.layout.price + premium * importing, chords)


def _shuffled(count: int, rng: np.random.Generator) -> Ints:
    """The jobs in random order, but a few neighbours in memory at a time."""
    firsts = rng.permutation(np.arange(0, count, _NEIGHBOURS))
    order: Ints = (firsts[:, None] + np.arange(_NEIGHBOURS)).ravel()
    return order[order < count]
