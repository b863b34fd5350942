"""A meter's file with rows for what it imports and rows for what it exports."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Ints
from peakpack.readers.cells.headers import words_of
from peakpack.readers.cells.table import Column
from peakpack.readers.cells.wording import listed, quoted
from peakpack.readers.series.series import Series
from peakpack.readers.series.totals import only_rises

_EXPORT = re.compile(
    r"export|inje[ck]t|iniezione|inyec|einspeis|terug|feed ?in|immiss|immess|vertid|exceden|"
    r"oddan|dodavk|inmat|produ[ckz]|generat|erzeug|returned|to grid|^e$|"
    r"\b(received|reverse|sold|out|pv|solar|b\d)\b"
)
_IMPORT = re.compile(
    r"import|afname|offtake|bezug|consum|consomm|verbr|brukning|forbru|prelie|prelev|soutir|pob[or]|"
    r"levering|usage|supply|general|uttag|odber|from grid|^i$|"
    r"\b(delivered|forward|bought|purchased|in|e\d)\b"
)
# A meter's codes for active energy and power, and its signs.
_CODES = re.compile(r"(?<![\d.])([12])\.(?:[4-9]|29)\.\d|\b[AP]([+-])(?!\w)|(?<!\w)([+-])[AP]\b")
_REGISTER = re.compile(
    r"\b(day|night|dag|nacht|tag|jour|nuit|peak|offpeak|normaal|dal|[hn]t|h[pc]|[tebf]\d)\b"
)
"""Registers of one meter, which add up."""


def direction_of(label: str) -> int:
    """1 for import, -1 for export, and 0 for a label that says neither."""
    if code := _CODES.search(label):
        return 1 if code[1] == "1" or "+" in code[0][-2:] + code[0][0] else -1
    words = " ".join(words_of(label))
    return -1 if _EXPORT.search(words) else 1 if _IMPORT.search(words) else 0


def netted(series: Series, others: Sequence[Column]) -> tuple[Series, Column | None]:
    """With one row for each time, that holds import less export; and the column that said which."""
    stamps = series.stamps
    assert stamps is not None
    for column in others if series.role == "load" and series.weekdays is None else ():
        if not 1 < len(column.values) <= 12:
            continue
        labels = list(map(str, column.values))
        signs = np.array(list(map(direction_of, labels)))
        # Where only the exports are marked, the other rows of the same times are the imports.
        is_paired = 1.5 * len(np.unique(stamps.wall)) < len(column)
        if len(labels) == 2 and is_paired and set(signs.tolist()) == {0, -1}:
            signs[signs == 0] = 1
        are_registers = all(_REGISTER.search(" ".join(words_of(label))) for label in labels)
        if signs.all() and (np.ptp(signs) or (are_registers and is_paired)):
            channels = column.codes if are_registers else (signs < 0)[column.codes].astype(np.int64)
            return _net(series, column, signs, channels), column
    return series, None


def _net(series: Series, column: Column, signs: Ints, channels: Ints) -> Series:
    stamps, values = series.stamps, series.values.copy()
    assert stamps is not None
    for code, label in enumerate(column.values):
        rows = np.flatnonzero(column.codes == code)
        if only_rises(values[rows[np.argsort(stamps.wall[rows], kind="stable")]]):
            where = series.table.remedy("where", f"{column.header}={label}")
            raise InputError(
                f"the rows hold the running totals of {listed(column.values)}. To read one, "
                f"{where}; give that of the export as --solar.",
                series.name,
            )
        # Some meters write their export as a negative number already.
        if signs[code] < 0 and np.nansum(values[rows]) > 0:
            values[rows] *= -1
    time = np.unique(stamps.wall - np.nan_to_num(stamps.offset), return_inverse=True)[1]
    # A channel's second row for a time belongs to the hour that comes twice, or clashes later.
    key = time * len(signs) + channels
    order = np.argsort(key, kind="stable")
    again = np.empty_like(key)
    again[order] = np.arange(len(key)) - np.searchsorted(key[order], key[order])
    _, first, group = np.unique(time * (again.max() + 1) + again, True, True)
    # A bad cell keeps its own row, so that the error names it.
    first[group[np.isnan(values)]] = np.flatnonzero(np.isnan(values))
    wall = np.full(len(values), np.nan)
    wall[first], values[first] = stamps.wall[first], np.bincount(group, values)
    series = replace(series, values=values, stamps=replace(stamps, wall=wall))
    plus, minus = (
        [v for v, s in zip(column.values, signs, strict=True) if s == side] for side in (1, -1)
    )
    less = f", less those of {listed(minus)}" if minus else ""
    return series.warned(
        f"by column {quoted(column.header)}, the load is the rows of {listed(plus)}{less}."
    )
