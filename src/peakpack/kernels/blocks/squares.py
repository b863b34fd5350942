"""Annealing on the sum of squared loads, and of squared steps in the load.

With prefix sums of the load, the change from moving a few jobs has a closed form in their
overlaps. A trial therefore costs O(1), and only an accepted one costs the slots that it spans.

A misplaced job costs its whole length in squared load, so long jobs freeze early. In squared steps
it costs only its two ends. Weighing the steps most while it is hot lines up the jobs' ends first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from peakpack.kernels.blocks.slots import BlockArrays, add, copy, highest
from peakpack.kernels.chance import Stream, accepts, bits
from peakpack.kernels.compile import inlined, inner, lean
from peakpack.kernels.neighbours import Neighbours, partner
from peakpack.model.arrays import Floats, Ints

MOST_MOVED = 10
_SLOTS_A_TRIAL = 16
"""An accepted move counts as one more trial for each this many slots that it spans."""
_INDEX = 2**31 - 1
"""Masking shows the compiler that an index is not negative, which spares a branch on each use."""
_TRACKED_JOBS = 4096
"""With more jobs than this, the best schedule is not copied at each new record."""


class Squares(NamedTuple):
    start: Ints
    load: Ints
    tilt: Floats
    """Added to each slot's load before squaring, to keep load out of the slots that bind."""
    sums: Floats
    """Of load and tilt, before each slot."""
    rise: Floats
    """The step in the load into each slot."""
    head: Ints
    """A job that starts at each slot, or -1. With `links`, a list of them all."""
    links: Ints
    """The next and the previous job with the same start."""
    moved: Ints
    """A trial's jobs, and their new starts."""
    best: Ints
    """The starts with the lowest peak seen."""


def new_squares(start: Ints, load: Ints, tilt: Floats) -> Squares:
    """The state that works on these arrays. `prepare` completes it."""
    return Squares(
        start,
        load,
        tilt,
        np.zeros(len(load) + 1),
        np.zeros(len(load) + 1),
        np.zeros(len(load) + 1, np.int64),
        np.zeros((len(start), 2), np.int64),
        np.zeros((MOST_MOVED, 2), np.int64),
        start.copy(),
    )


@lean
def prepare(blocks: BlockArrays, state: Squares) -> None:
    """Derive the sums and the lists from the starts and the load."""
    for slot in range(len(state.load)):
        state.sums[slot + 1] = state.sums[slot] + state.load[slot] + state.tilt[slot]
        state.rise[slot] = state.load[slot] - state.load[max(slot - 1, 0)]
        state.head[slot] = -1
    state.head[len(state.load)] = -1
    for job in range(len(state.start)):
        _link(state, job)


@inlined
def _link(state: Squares, job: int) -> None:
    following = state.head[state.start[job]]
    state.links[job, 0], state.links[job, 1] = following, -1
    if following >= 0:
        state.links[following, 1] = job
    state.head[state.start[job]] = job


@inlined
def _unlink(state: Squares, job: int) -> None:
    following, preceding = state.links[job, 0], state.links[job, 1]
    if following >= 0:
        state.links[following, 1] = preceding
    if preceding >= 0:
        state.links[preceding, 0] = following
    else:
        state.head[state.start[job]] = following


@inlined
def _alone(sums: Floats, duration: int, power: float, old: int, new: int) -> float:
    """Half the change from moving one job."""
    a, b, length = np.uint64(old), np.uint64(new), np.uint64(duration)
    under: float = sums[b + length] - sums[b] - sums[a + length] + sums[a]
    return power * (under + power * min(duration, abs(new - old)))


@inlined
def _overlap(start: int, duration: int, other: int, other_duration: int) -> int:
    return max(0, min(start + duration, other + other_duration) - max(start, other))


@inlined
def _crossing(p: int, a: int, new_a: int, q: int, b: int, new_b: int) -> int:
    """What two moves add to half the change beyond their own, for each unit of both powers."""
    both = _overlap(new_a, p, new_b, q) + _overlap(a, p, b, q)
    return both - _overlap(new_a, p, b, q) - _overlap(a, p, new_b, q)


