"""The greedy start and the searches for plain blocks."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from peakpack.kernels import blocks as kernels
from peakpack.kernels import chance, excess, neighbours, squares
from peakpack.methods.board import Board, Work
from peakpack.methods.coarse import coarsened
from peakpack.model.arrays import Ints, ints
from peakpack.model.schedule import Schedule

_BATCH = 0.001
_TRIAL_WORK = 2.5e-8
_SCAN_WORK = 1e-9
_FIRST_ROUND = 0.002
_BUNDLED_JOBS = 20_000
"""With more jobs than this, the greedy start places those of one shape in bundles."""
_MOST_TIDIED_SLOTS = 2e7


class BlockSearch:
    """What all threads share: the problem as arrays, and the best starts."""

    def __init__(self, board: Board) -> None:
        self.board, self.coarse = board, coarsened(board.instance)
        self.instance = instance = self.coarse.instance
        jobs = instance.jobs
        last, base = jobs.deadline - jobs.duration, instance.site.base.dense()
        self.blocks = kernels.Blocks(
            ints(jobs.duration), ints(jobs.power), jobs.earliest, last, base
        )
        self.window = float((jobs.deadline - jobs.earliest).mean())
        self.best: tuple[int, Ints] = (2**62, jobs.earliest)

    def offer(self, starts: Ints, peak: int, stage: str) -> None:
        if peak < self.best[0]:
            self.best = peak, starts.copy()
            schedule = self.coarse.expand(Schedule.from_starts(self.instance.jobs, starts.copy()))
            self.board.offer(schedule, list(dict.fromkeys(["greedy", stage])), sound=True)

    def loaded(self, starts: Ints) -> tuple[Ints, Ints]:
        """A copy of these starts, and their load."""
        load = np.empty_like(self.blocks.base)
        kernels.lay(self.blocks, starts, load)
        return starts.copy(), load

    def greedy(self) -> None:
        """Largest area first, each job where the load under it is least."""
        blocks, jobs, budget = self.blocks, self.instance.jobs, self.board.request.budget
        share = 0
        if (
            len(jobs) > max(_BUNDLED_JOBS, len(blocks.base))
            and "windows" not in self.instance.features
        ):
            order = kernels.counting_order(
                self.instance.horizon - jobs.duration, len(blocks.base) + 1
            )
            share = int(jobs.power.sum()) // _BUNDLED_JOBS
        else:
            order = np.argsort(-jobs.energy, kind="stable" if len(jobs) < _BUNDLED_JOBS else None)
        starts, load = np.empty(len(jobs), np.int64), blocks.base.copy()
        batch = max(int(0.05 / (_SCAN_WORK * self.window + 1e-8)), 1)
        for first in range(0, len(jobs), batch):
            if first and budget.left() < budget.limit / 10:  # Any start is better than no plan.
                rest = order[first:]
                starts[rest] = self.board.rng(0).integers(blocks.first[rest], blocks.last[rest] + 1)
                kernels.lay(blocks, starts, load)
                break
            kernels.place_greedily(blocks, order[first : first + batch], share, starts, load)
            budget.spend(_SCAN_WORK * self.window * min(batch, len(jobs)) * (0.1 if share else 1))
        self.offer(starts, int(load.max()), "greedy")

    @cached_property
    def near(self) -> neighbours.Neighbours:
        jobs = self.instance.jobs
        return neighbours.neighbours(jobs.duration, jobs.power, jobs.earliest, jobs.deadline)

    @cached_property
    def nearby(self) -> neighbours.Nearby:
        jobs = self.instance.jobs
        return neighbours.nearby(jobs.earliest, jobs.deadline, self.instance.horizon)

    def steps(self, worker: int) -> Work:
        """Rounds of annealing and then descent, each twice as long as the last."""
        rng, budget = self.board.rng(worker), self.board.budget
        random = chance.stream(rng)
        effort = max(_FIRST_ROUND, 20 * _TRIAL_WORK * len(self.blocks.power))
        while True:
            effort = min(effort, max(budget.left() / 2.2, _FIRST_ROUND))
            starts, load = self.loaded(self.best[1])
            yield from self._anneal(starts, load, effort, rng, random)
            yield from self._descend(starts, load, effort, random)
            effort *= 2

    def _anneal(
        self,
        starts: Ints,
        load: Ints,
        effort: float,
        rng: np.random.Generator,
        random: chance.Stream,
    ) -> Work:
        """Leaves the lowest schedule of this round in `starts` and `load`."""
        blocks, count, slots = self.blocks, len(starts), len(load)
        state = squares.Squares(
            starts,
            load,
            np.zeros(slots),
            np.zeros(slots + 1),
            np.zeros(slots + 1, np.int64),
            np.zeros((count, 2), np.int64),
            np.zeros((squares.MOST_MOVED, 2), np.int64),
            starts.copy(),
        )
        squares.prepare(blocks, state)
        scale = float(blocks.power.mean()) ** 2
        hot, cold = scale * 0.5, scale * 1e-3
        batches = max(int(effort / max(_BATCH, 1e-9 * (count + slots) * 10)), 1)
        trials, active = int(effort / batches / _TRIAL_WORK), np.arange(count)
        heat, record = np.geomspace(hot + 1e-9, cold + 1e-9, batches + 1), 2**62
        for batch in range(batches):
            record = squares.anneal(
                blocks,
                self.near,
                state,
                active,
                random,
                trials,
                heat[batch],
                heat[batch + 1],
                32,
                record,
                self.board.goal,
            )
            self.offer(state.best, record, "search")
            yield effort / batches
        starts[:] = state.best
        kernels.lay(blocks, starts, load)

    def _descend(self, starts: Ints, load: Ints, effort: float, random: chance.Stream) -> Work:
        slots, record = len(load), int(load.max())
        state = excess.Excess(
            starts,
            load,
            np.ones(slots),
            np.zeros(slots, np.int64),
            np.zeros(slots, np.int64),
            np.zeros(slots),
            starts.copy(),
        )
        batch = max(_BATCH, 1e-8 * (len(starts) + slots))
        steps = max(int(batch / (3e-7 + 6 * _SCAN_WORK * self.window)), 1)
        for _ in range(max(int(effort / batch), 1)):
            stride = 1
            record = excess.descend(
                self.blocks,
                self.near,
                self.nearby,
                state,
                random,
                steps,
                record,
                stride,
                self.board.goal,
                8,
                4,
                1.02,
                0.999,
            )
            self.offer(state.best, record, "search")
            yield batch

    def tidy(self) -> None:
        """Start each job as early as the peak allows."""
        board, blocks = self.board, self.blocks
        if board.schedule is None or len(blocks.power) * self.window > _MOST_TIDIED_SLOTS:
            return
        jobs = self.instance.jobs
        starts, load = self.loaded(self.coarse.shrink(board.schedule).start)
        kernels.settle_early(
            blocks, np.argsort(starts, kind="stable"), int(load.max()), starts, load
        )
        tidied = self.coarse.expand(Schedule.from_starts(jobs, starts))
        board.offer(tidied, board.stages, sound=True, ties=True)
