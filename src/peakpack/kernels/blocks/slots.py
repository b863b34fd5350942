"""Plain blocks on an array of slots: the greedy start, and what the searches share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from peakpack.kernels.compile import inlined, kernel, lean
from peakpack.model.arrays import Ints


class BlockArrays(NamedTuple):
    duration: Ints
    power: Ints
    first: Ints
    """The earliest start."""
    last: Ints
    """The latest start."""
    base: Ints
    """One value a slot."""


@inlined
def add(load: Ints, start: int, duration: int, power: int) -> None:
    part = load[start : start + duration]
    for slot in range(len(part)):
        part[slot] += power


@inlined
def highest(load: Ints) -> int:
    peak: int = load[0]
    for slot in range(len(load)):
        peak = max(peak, load[slot])
    return peak


@inlined
def copy(source: Ints, target: Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@lean
def lay(blocks: BlockArrays, start: Ints, load: Ints) -> int:
    """Set `load` to that of these starts, and return its peak."""
    for slot in range(len(load)):
        load[slot] = 0
    for job in range(len(start)):
        if start[job] < len(load):  # A job of no duration may start at the horizon itself.
            load[start[job]] += blocks.power[job]
        if start[job] + blocks.duration[job] < len(load):
            load[start[job] + blocks.duration[job]] -= blocks.power[job]
    running = 0
    for slot in range(len(load)):
        running += load[slot]
        load[slot] = running + blocks.base[slot]
    return highest(load)


@kernel
def counting_order(keys: Ints, size: int) -> Ints:
    """The stable order of keys below `size`, in linear time."""
    places = np.zeros(size + 1, np.int64)
    for key in keys:
        places[key + 1] += 1
    for key in range(size):
        places[key + 1] += places[key]
    order = np.empty(len(keys), np.int64)
    for index in range(len(keys)):
        order[places[keys[index]]] = index
        places[keys[index]] += 1
    return order


@lean
def place_greedily(blocks: BlockArrays, order: Ints, start: Ints, load: Ints) -> None:
    """Put each job, in order, where the load under it is least."""
    for job in order:
        duration, first, last = blocks.duration[job], blocks.first[job], blocks.last[job]
        leaving, entering = load[first:last], load[first + duration : last + duration]
        chosen, change, least = first, 0.0, 0.0
        for step in range(last - first):
            change += entering[step] - leaving[step]
            if change < least:
                chosen, least = first + step + 1, change
        start[job] = chosen
        add(load, chosen, duration, blocks.power[job])


@kernel
def bundle(shape: Ints, shapes: int, power: Ints, fineness: int, most: int) -> tuple[Ints, int]:
    """Group jobs of one shape. Returns each job's bundle, and how many there are.

    A bundle closes at 1 / `fineness` of its shape's power so far, so there are some of all sizes,
    and at `most`.
    """
    current, room, total = (
        np.full(shapes, -1),
        np.zeros(shapes, np.int64),
        np.zeros(shapes, np.int64),
    )
    member, count = np.empty(len(shape), np.int64), 0
    for job in range(len(shape)):
        own = shape[job]
        if room[own] < power[job] or current[own] < 0:
            current[own], room[own], count = count, min(total[own] // fineness, most), count + 1
        member[job] = current[own]
        room[own] -= power[job]
        total[own] += power[job]
    return member, count