@inlined
def _successor(blocks: BlockArrays, state: Squares, job: int) -> int:
    """The job nearest in power among a few that start where `job` ends, or -1."""
    other, power = state.head[state.start[job] + blocks.duration[job]], blocks.power[job]
    nearest, distance = -1, power // 2 + 1
    for _ in range(24):
        if other < 0:
            break
        if abs(blocks.power[other] - power) < distance:
            nearest, distance = other, abs(blocks.power[other] - power)
        other = state.links[other, 0]
    return nearest


@inner
def _exchange_chains(blocks: BlockArrays, state: Squares, one: int, other: int) -> int:
    """Propose that two chains of jobs of equal length change places. Returns the jobs moved."""
    shift = state.start[other] - state.start[one]
    ahead, count = blocks.duration[one] - blocks.duration[other], 2
    moved = state.moved
    moved[0, 0], moved[0, 1] = one, state.start[other]
    moved[1, 0], moved[1, 1] = other, state.start[one]
    while ahead != 0:
        job = _successor(blocks, state, other if ahead > 0 else one)
        if job < 0 or count == MOST_MOVED:
            return 0
        for index in range(count):
            if moved[index, 0] == job:
                return 0
        moved[count, 0], moved[count, 1] = job, state.start[job] + (-shift if ahead > 0 else shift)
        count += 1
        if ahead > 0:
            other, ahead = job, ahead - blocks.duration[job]
        else:
            one, ahead = job, ahead + blocks.duration[job]
    return count


@inner
def _reorder_chain(blocks: BlockArrays, state: Squares, job: int, draw: int) -> int:
    """Propose that a chain of jobs runs backwards, or that its parts change places."""
    moved, count, begin = state.moved, 0, state.start[job]
    wanted = 2 + (draw & 3)
    while job >= 0 and count < wanted:
        moved[count, 0], end = job, state.start[job] + blocks.duration[job]
        count += 1
        job = _successor(blocks, state, job)
    if count < 2:
        return 0
    cut = state.start[moved[1 + ((draw >> 4 & 255) * (count - 1) >> 8), 0]]
    for index in range(count):
        start = state.start[moved[index, 0]]
        if draw >> 2 & 3 == 0:
            moved[index, 1] = begin + end - start - blocks.duration[moved[index, 0]]
        else:
            moved[index, 1] = start + (end - cut if start < cut else begin - cut)
    return count


@inner
def _change(blocks: BlockArrays, state: Squares, count: int) -> float:
    """Half the change from the proposed moves; infinite if one leaves its window."""
    change, moved = 0.0, state.moved
    for index in range(count):
        job, new = moved[index, 0], moved[index, 1]
        if new < blocks.first[job] or new > blocks.last[job]:
            return np.inf
        duration, power, old = blocks.duration[job], float(blocks.power[job]), state.start[job]
        change += _alone(state.sums, duration, power, old, new)
        for before in range(index):
            other = moved[before, 0]
            shared = _crossing(
                duration, old, new, blocks.duration[other], state.start[other], moved[before, 1]
            )
            change += power * blocks.power[other] * shared
    return change


@inlined
def _bump(state: Squares, slot: int, power: float) -> float:
    """Raise the step into `slot`. Returns half the change; the horizon's two ends are free."""
    at = np.uint64(slot)
    state.rise[at] += power
    change: float = (state.rise[at] - 0.5 * power) * power * ((slot > 0) & (slot < len(state.load)))
    return change


@inlined
def _move_steps(blocks: BlockArrays, state: Squares, count: int, sign: float) -> float:
    """Make (sign 1) or undo (-1) the proposed moves in `rise`. Returns half the change."""
    change = 0.0
    for index in range(count):
        job, new = state.moved[index, 0] & _INDEX, state.moved[index, 1]
        duration, power, old = blocks.duration[job], sign * blocks.power[job], state.start[job]
        change += _bump(state, old, -power) + _bump(state, old + duration, power)
        change += _bump(state, new, power) + _bump(state, new + duration, -power)
    return change


