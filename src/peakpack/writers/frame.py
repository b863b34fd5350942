"""A plan as a DataFrame."""

from __future__ import annotations

import numpy as np
import pandas as pd

from peakpack.model.result import Solution
from peakpack.model.schedule import Schedule
from peakpack.writers.sheets import plan_sheet, wide_sheet


def frame(result: Solution, wide: bool = False) -> pd.DataFrame:
    """Times are slot numbers, timestamps if the plan has dates, or else `HH:MM`."""
    grid, plan = result._detail.instance.grid, result._detail.plan or Schedule.empty()
    table = pd.DataFrame((wide_sheet if wide else plan_sheet)(result).columns)
    steps = {str(table.columns[0]): np.arange(len(table))}
    for name, slots in (steps if wide else {"start": plan.start, "end": plan.end}).items():
        if grid.dated:
            times = pd.DatetimeIndex((grid.origin + slots * (grid.step or 0)).astype("M8[s]"))
            table[name] = times.tz_localize("UTC").tz_convert(grid.zone) if grid.zone else times
    return table
