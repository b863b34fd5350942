"""What happens when nothing is planned: each job at full power, as soon as it can run."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from math import ceil

import numpy as np

from peakpack.model.arrays import Ints, ints
from peakpack.model.instance import Instance
from peakpack.model.jobs import BLOCK, INTERRUPTIBLE, NONE, STORAGE, Jobs
from peakpack.model.schedule import Schedule
from peakpack.model.windows import order_of_work, shortest_runs


def baseline(instance: Instance, plan: Schedule | None = None) -> Schedule:
    """It keeps every rule of the jobs, but knows no cap and no circuit.

    Jobs queue for a machine in order of arrival, or by deadline if that would make one late. If
    one is late either way, the jobs that wait for a machine or for each other run as in `plan`.
    """
    jobs, (opens, closes) = instance.jobs, instance.windows
    if not jobs.machine_names:
        return _at_full_power(jobs, opens)
    waiting = (jobs.machine != NONE) | jobs.linked
    rank = np.arange(len(jobs))
    rank[jobs.linked] = np.argsort(order_of_work(jobs)[0] or rank[jobs.linked])
    can_wait = ~jobs.pinned & (jobs.running == 0)
    for first, second in ((opens, closes), (closes, opens)):
        order = np.lexsort((rank, second, first, can_wait))
        starts = _queued(jobs, opens, order[waiting[order]])
        if (starts + shortest_runs(jobs) <= closes)[waiting].all():
            return _at_full_power(jobs, starts)
    late = _at_full_power(jobs, starts)
    if plan is None or (plan.energies(len(jobs)) < jobs.energy)[waiting].any():
        return late
    return late.where(~waiting[late.job]).plus(plan.where(waiting[plan.job]))


def _at_full_power(jobs: Jobs, starts: Ints) -> Schedule:
    """An adjustable job keeps back what its minimum power and run need at the end.

    A job that is not a block stops at its deadline, whether it is done or not.
    """
    blocks = jobs.kind == BLOCK
    if blocks.all():
        return Schedule.from_starts(jobs, starts)
    job = np.flatnonzero(~blocks & (jobs.kind != STORAGE))
    power, slots, start = jobs.power[job], shortest_runs(jobs)[job], starts[job]
    least = np.where(jobs.kind[job] == INTERRUPTIBLE, power, jobs.min_power[job].clip(1))
    step = np.where(jobs.stepped[job], jobs.power_step[job], 1)
    above_least = -((slots * least - jobs.energy[job]).clip(max=0) // step) * step
    full, rest = np.divmod(above_least, (power - least).clip(1))
    edges = np.column_stack([start, start + full, start + full + 1, start + slots])
    edges = np.minimum(edges, np.minimum(start + slots, jobs.deadline[job])[:, None])
    powers = np.column_stack([power, least + rest, least])
    runs = Schedule(np.repeat(job, 3), edges[:, :-1].ravel(), edges[:, 1:].ravel(), powers.ravel())
    flexible = runs.where(runs.end > runs.start).joined()
    return Schedule.merged([flexible, Schedule.from_starts(jobs, starts, blocks), _filling(jobs)])


def _filling(jobs: Jobs) -> Schedule:
    """A store charges up to its target, and gives nothing back."""
    runs = [ints([]).reshape(0, 4)]
    for job, store in jobs.stores.items():
        start, power = int(jobs.earliest[job]), int(jobs.power[job])
        energy = ceil((store.target - store.stock) / store.efficiency)
        if energy > 0 and power:
            full, rest = divmod(min(energy, power * int(jobs.deadline[job] - start)), power)
            end = start + full
            runs.append(ints([[job, start, end, power], [job, end, end + 1, rest]]))
    filling = Schedule.of(*np.concatenate(runs).T)
    return filling.where(filling.run_energies > 0)


def _queued(jobs: Jobs, opens: Ints, order: Ints) -> Ints:
    """Each job in turn takes the first start at which its machine is free for all of it."""
    starts, lengths = opens.copy(), shortest_runs(jobs)
    taken: dict[int, list[int]] = defaultdict(list)
    """For each machine, the slots at which it becomes busy and free, in turns."""
    for job in order.tolist():
        before, length = jobs.after[job][:, 0], int(lengths[job])
        start = int((starts[before] + lengths[before]).max(initial=opens[job]))
        busy = taken[int(jobs.machine[job])] if jobs.machine[job] != NONE and length else []
        for first, last in _allowed(jobs, job):
            start = _first_gap(busy, max(start, first), length)
            if start <= last:
                break
        place = bisect_right(busy, start)
        joins = place > 0 and busy[place - 1] == start
        busy[place - joins : place] = [start + length] if joins else [start, start + length]
        starts[job] = start
    return ints(starts)


def _allowed(jobs: Jobs, job: int) -> Iterator[tuple[int, int]]:
    """The job's start windows. Past them all, it starts when it is already too late."""
    yield from jobs.start_windows[job].tolist()
    too_late = jobs.deadline[job] + 1 if len(jobs.start_windows[job]) else jobs.earliest[job]
    yield int(too_late), int(too_late)


def _first_gap(busy: list[int], start: int, length: int) -> int:
    place = bisect_right(busy, start)
    while place % 2 or (place < len(busy) and busy[place] < start + length):
        place += 1 - place % 2
        start, place = busy[place], place + 1
    return start
