"""A history without its idle time, so that the work follows the sessions and not their span."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from math import lcm

import numpy as np

from peakpack.model.arrays import ints, merged
from peakpack.model.grid import DAY
from peakpack.model.instance import Instance
from peakpack.model.meter import Meter
from peakpack.model.periods import Periods
from peakpack.model.schedule import Schedule
from peakpack.model.site import EnergyTiers, Fee, Tariff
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
        return bill(whole, whole.site.base).total - bill(part, part.site.base).total


def condensed(sessions: Sessions, months: list[Month]) -> Condensed:
    whole = sessions.instance
    kept = _kept_slots(whole, months)
    earliest, deadline = map(kept.total_before, (whole.jobs.earliest, whole.jobs.deadline))
    instance = replace(
        whole,
        jobs=replace(whole.jobs, earliest=earliest, deadline=deadline),
        horizon=kept.total(),
        site=replace(
            whole.site.mapped(lambda steps: steps.only(kept)),
            tariff=whole.site.tariff and _tariff_in(whole.site.tariff, kept),
        ),
    )
    arrival = sessions.arrival - (whole.jobs.earliest - earliest)
    borders = kept.total_before(ints([*(month.start for month in months), whole.horizon])).tolist()
    return Condensed(
        whole,
        replace(sessions, instance=instance, arrival=arrival),
        [Month.of(instance, m.name, *borders[at : at + 2]) for at, m in enumerate(months)],
    )


def _tariff_in(tariff: Tariff, kept: Steps) -> Tariff:
    def only(steps: Steps) -> Steps:
        return steps.only(kept)

    def moved(periods: Periods) -> Periods:
        return Periods(periods.labels, kept.total_before(periods.edges))

    def span(item: Fee | EnergyTiers) -> list[int]:
        return list(map(int, kept.total_before(ints([item.start, item.end]))))

    def fees(items: tuple[Fee, ...]) -> tuple[Fee, ...]:
        return tuple(Fee(span(fee)[0], span(fee)[1], fee.amount) for fee in items)

    demands = tuple(
        replace(
            each,
            meter=each.meter.mapped(only),
            periods=moved(each.periods),
            days=moved(each.days) if each.days and each.mean_of > 1 else None,
        )
        for each in tariff.demands
    )
    tiers = tuple(
        EnergyTiers(
            span(each)[0],
            span(each)[1],
            each.uses.only(kept.between(each.start, each.end)),
            each.ladders,
            each.meter.mapped(only),
        )
        for each in tariff.tiers
    )
    return Tariff(
        only(tariff.prices),
        only(tariff.export_prices),
        demands=demands,
        fixed=fees(tariff.fixed),
        minimums=fees(tariff.minimums),
        tiers=tiers,
    )


def _kept_slots(instance: Instance, months: list[Month]) -> Steps:
    """1 in whole billing intervals: of each stay, and of the day before, which the controller
    takes for its forecast; the first of each period; and each meter's highest in each idle stretch.
    """
    jobs, site, horizon = instance.jobs, instance.site, instance.horizon
    firsts, meters = [ints([month.start for month in months])], [site.meter]
    if (tariff := site.tariff) is not None:
        if (tariff.tiers or tariff.minimums) and not site.base.is_zero:
            return Steps.constant(1, horizon)  # Idle energy bears on what the cars' costs.
        firsts += [charge.parts[:-1] for charge in tariff.charges]
        firsts.append(ints([fee.start for fee in tariff.minimums]))
        meters += [demand.meter for demand in tariff.demands]
    interval = lcm(*(meter.interval for meter in meters))
    phases = range(site.meter.phase, interval, site.meter.interval)
    common = Meter(
        interval, next(p for p in phases if all(p % m.interval == m.phase for m in meters))
    )
    day, first = DAY // (instance.grid.step or DAY) + 1, merged(*firsts)
    start, end = np.append(jobs.earliest - day, first), np.append(jobs.deadline, first + 1)
    kept = busy = Steps.ones(*common.widened(start, end), horizon)
    for meter in meters:
        slots, sums = meter.sums(site.base, busy.edges)
        stretch = np.searchsorted(busy.edges, slots, side="right")
        order = np.lexsort((-sums, stretch))
        highest = merged(slots[order[np.diff(stretch[order], prepend=0) > 0]])
        kept += Steps.ones(*common.widened(highest, highest + 1), horizon)
    return Steps.of(kept.edges, kept.values > 0)
