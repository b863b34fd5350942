"""The lines that feed a site, and the fuses on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from math import lcm

import numpy as np

from peakpack.model.arrays import Ints, merged
from peakpack.model.jobs import Jobs
from peakpack.model.steps import Steps

LINES = ("L1", "L2", "L3")


@dataclass(frozen=True)
class Fuse:
    """The most current on each line."""

    path: str
    """Of its circuit. The site's own has none, and it alone carries the base load."""
    amps: Fraction
    taken: tuple[Steps, ...] = ()
    """On each line, in parts of an ampere: what jobs draw that are not being planned."""


@dataclass(frozen=True, eq=False)
class Supply:
    voltage: int
    """From line to neutral, in planning units for each ampere."""
    bases: tuple[Steps, ...]
    """For each line, its base load times the number of lines: an even load stays whole."""
    fuses: tuple[Fuse, ...] = ()

    def mapped(self, change: Callable[[Steps], Steps]) -> Supply:
        fuses = tuple(replace(fuse, taken=tuple(map(change, fuse.taken))) for fuse in self.fuses)
        return replace(self, bases=tuple(map(change, self.bases)), fuses=fuses)

    def within_fuse(self) -> Supply:
        """With a base load that at most fills the site's fuse."""
        for fuse in (fuse for fuse in self.fuses if not fuse.path):
            most = int(fuse.amps * self.voltage * len(self.bases))
            full = Steps.constant(most, self.bases[0].horizon)
            return replace(self, bases=tuple(map(full.at_most, self.bases)))
        return self

    def ampere(self, jobs: Jobs) -> int:
        """Into how many parts an ampere must be cut for every load on a line to be whole."""
        powers = (Fraction(step) / jobs.current_step for step in merged(jobs.power_step).tolist())
        return lcm(self.voltage * len(self.bases), *(each.numerator for each in powers if each))

    def base_parts(self, line: int, ampere: int) -> Steps:
        """The base load on a line, in parts of an ampere."""
        return self.bases[line] * (ampere // (self.voltage * len(self.bases)))


def parts_per_unit(jobs: Jobs, ampere: int) -> Ints:
    """For each job, the parts of an ampere that a unit of its power puts on each of its lines."""
    step = jobs.current_step
    parts: Ints = ampere * step.numerator // (np.maximum(jobs.power_step, 1) * step.denominator)
    return parts


def show_amps(amps: Fraction | float) -> str:
    return f"{float(amps):,.2f}".rstrip("0").rstrip(".") + " A"
