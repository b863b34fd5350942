"""The lower bounds T1 to T4 of the paper, and the bound from evenly spaced slots.

The paper is "Peak Demand Minimization via Sliced Strip Packing" (Deppert, Jansen, Khan, Rau and
Tutas). A job has duration p and power e, D is the horizon, and a job is *wide* if 2p > D. The
bounds hold for blocks, and see neither windows nor a base load.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from peakpack.model.arrays import Ints, exact_dot, spread

# A job is packed into one integer, so that sorting needs no index array.
_SHIFT = 31
_LOW = 2**_SHIFT - 1


def paper_bounds(duration: Ints, power: Ints, horizon: int) -> dict[str, int]:
    """T1 to T4 by name: no schedule has a peak below any of them.

    O(n log n), and only the wide and the highest jobs are sorted. Section 3 of the paper, with
    T2's comparisons strict as in its lemma: the displayed formula can exceed the optimum.
    """
    if not (duration.all() and power.all()):
        real = (duration > 0) & (power > 0)
        duration, power = duration[real], power[real]
    if not len(duration):
        return {"T1": 0, "T2": 0, "T3": 0, "T4": 0}
    is_wide = duration > horizon // 2
    wide = _PowerByDuration(duration.compress(is_wide), power.compress(is_wide))
    packed = power << _SHIFT | duration
    p, e = _highest(packed, 2 * horizon)
    area = exact_dot(duration, power)
    t1 = max(int(e[0]), -(-area // horizon), wide.total)
    t2 = _stacking_bound(p, e, horizon)
    t3a, t4 = _row_bounds(p, e, wide, horizon)
    t3b, _ = _row_bounds(*_highest(packed.compress(~is_wide), horizon), wide, horizon)
    return {"T1": t1, "T2": t2, "T3": max(t3a, t3b), "T4": t4}


def points_bound(duration: Ints, power: Ints, horizon: int, most: int = 20) -> tuple[int, int]:
    """The best bound from k ≤ `most` ≤ 900 evenly spaced slots, and the least k that gives it.

    Wherever it starts, a job covers ⌊((k + 1)p - 1)/D⌋ of the slots ⌊iD/(k + 1)⌋, so one of
    them carries at least a k-th of Σ e·⌊((k + 1)p - 1)/D⌋. O(n log n).
    """
    long = duration > horizon // (most + 1)
    jobs = _PowerByDuration(duration.compress(long), power.compress(long))
    # The number of slots that a job covers is the number of i with p > iD/(k + 1).
    counts, first, rank, parts = _points_up_to(most)
    bounds = -(-np.add.reduceat(jobs.longer_than(rank * horizon // parts), first) // counts)
    best = int(bounds.argmax())
    return int(bounds[best]), best + 1


@cache
def _points_up_to(most: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Each k and where its points begin, in one list of all points; and their i and k + 1."""
    counts = np.arange(1, most + 1)
    rank = spread(np.ones(most, np.int64), counts)
    return counts, np.cumsum(counts) - counts, rank, np.repeat(counts + 1, counts)


class _PowerByDuration:
    """The total power of the jobs longer than any given duration."""

    def __init__(self, duration: Ints, power: Ints) -> None:
        packed = duration << _SHIFT | power
        packed.sort()
        self._duration = packed >> _SHIFT
        self._before = np.zeros(len(packed) + 1, np.int64)
        np.cumsum(packed & _LOW, out=self._before[1:])
        self.total = int(self._before[-1])

    def longer_than(self, durations: Ints) -> Ints:
        return self.total - self._before[self._duration.searchsorted(durations, "right")]


def _highest(packed: Ints, length: int) -> tuple[Ints, Ints]:
    """Enough of the highest jobs to last longer than `length`; the longer first among equals."""
    count = 1024
    while 4 * count < len(packed):
        top = np.partition(packed, -count)[-count:]
        total = int((top & _LOW).sum())
        if total > length:
            packed = top
            break
        count *= max(4, 2 * length // total)
    top = np.sort(packed)[::-1]
    duration = top & _LOW
    needed = int(duration.cumsum().searchsorted(length, "right")) + 1
    return duration[:needed], top[:needed] >> _SHIFT


def _stacking_bound(p: Ints, e: Ints, horizon: int) -> int:
    """T2: the least T with p(2e > T) ≤ D and p(3e > T) + p(3e > 2T) ≤ 2D."""

    def least_target(keys: Ints, lengths: Ints, room: int) -> int:
        first_over = lengths.cumsum().searchsorted(room, "right")
        return int(keys[first_over]) if first_over < len(keys) else 0

    thirds = np.concatenate([3 * e, (3 * e + 1) // 2])
    order = np.argsort(-thirds, kind="stable")
    return max(
        least_target(2 * e, p, horizon),
        least_target(thirds[order], np.concatenate([p, p])[order], 2 * horizon),
    )


def _row_bounds(p: Ints, e: Ints, wide: _PowerByDuration, horizon: int) -> tuple[int, int]:
    """T3 and T4 over the prefixes of these jobs: two of a prefix overlap, or they form a row.

    A row of length P meets all jobs with p > D - P/2 at once (T3), and at least half the power
    of the wide jobs with p > D - P (T4).
    """
    length = p.cumsum()
    count = length.searchsorted(horizon, "right")
    p, e, length = p[:count], e[:count], length[:count]
    if not count:
        return 0, 0
    longest = int(p.argmax())

    def wide_outside_row(least: Ints) -> Ints:
        total = wide.longer_than(least)
        if 2 * p[longest] > horizon:  # A row has room for one wide job at most.
            total[longest:] -= e[longest] * (p[longest] > least[longest:])
        return total

    t3 = e + np.minimum(e, wide_outside_row((2 * horizon - length) // 2))
    t4 = e + np.minimum(e, (wide_outside_row(horizon - length) + 1) // 2)
    return int(t3.max()), int(t4.max())
