"""The search for any problem: lift a few related jobs, price the slots, and put them back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from peakpack.kernels.chance import Stream, below, bits, unit
from peakpack.kernels.compile import inlined, inner, lean
from peakpack.kernels.general.layout import (
    END,
    FIRST_LIMIT,
    IMPORT,
    METER,
    OVER,
    PLACED,
    START,
    WEIGHT,
    JobLayout,
    Plan,
)
from peakpack.kernels.general.loading import TOLERANCE, aim, first_cell, peak_of
from peakpack.kernels.general.trial import (
    MOST_LIFTED,
    Trial,
    is_complete,
    is_touched,
    lift,
    put,
    undo,
)
from peakpack.kernels.neighbours import Nearby, Neighbours, partner
from peakpack.model.arrays import Floats, Ints
from peakpack.model.jobs import BLOCK

_WATCHED_CELLS = 100_000
"""A larger plan is compared with the record only once in each call."""


class Finder(NamedTuple):
    near: Neighbours
    nearby: Nearby
    member_offsets: Ints
    members: Ints
    """The jobs on each row that is a limit."""
    hot: Ints
    """Room for the (row, cell) of cells that are over their limit."""


class Record(NamedTuple):
    at: Ints
    draw: Floats


class Pace(NamedTuple):
    temperature: float
    lightest: float
    """The weight that cells decay towards."""
    focus: float = 0.0
    """The share of moves that begin at a cell over its limit, or at a job that is short."""
    growth: float = 1.0
    decay: float = 1.0
    """What multiplies the weights of the cells that are over, and of the others."""
    stride: float = 0.0
    """When all holds, aim this much below the peak; 0 keeps the target."""


@inner
def _job_in(
    layout: JobLayout, plan: Plan, finder: Finder, trial: Trial, row: int, slot: int, random: Stream
) -> int:
    """An untouched job that loads a row in a slot, or -1 if a few draws find none."""
    stretch = slot // finder.nearby.width
    pool = finder.nearby.jobs[finder.nearby.offsets[stretch] : finder.nearby.offsets[stretch + 1]]
    members = finder.members[finder.member_offsets[row] : finder.member_offsets[row + 1]]
    if 0 < len(members) <= len(pool):
        pool = members
    for _ in range(min(4 * len(pool), 100)):
        index = pool[below(random, len(pool))]
        start, end = plan.at[index, START], plan.at[index, END]
        if not (start <= slot < end and plan.at[index, PLACED]) or is_touched(trial, index):
            continue
        job = layout.jobs[index]
        on_row = False
        for entry in range(job.rows_from, job.rows_to, 2):
            on_row |= layout.lists[entry] == row
        if on_row and (job.kind == BLOCK or plan.draw[first_cell(job, start) + slot - start] > 0):
            return index  # type: ignore[no-any-return]
    return -1


@inner
def _in_the_way(
    layout: JobLayout, plan: Plan, finder: Finder, trial: Trial, index: int, random: Stream
) -> int:
    """A job that shares a cell with this one, by preference a cell that is over its limit."""
    job = layout.jobs[index]
    start, end = plan.at[index, START], plan.at[index, END]
    if not plan.at[index, PLACED] or plan.scalars[0].optional:
        start, end = job.earliest, job.deadline
    if end <= start:
        return -1
    chosen_row, chosen, seen = METER, start + below(random, end - start), 0
    for entry in range(job.rows_from, job.rows_to, 2):
        row = layout.lists[entry]
        for slot in range(start, end if row != IMPORT else start):
            if plan.cells[OVER, row, layout.bucket[slot] if row == METER else slot] > TOLERANCE:
                seen += 1
                if below(random, seen) == 0:
                    chosen_row, chosen = row, slot
    if not seen and bits(random) & 1:
        chosen_row = layout.lists[job.rows_to - 2]
    return _job_in(layout, plan, finder, trial, chosen_row, chosen, random)


@inner
def _eject(
    layout: JobLayout,
    plan: Plan,
    finder: Finder,
    trial: Trial,
    index: int,
    limit: float,
    random: Stream,
) -> float:
    """Move a job, then one in its way, and so on, until the change is within `limit`."""
    change, depth = 0.0, 1 + below(random, 4)
    for step in range(depth):
        shunned = plan.at[index, START] if step == 0 and depth > 1 else -1
        change += lift(layout, plan, trial, index)
        change += put(layout, plan, index, random, shunned)
        if change <= limit or change == np.inf or step == depth - 1:
            break
        index = _in_the_way(layout, plan, finder, trial, index, random)
        if index < 0:
            break
    return change


@inner
def _rebuild(
    layout: JobLayout, plan: Plan, finder: Finder, trial: Trial, index: int, random: Stream
) -> float:
    """Lift a job with a few that are linked to it, like it or in its way, and put them all back."""
    shunned = plan.at[index, START] if bits(random) & 1 else -1
    change, latest = lift(layout, plan, trial, index), index
    job = layout.jobs[index]
    linked = job.before_to > job.before_from or job.behind_to > job.behind_from
    crowded = linked or plan.scalars[0].optional or job.holds > 0
    for _ in range(1 + below(random, MOST_LIFTED - 1 if crowded else 2)):
        job, draw = layout.jobs[latest], bits(random)
        before, behind = job.before_to - job.before_from, job.behind_to - job.behind_from
        if before + behind and draw >> 20 & 3:
            link = below(random, before + behind)
            other = layout.lists[
                job.before_from + link if link < before else job.behind_from + link - before
            ]
        elif draw >> 22 & 3 and not (crowded and draw >> 24 & 1):
            other = partner(finder.near, latest, draw)
        else:
            other = _in_the_way(layout, plan, finder, trial, latest, random)
        if other >= 0 and not is_touched(trial, other):
            change += lift(layout, plan, trial, other)
            latest = other
    count = trial.jobs[MOST_LIFTED]
    turn, backwards = (below(random, count) if crowded else 0), crowded and bits(random) & 1
    for step in range(count):
        other = trial.jobs[(turn + (count - step if backwards else step)) % count]
        change += put(layout, plan, other, random, shunned if other == index else -1)
        if change == np.inf:
            break
    return change


@inner
def _reweigh(plan: Plan, finder: Finder, pace: Pace) -> int:
    """List the cells that are over, make them dearer and the others cheaper. Returns how many."""
    count = 0
    for row in range(plan.cells.shape[1]):
        over, weight = plan.cells[OVER, row], plan.cells[WEIGHT, row]
        if row == IMPORT:
            continue
        hot = 0
        for cell in range(len(over)):
            hot += over[cell] > TOLERANCE
            eased = pace.lightest + (weight[cell] - pace.lightest) * pace.decay
            raised = min(weight[cell] * pace.growth, 1e9 * pace.lightest)
            weight[cell] = raised if over[cell] > TOLERANCE else eased
        for cell in range(len(over) if hot else 0):
            if over[cell] > TOLERANCE and count < len(finder.hot):
                finder.hot[count, 0], finder.hot[count, 1] = row, cell
                count += 1
    return count


@inner
def _list_short(layout: JobLayout, plan: Plan, finder: Finder, random: Stream) -> int:
    """List jobs that lack energy, where the hot cells would be. Returns how many."""
    count, jobs = 0, len(layout.jobs)
    first = below(random, jobs)
    for step in range(jobs):
        index = (first + step) % jobs
        if count < len(finder.hot) and not is_complete(layout, plan, index):
            finder.hot[count, 0], count = index, count + 1
    return count


@inlined
def _value(plan: Plan) -> float:
    scalars = plan.scalars[0]
    if scalars.optional:
        return scalars.missing  # type: ignore[no-any-return]
    return scalars.energy_cost + scalars.rate * max(peak_of(plan), scalars.floor)  # type: ignore[no-any-return]


@lean
def note(plan: Plan, record: Record) -> None:
    """Copy the plan if it keeps every limit and beats the record."""
    scalars = plan.scalars[0]
    if scalars.violations == 0:
        value = _value(plan)
        if value + 1e-11 * abs(value) < scalars.record:
            scalars.record = value
            for index in range(len(plan.at)):
                for field in range(plan.at.shape[1]):
                    record.at[index, field] = plan.at[index, field]
            for cell in range(len(plan.draw)):
                record.draw[cell] = plan.draw[cell]


@lean
def rearrange(
    layout: JobLayout,
    plan: Plan,
    finder: Finder,
    trial: Trial,
    record: Record,
    pace: Pace,
    moves: int,
    random: Stream,
) -> None:
    """Try `moves` changes. Stops early once all holds, if the pace has no stride but full focus."""
    scalars, rows, slots = plan.scalars[0], plan.cells.shape[1], plan.cells.shape[2]
    watched = len(plan.draw) + 10 * slots <= _WATCHED_CELLS
    hot, due = 0, 0
    for _ in range(moves):
        if scalars.violations == 0 and scalars.high == 0:
            if pace.stride > 0:
                note(plan, record)
                aim(plan, peak_of(plan) - pace.stride)
                due = 0
            elif pace.focus >= 1:
                break
        if due <= 0 and scalars.optional:
            hot, due = _list_short(layout, plan, finder, random), 4 + len(layout.jobs) // 20
        elif due <= 0 and pace.focus > 0:
            hot = _reweigh(plan, finder, pace)
            due = 4 + 2 * hot + (rows - FIRST_LIMIT + 1) * slots // 200
        due -= 1
        trial.jobs[MOST_LIFTED], index = 0, -1
        focused = hot > 0 and unit(random) <= pace.focus
        if focused and scalars.optional:
            index = finder.hot[below(random, hot), 0]
        elif focused:
            entry = below(random, hot)
            row, slot = finder.hot[entry, 0], finder.hot[entry, 1]
            if plan.cells[OVER, row, slot] <= TOLERANCE:
                continue
            if row == METER and layout.interval > 1:
                slot = min(slot * layout.interval + below(random, layout.interval), slots - 1)
            index = _job_in(layout, plan, finder, trial, row, slot, random)
        if index < 0:
            index = below(random, len(layout.jobs))
        limit = 1e-9 * scalars.rate - pace.temperature * np.log(unit(random))
        broken = scalars.violations
        if bits(random) & 1:
            change = _eject(layout, plan, finder, trial, index, limit, random)
        else:
            change = _rebuild(layout, plan, finder, trial, index, random)
        if not change <= limit or (scalars.optional and scalars.violations > broken):
            undo(layout, plan, trial)
        elif watched:
            note(plan, record)
    trial.jobs[MOST_LIFTED] = 0
    note(plan, record)
