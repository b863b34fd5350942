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
    # A slot's cells are far apart in memory, so those still in need are copied side by side.
    needy = np.empty((np.diff(slot_offsets).max(), 5), np.int64)
    for slot in range(len(slot_offsets) - 1):
        count = 0
        for cell in by_slot[slot_offsets[slot] : slot_offsets[slot + 1]]:
            index = job[cell]
            if need[index]:
                spare = most[cell] - flow[cell]
                later[index] -= spare
                is_on = cell > 0 and job[cell - 1] == index and flow[cell - 1] > 0
                needy[count], count = (cell, index, spare, node[cell], np.int64(is_on)), count + 1
        for turn in range(3):
            for entry in range(count):
                cell, index, spare, lowest, is_on = needy[entry]
                wanted = need[index]
                if turn == 0:
                    wanted -= later[index]
                elif turn == 1:
                    wanted *= is_on > 0 or 2 * wanted > later[index]
                amount, above = min(wanted, spare), lowest
                while above >= 0 and amount > 0:
                    amount, above = min(amount, room[above]), parent[above]
                if amount > 0:
                    flow[cell] += amount
                    needy[entry, 2] -= amount
                    need[index] -= amount
                    above = lowest
                    while above >= 0:
                        room[above] -= amount
                        above = parent[above]
