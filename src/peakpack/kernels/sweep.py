"""A first flow for adjustable jobs: slot by slot, the most urgent are served first."""

from __future__ import annotations

import numpy as np

from peakpack.kernels.compile import kernel
from peakpack.model.arrays import Ints


@kernel
def sweep(
    job: Ints,
    most: Ints,
    node: Ints,
    parent: Ints,
    need: Ints,
    flow: Ints,
    room: Ints,
    by_slot: Ints,
    slot_offsets: Ints,
) -> None:
    """Add to the `flow` of each cell what its job still needs and the nodes above have room for.

    A job's cells lie together, in time order, and `by_slot` lists each slot's by deadline. In a
    slot, jobs first get what they could not get later. Then come those that are on or have little
    time to spare, and then the rest. Jobs therefore seldom pause.
    """
    later = np.zeros(len(need), np.int64)
    for cell in range(len(job)):
        later[job[cell]] += most[cell] - flow[cell]
    for slot in range(len(slot_offsets) - 1):
        cells = by_slot[slot_offsets[slot] : slot_offsets[slot + 1]]
        for cell in cells:
            later[job[cell]] -= most[cell] - flow[cell]
        for turn in range(3):
            for cell in cells:
                index = job[cell]
                wanted = need[index]
                if turn == 0:
                    wanted -= later[index]
                elif turn == 1:
                    is_on = cell > 0 and job[cell - 1] == index and flow[cell - 1] > 0
                    wanted *= is_on or 2 * wanted > later[index]
                amount, above = min(wanted, most[cell] - flow[cell]), node[cell]
                while above >= 0 and amount > 0:
                    amount, above = min(amount, room[above]), parent[above]
                if amount > 0:
                    flow[cell] += amount
                    need[index] -= amount
                    above = node[cell]
                    while above >= 0:
                        room[above] -= amount
                        above = parent[above]