@inner
def _apply(blocks: BlockArrays, state: Squares, count: int, record: int) -> tuple[int, int]:
    """Make the proposed moves. Returns the change in slots at `record` or above, and the span."""
    begin, end = len(state.load), 0
    for index in range(count):
        job, new = state.moved[index, 0], state.moved[index, 1]
        begin = min(begin, new, state.start[job])
        end = max(end, max(new, state.start[job]) + blocks.duration[job])
    load, tilt, sums = state.load[begin:end], state.tilt[begin:end], state.sums[begin:end]
    high = 0
    for slot in range(len(load)):
        high -= load[slot] >= record
    for index in range(count):
        job, new = state.moved[index, 0], state.moved[index, 1]
        add(state.load, state.start[job], blocks.duration[job], -blocks.power[job])
        add(state.load, new, blocks.duration[job], blocks.power[job])
        _unlink(state, job)
        state.start[job] = new
        _link(state, job)
    total = sums[0]
    for slot in range(len(load)):  # Moves keep the area, so sums beyond their span stand.
        sums[slot] = total
        total += load[slot] + tilt[slot]
        high += load[slot] >= record
    return high, end - begin


@lean
def anneal(
    blocks: BlockArrays,
    near: Neighbours,
    state: Squares,
    active: Ints,
    random: Stream,
    trials: int,
    heat: tuple[float, float],
    stiffness: float,
    chains: int,
    record: int,
    goal: int,
) -> int:
    """Try moves of the `active` jobs, cooling through `heat`. Returns the new record for the peak.

    Steps weigh `stiffness` times as much as loads. `chains` of 256 trials move chains of jobs.
    `state.best` is set whenever the record falls.
    """
    start, sums, moved = state.start, state.sums, state.moved
    high = 0
    for slot in range(len(state.load)):
        high += state.load[slot] >= record
    cooling, done, checked, temperature = np.log(heat[1] / heat[0]) / trials, 0, 0, heat[0]
    while done < trials:
        done += 1
        if done > checked:
            checked, temperature = done + 256, heat[0] * np.exp(cooling * done)
        draw, more = bits(random), bits(random)
        one = active[np.uint64(((draw >> 31) * len(active)) >> 32)] & _INDEX
        p, e, a = blocks.duration[one], float(blocks.power[one]), start[one]
        move = draw & 255
        if move < chains:
            if draw & 768:
                other = partner(near, one, more & ~1)
                if other == one or start[other] == a:
                    continue
                count = _exchange_chains(blocks, state, one, other)
            else:
                count = _reorder_chain(blocks, state, one, more)
            if count == 0:
                continue
            change = _change(blocks, state, count)
        elif draw >> 8 & 3 == 0:
            first, last = blocks.first[one], blocks.last[one]
            if more & 1:
                new_a = first + (((more >> 31) * (last - first + 1)) >> 32)
            else:
                reach = 1 + ((more >> 8 & 255) >> (more >> 2 & 15))
                new_a = min(max(a + (reach if more & 2 else -reach), first), last)
            if new_a == a:
                continue
            change, count = _alone(sums, p, e, a, new_a), 1
            moved[0, 0], moved[0, 1] = one, new_a
        else:
            other = partner(near, one, more) & _INDEX
            q, f, b = blocks.duration[other], float(blocks.power[other]), start[other]
            new_a = min(max(b + (q - p) * (draw >> 10 & 1), blocks.first[one]), blocks.last[one])
            new_b = a + (p - q) * (draw >> 11 & 1)
            new_b = min(max(new_b, blocks.first[other]), blocks.last[other])
            if (other == one) | (new_a == a):
                continue
            change = _alone(sums, p, e, a, new_a) + _alone(sums, q, f, b, new_b)
            change += e * f * _crossing(p, a, new_a, q, b, new_b)
            count = 2
            moved[0, 0], moved[0, 1], moved[1, 0], moved[1, 1] = one, new_a, other, new_b
        stepped = stiffness > 0 and change < np.inf
        if stepped:
            change += stiffness * _move_steps(blocks, state, count, 1.0)
        if not accepts(random, change, temperature):
            if stepped:
                _move_steps(blocks, state, count, -1.0)
        else:
            risen, span = _apply(blocks, state, count, record)
            high, done = high + risen, done + span // _SLOTS_A_TRIAL
            if high == 0 and len(start) <= _TRACKED_JOBS:
                record = highest(state.load)
                copy(start, state.best)
                if record <= goal:
                    return record
                for slot in range(len(state.load)):
                    high += state.load[slot] >= record
    if high == 0:
        record = highest(state.load)
        copy(start, state.best)
    return record
