"""The days, months and years of a plan's own clock."""

from __future__ import annotations

from calendar import monthrange
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from peakpack.model.arrays import Ints, ints
from peakpack.model.grid import Grid
from peakpack.model.meter import Meter

Period = Literal["day", "month", "year"]
_CODES: dict[Period, Literal["D", "M", "Y"]] = {"day": "D", "month": "M", "year": "Y"}


@dataclass(frozen=True, eq=False)
class Periods:
    """Period `i` holds the slots `edges[i] <= t < edges[i + 1]`, from 0 to the horizon."""

    labels: tuple[str, ...]
    """As `2026-03-02`, `2026-03` or `2026`. Empty text stands for the whole horizon."""
    edges: Ints

    @classmethod
    def whole(cls, horizon: int) -> Periods:
        return cls(("",), ints([0, horizon]))

    @classmethod
    def of(cls, period: Period | None, grid: Grid, horizon: int, meter: Meter) -> Periods:
        """A billing interval belongs to the period in which it begins.

        A plan without dates has days, but is all in one month.
        """
        if period is None or grid.step is None or not (grid.dated or period == "day"):
            return cls.whole(horizon)
        code = _CODES[period]
        first, last = (np.datetime64(grid.moment(slot).date(), code) for slot in (0, horizon - 1))
        dates = np.arange(first, last + np.timedelta64(1, code))
        midnights: list[datetime] = dates.astype("M8[s]").tolist()
        begins = np.array([grid.slots_until(midnight) for midnight in midnights])
        intervals = ints(np.ceil((begins + meter.phase) / meter.interval))
        edges = np.append(np.clip(intervals * meter.interval - meter.phase, 0, horizon), horizon)
        labels = [str(date) if grid.dated else f"day {at}" for at, date in enumerate(dates, 1)]
        kept = np.flatnonzero(np.diff(edges))
        return cls(tuple(labels[at] for at in kept), np.append(edges[kept], horizon))

    def __len__(self) -> int:
        return len(self.labels)

    def at(self, slots: Ints) -> Ints:
        """The period of each slot."""
        return ints(np.searchsorted(self.edges[1:-1], slots, side="right"))

    def span(self, period: int) -> tuple[int, int]:
        return int(self.edges[period]), int(self.edges[period + 1])


def month_number(label: str) -> int:
    """Months since the year 0, for a label that has a month."""
    return 12 * int(label[:4]) + int(label[5:7]) - 1


def days_in(month: str) -> int:
    return monthrange(int(month[:4]), int(month[5:7]))[1]
