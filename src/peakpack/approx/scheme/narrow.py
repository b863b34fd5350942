"""Short jobs under the target: vertical ones in the LP's lanes, and the rest by NFDH."""

from __future__ import annotations

import numpy as np

from peakpack.approx.blocks import Blocks
from peakpack.approx.scheme.configurations import Mix, Rounded, solve_configurations
from peakpack.budget import Budget
from peakpack.kernels.shelves import first_fit, next_fit_under
from peakpack.model.arrays import Ints, ints
from peakpack.model.steps import Steps

_ROOF_CELLS = 2048
_WORK_PER_JOB = 3e-7


def highest_between(load: Steps, edges: Ints) -> Ints:
    """The highest load in each stretch between rising `edges`, which run from 0 to the horizon."""
    common = np.union1d(load.edges, edges)
    return ints(np.maximum.reduceat(load.at(common[:-1]), np.searchsorted(common, edges[:-1])))


def place_vertical(
    blocks: Blocks, rounded: Rounded, room: Steps, epsilon: float, budget: Budget
) -> tuple[Ints, Ints]:
    """The vertical jobs that find a lane within `room`, and their starts.

    The paper cuts jobs at the borders of configurations and removes them afterwards. Here no job
    is cut: equal places in neighbouring configurations join into lanes, which are filled first-fit.
    """
    levels, level_of = np.unique(np.maximum(room.values, 0) // rounded.unit, return_inverse=True)
    length = ints(np.bincount(level_of, room.lengths))
    mix = solve_configurations(rounded, ints(levels), length, epsilon, budget)
    if mix is None:
        return ints([]), ints([])
    edges, counts = lay_out(mix, room.edges, ints(level_of))
    begin, end, starts = ints([]), ints([]), []
    for kind, jobs in enumerate(rounded.jobs):
        # What is left of the higher classes' lanes is used first.
        new_begin, new_end = lanes(edges, counts[:, kind])
        begin, end = np.concatenate([begin, new_begin]), np.concatenate([end, new_end])
        starts.append(first_fit(blocks.p[jobs], begin, end))
    jobs, start = np.concatenate(rounded.jobs), np.concatenate(starts)
    budget.spend(_WORK_PER_JOB * len(jobs))
    return jobs[start >= 0], start[start >= 0]


def lay_out(mix: Mix, borders: Ints, level_of: Ints) -> tuple[Ints, Ints]:
    """Give the configurations their stretches of time: the edges, and the counts between them."""
    # Sorted, so that neighbours share their highest places; an empty one fills up each level.
    order = np.lexsort(-mix.counts.T[::-1])
    counts = np.vstack([mix.counts, np.zeros(mix.counts.shape[1], np.int64)])
    used = np.zeros(level_of.max() + 1, np.int64)
    edges, shown = [], []
    for begin, end, level in zip(borders[:-1], borders[1:], level_of, strict=True):
        own = order[mix.level[order] == level]
        # The level's own clock runs on from one of its segments to the next.
        ends = begin + ints(np.rint(np.cumsum(mix.time[own]))) - used[level]
        inner = np.unique(np.concatenate([[begin], ends[(begin < ends) & (ends < end)]]))
        edges.append(inner)
        shown.append(np.append(own, len(mix.counts))[np.searchsorted(ends, inner, "right")])
        used[level] += end - begin
    return np.concatenate([*edges, borders[-1:]]), counts[np.concatenate(shown)]


def lanes(edges: Ints, count: Ints) -> tuple[Ints, Ints]:
    """Where each lane begins and ends, given how many run between each pair of edges."""
    present = np.zeros((count.max(), len(edges) + 1), np.int8)
    present[:, 1:-1] = count > np.arange(len(present))[:, None]
    change = np.diff(present)
    return edges[np.nonzero(change > 0)[1]], edges[np.nonzero(change < 0)[1]]


def roof_under(load: Steps, target: int) -> tuple[Ints, Ints]:
    """The room between a load and the target, in a bounded number of cells: edges and room."""
    cells = min(load.horizon, _ROOF_CELLS)
    edges = np.arange(cells + 1) * load.horizon // cells
    if len(load.edges) <= _ROOF_CELLS:
        edges = np.union1d(edges, load.edges)
    return edges, target - highest_between(load, edges)


def place_by_nfdh(jobs: Blocks, load: Steps, target: int, budget: Budget) -> Ints:
    """Starts for jobs of falling power, in shelves that follow the load; -1 where none fits."""
    budget.spend(_WORK_PER_JOB * (len(jobs) + len(load.edges) + _ROOF_CELLS))
    return next_fit_under(jobs.p, jobs.e, *roof_under(load, target))
