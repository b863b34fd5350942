"""A minimum-cost flow where only the slots have prices: fill the cheapest room first.

Loads that the jobs can have form a polymatroid, so the greedy order is optimal. Filling a slot may
move other jobs between slots that were filled before, but changes none of their loads.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from peakpack.kernels.compile import inner, kernel
from peakpack.model.arrays import Ints

OPEN = -1


class Graph(NamedTuple):
    """A cell leads from a job to a node, and a node to its parent. A slot's root has none."""

    job: Ints
    node: Ints
    most: Ints
    job_cells: Ints
    """For each job, its first cell and the end of its cells."""
    cell_offsets: Ints
    cells: Ints
    """Those of each node."""
    parent: Ints
    capacity: Ints
    child_offsets: Ints
    children: Ints


class Filled(NamedTuple):
    need: Ints
    flow: Ints
    load: Ints
    """Of each node."""
    closed: Ints
    """For each node and then each job, the turn from which no more energy could reach it."""
    seen: Ints
    towards: Ints
    """Likewise, the next step to the root that is being filled."""
    by_cell: Ints
    queue: Ints


def fill_cheapest_first(graph: Graph, energy: Ints, roots: Ints, tops: Ints) -> Filled:
    """In each turn, raise the load of one of the `roots` as far as it goes, up to its top."""
    nodes, size = len(graph.parent), len(graph.parent) + len(energy)
    flow, load, seen, towards, by_cell, queue = (
        np.zeros(count, np.int64) for count in (len(graph.job), nodes, size, size, size, size)
    )
    state = Filled(energy.copy(), flow, load, np.full(size, OPEN), seen, towards, by_cell, queue)
    _fill(graph, state, roots, tops)
    return state


@kernel
def _fill(graph: Graph, state: Filled, roots: Ints, tops: Ints) -> None:
    search = 0
    for turn in range(len(roots)):
        root = roots[turn]
        while state.closed[root] == OPEN and state.load[root] < tops[turn]:
            search += 1
            _search(graph, state, root, tops[turn], turn, search)


@inner
def _search(graph: Graph, state: Filled, root: int, top: int, turn: int, search: int) -> None:
    """Look backwards from the root for jobs in need, until a path is full. If there are none,
    close all that was seen. The queue holds the nodes, and after them the jobs.
    """
    nodes, queue, seen, closed = len(graph.parent), state.queue, state.seen, state.closed
    queue[0], seen[root] = root, search
    next_node, node_end, next_job, job_end, gained = 0, 1, nodes, nodes, False
    while next_node < node_end or next_job < job_end:
        if next_node == node_end:
            job, next_job = queue[next_job], next_job + 1
            for cell in range(graph.job_cells[job - nodes, 0], graph.job_cells[job - nodes, 1]):
                node = graph.node[cell]
                if state.flow[cell] > 0 and seen[node] != search and closed[node] == OPEN:
                    seen[node], state.towards[node], state.by_cell[node] = search, job, cell
                    queue[node_end], node_end = node, node_end + 1
            continue
        node, next_node = queue[next_node], next_node + 1
        for entry in range(graph.cell_offsets[node], graph.cell_offsets[node + 1]):
            cell = graph.cells[entry]
            job = nodes + graph.job[cell]
            if seen[job] == search or closed[job] != OPEN or state.flow[cell] == graph.most[cell]:
                continue
            if state.need[job - nodes] > 0:
                gained = True
                if _augment(graph, state, cell, root, top):
                    return
            if state.flow[cell] < graph.most[cell]:
                seen[job], state.towards[job], state.by_cell[job] = search, node, cell
                queue[job_end], job_end = job, job_end + 1
        last = graph.child_offsets[node + 1]
        for entry in range(graph.child_offsets[node], last + 1):
            other = graph.children[entry] if entry < last else graph.parent[node]
            if other < 0 or seen[other] == search or closed[other] != OPEN:
                continue
            if state.load[other] < graph.capacity[other] if entry < last else state.load[node] > 0:
                seen[other], state.towards[other] = search, node
                queue[node_end], node_end = other, node_end + 1
    if not gained:
        for entry in range(node_end):
            closed[queue[entry]] = turn
        for entry in range(nodes, job_end):
            closed[queue[entry]] = turn


@inner
def _augment(graph: Graph, state: Filled, cell: int, root: int, top: int) -> bool:
    """Send a job's need through a cell to the root. Says whether the rest of the path is full."""
    nodes, job = len(graph.parent), graph.job[cell]
    room, amount = top - state.load[root], 0
    for is_sending in range(2):
        at = graph.node[cell]
        while at != root:
            after, arc = state.towards[at], state.by_cell[at]
            if at >= nodes:
                spare, state.flow[arc] = graph.most[arc] - state.flow[arc], state.flow[arc] + amount
            elif after >= nodes:
                spare, state.flow[arc] = state.flow[arc], state.flow[arc] - amount
            elif after == graph.parent[at]:
                spare, state.load[at] = graph.capacity[at] - state.load[at], state.load[at] + amount
            else:
                spare, state.load[after] = state.load[after], state.load[after] - amount
            room, at = min(room, spare), after
        if not is_sending:
            amount = min(room, state.need[job], graph.most[cell] - state.flow[cell])
    state.need[job] -= amount
    state.flow[cell] += amount
    state.load[root] += amount
    return bool(amount == room)
