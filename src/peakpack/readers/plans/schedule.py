"""A schedule from any source."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Flags, Floats, Ints, ints
from peakpack.model.instance import Instance
from peakpack.model.jobs import ADJUSTABLE, BLOCK, NONE, Jobs
from peakpack.model.limits import MAX_HORIZON, MAX_POWER
from peakpack.model.schedule import Schedule
from peakpack.readers.cells.bad_rows import BadRows
from peakpack.readers.cells.headers import NAMED, meaning, parse_header
from peakpack.readers.cells.numbers import read_numbers
from peakpack.readers.cells.rounding import down, fractional, snapped, up
from peakpack.readers.cells.table import Column, Table
from peakpack.readers.cells.units import UNITS
from peakpack.readers.cells.wording import counted, listed, quoted
from peakpack.readers.formats.sources import guarded
from peakpack.readers.plans.stored import load_plan, run_columns
from peakpack.readers.plans.times import read_slots

_LISTED = 20


@dataclass(frozen=True, eq=False)
class ReadSchedule:
    schedule: Schedule
    """As it was written: slots may be negative or past the horizon."""
    problems: list[str] = field(default_factory=list)
    """What has no place in this problem: unknown ids, and times and powers off its grid."""
    set_aside: Ints = field(default_factory=lambda: ints([]))
    """The jobs that were given, but are not in `schedule` because of one of the `problems`."""
    touched: Schedule = field(default_factory=Schedule.empty)
    """The slots in which those jobs draw power."""
    warnings: tuple[str, ...] = ()
    """What was assumed or left out in reading it."""


def read_schedule(source: Any, instance: Instance, lenient: bool = False) -> ReadSchedule:
    """A job with a time off the grid is set aside; if `lenient`, it is put onto the grid.

    A block then moves back, and another job keeps its energy.
    """
    stored = load_plan(source, () if instance.jobs.names is None else instance.jobs.names)
    if stored.starts is not None:
        return ReadSchedule(_from_starts(stored.starts, instance))
    with guarded(stored.runs.name):
        found = place_runs(stored.runs, instance, lenient)
    return replace(found, warnings=(*stored.warnings, *found.warnings))


def job_places(ids: Column, jobs: Jobs) -> Ints:
    """The job that each distinct cell names, or NONE."""
    places = dict(zip(jobs.ids.tolist(), range(len(jobs)), strict=True))
    if not "".join(places).isascii():
        # CSV and Excel files spell out an id's lone surrogates.
        spelled = (name.encode("utf-8", "backslashreplace").decode() for name in places)
        places = dict(zip(spelled, places.values(), strict=True)) | places
    return ints([places.get(str(value), NONE) for value in ids.values])


def _from_starts(source: Any, instance: Instance) -> Schedule:
    jobs = instance.jobs
    try:
        given = np.asarray(source, np.float64)
    except (TypeError, ValueError):
        given = np.array([[np.nan]])
    if (
        given.shape != (len(jobs),)
        or not (np.abs(given) <= 2 * MAX_HORIZON).all()
        or (given % 1).any()
    ):
        raise InputError(f"the starts must be {len(jobs):,} whole slot numbers, one for each job.")
    if (jobs.kind != BLOCK).any():
        raise InputError(
            "starts alone do not say when an interruptible or adjustable job runs. "
            "Give the result itself, or its table."
        )
    starts = ints(given)
    under_way = jobs.pinned & (jobs.earliest < 0) & (starts == 0)
    return Schedule.from_starts(jobs, np.where(under_way, jobs.earliest, starts), starts != NONE)


def _is_visit_by(name: Any, day: str) -> bool:
    """Whether it is a repeating job's visit of that day or before, which is expected to be gone."""
    found = re.search(r"@(\d{4}-\d\d-\d\d)$", str(name))
    return found is not None and found[1] <= day


