"""The greedy start and the search for any problem: every kind of job, limit and tariff.

After levelling, a round has two phases. *Smoothing* anneals on the augmented Lagrangian. *Pressing*
then fixes a target and makes whatever exceeds it dearer and dearer. After each, in `auto`, a flow
pours the adjustable jobs exactly around the others.
"""

from __future__ import annotations

import numpy as np

from peakpack.budget import Budget
from peakpack.kernels.general import loading
from peakpack.kernels.general.layout import FIRST_LIMIT, METER, OVER, PLACED, SHIFT, WEIGHT
from peakpack.kernels.general.rearrange import Pace, note
from peakpack.methods.coarse import Coarse
from peakpack.methods.flow.solving import flow_around
from peakpack.methods.general.lagrangian import PRICED_ROWS, Lagrangian
from peakpack.methods.general.levelling import level, suits_levelling
from peakpack.methods.general.workbench import Workbench
from peakpack.methods.outcome import Tool
from peakpack.methods.race.board import Board
from peakpack.methods.race.workers import Work
from peakpack.model.features import Feature
from peakpack.model.schedule import Schedule

_BATCH = 0.002
_START_PRICE, _LEAST_START_PRICE = 1.0, 0.03
"""What switching a job on costs, in slots of its power. It fades while the gap stays open."""
_SWEEPS = 40
_LARGE_PLAN = 100_000
_LEARNING = 0.25
_STAGES = ["greedy", "search"]


