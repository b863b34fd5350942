"""A history without its idle time, so that the work follows the sessions and not their span."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from peakpack.model.arrays import ints, merged
from peakpack.model.grid import DAY
from peakpack.model.instance import Instance
from peakpack.model.schedule import Schedule
from peakpack.model.steps import Steps
from peakpack.studies.replay.months import Month
from peakpack.studies.replay.sessions import Sessions
from peakpack.verify.billing import bill


@dataclass(frozen=True, eq=False)
class Condensed:
    """Every plan has the same peaks here as in the whole history, month by month."""

    whole: Instance
    sessions: Sessions
    months: list[Month]

    def expanded(self, plan: Schedule) -> Schedule:
        shift = (self.whole.jobs.earliest - self.sessions.instance.jobs.earliest)[plan.job]
        return replace(plan, start=plan.start + shift, end=plan.end + shift)

    @property
    def idle_cost(self) -> Fraction:
        """Of the base load's energy in the time that was left out."""
        whole, part = self.whole, self.sessions.instance
        return bill(whole, whole.site.base).energy - bill(part, part.site.base).energy


def condensed(sessions: Sessions, months: list[Month]) -> Condensed:
    whole = sessions.instance
    kept = _kept_slots(whole, months)
    earliest, deadline = map(kept.total_before, (whole.jobs.earliest, whole.jobs.deadline))
    instance = replace(
        whole,
        jobs=replace(whole.jobs, earliest=earliest, deadline=deadline),
        horizon=kept.total(),
        site=whole.site.mapped(lambda steps: steps.only(kept)),
    )
    arrival = sessions.arrival - (whole.jobs.earliest - earliest)
    borders = kept.total_before(ints([*(month.start for month in months), whole.horizon])).tolist()
    return Condensed(
        whole,
        replace(sessions, instance=instance, arrival=arrival),
        [Month.of(instance, m.name, *borders[at : at + 2]) for at, m in enumerate(months)],
    )


def _kept_slots(instance: Instance, months: list[Month]) -> Steps:
    """1 in whole billing intervals: of each stay, and of the day before, which the controller
    takes for its forecast; the first of each month; and the highest of each idle stretch.
    """
    jobs, meter, horizon = instance.jobs, instance.site.meter, instance.horizon
    day = DAY // (instance.grid.step or DAY) + 1
    firsts = ints([month.start for month in months])
    start = np.concatenate([jobs.earliest - day, firsts])
    end = np.concatenate([jobs.deadline, firsts + 1])
    busy = Steps.ones(*meter.widened(start, end), horizon)
    slots, sums = meter.sums(instance.site.base, busy.edges)
    stretch = np.searchsorted(busy.edges, slots, side="right")
    order = np.lexsort((-sums, stretch))
    highest = merged(slots[order[np.diff(stretch[order], prepend=0) > 0]])
    kept = busy + Steps.ones(*meter.widened(highest, highest + 1), horizon)
    return Steps.of(kept.edges, kept.values > 0)
