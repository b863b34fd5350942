"""Whole schedules by first fit, for blocks with no windows or changing base.

Where jobs are short or of very mixed sizes, one pass is often within a unit of the optimum, and it
costs less than the greedy start.
"""

from __future__ import annotations

import numpy as np

from peakpack.kernels.blocks.fitting import fit_first
from peakpack.methods.blocks.plain_blocks import PlainBlocks
from peakpack.methods.race.workers import Work
from peakpack.model.arrays import Ints, rising_order

_WORK_PER_SLOT = 1.5e-9
_WORK_PER_JOB = 3e-8
_BATCH = 0.005
_OPENING_WORK = 0.001
_LAXEST_GOAL, _LEVELS = 16, (0.5, 0.7, 0.5)
"""The goal is at most a sixteenth above the bound; later levels lie this far towards the best."""


def first_fits(shared: PlainBlocks) -> Work:
    """Longest first at the goal, largest first, then at levels between the goal and the best."""
    blocks, bound, base, done = (
        shared.blocks,
        shared.board.proofs.bound,
        int(shared.blocks.base[0]),
        0.0,
    )
    # A pass fills its level, so one at a lax target would be needlessly high.
    goal = min(shared.board.goal, bound + (bound - base) // _LAXEST_GOAL)
    longest = rising_order(-blocks.duration * (int(blocks.power.max()) + 1) - blocks.power)
    for work in _fit(shared, longest, goal):
        done += work
        yield work
    yield from _fit(shared, rising_order(-blocks.duration * blocks.power), base)
    for share in _LEVELS if done < _OPENING_WORK else ():
        yield from _fit(shared, longest, goal + int(share * (shared.best[0] - goal)))


def _fit(shared: PlainBlocks, order: Ints, level: int) -> Work:
    blocks, effort = shared.blocks, int(_BATCH / _WORK_PER_SLOT)
    starts, load = np.empty(len(order), np.int64), blocks.base.copy()
    while len(order):
        count, level, slots = fit_first(blocks, order, level, effort, starts, load)
        order = order[count:]
        if not len(order):
            shared.offer(starts, int(load.max()), "first fit")
        yield slots * _WORK_PER_SLOT + count * _WORK_PER_JOB
