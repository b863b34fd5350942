"""Options that name a slot or a power of a problem that has been read."""

from __future__ import annotations

from datetime import datetime, tzinfo
from fractions import Fraction
from typing import Any

from peakpack.model.grid import DAY, Grid
from peakpack.model.instance import Instance
from peakpack.readers.cells.rounding import up
from peakpack.readers.cells.times import Order
from peakpack.readers.cells.zones import ASK_FOR_ZONE, to_instants, to_wall
from peakpack.readers.options.moments import read_moment
from peakpack.readers.options.settings import option_error, read_amount


def present_time(now: Any, zone: tzinfo | None) -> Any:
    """`now` as it was given; for the word `now`, the computer's clock."""
    if not isinstance(now, str) or now.strip().lower() != "now":
        return now
    if zone is None:
        complaint = "needs a zone, as the computer's own is never used."
        raise option_error("now", now, f"{complaint} Add one, as in --timezone Europe/Berlin.")
    # A script that starts on the hour reads the clock a little later, and must not lose a step.
    return datetime.now(zone).replace(second=0, microsecond=0)


def read_time(value: Any, instance: Instance, name: str = "now") -> float:
    """A time in slots, whole or not. It may lie outside the horizon."""
    return time_on(instance.grid, instance.horizon, value, instance.source.date_order, name)


def time_on(grid: Grid, horizon: int, value: Any, order: Order | None, name: str) -> float:
    if grid.step is None:
        return float(up(read_amount(name, value, "number", False, signed=True)))
    moment = read_moment(name, value, order)
    if moment.dated:
        if not grid.dated:
            raise option_error(name, value, "has a date, but the plan has none. Write it as 18:30.")
        if moment.offset is not None and grid.zone is None:
            raise option_error(
                name, value, f"has an offset, but the jobs' times have none. {ASK_FOR_ZONE}"
            )
        return (moment.instant(grid.zone) - grid.origin) / grid.step
    begins = float(to_wall([grid.origin], grid.zone)[0])
    ahead = (moment.wall - begins) % DAY
    # Outside the plan, a time of day is on whichever side is nearer.
    if DAY - ahead < ahead - horizon * grid.step:
        ahead -= DAY
    wall = begins // DAY * DAY + moment.wall if moment.counted else begins + ahead
    return float((to_instants([wall], grid.zone)[0] - grid.origin) / grid.step)


def read_power(value: Any, grid: Grid, name: str = "target") -> Fraction:
    """A power in planning units, exactly as it was typed."""
    amount = read_amount(name, value, "power", grid.step is not None, signed=True)
    return Fraction(f"{amount:.14e}") * grid.scale
