"""The calendar months of a history, each with its own peak."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from peakpack.model.arrays import Ints, ints
from peakpack.model.instance import Instance
from peakpack.model.jobs import Jobs
from peakpack.model.steps import Steps
from peakpack.readers.cells.zones import to_instants
from peakpack.verify.measure import metered_peak


@dataclass(frozen=True, eq=False)
class Month:
    name: str | None
    """As `2026-03`; None for a history without dates, which is one period."""
    start: int
    end: int
    alone: Instance
    """The site in this month only, with no jobs. Its slots count from `start`."""

    @classmethod
    def of(cls, instance: Instance, name: str | None, start: int, end: int) -> Month:
        site = instance.site.between(start, end)
        alone = Instance(Jobs.create([], [], end - start), end - start, site, instance.grid)
        return cls(name, start, end, alone)

    @property
    def counts(self) -> bool:
        """Whether any of it is within the demand hours."""
        counted = self.alone.site.meter.counted
        return counted is None or not counted.is_zero

    def part(self, steps: Steps) -> Steps:
        return steps.between(self.start, self.end)

    def peak(self, load: Steps) -> int:
        return metered_peak(self.alone.site.meter, self.part(load))


def months_of(instance: Instance) -> list[Month]:
    """On the plan's clock. A billing interval belongs to the month in which it begins."""
    grid, meter, horizon = instance.grid, instance.site.meter, instance.horizon
    if grid.step is None or not grid.dated:
        return [Month.of(instance, None, 0, horizon)]
    first, last = (np.datetime64(grid.moment(slot).date(), "M") for slot in (0, horizon - 1))
    months = np.arange(first, last + np.timedelta64(1, "M"))
    begins = to_instants(months.astype("M8[s]").astype(np.int64), grid.zone)
    intervals = np.ceil(((begins - grid.origin) / grid.step + meter.phase) / meter.interval)
    starts = np.clip(ints(intervals) * meter.interval - meter.phase, 0, horizon).tolist()
    return [
        Month.of(instance, str(month), start, end)
        for month, start, end in zip(months, starts, [*starts[1:], horizon], strict=True)
        if start < end
    ]


def month_at(months: list[Month], slots: Ints) -> Ints:
    return ints(np.searchsorted([month.start for month in months[1:]], slots, side="right"))
