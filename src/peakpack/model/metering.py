"""What the meters say of the jobs that are not blocks, and a past that agrees with them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import floor

import numpy as np

from peakpack.model.arrays import Flags, Ints, ints
from peakpack.model.instance import Instance
from peakpack.model.jobs import BLOCK, NONE
from peakpack.model.replan import FAR, Readings
from peakpack.model.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Account:
    """What each job has had: its `runs`, and `unplaced` energy that only a meter knows of."""

    runs: Schedule
    unplaced: Ints
    read_at: Ints
    """The slot of its last reading; -FAR if there is none."""

    @property
    def received(self) -> Ints:
        return self.unplaced + self.runs.energies(len(self.unplaced))

    @property
    def readings(self) -> Readings:
        by_then = self.runs.before(self.read_at[self.runs.job]).energies(len(self.unplaced))
        return Readings(self.read_at, self.unplaced + by_then)

    def credited(self, instance: Instance, slot: int) -> Account:
        """With the job table's readings as of a slot. The runs stay as they are."""
        return self._read(_metered(instance), instance.jobs.delivered, slot)

    def corrected(self, instance: Instance, now: float, slot: int) -> Account:
        """With the job table's readings as of `now`, and the runs scaled to agree with them."""
        metered, read_at = _metered(instance), min(floor(now), slot)
        reading = _at_the_step(instance.jobs.delivered, self.runs, now - read_at, read_at)
        wanted = reading - self.unplaced
        runs = _agreed(instance, self.runs, metered, wanted, self.read_at, read_at)
        return replace(self, runs=runs)._read(metered, reading, read_at)

    def _read(self, metered: Flags, reading: Ints, slot: int) -> Account:
        unplaced = reading - self.runs.before(slot).energies(len(reading))
        return Account(
            self.runs,
            np.where(metered, unplaced, self.unplaced),
            np.where(metered, slot, self.read_at),
        )


def _metered(instance: Instance) -> Flags:
    metered: Flags = (instance.jobs.kind != BLOCK) & (instance.jobs.delivered != NONE)
    return metered


def _at_the_step(delivered: Ints, runs: Schedule, elapsed: float, slot: int) -> Ints:
    """Readings taken `elapsed` into a slot, as of its beginning. That slot runs as planned."""
    drawing = runs.within(slot, slot + 1).energies(len(delivered))
    return ints(np.maximum(delivered - ints(np.ceil(drawing * elapsed - 1e-6)), 0))


def _agreed(
    instance: Instance, runs: Schedule, metered: Flags, wanted: Ints, last: Ints, until: int
) -> Schedule:
    """With each metered job's runs since its `last` reading scaled, so that all hold `wanted`."""
    jobs, (opens, closes) = instance.jobs, instance.stays
    error = np.where(metered, wanted - runs.before(until).energies(len(jobs)), 0)
    borders = np.searchsorted(runs.job, np.arange(len(jobs) + 1))
    parts = [runs.where(error[runs.job] == 0)]
    for job in np.flatnonzero(error).tolist():
        own = runs.where(np.arange(borders[job], borders[job + 1]))
        first = int(opens[job]) if opens[job] > -FAR else int(own.start.min(initial=0))
        end = max(min(until, int(closes[job])), first)
        shifted = replace(own, start=own.start - first, end=own.end - first)
        drawn = shifted.load(end - first + 1).dense()[:-1]
        recent = max(int(last[job]) - first, 0)
        if recent >= len(drawn) or drawn[recent:].sum() + error[job] < 0:
            recent = 0
        energy = max(int(drawn[recent:].sum() + error[job]), 0)
        drawn[recent:] = _scaled(drawn[recent:], energy, int(jobs.power[job]))
        slots = first + np.flatnonzero(drawn)
        parts += [Schedule(np.full(len(slots), job), slots, slots + 1, drawn[drawn > 0])]
        parts += [own.within(end, FAR)]
    return Schedule.merged(parts).joined()


def _scaled(drawn: Ints, energy: int, power: int) -> Ints:
    """The same shape with this energy. What would pass `power` goes to the slots with room."""
    most = np.maximum(drawn, power)
    if energy >= most.sum():
        return most
    exact = np.minimum(drawn * (energy / max(int(drawn.sum()), 1)), most)
    exact += (most - exact) * ((energy - exact.sum()) / (most - exact).sum())
    whole = ints(np.floor(exact + 1e-6))
    whole[np.argsort(whole - exact, kind="stable")[: max(energy - int(whole.sum()), 0)]] += 1
    return whole
