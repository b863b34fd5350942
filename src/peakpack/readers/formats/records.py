"""Tables that come with structure: JSON, lists of records and DataFrames."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timezone, tzinfo
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import ints
from peakpack.model.limits import MAX_ROWS
from peakpack.readers.cells.table import Cell, Column, Table, as_cell
from peakpack.readers.cells.wording import how_to_set, listed, quoted
from peakpack.readers.formats.files import too_many_rows
from peakpack.readers.formats.layout import (
    HEAD_ROWS,
    Expected,
    assemble,
    check_width,
    columns_of,
    find_layout,
    without_blanks,
)
from peakpack.readers.formats.nested import Spot, follow, timed_rows

if TYPE_CHECKING:
    import pandas as pd

_FILLED = re.compile(r"\S")


def parse_json(text: str, name: str) -> Any:
    """One JSON value, or the list of them in JSON Lines."""
    try:
        try:
            return json.loads(text, strict=False)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        decoder, values, position = json.JSONDecoder(strict=False), [], 0
        while opening := _FILLED.search(text, position):
            value, position = decoder.raw_decode(text, opening.start())
            values.append(value)
    except json.JSONDecodeError as error:
        near = quoted(text[error.pos : error.pos + 20])
        raise InputError(
            f"this is not valid JSON: {error.msg.lower()} at character {error.colno}, "
            f"before {near}. Correct it there.",
            name,
            error.lineno,
        ) from None
    except ValueError:
        raise InputError(
            "a number in the JSON has thousands of digits. Shorten it.", name
        ) from None
    return values


def from_value(
    value: Any, name: str, expected: Expected, key: str | None = None, in_place: bool = False
) -> Table:
    """The table in a JSON value, or in the like made of Python's lists and dicts."""
    if key is None and isinstance(value, Mapping) and "jobs" in value:
        return replace(from_value(value["jobs"], name, expected), document=value)
    spot, rest = follow(value, key, name) if key else (Spot(value), "")
    found = _series_in(spot, name) if expected.is_series else []
    settings: dict[str, str] = {}
    if found:
        inner = [
            one for one in found if f"{one.key}.".startswith(f"{spot.key}.{rest}.".lstrip("."))
        ]
        # A key that leads into the rows names their column.
        found, settings = (inner, {}) if inner else (found, {"column": rest} if rest else {})
    elif rest:
        raise InputError(f"no rows are under {quoted(key)}. Try {quoted(spot.key)}.", name)
    chosen = found or _best_known(spot, expected)
    if len(chosen) > 1:
        keys = [one.key for one in chosen]
        remedy = how_to_set("key", keys[0], in_place)
        raise InputError(f"rows are under {listed(keys)}. To choose, {remedy}.", name)
    spot = chosen[0]
    if found:
        zone = named_zone(cells[0] for cells in spot.value.values())
        table = _table(name, [_column(*column) for column in spot.value.items()], zone)
    elif isinstance(spot.value, Mapping):
        table = _from_object(spot.value, name, expected)
    else:
        table = _from_list(spot.value, name, expected)
    return replace(table, notes=tuple(spot.notes()) or table.notes, settings=settings)


def _series_in(spot: Spot, name: str) -> list[Spot]:
    # A plain list of lists may have titles and a header, as a sheet does.
    is_plain = isinstance(spot.value, list | tuple) and not spot.path
    first = spot.value[0] if is_plain and spot.value else None
    first = first[0] if isinstance(first, list) and first else first
    return [] if is_plain and not isinstance(first, Mapping) else timed_rows(spot, name)


def _best_known(spot: Spot, expected: Expected) -> list[Spot]:
    """The lists of rows that have the most known headers; or the value itself, if it has more."""

    def known(value: Any) -> int:
        return expected.known(list(map(str, value[0] if isinstance(value, list) else value)))

    lists = [] if expected.is_schedule and isinstance(spot.value, list) else _lists_of_rows(spot)
    merits = [(known(one.value), one) for one in lists]
    most = max((merit for merit, _ in merits), default=-1)
    best = [one for merit, one in merits if merit == most]
    if best[1:] and not any(one.path for one in best[:1]):
        return best[:1]
    return best if best[1:] or (best and most >= known(spot.value)) else [spot]


def _lists_of_rows(spot: Spot) -> Iterator[Spot]:
    value = spot.value
    if isinstance(value, Mapping):
        for key, entry in value.items():
            if isinstance(entry, dict | list):
                yield from _lists_of_rows(spot.under(key))
    elif isinstance(value, list) and value and isinstance(value[0], Mapping):
        yield spot
        if len(value) == 1:
            yield from _lists_of_rows(replace(spot, value=value[0]))


def _from_object(value: Mapping[Any, Any], name: str, expected: Expected) -> Table:
    if _is_split(value):
        return _from_list([value["columns"], *value["data"]], name, expected)
    entries = list(value.values())
    columns = {k: v for k, v in value.items() if isinstance(v, list | tuple | np.ndarray)}
    if columns and len(columns) == len(entries):
        if len({len(column) for column in columns.values()}) > 1:
            raise InputError(
                f"the lists {listed(columns)} differ in length. Make them equal.", name
            )
        zone = named_zone(chain(*columns.values()))
        return _table(name, [_column(k, v) for k, v in columns.items()], zone, gaps=True)
    if entries and all(isinstance(entry, Mapping) for entry in entries):
        if expected.known(list(map(str, value))) > expected.known(list(map(str, entries[0]))):
            index = list(entries[0])
            return from_value(
                {k: [v.get(i) for i in index] for k, v in value.items()}, name, expected
            )
        return _from_list([{"id": k, **entry} for k, entry in value.items()], name, expected)
    if entries and all(str(stamp).isdigit() for stamp in value):
        return _table(name, [_column("time", value), _column("value", entries)], None)
    return _from_list([value] if value else [], name, expected)


