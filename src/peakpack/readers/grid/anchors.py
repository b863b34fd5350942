"""The plan's zone, beginning and end, from whatever the options, the jobs and the series say."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import tzinfo
from functools import cached_property

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Floats
from peakpack.model.grid import DAY
from peakpack.readers.cells.times import BARE
from peakpack.readers.cells.wording import listed, quoted
from peakpack.readers.cells.zones import ASK_FOR_ZONE, fixed_zone, to_instants, to_wall
from peakpack.readers.grid.bare_times import day_begins, settle
from peakpack.readers.grid.today import Today, Visits, near_plan, undated_beginning
from peakpack.readers.jobs.columns import holds_times
from peakpack.readers.jobs.job_table import JobTable
from peakpack.readers.options.moments import Moment
from peakpack.readers.options.settings import option_error
from peakpack.readers.series.series import Series
from peakpack.readers.series.stretches import stretches

_BORROWED = "Clock times are in {}, as in {}. For another zone, add --timezone."


class Anchors:
    """`length` is `--horizon` in seconds. Times are elapsed seconds.

    `has_hours` says that an option names hours of the day, which depend on the zone. `now` and
    `visits` give their date and their offset only where the problem has none of its own.
    """

    def __init__(
        self,
        jobs: JobTable,
        series: Sequence[Series],
        start: Moment | None,
        end: Moment | None,
        length: int | None,
        has_hours: bool,
        now: Moment | None = None,
        visits: Visits | None = None,
    ) -> None:
        self._jobs, self._start, self._end, self._length = jobs, start, end, length
        self.warnings: list[str] = []
        times = (jobs.earliest, jobs.deadline, jobs.fixed_start)
        self._has_bare = any(t.bare.any() for t in times) or bool(jobs.windows) or has_hours
        self._has_bare |= any(one.stamps and (one.stamps.form == BARE).any() for one in series)
        self._has_dates = any(len(t.dated) for t in times)
        self._has_dates |= any(len(windows.fixed) for windows in jobs.windows.values())
        moments = [moment for moment in (start, end) if moment]
        self.zone_is_known = jobs.zone is not None and not jobs.offsets
        zone = jobs.zone if self.zone_is_known else self._borrowed_zone(moments, series)
        spans = [stretches(one, zone, self.zone_is_known) for one in series if one.stamps]
        self._covers = [(s.edges[0], s.edges[-1]) for s in spans if s.dated]
        timed = (one for one in series if one.stamps)
        ends = [
            (bool(one.extend) or s.is_open, s.edges[-1])
            for one, s in zip(timed, spans, strict=True)
            if s.dated
        ]
        self.covered_until = float(min(ends)[1]) if ends else None
        """Where the first dated series ends. One that goes on past its rows counts last."""
        self._daily = [(s.edges[0], s.edges[-1]) for s in spans if not s.dated]
        self.dated = bool(self._covers) or self._has_dates or any(m.dated for m in moments)
        self._now, self._visits = now, visits
        if not self.dated:
            guests = [(now.offset, "--now")] if now and now.dated else []
            guests += [(visits.offset, visits.file)] if visits and visits.dated else []
            self.dated = bool(guests)
            for offset, where in guests:
                if zone is None and offset is not None:
                    zone = fixed_zone(offset)
                    self.warnings += [_BORROWED.format(zone, where)] * self._has_bare
        self.zone = zone if self.dated else None

    @cached_property
    def today(self) -> Today | None:
        """Set where `--now` or the previous plan says which day it is."""
        now, visits, zone = self._now, self._visits, self.zone
        if now and now.dated:
            return Today.of(self._jobs, now.instant(zone), True, zone, visits)
        if not (visits and visits.dated) or self._has_dates:
            return None
        opens, closes = visits.windows(zone)
        if not all(first <= np.nanmax(closes) <= last for first, last in self._covers):
            return None
        instant = near_plan(now.wall, visits, zone) if now else float(np.nanmin(opens))
        return Today.of(self._jobs, instant, now is not None, zone, visits)

    @property
    def covered(self) -> float | None:
        """From when all dated series have values."""
        return max((float(first) for first, _ in self._covers), default=None)

    def _borrowed_zone(self, moments: Sequence[Moment], series: Sequence[Series]) -> tzinfo | None:
        """Without `--timezone`, the offset that some time in the problem has."""
        jobs = self._jobs
        zone, varies, where = jobs.zone, jobs.offsets > 1, jobs.file
        if zone is None:
            marked = [m for m in moments if m.offset is not None]
            marks = [(fixed_zone(m.offset or 0), False, f"--{m.name}") for m in marked]
            marks += [(*one.clock_zone(), one.name) for one in series if one.has_offsets]
            if not marks:
                return None
            zone, varies, where = marks[0]
            if self._has_dates:
                message = f"the times of {where} have an offset, but the jobs' have none."
                raise InputError(f"{message} {ASK_FOR_ZONE}", jobs.file)
        local = [moment for moment in moments if moment.offset is None]
        if varies and local:
            complaint = f"has no offset, and the times of {where} have several. {ASK_FOR_ZONE}"
            raise option_error(local[0].name, local[0].text, complaint)
        if local or varies or (self._has_bare and not where.startswith("--")):
            self.warnings.append(_BORROWED.format(zone, where))
        return zone

    def _on_day_of(self, time: float, instant: float, days: int = 0) -> float:
        """A time of day, on the day of an instant or some days from it."""
        midnight = (to_wall([instant], self.zone) // DAY + days) * DAY
        return float(to_instants(midnight + time, self.zone)[0])

    def _next(self, time: float, instant: float) -> float:
        today = self._on_day_of(time % DAY, instant)
        return today if today >= instant else self._on_day_of(time % DAY, instant, 1)

    def beginning(self) -> float:
        """The instant from which bare times count: the start, or what stands in for it."""
        jobs, start, end, length = self._jobs, self._start, self._end, self._length
        if start and start.dated:
            return start.instant(self.zone)
        ends = end.instant(self.zone) if end and end.dated else np.inf
        if length and not start and np.isfinite(ends):
            return ends - length
        windows = [windows.fixed[:, 0] for windows in jobs.windows.values()]
        dated = (jobs.earliest.dated, jobs.fixed_start.dated, *windows)
        opens = next((float(times.min()) for times in dated if len(times)), None)
        closes = float(jobs.deadline.dated.min(initial=ends))
        time = start.wall if start else (end.wall - length) % DAY if end and length else None
        if opens is not None:
            if time is None:
                return opens
            today = self._on_day_of(time, opens)
            return today if today < closes else self._on_day_of(time, opens, -1)
        if self.today and time is not None and not self._has_dates:
            return self._start_by(self.today, time)
        covered = self.covered
        time = day_begins(jobs) if time is None else time
        if time is None and covered is None:
            time = self._time_by_now()
        if time is None:
            if length and np.isfinite(closes):
                return float(jobs.deadline.dated.max() - length)
            if covered is not None:
                return float(covered)
            if len(jobs) and not self._daily and (np.isfinite(closes) or not (length or end)):
                raise InputError(
                    "no job has an earliest time, so the plan has no beginning. "
                    "Give --start and --end, or --horizon 24h for a day from 00:00."
                    + _unused_times(jobs, "earliest"),
                    jobs.file,
                )
            time = self._daily[0][0] if self._daily else 0.0
        if np.isfinite(closes):
            return self._on_day_of(time % DAY, self._next(time, closes), -1)
        return float(time % DAY) if covered is None else self._next(time, covered)

    def _start_by(self, today: Today, time: float) -> float:
        """A start without a date: the last one, unless its plan is over."""
        is_long = today.began is not None and (self._length or 0) > DAY
        by = min(today.now, (today.began or 0) + DAY / 2) if is_long else today.now
        last = self._on_day_of(time, self._next(time, by + 1), -1)
        if not np.isfinite(end := self.stated_end(last)):
            end = np.fmax.reduce(settle(self._jobs, last, self.zone, end)[1], initial=last)
        return last if end > today.now or end == last else self._next(time, by + 1)

    def _time_by_now(self) -> float | None:
        """For deadlines alone: where the previous plan began, or now if the day cannot hold it."""
        now, jobs, end = self._now, self._jobs, self._end
        closes = [*jobs.deadline.seconds[jobs.deadline.bare].tolist(), *([end.wall] if end else [])]
        if now is None or (not closes and self._length):
            return None
        if (began := undated_beginning(now.wall, self._visits)) is not None:
            return began
        usual = self._daily[0][0] if self._daily else 0.0
        has_passed = any((close - usual) % DAY <= (now.wall - usual) % DAY for close in closes)
        has_default = (self._daily or self._length or end) and not self._has_dates
        return None if has_default and not has_passed else now.wall % DAY

    def stated_end(self, beginning: float) -> float:
        """Where `--end` or `--horizon` puts the end; infinite without either."""
        end, closes = self._end, self._jobs.deadline.dated
        if end is None:
            return beginning + (self._length or np.inf)
        if end.dated:
            return end.instant(self.zone)
        soonest = self._next(end.wall, beginning + 1)
        return max(soonest, self._on_day_of(end.wall, closes.max() - 1)) if len(closes) else soonest

    def default_end(self, deadline: Floats, pin_end: Floats, beginning: float) -> float:
        if not np.isnan(deadline).all() or (len(pin_end) and not np.isnan(pin_end).any()):
            return float(np.nanmax(np.concatenate([deadline, pin_end])))
        last = self.covered_until if self.dated else min((e for _, e in self._daily), default=None)
        if last is not None and last > beginning:
            return float(last)
        if not len(self._jobs):
            return max(beginning, self.today.now if self.today else beginning) + 1
        raise InputError(
            "no job has a deadline, so the plan has no end. "
            "Give --end, or a length as in --horizon 24h." + _unused_times(self._jobs, "deadline"),
            self._jobs.file,
        )


def _unused_times(jobs: JobTable, field: str) -> str:
    """A further remedy, where columns of times were taken for nothing."""
    headers = [column.header for column in jobs.extras if holds_times(column)]
    if not headers:
        return ""
    example = quoted(f"{field}={headers[0 if field == 'earliest' else -1]}")
    return f" Or use the times in {listed(headers)}, as in --column {example}."
