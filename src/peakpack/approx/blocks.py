"""The paper's problem: jobs that draw power for some time, and a horizon."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from peakpack.bounds.paper import paper_bounds, points_bound
from peakpack.model.arrays import Flags, Ints, exact_dot, ints
from peakpack.model.proof import Proof


@dataclass(frozen=True, eq=False)
class Blocks:
    """Jobs with 1 ≤ p ≤ D and e ≥ 1. A set of jobs is an array of their indices."""

    p: Ints
    e: Ints
    horizon: int

    @classmethod
    def with_load(cls, duration: Ints, power: Ints, horizon: int) -> tuple[Blocks, Flags]:
        """The jobs that add any load, and which they are."""
        loaded = (duration > 0) & (power > 0)
        return cls(duration[loaded], power[loaded], horizon), loaded

    def __len__(self) -> int:
        return len(self.p)

    def take(self, jobs: Ints | Flags) -> Blocks:
        return Blocks(self.p[jobs], self.e[jobs], self.horizon)

    @property
    def every(self) -> Ints:
        return np.arange(len(self))

    @cached_property
    def area(self) -> int:
        return exact_dot(self.p, self.e)

    @cached_property
    def p_max(self) -> int:
        return int(self.p.max(initial=0))

    @cached_property
    def e_max(self) -> int:
        return int(self.e.max(initial=0))

    @cached_property
    def paper_bound(self) -> Proof:
        """T = max(T1, …, T4)."""
        bounds = paper_bounds(self.p, self.e, self.horizon)
        name = max(bounds, key=bounds.__getitem__)
        return Proof(name, bounds[name], "paper")

    @cached_property
    def first_bound(self) -> Proof:
        """L at the outset: the better of T and the bound from evenly spaced slots."""
        value, count = points_bound(self.p, self.e, self.horizon)
        return better(self.paper_bound, Proof("points", value, "points", parameters=(count,)))

    @cached_property
    def time_unit(self) -> int:
        """The durations' common divisor. Some optimal schedule starts only at its multiples."""
        return max(1, int(np.gcd.reduce(self.p)))

    def in_time_units(self) -> Blocks:
        """The same problem, with one slot for each `time_unit`."""
        return Blocks(self.p // self.time_unit, self.e, self.horizon // self.time_unit)

    def highest_first(self, jobs: Ints) -> Ints:
        """By falling power, and the longer first among equals."""
        return jobs[np.argsort(-(self.e[jobs] << 31 | self.p[jobs]), kind="stable")]

    def row(self, jobs: Ints) -> Ints:
        """The starts that put `jobs` one after another from 0."""
        return ints(np.cumsum(self.p[jobs]) - self.p[jobs])


def better(held: Proof, found: Proof | None) -> Proof:
    """The higher bound; on a tie, the one already held."""
    return found if found is not None and found.value > held.value else held
