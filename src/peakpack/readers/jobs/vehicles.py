"""The energy of a job that fills a battery: from its states of charge, and with its losses."""

from __future__ import annotations

import numpy as np

from peakpack.model.arrays import Flags, Floats
from peakpack.readers.jobs.fields import Fields
from peakpack.readers.jobs.stores import Cells

_STATES = ("capacity", "soc", "target_soc")


def has_capacity(fields: Fields) -> bool:
    return fields.has("capacity") or "capacity" in fields.spare


def energy_to_fill(fields: Fields, lacking: Flags) -> Floats:
    """For the rows that have neither an energy nor a duration. Others keep these columns."""
    for name in _STATES:
        fields.adopt(name)
    cells = Cells(fields, lacking)
    capacity = cells.amount("capacity", "energy")
    soc, target = (cells.level(name, capacity) for name in _STATES[1:])
    sentence = "the soc is missing, and the capacity needs it to give an energy. Write it as 40%."
    fields.bad.add(~np.isnan(capacity) & np.isnan(soc), "no soc", fields.header("soc"), sentence)
    return np.maximum(np.where(np.isnan(target), capacity, target) - soc, 0)


def with_losses(fields: Fields, energy: Floats, is_timed: Flags) -> Floats:
    """What the meter sees. Where a duration and a power are given, they already say that."""
    share = np.nan_to_num(Cells(fields, ~np.isnan(energy)).share("efficiency"), nan=1)
    return np.where(is_timed & (share < 1), np.nan, energy / np.maximum(share, 0.1))
