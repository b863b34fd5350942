"""When each row of a series begins, and how long it says that it lasts."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from peakpack.model.arrays import Floats, Ints
from peakpack.model.grid import DAY
from peakpack.model.limits import LAST_YEAR
from peakpack.readers.cells.dates import Dates, read_dates, read_order
from peakpack.readers.cells.headers import says_utc, words_of
from peakpack.readers.cells.numbers import is_number, read_numbers
from peakpack.readers.cells.table import Column, Table, is_placeholder
from peakpack.readers.cells.times import BARE, COUNTED, DATED, EMPTY, Stamps, split_range
from peakpack.readers.cells.wording import counted, quoted
from peakpack.readers.cells.zones import read_zone
from peakpack.readers.formats.layout import shape
from peakpack.readers.options.settings import Options
from peakpack.readers.series.series import Series
from peakpack.readers.series.time_columns import HOUR_WORDS, TimeColumns, form_of, says_end

_LENGTH = re.compile(r"dura|dauer|duree|length|resol|\b(interval|period|minutes|seconds|pas)\b")
_JITTER = 5
"""Seconds by which stamps may miss the minute, and still mean it."""


def with_stamps(
    series: Series, columns: TimeColumns, clock: bool, options: Options, zone: tzinfo | None
) -> Series:
    times, ends, table = columns.starts, columns.ends, series.table
    assert times is not None
    if clock and any(split_range(value)[1] != "" for value in times.values[:20]):
        pairs = list(map(split_range, times.values))
        times, ends = (times.rewritten(pair[side] for pair in pairs) for side in (0, 1))
    side = table.choice("stamps", "start", "end")
    at_end = side == "end" if side else says_end(times.header) and ends is None
    series = replace(series, at_end=at_end, time_header=times.header)
    if at_end and not side:
        series = series.warned(f"the times in {quoted(times.header)} were read as intervals' ends.")
    filled = [value for value in times.values[:20] if value != ""]
    is_counted = all(is_number(v) and len(str(v).partition(".")[0]) < 5 for v in filled)
    if not clock or (is_counted and not form_of(times)):
        series = _counted(series, times, ends, clock)
    else:
        series = _on_the_clock(series, times, None if at_end else ends, options, zone)
        if series.lengths is None:
            series = replace(series, lengths=_stated_lengths(series))
    return _without_bad_rows(series, times, bool(options.get("skip_bad_rows")))


def dates_of(
    columns: list[Column], table: Table, options: Options, zone: tzinfo | None = None
) -> Dates:
    """The file's own order of day and month overrules its cells; the problem's does not."""
    own, fallback = (read_order(given.get("date_order")) for given in (table.settings, options))
    return read_dates(columns, table, own, fallback, heed_zones=True, zone=zone)


def days_filled(column: Column) -> str:
    return f"rows without a date in column {quoted(column.header)} were given the one above them."


def _counted(series: Series, times: Column, ends: Column | None, clock: bool) -> Series:
    """Slots, or hours of the day."""
    if not clock and shape(times[0]) == "t":
        message = (
            f"{quoted(times[0])} is a clock time, but the jobs count in slots. "
            "Give slot numbers here, or give the jobs' durations a unit."
        )
        raise series.error(0, message, at_time=True)
    words = set(words_of(times.header))
    unit = 3600 if clock and words & {"h", *HOUR_WORDS} else None
    if clock and not unit and not words & {"slot", "step", "index", "column"}:
        message = f"{quoted(times[0])} is not a time. Write it as 2026-03-28 18:30 or 18:30."
        raise series.error(0, message, at_time=True)

    def figures(column: Column) -> Floats:
        return read_numbers(column, "number", series.table).values[column.codes] * (unit or 1)

    wall = figures(times)
    wall[(wall % 1 != 0) & (unit is None)] = math.nan
    form = np.where(np.isnan(wall), EMPTY, BARE)
    stamps = Stamps(form, wall, np.full(len(wall), math.nan), np.zeros(len(wall), np.bool_))
    lengths = None if ends is None or series.at_end else figures(ends) - wall
    return replace(series, stamps=stamps, lengths=lengths, in_slots=unit is None)


def _on_the_clock(
    series: Series, times: Column, ends: Column | None, options: Options, zone: tzinfo | None
) -> Series:
    table = series.table
    dates = dates_of([times, *([ends] if ends else [])], table, options, zone)
    series = replace(series, table=replace(table, warnings=(*table.warnings, *dates.warnings)))
    stamps = _by_row(dates.stamps[0], dates.columns[0].codes)
    if _carry_days(stamps, says_utc(times.header)):
        series = series.warned(days_filled(times))
    if len(np.unique(stamps.offset[~np.isnan(stamps.offset)])) > 6:
        # `2026-03-28 00:00-00:15` is a range, though it is spelled like an offset.
        stamps.offset[:] = math.nan
    usual = DATED if (stamps.form == DATED).any() else BARE
    stamps.wall[(stamps.form != usual) & (stamps.form != COUNTED)] = math.nan
    stamps.wall[:] = _on_the_minute(stamps.wall)
    lengths = _lengths(stamps, dates.stamps[1], dates.columns[1]) if ends else None
    if lengths is not None and series.is_energy is not None:
        lengths[np.isinf(lengths)] = math.nan
    if "timezone" in table.settings:
        own = read_zone(table.settings["timezone"])
        if dates.zone is not None:
            stamps.offset[:] = math.nan
        return replace(series, stamps=stamps, lengths=lengths, zone=own)
    series = replace(series, stamps=stamps, lengths=lengths, zone=table.zone or dates.zone)
    return replace(series, has_zone_column=dates.zone is not None)


def _stated_lengths(series: Series) -> Floats | None:
    """From a column such as `Duration`, if some unit makes most of it the step between stamps."""
    assert series.stamps is not None
    for column in series.table.columns:
        if column is series.column or len(column.values) > 20:
            continue
        if not _LENGTH.search(" ".join(words_of(column.header))):
            continue
        lengths = read_numbers(column, "duration", series.table).values[column.codes]
        steps = np.diff(np.unique(series.stamps.wall))
        for seconds in (1, 60, 3600):
            stated = lengths[lengths > 0] * seconds
            if len(steps) and all(
                2 * np.isin(one, other).sum() >= len(one)
                for one, other in ((steps, stated), (stated, steps))
            ):
                return np.where(lengths > 0, lengths * seconds, np.nan)
    return None


def _by_row(stamps: Stamps, codes: Ints) -> Stamps:
    return Stamps(
        stamps.form[codes], stamps.wall[codes], stamps.offset[codes], stamps.whole_day[codes]
    )


def _on_the_minute(wall: Floats) -> Floats:
    """`08:00:01` and `07:59:59` are 08:00, in a series that has nothing finer."""
    whole: Floats = np.rint(wall / 60) * 60
    if not 0 < np.fmax.reduce(np.abs(whole - wall), initial=0) <= _JITTER:
        return wall
    return whole if len(np.unique(whole)) == len(np.unique(wall)) else wall


def _lengths(starts: Stamps, by_cell: Stamps, ends: Column) -> Floats:
    """On the wall clock, unless both ends have offsets. Starts a minute late are corrected."""
    closes = _by_row(by_cell, ends.codes)
    until = _on_the_minute(closes.wall)
    if (until % 300 == 0).all() and set(np.unique(starts.wall % 900).tolist()) <= {0, 60}:
        starts.wall[:] -= starts.wall % 900
    # `00:45` to `00:59` names the interval's last minute, and `1 March` to `31 March` its last day.
    until = until + 60 * ((until % 300 == 240) & (starts.wall % 300 == 0))
    if closes.whole_day.any() and not np.isin(until[closes.whole_day], starts.wall).any():
        until = until + DAY * closes.whole_day
    lengths: Floats = until - starts.wall - np.nan_to_num(closes.offset - starts.offset)
    is_whole_day = (lengths % DAY == 0) & ((starts.form != DATED) | (starts.wall % DAY == 0))
    lengths = np.where(closes.form == BARE, np.where(is_whole_day, DAY, lengths % DAY), lengths)
    far_off = [code for code, fault in by_cell.faults.items() if str(LAST_YEAR) in fault.fault]
    is_open = ends.each(list(map(is_placeholder, ends.values))) | np.isin(ends.codes, far_off)
    return np.where(is_open, np.inf, np.where(lengths > 0, lengths, math.nan))


def _carry_days(stamps: Stamps, in_utc: bool) -> bool:
    """Date the bare times, if only each day's first row has a date. Says whether any was."""
    dated, bare = stamps.form == DATED, stamps.form == BARE
    if not (dated[0] and bare.any()) or not (in_utc or np.isnan(stamps.offset).all()):
        return False
    days = stamps.wall // DAY * DAY
    if len(np.unique(days[dated])) < dated.sum():
        return False
    above = np.maximum.accumulate(np.arange(len(dated)) * dated)
    wall = np.where(bare, days[above] + stamps.wall, stamps.wall)
    # A time that falls back by more than a clock change does begins a day whose date is missing.
    falls = np.cumsum(np.diff(wall, prepend=wall[0]) < -3600)
    bare &= falls == falls[above]
    stamps.wall[bare], stamps.form[bare] = wall[bare], DATED
    stamps.offset[bare] = stamps.offset[above][bare]
    return bool(bare.any())


def _without_bad_rows(series: Series, times: Column, may_skip: bool) -> Series:
    assert series.stamps is not None
    wall, rows = series.stamps.wall, series.table.rows
    if (unread := np.isnan(wall)).any():
        first, count = int(unread.argmax()), int(unread.sum())
        if not may_skip or unread.all():
            like = "a slot number" if series.in_slots else "a time like the others"
            message = (
                f"{quoted(times[first])} is not {like}. Correct it, or add --skip-bad-rows to "
                f"leave out {counted(count, 'such row')}."
            )
            raise series.error(first, message, at_time=True)
        series = series.warned(
            f"left out {counted(count, 'row')} without a readable time, "
            f"the first in row {rows[first]}."
        )
    if may_skip and (empty := np.isnan(series.values) & ~unread).any():
        wall[empty] = math.nan
        series = series.warned(
            f"left out {counted(int(empty.sum()), 'row')} without a readable value, "
            f"the first in row {rows[empty.argmax()]}; the value before holds on."
        )
    return series
