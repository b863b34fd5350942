"""One short pass that breaks ties: the lower cost, the earlier plan, fewer starts, then earlier."""

from __future__ import annotations

import numpy as np

from peakpack.kernels.general import loading, tidy
from peakpack.kernels.general.layout import END, METER, PLACED, START, WEIGHT, fits_in_memory
from peakpack.methods.coarse import Coarse
from peakpack.methods.general.calming import calm_down, calm_exactly
from peakpack.methods.general.charges import ChargeCeilings
from peakpack.methods.general.working_plan import WorkingPlan, repairing
from peakpack.methods.race.board import Board
from peakpack.model.arrays import Flags, Floats, Ints, ints
from peakpack.model.jobs import BLOCK
from peakpack.verify.measure import site_load

_BATCH = 0.01
_GRACE = 0.1
"""Tidying may pass the time limit by this many seconds."""
_MANY_JOBS = 20_000
_SET_UP_WORK = 5e-6
_PASSES = 2
_EXCHANGE_TRIES = 200
_REPAIR_WORK, _REPAIRS = 0.05, 4
_FROZEN = 1e-6


def tidy_up(board: Board, coarse: Coarse) -> None:
    instance, previous = board.instance, board.instance.previous
    if (
        board.best.schedule is None
        or board.best.peak is None
        or not board.request.tidy
        or not fits_in_memory(coarse.instance)
    ):
        return
    if len(instance.jobs) > _MANY_JOBS and _overdue(board, -_SET_UP_WORK * len(instance.jobs)):
        return
    calm_exactly(board)
    tariff, by_peak = coarse.instance.site.tariff, instance.objective == "peak"
    working = WorkingPlan(coarse, board.budget.rng(0), priced=tariff is not None)
    plan, layout, count = working.plan, working.layout, len(instance.jobs)
    loading.aim(plan, float(board.best.peak))
    earlier = None if previous is None else working.positions(previous)
    if earlier is not None:
        _repair_instead(board, working, earlier)
    working.take_over(board.best.schedule)
    if tariff is not None and not instance.site.has_one_rate:
        ChargeCeilings(working).hold(site_load(instance, board.best.schedule))
        most = np.minimum(working.ceilings, board.best.peak) if by_peak else working.ceilings
        working.set_ceilings(np.maximum(most, working.metered))
    working.set_costs(0.0, 0.0)
    working.scalars["hard_from"] = METER
    # Too faint to outweigh any difference in price, and too faint to outweigh one more start.
    faint = 1e-3 / instance.horizon**2 if tariff else 1.0
    working.scalars["haste"], working.scalars["switch"] = (
        faint,
        faint * min(instance.horizon, 1000) ** 2,
    )
    slack = 1e-12 * abs(working.scalars["energy_cost"]) + 0.25 * (tariff is not None)
    if earlier is None:
        calm_down(board, working)
    kept = np.zeros(count, np.bool_) if earlier is None else _unmoved(working, earlier)
    flexible, batch = (instance.jobs.kind != BLOCK).any(), int(_BATCH / working.move_work) + 1
    for _ in range(_PASSES if working.sweep_work < _GRACE else 1):
        changed = 0
        while earlier is not None and tidy.restore(
            layout, plan, working.trial, *earlier, kept, slack
        ):
            changed += 1
        order = ints(np.argsort(plan.at[:, END], kind="stable"))
        for part in np.split(order, range(batch, count, batch)):
            if _overdue(board):
                break
            changed += tidy.settle(layout, plan, working.trial, part, kept, slack, working.random)
            if flexible:
                changed += tidy.exchange(
                    layout, plan, working.nearby, part, kept, _EXCHANGE_TRIES, working.random
                )
        if not changed:
            break
    board.best.offer(working.schedule(), board.best.stages, ties=True)


def _overdue(board: Board, grace: float = _GRACE) -> bool:
    budget = board.request.budget
    return not budget.by_work and budget.used() > budget.limit + grace


def _unmoved(working: WorkingPlan, earlier: tuple[Ints, Floats]) -> Flags:
    at, draw = earlier
    first = working.layout.jobs["cells"]
    differing = np.concatenate([[0], np.cumsum(draw != working.plan.draw)])
    same_draw = np.diff(differing[np.append(first, len(draw))]) == 0
    unmoved: Flags = (at[:, PLACED] > 0) & (at[:, START] == working.plan.at[:, START]) & same_draw
    return unmoved


def _repair_instead(board: Board, working: WorkingPlan, earlier: tuple[Ints, Floats]) -> None:
    """Try to reach the same peak from the earlier plan, moving only jobs that are in the way."""
    working.take_over(board.best.schedule)
    unmoved, unit = int(_unmoved(working, earlier).sum()), working.typical_power
    if unmoved == earlier[0][:, PLACED].sum() or board.instance.objective != "peak":
        return
    weight = 1.0 + 100 * float(
        np.abs(working.plan.cells[WEIGHT]).max() + np.abs(working.layout.price).max()
    )
    for _ in range(_REPAIRS):
        working.adopt(*earlier)
        working.set_costs(0.0, weight)
        if not working.place_rest():
            return
        working.rearrange(repairing(_FROZEN * unit, weight), _REPAIR_WORK / _REPAIRS)
        holds = working.scalars["violations"] == 0 and working.scalars["high"] == 0
        if holds and (count := int(_unmoved(working, earlier).sum())) > unmoved:
            unmoved = (
                count
                if board.best.offer(working.schedule(), board.best.stages, ties=True)
                else unmoved
            )
