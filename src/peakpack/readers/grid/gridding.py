"""Jobs onto the grid. Rounding never widens a window and never delivers less than was asked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from peakpack.model.arrays import Flags, Floats, Ints, Ragged, ints
from peakpack.model.jobs import ADJUSTABLE, BLOCK, NONE, Jobs
from peakpack.model.limits import MAX_HORIZON, MAX_POWER
from peakpack.model.replan import FAR
from peakpack.readers.cells.patterns import Profile
from peakpack.readers.cells.rounding import down, fractional, up
from peakpack.readers.cells.wording import Unreadable, quoted
from peakpack.readers.grid.timeline import Timeline
from peakpack.readers.grid.windows import require_dates
from peakpack.readers.jobs.job_table import JobTable
from peakpack.readers.jobs.links import shared_lists


def has_decimals(jobs: JobTable) -> bool:
    """Whether a slot table needs thousandths."""
    figures = [getattr(jobs, n) for n in ("energy", "min_power", "delivered") if n in jobs.present]
    figures.append([power for profile in jobs.profiles.values() for _, power in profile])
    return any(fractional(values).any() for values in (jobs.power, *figures))


def to_jobs(
    table: JobTable,
    after: Ragged | None,
    timeline: Timeline,
    scale: int,
    circuits: Sequence[str],
) -> Jobs:
    present, horizon, step = table.present, timeline.horizon, timeline.step
    per_energy = scale * (3600 / step if table.clock else 1)
    power = up(table.power * scale if scale > 1 else table.power)
    duration = up(table.duration / step if step > 1 else table.duration)
    _refuse(
        table,
        power > MAX_POWER,
        "power",
        f"is over {MAX_POWER // scale:,}, the limit" + " in thousandths" * (scale > 1),
    )
    _refuse(table, duration > MAX_HORIZON, "duration", f"is over {MAX_HORIZON:,} slots, the limit")
    columns: dict[str, Any] = {"names": table.names}

    earliest = np.zeros(len(table), np.int64)
    deadline = np.full(len(table), horizon)
    if "earliest" in present or table.clock:
        earliest = up(np.clip(np.nan_to_num(timeline.slots(timeline.earliest)), 0, horizon))
    if "deadline" in present:
        deadline = down(
            np.maximum(np.fmin(timeline.slots(timeline.deadline), horizon), -MAX_HORIZON)
        )
    pinned, lead = np.zeros(len(table), np.bool_), None
    if "fixed_start" in present:
        pinned = ~np.isnan(timeline.fixed_start)
        exact = np.nan_to_num(timeline.slots(timeline.fixed_start))
        _check_pins(table, timeline, pinned, exact)
        start = down(exact)
        lead = np.where(pinned & (duration > 0), exact - start, 0)
        duration = np.where(lead > 0, up(lead + table.duration / step), duration)
        earliest = np.where(pinned, start, earliest)
        deadline = np.where(pinned, np.minimum(deadline, start + duration), np.maximum(deadline, 0))
    elif "deadline" in present:
        deadline = np.maximum(deadline, 0)
    if table.clock or {"earliest", "deadline"} & present:
        # A job of no length fits between two steps as well as on one.
        earliest = np.where((duration == 0) & ~pinned, np.minimum(earliest, deadline), earliest)

    energy = duration * power
    if "kind" in present or table.kind[:1].any():
        columns["kind"] = table.kind
        flexible = table.kind != BLOCK
        asked = up(np.where(flexible, table.energy * per_energy, 0))
        if table.clock:
            energy = np.where(flexible, np.minimum(asked, energy), energy)
        elif "energy" in present:
            energy = np.where(flexible & (asked < 2**53), np.minimum(asked, energy), energy)
        duration = np.where(flexible & (power > 0), -(-energy // np.maximum(power, 1)), duration)
        duration[(table.kind == ADJUSTABLE) & (energy == 0)] = 0
    if table.texts.get("profile"):
        columns["profile"] = profile = _profiles(table, step, scale, lead)
        shaped = profile.counts > 0
        for column, values in ((duration, profile.rows[:, 0]), (energy, profile.rows.prod(axis=1))):
            column[shaped] = np.add.reduceat(values, profile.offsets[:-1][shaped]) if profile else 0
    if table.texts.get("start_windows"):
        columns["start_windows"] = _start_windows(table, timeline, earliest, deadline, pinned)
    if after is not None:
        columns["after"] = after
    if "min_power" in present:
        columns["min_power"] = np.minimum(up(np.nan_to_num(table.min_power) * scale), power)
    if "min_run" in present:
        columns["min_run"] = up(np.nan_to_num(table.min_run) / step)
        _refuse(
            table,
            columns["min_run"] > MAX_HORIZON,
            "min_run",
            f"is over {MAX_HORIZON:,} slots, the limit",
        )
    if "delivered" in present:
        metered = down(np.minimum(np.nan_to_num(table.delivered) * per_energy, 1e18))
        # What is complete in kWh stays complete, though the one rounds up and the other down.
        metered = np.where(table.delivered >= table.energy, np.maximum(metered, energy), metered)
        columns["delivered"] = np.where(np.isnan(table.delivered), NONE, metered)
    if "priority" in present:
        _refuse(
            table, np.abs(table.priority) > 10**9, "priority", f"is beyond ±{10**9:,}, the limit"
        )
        columns["priority"] = up(np.nan_to_num(table.priority))
    if machine := table.texts.get("machine"):
        columns["machine_names"] = names = tuple(str(name) for name in machine.values if name)
        columns["machine"] = _places(machine.values, names)[machine.codes]
    if circuit := table.texts.get("circuit"):
        columns["circuit"] = _places(circuit.values, circuits)[circuit.codes]
    return Jobs.create(
        duration,
        power,
        horizon,
        energy=energy,
        earliest=earliest,
        deadline=deadline,
        pinned=pinned,
        **columns,
    )


def stays(timeline: Timeline, jobs: Jobs) -> tuple[Ints, Ints]:
    """See `Instance.stays`. A pinned job stays for just its run."""
    opens = up(np.nan_to_num(timeline.slots(timeline.earliest), nan=-FAR))
    closes = down(np.nan_to_num(timeline.slots(timeline.deadline), nan=FAR))
    closes = np.where(jobs.pinned, np.minimum(closes, jobs.earliest + jobs.duration), closes)
    opens = np.where(jobs.duration == 0, np.minimum(opens, closes), opens)
    return np.where(jobs.pinned, jobs.earliest, opens), closes


def _places(values: Sequence[Any], names: Sequence[str]) -> Ints:
    places = {name: place for place, name in enumerate(names)}
    return ints([places.get(value, NONE) for value in values])


def _refuse(table: JobTable, flags: Flags, field: str, complaint: str) -> None:
    if flags.any():
        job = int(flags.argmax())
        remedy = (
            "Check its unit, or use a longer --step."
            if "slots" in complaint and table.clock
            else "Lower it."
        )
        raise table.error(
            job, field, f"the {field} of {quoted(table.name(job))} {complaint}. {remedy}"
        )


def _check_pins(table: JobTable, timeline: Timeline, pinned: Flags, slots: Floats) -> None:
    _refuse(
        table,
        np.abs(slots) > 2 * MAX_HORIZON,
        "fixed_start",
        f"is over {MAX_HORIZON:,} slots from the plan",
    )
    early = (
        pinned & (timeline.fixed_start < timeline.earliest) & (timeline.earliest > timeline.origin)
    )
    if early.any():
        job = int(early.argmax())
        message = (
            f"{quoted(table.name(job))} is pinned before its own earliest time. Change one of them."
        )
        raise table.error(job, "fixed_start", message)


def envelope(profile: Profile, step: int, scale: int, lead: float) -> Ints:
    """Rows of (slots, power) that cover a profile: each slot has the most that is drawn in it."""
    if not profile:
        return np.zeros((0, 2), np.int64)
    lengths, powers = np.array(profile).T
    ends = np.cumsum(lengths) / step + lead
    first, last = down(np.concatenate([[lead], ends[:-1]])), up(ends)
    edges = np.union1d(first, last)
    most = np.zeros(len(edges) - 1, np.int64)
    for begin, end, power in zip(
        *np.searchsorted(edges, [first, last]), up(powers * scale), strict=True
    ):
        most[begin:end] = np.maximum(most[begin:end], power)
    changes = np.flatnonzero(np.diff(most, prepend=-1))
    return np.column_stack([np.diff(edges[changes], append=edges[-1]), most[changes]])


def _profiles(table: JobTable, step: int, scale: int, lead: Floats | None) -> Ragged:
    column = table.texts["profile"]
    leads = np.zeros(len(table)) if lead is None else lead
    cases, which = np.unique(column.codes + 1j * leads, return_inverse=True)
    shapes = [
        envelope(table.profiles.get(str(column.values[int(case.real)]), ()), step, scale, case.imag)
        for case in cases.tolist()
    ]
    counts = ints([len(shape) if len(shape) > 1 else 0 for shape in shapes])
    rows = np.concatenate([shape[:count] for shape, count in zip(shapes, counts, strict=True)])
    return shared_lists(table, "profile", (np.cumsum(counts) - counts)[which], counts[which], rows)


def on_grid(windows: Floats, origin: int, step: int) -> Ints:
    """Windows of start times, ordered by their beginning, as rows of slots that are apart."""
    first, last = up((windows[:, 0] - origin) / step), down((windows[:, 1] - origin) / step)
    first, last = first[first <= last], np.maximum.accumulate(last[first <= last])
    opens = np.ones(len(first), np.bool_)
    opens[1:] = first[1:] > last[:-1] + 1
    return np.column_stack([first[opens], last[np.roll(opens, -1)]])


def _start_windows(
    table: JobTable, timeline: Timeline, earliest: Ints, deadline: Ints, pinned: Flags
) -> Ragged:
    column = table.texts["start_windows"]
    # Row 0 allows no start, for jobs whose own window meets none of theirs.
    shapes, size = [ints([[1, 0]])], 1
    first, counts = np.zeros(len(table), np.int64), np.zeros(len(table), np.int64)
    order = np.argsort(column.codes, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(column.codes))[:-1])
    for text, jobs in zip(column.values, groups, strict=True):
        if text == "":
            continue
        windows = table.windows[str(text)]
        try:
            require_dates(windows, timeline)
        except Unreadable as fault:
            raise table.error(int(jobs[0]), "start_windows", f"{quoted(text)} {fault}") from None
        for job in jobs[pinned[jobs]].tolist():
            pin = timeline.fixed_start[job]
            near = timeline.occurrences(windows, pin, pin)
            if not ((near[:, 0] <= pin) & (pin <= near[:, 1])).any():
                message = f"the pin is outside the start windows {quoted(text)}. Change either."
                raise table.error(job, "fixed_start", message)
        jobs = jobs[~pinned[jobs]]
        real = timeline.occurrences(windows, timeline.origin, timeline.end)
        rows = on_grid(real, timeline.origin, timeline.step)
        begin = np.searchsorted(rows[:, 1], earliest[jobs], "left")
        found = np.searchsorted(rows[:, 0], deadline[jobs], "right") - begin
        first[jobs], counts[jobs] = np.where(found > 0, size + begin, 0), np.maximum(found, 1)
        shapes.append(np.clip(rows, 0, timeline.horizon))
        size += len(rows)
    return shared_lists(table, "start_windows", first, counts, np.concatenate(shapes))
