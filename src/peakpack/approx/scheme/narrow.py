"""Short jobs under the target: vertical ones in the LP's lanes, and the rest by NFDH."""

from __future__ import annotations

import numpy as np

from peakpack.approx.blocks import Blocks
from peakpack.approx.scheme.configurations import Mix, Rounded, solve_configurations
from peakpack.budget import Budget
from peakpack.kernels.paper.scheme import start_in_turn
from peakpack.kernels.paper.shelves import first_fit, next_fit_under
from peakpack.model.arrays import Ints, ints
from peakpack.model.steps import Steps

Lanes = tuple[Ints, Ints]
"""Where each begins, and where it ends."""

_ROOF_CELLS = 2048
_WORK_PER_JOB = 3e-7


def highest_between(load: Steps, edges: Ints) -> Ints:
    """The highest load in each stretch between rising `edges`, which run from 0 to the horizon."""
    first_runs = np.searchsorted(load.edges, edges[:-1], "right") - 1
    return ints(np.maximum(np.maximum.reduceat(load.values, first_runs), load.at(edges[1:] - 1)))


def place_vertical(
    blocks: Blocks, rounded: Rounded, room: Steps, epsilon: float, budget: Budget
) -> tuple[Ints, Ints]:
    """The vertical jobs that the configuration LP places within `room`, and their starts.

    Equal places in neighbouring configurations join into lanes. The paper cuts jobs at their ends
    and removes the cut ones. Here none is cut: of two ways round that, the better is kept.
    """
    levels, level_of = np.unique(np.maximum(room.values, 0) // rounded.unit, return_inverse=True)
    length = ints(np.bincount(level_of, room.lengths))
    mix = solve_configurations(rounded, ints(levels), length, epsilon, budget)
    if mix is None:
        return ints([]), ints([])
    edges, counts = lay_out(mix, room.edges, ints(level_of))
    class_lanes = [lanes(edges, count) for count in counts.T]
    jobs = np.concatenate(rounded.jobs)
    starts = fill_lanes(blocks, rounded, class_lanes)
    if (starts < 0).any():
        other = overrun_lanes(blocks, rounded, class_lanes, room)
        if blocks.take(jobs[other < 0]).area < blocks.take(jobs[starts < 0]).area:
            starts = other
    budget.spend(2 * _WORK_PER_JOB * len(jobs))
    return jobs[starts >= 0], starts[starts >= 0]


def fill_lanes(blocks: Blocks, rounded: Rounded, class_lanes: list[Lanes]) -> Ints:
    """First fit, longest job first. This keeps the LP's stacks, and wastes the end of each lane."""
    begin, end, starts = ints([]), ints([]), []
    for jobs, (new_begin, new_end) in zip(rounded.jobs, class_lanes, strict=True):
        # What is left of the higher classes' lanes is used first.
        begin, end = np.concatenate([begin, new_begin]), np.concatenate([end, new_end])
        starts.append(first_fit(blocks.p[jobs], begin, end))
    return np.concatenate(starts)


def overrun_lanes(blocks: Blocks, rounded: Rounded, class_lanes: list[Lanes], room: Steps) -> Ints:
    """Fill the lanes as the paper does, and then start the jobs whole, in that order.

    A cut job delays those after it. This wastes less than a job's power at any time, and so wins
    where lanes hold only a few jobs each.
    """
    planned = []
    for jobs, (begin, end) in zip(rounded.jobs, class_lanes, strict=True):
        along = blocks.row(jobs)
        filled = np.concatenate([[0], np.cumsum(end - begin)])
        lane = np.searchsorted(filled, along, "right") - 1
        planned.append(np.append(begin, blocks.horizon)[lane] + along - filled[lane])
    order = np.argsort(np.concatenate(planned), kind="stable")
    in_order = blocks.take(np.concatenate(rounded.jobs)[order])
    starts = np.empty(len(order), np.int64)
    starts[order] = start_in_turn(in_order.p, in_order.e, room.edges, room.values)
    return starts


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


def lanes(edges: Ints, count: Ints) -> Lanes:
    """The lanes of one class, given how many run between each pair of edges."""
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
