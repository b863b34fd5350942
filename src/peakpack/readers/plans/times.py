"""The times of a plan's runs, as slots. A time of day falls in or near its job's window."""

from __future__ import annotations

import numpy as np

from peakpack.model.arrays import Flags, Floats, Ints
from peakpack.model.grid import DAY
from peakpack.model.instance import Instance
from peakpack.readers.cells.bad_rows import BadRows
from peakpack.readers.cells.dates import cell_error, place, read_dates
from peakpack.readers.cells.numbers import read_numbers
from peakpack.readers.cells.table import Column, Table
from peakpack.readers.cells.times import BARE, DATED
from peakpack.readers.cells.zones import ASK_FOR_ZONE, to_instants, to_wall


def read_slots(
    table: Table,
    columns: dict[str, Column],
    instance: Instance,
    job: Ints,
    lasting: Flags,
    bad: BadRows | None = None,
) -> tuple[Floats, Floats, list[str]]:
    """Starts and ends in slots, whole or not, and what was assumed. An empty time is NaN.

    Where a row is `lasting`, 18:00 to 18:00 is a day.
    """
    grid, bad = instance.grid, BadRows(table) if bad is None else bad
    given = {name: columns[name] for name in ("start", "end") if name in columns}
    slots = {name: np.full(len(job), np.nan) for name in ("start", "end")}
    if grid.step is None:
        for name, column in given.items():
            numbers = read_numbers(column, "number", table)
            bad.faults(name, column, numbers.faults)
            slots[name] = numbers.values[column.codes]
        return slots["start"], slots["end"], []
    dates = read_dates(list(given.values()), table, None, instance.source.date_order)
    begins = float(to_wall([grid.origin], grid.zone)[0])
    since = np.zeros(len(job))
    for (name, column), stamps in zip(given.items(), dates.stamps, strict=True):
        if not grid.dated and (dated := stamps.form == DATED).any():
            complaint = "has a date, but the plan has none. Give --start a date, or drop these."
            raise cell_error(table, column, int(dated.argmax()), complaint)
        if grid.zone is None and (marked := ~np.isnan(stamps.offset)).any():
            complaint = f"has an offset, but the jobs' times have none. {ASK_FOR_ZONE}"
            raise cell_error(table, column, int(marked.argmax()), complaint)
        seconds, faults = place(stamps, grid.zone)
        bad.faults(name, column, faults | stamps.faults)
        times, form = seconds[column.codes], stamps.form[column.codes]
        if ((form != DATED) & ~np.isnan(times)).any():
            if name == "start":
                opens, closes = (
                    to_wall(grid.origin + side[job] * grid.step, grid.zone)
                    for side in instance.stated_windows
                )
                # The first time from the plan's start, or else the first in the job's window.
                wall, own = begins + (times - begins) % DAY, opens + (times - opens) % DAY
                wall = np.where((own <= closes) & ((wall < opens) | (opens < begins)), own, wall)
                # A time outside the window is too early or too late, whichever is nearer.
                early = (wall > closes) & (opens - (wall - DAY) < wall - closes) & (own > closes)
                wall = np.where(early, wall - DAY, wall)
            else:
                lasts = (times - since) % DAY
                wall = since + np.where((lasts == 0) & lasting, DAY, lasts)
            wall = np.where(form == BARE, wall, begins // DAY * DAY + times)
            times = np.where(form == DATED, times, to_instants(wall, grid.zone))
        since = to_wall(times, grid.zone)
        slots[name] = (times - grid.origin) / grid.step
    return slots["start"], slots["end"], dates.warnings
