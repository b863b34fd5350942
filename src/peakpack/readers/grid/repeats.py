"""Jobs that repeat, as a job for each of their days."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from peakpack.model.arrays import Flags, Floats, Ints, Ragged, ints, spread
from peakpack.model.grid import DAY
from peakpack.model.limits import MAX_JOBS, MAX_LINKS
from peakpack.readers.cells.calendar import DaySet
from peakpack.readers.cells.table import objects
from peakpack.readers.cells.wording import listed, quoted
from peakpack.readers.cells.zones import to_instants, to_wall
from peakpack.readers.grid.bare_times import first_after, first_from
from peakpack.readers.jobs.job_table import JobTable, Times

_LONGEST_STAY = 7
"""Days. A deadline such as `Mon 06:00` comes within a week."""


@dataclass(frozen=True, eq=False)
class Occurrences:
    """Each is a row of the table on one day. Times are instants, and NaN where the row has none."""

    row: Ints
    day: Ints
    earliest: Floats
    deadline: Floats
    fixed_start: Floats
    opens: Floats
    closes: Floats
    """The time that it needs the horizon for."""

    def where(self, kept: Flags) -> Occurrences:
        return Occurrences(*(values[kept] for values in vars(self).values()))


def occurrences(
    jobs: JobTable, first: float, last: float, zone: tzinfo | None, holidays: Ints
) -> Occurrences:
    """All that may touch the time from `first` to `last`, by row and then by day."""
    assert jobs.repeats is not None
    begins, ends = ints(to_wall([first, last], zone) // DAY)
    days, rows = np.arange(begins - _LONGEST_STAY, ends + 1), np.flatnonzero(jobs.repeats)
    codes, kind = np.unique(jobs.repeats[rows], return_inverse=True)
    dates = [days[DaySet.of(code).include(days, holidays)] for code in codes.tolist()]
    sizes = ints(list(map(len, dates)))
    if (over := np.cumsum(sizes[kind]) > MAX_JOBS).any():
        message = f"repeated, there are over {MAX_JOBS:,} jobs, the limit. Shorten the plan."
        raise jobs.error(int(rows[over.argmax()]), "earliest", message)
    row = np.repeat(rows, sizes[kind])
    day = np.concatenate(dates)[spread((np.cumsum(sizes) - sizes)[kind], sizes[kind])]

    earliest = day * DAY + jobs.earliest.seconds[row]
    pin = first_from(jobs.fixed_start.seconds[row], np.fmax(earliest, day * DAY))
    opens = np.fmin(earliest, pin)
    deadline = first_after(jobs.deadline.seconds[row], opens)
    if jobs.due_days is not None:
        deadline = _on_their_days(deadline, jobs.due_days[row], holidays)
    # Without a deadline, a job has until it comes round again.
    again = _on_their_days(opens + DAY, jobs.repeats[row], holidays)
    is_free = np.isnan(deadline) & np.isnan(pin)
    times = (earliest, np.where(is_free, again, deadline), pin, opens)
    earliest, deadline, pin, opens = (to_instants(wall, zone) for wall in times)
    done = np.fmax(pin, opens) + jobs.duration[row]
    return Occurrences(
        row,
        day,
        earliest,
        deadline,
        pin,
        opens,
        np.where(is_free | np.isnan(deadline), done, deadline),
    )


def _on_their_days(wall: Floats, codes: Ints, holidays: Ints) -> Floats:
    """Each time on the first of its weekdays that is not before it. A code of 0 is any day."""
    wall = wall.copy()
    for code in np.unique(codes[codes > 0]).tolist():
        weekdays, own = (
            DaySet(DaySet.of(code).weekdays),
            np.flatnonzero((codes == code) & ~np.isnan(wall)),
        )
        for _ in range(_LONGEST_STAY - 1):
            own = own[~weekdays.include(ints(wall[own] // DAY), holidays)]
            wall[own] += DAY
    return wall


def without_repeats(jobs: JobTable) -> JobTable:
    """With no times in the rows that repeat, so that the others' can be settled."""
    assert jobs.repeats is not None
    once = jobs.repeats == 0
    earliest, deadline, pin = (
        Times(np.where(once, times.seconds, np.nan), times.bare & once)
        for times in (jobs.earliest, jobs.deadline, jobs.fixed_start)
    )
    return replace(jobs, earliest=earliest, deadline=deadline, fixed_start=pin)


def due(
    jobs: JobTable,
    found: Occurrences,
    first: float,
    last: float,
    now: float | None,
    known: Collection[str],
) -> Occurrences:
    """Those that lie within the horizon.

    In a replan, one that is under way stays too; one that is over stays only if it is `known`.
    """
    is_due = (found.opens >= first) & (found.closes <= last)
    if now is not None:
        ends = np.fmax(found.closes, found.deadline)
        is_due |= (found.opens <= now) & (now < ends) & (found.closes <= last)
        over = np.flatnonzero(is_due & (ends <= now))
        is_due[over] = [name in known for name in _names(jobs, found.row[over], found.day[over])]
    return found.where(is_due)


