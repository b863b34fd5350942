"""When the plan begins and ends, and on which day each bare time falls."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Floats
from peakpack.model.grid import DAY
from peakpack.model.limits import LAST_YEAR, MAX_HORIZON
from peakpack.readers.bare_times import day_begins, settle
from peakpack.readers.job_table import JobTable
from peakpack.readers.moments import Moment, read_moment
from peakpack.readers.series import Series
from peakpack.readers.settings import Options, option_error, read_amount
from peakpack.readers.stretches import stretches
from peakpack.readers.times import year_begins
from peakpack.readers.wording import quoted
from peakpack.readers.zones import ASK_FOR_ZONE, fixed_zone, to_instants, to_wall


@dataclass(frozen=True, eq=False)
class Timeline:
    """Times are elapsed seconds; for a slot table they are slots, and `step` is 1."""

    clock: bool
    origin: int
    step: int
    horizon: int
    billing: int
    """Slots in a billing interval."""
    earliest: Floats
    """This and the next two have an entry for each job: NaN where it has none."""
    deadline: Floats
    fixed_start: Floats
    phase: int = 0
    dated: bool = False
    zone: tzinfo | None = None
    zone_is_known: bool = False
    """Whether `zone` was named, and is not merely some time's offset."""
    real_end: float | None = None
    """Where `--end` put the end, if the grid cut it short."""
    warnings: tuple[str, ...] = ()

    @property
    def end(self) -> int:
        return self.origin + self.horizon * self.step

    def slots(self, times: Floats) -> Floats:
        return (times - self.origin) / self.step if self.clock else times


def _whole(name: str, options: Options, clock: bool) -> int | None:
    if name not in options:
        return None
    amount = read_amount(name, options[name], "duration", clock)
    if amount > 1e15:
        raise option_error(name, options[name], f"is over the limit of {MAX_HORIZON:,} slots.")
    if round(amount) < 1 or abs(amount - round(amount)) > 1e-6:
        unit = "seconds" if clock else "slots"
        raise option_error(name, options[name], f"must be a whole number of {unit}, at least 1.")
    return round(amount)


