"""Filling shelves and lanes, one job after another in the order given."""

from __future__ import annotations

import numpy as np

from peakpack.kernels.compile import kernel
from peakpack.model.arrays import Ints


@kernel
def next_fit(duration: Ints, width: int) -> Ints:
    """Each job's start: after the job before it, or at 0 on a new shelf."""
    starts = np.empty(len(duration), np.int64)
    used = 0
    for job in range(len(duration)):
        if used + duration[job] > width:
            used = 0
        starts[job] = used
        used += duration[job]
    return starts


@kernel
def first_fit(duration: Ints, begin: Ints, end: Ints) -> Ints:
    """Each job's start in the first lane [begin, end) that holds it, or -1. Advances `begin`.

    A tree of the most room below each node finds the lane in logarithmic time.
    """
    leaves = 1
    while leaves < len(begin):
        leaves *= 2
    room = np.zeros(2 * leaves, np.int64)
    for lane in range(len(begin)):
        room[leaves + lane] = end[lane] - begin[lane]
    for node in range(leaves - 1, 0, -1):
        room[node] = max(room[2 * node], room[2 * node + 1])
    starts = np.empty(len(duration), np.int64)
    for job in range(len(duration)):
        length = duration[job]
        if room[1] < length:
            starts[job] = -1
            continue
        node = 1
        while node < leaves:
            node = 2 * node + (room[2 * node] < length)
        starts[job] = begin[node - leaves]
        begin[node - leaves] += length
        room[node] -= length
        while node > 1:
            node //= 2
            room[node] = max(room[2 * node], room[2 * node + 1])
    return starts


@kernel
def next_fit_under(duration: Ints, power: Ints, edges: Ints, room: Ints) -> Ints:
    """Next fit for jobs of falling power, under a roof. Each job's start, or -1.

    `room[c]` is the power still free in [edges[c], edges[c + 1]), and is used up. The jobs of one
    shelf never overlap, so a cell that several of them touch is charged for the first alone.
    """
    starts = np.empty(len(duration), np.int64)
    cells = len(room)
    time, cell = 0, 0  # Where the open shelf ends.
    # What the last failure showed: above the power `blocked`, no gap exceeds `longest`.
    longest, blocked = edges[cells], 0
    for job in range(len(duration)):
        p, e = duration[job], power[job]
        starts[job] = -1
        if p > longest and e > blocked:
            continue
        first = cell + 1 if time > edges[cell] else cell
        start, last = time, first
        while last < cells and edges[last] - start < p:
            last += 1
            if room[last - 1] < e:
                start, first = edges[last], last
        if edges[last] - start < p:
            start, first, last, widest, nearest = 0, 0, 0, 0, 0
            while last < cells and edges[last] - start < p:
                last += 1
                if room[last - 1] < e:
                    start, first, nearest = edges[last], last, max(nearest, room[last - 1])
                widest = max(widest, edges[last] - start)
            if edges[last] - start < p:
                longest, blocked = widest, nearest
                continue
        for charged in range(first, last):
            room[charged] -= e
        starts[job] = start
        time = start + p
        cell = last if edges[last] == time else last - 1
    return starts
