"""A series on the plan's grid: by mean for loads and prices, by minimum for caps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Flags, Floats, Ints, ints
from peakpack.model.grid import DAY, Grid
from peakpack.model.limits import MAX_DENSE_SLOTS, MAX_POWER, MAX_PRICE, UNLIMITED
from peakpack.model.site import PRICE_SCALE
from peakpack.model.steps import Steps
from peakpack.readers.cells.rounding import down, up
from peakpack.readers.cells.wording import counted, quoted
from peakpack.readers.cells.zones import to_instants, to_wall
from peakpack.readers.grid.timeline import Timeline
from peakpack.readers.series.reading import Series
from peakpack.readers.series.stretches import Stretches, stretches


def _ends_early(series: Series, rows: Ints, seconds: Floats) -> Flags:
    """The rows that end over a minute before the next, both by the clock and in elapsed time."""
    assert series.stamps is not None and series.ends is not None
    stated, wall = series.ends[rows], series.stamps.wall[rows]
    on_clock = np.append(np.diff(wall), 0)
    on_clock = np.where(on_clock < 0, on_clock % DAY, on_clock)
    early: Flags = (stated > 0) & (np.minimum(seconds, on_clock) > stated + 60)
    return early


class Resampled:
    """A series over the horizon, in the user's units, until the planning units are known."""

    def __init__(self, series: Series, timeline: Timeline, grid: Grid) -> None:
        self.series, self._timeline, self._grid = series, timeline, grid
        self.warnings = list(series.warnings)
        self.covers = (math.nan, math.nan)
        """From when to when a dated series has rows of its own."""
        if series.table is None:
            edges, rows, seconds = np.array([0.0, timeline.horizon]), ints([0]), np.ones(1)
        else:
            edges, rows, seconds = self._timed()
        self._rows, self.edges = rows, edges
        values = series.values[rows]
        if series.is_energy is not None:
            values = np.where(series.is_energy[rows], values * 3600 / seconds, values)
        self.values = values + series.offset
        self._check()

    def _stretches(self) -> Stretches:
        series, timeline = self.series, self._timeline
        if series.stamps is not None:
            lone = 1 if series.in_slots else timeline.step
            return stretches(series, timeline.zone, timeline.zone_is_known, lone)
        count, horizon = len(series.values), timeline.horizon
        if count > horizon or (count < horizon and not series.extend):
            raise InputError(
                f"the series has {counted(count, 'value')} and no times, but "
                f"the plan has {counted(horizon, 'slot')}. Give one a slot, or add times.",
                series.name,
            )
        return Stretches(np.arange(count + 1.0), np.arange(count), dated=False)

    def _timed(self) -> tuple[Floats, Ints, Floats]:
        """Edges in slots, the rows between them, and how many seconds each row measured."""
        series, timeline, grid = self.series, self._timeline, self._grid
        found = self._stretches()
        in_slots = series.in_slots or series.stamps is None
        edges, rows, seconds = found.edges, found.rows, np.diff(found.edges)
        # In a regular series, a long stretch is a gap: its row measured only the usual time.
        usual = float(np.median(seconds))
        padded = np.concatenate([[usual], seconds, [usual]])
        gaps = (seconds > usual) & (np.minimum(padded[:-2], padded[2:]) == usual)
        gaps &= (seconds == usual).mean() > 0.8
        measured = np.where(gaps, usual, seconds)
        if series.ends is not None and not series.at_end and not series.in_slots:
            early = _ends_early(series, rows, seconds)
            gaps, measured = gaps | early, np.where(early, series.ends[rows], measured)
        seconds = measured * (timeline.step if in_slots else 1)
        order = np.arange(len(rows))
        if in_slots:
            edges = edges * timeline.step + timeline.origin
        elif found.dated:
            self.covers = (edges[0], edges[-1])
        else:
            edges, order = self._daily(edges)
        edges, order = self._extended(edges, order)
        edges = np.array(timeline.slots(edges))
        if 0 < edges[0] <= timeline.now:
            edges[0] = 0
        first = max(int(np.searchsorted(edges, 0, "right")) - 1, 0)
        last = int(np.searchsorted(edges, timeline.horizon, "left"))
        if edges[0] > 0 or edges[-1] < timeline.horizon or (order[first:last] < 0).any():
            raise self._uncovered(found)
        order = order[first:last]
        if gaps[order].any():
            at = first + int(gaps[order].argmax())
            self.warnings.append(
                f"{series.name}: rows are missing in {counted(int(gaps[order].sum()), 'place')}, "
                f"first after {grid.when(max(math.floor(edges[at]), 0))}; "
                "a value holds until the next."
            )
        self._report(found, set(rows[order].tolist()) if found.clashes else set())
        return np.clip(edges[first : last + 1], 0, timeline.horizon), rows[order], seconds[order]

    def _daily(self, edges: Floats) -> tuple[Floats, Ints]:
        """Bare times repeat daily, unless they run on for longer. -1 marks hours without a row."""
        timeline = self._timeline
        if edges[-2] - edges[0] > DAY:
            midnight = (to_wall([timeline.origin], timeline.zone)[0] - edges[0]) // DAY * DAY
            return to_instants(edges + midnight, timeline.zone), np.arange(len(edges) - 1)
        opens = edges[edges < edges[0] + DAY]
        rows = np.arange(len(opens))
        after = len(edges) - 2 if self.series.extend == "last" else -1
        return self._repeated(opens, np.where(rows < len(edges) - 1, rows, after), timeline.origin)

    def _repeated(self, opens: Floats, order: Ints, since: float) -> tuple[Floats, Ints]:
        """One day on the wall clock, over and over from before `since` to past the plan's end."""
        zone = self._timeline.zone
        begins, ends = to_wall([since, self._timeline.end], zone)
        shift = (begins - opens[0]) // DAY * DAY
        days = int((ends - opens[0] - shift) // DAY) + 2
        if days * len(opens) > 2 * MAX_DENSE_SLOTS:
            raise InputError(
                f"repeated daily, the series has over {2 * MAX_DENSE_SLOTS:,} values, the limit. "
                "Shorten the plan.",
                self.series.name,
            )
        wall = np.add.outer(shift + np.arange(days) * DAY, opens).ravel()
        return to_instants(wall, zone), np.tile(order, days)[:-1]

    def _extended(self, edges: Floats, order: Ints) -> tuple[Floats, Ints]:
        series, timeline = self.series, self._timeline
        if not series.extend or edges[-1] >= timeline.end:
            return edges, order
        if series.extend == "last":
            return np.append(edges[:-1], timeline.end), order
        wall = to_wall(edges, timeline.zone)
        if not timeline.clock or wall[-1] - wall[0] < DAY:
            message = "the series has no whole day to repeat. Give one, or use extend=last."
            raise InputError(message, series.name)
        first = int(np.flatnonzero(wall <= wall[-1] - DAY)[-1])
        opens = np.maximum(wall[first:-1], wall[-1] - DAY)
        # Of an hour that came twice, the first is repeated.
        once = np.diff(np.maximum.accumulate(opens), prepend=-np.inf) > 0
        since = max(edges[-1], timeline.origin)
        more, again = self._repeated(opens[once], order[first:][once], since)
        more[0] = edges[-1]
        return np.append(edges[:-1], np.maximum(more, edges[-1])), np.append(order, again)

    def _uncovered(self, found: Stretches) -> InputError:
        series, timeline, grid = self.series, self._timeline, self._grid
        if series.in_slots or series.stamps is None:
            first, last = (f"slot {edge:.0f}" for edge in found.edges[[0, -1]])
        else:
            clock = Grid(1, 0, found.dated, timeline.zone if found.dated else None)
            first, last = (clock.when(round(edge)) for edge in found.edges[[0, -1]])
        hint = "" if series.at_end else " If each stamp is its interval's end, add ::stamps=end."
        if not series.extend and found.edges[0] <= timeline.origin:
            hint += " To go on past its end, add ::extend=day or ::extend=last."
        return InputError(
            f"the series runs from {first} to {last}, but the plan needs "
            f"{grid.span(0, timeline.horizon)}. Extend the series, or shorten the plan with "
            f"{'--start and --end' if timeline.clock else '--horizon'}.{hint}",
            series.name,
            column=series.time_header,
        )

    def _report(self, found: Stretches, used: set[int]) -> None:
        series, timeline = self.series, self._timeline
        assert series.table is not None
        for _, kept, other in found.clashes:
            if kept in used:
                hint = " If the clocks go back there, add --timezone."
                raise series.error(
                    other,
                    f"row {series.table.rows[kept]} has the same time and another value. Keep one."
                    + hint * (found.dated and not timeline.zone_is_known),
                    at_time=True,
                )
        inside = [row for time, row in found.skipped if timeline.origin <= time <= timeline.end]
        if inside:
            self.warnings.append(
                f"{series.name}: left out {counted(len(inside), 'row')} in the hour that the clock "
                f"skips, from row {series.table.rows[inside[0]]}."
                + " If each stamp is its interval's end, add ::stamps=end."
                * (not series.at_end)
            )
        if found.looks_like_ends and "stamps" not in series.table.settings:
            self.warnings.append(
                f"{series.name}: days close with 00:00, as if stamps were intervals' ends. They "
                "were read as beginnings; add ::stamps=end if that is wrong."
            )

    def _check(self) -> None:
        series, column = self.series, self.series.column
        if column is None:
            return
        if (empty := np.isnan(self.values)).any():
            row = int(self._rows[empty.argmax()])
            fault = series.faults.get(int(column.codes[row]), "is not a value. Fill it in.")
            hint = " With --skip-bad-rows the value before it holds on." * (
                series.stamps is not None
            )
            if self._timeline.dated and not self._timeline.zone_is_known and column[row] == "":
                hint += " If the clocks skip this hour, add --timezone."
            raise series.error(row, f"{quoted(column[row])} {fault}{hint}")
        if series.role == "generation" and self.values @ np.diff(self.edges) < 0:
            self.warnings.append(
                f"{series.name}: the generation is negative, so it adds to the load. "
                "If it is meant to lower it, add ::scale=-1."
            )
        if series.role == "cap" and (self.values < 0).any():
            row = int(self._rows[(self.values < 0).argmax()])
            raise series.error(row, f"{quoted(column[row])} is negative. A cap is 0 or more.")

    def within(self, most: int) -> Floats:
        if (large := np.abs(self.values) > most).any():
            at = int(large.argmax())
            message = f"{self.values[at]:.15g} is over the limit of {most:,}. Check its unit."
            raise self.series.error(int(self._rows[at]), message)
        return self.values

    def cap(self, scale: int) -> Steps:
        """In planning units, rounded down."""
        edges, least, _ = _by_slot(self.edges, self.values)
        return Steps.of(edges, down(np.minimum(least, UNLIMITED / scale) * scale))

    def prices(self, worth: float) -> Steps:
        """`worth` takes them to the bill's money."""
        edges, _, mean = _by_slot(self.edges, self.within(MAX_PRICE) * worth)
        return Steps.of(edges, np.rint(mean * PRICE_SCALE))


def net_load(parts: Sequence[Resampled], scale: int) -> Steps:
    """Loads less generation in planning units, rounded up once they are added."""
    edges = reduce(np.union1d, (part.edges for part in parts))
    total = np.zeros(len(edges) - 1)
    for part in parts:
        values = part.within(MAX_POWER // scale) * (1 if part.series.role == "load" else -1)
        total += values[np.searchsorted(part.edges, edges[:-1], "right") - 1]
    if np.abs(total).max() > MAX_POWER // scale:
        raise InputError(f"the base loads add up to over {MAX_POWER // scale:,}, the limit.")
    edges, _, mean = _by_slot(edges, total)
    # Averaging leaves noise that would otherwise round up to a whole unit.
    return Steps.of(edges, up(np.round(mean * scale, 5)))


def _by_slot(given: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Edges on whole slots, and the least and the mean value between them."""
    # Between these edges, a value is one row's, or one slot's mixture of several.
    edges = np.union1d(np.floor(given), np.ceil(given))
    cuts = np.union1d(edges, given)
    pieces = values[np.searchsorted(given, cuts[:-1], "right") - 1]
    firsts = np.searchsorted(cuts, edges[:-1])
    least = np.minimum.reduceat(pieces, firsts)
    excess = pieces - np.repeat(least, np.diff(firsts, append=len(pieces)))
    return edges, least, least + np.add.reduceat(excess * np.diff(cuts), firsts) / np.diff(edges)