def lay_out(jobs: JobTable, options: Options, series: Sequence[Series]) -> Timeline:
    length, billing = (
        _whole(name, options, jobs.clock) for name in ("horizon", "billing_interval")
    )
    if not jobs.clock:
        if length is None:
            raise InputError(
                "the table has no units or clock times, so it counts in slots. Say how many with "
                "--horizon, as in --horizon 96; or give durations and powers their units.",
                jobs.file,
            )
        for name, slots in (("horizon", length), ("billing_interval", billing or 1)):
            if slots > MAX_HORIZON:
                raise option_error(
                    name, options[name], f"is over the limit of {MAX_HORIZON:,} slots."
                )
        times = (jobs.earliest.seconds, jobs.deadline.seconds, jobs.fixed_start.seconds)
        return Timeline(False, 0, 1, length, billing or 1, *times)

    step = _whole("step", options, True) or 900
    for name, seconds in (("step", step), ("billing_interval", billing or step)):
        if seconds > 366 * DAY:
            raise option_error(name, options[name], "is over a year. Give a shorter one.")
    if billing and billing % step:
        complaint = f"is not a whole number of steps of {step / 60:g} min. Change it or --step."
        raise option_error("billing_interval", options["billing_interval"], complaint)
    start, end = (
        read_moment(name, options[name], jobs.date_order) if name in options else None
        for name in ("start", "end")
    )
    zone, known, notes = _choose_zone(jobs, [m for m in (start, end) if m], series)
    spans = [stretches(one, zone, known) for one in series if one.stamps is not None]
    covers = [(s.edges[0], s.edges[-1]) for s in spans if s.dated]
    daily = [(s.edges[0], s.edges[-1]) for s in spans if not s.dated]
    dated = bool(covers) or any(m and m.dated for m in (start, end)) or _has_dates(jobs)
    if not dated:
        zone = None
    anchor = _anchor(jobs, start, end, length, covers, daily, zone)
    earliest, deadline, pin = settle(
        jobs, anchor, zone, start is not None, _end_hint(end, length, anchor, zone)
    )
    pin_end = pin + jobs.duration

    interval = billing or step
    first = anchor
    if start is None and not np.isnan(earliest).all():
        # A pinned job that is over before the first arrival would otherwise count for nothing.
        first = float(np.nanmin(earliest))
        first = float(pin[pin_end <= first].min(initial=first))
        if end and length:
            first = anchor
    origin = (
        _aligned(first, interval, zone)
        if start is None and not (end and length)
        else int(np.ceil(first))
    )
    if billing and (late := origin - _aligned(origin, step, zone)):
        origin += step - late
        notes.append(
            "the start was moved to the next step, so that billing intervals hold whole steps."
        )
    before = origin - _aligned(origin, interval, zone)
    if before:
        notes.append(
            "the start cuts a billing interval; the time before it counts as no load."
            if billing
            else "the start is not on a whole step of the clock, so the slots count from it, and "
            "the peak may differ from a meter's."
        )
    phase = before // step if billing else 0

    if end or length:
        last = (
            _last(end, deadline, jobs, origin, zone)
            if end
            else max(origin, first if start else 0) + (length or 0)
        )
        if start and length and not end:
            last = first + length
        if end and length and abs(last - first - length) > 0.5:
            raise InputError("--start, --end and --horizon disagree. Give any two of them.")
        horizon = int((last - origin) // step)
        if horizon < 1:
            name = "end" if end else "horizon"
            raise option_error(
                name, options[name], "leaves less than a step after the start. Give more time."
            )
        if (last - origin) % step:
            notes.append("the end is not on a whole step, so the plan ends at the step before it.")
        if (horizon + phase) % (interval // step):
            notes.append("the end cuts a billing interval; the time after it counts as no load.")
    else:
        last = _default_end(
            jobs, earliest, deadline, pin_end, covers or daily, origin, dated and not covers
        )
        if last <= origin and start:
            raise option_error(
                "start",
                options["start"],
                "is not before the last deadline. Give an earlier one, or --end.",
            )
        intervals = max(int(np.ceil((last - origin + phase * step) / interval)), 1)
        horizon = intervals * (interval // step) - phase
    if horizon > MAX_HORIZON or origin + horizon * step > year_begins(LAST_YEAR + 1) + DAY:
        raise InputError(
            f"the plan would have {horizon:,} slots; the limits are {MAX_HORIZON:,} slots and the "
            f"year {LAST_YEAR}. Give an earlier --end, a shorter --horizon or a longer --step."
        )
    return Timeline(
        True,
        origin,
        step,
        horizon,
        interval // step,
        earliest,
        deadline,
        pin,
        phase,
        dated,
        zone,
        known,
        last if end or length else None,
        tuple(note[0].upper() + note[1:] for note in notes),
    )


def _has_dates(jobs: JobTable) -> bool:
    times = (jobs.earliest, jobs.deadline, jobs.fixed_start)
    return any(len(t.dated) for t in times) or any(len(w.fixed) for w in jobs.windows.values())


def _choose_zone(
    jobs: JobTable, moments: Sequence[Moment], series: Sequence[Series]
) -> tuple[tzinfo | None, bool, list[str]]:
    """The plan's zone, whether it was named, and any warning."""
    if jobs.zone is not None and not jobs.offsets:
        return jobs.zone, True, []
    zone, varies, where = jobs.zone, jobs.offsets > 1, jobs.file
    if zone is None:
        marks = [
            (fixed_zone(m.offset), False, f"--{m.name}") for m in moments if m.offset is not None
        ]
        marks += [(*one.clock_zone(), one.name) for one in series if one.has_offsets]
        if not marks:
            return None, False, []
        zone, varies, where = marks[0]
        if _has_dates(jobs):
            raise InputError(
                f"the times of {where} have an offset, but the jobs' have none. {ASK_FOR_ZONE}",
                jobs.file,
            )
    local = [m for m in moments if m.offset is None]
    if varies and local:
        complaint = f"has no offset, and the times of {where} have several. {ASK_FOR_ZONE}"
        raise option_error(local[0].name, local[0].text, complaint)
    bare = any(t.bare.any() for t in (jobs.earliest, jobs.deadline, jobs.fixed_start))
    if local or varies or ((bare or jobs.windows) and not where.startswith("--")):
        note = f"clock times are in {zone}, as in {where}. For another zone, add --timezone."
        return zone, False, [note]
    return zone, False, []


def _on_day_of(time: float, instant: float, zone: tzinfo | None, days: int = 0) -> float:
    """A time of day, on the day of an instant."""
    return float(to_instants((to_wall([instant], zone) // DAY + days) * DAY + time, zone)[0])


def _next(time: float, instant: float, zone: tzinfo | None, strictly: bool = False) -> float:
    today = _on_day_of(time % DAY, instant, zone)
    passed = today <= instant if strictly else today < instant
    return _on_day_of(time % DAY, instant, zone, 1) if passed else today


def _previous(time: float, instant: float, zone: tzinfo | None) -> float:
    today = _on_day_of(time % DAY, instant, zone)
    return today if today < instant else _on_day_of(time % DAY, instant, zone, -1)


def _anchor(
    jobs: JobTable,
    start: Moment | None,
    end: Moment | None,
    length: int | None,
    covers: Sequence[tuple[float, float]],
    daily: Sequence[tuple[float, float]],
    zone: tzinfo | None,
) -> float:
    """The instant from which bare times count: the start, or what stands in for it."""
    if start and start.dated:
        return start.instant(zone)
    if end and end.dated and length and not start:
        return end.instant(zone) - length
    windows = [window.fixed[:, 0] for window in jobs.windows.values()]
    opens = next(
        (t for t in (jobs.earliest.dated, jobs.fixed_start.dated, *windows) if len(t)), None
    )
    closes = jobs.deadline.dated
    first_close = closes.min(initial=end.instant(zone) if end and end.dated else np.inf)
    time = start.wall if start else (end.wall - length) % DAY if end and length else None
    if opens is not None:
        if time is None:
            return float(opens.min())
        today = _on_day_of(time, opens.min(), zone)
        return today if today < first_close else _on_day_of(time, opens.min(), zone, -1)
    time = day_begins(jobs) if time is None else time
    if time is None:
        if length and len(closes):
            return float(closes.max() - length)
        if covers:
            return max(first for first, _ in covers)
        if not daily and (np.isfinite(first_close) or not (length or end)):
            raise InputError(
                "no job has an earliest time, so the plan has no beginning. "
                "Give --start and --end, or --horizon 24h for a day from 00:00.",
                jobs.file,
            )
        time = daily[0][0] if daily else 0.0
    if np.isfinite(first_close):
        return _previous(time, first_close, zone)
    return _next(time, max(first for first, _ in covers), zone) if covers else time % DAY


def _end_hint(end: Moment | None, length: int | None, anchor: float, zone: tzinfo | None) -> float:
    if end:
        return end.instant(zone) if end.dated else _next(end.wall, anchor, zone, strictly=True)
    return anchor + (length or np.inf)


def _last(end: Moment, deadline: Floats, jobs: JobTable, origin: int, zone: tzinfo | None) -> float:
    if end.dated:
        return end.instant(zone)
    soonest = _next(end.wall, origin, zone, strictly=True)
    if not len(jobs.deadline.dated):
        return soonest
    return max(soonest, _on_day_of(end.wall, np.nanmax(deadline) - 1, zone))


def _default_end(
    jobs: JobTable,
    earliest: Floats,
    deadline: Floats,
    pin_end: Floats,
    covers: Sequence[tuple[float, float]],
    origin: int,
    shifted: bool,
) -> float:
    pinned = ~np.isnan(pin_end)
    if not np.isnan(deadline).all() or (pinned.all() and len(jobs)):
        return float(np.nanmax(np.concatenate([deadline, pin_end])))
    if covers and not shifted:
        last = min(last for _, last in covers)
        if last > origin:
            return last
    raise InputError(
        "no job has a deadline, so the plan has no end. Give --end, or --horizon as in "
        f"--horizon {quoted('24h')[1:-1]}.",
        jobs.file,
    )


def _aligned(instant: float, length: int, zone: Any) -> int:
    """The last whole `length` of the local day that is not after `instant`."""
    whole = int(np.floor(instant))
    return whole - int(to_wall([whole], zone)[0]) % DAY % length
