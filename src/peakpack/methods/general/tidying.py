"""One short pass that breaks ties: the lower cost, the earlier plan, fewer starts, then earlier."""

from __future__ import annotations

import numpy as np

from peakpack.kernels.general import loading, tidy
from peakpack.kernels.general.layout import END, METER, PLACED, START, WEIGHT, fits_in_memory
from peakpack.kernels.general.rearrange import Pace
from peakpack.methods.coarse import Coarse
from peakpack.methods.general.workbench import Workbench
from peakpack.methods.race.board import Board
from peakpack.model.arrays import Flags, Floats, Ints, ints
from peakpack.model.jobs import BLOCK

_BATCH = 0.01
_GRACE = 0.1
"""Tidying may pass the time limit by this many seconds."""
_MANY_JOBS = 20_000
_SET_UP_WORK = 5e-6
_PASSES = 2
_REDEAL_TRIES = 200
_REPAIR_WORK = 0.05


def tidy_up(board: Board, coarse: Coarse) -> None:
    instance, previous = board.instance, board.instance.previous
    if (
        board.best.schedule is None
        or board.best.peak is None
        or not fits_in_memory(coarse.instance)
    ):
        return
    if len(instance.jobs) > _MANY_JOBS and _overdue(board, -_SET_UP_WORK * len(instance.jobs)):
        return
    tariff = coarse.instance.site.tariff
    bench = Workbench(coarse, board.budget.rng(0), priced=tariff is not None)
    plan, layout, count = bench.plan, bench.layout, len(instance.jobs)
    loading.aim(plan, float(board.best.peak))
    earlier = None if previous is None else bench.positions(previous)
    if earlier is not None:
        _repair_instead(board, bench, earlier)
    bench.adopt(*bench.positions(board.best.schedule))
    bench.set_costs(0.0, 0.0)
    bench.knobs["hard_from"] = METER
    # Too faint to outweigh any difference in price, and too faint to outweigh one more start.
    faint = 1e-3 / instance.horizon**2 if tariff else 1.0
    bench.knobs["haste"], bench.knobs["switch"] = faint, faint * min(instance.horizon, 1000) ** 2
    slack = 1e-12 * abs(bench.knobs["energy_cost"]) + 0.25 * (tariff is not None)
    kept = np.zeros(count, np.bool_) if earlier is None else _unmoved(bench, earlier)
    flexible, batch = (instance.jobs.kind != BLOCK).any(), int(_BATCH / bench.move_work) + 1
    for _ in range(_PASSES if bench.move_work * count < _GRACE else 1):
        changed = 0
        while earlier is not None and tidy.restore(
            layout, plan, bench.trial, *earlier, kept, slack
        ):
            changed += 1
        order = ints(np.argsort(plan.at[:, END], kind="stable"))
        for part in np.split(order, range(batch, count, batch)):
            if _overdue(board):
                break
            changed += tidy.settle(layout, plan, bench.trial, part, kept, slack, bench.random)
            if flexible:
                changed += tidy.redeal(
                    layout, plan, bench.nearby, part, kept, _REDEAL_TRIES, bench.random
                )
        if not changed:
            break
    board.best.offer(bench.schedule(), board.best.stages, ties=True)


def _overdue(board: Board, grace: float = _GRACE) -> bool:
    budget = board.request.budget
    return not budget.by_work and budget.used() > budget.limit + grace


def _unmoved(bench: Workbench, earlier: tuple[Ints, Floats]) -> Flags:
    at, draw = earlier
    first = bench.layout.jobs["cells"]
    differing = np.concatenate([[0], np.cumsum(draw != bench.plan.draw)])
    same_draw = np.diff(differing[np.append(first, len(draw))]) == 0
    unmoved: Flags = (at[:, PLACED] > 0) & (at[:, START] == bench.plan.at[:, START]) & same_draw
    return unmoved


def _repair_instead(board: Board, bench: Workbench, earlier: tuple[Ints, Floats]) -> None:
    """Try to reach the same peak from the earlier plan, moving only jobs that are in the way."""
    assert board.best.schedule is not None
    bench.adopt(*bench.positions(board.best.schedule))
    unmoved, unit = int(_unmoved(bench, earlier).sum()), bench.typical_power
    if unmoved == earlier[0][:, PLACED].sum() or board.instance.objective != "peak":
        return
    weight = 1.0 + 100 * float(
        np.abs(bench.plan.cells[WEIGHT]).max() + np.abs(bench.layout.price).max()
    )
    for _ in range(4):
        bench.adopt(*earlier)
        bench.set_costs(0.0, weight)
        if not bench.place_rest():
            return
        bench.rearrange(Pace(1e-6 * unit, 1.0, 1.1, 1.0, weight, 0.0), _REPAIR_WORK / 4)
        holds = bench.knobs["violations"] == 0 and bench.knobs["high"] == 0
        if holds and (count := int(_unmoved(bench, earlier).sum())) > unmoved:
            unmoved = (
                count
                if board.best.offer(bench.schedule(), board.best.stages, ties=True)
                else unmoved
            )
