"""A series on the plan's grid: by mean for loads and prices, by minimum for caps."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Flags, Floats
from peakpack.model.grid import DAY, Grid
from peakpack.model.limits import MAX_POWER, MAX_PRICE, UNLIMITED
from peakpack.model.site import PRICE_SCALE
from peakpack.model.source import SeriesReading
from peakpack.model.steps import Steps
from peakpack.readers.cells.rounding import down, up
from peakpack.readers.cells.wording import counted, quoted
from peakpack.readers.grid.coverage import covering, stretches_of
from peakpack.readers.grid.timeline import Timeline
from peakpack.readers.series.doubts import clash_remedy
from peakpack.readers.series.series import Series
from peakpack.readers.series.stretches import Stretches
from peakpack.readers.series.totals import differenced

_BEGINS_LATE = "the series begins after the plan does; before it, there is"
NO_EARLIER_LOAD = f"{_BEGINS_LATE} no load."


class Resampled:
    """A series over the horizon, in the user's units, until the planning units are known."""

    def __init__(self, series: Series, timeline: Timeline, grid: Grid) -> None:
        self._timeline, self._grid = timeline, grid
        found = stretches_of(series, timeline)
        self.covers = tuple(found.edges[[0, -1]]) if found.dated else (math.nan, math.nan)
        """From when to when a dated series has rows of its own."""
        self.edges, order = covering(series, found, timeline, grid)
        self.series = series = (
            differenced(series, found.rows, found.edges) if timeline.clock else series
        )
        self._known, self._rows, self._seconds = order >= 0, found.rows[order], found.seconds[order]
        self._refuse_clashes(found)
        values = series.values[self._rows]
        if series.is_energy is not None:
            values = np.where(series.is_energy[self._rows], values * 3600 / self._seconds, values)
        values = values + series.offset
        self._refuse_bad_values(values)
        self.reading = self._reading(values)
        # What a forecast does not say of the past must neither add to the peak nor limit anything.
        before = {"cap": UNLIMITED, "price": values[self._known.argmax()]}.get(series.role, 0)
        self.values: Floats = np.where(self._known, values, before)
        notes = self._notes(found, found.gaps[order] & self._known)
        self.warnings = series.warned(*notes).table.warnings

    def _refuse_clashes(self, found: Stretches) -> None:
        series = self.series
        used = set(self._rows[self._known].tolist()) if found.clashes else ()
        for kept, other in (clash for clash in found.clashes if clash[0] in used):
            hint = " If the clocks go back there, add --timezone."
            raise series.error(
                other,
                f"row {series.table.rows[kept]} has the same time and another value. "
                + clash_remedy(series, kept, other)
                + hint * (found.dated and not self._timeline.zone_is_known),
                at_time=True,
            )

    def _refuse_bad_values(self, values: Floats) -> None:
        series, column, timeline = self.series, self.series.column, self._timeline
        if (empty := np.isnan(values) & self._known).any():
            row = int(self._rows[empty.argmax()])
            fault = series.faults.get(int(column.codes[row]), "is not a value. Fill it in.")
            hint = " With --skip-bad-rows the value before it holds on." if series.stamps else ""
            if timeline.dated and not timeline.zone_is_known and column[row] == "":
                hint += " If the clocks skip this hour, add --timezone."
            raise series.error(row, f"{quoted(column[row])} {fault}{hint}")
        if series.role == "cap" and (negative := (values < 0) & self._known).any():
            row = int(self._rows[negative.argmax()])
            raise series.error(row, f"{quoted(column[row])} is negative. A cap is 0 or more.")

    def _reading(self, values: Floats) -> SeriesReading:
        series, table, known = self.series, self.series.table, self._known
        values, weights = (
            (values[known], np.diff(self.edges)[known])
            if known.any()
            else (np.zeros(1), np.ones(1))
        )
        lengths, often = np.unique(self._seconds, return_counts=True)
        usual = lengths[often.argmax()] if 2 * often.max() > often.sum() else math.inf
        return SeriesReading(
            option=series.option,
            circuit=series.circuit or None,
            file=None if table.in_place else table.name,
            time_column=series.time_header,
            value_column=series.column.header or None,
            unit=series.unit,
            unit_assumed=series.is_unit_assumed,
            interval=_as_typed(usual, self._timeline.clock) if np.isfinite(usual) else None,
            stamps=None if series.stamps is None else "end" if series.at_end else "start",
            least=round(float(values.min()), 9),
            mean=round(float(np.average(values, weights=weights)), 9),
            most=round(float(values.max()), 9),
        )

    def _notes(self, found: Stretches, gaps: Flags) -> Iterator[str]:
        series, table, timeline = self.series, self.series.table, self._timeline
        if series.is_unit_assumed:
            is_price = series.role == "price"
            other = "MWh" if is_price else "kW" if series.unit == "kWh" else "kWh"
            yield (
                f"{series.subject} names no unit, so it was read as {series.unit}, which gives a "
                f"mean of {round(self.reading.mean, 6):g} {'for each kWh' if is_price else 'kW'}. "
                f"To state one, such as {other}, {table.remedy('unit', other)}."
            )
        if series.role == "generation" and self.reading.mean < 0:
            yield (
                "the generation is negative, so it adds to the load. "
                f"If it is meant to lower it, {table.remedy('scale', -1)}."
            )
        if not self._known.all():
            taken = {"cap": "no limit", "price": "its first price"}.get(series.role)
            yield f"{_BEGINS_LATE} {taken}." if taken else NO_EARLIER_LOAD
        if gaps.any():
            yield (
                f"rows are missing in {counted(int(gaps.sum()), 'place')}, first after "
                f"{self._grid.when(math.floor(self.edges[gaps.argmax()]))}; "
                "a value holds until the next."
            )
        if found.crossing:
            one, other_row = (table.rows[row] for row in found.crossing[0])
            yield f"rows {one} and {other_row} overlap; the shorter holds there, or else the later."
        if (source := found.source) is None:
            return
        as_ends = f"If each stamp is its interval's end, {table.remedy('stamps', 'end')}."
        if inside := [
            row for time, row in source.skipped if timeline.origin <= time <= timeline.end
        ]:
            yield (
                f"left out {counted(len(inside), 'row')} in the hour that the clock skips, "
                f"from row {table.rows[inside[0]]}." + f" {as_ends}" * (not series.at_end)
            )
        if source.looks_like_ends and "stamps" not in table.settings:
            yield f"days close with 00:00, but the stamps were read as beginnings. {as_ends}"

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


def _as_typed(length: float, clock: bool) -> str:
    if not clock:
        return counted(round(length), "slot")
    size, unit = next(
        u
        for u in ((DAY, "d"), (3600, "h"), (60, "min"), (1, "s"))
        if length % u[0] == 0 or u[0] == 1
    )
    return f"{length / size:g}{unit}"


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
