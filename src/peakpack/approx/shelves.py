"""The shelf algorithms NFDH and FFDH (Coffman, Garey, Johnson and Tarjan)."""

from __future__ import annotations

import numpy as np

from peakpack.approx.blocks import Blocks
from peakpack.approx.draft import Certified, DraftSchedule, certify
from peakpack.kernels.paper.shelves import first_fit, next_fit
from peakpack.model.arrays import Ints
from peakpack.model.guarantees import RATIOS


def nfdh(blocks: Blocks) -> Certified:
    draft = DraftSchedule.of(blocks, "nfdh")
    draft.place("nfdh", blocks.every, next_fit_starts(blocks, blocks.horizon))
    return certify(draft, blocks.paper_bound, RATIOS["nfdh"].text(), _limit(blocks))


def ffdh(blocks: Blocks) -> Certified:
    draft = DraftSchedule.of(blocks, "ffdh")
    draft.place("ffdh", blocks.every, first_fit_starts(blocks))
    return certify(draft, blocks.paper_bound, RATIOS["ffdh"].text(), _limit(blocks))


def hurry(draft: DraftSchedule, jobs: Ints, left: int, width: int) -> None:
    """Finish a draft whose budget ran out: `jobs` go on shelves within [left, left + width)."""
    draft.place("out-of-time", jobs, left + next_fit_starts(draft.blocks.take(jobs), width))
    draft.hurried = True


def next_fit_starts(blocks: Blocks, width: int) -> Ints:
    """By falling power, each job follows the one before it or opens a new shelf."""
    order = blocks.highest_first(blocks.every)
    starts = np.empty(len(blocks), np.int64)
    starts[order] = next_fit(blocks.p[order], width)
    return starts


def first_fit_starts(blocks: Blocks) -> Ints:
    """By falling power, each job goes on the first shelf with room."""
    order = blocks.highest_first(blocks.every)
    # All shelves but one end up more than half full, so this many are enough.
    count = min(len(blocks), 2 * int(blocks.p.sum()) // blocks.horizon + 1)
    begin, end = np.zeros(count, np.int64), np.full(count, blocks.horizon, np.int64)
    starts = np.empty(len(blocks), np.int64)
    starts[order] = first_fit(blocks.p[order], begin, end)
    return starts


def _limit(blocks: Blocks) -> int:
    """2·area/D + e_max: a shelf and the next one's first job cover D times that job's power."""
    return 2 * blocks.area // blocks.horizon + blocks.e_max
