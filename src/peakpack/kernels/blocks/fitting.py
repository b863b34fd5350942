"""First fit: each block at its earliest start that keeps the load within a level."""

from __future__ import annotations

import numpy as np

from peakpack.kernels.blocks.slots import BlockArrays, add
from peakpack.kernels.compile import inlined, inner, kernel
from peakpack.model.arrays import Ints


@inlined
def _first_with_room(load: Ints, fronts: Ints, level: int, power: int, end: int) -> int:
    """A slot, at most `end`, before which none has room for `power`.

    `fronts` remembers one for each power of two, so the load before them must never fall.
    """
    bit = 0
    while power >> (bit + 1):
        bit += 1
    slot: int = fronts[bit]
    limit = level - min(1 << bit, power)
    while slot < end and load[slot] > limit:
        slot += 1
    fronts[bit] = slot
    return slot


@inlined
def _first_start(load: Ints, first: int, last: int, duration: int, limit: int) -> int:
    """The first start whose slots are all within `limit`; above `last` if there is none.

    Looking from a start's far end lets one full slot rule out many starts.
    """
    start = clear = first
    while start <= last:
        slot = start + duration - 1
        while slot >= clear and load[slot] <= limit:
            slot -= 1
        if slot < clear:
            break
        start, clear = slot + 1, start + duration
    return start


@inner
def _lowest_start(load: Ints, duration: int, falling: Ints) -> tuple[int, int]:
    """The first start whose highest load is least, and that load.

    `falling` is room for the slots that may yet be a start's highest.
    """
    chosen, least, oldest, count = 0, 2**63 - 1, 0, 0
    for slot in range(len(load)):
        while count > oldest and load[falling[count - 1]] <= load[slot]:
            count -= 1
        falling[count], count = slot, count + 1
        oldest += falling[oldest] <= slot - duration
        if slot + 1 >= duration and load[falling[oldest]] < least:
            chosen, least = slot + 1 - duration, load[falling[oldest]]
    return chosen, least


@kernel
def fit_first(
    blocks: BlockArrays, order: Ints, level: int, effort: int, start: Ints, load: Ints
) -> tuple[int, int, int]:
    """Place blocks that have no windows, in order, until about `effort` slots were looked at.

    One that fits nowhere goes where the highest load under it is least, and raises the level to
    what it needs. Returns the count placed, the level and the slots looked at.
    """
    falling, fronts = np.empty(len(load), np.int64), np.zeros(64, np.int64)
    at = length = height = work = 0
    for count, job in enumerate(order):
        if work > effort:
            return count, level, work
        duration, power, last = blocks.duration[job], blocks.power[job], blocks.last[job]
        if not duration or not power:
            start[job] = 0
            continue
        # A block no smaller than the one before cannot start before it.
        if duration < length or power < height:
            at = _first_with_room(load, fronts, level, power, last + 1)
        length, height, before = duration, power, at
        at = _first_start(load, at, last, duration, level - power)
        work += 10 + duration + (at - before) // duration
        if at > last:
            at, least = _lowest_start(load, duration, falling)
            level, length, work = max(level, least + power), len(load) + 1, work + 4 * len(load)
            fronts[:] = 0
        start[job] = at
        add(load, at, duration, power)
    return len(order), level, work


@kernel
def settle_early(blocks: BlockArrays, order: Ints, peak: int, start: Ints, load: Ints) -> None:
    """Move each job, in the `order` of their starts, to its earliest start within `peak`."""
    fronts = np.zeros(64, np.int64)
    for job in order:
        duration, power, now = blocks.duration[job], blocks.power[job], start[job]
        first = blocks.first[job]
        if power and duration:
            first = max(first, _first_with_room(load, fronts, peak, power, now))
        if first < now:
            add(load, now, duration, -power)
            start[job] = min(_first_start(load, first, now, duration, peak - power), now)
            add(load, start[job], duration, power)
