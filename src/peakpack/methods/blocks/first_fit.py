"""Whole schedules by first fit, for blocks with no windows or changing base.

Where jobs are short or of very mixed sizes, one pass is often within a unit of the optimum, and it
costs less than the greedy start.
"""

from __future__ import annotations

import numpy as np

from peakpack.kernels.blocks.fitting import fit_first
from peakpack.methods.blocks.plain_blocks import PlainBlocks
from peakpack.methods.race.workers import Work
from peakpack.model.arrays import Ints, ints, rising_order

_WORK_PER_SLOT = 1.5e-9
_WORK_PER_JOB = 3e-8
_BATCH = 0.005
_OPENING_WORK = 0.001
_MOST_LOWEST = 100
_LEANINGS = 251


class FirstFit:
    def __init__(self, shared: PlainBlocks) -> None:
        self.shared, self.board, self.blocks = shared, shared.board, shared.blocks
        self.base = int(shared.blocks.base[0])

    def opening(self) -> Work:
        """Longest first at the goal, largest first, then at levels between the goal and best."""
        blocks, bound, done = self.blocks, self.board.proofs.bound, 0.0
        # A pass fills its level, so one at a lax target would be needlessly high.
        goal = min(self.board.goal, bound + (bound - self.base) // 16)
        longest = rising_order(-blocks.duration * (int(blocks.power.max()) + 1) - blocks.power)
        for work in self._fit(longest, goal, 0, "first fit"):
            done += work
            yield work
        largest = rising_order(-blocks.duration * blocks.power)
        yield from self._fit(largest, self.base, 0, "first fit")
        for share in (0.5, 0.7, 0.5) if done < _OPENING_WORK else ():
            level = goal + int(share * (self.shared.best[0] - goal))
            yield from self._fit(longest, level, 0, "first fit")

    def at_random(self, rng: np.random.Generator, level: int) -> Work:
        """One pass, with a random leanings for power over duration and for single shapes."""
        blocks, lowest = self.blocks, 0
        if rng.random() < 0.5:
            leaning = max(rng.uniform(-0.3, 0.6), 1e-3)
        else:
            leaning, level = rng.uniform(0.5, 1.2), self.base
            lowest = int(rng.integers(_MOST_LOWEST))
        # Jobs of one shape share a leanings, so that they stay together, which is faster.
        leanings = rng.normal(0, rng.uniform(0, 0.2), _LEANINGS)
        size = np.log1p(blocks.duration) + leaning * np.log1p(blocks.power)
        size += leanings[(blocks.duration * 37 + blocks.power) % _LEANINGS]
        yield from self._fit(rising_order(ints(size * -1e7)), level, lowest, "search")

    def _fit(self, order: Ints, level: int, lowest: int, stage: str) -> Work:
        blocks, effort = self.blocks, int(_BATCH / _WORK_PER_SLOT)
        starts, load = np.empty(len(order), np.int64), blocks.base.copy()
        while len(order):
            count, level, slots = fit_first(blocks, order, level, lowest, effort, starts, load)
            order, lowest = order[count:], lowest - count
            if not len(order):
                self.shared.offer(starts, int(load.max()), stage)
            yield slots * _WORK_PER_SLOT + count * _WORK_PER_JOB
