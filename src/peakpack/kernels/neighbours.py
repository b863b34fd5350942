"""Indexes that let a move find related jobs without looking at them all."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from peakpack.kernels.compile import inlined
from peakpack.model.arrays import Ints, Ragged, ints, spread


class Neighbours(NamedTuple):
    """Two orders of the jobs in which those near each other make good partners for a swap."""

    order: Ints
    rank: Ints
    """Each job's place in each order."""


class Nearby(NamedTuple):
    """The jobs whose windows touch each stretch of `width` slots."""

    width: int
    offsets: Ints
    jobs: Ints


def neighbours(duration: Ints, power: Ints, earliest: Ints, deadline: Ints) -> Neighbours:
    """By power and by duration, each within stretches of time about two windows long."""
    stretch = max(2 * int((deadline - earliest).mean()), 1)
    order = []
    for turn, (major, minor) in enumerate(((power, duration), (duration, power))):
        when = ((earliest + deadline) // 2 + turn * stretch // 2) // stretch
        when *= int(deadline.max()) > 2 * stretch
        sizes = [int(column.max()) + 1 for column in (when, major, minor)]
        if sizes[0] * sizes[1] * sizes[2] < 2**63:
            order.append(np.argsort((when * sizes[1] + major) * sizes[2] + minor))
        else:
            order.append(np.lexsort((minor, major, when)))
    rank = np.empty((2, len(power)), np.int64)
    rank[0, order[0]] = rank[1, order[1]] = np.arange(len(power))
    return Neighbours(ints(order), rank)


def nearby(earliest: Ints, deadline: Ints, horizon: int) -> Nearby:
    width = max(int((deadline - earliest).mean()), 1)
    if 3 * width >= horizon:
        return Nearby(horizon, ints([0, len(earliest)]), np.arange(len(earliest)))
    first = np.minimum(earliest, horizon - 1) // width
    counts = np.maximum((deadline - 1) // width - first + 1, 0)
    jobs = np.repeat(np.arange(len(earliest)), counts)
    lists = Ragged.of(horizon // width + 1, spread(first, counts), jobs)
    return Nearby(width, lists.offsets, lists.rows)


@inlined
def partner(near: Neighbours, job: int, draw: int) -> int:
    """A job close to `job` in one of the orders, or `job` itself. Uses 12 bits of `draw`."""
    which, scale = draw & 1, draw >> 10 & 3
    reach = 1 + ((draw >> 2 & 255) >> (2 + scale + (scale > 0)))
    place = near.rank[which, np.uint64(job)] + reach * ((draw & 2) - 1)
    other: int = near.order[which, np.uint64(min(max(place, 0), near.order.shape[1] - 1))]
    return other
