"""How a peak is measured."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

import numpy as np

from peakpack.model.arrays import Flags, Ints, merged
from peakpack.model.steps import Steps

_Slots = TypeVar("_Slots", int, Ints)


@dataclass(frozen=True, eq=False)
class Meter:
    """How the peak is measured.

    A *metered* figure is the load summed over one billing interval, so it stays whole: the peak
    that users see is that sum over `interval`. Time outside the horizon counts as no load.
    """

    interval: int = 1
    """Slots in a billing interval."""
    phase: int = 0
    """How many slots of the first interval lie before the horizon."""
    counted: Steps | None = None
    """1 in the billing intervals that touch the demand hours, else 0; None if all count."""

    @property
    def is_plain(self) -> bool:
        return self.interval == 1 and self.counted is None

    def is_like(self, other: Meter) -> bool:
        mine, theirs = self.counted, other.counted
        same_hours = mine is theirs or bool(mine and theirs and (mine - theirs).is_zero)
        return same_hours and (self.interval, self.phase) == (other.interval, other.phase)

    def mapped(self, change: Callable[[Steps], Steps]) -> Meter:
        return Meter(self.interval, self.phase, self.counted and change(self.counted))

    def intervals(self, horizon: int) -> Ints:
        """Each slot's billing interval."""
        return (np.arange(horizon) + self.phase) // self.interval

    def summed(self, load: Steps) -> Ints:
        """The load in each billing interval."""
        return np.diff(load.total_before(self.edges(load.horizon)))

    def counts(self, horizon: int) -> Flags:
        """For each billing interval, whether its load counts towards the peak."""
        return (self.counted or Steps.constant(1, horizon)).at(self.edges(horizon)[:-1]) > 0

    def edges(self, horizon: int) -> Ints:
        """Where the billing intervals begin, and the horizon."""
        return np.arange(-self.phase, horizon + self.interval, self.interval).clip(0, horizon)

    def widened(self, start: _Slots, end: _Slots) -> tuple[_Slots, _Slots]:
        """These slots as whole billing intervals, which may reach beyond the horizon."""
        early, late = (start + self.phase) % self.interval, -(end + self.phase) % self.interval
        return start - early, end + late

    def sums(self, load: Steps, *marks: Ints) -> tuple[Ints, Ints]:
        """The first slots and the sums of some billing intervals that count, which stand for all.

        They are those on and just after an edge or a mark: up to the next one, all are alike.
        """
        if self.is_plain:
            start = merged(load.edges[:-1], *(each[each < load.horizon] for each in marks))
            return start, load.at(start)
        edges = merged(load.edges, (self.counted or load).edges, *marks)
        first = (edges + self.phase) // self.interval
        begins = (
            edges if self.interval == 1 else merged(first, first + 1) * self.interval - self.phase
        )
        begins = begins[begins < load.horizon]
        if self.counted is not None:
            begins = begins[self.counted.at(begins.clip(0)) > 0]
        if self.interval == 1:
            return begins, load.at(begins)
        start, end = begins.clip(0), np.minimum(begins + self.interval, load.horizon)
        return start, load.total_before(end) - load.total_before(start)

    def peaks(self, load: Steps, edges: Ints) -> list[Fraction]:
        """Between each two edges, the highest mean over an interval that counts; at least 0."""
        start, sums = self.sums(load, edges)
        part = np.searchsorted(edges, start, side="right") - 1
        inside = (part >= 0) & (part < len(edges) - 1)
        peaks = np.zeros(len(edges) - 1, np.int64)
        np.maximum.at(peaks, part[inside], sums[inside])
        return [Fraction(peak, self.interval) for peak in peaks.tolist()]