class SiteSearch:
    def __init__(self, board: Board, coarse: Coarse, worker: int) -> None:
        self.board, instance = board, coarse.instance
        self.by_cost = instance.objective == "cost"
        self.bench = bench = Workbench(coarse, board.budget.rng(worker), priced=self.by_cost)
        self.worker, self.lagrangian = worker, Lagrangian(bench)
        self.price = self.lagrangian.price
        self.pours = Tool.FLOW in board.request.tools and Feature.ADJUSTABLE in instance.features
        self._offered = np.inf
        bench.knobs["switch"] = _START_PRICE * self.price

    def greedy(self) -> None:
        """Keep what still holds of the earlier plan, and place the rest where it is cheapest."""
        bench, previous = self.bench, self.board.instance.previous
        unit = bench.typical_power
        # Passing a limit must cost more than the fullest slot, whose price grows with the jobs.
        bench.set_costs(self.price / unit, (1e4 + 10 * len(bench.instance.jobs)) * self.price)
        bench.plan.cells[WEIGHT, METER] = 0.0
        bench.limit_rows(SHIFT)[:] = unit
        # Without a tariff to weigh against, the price of a slot is all of its load.
        metered = bench.plan.cells[OVER, METER][self.lagrangian.counted]
        lowest = max(self.board.proofs.bound, bench.knobs["floor"]) - unit
        loading.aim(bench.plan, lowest if self.by_cost else float(metered.min(initial=0)))
        if previous is not None:
            bench.adopt(*bench.positions(previous))
        self.board.budget.spend(bench.move_work * len(bench.instance.jobs))
        if bench.place_rest() and self.board.best.offer(bench.schedule(), ["greedy"]):
            note(bench.plan, bench.record)
            self._offered = bench.knobs["record"]

    def steps(self) -> Work:
        bench, board = self.bench, self.board
        effort = max(_BATCH, 10 * bench.move_work * len(bench.instance.jobs))
        if board.best.schedule is not None:
            bench.adopt(*bench.positions(board.best.schedule))
        bench.set_costs(self.price / bench.typical_power, 0.0)
        if not bench.place_rest():
            return
        guide, sweep = None, bench.move_work * len(bench.instance.jobs)
        self._hold_limits(board.is_tight)
        if suits_levelling(bench):
            yield from self._mend(sweep)
            yield from level(board, self.lagrangian, proves=self.worker == 0)
            yield from self._mend(sweep)
        if not self.by_cost and board.has_answer and _SWEEPS * sweep > board.budget.left():
            # There is no time to smooth every job, so only those at the peak are moved.
            yield from self._press(board.budget.left() * 0.6)
            yield from self._pour(bench.schedule(bench.record))
        while True:
            before = board.best.schedule
            effort = min(effort, max(board.budget.left() / 2.5, _BATCH))
            if board.proofs.duals is not guide:
                guide = board.proofs.duals
                self.lagrangian.follow(guide)
            yield from self._smooth(effort)
            yield from self._pour(bench.schedule())
            yield from self._press(effort * (0.3 if self.pours and board.has_answer else 1))
            if self.pours and self._offered < np.inf:
                yield from self._pour(bench.schedule(bench.record))
            if board.is_tight and board.best.schedule is before:
                self._hold_limits(bench.knobs["hard_from"] > FIRST_LIMIT)
            effort *= 1.6
            switch = max(bench.knobs["switch"] * 0.6, _LEAST_START_PRICE * self.price)
            bench.knobs["switch"] = switch

    def _hold_limits(self, hard: bool) -> None:
        """Limits with no room to spare are seldom met again once they are passed at a price."""
        bench, best = self.bench, self.board.best.schedule
        bench.knobs["hard_from"] = bench.plan.cells.shape[1]
        if hard and best is not None:
            bench.adopt(*bench.positions(best))
            if bench.place_rest():
                bench.knobs["hard_from"] = FIRST_LIMIT

    def _mend(self, effort: float) -> Work:
        """Move just the jobs that break a limit, without raising the peak, and offer the plan."""
        bench, unit = self.bench, self.bench.typical_power
        if bench.knobs["violations"]:
            bench.set_costs(0.0, 10 * self.price)
            loading.aim(bench.plan, bench.peak)
        pace = Pace(1e-3 * self.price * unit, 1.0, 1.1, 1.0, 10 * self.price, 0.0)
        while effort > 0 and bench.knobs["violations"]:
            bench.rearrange(pace, _BATCH)
            effort -= _BATCH
            yield _BATCH
        self.offer()

    def _smooth(self, effort: float) -> Work:
        bench, unit, price = self.bench, self.bench.typical_power, self.price
        if self.by_cost:
            learnt = min(self.lagrangian.learnt_price / price, 1.0)
            price *= 2 ** bench.rng.uniform(-1.5, 1.5) * learnt ** bench.rng.uniform(0.5, 1)
        sweep = max(bench.move_work * len(bench.instance.jobs), 2e-4)
        sweeps = max(int(effort / sweep), 1)
        # With few sweeps, a plan that is melted does not set again in time.
        hot = max(0.3 * min(sweeps / 10, 1) ** 3, 0.003)
        for heat in np.geomspace(hot, 0.003, sweeps):
            self.lagrangian.learn(price, unit, _LEARNING)
            pace = Pace(heat * price * unit, 0.0, 1.0, 1.0, price, 0.0)
            parts = int(sweep / 0.02) + 1
            for _ in range(parts):
                bench.rearrange(pace, sweep / parts)
                yield sweep / parts
        self.offer()

    def _press(self, effort: float) -> Work:
        bench, board, unit = self.bench, self.board, self.bench.typical_power
        lightest = self.price * (0.5 if self.by_cost else 1.0)
        bench.set_costs(0.0, lightest)
        for rows in PRICED_ROWS:
            bench.plan.cells[WEIGHT, rows] += self.lagrangian.multipliers[rows]
        stride = 0.0
        if not board.has_answer:
            loading.aim(bench.plan, 2.0**52)
            stride = 1.0
        elif self.by_cost:
            slack = bench.rng.uniform(0, 0.3) * unit * (not self.pours)
            loading.aim(bench.plan, np.rint(bench.knobs["target"] + slack))
        else:
            own = bench.peak
            large = bench.plan.draw.size > _LARGE_PLAN
            stride = max((own - board.proofs.bound) // 4 * (self.pours or large), 1.0)
            loading.aim(bench.plan, own - stride)
        focus = 0.5 if self.by_cost else 0.9
        pace = Pace(
            1e-3 * self.price * unit, focus, 1.05, 0.998, lightest, stride * (not self.by_cost)
        )
        batch = max(_BATCH, 2e-8 * bench.plan.draw.size)
        for turn in range(max(int(effort / batch), 1)):
            bench.rearrange(pace, batch)
            if turn % 8 == 0 and batch == _BATCH:
                self.offer()
            yield batch
        self.offer()

    def offer(self) -> None:
        """Hand the best plan so far to the board."""
        bench = self.bench
        if not bench.plan.at[:, PLACED].all():
            return
        note(bench.plan, bench.record)
        if bench.knobs["record"] < self._offered:
            self._offered = bench.knobs["record"]
            peak = self.board.best.peak
            if self.by_cost or peak is None or self._offered < peak or bench.coarse.cell > 1:
                self.board.best.offer(bench.schedule(bench.record), _STAGES)

    def _pour(self, schedule: Schedule) -> Work:
        if self.pours and (poured := flow_around(self.board, schedule, _STAGES)) is not None:
            if not self.by_cost:
                self.bench.adopt(*self.bench.positions(poured))
            yield 1e-3


def deliver_by_search(coarse: Coarse, budget: Budget, start: Schedule) -> Schedule:
    """As much energy as can be found room for, by priority, within hard limits.

    It adds to `start`, which must keep them.
    """
    bench = Workbench(coarse, budget.rng(0), priced=False, optional=True)
    unit = bench.typical_power
    # A faint price on full cells packs the jobs where they are least in each other's way.
    bench.set_costs(1e-3 / unit, 0.0)
    bench.limit_rows(SHIFT)[:] = 4 * unit
    loading.aim(bench.plan, 2.0**52)
    bench.adopt(*bench.positions(start))
    bench.place_rest()
    note(bench.plan, bench.record)
    energy = float(bench.instance.jobs.energy.mean())
    while not budget.over() and bench.knobs["record"] > 0.5:
        heat = 0.05 * energy * 0.01 ** (budget.used() / budget.limit)
        bench.rearrange(Pace(heat, 0.5, 1.0, 1.0, 1.0, 0.0), _BATCH)
        budget.spend(_BATCH)
    return bench.schedule(bench.record)
