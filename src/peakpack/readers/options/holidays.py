"""`--holidays`: the dates that count as Sundays."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Ints, ints, spread
from peakpack.model.grid import DAY
from peakpack.readers.cells.lookup import time_form
from peakpack.readers.cells.table import as_cell, is_placeholder
from peakpack.readers.cells.times import DATED, NOT_A_TIME, Order, Spelled, split_range
from peakpack.readers.cells.wording import Unreadable
from peakpack.readers.formats.files import Files
from peakpack.readers.formats.layout import Expected
from peakpack.readers.formats.sources import load_table
from peakpack.readers.options.parts import DATE_JOINT, names_file
from peakpack.readers.options.settings import option_error

_LONGEST = 366


def read_holidays(value: Any, files: Files, order: Order | None) -> Ints:
    """Days since 1970, from dates and ranges of dates in a text, a list or a table's column."""
    if names_file(value) or hasattr(value, "columns"):
        table = load_table(value, files, Expected(), "--holidays")
        firsts = (c.rewritten(split_range(cell)[0] for cell in c.values) for c in table.columns)
        dated = [
            c for c, first in zip(table.columns, firsts, strict=True) if time_form(first) == "dates"
        ]
        if len(dated) != 1 and len(table):
            raise InputError("the holidays need exactly one column of dates.", table.name)
        cells = dated[0].values if dated else []
    elif isinstance(value, str) or not isinstance(value, Iterable):
        cells = re.split(DATE_JOINT, str(as_cell(value)))
    else:
        cells = list(map(as_cell, value))
    ranges = [split_range(str(cell).strip()) for cell in cells if not is_placeholder(cell)]
    ends = [end for first, last in ranges for end in (first, last or first)]
    spelled = Spelled(ends)
    try:
        stamps = spelled.stamps(spelled.order(order))
    except Unreadable as fault:
        raise option_error("holidays", ends[spelled.witnesses()["either"]], fault) from None
    if (wrong := stamps.form != DATED).any():
        cause = stamps.faults.get(at := int(wrong.argmax()), NOT_A_TIME)
        complaint = "is not a date. Write it as 2026-12-25." if cause is NOT_A_TIME else cause
        raise option_error("holidays", ends[at], complaint)
    first, last = ints(stamps.wall // DAY).reshape(-1, 2).T
    if (wrong := (last < first) | (last - first > _LONGEST)).any():
        text = "..".join(map(str, ranges[int(wrong.argmax())]))
        raise option_error("holidays", text, "must run forwards, for at most a year.")
    return np.unique(spread(first, last - first + 1))
