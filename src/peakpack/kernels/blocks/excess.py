"""Local search on the weighted excess over a target. Slots that stay too high grow dearer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from peakpack.kernels.blocks.slots import BlockArrays, add, copy, highest
from peakpack.kernels.chance import Stream, below, bits
from peakpack.kernels.compile import inner, lean, plain
from peakpack.kernels.neighbours import Nearby, Neighbours, partner
from peakpack.model.arrays import Floats, Ints

_NONE = plain(0)
_TIE = 1e-6
_SWAPS = 8
_PATIENCE = 6
"""Steps without a gain, for each hot slot, before their weights rise."""
_GROWTH = 1.02


class Excess(NamedTuple):
    start: Ints
    load: Ints
    weight: Floats
    toll: Floats
    """Paid for all load in a slot, so that jobs do not drift into the slots that bind."""
    hot: Ints
    """The slots above the target, in no order."""
    place: Ints
    """Each slot's place in `hot`, or -1."""
    price: Floats
    best: Ints
    fine: int
    """Added to any excess, so that the least of them is worth a move too."""


def new_excess(start: Ints, load: Ints, toll: Floats, fine: int) -> Excess:
    slots = len(load)
    hot, place = np.zeros(slots, np.int64), np.zeros(slots, np.int64)
    return Excess(
        start, load, np.ones(slots), toll, hot, place, np.zeros(slots), start.copy(), fine
    )


@inner
def _mark(state: Excess, begin: int, end: int, target: int, count: int) -> int:
    """Bring the list of hot slots up to date within a span. Returns its length."""
    for slot in range(begin, end):
        place = state.place[slot]
        if state.load[slot] > target:
            if place < 0:
                state.hot[count], state.place[slot] = slot, count
                count += 1
        elif place >= 0:
            count -= 1
            state.hot[place] = state.hot[count]
            state.place[state.hot[count]] = place
            state.place[slot] = -1
    return count


@inner
def _cheapest_start(
    blocks: BlockArrays, state: Excess, job: int, target: int, random: Stream
) -> tuple[int, float]:
    """The job's best other start, and the change in weighted excess from going there."""
    duration, power, first = blocks.duration[job], blocks.power[job], blocks.first[job]
    width, own = blocks.last[job] - first + duration, state.start[job] - first
    load, weight = state.load[first : first + width], state.weight[first : first + width]
    price, toll = state.price[:width], state.toll[first : first + width]
    for slot in range(width):
        over = load[slot] - target + (0 if own <= slot < own + duration else power)
        added = min(max(over, 0), power) + (state.fine if (over > 0) & (over <= power) else 0)
        price[slot] = weight[slot] * added + toll[slot] * power
    entering = price[duration:]
    chosen, least, here, cost = own, np.inf, 0.0, 0.0
    bias = _TIE if bits(random) & 1 else -_TIE  # Ties go left or right.
    for step in range(width - duration + 1):
        if step == own:
            here = cost
        elif cost < least + bias:
            chosen, least = step, cost
        if step < len(entering):
            cost += entering[step] - price[step]
    return first + chosen, least - here


@inner
def _swap_change(
    blocks: BlockArrays, state: Excess, one: int, new_a: int, other: int, new_b: int, target: int
) -> float:
    p, e, a = blocks.duration[one], blocks.power[one], state.start[one]
    q, f, b = blocks.duration[other], blocks.power[other], state.start[other]
    begin, end = min(a, new_a, b, new_b), max(max(a, new_a) + p, max(b, new_b) + q)
    load, weight = state.load[begin:end], state.weight[begin:end]
    toll = state.toll[begin:end]
    a, new_a, b, new_b = a - begin, new_a - begin, b - begin, new_b - begin
    long, other_long = np.uint64(p), np.uint64(q)
    change = 0.0
    for slot in range(len(load)):
        over = load[slot] - target
        after = over + (e if np.uint64(slot - new_a) < long else 0)
        after -= e if np.uint64(slot - a) < long else 0
        after += f if np.uint64(slot - new_b) < other_long else 0
        after -= f if np.uint64(slot - b) < other_long else 0
        rise = (after + state.fine if after > 0 else 0) - (over + state.fine if over > 0 else 0)
        change += weight[slot] * rise + toll[slot] * (after - over)
    return change


@inner
def _move(blocks: BlockArrays, state: Excess, job: int, new: int, target: int, count: int) -> int:
    duration, old = blocks.duration[job], state.start[job]
    add(state.load, old, duration, -blocks.power[job])
    add(state.load, new, duration, blocks.power[job])
    state.start[job] = new
    count = _mark(state, old, old + duration, target, count)
    return _mark(state, new, new + duration, target, count)


@lean
def descend(
    blocks: BlockArrays,
    near: Neighbours,
    nearby: Nearby,
    state: Excess,
    random: Stream,
    steps: int,
    record: int,
    stride: int,
    goal: int,
    decay: float,
) -> int:
    """Aim `stride` below the record. Returns the new record, whose starts are in `state.best`.

    Each time that weights rise, all of them also fall back towards 1 by the factor `decay`.
    """
    target, slots = max(record - stride, goal), len(state.load)
    for slot in range(slots):
        state.place[slot] = -1
    count, stuck, bumps = _mark(state, _NONE, slots, target, _NONE), 0, 0
    for _ in range(steps):
        if count == 0:
            record = highest(state.load)
            copy(state.start, state.best)
            if record <= goal:
                break
            target = max(record - stride, goal)
            count = _mark(state, _NONE, slots, target, _NONE)
        slot = state.hot[below(random, count)]
        begin = nearby.offsets[slot // nearby.width]
        size = nearby.offsets[slot // nearby.width + 1] - begin
        one = -1
        for _ in range(min(8 * size, 200)):
            job = nearby.jobs[begin + below(random, size)]
            if state.start[job] <= slot < state.start[job] + blocks.duration[job]:
                one = job
                break
        if one < 0:
            continue
        new_a, least = _cheapest_start(blocks, state, one, target, random)
        mate, mate_start, p, a = -1, 0, blocks.duration[one], state.start[one]
        for _ in range(_SWAPS if least >= -_TIE else 0):
            draw = bits(random)
            other = partner(near, one, draw)
            q, b = blocks.duration[other], state.start[other]
            to = min(max(b + (q - p) * (draw >> 12 & 1), blocks.first[one]), blocks.last[one])
            back = a + (p - q) * (draw >> 13 & 1)
            back = min(max(back, blocks.first[other]), blocks.last[other])
            if other == one or to == a:
                continue
            change = _swap_change(blocks, state, one, to, other, back, target)
            if change < least:
                least, new_a, mate, mate_start = change, to, other, back
                if change < -_TIE:
                    break
        if least <= _TIE:
            count = _move(blocks, state, one, new_a, target, count)
            if mate >= 0:
                count = _move(blocks, state, mate, mate_start, target, count)
        stuck += least >= -_TIE
        if stuck >= _PATIENCE * count > 0:
            stuck, bumps = 0, bumps + 1
            for place in range(count):
                state.weight[state.hot[place]] = min(state.weight[state.hot[place]] * _GROWTH, 1e9)
            if bumps * 16 >= slots:
                kept = decay**bumps
                for index in range(slots):
                    state.weight[index] = 1.0 + (state.weight[index] - 1.0) * kept
                bumps = 0
    if highest(state.load) < record:
        record = highest(state.load)
        copy(state.start, state.best)
    return record
