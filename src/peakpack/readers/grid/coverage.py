"""A series' stretches over the plan's horizon: repeated, extended and cut."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Floats, Ints, spread
from peakpack.model.grid import DAY, Grid
from peakpack.model.limits import MAX_DENSE_SLOTS
from peakpack.readers.cells.calendar import weekdays_of
from peakpack.readers.cells.wording import counted
from peakpack.readers.cells.zones import to_instants, to_wall
from peakpack.readers.grid.timeline import Timeline
from peakpack.readers.series.series import Series
from peakpack.readers.series.stretches import Stretches, stretches


def stretches_of(series: Series, timeline: Timeline) -> Stretches:
    """With slots as the times that they stand for in this plan."""
    count, step, horizon = len(series.values), timeline.step, timeline.horizon
    if series.stamps is not None and not series.in_slots:
        return stretches(series, timeline.zone, timeline.zone_is_known, step)
    if series.stamps is not None:
        found = stretches(series, None, False, 1)
    else:
        first = timeline.now if count == horizon - timeline.now else 0
        if not series.is_constant and (
            count > horizon or (first + count < horizon and not series.extend)
        ):
            raise InputError(
                f"the series has {counted(count, 'value')} and no times, but "
                f"the plan has {counted(horizon, 'slot')}. Give one a slot, or add times.",
                series.name,
            )
        edges = np.array([0.0, horizon]) if series.is_constant else first + np.arange(count + 1.0)
        found = Stretches(edges, np.arange(count), np.diff(edges), np.zeros(count, np.bool_))
    edges, seconds = timeline.origin + found.edges * step, found.seconds * step
    return replace(found, edges=edges, seconds=seconds, period=0)


def covering(
    series: Series, found: Stretches, timeline: Timeline, grid: Grid
) -> tuple[Floats, Ints]:
    """Edges in slots, and which stretch lies between them. Only before now may that be none, -1."""
    edges, order = found.edges, np.where(found.rows < 0, -1, np.arange(len(found.rows)))
    if found.period and not found.dated:
        edges, order = _daily(series, found, order, timeline)
    if edges[-1] < timeline.end and (series.extend == "last" or found.is_open):
        edges = np.append(edges[:-1], timeline.end)
    elif edges[-1] < timeline.end and series.extend:
        edges, order = _with_last_day(series, edges, order, timeline)
    slots = np.concatenate([[-np.inf], timeline.slots(edges), [np.inf]]).clip(0, timeline.horizon)
    inside = np.flatnonzero(np.diff(slots) > 0)
    slots, order = (
        np.append(slots[inside], timeline.horizon),
        np.pad(order, 1, constant_values=-1)[inside],
    )
    if (lacking := (order < 0) & (slots[1:] > timeline.now)).any():
        raise _uncovered(series, found, timeline, grid, float(slots[lacking.argmax()]))
    return slots, order


def _daily(
    series: Series, found: Stretches, order: Ints, timeline: Timeline
) -> tuple[Floats, Ints]:
    """Times of day repeat, unless they run on for longer than a day."""
    edges, period = found.edges, found.period
    if period > DAY and not timeline.dated:
        message = "the rows differ by weekday, but the plan has no date. Give --start with a date."
        raise InputError(message, series.name)
    if edges[-2] - edges[0] > period:
        midnight = (to_wall([timeline.origin], timeline.zone)[0] - edges[0]) // DAY * DAY
        return to_instants(edges + midnight, timeline.zone), order
    opens = edges[edges < edges[0] + period]
    after = order[-1] if series.extend == "last" or found.is_open else -1
    return _repeated(
        series, opens, np.append(order, after)[: len(opens)], timeline, timeline.origin, period
    )


def _repeated(
    series: Series, opens: Floats, order: Ints, timeline: Timeline, since: float, period: int = DAY
) -> tuple[Floats, Ints]:
    """One period on the wall clock, over and over from before `since` to past the plan's end."""
    begins, ends = to_wall([since, timeline.end], timeline.zone)
    shift = (begins - opens[0]) // period * period
    turns = int((ends - opens[0] - shift) // period) + 2
    if turns * len(opens) > 2 * MAX_DENSE_SLOTS:
        raise InputError(
            f"repeated daily, the series has over {2 * MAX_DENSE_SLOTS:,} values, the limit. "
            "Shorten the plan.",
            series.name,
        )
    if period == DAY:
        wall = np.add.outer(shift + np.arange(turns) * period, opens).ravel()
        return to_instants(wall, timeline.zone), np.tile(order, turns)[:-1]
    # A week opens on a Monday, with an edge at each midnight. A holiday takes Sunday's stretches.
    days = np.arange(int(begins // DAY), int(ends // DAY) + 2)
    bounds = np.searchsorted(opens, opens[0] + np.arange(8) * DAY)
    weekdays = weekdays_of(days, timeline.holidays)
    counts = np.diff(bounds)[weekdays]
    pieces = spread(bounds[weekdays], counts)
    wall = np.repeat(days, counts) * DAY + opens[pieces] % DAY
    return to_instants(wall, timeline.zone), order[pieces][:-1]


def _with_last_day(
    series: Series, edges: Floats, order: Ints, timeline: Timeline
) -> tuple[Floats, Ints]:
    recent = max(int(np.searchsorted(edges, edges[-1] - 2 * DAY)) - 1, 0)
    wall = to_wall(edges[recent:], timeline.zone)
    if not timeline.clock or wall[-1] - wall[0] < DAY:
        remedy = series.table.remedy("extend", "last")
        raise InputError(
            f"the series has no whole day to repeat. Give one, or {remedy}.", series.name
        )
    first = int(np.flatnonzero(wall <= wall[-1] - DAY)[-1])
    opens = np.maximum(wall[first:-1], wall[-1] - DAY)
    # Of an hour that came twice, the first is repeated.
    once = np.diff(np.maximum.accumulate(opens), prepend=-np.inf) > 0
    since = max(edges[-1], timeline.origin)
    more, again = _repeated(series, opens[once], order[recent + first :][once], timeline, since)
    more[0] = edges[-1]
    return np.append(edges[:-1], np.maximum(more, edges[-1])), np.append(order, again)


def _uncovered(
    series: Series, found: Stretches, timeline: Timeline, grid: Grid, slot: float
) -> InputError:
    table, ends = series.table, found.edges[[0, -1]]
    if found.period > DAY:
        day = grid.moment(int(slot)).strftime("%Y-%m-%d")
        return InputError(f"no row is for the weekday of {day}. Give rows for it.", series.name)
    if not found.period:
        first, last = (f"slot {edge:.0f}" for edge in timeline.slots(ends))
    else:
        clock = Grid(1, 0, found.dated, timeline.zone if found.dated else None)
        first, last = (clock.when(round(edge)) for edge in ends)
    hints, shorter = "", "--start and --end" if timeline.clock else "--horizon"
    if not series.at_end and series.lengths is None:
        hints += f" If each stamp is its interval's end, {table.remedy('stamps', 'end')}."
    if not series.extend and (not found.dated or ends[0] <= timeline.origin):
        hints += f" To hold its last value, {table.remedy('extend', 'last')}"
        hints += "; 'day' in place of 'last' repeats its last day." if found.dated else "."
    return InputError(
        f"the series runs from {first} to {last}, but the plan needs "
        f"{grid.span(min(timeline.now, timeline.horizon - 1), timeline.horizon)}. Extend the "
        f"series, or shorten the plan with {shorter}.{hints}",
        series.name,
        column=series.time_header,
    )
