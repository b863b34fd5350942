"""Each store from now on: what it holds, and how much of its target it can still reach."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from math import floor

import numpy as np

from peakpack.model.history import History, about
from peakpack.model.instance import Instance
from peakpack.model.jobs import Jobs
from peakpack.model.replan import FAR, EarlierPlan
from peakpack.model.schedule import Schedule
from peakpack.model.stores import Store

_AS_BEFORE = (
    "The soc of {} is the one that the previous plan was given, so it is taken for the soc at the "
    "start, and the runs since are added. A soc that has changed counts as measured now."
)


def restocked(
    instance: Instance, ran: History, earlier: EarlierPlan | None, now: float | None
) -> tuple[dict[int, Store], list[str]]:
    """A new `soc` is a measurement. Without one, the earlier plan's runs say what a store holds."""
    stores, unchanged = dict(instance.jobs.stores), np.zeros(len(instance.jobs), np.bool_)
    opens = instance.stays[0]
    for job, store in stores.items():
        if earlier is None or now is None or not ran.same_visit[job] or now <= opens[job]:
            continue
        taken, runs = earlier.stocktakings.get(job), ran.runs.of_job(job)
        if taken is not None and not store.states_target:
            store = store.aiming_at(taken.target)
        if store.given is not None and (taken is None or taken.given != store.given):
            stock = _carried(store, runs, now)
        elif taken is None or (taken.slot < opens[job] and store.given is not None):
            stock = _carried(store, runs, -FAR)
        else:
            stock = _carried(replace(store, stock=taken.stock), runs, taken.slot)
            unchanged[job] = store.given not in (None, stock)
        stores[job] = replace(store, stock=min(max(stock, Fraction(0)), Fraction(store.capacity)))
    return stores, list(about(instance.jobs, {_AS_BEFORE: unchanged}))


def _carried(store: Store, runs: Schedule, since: float) -> Fraction:
    """Its stock after the runs from a time on, which may lie within a slot."""
    slot = floor(since)
    rest = np.rint(runs.within(slot, slot + 1).run_energies * (slot + 1 - since)).astype(np.int64)
    return store.stock_after(np.append(rest, runs.since(slot + 1).run_energies))


def within_reach(jobs: Jobs) -> Jobs:
    """With each target lowered to what full power for all of the time left would give."""
    lowered = {}
    for job, store in jobs.stores.items():
        energy = int(jobs.power[job]) * int(jobs.deadline[job] - jobs.earliest[job])
        if (reach := floor(store.stock + store.efficiency * energy)) < store.target:
            lowered[job] = replace(store, target=reach)
    return jobs.with_stores(lowered)
