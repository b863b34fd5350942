"""Adjustable jobs as a flow: from each job, through its limits and the site, to the meter."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from peakpack.budget import Budget
from peakpack.errors import InputError, InternalError
from peakpack.kernels.blocks.slots import counting_order
from peakpack.kernels.flow.sweep import sweep
from peakpack.kernels.general.layout import require_dense
from peakpack.model.arrays import Flags, Ints, exact_sum, ints, spread
from peakpack.model.instance import Instance
from peakpack.model.jobs import ADJUSTABLE, NONE
from peakpack.model.proof import Weights
from peakpack.model.schedule import Schedule
from peakpack.model.steps import Steps

NO_CEILING = 2**61
"""A peak that holds any flow: a network refuses more energy than this."""
_WORK_PER_ARC = 2e-7
_GRACE = 0.1
_SMALL_NETWORK = 200_000


@dataclass(frozen=True, eq=False)
class Cut:
    """Limits that the jobs cannot keep: together they lack `deficit` energy."""

    full: Flags
    """The nodes whose own limit is part of the cut."""
    deficit: int


class Network:
    """A *cell* is a job in a slot. A *node* is a billing interval, or a slot of the site or of
    a limit within it; each passes its flow on to its parent, or to the sink, within its capacity.
    """

    def __init__(self, instance: Instance, around: Schedule | None = None) -> None:
        """Jobs that are not free run only where `around` has them, at their minimum or more."""
        require_dense(instance)
        jobs, self.instance = instance.jobs, instance
        rigid = Schedule.empty() if around is None else around.where(~instance.free[around.job])
        dimmed = jobs.kind[rigid.job] == ADJUSTABLE
        least = np.maximum(jobs.min_power, 1) * ((jobs.min_power > 1) | (jobs.min_run > 1))
        self._fixed = replace(rigid, power=np.where(dimmed, least[rigid.job], rigid.power))
        free = np.flatnonzero(instance.free)
        spans = Schedule(free, jobs.earliest[free], jobs.deadline[free], free)
        spans = spans.plus(rigid.where(dimmed)) if dimmed.any() else spans
        # Cells that are near in time are near in memory, and each slot's come by deadline.
        spans = spans.where(np.argsort(jobs.deadline[spans.job], kind="stable"))
        widths = np.maximum(spans.end - spans.start, 0)
        self.job, self.slot = np.repeat(spans.job, widths), spread(spans.start, widths)
        self._least, self.most = least, np.repeat((jobs.power - least)[spans.job], widths)
        need = np.maximum(jobs.energy - self._fixed.energies(len(jobs)), 0)
        self.energy: Ints = need * (jobs.kind == ADJUSTABLE)
        self._plenty = exact_sum(self.energy) + 1
        if self._plenty >= NO_CEILING:
            raise InputError("the adjustable jobs' energy is too large; use a larger unit of power")
        self._add_nodes()
        self._by_slot = counting_order(self.slot, instance.horizon)
        counts = np.bincount(self.slot, minlength=instance.horizon)
        self._slot_offsets = ints(np.concatenate([[0], np.cumsum(counts)]))
        self.clear()

    def _add_nodes(self) -> None:
        instance, site, horizon = self.instance, self.instance.site, self.instance.horizon
        slots = np.arange(horizon)
        bucket = site.meter.intervals(horizon)
        self.meters = meters = int(bucket[-1]) + 1
        load = self._fixed.load(horizon) + site.base
        self.fixed_load, self.fixed_metered = load.dense(), site.meter.summed(load)
        self.counted = site.meter.counts(horizon)
        unlimited = np.full(horizon, self._plenty)
        limits, parents, rooms = instance.limits, [np.full(meters, NONE), bucket], []
        assert limits.parents is not None
        # The first layer of slots is the site's, and holds the cap if there is one.
        layers = {NONE: 0} | {
            index: index + 1 - limits.has_cap for index in range(len(limits.power))
        }
        for index, limit in enumerate(limits.power):
            fixed = self._fixed.where(np.isin(self._fixed.job, limit.members))
            rooms.append((limit.room - fixed.load(horizon)).dense())
            if layers[index]:
                parents.append(meters + layers[limits.parents.get(index, NONE)] * horizon + slots)
        rooms = [unlimited[:meters], *(rooms if limits.has_cap else [unlimited, *rooms])]
        self.parent = ints(np.concatenate(parents))
        self.capacity = np.minimum(np.concatenate(rooms), self._plenty)
        group, paths = limits.groups
        innermost = ints([layers[path[-1][0] if path else NONE] for path in paths])
        self.node = meters + innermost[group][self.job] * horizon + self.slot
        self._slot_of = np.concatenate([np.full(meters, NONE), np.tile(slots, len(rooms) - 1)])

    @property
    def is_overloaded(self) -> bool:
        """Whether what is fixed passes a limit by itself."""
        return bool((self.capacity[self.meters :] < 0).any())

    @property
    def fixed_peak(self) -> int:
        return int(self.fixed_metered[self.counted].max()) if self.counted.any() else 0

    def clear(self) -> None:
        self.flow, self.need = np.zeros_like(self.most), self.energy.copy()
        self.room = self.capacity.copy()

    def set_peak(self, peak: int | Ints) -> None:
        """For all billing intervals, or for each. It must hold what is fixed and what flows."""
        rooms = np.where(
            self.counted, np.minimum(peak - self.fixed_metered, self._plenty), self._plenty
        )
        self.room[: self.meters] += rooms - self.capacity[: self.meters]
        self.capacity[: self.meters] = rooms

    def fill(
        self, budget: Budget, like: Schedule | None = None, maximal: bool = False
    ) -> Cut | None:
        """Add flow, as in `like` where that fits, until no need is left or a cut shows why not.

        Only the slots around the jobs in need are searched, and more of them only if that is not
        enough or the flow must be `maximal`. Returns a cut of no deficit if the budget ran out.
        """
        self.push_greedily(like)
        jobs, horizon, reach = self.instance.jobs, self.instance.horizon, 0
        while self.need.any():
            needy = np.flatnonzero(self.need)
            opens, closes = jobs.earliest[needy], jobs.deadline[needy]
            reach = 4 * reach or max(int(np.median(closes - opens)), 1)
            reach = horizon if maximal or len(self.job) <= _SMALL_NETWORK else reach
            region = Steps.ones(opens - reach, closes + reach, horizon).dense() > 0
            work = _WORK_PER_ARC * int(np.diff(self._slot_offsets)[region].sum())
            if budget.over() or work > budget.left() + _GRACE:  # A flow cannot be stopped.
                return Cut(np.zeros(len(self.parent), np.bool_), 0)
            reached = self._augment(region, budget)
            if self.need.any() and (cut := self._cut(reached)).deficit > 0:
                return cut
            if self.need.any() and reach >= horizon:
                raise InternalError("A maximum flow and its cut disagree")
        return None

    def push_greedily(self, like: Schedule | None = None) -> None:
        """Add what flow fits without moving any."""
        for most in ([] if like is None else [self._cells_of(like)]) + [self.most]:
            sweep(
                self.job,
                most,
                self.node,
                self.parent,
                self.need,
                self.flow,
                self.room,
                self._by_slot,
                self._slot_offsets,
            )

    def _cells_of(self, schedule: Schedule) -> Ints:
        """What a schedule draws in each cell, above the job's least and within its most."""
        size = self.instance.horizon + 1
        if not len(schedule):
            return ints(self.flow)
        keys = schedule.job * size + schedule.start.clip(0, size - 1)
        run = np.maximum(np.searchsorted(keys, self.job * size + self.slot, side="right") - 1, 0)
        on = (schedule.job[run] == self.job) & (schedule.start[run] <= self.slot)
        on &= self.slot < schedule.end[run]
        return ints(np.clip(on * schedule.power[run] - self._least[self.job], self.flow, self.most))

    def _augment(self, region: Flags, budget: Budget) -> Flags:
        """A maximum flow on top of the present one, in these slots. Returns the nodes reached."""
        from ortools.graph.python.max_flow import SimpleMaxFlow

        cells = np.flatnonzero(region[self.slot])
        nodes = np.flatnonzero(np.append(region, True)[self._slot_of])
        count = len(self.parent)
        source, sink = count + len(self.need), count + len(self.need) + 1
        needy, job, node = np.flatnonzero(self.need), count + self.job[cells], self.node[cells]
        above = np.where(self.parent[nodes] == NONE, sink, self.parent[nodes])
        solver = SimpleMaxFlow()

        def arcs(tails: Ints, heads: Ints, capacity: Ints) -> Any:
            """Add the arcs that have room, and return a way to read all their flows."""
            usable = np.flatnonzero(capacity > 0)
            added = solver.add_arcs_with_capacity(tails[usable], heads[usable], capacity[usable])

            def flows() -> Ints:
                values = np.zeros(len(tails), np.int64)
                values[usable] = solver.flows(added)
                return values

            return flows

        served = arcs(np.full(len(needy), source), count + needy, self.need[needy])
        more = arcs(job, node, self.most[cells] - self.flow[cells])
        less = arcs(node, job, self.flow[cells])
        up = arcs(nodes, above, self.room[nodes])
        down = arcs(above, nodes, (self.capacity - self.room)[nodes] * (above != sink))
        solver.add_arc_with_capacity(sink, source, 0)
        if solver.solve(source, sink) != solver.OPTIMAL:
            raise InternalError("A maximum flow failed")
        budget.spend(_WORK_PER_ARC * (len(cells) + len(nodes)))
        self.need[needy] -= served()
        self.flow[cells] += more() - less()
        self.room[nodes] -= up() - down()
        reached = np.zeros(sink + 1, np.bool_)
        reached[solver.get_source_side_min_cut() if self.need.any() else []] = True
        return reached[:count]

    def _cut(self, inside: Flags) -> Cut:
        full = inside & ~np.append(inside, False)[self.parent]
        outside = np.zeros_like(self.need)
        np.add.at(outside, self.job, self.most * ~inside[self.node])
        wanted = self.need.copy()
        np.add.at(wanted, self.job, self.flow)
        return Cut(full, exact_sum((wanted - outside).clip(0)) - exact_sum(self.capacity[full]))

    def weights(self, cut: Cut) -> Weights:
        """The cut as slot weights of 0 and 1."""
        instance = self.instance
        peak = Steps.from_slots(cut.full[self.parent[self.meters :][: instance.horizon]])
        layers = cut.full[self.meters :].reshape(-1, instance.horizon)[
            1 - instance.limits.has_cap :
        ]
        pairs = zip(instance.limits.power, layers, strict=True)
        return Weights(
            peak, {limit.key: Steps.from_slots(full) for limit, full in pairs if full.any()}
        )

    def lower_peak(
        self, start: int, budget: Budget, like: Schedule | None = None
    ) -> tuple[int, Cut | None]:
        """Raise the peak from `start` until all fits. Returns it, and the last cut that raised it.

        If need is left, the cut has no meter in it and no peak would do, or the budget ran out.
        """
        peak, last = max(start, self.fixed_peak), None
        self.set_peak(peak)
        while (cut := self.fill(budget, like)) is not None:
            intervals = int(cut.full[: self.meters].sum())
            if not intervals:
                return peak, cut if cut.deficit else last
            peak, last = peak - (-cut.deficit // intervals), cut
            self.set_peak(peak)
        return peak, last

    def schedule(self, flow: Ints | None = None) -> Schedule:
        power = (self.flow if flow is None else flow) + self._least[self.job]
        on = np.flatnonzero(power)
        flowed = Schedule(self.job[on], self.slot[on], self.slot[on] + 1, power[on]).joined()
        rigid = self._fixed.where(self.instance.jobs.kind[self._fixed.job] != ADJUSTABLE)
        return flowed.plus(rigid)
