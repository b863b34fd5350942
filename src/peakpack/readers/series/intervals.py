"""How long each row of a series measured, where only its stamps can tell."""

from __future__ import annotations

import numpy as np

from peakpack.model.arrays import Flags, Floats

_SETTLED = 4
"""So many equal steps in a row are the meter's interval, even between shorter ones."""


def measured(steps: Floats, at_end: bool, is_energy: bool) -> Floats:
    """For each step between stamps, the meter's interval there: the step itself, unless a hole.

    A meter may change its interval, so a step is compared with the regular runs around it.
    """
    firsts = np.flatnonzero(np.diff(steps, prepend=np.nan) != 0)
    if len(firsts) < 2:
        return steps
    size, count = steps[firsts], np.diff(firsts, append=len(steps))
    around = np.concatenate([[np.inf], size, [np.inf]])
    _, kind, often = np.unique(steps, return_inverse=True, return_counts=True)
    # Bands of a tariff are uneven by design, so it takes more to call one of them a hole.
    is_shortest = (size <= np.minimum(around[:-2], around[2:])) & (
        often[kind[firsts]] >= (2 if is_energy else 3)
    )
    at_edge = np.isin(np.arange(len(size)), (0, len(size) - 1))
    is_regular = is_shortest | (count >= np.where(at_edge, 2, _SETTLED))
    if not is_energy and (
        2 * count[is_regular].sum() < len(steps)
        or (size.min() > 3600 and often.max() < 0.8 * len(steps))
    ):
        return steps
    is_regular |= (size == _neighbours(size, is_regular)).any(axis=0)
    intervals = size
    # A row beside a hole belongs to the run that its stamp continues, so that side comes last.
    for usual in _neighbours(size, is_regular)[:: 1 if at_end else -1]:
        intervals = np.where((usual <= size) & (size % usual == 0), usual, intervals)
    return np.repeat(intervals, count)


def _neighbours(size: Floats, is_regular: Flags) -> Floats:
    """For each run, the step of the last regular run up to it, and of the first from it on."""
    places = np.arange(len(size))
    before = np.maximum.accumulate(np.where(is_regular, places, -1))
    after = np.minimum.accumulate(np.where(is_regular, places, len(size))[::-1])[::-1]
    steps: Floats = np.append(size, np.inf)[np.stack([before, after])]
    return steps
