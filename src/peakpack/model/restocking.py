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
from peakpack.model.stores import Stocktaking, Store

_AS_BEFORE = (
    "The soc of {} is the one that the previous plan was given, so it is taken for the soc at the "
    "start, and the runs since are added. A soc that has changed counts as measured now."
)
_FROM_A_TABLE = (
    "The previous plan is a table of runs, which does not say what {} held. So a soc is taken as "
    "measured now, and without one the runs are added to 50%. Give --previous the result as .json."
)
_ARRIVES_AS_BEFORE = (
    "The soc is taken for a reading of one visit, so {} will still arrive as in the previous plan. "
    "To change that, change the soc between two visits."
)
_ARRIVES_AS_READ = (
    "The soc is taken as measured now, and also for what {} will hold on arrival, as no previous "
    "plan says otherwise."
)


def restocked(
    instance: Instance, ran: History, earlier: EarlierPlan | None, now: float | None
) -> tuple[dict[int, Store], list[str]]:
    """A new `soc` is a measurement. Without one, the earlier plan's runs say what a store holds."""
    stores = dict(instance.jobs.stores)
    if now is None or not stores:
        return stores, []
    sentences = _AS_BEFORE, _FROM_A_TABLE, _ARRIVES_AS_BEFORE, _ARRIVES_AS_READ
    doubts = {sentence: np.zeros(len(instance.jobs), np.bool_) for sentence in sentences}
    (opens, closes), takings = instance.stays, earlier.stocktakings if earlier else {}
    vehicles = repeating_stores(instance)
    present = {name: job for job, name in vehicles.items() if opens[job] <= now < closes[job]}
    arrivals = {
        name: takings[job]
        for job, name in vehicles.items()
        if job in takings and takings[job].slot <= opens[job]
    }
    read: set[str | None] = set()
    for job, store in stores.items():
        taken, vehicle = takings.get(job), vehicles.get(job)
        if vehicle is not None and now < opens[job]:
            if (usual := taken or arrivals.get(vehicle)) is None:
                doubts[_ARRIVES_AS_READ][job] = vehicle in read
            elif usual.given is not None and (
                vehicle in present or store.given in (None, usual.given)
            ):
                doubts[_ARRIVES_AS_BEFORE][job] = store.given not in (None, usual.stock)
                stores[job] = _holding(store, usual.stock, usual)
            continue
        is_gone = vehicle is not None and closes[job] <= now
        is_read = not is_gone and store.given is not None
        is_read &= taken is None or taken.given != store.given
        if is_read:
            read.add(vehicle)
        if earlier is None or not ran.same_visit[job] or now <= opens[job]:
            continue
        runs = ran.runs.of_job(job)
        doubts[_FROM_A_TABLE][job] = not earlier.states_visits and not is_gone
        if is_read:
            stock = _carried(store, runs, now)
        elif taken is None and is_gone:
            stock = Fraction(store.target)  # The soc is another visit's, so nothing else is known.
        elif taken is None or (taken.slot < opens[job] and store.given is not None):
            stock = _carried(store, runs, -FAR)
        else:
            stock = _carried(replace(store, stock=taken.stock), runs, taken.slot)
            doubts[_AS_BEFORE][job] = not is_gone and store.given not in (None, stock)
        stores[job] = _holding(store, stock, taken)
    return stores, list(about(instance.jobs, doubts))


def repeating_stores(instance: Instance) -> dict[int, str]:
    """For each visit of a store that repeats, by day, the id of its row."""
    names = {job: instance.jobs.name(job).rpartition("@")[0] for job in instance.jobs.stores}
    return {job: name for job, name in names.items() if name in instance.source.repeating}


def _holding(store: Store, stock: Fraction, taken: Stocktaking | None) -> Store:
    """A target that the table does not state stays what it was."""
    if taken is not None and not store.states_target:
        store = store.aiming_at(taken.target)
    return replace(store, stock=min(max(stock, Fraction(0)), Fraction(store.capacity)))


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
