"""A series in order of time: the stretch in which each of its rows holds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import tzinfo

import numpy as np

from peakpack.model.arrays import Flags, Floats, Ints
from peakpack.model.grid import DAY
from peakpack.readers.cells.zones import to_instants
from peakpack.readers.series.intervals import measured
from peakpack.readers.series.placing import Placed, placed
from peakpack.readers.series.series import Series

WEEK = 7 * DAY
_MONDAY = 4 * DAY
"""The first since 1970."""
_HOUR = 3600
_SLACK = 60
"""Seconds by which a stated end may miss the next start."""


@dataclass(frozen=True, eq=False)
class Stretches:
    """Row `rows[i]` holds from `edges[i]` to `edges[i + 1]`; -1 is none."""

    edges: Floats
    """Elapsed seconds if dated; else slots, or seconds on the wall clock since a midnight."""
    rows: Ints
    seconds: Floats
    """How long each of those rows measured."""
    gaps: Flags
    """The stretches in which a value holds on for lack of rows."""
    dated: bool = False
    period: int = DAY
    """After which times of day repeat; 0 for slots, once they are a plan's times."""
    is_open: bool = False
    """Whether the last row holds until further notice."""
    clashes: list[tuple[int, int]] = field(default_factory=list)
    """Rows that give different values for one time."""
    crossing: list[tuple[int, int]] = field(default_factory=list)
    """Rows that overlap, though neither lies within the other."""
    source: Placed | None = None


def stretches(series: Series, zone: tzinfo | None, zone_is_known: bool, step: int = 0) -> Stretches:
    """`step` is how long a lone row holds."""
    found = placed(series, zone, zone_is_known)
    rows, times = found.rows, found.times
    lengths = np.full(len(rows), np.nan) if series.lengths is None else series.lengths[rows]
    is_bare = not (found.dated or series.in_slots)
    has_bands = is_bare and not series.at_end and not np.isnan(lengths).all()
    if series.weekdays is not None:
        spans = _weekly(series, rows, times % DAY, lengths)
    elif has_bands and len(np.unique(times % DAY + 1j * np.nan_to_num(lengths))) == len(rows):
        spans = _cycle(series, rows, times[0] + (times - times[0]) % DAY, lengths, times[0], DAY)
    else:
        spans = _in_turn(series, found, lengths, step)
    return replace(spans, dated=found.dated, source=found)


def _distinct(
    series: Series, rows: Ints, times: Floats, ranks: Floats
) -> tuple[Ints, list[tuple[int, int]]]:
    """The places of the rows in order of time, each span once; and those that clash."""
    ranks = np.nan_to_num(ranks)
    order = np.lexsort((-ranks, times)) if ranks.any() else np.argsort(times, kind="stable")
    again = np.flatnonzero((np.diff(times[order]) == 0) & (np.diff(ranks[order]) == 0)) + 1
    kept = np.delete(np.arange(len(order)), again)
    first, other = rows[order[kept[np.searchsorted(kept, again) - 1]]], rows[order[again]]
    differ = series.values[first] != series.values[other]
    return order[kept], list(zip(first[differ].tolist(), other[differ].tolist(), strict=True))


def _in_turn(series: Series, found: Placed, lengths: Floats, lone: int) -> Stretches:
    kept, clashes = _distinct(series, found.rows, found.times, lengths)
    rows, times, lengths = found.rows[kept], found.times[kept], lengths[kept]
    steps = np.diff(times)
    if not len(steps) or not steps.all():
        steps = np.where(steps > 0, steps, lone) if len(steps) else np.array([float(lone)])
    is_energy = series.is_energy is not None
    usual = measured(steps, series.at_end, is_energy)
    outer = 0 if series.at_end else -1
    place = 0 if series.at_end else len(steps)
    spans, seconds = (np.insert(a, place, a[outer])[: len(rows)] for a in (steps, usual))
    if not (found.dated or series.in_slots or is_energy) and _are_switches(times, lengths):
        spans[outer] = DAY - (times[-1] - times[0])
        seconds = spans
    if series.at_end:
        spans[0] = spans[0] if np.isnan(lengths[0]) else lengths[0]
        seconds = np.where(np.isnan(lengths), seconds, lengths)
        edges = np.append(times[0] - spans[0], times)
        return Stretches(edges, rows, seconds, spans > seconds, clashes=clashes)
    if np.isnan(lengths).all():
        edges = np.append(times, times[-1] + spans[-1])
        return Stretches(edges, rows, seconds, spans > seconds, clashes=clashes)
    ends = _ends(series, found, rows, times, np.where(np.isnan(lengths), spans, lengths))
    result = replace(_layered(rows, times, ends, ends - times, spans[-1]), clashes=clashes)
    # Slots are often given by their first and last number.
    return replace(result, gaps=result.gaps & (not series.in_slots))


def _are_switches(times: Floats, lengths: Floats) -> bool:
    """Whether times of day say when a rate changes, and are not readings that stop early."""
    steps = np.diff(times)
    if times[-1] - times[0] >= DAY or not np.isnan(lengths).all():
        return False
    if len(steps) and steps.min() <= _HOUR and steps.max() < 4 * _HOUR:
        return False  # Hourly or finer, perhaps with a hole.
    return len(steps) < 3 or bool(
        np.ptp(steps) > 0 and (len(steps) < 8 or np.median(steps) > _HOUR)
    )


