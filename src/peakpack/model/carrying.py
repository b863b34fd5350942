"""What a replan takes over from the previous plan's load: peaks, and a base load that is past."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from math import ceil

from peakpack.model.arrays import ints
from peakpack.model.charges import ZERO, Demand
from peakpack.model.history import History
from peakpack.model.instance import Instance
from peakpack.model.periods import month_number
from peakpack.model.replan import FAR, EarlierPlan
from peakpack.model.schedule import Schedule
from peakpack.model.site import Site, Tariff
from peakpack.model.steps import Steps

_LABEL_LENGTHS = {"day": 10, "month": 7, "year": 4}


def handed_on(instance: Instance, earlier: EarlierPlan, ran: History, now: float) -> Site:
    """The site, with what the earlier plan knew of the time that this one's inputs leave out."""
    site, horizon, was = instance.site, instance.horizon, earlier.base
    first, end = int(was.start.min(initial=horizon)), int(was.end.max(initial=-FAR))
    if max(first, 0) < (until := min(instance.source.base_begins, end)):
        edges, base, unknown = site.base.aligned(
            Schedule.of(*ints([[0], [first], [until], [1]])).load(horizon)
        )
        site = replace(
            site, base=Steps.of(edges, base * (1 - unknown)) + was.before(until).load(horizon)
        )
    if site.tariff is None:
        return site
    lead = None
    if site.tariff.lead:
        slots = site.tariff.lead[0].periods.edges[-1]
        runs = was.plus(ran.before_horizon).within(first, min(ceil(now), 0))
        lead = Steps.from_runs(runs.start + slots, runs.end + slots, runs.power, int(slots))
    return replace(site, tariff=carried_over(site.tariff, earlier.so_far, lead))


def carried_over(
    tariff: Tariff, stated: Mapping[str, Mapping[str, Fraction]], lead: Steps | None
) -> Tariff:
    """With the peaks that the previous plan `stated`, and those of the load over `tariff.lead`."""
    demands = []
    for at, demand in enumerate(tariff.demands):
        peaks = dict(stated.get(demand.name, {}))
        if lead is not None and (days := tariff.lead[at].days) is not None:
            reached = tariff.lead[at].meter.peaks(lead, days.edges)
            for day, peak in zip(days.labels, reached, strict=True):
                peaks[day] = max(peak, peaks.get(day, ZERO))
        demands.append(replace(demand, carried=_worth_keeping(demand, peaks)))
    return replace(tariff, demands=tuple(demands))


def _worth_keeping(demand: Demand, peaks: dict[str, Fraction]) -> dict[str, Fraction]:
    """The highest days of the first period, and of the months that a ratchet looks back on."""
    first, kept = demand.periods.labels[0], dict[str, Fraction]()
    if demand.period is None or not first[:1].isdigit():
        return {}
    for period, days in groupby(
        sorted(peaks), lambda day: day[: _LABEL_LENGTHS[demand.period or "day"]]
    ):
        reach = demand.ratchet.months if demand.ratchet else 0
        if period == first or (reach and 0 < month_number(first) - month_number(period) <= reach):
            highest = sorted(days, key=lambda day: -peaks[day])[: demand.mean_of]
            kept |= {day: peaks[day] for day in sorted(highest) if peaks[day]}
    return kept
