"""Filling from the left, for blocks with no windows: a search over the order of the jobs.

For a target peak, walk through time and fill the free power with the first jobs in the order that
fit, preferring a snug one. Swap jobs in the order, and keep the swap if no more area is left out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakpack.kernels.chance import Stream, below, bits, unit
from peakpack.kernels.compile import inlined, inner, lean, plain
from peakpack.model.arrays import Ints

Small = NDArray[np.int32]
MOST_JOBS = 1 << 20
_LANES = 16
_UNLIMITED = plain(2**62)
_GONE = np.int32(2**31 - 1)
_DURATION, _POWER, _JOB = 0, 1, 2


class Filling(NamedTuple):
    duration: Ints
    power: Ints
    order: Ints
    leanings: Small
    """Points for filling the free power and for reaching the horizon, and points lost for leaving
    less of either than any job needs."""
    start: Ints
    """From the last pass; -1 for a job that was left out."""
    waiting: Small
    """The durations, powers and numbers of the jobs not yet placed, in order."""
    released: Small
    """The power that becomes free at each slot."""
    ends: Ints


def new_filling(duration: Ints, power: Ints, order: Ints, leanings: Ints, horizon: int) -> Filling:
    count = len(order)
    return Filling(
        duration,
        power,
        order,
        (leanings * MOST_JOBS).astype(np.int32),
        np.zeros(count, np.int64),
        np.zeros((3, count + 2 * _LANES), np.int32),
        np.zeros(horizon + 1, np.int32),
        np.zeros(count + 1, np.int64),
    )


@inlined
def _snuggest(
    state: Filling,
    count: int,
    room: tuple[int, int],
    least: tuple[int, int],
) -> int:
    """The place of the waiting job that fits best, the first of equals; -1 if none fits.

    `room` and `least` are (duration, power). In 32 bits and without branches, this vectorises.
    """
    durations, powers = state.waiting[_DURATION], state.waiting[_POWER]
    time, free = np.int32(room[0]), np.int32(room[1])
    short, low = np.int32(room[0] - least[0]), np.int32(room[1] - least[1])
    fills, reaches, strands = state.leanings[0], state.leanings[1], state.leanings[2]
    best, zero, strands = np.int32(-1), np.int32(0), np.int32(-strands)
    for place in range((count + _LANES - 1) // _LANES * _LANES):
        p, e = durations[place], powers[place]
        score = np.int32(16 * MOST_JOBS - 1 - place)
        score = np.int32(score + (fills if e == free else strands if e > low else zero))
        score = np.int32(score + (reaches if p == time else strands if p > short else zero))
        score = score if (e <= free) & (p <= time) else np.int32(-1)
        best = score if score > best else best
    return -1 if best < 0 else MOST_JOBS - 1 - int(best & (MOST_JOBS - 1))


@inlined
def _compact(waiting: Small, count: int) -> tuple[int, tuple[int, int]]:
    """Close the gaps that placed jobs left. Returns the count, and the least duration and power."""
    kept, shortest, lowest = 0, _GONE, _GONE
    for place in range(count):
        for row in range(3):
            waiting[row, kept] = waiting[row, place]
        there = waiting[_POWER, place] != _GONE
        lowest = min(lowest, waiting[_POWER, place])
        shortest = min(shortest, waiting[_DURATION, place] if there else _GONE)
        kept += there
    for place in range(kept, kept + _LANES):
        waiting[_POWER, place] = _GONE
    return kept, (int(shortest), int(lowest))


@inner
def _fill(state: Filling, horizon: int, target: int, limit: int) -> int:
    """One pass. Returns the area left out, or more than `limit` as soon as that is certain."""
    waiting, ends, released, area = state.waiting, state.ends, state.released, 0
    for place, job in enumerate(state.order):
        waiting[_DURATION, place], waiting[_POWER, place] = state.duration[job], state.power[job]
        waiting[_JOB, place], state.start[job] = job, -1
        area += state.duration[job] * state.power[job]
    count, least = _compact(waiting, len(state.order))
    overrun, remaining = area - horizon * target, count
    now, free, running = 0, target, 0
    while remaining:
        place = _snuggest(state, count, (horizon - now, free), least) if free >= least[1] else -1
        if place < 0:
            if not running:
                break
            running -= 1
            overrun += free * (ends[running] - now)
            now = ends[running]
            free, released[now] = free + released[now], 0
            if overrun > limit:
                area = overrun
                break
            continue
        length, power = int(waiting[_DURATION, place]), int(waiting[_POWER, place])
        state.start[waiting[_JOB, place]], waiting[_POWER, place] = now, _GONE
        free, area, remaining, end = (
            free - power,
            area - length * power,
            remaining - 1,
            now + length,
        )
        if not released[end]:
            at = running
            while at and ends[at - 1] < end:
                ends[at] = ends[at - 1]
                at -= 1
            ends[at], running = end, running + 1
        released[end] += power
        if count - remaining >= _LANES + count // 8:
            count, least = _compact(waiting, count)
    for at in range(running):
        released[ends[at]] = 0
    return area


@lean
def reorder(
    state: Filling, horizon: int, target: int, swaps: int, temperature: float, random: Stream
) -> int:
    """Try swaps in the order. Returns the area left out; `start` is that of the order kept."""
    order, count = state.order, len(state.order)
    current, fresh = _fill(state, horizon, target, _UNLIMITED), True
    for _ in range(swaps):
        if current == 0:
            break
        one, other = below(random, count), below(random, count)
        if bits(random) & 1:
            other = min(one + 1 + (other & 7), count - 1)
        order[one], order[other] = order[other], order[one]
        limit = current + int(-temperature * np.log(unit(random)))
        tried = _fill(state, horizon, target, limit)
        fresh = tried <= limit
        if fresh:
            current = tried
        else:
            order[one], order[other] = order[other], order[one]
    return current if fresh else _fill(state, horizon, target, _UNLIMITED)
