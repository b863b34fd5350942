"""The days on which times of day fall in a replan, by `--now` and by the previous plan."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from peakpack.model.arrays import Flags, Floats
from peakpack.model.grid import DAY
from peakpack.readers.cells.dates import place, read_dates
from peakpack.readers.cells.times import DATED
from peakpack.readers.cells.zones import to_instants, to_wall
from peakpack.readers.grid.bare_times import first_after, first_from, settle
from peakpack.readers.jobs.job_table import JobTable
from peakpack.readers.plans.stored import StoredPlan, run_columns

_HALF_DAY = DAY / 2


class Visits:
    """When the previous plan expected each of its jobs. A table gives only the span of its runs."""

    def __init__(self, plan: StoredPlan, jobs: JobTable) -> None:
        self.file, self._exact, self._jobs = plan.runs.name, plan.states_visits, jobs
        table = plan.visits()
        columns = run_columns(table, True)
        self._ids = columns.get("id")
        self._columns = [columns[name] for name in ("start", "end") if name in columns]
        self._stamps = read_dates(self._columns, table, None, jobs.date_order).stamps
        self.dated = any((stamps.form == DATED).any() for stamps in self._stamps)
        marked = np.concatenate([[], *(stamps.offset for stamps in self._stamps)])
        self.offset: float | None = next(iter(marked[~np.isnan(marked)].tolist()), None)

    def windows(self, zone: tzinfo | None) -> tuple[Floats, Floats]:
        """For each of its rows: instants, or seconds of the day if it has no dates."""
        times = [
            place(stamps, zone)[0][column.codes]
            for column, stamps in zip(self._columns, self._stamps, strict=True)
        ] or [np.zeros(0)]
        opens, closes = times[0], np.fmax(times[0], times[-1]) if self.dated else times[-1]
        if self._exact:
            return opens, closes
        if not self.dated:
            return opens, opens + _HALF_DAY
        return np.full_like(opens, np.nanmin(opens)), np.full_like(opens, np.nanmax(closes))

    @property
    def ids(self) -> set[str]:
        return set() if self._ids is None else set(map(str, self._ids.values))

    def rows(self) -> list[int]:
        """Its row for each job of the table, or -1."""
        ids = () if self._ids is None else map(str, self._ids.cells().tolist())
        rows = {name: row for row, name in enumerate(ids)}
        return [rows.get(self._jobs.name(job), -1) for job in range(len(self._jobs))]


@dataclass(frozen=True, eq=False)
class Today:
    """Where a dated replan stands. Times are instants."""

    now: float
    is_real: bool
    """False without `--now`: the previous plan's beginning then stands in for it."""
    zone: tzinfo | None
    opens: Floats
    closes: Floats
    """Each job's window in the previous plan; NaN if it had none."""
    began: float | None = None
    """When the previous plan began, if it is still running."""

    @classmethod
    def of(
        cls, jobs: JobTable, now: float, is_real: bool, zone: tzinfo | None, visits: Visits | None
    ) -> Today:
        if visits is None or not visits.dated:
            unknown = np.full(len(jobs), np.nan)
            return cls(now, is_real, zone, unknown, unknown)
        (opens, closes), rows = visits.windows(zone), np.array(visits.rows(), np.int64)
        # A long job with dates of its own says nothing about which night it is.
        daily = np.ones(len(opens) + 1, np.bool_)
        daily[rows[~jobs.deadline.bare & ~np.isnan(jobs.deadline.seconds)]] = False
        began = float(np.nanmin(opens)) if (closes[daily[:-1]] > now).any() else None
        opens, closes = (np.append(side, np.nan)[rows] for side in (opens, closes))
        return cls(now, is_real, zone, opens, closes, began)

    def settle(self, jobs: JobTable, end: float) -> tuple[Floats, Floats, Floats]:
        """Each job's earliest, deadline and fixed start.

        A window that holds `now` is open. Any other stays on the day that a running plan gave it,
        until it comes round again; or else it is the next.
        """
        now, old_opens, old_closes = (
            to_wall(times, self.zone) for times in (np.array([self.now]), self.opens, self.closes)
        )
        pin_only = np.isnan(jobs.earliest.seconds) & jobs.fixed_start.bare
        opening = np.where(pin_only, jobs.fixed_start.seconds, jobs.earliest.seconds)
        closing = jobs.deadline.seconds
        is_daily = pin_only | jobs.deadline.bare
        stay = np.where(jobs.deadline.bare, DAY - (opening - closing) % DAY, _HALF_DAY)
        stay = np.where(pin_only, np.minimum(jobs.duration, DAY), stay)
        latest = now - (now - opening) % DAY
        holds = (latest + stay > now) & self.is_real
        # A reading at or soon after a visit's end is that visit's, and no credit for the next.
        away = np.fmax(DAY - (old_closes - old_opens), 0)
        running = (jobs.delivered > 0) & (old_closes <= now) & (now - old_closes <= away / 2)
        running |= self.began is not None or (holds & (latest < old_closes)).any()

        kept = _nearest(opening, np.where(is_daily, (old_opens + old_closes - stay) / 2, old_opens))
        stands = np.where(
            is_daily, ~holds & (kept >= latest), (old_closes > now) | (kept >= latest)
        )
        opens = np.where(running & stands, kept, np.where(holds, latest, latest + DAY))
        due = np.where(jobs.deadline.bare, np.nan, to_wall(closing, self.zone))
        opens = np.fmin(opens, first_from(opening, due) - DAY)

        kept = np.fmax(_nearest(closing, old_closes), first_after(closing, old_opens))
        closes = np.where(running & (kept > now - _HALF_DAY), kept, first_after(closing, now))
        # From the far side of a skipped hour, an opening within it would be tomorrow's.
        since = np.where(
            jobs.earliest.bare | pin_only,
            to_instants(np.nan_to_num(opens), self.zone, closing=True),
            to_instants(np.nan_to_num(closes - DAY), self.zone),
        )
        return settle(jobs, since, self.zone, end)

    def arrivals(self, deadline: Floats) -> Floats:
        """For jobs without an `earliest`: as before if their visit goes on, else now."""
        goes_on: Flags = (self.closes > self.now) | (deadline <= self.closes)
        return np.where(goes_on, self.opens, np.fmin(self.now, deadline))


def _nearest(time: Floats, moment: Floats) -> Floats:
    return first_from(time, moment - _HALF_DAY)


def near_plan(time: float, visits: Visits, zone: tzinfo | None) -> float:
    """The instant at which a time of day is nearest to the middle of a dated plan."""
    opens, closes = visits.windows(zone)
    middle = to_wall([(np.nanmin(opens) + np.nanmax(closes)) / 2], zone)
    return float(to_instants(_nearest(np.array([time]), middle), zone)[0])


def undated_beginning(now: float, visits: Visits | None) -> float | None:
    """The time of day at which a plan without dates began, if it is still running."""
    if visits is None or visits.dated:
        return None
    opens, closes = visits.windows(None)
    since = (now - opens) % DAY
    running = since < DAY - (opens - closes) % DAY
    return float(now - since[running].max()) % DAY if running.any() else None
