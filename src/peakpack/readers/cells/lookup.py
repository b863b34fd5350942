"""Finding a table's columns: by what a user calls them, or by the times that they hold."""

from __future__ import annotations

from collections.abc import Sequence

from peakpack.errors import InputError
from peakpack.readers.cells.headers import words_of
from peakpack.readers.cells.table import Column, Table
from peakpack.readers.cells.times import BARE, DATED, Spelled
from peakpack.readers.cells.wording import listed, quoted, suggestion


def key_of(header: str) -> str:
    return "".join(words_of(header))


def find_column(table: Table, wanted: str, among: Sequence[Column] | None = None) -> Column:
    """A column by its header, its number, or a part of its header that no other has."""
    wanted, key = wanted.strip(), key_of(wanted)
    for matches in (
        [column for column in table.columns if column.header == wanted],
        [column for column in table.columns if key and key_of(column.header) == key],
        [c for c in table.columns if not table.has_header and c.header == f"column {wanted}"],
        [column for number, column in enumerate(table.columns, 1) if str(number) == wanted],
        [
            column
            for column in among or table.columns
            if key and key_of(column.header).startswith(key)
        ],
        [column for column in among or table.columns if key and key in key_of(column.header)],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            headers = listed(column.header for column in matches)
            raise InputError(
                f"{quoted(wanted)} fits the columns {headers}. Give a whole header, or its number.",
                table.name,
            )
    hint = suggestion(wanted, table.headers)
    raise InputError(
        f"there is no column {quoted(wanted)}.{hint} The columns are {listed(table.headers)}.",
        table.name,
    )


def find_parts(table: Table, wanted: str) -> list[Column]:
    """One column, or the two of `DATE+TIME`."""
    day, plus, time = wanted.partition("+")
    if plus and wanted.strip() not in table.headers:
        return [find_column(table, day), find_column(table, time)]
    return [find_column(table, wanted)]


def time_form(column: Column) -> str | None:
    """What most of a column's first cells are: `dates`, `times` of day, or `both`."""
    cells = column.values[:40]
    stamps = Spelled(cells).stamps("dmy")
    if stamps.faults:
        stamps = min(stamps, Spelled(cells).stamps("mdy"), key=lambda found: len(found.faults))
    dated, bare = stamps.form == DATED, stamps.form == BARE
    if max(dated.sum(), bare.sum()) <= len(stamps.faults):
        return None
    if bare.sum() > dated.sum():
        return "times"
    return "both" if (stamps.wall[dated] % 86_400).any() else "dates"