def place_runs(table: Table, instance: Instance, lenient: bool) -> ReadSchedule:
    jobs, grid = instance.jobs, instance.grid
    columns = run_columns(table, grid.dated)
    if not len(table) and (not table.columns or "start" in columns):
        return ReadSchedule(Schedule.empty())
    if "start" not in columns or ("id" not in columns and len(table) != len(jobs)):
        raise InputError(
            "a schedule needs the columns id and start, and may have end and power. "
            f"The columns are {listed(table.headers)}.",
            table.name,
            column="id" if "start" in columns else "start",
        )
    problems: list[str] = []
    warnings: list[str] = []

    def report(flags: Flags, sentence: Callable[[int], str]) -> None:
        rows = np.flatnonzero(flags)
        problems.extend(map(sentence, rows[:_LISTED].tolist()))
        if len(rows) > _LISTED:
            problems.append(f"The same goes for {counted(len(rows) - _LISTED, 'more row')}.")

    job = np.arange(len(table))
    if (ids := columns.get("id")) is not None:
        job = job_places(ids, jobs)[ids.codes]
        once = np.zeros(len(table), np.bool_)
        once[np.unique(ids.codes, return_index=True)[1]] = True
        strange = (job == NONE) & once
        if lenient and grid.dated:
            today, rows = grid.when(0)[:10], np.flatnonzero(strange).tolist()
            strange[rows] = [not _is_visit_by(ids[row], today) for row in rows]
        report(strange, lambda row: f"{quoted(ids[row])} is not one of the jobs.")
    known = np.flatnonzero(job != NONE)
    table, job = table.take(known), job[known]
    columns = {name: column.take(known) for name, column in columns.items()}

    bad = BadRows(table)
    if table.overflowing is not None:
        bad.add(
            table.overflowing, "", None, "the row has more cells than the header. Quote commas."
        )
    power = np.full(len(job), np.nan)
    if (column := columns.get("power")) is not None:
        numbers = read_numbers(column, "power", table)
        bad.faults("power", column, numbers.faults)
        warnings += filter(None, [numbers.warning])
        unit = UNITS["power"].get(parse_header(column.header).unit or "", 1) if grid.step else 1
        power = (numbers.values * np.where(numbers.has_unit, 1, unit))[column.codes] * grid.scale
    # `18:00` to `18:00` is a day, unless the job has nothing to do.
    lasting = (jobs.duration[job] > 0) & (jobs.delivered[job] < jobs.energy[job])
    start, end, notes = read_slots(table, columns, instance, job, lasting, bad)
    warnings += notes
    if "end" not in columns:
        end = _ends_by_duration(table, grid.step, start, bad, warnings)
    elif "power" not in columns and (energy := _column_for(table, "energy")):
        warnings.append(
            f"{table.name}: column {quoted(energy.header)} plays no part, so each run is at its "
            "job's full power. For another, add a column called power."
        )
    if bad:
        error = bad.error()
        message = error.message.partition("\nTo leave out")[0]
        raise InputError(message, error.file, error.row, error.column)

    # A pinned job may be given at its real time, between two steps.
    as_pinned = jobs.pinned[job] & (np.floor(start) == jobs.earliest[job])
    start, end = np.where(as_pinned, np.floor(start), start), np.where(as_pinned, np.ceil(end), end)
    if grid.step:
        end = _with_real_ends_rounded(instance, job, start, end)
    served = ~np.isnan(start)
    measurable = served.copy()
    dropped = np.zeros(len(jobs), np.bool_)
    size = f"steps of {grid.show_duration(1)}" if grid.step else "whole slots"
    for name, values in (("start", start), ("end", end), ("power", power)):
        far = served & (np.abs(values) > (2 * MAX_POWER if name == "power" else 2 * MAX_HORIZON))
        off = served & ~far & fractional(values)
        steps = f"multiples of {grid.show_power(1)}" if name == "power" else size
        for flags, fault in ((far, "beyond all limits"), (off, f"off the grid of {steps}")):

            def sentence(row: int, name: str = name, fault: str = fault) -> str:
                value = quoted(columns[name][row])
                return f"Job {quoted(jobs.name(job[row]))} has the {name} {value}, {fault}."

            report(flags, sentence)
        dropped[job[far if lenient or name == "power" else far | off]] = True
        measurable &= ~far
    kept, aside = served & ~dropped[job], measurable & dropped[job]
    between = kept & (jobs.kind[job] != BLOCK) & (jobs.power[job] > 0) & (end > start)
    between &= fractional(start) | fractional(end)
    kept &= ~between
    schedule = _complete(instance, job[kept], start[kept], end[kept], power[kept])
    if between.any():
        means = _averaged(instance, job[between], start[between], end[between], power[between])
        schedule = schedule.plus(means)
    return ReadSchedule(
        schedule,
        problems,
        set_aside=np.flatnonzero(dropped),
        touched=_touched(instance, job[aside], start[aside], end[aside], power[aside]),
        warnings=tuple(warnings),
    )


def _column_for(table: Table, name: str) -> Column | None:
    """Beside a plain `start`, a synonym such as `length` is the job table's, not the plan's."""
    is_plain = name == "duration" and "start" in table.headers
    meant = ((column, meaning(column.header)) for column in table.columns)
    return next(
        (c for c, m in meant if m and m[0] == name and (m[1] == NAMED or not is_plain)), None
    )


def _ends_by_duration(
    table: Table, step: int | None, start: Floats, bad: BadRows, warnings: list[str]
) -> Floats:
    """For a table without ends. NaN stands for the job's own duration."""
    # Beside an energy, a duration may be the job table's stay.
    if _column_for(table, "energy") or (column := _column_for(table, "duration")) is None:
        return np.full(len(start), np.nan)
    numbers = read_numbers(column, "duration" if step else "number", table)
    bad.faults("duration", column, numbers.faults)
    warnings += filter(None, [numbers.warning])
    lengths = numbers.values
    if step:
        unit = UNITS["duration"].get(parse_header(column.header).unit or "", np.nan)
        lengths = lengths * np.where(numbers.has_unit, 1, unit) / step
        if (np.isnan(lengths) & ~np.isnan(numbers.values)).any():
            warnings.append(
                f"{table.name}: column {quoted(column.header)} has no unit, so each run lasts its "
                "job's own duration."
            )
    ends = start + np.ceil(snapped(lengths))[column.codes]
    return np.where(fractional(start), np.nan, np.clip(ends, -2 * MAX_HORIZON, 2 * MAX_HORIZON))