def _is_split(value: Mapping[Any, Any]) -> bool:
    """Whether this is `{"columns": [...], "data": [[...], ...]}`, with no index that matters."""
    columns, rows, index = value.get("columns"), value.get("data"), value.get("index", [])
    if not (isinstance(columns, list) and isinstance(rows, list) and isinstance(index, list)):
        return False
    counts = all(type(label) is int and label < MAX_ROWS for label in index)
    return counts and all(isinstance(row, list) for row in rows)


def _from_list(rows: Any, name: str, expected: Expected) -> Table:
    if isinstance(rows, str | bytes) or not isinstance(rows, Iterable):
        raise InputError(
            f"{quoted(rows)} is not a table. Give a file, a DataFrame or a list of rows.", name
        )
    rows = rows.tolist() if isinstance(rows, np.ndarray) and rows.ndim > 1 else list(rows)
    if len(rows) > MAX_ROWS:
        raise too_many_rows(name)
    if not rows:
        return _table(name, [], None)
    if isinstance(rows[0], list | tuple):
        cells = [[as_cell(c) for c in (r if isinstance(r, list | tuple) else [r])] for r in rows]
        layout = find_layout(cells[:HEAD_ROWS], expected)
        return assemble(name, layout, columns_of(cells[layout.first :], name), expected)
    if not isinstance(rows[0], Mapping):
        return replace(_table(name, [_column("column 1", rows)], None, True), has_header=False)
    headers: dict[Any, Any] = {}
    for number, row in enumerate(rows, 1):
        if not isinstance(row, (dict, Mapping)):
            raise InputError(f"{quoted(row)} is not an object like the first row.", name, number)
        headers.update(row)
    check_width(len(headers), name)
    if expected.is_schedule and "runs" in headers:
        return Table(name, [], np.zeros(0, np.int64), nested=rows)
    columns = [_column(header, (row.get(header) for row in rows)) for header in headers]
    return _table(name, columns, named_zone(chain(rows[0].values(), headers.values())))


def _column(header: Any, values: Iterable[Any]) -> Column:
    mark = "@" if "profil" in str(header).lower() else ".."
    cells = (v if type(v) is int and -(2**63) < v < 2**63 else as_cell(v, mark) for v in values)
    return Column.of(str(header).strip(), cells)


def named_zone(values: Iterable[Any]) -> tzinfo | None:
    """The first zone among Python times that is more than an offset."""
    zones = (getattr(value, "tzinfo", None) for value in values)
    return next((z for z in zones if isinstance(z, tzinfo) and not isinstance(z, timezone)), None)


def _table(name: str, columns: Sequence[Column], zone: tzinfo | None, gaps: bool = False) -> Table:
    if columns and len(columns[0]) > MAX_ROWS:
        raise too_many_rows(name)
    table = Table(
        name, list(columns), np.arange(1, len(columns[0]) + 1 if columns else 1), zone=zone
    )
    return table if gaps else without_blanks(table)


def from_frame(frame: pd.DataFrame | pd.Series[Any], name: str) -> Table:
    """A DataFrame or Series. Its index is a column if it has a name, or holds text or times."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if len(frame) > MAX_ROWS:
        raise too_many_rows(name)
    check_width(frame.shape[1], name)
    parts: list[tuple[Any, Any]] = list(frame.items())
    index = frame.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    for level, title in reversed(list(enumerate(index.names))):
        labels = index.get_level_values(level)
        if title is None and labels.dtype.kind not in "iuf":
            title = "id" if labels.inferred_type == "string" else "time"
        if title is not None and title not in frame.columns:
            parts.insert(0, (title, labels))
    columns = [_frame_column(header, values) for header, values in parts]
    zones = (getattr(values.dtype, "tz", None) for _, values in parts)
    zone = next((z for z in zones if z is not None and not isinstance(z, timezone)), None)
    return _table(name, columns, zone, gaps=len(columns) == 1)


def _frame_column(header: Any, values: pd.Series[Any]) -> Column:
    import pandas as pd

    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError:
        return _column(header, values)
    cells: Iterable[Cell]
    if isinstance(distinct, pd.DatetimeIndex) and not isinstance(distinct.tz, timezone):
        instants = distinct.tz_convert(None) if distinct.tz else distinct
        unit = "us" if instants.microsecond.fillna(0).to_numpy().any() else "s"
        texts = np.datetime_as_string(instants.to_numpy(), unit, "UTC" if distinct.tz else "naive")  # type: ignore[call-overload]
        cells = np.where(instants.isna(), "", texts).tolist()
    else:
        found = _column(header, distinct.to_numpy() if distinct.dtype.kind == "f" else distinct)
        cells = found.cells().tolist()
    return Column(str(header).strip(), [], ints(codes)).rewritten(cells)
