"""Geometric grouping (Karmarkar and Karp): few durations stand for all long jobs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from peakpack.approx.blocks import Blocks
from peakpack.approx.scheme.classes import Classes, cells_covered, duration_level
from peakpack.model.arrays import Ints, ints

_FEW_DURATIONS = 24


@dataclass(frozen=True, eq=False)
class Groups:
    jobs: Ints
    """The large and then the horizontal jobs, by falling power."""
    group: Ints
    """Of each of `jobs`."""
    duration: Ints
    """Of each group: that of its longest job."""


def group_long_jobs(blocks: Blocks, classes: Classes, bound: int, epsilon: float) -> Groups:
    """Large jobs are rounded only within a cell of the grid, and horizontal ones geometrically."""
    jobs = blocks.highest_first(np.concatenate([classes.large, classes.horizontal]))
    large, horizontal = np.split(jobs, [len(classes.large)])
    rounded = _within_cells(blocks.p[jobs], blocks.horizon, classes.cells)
    rounded[len(large) :] = geometric_durations(
        rounded[len(large) :], blocks.e[horizontal], blocks.horizon, epsilon * bound / 4
    )
    duration = np.unique(rounded)
    return Groups(jobs, ints(np.searchsorted(duration, rounded)), duration)


def geometric_durations(p: Ints, e: Ints, horizon: int, height: float) -> Ints:
    """Round durations up, adding an area of at most `height`·D in each level.

    Going down the durations D/2^l < p ≤ D/2^(l-1), a group holds a power of 2^l·`height` besides
    its longest jobs, whose duration it takes.
    """
    distinct = np.unique(p)
    index = np.searchsorted(distinct, p)
    power = np.bincount(index, e, len(distinct))
    levels = duration_level(distinct, horizon)
    rounded, longest, level, room = distinct.copy(), 0, 0, 0.0
    for at in reversed(range(len(distinct))):
        room -= power[at]
        if levels[at] != level or room < 0:
            longest, level = distinct[at], levels[at]
            room = 2.0**level * height
        rounded[at] = longest
    return ints(rounded[index])


def _within_cells(p: Ints, horizon: int, cells: int) -> Ints:
    """Jobs that cover equally many cells take the longest duration among them, unless few."""
    if np.count_nonzero(np.diff(np.sort(p))) < _FEW_DURATIONS:
        return p.copy()
    covered = cells_covered(p, horizon, cells)
    longest = np.zeros(cells + 1, np.int64)
    np.maximum.at(longest, covered, p)
    return longest[covered]