def _with_real_ends_rounded(instance: Instance, job: Ints, start: Floats, end: Floats) -> Floats:
    """A job's last end rounds up as its duration did, where the two then agree."""
    jobs = instance.jobs
    if not (off := fractional(end) & (jobs.kind[job] != ADJUSTABLE)).any():
        return end
    first, last = np.full(len(jobs), np.inf), np.full(len(jobs), -np.inf)
    np.fmin.at(first, job, start)
    np.fmax.at(last, job, end)
    on = np.bincount(job, np.nan_to_num(end - start), len(jobs))
    length = np.where(jobs.kind == BLOCK, last - first, on)
    agrees = np.ceil(snapped(length[job])) == jobs.duration[job]
    return np.where(off & agrees & (end == last[job]), np.ceil(end), end)


def _touched(
    instance: Instance, job: Ints, starts: Floats, ends: Floats, powers: Floats
) -> Schedule:
    """Runs between steps as whole slots. In each, a job has the most that it draws there."""
    if not len(job):
        return Schedule.empty()
    jobs = instance.jobs
    ends = np.where(np.isnan(ends), starts + jobs.duration[job], ends)
    shaped = np.isnan(powers) & (jobs.profile.counts[job] > 0)
    shaped &= up(ends - starts) == jobs.duration[job]
    parts = Schedule.from_starts(jobs.take(job[shaped]), np.zeros(shaped.sum(), np.int64))
    row = np.flatnonzero(shaped)[parts.job]
    powers = np.where(np.isnan(powers), jobs.power[job], np.rint(powers))
    power = ints(np.concatenate([powers[~shaped], parts.power]))
    owner = np.concatenate([job[~shaped], job[row]])
    begins = np.concatenate([starts[~shaped], starts[row] + parts.start])
    stops = np.concatenate([ends[~shaped], np.minimum(starts[row] + parts.end, ends[row])])
    lasts = stops > begins
    owner, power, first, last = owner[lasts], power[lasts], down(begins[lasts]), up(stops[lasts])
    # Only a run's first and last slots can be shared with another of the same job.
    rims = np.column_stack([np.tile(owner, 2), np.append(first, last - 1), -np.tile(power, 2)])
    rims = np.unique(rims, axis=0)
    who, slot, least = rims[np.unique(rims[:, :2], axis=0, return_index=True)[1]].T
    long = last - first > 2
    inner = Schedule.of(owner[long], first[long] + 1, last[long] - 1, power[long])
    return inner.plus(Schedule.of(who, slot, slot + 1, -least)).joined()


def _averaged(
    instance: Instance, job: Ints, starts: Floats, ends: Floats, powers: Floats
) -> Schedule:
    """Runs between steps as each slot's mean power, so that no more is credited than was drawn."""
    powers = np.where(np.isnan(powers), instance.jobs.power[job], powers)
    starts, ends = snapped(starts), snapped(ends)
    first, last = up(starts), down(ends)
    long = last > first
    inner = Schedule.of(job[long], first[long], last[long], down(powers[long]))
    head = np.minimum(first, ends) - starts
    tail = np.where(last >= first, ends - last, 0)
    rims = np.column_stack([np.tile(job, 2), np.append(first - 1, last)])
    rims, rim = np.unique(rims, axis=0, return_inverse=True)
    mean = down(np.bincount(rim.ravel(), np.append(head * powers, tail * powers)))
    who, slot = rims[mean > 0].T
    return inner.plus(Schedule.of(who, slot, slot + 1, mean[mean > 0])).joined()


def _complete(
    instance: Instance, job: Ints, starts: Floats, ends: Floats, powers: Floats
) -> Schedule:
    """Runs from rows that may lack an end or a power: the job's own are then meant."""
    jobs = instance.jobs
    # Moving back must not take a block out of its window.
    start = np.maximum(down(starts), np.minimum(up(starts), instance.stated_windows[0][job]))
    end = start + np.where(np.isnan(ends), jobs.duration[job], up(np.nan_to_num(ends - starts)))
    power = np.where(np.isnan(powers), jobs.power[job], np.rint(snapped(np.nan_to_num(powers))))
    whole = np.isnan(powers) & (end - start == jobs.duration[job]) & (jobs.profile.counts[job] > 0)
    schedule = Schedule.of(job[~whole], start[~whole], end[~whole], ints(power[~whole]))
    if not whole.any():
        return schedule
    shaped = Schedule.from_starts(jobs.take(job[whole]), start[whole])
    return schedule.plus(Schedule(job[whole][shaped.job], shaped.start, shaped.end, shaped.power))
