"""Options that name a slot or a power of a problem that has been read."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from peakpack.model.grid import DAY, Grid
from peakpack.model.instance import Instance
from peakpack.readers.cells.rounding import up
from peakpack.readers.cells.zones import ASK_FOR_ZONE, to_instants, to_wall
from peakpack.readers.options.moments import read_moment
from peakpack.readers.options.settings import option_error, read_amount


def read_time(value: Any, instance: Instance, name: str = "now") -> int:
    """The first slot that does not begin before a time. It may lie outside the horizon."""
    grid = instance.grid
    if grid.step is None:
        return int(up(read_amount(name, value, "number", False, signed=True)))
    moment = read_moment(name, value, instance.source.date_order)
    if moment.dated:
        if not grid.dated:
            raise option_error(name, value, "has a date, but the plan has none. Write it as 18:30.")
        if moment.offset is not None and grid.zone is None:
            raise option_error(
                name, value, f"has an offset, but the jobs' times have none. {ASK_FOR_ZONE}"
            )
        return int(up((moment.instant(grid.zone) - grid.origin) / grid.step))
    begins = float(to_wall([grid.origin], grid.zone)[0])
    ahead = (moment.wall - begins) % DAY
    # Outside the plan, a time of day is on whichever side is nearer.
    if DAY - ahead < ahead - instance.horizon * grid.step:
        ahead -= DAY
    wall = begins // DAY * DAY + moment.wall if moment.counted else begins + ahead
    return int(up((to_instants([wall], grid.zone)[0] - grid.origin) / grid.step))


def read_power(value: Any, grid: Grid, name: str = "target") -> Fraction:
    """A power in planning units, exactly as it was typed."""
    amount = read_amount(name, value, "power", grid.step is not None, signed=True)
    return Fraction(f"{amount:.14e}") * grid.scale
