"""What is still to be planned, given what has run and what the meters say."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from peakpack.model.arrays import Flags, Ints, Ragged
from peakpack.model.instance import Instance
from peakpack.model.jobs import ADJUSTABLE, BLOCK, INTERRUPTIBLE, NONE, Jobs
from peakpack.model.limits import UNLIMITED
from peakpack.model.schedule import Schedule
from peakpack.model.site import Site
from peakpack.model.steps import Steps


def remaining(instance: Instance, now: int = 0, previous: Schedule | None = None) -> Instance:
    """The problem from `now` on, in the form that methods and the verifier take.

    Runs before `now` become history and part of the base load. A block that has begun is pinned
    with what is left of it. Other jobs need only the energy that they still lack, and a job that
    needs nothing becomes a block of no duration.
    """
    jobs = instance.jobs
    untouched = not (now or jobs.pinned.any() or jobs.kind.any()) and previous is None
    if untouched and jobs.duration.all():
        return instance
    earlier = previous if previous is not None else Schedule.empty()
    starts = np.where(jobs.pinned, jobs.earliest, earlier.first_starts(len(jobs)))
    known = jobs.pinned | earlier.served(len(jobs))
    begun = (jobs.kind == BLOCK) & known & (starts < now)
    is_on = (earlier.power > 0) | (jobs.power[earlier.job] == 0) | (earlier.end == earlier.start)
    drawn = earlier.where((jobs.kind[earlier.job] != BLOCK) & is_on)
    history = before(Schedule.from_starts(jobs, starts, begun).plus(drawn), now).joined()
    jobs = _with_blocks_cut(jobs, begun, starts, now, instance.horizon)
    jobs = _with_energy_deducted(jobs, history, now)
    under_way = begun | ((jobs.running > 0) & (jobs.running < jobs.min_run))
    if under_way.any():  # If not all can be served, what must not stop comes first.
        jobs = replace(jobs, priority=np.where(under_way, jobs.priority.max() + 1, jobs.priority))
    jobs = _from_now(jobs, history.served(len(jobs)) | begun, now, instance.horizon)
    return replace(
        instance,
        jobs=jobs,
        site=_after_history(instance.site, history, now),
        now=now,
        history=history,
        previous=None if previous is None else _still_to_run(previous, jobs, now),
    )


def before(schedule: Schedule, now: int) -> Schedule:
    past = schedule.where(schedule.start < now)
    return replace(past, end=np.minimum(past.end, now))


def since(schedule: Schedule, now: int) -> Schedule:
    future = schedule.where((schedule.end > now) | (schedule.start >= now))
    return replace(future, start=np.maximum(future.start, now))


def with_history(instance: Instance, schedule: Schedule) -> Schedule:
    """The whole plan, as users see it."""
    if not len(instance.history):
        return schedule
    has_run = instance.history.served(len(instance.jobs))
    kept = (schedule.end > schedule.start) | ~has_run[schedule.job]
    return instance.history.plus(schedule.where(kept)).joined()


def received(jobs: Jobs, history: Schedule) -> Ints:
    """The energy that each job has had: by its meter, or else by its runs."""
    return np.where(jobs.delivered != NONE, jobs.delivered, history.energies(len(jobs)))


def _still_to_run(previous: Schedule, jobs: Jobs, now: int) -> Schedule:
    """The earlier plan as one of what remains, in which a finished job has an empty run."""
    future, done = since(previous, now), jobs.duration == 0
    future = future.where(~done[future.job] | (future.start == future.end))
    return future.plus(Schedule.from_starts(jobs, jobs.earliest, done & ~future.served(len(jobs))))


def _with_blocks_cut(jobs: Jobs, begun: Flags, starts: Ints, now: int, horizon: int) -> Jobs:
    if not begun.any():
        return jobs
    rest = since(Schedule.from_starts(jobs, starts, begun), now)
    duration = np.where(begun, np.maximum(starts + jobs.duration - now, 0), jobs.duration)
    shaped = rest.where(jobs.profile.counts[rest.job] > 0)
    kept = ~begun[jobs.profile.owners]
    segments = np.column_stack([shaped.end - shaped.start, shaped.power])
    # A pin answers to its deadline; a block that the earlier plan began finishes regardless.
    finish = np.minimum(now + duration, np.where(jobs.pinned, jobs.deadline, horizon))
    return replace(
        jobs,
        duration=duration,
        energy=np.where(begun, rest.energies(len(jobs)), jobs.energy),
        earliest=np.where(begun, now, jobs.earliest),
        deadline=np.where(begun, finish, jobs.deadline),
        pinned=jobs.pinned | begun,
        profile=Ragged.of(
            len(jobs),
            np.concatenate([jobs.profile.owners[kept], shaped.job]),
            np.concatenate([jobs.profile.rows[kept], segments]),
        ),
    )


def _with_energy_deducted(jobs: Jobs, history: Schedule, now: int) -> Jobs:
    flexible = jobs.kind != BLOCK
    if not flexible.any():
        return jobs
    got = received(jobs, history)
    need = np.maximum(jobs.energy - got, 0)
    slots = -(-need // np.maximum(jobs.power, 1))
    on_or_off = jobs.kind == INTERRUPTIBLE
    stretches = replace(history, power=np.ones(len(history), np.int64)).joined()
    unspent = np.maximum(jobs.duration - stretches.energies(len(jobs)) * (jobs.power == 0), 0)
    slots = np.where(on_or_off & (got == 0), unspent, slots)
    running = stretches.where(stretches.end == now).energies(len(jobs))
    owing = (running > 0) & (running < jobs.min_run) & (jobs.delivered == NONE)
    # Without a meter to say that it is done, a job that has just come on serves out its minimum.
    slots = np.where(owing, np.maximum(slots, 1), slots)
    need = np.where(owing, np.maximum(need, 1), need)
    running = np.where(flexible & (slots > 0), running, 0)
    slots = np.where(on_or_off & (slots > 0), np.maximum(slots, jobs.min_run - running), slots)
    done = flexible & (slots == 0)
    return replace(
        jobs,
        kind=np.where(done, BLOCK, jobs.kind),
        duration=np.where(flexible, slots, jobs.duration),
        energy=np.select([on_or_off, flexible], [slots * jobs.power, need], jobs.energy),
        min_power=np.where((jobs.kind == ADJUSTABLE) & ~done, jobs.min_power, 0),
        min_run=np.where(flexible & ~done, jobs.min_run, 0),
        delivered=np.full(len(jobs), NONE, np.int64),
        running=np.where(jobs.earliest <= now, running, 0),
    )


def _from_now(jobs: Jobs, begun: Flags, now: int, horizon: int) -> Jobs:
    """No job starts before `now`, and one that has begun no longer waits for anything."""
    earliest = np.maximum(jobs.earliest, now)
    idle = jobs.duration == 0
    earliest = np.where(idle, np.minimum(earliest, horizon), earliest)

    def of_waiting(lists: Ragged) -> Ragged:
        kept = ~begun[lists.owners]
        return Ragged.of(len(jobs), lists.owners[kept], lists.rows[kept])

    return replace(
        jobs,
        earliest=earliest,
        deadline=np.where(idle, np.maximum(jobs.deadline, earliest), jobs.deadline),
        start_windows=of_waiting(jobs.start_windows),
        after=of_waiting(jobs.after),
    )


def _after_history(site: Site, history: Schedule, now: int) -> Site:
    if not now:
        return site
    horizon = site.base.horizon
    base = site.base + history.load(horizon)
    future = Steps.constant(0, horizon) if now >= horizon else Steps.of([0, now, horizon], [0, 1])
    cap = site.cap
    if cap is not None and (base - cap).max() > 0:
        # The past cannot be mended, so a cap that it broke holds only from now on.
        edges, values, applies = cap.aligned(future)
        cap = Steps.of(edges, np.where(applies, values, UNLIMITED))
    return replace(site, base=base, cap=cap)
