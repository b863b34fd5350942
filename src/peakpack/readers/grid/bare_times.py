"""The day on which a job's time of day falls."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import tzinfo

import numpy as np

from peakpack.model.arrays import Flags, Floats
from peakpack.model.grid import DAY
from peakpack.readers.cells.zones import REPEATED, SKIPPED, offsets, to_instants, to_wall
from peakpack.readers.jobs.job_table import JobTable, Times


def day_begins(jobs: JobTable) -> float | None:
    """The time of day at which the longest stretch outside all bare windows ends."""
    opens = np.where(jobs.earliest.bare, jobs.earliest.seconds, jobs.fixed_start.seconds)
    bare = jobs.earliest.bare | jobs.fixed_start.bare
    if not bare.any():
        return None
    stay = DAY - (opens - jobs.deadline.seconds) % DAY
    closes = (opens + np.where(jobs.deadline.bare, stay, np.minimum(jobs.duration, DAY)))[bare]
    order = np.argsort(opens[bare], kind="stable")
    opens, closes = opens[bare][order], closes[order]
    covered = np.maximum.accumulate(np.concatenate([[closes.max() - DAY], closes[:-1]]))
    return float(opens[(opens - covered).argmax()])


def first_from(time: Floats, since: Floats | float) -> Floats:
    return since + (time - since) % DAY


def first_after(time: Floats, since: Floats | float) -> Floats:
    return since + DAY - (since - time) % DAY


def time_left(jobs: JobTable, start: float, zone: tzinfo | None) -> Floats:
    """For each bare window that holds `start`, the seconds to its end; else 0."""
    begins = float(to_wall([start], zone)[0])
    opens = first_from(jobs.earliest.seconds, begins)
    left = to_instants(first_after(jobs.deadline.seconds, opens - DAY), zone) - start
    return np.where(jobs.earliest.bare & jobs.deadline.bare & (opens > begins), left.clip(0), 0)


def settle(
    jobs: JobTable,
    start: Floats | float,
    zone: tzinfo | None,
    end: float,
    is_open: Flags | bool = False,
) -> tuple[Floats, Floats, Floats]:
    """Each job's earliest, deadline and fixed start as elapsed seconds.

    A bare window is its first from `start`, or the one before if it `is_open` already. `end` may be
    infinite.
    """
    earliest, deadline, pin = jobs.earliest, jobs.deadline, jobs.fixed_start
    if not (earliest.bare.any() or deadline.bare.any() or pin.bare.any()):
        return earliest.seconds, deadline.seconds, pin.seconds
    begins = to_wall(np.atleast_1d(start), zone)

    def wall(times: Times) -> Floats:
        return np.where(times.bare, times.seconds, to_wall(times.seconds, zone))

    opens, closes, pinned = wall(earliest), wall(deadline), wall(pin)
    opens = np.where(earliest.bare, first_from(opens, begins), opens)
    # With a dated deadline or none, the occurrence after the start may simply be too late.
    limit = np.where(deadline.bare, np.inf, np.fmin(deadline.seconds, end))
    too_late = earliest.bare & (opens > begins) & (to_instants(opens, zone) >= limit)
    opens = np.where(too_late | is_open, opens - DAY, opens)

    pinned = np.where(
        pin.bare, first_from(pinned, np.where(np.isnan(opens), begins, opens)), pinned
    )
    running = to_instants(pinned - DAY, zone) + jobs.duration > start
    too_late = to_instants(pinned, zone) + jobs.duration > end
    unbounded = np.isinf(end) & (pinned > begins)
    pinned -= DAY * (pin.bare & np.isnan(opens) & running & (too_late | unbounded))

    since = np.where(np.isnan(opens), np.where(np.isnan(pinned), begins, pinned), opens)
    closes = np.where(deadline.bare, first_after(closes, since), closes)

    def placed(times: Times, wall: Floats) -> Floats:
        return np.where(times.bare, to_instants(wall, zone), times.seconds)

    return placed(earliest, opens), placed(deadline, closes), placed(pin, pinned)


def in_clock_changes(
    jobs: JobTable, settled: Sequence[Floats], zone: tzinfo | None, is_replan: bool
) -> Iterator[str]:
    """Refuse bare times that are skipped or come twice.

    A replan only warns: its table serves every day, so nobody can mend it for this one.
    """
    for field, instants in zip(("earliest", "deadline", "fixed_start"), settled, strict=True):
        times: Times = getattr(jobs, field)
        if not len(rows := np.flatnonzero(times.bare & ~np.isnan(instants))):
            continue
        shown = to_wall(instants[rows], zone)
        wall = shown - (shown - times.seconds[rows] + DAY / 2) % DAY + DAY / 2
        before, after = offsets(wall, zone)
        if len(unclear := np.flatnonzero(before != after)):
            at = unclear[0]
            day, _, time = str(np.datetime64(round(wall[at]), "s")).partition("T")
            is_skipped = before[at] < after[at]
            subject, fault = f"'{time[:5]}' on {day}", SKIPPED if is_skipped else REPEATED
            if not is_replan:
                raise jobs.error(int(rows[at]), field, f"{subject} {fault}")
            taken = "the moment of the change" if is_skipped else "the first"
            yield f"{jobs.file}: {subject} {fault.fault}, so {taken} was taken."
