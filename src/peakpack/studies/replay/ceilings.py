"""The flow of a whole history, under a peak for each month."""

from __future__ import annotations

import numpy as np

from peakpack.budget import Budget
from peakpack.methods.flow.network import NO_CEILING, Cut, Network
from peakpack.model.arrays import Flags, Ints
from peakpack.model.instance import Instance
from peakpack.model.schedule import Schedule
from peakpack.studies.replay.months import Month, month_at


class MonthlyNetwork(Network):
    """It begins as `plan`, and always serves every job."""

    def __init__(self, instance: Instance, months: list[Month], plan: Schedule) -> None:
        super().__init__(instance, plan)
        self.month = month_at(months, instance.site.meter.edges(instance.horizon)[:-1])
        """Of each billing interval."""
        self.ceilings = np.full(len(months), NO_CEILING)
        self.push_greedily(plan)

    def set_peak(self, peak: int | Ints) -> None:
        """A peak for all months, beside their own ceilings."""
        super().set_peak(np.minimum(self.ceilings[self.month], peak))

    def lower(self, months: Flags, floor: int, budget: Budget) -> Cut | None:
        """Give `months` the least common ceiling from `floor` up that the others' ceilings allow.

        Returns the last cut that raised it. If the budget runs out, nothing has changed.
        """
        own = months[self.month] & self.counted
        if not own.any() or budget.over():
            return None
        before = [state.copy() for state in (self.flow, self.room, self.capacity, self.ceilings)]
        ceiling, last = max(floor, int(self.fixed_metered[own].max())), None
        while True:
            self.ceilings[months] = ceiling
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