def _names(jobs: JobTable, rows: Ints, days: Ints) -> list[str]:
    dates = np.datetime_as_string(days.astype("M8[D]")).tolist()
    return [f"{jobs.name(row)}@{date}" for row, date in zip(rows.tolist(), dates, strict=True)]


def repeating_ids(unrolled: JobTable) -> frozenset[str]:
    visits = [] if unrolled.repeats is None else np.flatnonzero(unrolled.repeats).tolist()
    return frozenset(unrolled.name(job).rpartition("@")[0] for job in visits)


def unrolled(
    jobs: JobTable,
    after: Ragged | None,
    found: Occurrences,
    settled: list[Floats],
    now: float | None,
) -> tuple[JobTable, Ragged | None]:
    """A row for each occurrence, then links between them. `settled` are the times of other rows."""
    assert jobs.repeats is not None
    once = np.flatnonzero(jobs.repeats == 0)
    order = np.argsort(np.append(found.row, once), kind="stable")

    def merged(repeated: Floats, others: Floats) -> Floats:
        return np.append(repeated, others[once])[order]

    row = np.append(found.row, once)[order]
    names = objects([*_names(jobs, found.row, found.day), *map(jobs.name, once.tolist())])[order]
    earliest, deadline, pin = (
        Times(merged(own, others), np.zeros(len(row), np.bool_))
        for own, others in zip(
            (found.earliest, found.deadline, found.fixed_start), settled, strict=True
        )
    )
    # A reading is of the visit that began last; without `now`, of the first.
    begun = np.diff(found.row, prepend=-1) > 0 if now is None else found.opens <= now
    is_latest = begun & ~np.append(begun[1:] & (np.diff(found.row) == 0), False)[: len(begun)]
    warnings = jobs.warnings
    if len(idle := np.setdiff1d(np.flatnonzero(jobs.repeats), found.row)):
        warnings += (
            f"{jobs.file}: no window of {listed(map(jobs.name, idle[:6].tolist()), 5)} lies wholly "
            "within the plan, so it is left out. Give a later --end.",
        )
    if len(lone := once[jobs.deadline.bare[once]]):
        warnings += (
            f"{jobs.file}: the times of {listed(map(jobs.name, lone[:6].tolist()), 5)} have "
            "no days, so they are planned only once. To repeat them, write the earliest as in "
            "daily 17:00.",
        )
    table = replace(
        jobs.take(row),
        names=names,
        present=jobs.present | {"earliest", "deadline"},
        earliest=earliest,
        deadline=deadline,
        fixed_start=pin,
        delivered=merged(np.where(is_latest, jobs.delivered[found.row], np.nan), jobs.delivered),
        warnings=warnings,
    )
    if len(set(names.tolist())) < len(names):
        job = next(job for job in once.tolist() if (names == jobs.name(job)).sum() > 1)
        raise jobs.error(job, "id", f"{quoted(jobs.name(job))} is also a repeated job. Rename one.")
    day = merged(found.day.astype(float), np.full(len(jobs), np.nan))
    return table, _links(jobs, after, row, day) if after else None


def _links(jobs: JobTable, after: Ragged, row: Ints, day: Floats) -> Ragged:
    """Between repeating jobs, those of the same day. A job that runs once waits for them all."""
    assert jobs.repeats is not None
    own = after.take(row)
    owner, before = own.owners, own.rows[:, 0]
    first, past = (np.searchsorted(row, before, side) for side in ("left", "right"))
    awaits_repeats, repeats = jobs.repeats[before] > 0, ~np.isnan(day[owner])
    if (odd := awaits_repeats & ~repeats & jobs.deadline.bare[row[owner]]).any():
        message = "the job runs once, but waits for one that repeats. Give it days too."
        raise jobs.error(int(row[owner[odd.argmax()]]), "earliest", message)
    keys = row * 2.0**20 + np.nan_to_num(day)
    same_day, paired = before * 2.0**20 + day[owner], awaits_repeats & repeats
    first[paired], past[paired] = (
        np.searchsorted(keys, same_day[paired], s) for s in ("left", "right")
    )
    if (past - first).sum() > MAX_LINKS:
        message = f"after links over {MAX_LINKS:,} pairs of jobs, the limit. Use fewer."
        raise jobs.error(int(row[owner[0]]), "after", message)
    return Ragged.of(len(row), np.repeat(owner, past - first), spread(first, past - first)[:, None])
