"""Searches for good slot weights. They work in floating point; the verifier makes them exact."""

from __future__ import annotations

import numpy as np

from peakpack.kernels.compile import inner, kernel, lean
from peakpack.kernels.general.layout import METER, NEVER, JobLayout
from peakpack.kernels.general.placement import sift_down
from peakpack.model.arrays import Flags, Floats, Ints
from peakpack.model.jobs import BLOCK


@kernel
def densest_interval(
    opens: Floats,
    closes: Floats,
    length: Floats,
    power: Floats,
    unbroken: Flags,
    base: Floats,
    reach: Ints,
) -> tuple[int, int, float]:
    """The interval with the most load that cannot leave it, for each slot, and that mean load.

    Jobs are sorted by `opens`. An interval from slot a may end at `reach[a]` at the latest.
    """
    best = (0, 0, -np.inf)
    slope = np.zeros(len(base) + 3)
    alive = np.empty(len(opens), np.int64)
    count, coming = 0, 0
    for first in range(len(base)):
        span = reach[first] - first
        if span <= 0:
            continue
        while coming < len(opens) and opens[coming] < first + span:
            alive[count], count, coming = coming, count + 1, coming + 1
        for offset in range(span + 2):
            slope[offset] = 0.0
        kept = 0
        for entry in range(count):
            job = alive[entry]
            inside = min(length[job], opens[job] + length[job] - first)
            if inside <= 0:
                continue
            alive[kept], kept = job, kept + 1
            # What the job has in the interval grows with the interval's end, from here on.
            rise = max(closes[job] - (length[job] if unbroken[job] else inside) - first, 0.0)
            for edge, change in ((rise, power[job]), (rise + inside, -power[job])):
                if edge < span:
                    whole = int(edge)
                    slope[whole] += change * (1 - (edge - whole))
                    slope[whole + 1] += change * (edge - whole)
        count, rate, total = kept, 0.0, 0.0
        for offset in range(span):
            rate += slope[offset]
            total += rate + base[first + offset]
            if total > best[2] * (offset + 1):
                best = (first, first + offset + 1, total / (offset + 1))
    return best


@inner
def _cheapest_loads(
    layout: JobLayout, price: Floats, sums: Floats, load: Floats, key: Floats, item: Ints
) -> None:
    """Add every job, at its cheapest under its group's row of `price`, to that row of `load`."""
    lists = layout.lists
    for index in range(len(layout.jobs)):
        job = layout.jobs[index]
        own, before = load[job.group], sums[job.group]
        if job.kind == BLOCK:
            chosen, least = -1, np.inf
            for entry in range(job.starts_from, job.starts_to, 2):
                first, count, offset = lists[entry], lists[entry + 1] - lists[entry] + 1, 0
                cost = key[:count]
                for step in range(count):
                    cost[step] = 0.0
                for part in range(job.segments_from, job.segments_to, 2):
                    left, right = before[first + offset :], before[first + lists[part] :]
                    offset, power = lists[part], float(lists[part + 1])
                    for step in range(count):
                        cost[step] += power * (right[step] - left[step])
                for step in range(count):
                    if cost[step] < least:
                        chosen, least = first + step, cost[step]
            offset = 0
            for part in range(job.segments_from, job.segments_to if chosen >= 0 else 0, 2):
                stretch = own[chosen + offset : chosen + lists[part]]
                offset, power = lists[part], float(lists[part + 1])
                for slot in range(len(stretch)):
                    stretch[slot] += power
            continue
        size, energy = job.deadline - job.earliest, job.energy
        for slot in range(size):
            key[slot], item[slot] = price[job.group, job.earliest + slot], job.earliest + slot
        for slot in range(size // 2, -1, -1):
            sift_down(key, item, size, slot)
        while energy > 0 and size:
            own[item[0]] += min(energy, job.power)
            energy, size = energy - job.power, size - 1
            key[0], item[0] = key[size], item[size]
            sift_down(key, item, size, 0)


@kernel
def update_weights(
    layout: JobLayout,
    under: Floats,
    idle: Floats,
    weights: Floats,
    mean: Floats,
    best: Floats,
    rate: float,
    paces: Floats,
    record: float,
) -> float:
    """Multiplicative updates: each job takes its cheapest placement, and busy cells grow dearer.

    `under[g, r]` is group g's coefficient in row r. The meter's weights total `rate`. One round
    is run for each of `paces`; `mean` follows the weights, and `best` takes those that beat the
    `record`, which is returned.
    """
    slots = len(layout.bucket)
    price, load = np.empty((len(under), slots)), np.empty((len(under), slots))
    sums, over = np.zeros((len(under), slots + 1)), np.empty_like(idle)
    key, item = np.empty(slots + 1), np.empty(slots + 1, np.int64)
    for turn in range(len(paces) + 1):
        tried = weights if turn < len(paces) else mean
        value = _respond(layout, under, idle, tried, price, sums, load, over, key, item)
        if value > record:
            record = value
            for row in range(len(idle)):
                for slot in range(slots):
                    best[row, slot] = tried[row, slot]
        if turn < len(paces):
            _raise_busy(weights, mean, over, rate, paces[turn], 4 / (len(paces) + 3))
    return record


@inner
def _respond(
    layout: JobLayout,
    under: Floats,
    idle: Floats,
    weights: Floats,
    price: Floats,
    sums: Floats,
    load: Floats,
    over: Floats,
    key: Floats,
    item: Ints,
) -> float:
    """Set `over` to the jobs' cheapest answer to these weights, and return what it costs."""
    rows, slots = idle.shape
    for group in range(len(under)):
        for slot in range(slots):
            paid = layout.price[slot] + weights[METER, layout.bucket[slot]]
            for row in range(1, rows):
                paid += weights[row, slot] * under[group, row]
            price[group, slot], load[group, slot] = paid, 0.0
            sums[group, slot + 1] = sums[group, slot] + paid
    _cheapest_loads(layout, price, sums, load, key, item)
    value = 0.0
    for row in range(rows):
        for slot in range(slots):
            over[row, slot] = idle[row, slot]
            value += weights[row, slot] * idle[row, slot] if weights[row, slot] else 0.0
        for group in range(len(under)):
            for slot in range(slots if under[group, row] else 0):
                cell = layout.bucket[slot] if row == METER else slot
                over[row, cell] += under[group, row] * load[group, slot]
    for group in range(len(under)):
        for slot in range(slots):
            value += price[group, slot] * load[group, slot]
    return value


@lean
def _raise_busy(
    weights: Floats, mean: Floats, over: Floats, rate: float, pace: float, memory: float
) -> None:
    level, total, heaviest = 0.0, 0.0, 0.0
    for slot in range(weights.shape[1]):
        level += weights[METER, slot] * over[METER, slot] / rate if weights[METER, slot] else 0.0
        heaviest = max(heaviest, weights[METER, slot])
    for row in range(len(weights)):
        for slot in range(weights.shape[1]):
            if over[row, slot] > 0.5 * NEVER:
                push = pace * (over[row, slot] - (level if row == METER else 0.0))
                raised = weights[row, slot] * np.exp(min(max(push, -0.5), 0.5))
                weights[row, slot] = min(max(raised, 1e-6 * heaviest), 1e6 * rate)
                total += weights[row, slot] if row == METER else 0.0
    for row in range(len(weights)):
        for slot in range(weights.shape[1]):
            weights[row, slot] *= rate / total if row == METER else 1.0
            mean[row, slot] += memory * (weights[row, slot] - mean[row, slot])
