"""A meter's running total, which is no load until its differences are taken."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from peakpack.model.arrays import Flags, Floats, Ints
from peakpack.model.grid import DAY
from peakpack.readers.series.series import Series

_NO, _PERHAPS, _SURELY = range(3)
_HOUR = 3600


def only_rises(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    return _evidence(known, np.zeros(max(len(known) - 1, 0), np.bool_)) == _SURELY


def _evidence(readings: Floats, may_reset: Flags) -> int:
    """A total never falls but to begin again, and soon stands far above its own steps."""
    steps = np.diff(readings)
    resets = may_reset & (readings[1:] < readings[:-1] / 2)
    rises = steps[steps > 0]
    if len(steps) < 4 or len(rises) < 3 or (steps[~resets] < 0).any() or readings.min() < 0:
        return _NO
    level = readings.max() / rises.mean()
    # Made-up loads often rise in even steps; a meter's never do.
    alike = np.unique(rises.round(6), return_counts=True)[1].max()
    is_uneven = 3 * alike <= 2 * len(rises) and 3 * len(rises) >= len(steps)
    if level >= 1000 or (is_uneven and len(rises) >= (6 if resets.any() or level >= 100 else 12)):
        return _SURELY
    return _PERHAPS if level > 10 or resets.any() or (is_uneven and len(rises) > 5) else _NO


def _may_reset(series: Series, rows: Ints, times: Floats, falls: Flags) -> Flags:
    """Midnight is on the stamps' own clock; where those are UTC, falls a day apart show it."""
    if series.stamps is None or series.in_slots:
        return np.zeros(len(falls), np.bool_)
    wall = series.stamps.wall[rows]
    at_midnight = (wall[1:] // DAY != wall[:-1] // DAY) | (wall[:-1] % DAY == 0)
    is_daily = (np.diff(times[1:][falls]) >= DAY - 2 * _HOUR).all()
    is_unclear = falls.sum() > 1 or not np.isnan(series.stamps.offset).all()
    found: Flags = at_midnight | (is_daily and is_unclear)
    return found


def differenced(series: Series, rows: Ints, edges: Floats) -> Series:
    """With a running total as the mean power between its readings. `edges` are in seconds."""
    table, told = series.table, series.table.choice("cumulative", "yes", "no", "true", "false")
    may_be_energy = series.is_energy is not None or series.is_unit_assumed
    if told in ("no", "false") or series.role not in ("load", "generation"):
        return series
    known = (rows >= 0) & ~np.isnan(series.values[rows])
    if not (told or may_be_energy) or known.sum() < 2 or len(np.unique(rows)) < len(rows):
        return series
    stamped = edges[1:] if series.at_end else edges[:-1]
    sign = -1 if (series.values[rows[known]] <= 0).all() else 1
    readings, times = sign * series.values[rows[known]], stamped[known]
    steps = np.diff(readings)
    may_reset = _may_reset(series, rows[known], times, steps < 0)
    evidence = _SURELY if told else _evidence(readings, may_reset)
    if evidence == _PERHAPS:
        return series.warned(
            f"the values in {series.subject} only rise, as a meter's running total does, but each "
            "was taken for its own interval. "
            f"If they are totals, {table.remedy('cumulative', 'yes')}."
        )
    if evidence == _NO:
        return series
    power = np.where(steps < 0, readings[1:], steps) * _HOUR / np.diff(times)
    # A total that is read just as it is reset has lost its last interval; the one before stands in.
    lost = np.flatnonzero((steps < 0) & (readings[1:] == 0))
    power[lost] = power[np.maximum(lost - 1, 0)]
    values = np.full(len(series.values), np.nan)
    values[rows] = (
        sign * power[(np.searchsorted(times, edges[:-1], "right") - 1).clip(0, len(power) - 1)]
    )
    unit = series.unit if series.is_energy is not None else f"{series.unit}h"
    series = replace(series, values=values, is_energy=None, unit=unit)
    if told:
        return series
    return series.warned(
        f"the values in {series.subject} only rise, as a meter's running total does, so the load "
        f"is their differences. If each is its own interval's, {table.remedy('cumulative', 'no')}."
    )
