"""When each job draws how much."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakpack.model.arrays import Flags, Ints, ints, magnitude
from peakpack.model.jobs import NONE, Jobs
from peakpack.model.steps import Steps


@dataclass(frozen=True, eq=False)
class Schedule:
    """Runs of constant power over `start <= t < end`, sorted by job and then by start.

    A job of no duration has one empty run. A job that is not served has none, nor has a store
    that stays idle. A store's power is negative while it discharges.
    """

    job: Ints
    start: Ints
    end: Ints
    power: Ints

    @classmethod
    def empty(cls) -> Schedule:
        return cls(*(np.zeros(0, np.int64) for _ in range(4)))

    @classmethod
    def of(cls, job: Ints, start: Ints, end: Ints, power: Ints) -> Schedule:
        """From runs in any order."""
        job, start, end, power = map(ints, (job, start, end, power))
        span = 2 * max(magnitude(start), magnitude(end)) + 1
        if (magnitude(job) + 1) * span**2 < 2**62:  # On one key, sorted parts are only merged.
            order = np.argsort((job * span + start) * span + end, kind="stable")
        else:
            order = np.lexsort((end, start, job))
        return cls(job[order], start[order], end[order], power[order])

    @classmethod
    def merged(cls, parts: Sequence[Schedule]) -> Schedule:
        columns = zip(
            *((part.job, part.start, part.end, part.power) for part in parts), strict=True
        )
        return cls.of(*map(np.concatenate, columns))

    @classmethod
    def from_starts(cls, jobs: Jobs, starts: Ints, served: Flags | None = None) -> Schedule:
        """Each job in one piece from its start: by its profile, or else at full power."""
        whole = cls(np.arange(len(jobs)), starts, starts + jobs.duration, jobs.power)
        if jobs.profile:
            owner, (length, power) = jobs.profile.owners, jobs.profile.rows.T
            before = np.cumsum(length) - length
            start = starts[owner] + before - before[jobs.profile.offsets[owner]]
            segments = cls(owner, start, start + length, power)
            whole = whole.where(jobs.profile.counts == 0).plus(segments)
        return whole if served is None else whole.where(served[whole.job])

    def __len__(self) -> int:
        return len(self.job)

    def where(self, kept: Flags | Ints) -> Schedule:
        return Schedule(self.job[kept], self.start[kept], self.end[kept], self.power[kept])

    def of_job(self, job: int) -> Schedule:
        own = slice(*np.searchsorted(self.job, [job, job + 1]))
        return Schedule(self.job[own], self.start[own], self.end[own], self.power[own])

    @property
    def run_energies(self) -> Ints:
        return (self.end - self.start) * self.power

    def plus(self, other: Schedule) -> Schedule:
        return Schedule.merged([self, other])

    def before(self, slot: int | Ints) -> Schedule:
        """What is drawn before a slot, or before a slot for each run."""
        return replace(self, end=np.minimum(self.end, slot)).where(self.start < slot)

    def since(self, slot: int | Ints) -> Schedule:
        kept = (self.end > slot) | (self.start >= slot)
        return replace(self, start=np.maximum(self.start, slot)).where(kept)

    def within(self, first: int | Ints, end: int | Ints) -> Schedule:
        cut = replace(self, start=np.maximum(self.start, first), end=np.minimum(self.end, end))
        return cut.where(
            (cut.start < cut.end) | ((cut.start == cut.end) & (self.start == self.end))
        )

    def joined(self) -> Schedule:
        """With a job's touching runs of equal power made one."""
        opens = np.ones(len(self), np.bool_)
        opens[1:] = (
            (self.job[1:] != self.job[:-1])
            | (self.start[1:] != self.end[:-1])
            | (self.power[1:] != self.power[:-1])
        )
        closes = np.roll(opens, -1)
        return Schedule(self.job[opens], self.start[opens], self.end[closes], self.power[opens])

    def differs_from(self, other: Schedule, jobs: int) -> Flags:
        """The jobs that draw otherwise in the two."""
        drawing = (each.where(each.run_energies != 0).joined() for each in (self, other))
        rows = [np.column_stack([each.job, each.start, each.end, each.power]) for each in drawing]
        runs, times = np.unique(np.concatenate(rows), axis=0, return_counts=True)
        return np.bincount(runs[times == 1, 0], minlength=jobs) > 0

    def first_starts(self, jobs: int) -> Ints:
        """Each job's first slot; NONE if it has no run."""
        starts = np.full(jobs, NONE, np.int64)
        starts[self.job[::-1]] = self.start[::-1]
        return starts

    def last_ends(self, jobs: int) -> Ints:
        ends = np.full(jobs, NONE, np.int64)
        ends[self.job] = self.end
        return ends

    def served(self, jobs: int) -> Flags:
        served = np.zeros(jobs, np.bool_)
        served[self.job] = True
        return served

    def energies(self, jobs: int) -> Ints:
        energy = np.zeros(jobs, np.int64)
        np.add.at(energy, self.job, self.run_energies)
        return energy

    def load(self, horizon: int) -> Steps:
        """The jobs' load, without the base load."""
        return Steps.from_runs(self.start, self.end, self.power, horizon)
