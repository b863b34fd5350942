"""How a peak is measured."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from peakpack.model.arrays import Ints
from peakpack.model.steps import Steps

_Slots = TypeVar("_Slots", int, Ints)


@dataclass(frozen=True, eq=False)
class Meter:
    """How the peak is measured.

    A *metered* figure is the load summed over one billing interval, so it stays whole: the peak
    that users see is that sum over `interval`. Time outside the horizon counts as no load.
    """

    interval: int = 1
    """Slots in a billing interval."""
    phase: int = 0
    """How many slots of the first interval lie before the horizon."""
    counted: Steps | None = None
    """1 in the billing intervals that touch the demand hours, else 0; None if all count."""

    @property
    def is_plain(self) -> bool:
        return self.interval == 1 and self.counted is None

    def intervals(self, horizon: int) -> Ints:
        """Each slot's billing interval."""
        return (np.arange(horizon) + self.phase) // self.interval

    def widened(self, start: _Slots, end: _Slots) -> tuple[_Slots, _Slots]:
        """These slots as whole billing intervals, which may reach beyond the horizon."""
        early, late = (start + self.phase) % self.interval, -(end + self.phase) % self.interval
        return start - early, end + late
