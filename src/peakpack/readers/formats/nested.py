"""The rows of a series, wherever JSON keeps them, and the notes around them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import chain, islice
from typing import Any

import numpy as np

from peakpack.errors import InputError
from peakpack.readers.cells.calendar import days_named
from peakpack.readers.cells.headers import parse_header
from peakpack.readers.cells.numbers import quantity
from peakpack.readers.cells.table import Remark, as_cell
from peakpack.readers.cells.times import INTERVALS_A_DAY, is_time, split_range
from peakpack.readers.cells.wording import listed, quoted, suggestion
from peakpack.readers.formats.layout import check_width

Columns = dict[str, Any]
"""A list, or the like, for each header."""
_START = re.compile("start|from|begin", re.IGNORECASE)
_LENGTH = re.compile("resolution|interval|step|period|granularity", re.IGNORECASE)
_LISTS = (list, tuple, np.ndarray)
_NESTED = (Mapping, *_LISTS)


@dataclass(frozen=True, eq=False)
class Spot:
    """A value in a document."""

    value: Any
    path: tuple[str, ...] = ()
    around: tuple[Mapping[Any, Any], ...] = ()
    """The objects that hold it, from the outermost."""

    @property
    def key(self) -> str:
        return ".".join(self.path)

    def under(self, key: Any) -> Spot:
        return Spot(self.value[key], (*self.path, str(key)), (*self.around, self.value))

    def notes(self) -> Iterator[Remark]:
        """The texts around it, nearest first. One that is filed under its own key is about it."""
        yield from (Remark("", step) for step in self.path[-1:])
        for distance, holder in enumerate(reversed(self.around), 1):
            for label, text in _texts(holder, 3):
                yield Remark("unit", text) if label in self.path else Remark(label, text, distance)


def _texts(holder: Mapping[Any, Any], depth: int) -> Iterator[tuple[str, str]]:
    for label, entry in islice(holder.items(), 200):
        entry = entry[0] if isinstance(entry, list) and len(entry) == 1 else entry
        if isinstance(entry, str):
            yield str(label), entry.strip()
        # The unit in `{"value": 9, "unit": "kW"}` is that figure's alone.
        elif isinstance(entry, Mapping) and depth and not {"value", "amount"} & set(entry):
            yield from _texts(entry, depth - 1)


def follow(document: Any, key: str, name: str) -> tuple[Spot, str]:
    """Where `result.homes[0].prices` leads, and what is left of it if it leads into rows."""
    steps = re.sub(r"\[(\d+)\]", r".\1", key).removeprefix("$").strip(".").split(".")
    spot = Spot(document)
    while steps:
        value = spot.value
        if isinstance(value, list) and steps[0] in map(str, range(len(value))):
            spot = replace(spot, value=value[int(steps.pop(0))])
        elif isinstance(value, list) and len(value) == 1:
            spot = replace(spot, value=value[0])
        elif isinstance(value, list):
            break
        else:
            keys = list(map(str, value)) if isinstance(value, Mapping) else []
            # A key may itself hold a dot.
            taken = (
                next((n for n in range(len(steps), 0, -1) if ".".join(steps[:n]) in value), 0)
                if keys
                else 0
            )
            if not taken:
                there = f" Under {quoted(spot.key)}" if spot.path else " At the top"
                hint = suggestion(steps[0], keys) or f"{there} are {listed(keys) or 'no keys'}."
                raise InputError(f"no rows are under {quoted(key)}.{hint}", name)
            spot, steps = spot.under(".".join(steps[:taken])), steps[taken:]
    return spot, ".".join(steps)


def timed_rows(spot: Spot, name: str) -> list[Spot]:
    """Each table with times, as `Columns`. Lists that continue each other are one table."""
    tables: list[list[Spot]] = []
    for table in _search(spot, name):
        parts = next((parts for parts in tables if _continues(parts, table)), None)
        if parts is None:
            tables.append([table])
        else:
            parts.append(table)
    found = [parts[0] if len(parts) == 1 else _chained(parts) for parts in tables]
    if len(found) > 1 and (by_day := _by_weekday(found)):
        return [by_day]
    # Some services give today's and tomorrow's rows, and then both once more.
    rows = (
        [set(map(str, zip(*one.value.values(), strict=True))) for one in found] if found[1:] else []
    )
    return [
        one
        for at, one in enumerate(found)
        if not rows
        or not any(
            rows[at] < other or (rows[at] == other and n < at) for n, other in enumerate(rows)
        )
    ]


def _by_weekday(tables: Sequence[Spot]) -> Spot | None:
    """Tables under keys such as `weekday` and `weekend`, as one with a column of days."""
    keys = [table.path[-1] if table.path else "" for table in tables]
    if not all(keys) or not days_named(keys):
        return None
    labelled = [
        replace(table, value={"days": [key] * _length(table), **table.value})
        for key, table in zip(keys, tables, strict=True)
    ]
    return _chained(labelled)


def _length(table: Spot) -> int:
    return len(next(iter(table.value.values())))


def _is_stamp(value: Any) -> bool:
    """Whether this is a written time, or a number of the size of a Unix time."""
    if isinstance(value, _NESTED):
        return False
    cell = as_cell(value)
    return is_time(split_range(cell)[0]) or bool(
        re.fullmatch(r"[12]\d{9}(\d{3}|\.\d+)?", str(cell))
    )


def _stamps(columns: Columns) -> Sequence[Any]:
    timed = [cells for cells in columns.values() if len(cells) and _is_stamp(cells[0])]
    return max(timed, key=lambda cells: cells[0] != cells[-1], default=())


def _search(spot: Spot, name: str, has_day: bool = False) -> Iterator[Spot]:
    """With `has_day`, what holds the value has a date, so rows need none of their own."""
    value, header = spot.value, (spot.path or ("value",))[-1]
    if isinstance(value, Mapping) and value:
        lists = (
            {str(k): v for k, v in value.items() if isinstance(v, _LISTS) and len(v)}
            if len(value) < 500
            else {}
        )
        if all(map(_is_stamp, islice(value, 20))):
            rows = _flattened({"time": list(value), header: list(value.values())}, name, header)
            days = (replace(spot, value={"date": k, header: v}) for k, v in value.items())
            yield from _within(days, name) or [replace(spot, value=rows)]
        elif len(lists) > 1 and (count := len(_stamps(lists))) and not _has_rows(lists):
            columns = {key: cells for key, cells in lists.items() if len(cells) == count}
            if len(columns) < 2:
                raise InputError(
                    f"the lists {listed(lists)} differ in length. Make them equal.", name
                )
            yield Spot(columns, spot.path, (*spot.around, value))
        else:
            for key in value:
                yield from _search(spot.under(key), name, has_day)
    elif isinstance(value, list | tuple) and value:
        if isinstance(value[0], Mapping):
            inner = _within((replace(spot, value=item) for item in value), name)
            if inner:
                yield from inner
            elif all(isinstance(row, (dict, Mapping)) for row in value):
                rows = _flattened({"": value}, name, "")
                times = {} if len(_stamps(rows)) else _counted_times(spot, rows.get("position"))
                if has_day or times or len(_stamps(rows)):
                    yield replace(spot, value=times | rows)
        elif isinstance(value[0], list) and any(isinstance(row, Mapping) for row in value[0][:1]):
            for rows in value:
                yield from _search(replace(spot, value=rows), name, has_day)
        elif isinstance(value[-1], list | tuple) and any(map(_is_stamp, value[-1][:3])):
            yield replace(spot, value=_from_lists(value, spot.around))
        elif not isinstance(value[0], _NESTED) and (times := _counted_times(spot, None)):
            yield replace(spot, value={**times, header: value})
        elif has_day and len(value) in INTERVALS_A_DAY and not isinstance(value[0], _NESTED):
            yield replace(spot, value={"interval": range(1, len(value) + 1), header: value})


def _counted_times(spot: Spot, positions: Sequence[Any] | None) -> Columns:
    """For a list beside a `start` and a length such as `PT15M`. `positions` count from 1."""
    texts = list(_texts(spot.around[-1], 1)) if spot.around and len(spot.value) > 1 else []
    starts = [text for label, text in texts if _START.search(label) and is_time(text)]
    lengths = [text for label, text in texts if _LENGTH.search(label) and not is_time(text)]
    try:
        step, has_unit = quantity(lengths[0], "duration")
        first = datetime.fromisoformat(starts[0])
        numbers = [int(n) - 1 for n in positions] if positions else range(len(spot.value))
        times = [first + timedelta(seconds=step * number) for number in numbers]
    except (IndexError, TypeError, ValueError, OverflowError):
        return {}
    return {"start": times, "interval length": lengths[:1] * len(times)} if has_unit else {}


def _has_rows(lists: Columns) -> bool:
    return any(isinstance(cells[0], _NESTED) for cells in lists.values())


def _within(items: Iterable[Spot], name: str) -> list[Spot]:
    """The tables inside days or meters, whose texts become columns. None, unless the first has."""
    found: list[Spot] = []
    for item in items:
        texts = dict(_texts(item.value, 1)) if isinstance(item.value, Mapping) else {}
        has_day = any(map(is_time, texts.values()))
        for table in _search(item, name, has_day):
            count = _length(table)
            # Beside times that have their own dates, those of their holder only mislead.
            is_dated = any(len(str(stamp)) > 9 for stamp in _stamps(table.value)[:1])
            own = {k: [v] * count for k, v in texts.items() if not (is_dated and _is_stamp(v))}
            if found or count > 1:
                found.append(replace(table, value=own | table.value))
        if not found:
            break
    return found


def _flattened(columns: Columns, name: str, plain: str) -> Columns:
    """With a column `price.total` for each key of the objects in `price`, or in the `plain` one."""
    flat: Columns = {}
    for header, cells in columns.items():
        if not isinstance(next((cell for cell in cells if cell is not None), None), Mapping):
            flat[header] = cells
            continue
        rows = [cell if isinstance(cell, (dict, Mapping)) else {} for cell in cells]
        keys = dict.fromkeys(chain.from_iterable(rows))
        check_width(len(flat) + len(keys), name)
        lead = "" if header == plain else f"{header}."
        inner: Columns = {f"{lead}{key}": [row.get(key) for row in rows] for key in keys}
        flat |= _flattened(inner, name, "")
    return flat


def _from_lists(rows: Sequence[Any], around: Sequence[Mapping[Any, Any]]) -> Columns:
    """Rows that are lists. Their headers are the first row, or a list of texts beside them."""
    width = len(rows[-1])
    beside = (entry for holder in around[-1:] for entry in holder.values())
    headers = next(
        (
            entry
            for entry in (rows[0], *beside)
            if isinstance(entry, list | tuple)
            and len(entry) == width
            and all(isinstance(cell, str) and not _is_stamp(cell) for cell in entry)
        ),
        [f"column {place + 1}" for place in range(width)],
    )
    body = [row if isinstance(row, list | tuple) else [] for row in rows if row is not headers]
    return {h: [r[at] if at < len(r) else None for r in body] for at, h in enumerate(headers)}


def _continues(parts: Sequence[Spot], other: Spot) -> bool:
    """Whether a table is more of the same: another day's, or tomorrow's beside today's."""
    first = parts[0]
    if first.path == other.path:
        return True
    headers = [[h for h in spot.value if h not in spot.path[-1:]] for spot in (first, other)]
    units = [parse_header(f"value {spot.key}").unit for spot in (first, other)]
    if sorted(headers[0]) != sorted(headers[1]) or units[0] != units[1]:
        return False
    own, new = (
        [str(stamp) for spot in each for stamp in _stamps(spot.value)] for each in (parts, [other])
    )
    is_alike = bool(own and new) and len(own[0]) == len(new[0])
    return is_alike and (max(own) < min(new) or max(new) < min(own) or _apart(own, new))


def _apart(own: Sequence[str], new: Sequence[str]) -> bool:
    """For dates that do not sort as text."""
    return not own[0][:4].isdigit() and not set(own) & set(new)


def _chained(parts: Sequence[Spot]) -> Spot:
    first = parts[0]
    columns: dict[str, list[Any]] = {header: [] for header in first.value}
    for part in parts:
        count = _length(part)
        for header, cells in columns.items():
            # Where times are keys, the values are called as the object is.
            own = (
                part.path[-1] if header in first.path[-1:] and header not in part.value else header
            )
            cells.extend(part.value.get(own, [None] * count))
    return replace(first, value=columns)
