"""Plain blocks as arrays: the greedy start, the best starts so far, and the tidying pass."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from peakpack.kernels import neighbours
from peakpack.kernels.blocks import fitting
from peakpack.kernels.blocks import slots as kernels
from peakpack.methods.coarse import coarsened
from peakpack.methods.race.board import Board
from peakpack.model.arrays import Floats, Ints, exact_sum, ints, merged, rising_order
from peakpack.model.features import Feature
from peakpack.model.instance import Instance
from peakpack.model.jobs import Jobs
from peakpack.model.schedule import Schedule
from peakpack.model.steps import Steps

_SCAN_WORK = 1e-9
_PUBLISHING_WORK_PER_JOB = 3e-7
"""Ten times what it costs to hand a schedule to the board, so that this stays a small part."""
_GRACE = 0.1
_FEW_SIZES = 16
_BUNDLED_JOBS = 20_000
_BUNDLES_AT_ONCE = 1500
"""Bundles are so low that at least this many make up the mean load."""
_MOST_TIDIED_SLOTS = 2e7


def _bundled(instance: Instance) -> tuple[Instance, Ints | None]:
    """Very many jobs as far fewer: those of one duration and window start together in bundles."""
    jobs, size = instance.jobs, instance.horizon + 1
    if len(jobs) <= _BUNDLED_JOBS or size > 10**6 or exact_sum(jobs.power) * size >= 2**62:
        return instance, None
    shape = jobs.duration
    if Feature.WINDOWS in instance.features:
        shape = np.unique(
            (shape * size + jobs.earliest) * size + jobs.deadline, return_inverse=True
        )[1]
    counts = np.bincount(shape)
    fineness = max(
        400 // int(np.count_nonzero(counts)), 1 if Feature.WINDOWS in instance.features else 4
    )
    tallest = exact_sum(jobs.energy) // size // _BUNDLES_AT_ONCE
    member, count = kernels.bundle(ints(shape), len(counts), jobs.power, fineness, tallest)
    if 3 * count > len(jobs):
        return instance, None
    one, power = np.zeros(count, np.int64), np.zeros(count, np.int64)
    one[member] = np.arange(len(jobs))
    np.add.at(power, member, jobs.power)
    windows = {"earliest": jobs.earliest[one], "deadline": jobs.deadline[one]}
    return replace(
        instance, jobs=Jobs.create(jobs.duration[one], power, instance.horizon, **windows)
    ), member


class PlainBlocks:
    """What all threads share."""

    def __init__(self, board: Board) -> None:
        self.board, self.coarse = board, coarsened(board.instance)
        self.instance, self._member = _bundled(self.coarse.instance)
        jobs = self.instance.jobs
        last, base = jobs.deadline - jobs.duration, self.instance.site.base.dense()
        columns = jobs.duration, jobs.power, jobs.earliest, last, base
        self.blocks = kernels.BlockArrays(*map(ints, columns))
        self.window = float((jobs.deadline - jobs.earliest).mean())
        self.best: tuple[int, Ints, str] = (2**62, jobs.earliest, "")
        """The lowest peak on these arrays, its starts, and the stage that found them."""
        self._published, self._due = self.best[0], 0.0
        self._start = "greedy"
        self.is_flat = Feature.WINDOWS not in self.instance.features and base.min() == base.max()
        """Whether every job may run at any time, over a base load that does not change."""
        self.is_long = 6 * jobs.duration.mean() > self.instance.horizon
        """Whether few jobs fit after one another, so that evening out the load beats packing."""
        self.had_greedy = False

    @property
    def is_exact(self) -> bool:
        """Whether what is impossible on these arrays is impossible in the real problem."""
        return self._member is None and self.coarse.is_exact

    def offer(self, starts: Ints, peak: int, stage: str) -> None:
        if peak < self.best[0]:
            self.best = peak, starts.copy(), stage
            self._start = self._start if stage == "search" else stage
        if self.best[0] < self._published:
            now = self.board.budget.used()
            if now >= self._due or self.best[0] <= self.board.goal:
                self._due = now + _PUBLISHING_WORK_PER_JOB * len(self.board.instance.jobs)
                self.publish()

    def publish(self) -> None:
        peak, starts, stage = self.best
        if peak < self._published:
            self._published = peak
            self._hand_over(starts, list(dict.fromkeys([self._start, stage])), ties=False)

    def _hand_over(self, starts: Ints, stages: list[str], ties: bool) -> None:
        load = Steps.from_slots(self.loaded(starts)[1]) if self.coarse.cell == 1 else None
        starts = starts if self._member is None else starts[self._member]
        schedule = self.coarse.expand(Schedule.from_starts(self.coarse.instance.jobs, starts))
        self.board.best.offer(schedule, stages, sound=True, ties=ties, load=load)

    def loaded(self, starts: Ints) -> tuple[Ints, Ints]:
        """A copy of these starts, and their load."""
        load = np.empty_like(self.blocks.base)
        kernels.lay(self.blocks, starts, load)
        return starts.copy(), load

    def binding(self) -> Floats:
        """How much each slot counts in the best slot weights so far; zeros if all count alike."""
        weights, slots = self.board.proofs.weights, len(self.blocks.base)
        if weights is None or weights.is_constant:
            return np.zeros(slots)
        values = weights.at(np.arange(slots) * self.coarse.cell).astype(np.float64)
        return values * float(values.sum() / max(values @ values, 1.0))

    def greedy(self) -> None:
        """Largest area first, each job where the load under it is least."""
        blocks, jobs, budget = self.blocks, self.instance.jobs, self.board.request.budget
        order, self.had_greedy = rising_order(-jobs.energy), True
        starts, load = np.empty(len(jobs), np.int64), blocks.base.copy()
        each = _SCAN_WORK * self.window + 5e-8
        batch = int(0.02 / each) + 1
        for first in range(0, len(jobs), batch):
            is_late = self.board.budget.over() and each * (len(jobs) - first) > _GRACE
            if first and (budget.over() or is_late):  # Any plan beats none.
                rest = order[first:]
                starts[rest] = self.board.budget.rng(0).integers(
                    blocks.first[rest], blocks.last[rest] + 1
                )
                kernels.lay(blocks, starts, load)
                break
            kernels.place_greedily(blocks, order[first : first + batch], starts, load)
            self.board.budget.spend(each * min(batch, len(jobs)))
        self.offer(starts, int(load.max()), "greedy")

    @cached_property
    def few_sizes(self) -> bool:
        """Whether the powers are a few large steps, as chargers' are."""
        sizes = merged(self.blocks.power[:10_000])
        return len(sizes) <= _FEW_SIZES and int(sizes[-1]) > _FEW_SIZES * int(np.gcd.reduce(sizes))

    @cached_property
    def near(self) -> neighbours.Neighbours:
        jobs = self.instance.jobs
        return neighbours.neighbours(jobs.duration, jobs.power, jobs.earliest, jobs.deadline)

    @cached_property
    def nearby(self) -> neighbours.Nearby:
        jobs = self.instance.jobs
        return neighbours.nearby(jobs.earliest, jobs.deadline, self.instance.horizon)

    def tidy(self) -> None:
        """Start each job as early as the peak allows."""
        board, blocks = self.board, self.blocks
        if (
            board.best.schedule is None
            or len(board.instance.jobs) * self.window > _MOST_TIDIED_SLOTS
        ):
            return
        if self._member is not None:
            return
        starts, load = self.loaded(self.coarse.shrink(board.best.schedule).start)
        settled = starts.copy()
        fitting.settle_early(blocks, rising_order(starts), int(load.max()), settled, load)
        if self.coarse.cell > 1 or not np.array_equal(settled, starts):
            self._hand_over(settled, board.best.stages, ties=True)
