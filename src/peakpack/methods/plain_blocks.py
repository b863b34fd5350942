"""Plain blocks as arrays: the greedy start, the best starts so far, and the tidying pass."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from peakpack.kernels import blocks as kernels
from peakpack.kernels import neighbours
from peakpack.methods.board import Board
from peakpack.methods.coarse import coarsened
from peakpack.model.arrays import Ints, ints
from peakpack.model.schedule import Schedule

_SCAN_WORK = 1e-9
_BUNDLED_JOBS = 20_000
"""With more jobs than this, the greedy start places those of one shape in bundles."""
_MOST_TIDIED_SLOTS = 2e7


class PlainBlocks:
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
