"""Lowest peaks for adjustable jobs, period by period: what a study may ask of the flows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from peakpack.budget import Budget
from peakpack.methods.flow.network import NO_CEILING, Cut, Network
from peakpack.model.arrays import Flags, Ints
from peakpack.model.instance import Instance
from peakpack.model.jobs import ADJUSTABLE
from peakpack.model.proof import Weights
from peakpack.model.schedule import Schedule


def tightest_slots(instance: Instance, budget: Budget) -> Ints | int:
    """With every job freely adjustable: the slots that set the lowest peak.

    If the load that is fixed sets it, that metered peak.
    """
    nothing = np.zeros(len(instance.jobs), np.int64)
    free = replace(instance.jobs, kind=nothing + ADJUSTABLE, min_power=nothing, min_run=nothing)
    network = Network(replace(instance, jobs=free))
    cut = network.lower_peak(-NO_CEILING, budget)[1]
    return network.fixed_peak if cut is None else np.flatnonzero(network.weights(cut).peak.dense())


def lowered_by_period(
    instance: Instance,
    period: Ints,
    plan: Schedule,
    floor: int,
    aims: Sequence[list[int]],
    budget: Budget,
) -> tuple[Schedule, Weights | None]:
    """The plan at its lowest peak from `floor` up, and the weights that prove a higher one.

    Then each period comes as near to each of its `aims` as the others allow, the highest first.
    `period` has an entry for each billing interval.
    """
    network, every = _PeriodNetwork(instance, period, len(aims[0]), plan), np.arange(len(aims[0]))
    cut = network.lower(every >= 0, floor, budget)
    weights = None if cut is None else network.weights(cut)
    for peaks in aims:
        for place in np.argsort(peaks, kind="stable")[::-1].tolist():
            if peaks[place] < network.ceilings[place]:
                network.lower(every == place, peaks[place], budget)
    return network.schedule(), weights


class _PeriodNetwork(Network):
    """It begins as `plan`, and always serves every job."""

    def __init__(self, instance: Instance, period: Ints, count: int, plan: Schedule) -> None:
        super().__init__(instance, plan)
        self.period, self.ceilings = period, np.full(count, NO_CEILING)
        self.push_greedily(plan)

    def set_peak(self, peak: int | Ints) -> None:
        """A peak for all periods, beside their own ceilings."""
        super().set_peak(np.minimum(self.ceilings[self.period], peak))

    def lower(self, periods: Flags, floor: int, budget: Budget) -> Cut | None:
        """Give `periods` the least common ceiling from `floor` up that the others' ceilings allow.

        Returns the last cut that raised it. If the budget runs out, nothing has changed.
        """
        own = periods[self.period] & self.counted
        if not own.any() or budget.over():
            return None
        before = [state.copy() for state in (self.flow, self.room, self.capacity, self.ceilings)]
        ceiling, last = max(floor, int(self.fixed_metered[own].max())), None
        while True:
            self.ceilings[periods] = ceiling
            self.set_peak(NO_CEILING)
            self._empty_overfull()
            cut = self.fill(budget) if self.need.any() else None
            if cut is None:
                return last
            if not cut.deficit:
                self.flow, self.room, self.capacity, self.ceilings = before
                self.need = np.zeros_like(self.need)
                return last
            ceiling, last = ceiling - (-cut.deficit // int(cut.full[: self.meters][own].sum())), cut

    def _empty_overfull(self) -> None:
        """Hand the flow of the billing intervals that are above their ceiling back to its jobs."""
        cells = np.flatnonzero(self.room[self.parent[self.node]] < 0)
        flow, node = self.flow[cells], self.node[cells]
        np.add.at(self.need, self.job[cells], flow)
        np.add.at(self.room, node, flow)
        np.add.at(self.room, self.parent[node], flow)
        self.flow[cells] = 0
