"""One time, as an option gives it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from peakpack.readers.cells.dates import place
from peakpack.readers.cells.table import as_cell
from peakpack.readers.cells.times import (
    COUNTED,
    DATED,
    EMPTY,
    NOT_A_TIME,
    Order,
    Spelled,
    Stamps,
    undotted,
)
from peakpack.readers.cells.wording import Unreadable
from peakpack.readers.options.settings import option_error


@dataclass(frozen=True, eq=False)
class Moment:
    name: str
    """The option."""
    text: str
    stamps: Stamps

    @property
    def dated(self) -> bool:
        return bool(self.stamps.form[0] == DATED)

    @property
    def counted(self) -> bool:
        return bool(self.stamps.form[0] == COUNTED)

    @property
    def wall(self) -> float:
        return float(self.stamps.wall[0])

    @property
    def offset(self) -> float | None:
        return None if np.isnan(self.stamps.offset[0]) else float(self.stamps.offset[0])

    def instant(self, zone: tzinfo | None) -> float:
        seconds, faults = place(self.stamps, zone)
        if faults:
            raise option_error(self.name, self.text, faults[0])
        return float(seconds[0])


def read_moment(name: str, value: Any, order: Order | None) -> Moment:
    text = str(as_cell(value))
    spelled = Spelled((isinstance(value, str) and undotted([text])) or [text])
    try:
        stamps = spelled.stamps(spelled.order(order))
    except Unreadable as fault:
        raise option_error(name, text, fault) from None
    if stamps.form[0] == EMPTY or (stamps.form[0] == COUNTED and name not in ("now", "at")):
        raise option_error(name, text, stamps.faults.get(0, NOT_A_TIME))
    return Moment(name, text, stamps)
