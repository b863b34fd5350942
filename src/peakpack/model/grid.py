"""What slots and power units mean on a clock and a meter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from fractions import Fraction

import numpy as np

from peakpack.model.arrays import Ints

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
DAY = 86_400


@dataclass(frozen=True)
class Grid:
    """The default is a slot table planned in whole units."""

    step: int | None = None
    """Seconds in a slot; None for a slot table."""
    origin: int = 0
    """When slot 0 begins, in seconds: since 1970 (UTC if there is a zone), or since midnight."""
    dated: bool = False
    zone: tzinfo | None = None
    """The zone that times are shown in; None where the input had neither zone nor offsets."""
    scale: int = 1
    """Planning units in one of the user's: 1000 for kW, and for slot tables with decimals."""
    counts_days: bool = False
    """An undated plan of over a day: times on other days than the first read `06:00+1d`."""

    @property
    def unit(self) -> str | None:
        return None if self.step is None else "kW"

    @property
    def hours(self) -> Fraction:
        """What turns power times slots into energy."""
        return Fraction(1) if self.step is None else Fraction(self.step, 3600)

    def power(self, units: int | Fraction) -> int | float:
        """Planning units as the user's."""
        value = Fraction(units, self.scale)
        return int(value) if self.scale == 1 and value.denominator == 1 else float(value)

    def powers(self, units: Ints) -> list[int] | list[float]:
        values: list[int] | list[float] = (units / self.scale if self.scale > 1 else units).tolist()
        return values

    def energy(self, units: int | Fraction) -> int | float:
        """Planning units times slots as the user's energy: kWh for a clock table."""
        return self.power(units * self.hours)

    def moment(self, slot: int) -> datetime:
        """When a slot of a clock table begins, on the local clock. Undated plans begin in 1970."""
        moment = _EPOCH + timedelta(seconds=self.origin + slot * (self.step or 0))
        return moment.astimezone(self.zone) if self.zone else moment.replace(tzinfo=None)

    def slots_until(self, moment: datetime) -> float:
        """From slot 0 to a time on the local clock."""
        elapsed = moment.replace(tzinfo=self.zone or UTC) - _EPOCH
        return (elapsed.total_seconds() - self.origin) / (self.step or 1)

    def time(self, slot: int) -> int | str:
        """A slot's beginning as results give it: its number, ISO 8601, or `HH:MM` if undated."""
        if self.step is None:
            return int(slot)
        moment = self.moment(int(slot))
        if self.dated:
            return moment.isoformat()
        days = (self.origin + int(slot) * self.step) // DAY - self.origin // DAY
        day = f"{days:+}d" if self.counts_days and days else ""
        return moment.strftime("%H:%M:%S" if moment.second else "%H:%M") + day

    def exact_time(self, slots: float) -> int | str:
        """The same for a time that may lie between two steps."""
        if self.step is None:
            return int(slots)
        return replace(self, step=1).time(round(slots * self.step))

    def times(self, slots: Ints) -> list[int | str]:
        if self.step is None:
            return list(slots.tolist())
        distinct, index = np.unique(slots, return_inverse=True)
        labels = np.array([self.time(slot) for slot in distinct.tolist()], dtype=object)
        return list(labels[index].tolist())

    def when(self, slot: int) -> str:
        """A slot's beginning, for a sentence."""
        if self.step is None:
            return f"slot {slot}"
        return str(self.time(slot)) if not self.dated else self._dated(int(slot))

    def span(self, start: int, end: int) -> str:
        """The slots `start <= t < end`, for a sentence."""
        if self.step is None:
            return f"slot {start}" if end == start + 1 else f"slots {start} to {end - 1}"
        first, last = self.when(start), self.when(end)
        same_day = self.dated and first[:10] == last[:10]
        return f"{first} to {last[11:] if same_day else last}"

    def spans(self, times: Sequence[tuple[int, int]]) -> str:
        """The first few, and a count of the rest."""
        listed = ", ".join(self.span(*span) for span in times[:3])
        return listed + (f" and {len(times) - 3} more times" if len(times) > 3 else "")

    def show_power(self, units: int | Fraction) -> str:
        return _figure(self.power(units)) + (" kW" if self.unit else "")

    def show_energy(self, units: int | Fraction) -> str:
        return _figure(self.energy(units)) + (" kWh" if self.unit else "")

    def show_duration(self, slots: int) -> str:
        if self.step is None:
            return f"{slots} slot{'' if slots == 1 else 's'}"
        hours, seconds = divmod(int(slots) * self.step, 3600)
        minutes = f"{_figure(seconds / 60)} min"
        return minutes if not hours else f"{hours} h {minutes}" if seconds else f"{hours} h"

    def _dated(self, slot: int) -> str:
        moment = self.moment(slot)
        return moment.strftime("%Y-%m-%d %H:%M:%S" if moment.second else "%Y-%m-%d %H:%M")


def _figure(value: int | float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.3f}".rstrip("0").rstrip(".")