def _ends(series: Series, found: Placed, rows: Ints, times: Floats, lengths: Floats) -> Floats:
    """Across a change of the clocks, a length on the wall clock is not the time that passes."""
    ends, following = times + lengths, np.append(times[1:], np.nan)
    odd = np.flatnonzero(np.isfinite(ends) & (ends != following))
    if found.zone is not None and series.stamps is not None and len(odd):
        odd = odd[np.isnan(series.stamps.offset[rows[odd]]) | series.has_zone_column]
        by_clock = to_instants(series.stamps.wall[rows[odd]] + lengths[odd], found.zone)
        ends[odd] = np.where(by_clock > times[odd], by_clock, ends[odd])
    if found.dated and series.stamps is not None and len(odd):
        # `02:45` to `02:00` ends as the clocks go back, where the next row begins.
        wall = series.stamps.wall[rows]
        meets = (wall + lengths - np.append(wall[1:], np.nan))[odd] % DAY == 0
        meets &= (lengths[odd] < DAY) & ((following - times)[odd] <= lengths[odd] + _HOUR)
        ends[odd[meets]] = following[odd[meets]]
    slack = 0 if series.in_slots else _SLACK
    return np.where((np.abs(ends - following) <= slack) & (following > times), following, ends)


def _layered(rows: Ints, starts: Floats, ends: Floats, ranks: Floats, lone: float) -> Stretches:
    """Rows in order of start, with their ends. Where they overlap, the least rank holds."""
    seconds, endless = ends - starts, np.flatnonzero(np.isinf(ends))
    if len(endless):
        last = max(starts[-1] + max(lone, 1), ends[np.isfinite(ends)].max(initial=-np.inf) + 1)
        ends = ends.copy()
        ends[endless] = np.append(starts[endless[1:]], last)
    if (ends[:-1] <= starts[1:]).all():
        gaps = np.append(ends[:-1] < starts[1:], False)
        return Stretches(
            np.append(starts, ends[-1]), rows, seconds, gaps, is_open=bool(len(endless))
        )
    edges = np.union1d(starts, ends)
    owner = np.full(len(edges) - 1, -1)
    first, past = np.searchsorted(edges, starts).tolist(), np.searchsorted(edges, ends).tolist()
    for at in np.argsort(-ranks, kind="stable").tolist():
        owner[first[at] : past[at]] = at
    gaps = owner < 0
    owner = owner[np.maximum.accumulate(np.arange(len(owner)) * ~gaps)]
    crosses = (starts[:-1] < starts[1:]) & (starts[1:] < ends[:-1]) & (ends[:-1] < ends[1:])
    crosses &= np.maximum(ranks[:-1], ranks[1:]) < np.inf
    crosses &= np.maximum(seconds[:-1], seconds[1:]) != DAY
    crossing = list(zip(rows[:-1][crosses].tolist(), rows[1:][crosses].tolist(), strict=True))
    return Stretches(
        edges, rows[owner], seconds[owner], gaps, is_open=bool(len(endless)), crossing=crossing
    )


def _cycle(
    series: Series,
    rows: Ints,
    starts: Floats,
    lengths: Floats,
    origin: float,
    period: int,
    ranks: Floats | None = None,
) -> Stretches:
    """Bands that repeat, and may run over the end of their period into its beginning."""
    ranks = lengths if ranks is None else ranks
    kept, clashes = _distinct(series, rows, starts, ranks)
    starts = np.concatenate([starts[kept] + turn * period for turn in (-1, 0, 1)])
    kept = np.tile(kept, 3)
    rows, lengths, ranks = rows[kept], lengths[kept], ranks[kept]
    following = np.append(starts, starts[-1] + period)[np.searchsorted(starts, starts, "right")]
    is_unstated = np.isnan(lengths) | (np.abs(starts + lengths - following) <= _SLACK)
    ends = np.where(is_unstated, following, starts + lengths)
    whole = _layered(rows, starts, ends, np.where(np.isnan(ranks), ends - starts, ranks), DAY)
    last = origin + period
    if period == DAY:
        # Hours after the last band are not covered, as they are not in a file with dates.
        last = min(last, ends[starts < last].max())
    days = np.arange(origin, last, DAY)
    edges = np.union1d(whole.edges[(whole.edges > origin) & (whole.edges < last)], [*days, last])
    at = np.searchsorted(whole.edges, edges[:-1], "right") - 1
    gaps = whole.gaps[at] & ((edges[1:] < last) | (last == origin + period))
    pieces = (whole.rows[at], whole.seconds[at], gaps)
    return Stretches(edges, *pieces, period=period, clashes=clashes, crossing=whole.crossing)


def _weekly(series: Series, rows: Ints, times: Floats, lengths: Floats) -> Stretches:
    """Of two rows for the same hours, the one for fewer days holds."""
    assert series.weekdays is not None
    if series.at_end:
        step = np.diff(np.unique(times)).min(initial=DAY)
        times, lengths = (times - step) % DAY, np.full(len(rows), step)
    holds = series.weekdays[rows, None] >> np.arange(7) & 1
    at, day = np.nonzero(holds)
    starts, ranks = _MONDAY + day * DAY + times[at], lengths[at] + holds.sum(axis=1)[at] / 8
    # A band over midnight belongs to the day on which it opens. It also fills that day's own early
    # hours, where the day before leaves them open.
    over = np.flatnonzero(np.isfinite(lengths[at]) & (times[at] + lengths[at] > DAY))
    spans = _cycle(
        series,
        rows[np.append(at, at[over])],
        np.append(starts, _MONDAY + day[over] * DAY),
        np.append(lengths[at], (times + lengths - DAY)[at[over]]),
        _MONDAY,
        WEEK,
        np.append(ranks, ranks[over] + WEEK),
    )
    has_rows = np.isin((spans.edges[:-1] - _MONDAY) // DAY, day)
    return replace(spans, rows=np.where(has_rows, spans.rows, -1), crossing=[])
