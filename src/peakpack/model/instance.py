"""A whole problem in exact integers: what readers make and methods solve."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from peakpack.model.arrays import Flags, Ints
from peakpack.model.grid import Grid
from peakpack.model.jobs import ADJUSTABLE, INTERRUPTIBLE, Jobs
from peakpack.model.replan import FAR, Replan
from peakpack.model.schedule import Schedule
from peakpack.model.site import Site
from peakpack.model.site_limits import LimitTable
from peakpack.model.source import Source
from peakpack.model.steps import Steps
from peakpack.model.windows import narrowed


@dataclass(frozen=True, eq=False)
class Instance:
    jobs: Jobs
    horizon: int
    """At least 1."""
    site: Site
    grid: Grid = field(default_factory=Grid)
    objective: Literal["peak", "cost"] = "peak"
    allow_shortfall: bool = False
    source: Source = field(default_factory=Source)
    now: int = 0
    history: Schedule = field(default_factory=Schedule.empty)
    """What ran before `now`. Its load is part of the base load; see `model.remaining`."""
    previous: Schedule | None = None
    """The earlier plan from `now` on, which jobs leave only for a gain."""
    replan: Replan | None = None

    @classmethod
    def of_blocks(cls, durations: ArrayLike, powers: ArrayLike, horizon: int) -> Instance:
        """The paper's problem."""
        jobs = Jobs.create(durations, powers, horizon)
        return cls(jobs, horizon, Site(Steps.constant(0, horizon)))

    @cached_property
    def features(self) -> frozenset[str]:
        """What this problem has beyond the paper's, in words that fit a refusal."""
        jobs, site = self.jobs, self.site
        present = {
            "windows": jobs.earliest.any() or (jobs.deadline < self.horizon).any(),
            "a base load": not site.base.is_zero,
            "interruptible jobs": (jobs.kind == INTERRUPTIBLE).any(),
            "adjustable jobs": (jobs.kind == ADJUSTABLE).any(),
            "profiles": jobs.profile,
            "start windows": jobs.start_windows,
            "an order of work": jobs.after,
            "machines": any(len(limit.members) for limit in self.limits.use),
            "a cap": site.cap is not None and site.cap.is_constant,
            "a changing cap": site.cap is not None and not site.cap.is_constant,
            "circuits": any(len(limit.members) for limit in self.limits.branches),
            "a billing interval": site.meter.interval > 1,
            "demand hours": site.meter.counted is not None,
            "a cost to minimise": self.objective == "cost",
        }
        return frozenset(name for name, found in present.items() if found)

    @property
    def is_plain(self) -> bool:
        """Whether this is blocks in windows over a base load, with at most one constant cap."""
        return self.features <= {"windows", "a base load", "a cap"}

    @cached_property
    def windows(self) -> tuple[Ints, Ints]:
        """Each job's earliest start and latest end, where every job is served."""
        return narrowed(self.jobs)

    @property
    def stays(self) -> tuple[Ints, Ints]:
        """The job table's windows before the horizon cut them. An open end reaches FAR."""
        if self.source.stays is not None:
            return self.source.stays
        jobs = self.jobs
        opens = np.where((jobs.earliest == 0) & ~jobs.pinned, -FAR, jobs.earliest)
        return opens, np.where(jobs.deadline == self.horizon, FAR, jobs.deadline)

    @property
    def stated_windows(self) -> tuple[Ints, Ints]:
        """The same as results state them: an open end is the horizon's."""
        opens, closes = self.stays
        return np.where(opens == -FAR, 0, opens), np.where(closes == FAR, self.horizon, closes)

    @cached_property
    def limits(self) -> LimitTable:
        return LimitTable(self.jobs, self.site)

    @cached_property
    def free(self) -> Flags:
        """The freely adjustable jobs: those that are a flow."""
        jobs = self.jobs
        limited = (jobs.min_power > 1) | (jobs.min_run > 1) | jobs.linked
        for limit in self.limits.use:
            limited[limit.members] = True
        free: Flags = (jobs.kind == ADJUSTABLE) & ~limited
        return free

    def shown_peak(self, metered: int) -> int | float:
        """A metered figure as the peak that users see."""
        return self.grid.power(Fraction(metered, self.site.meter.interval))
