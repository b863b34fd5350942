"""What a series option may hold: a figure, a file, rows, or `{"sum": [...]}` of those."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from peakpack.options import Option
from peakpack.readers.cells.money import is_figure
from peakpack.readers.cells.times import is_time, split_range
from peakpack.readers.formats.sources import is_file

DATE_JOINT = r"\s*[,;+]\s*"


def names_file(value: Any) -> bool:
    if not isinstance(value, str):
        return is_file(value)
    return not (is_figure(value) or is_time(split_range(re.split(DATE_JOINT, value)[0])[0]))


def summands(value: Any) -> list[Any]:
    """The series that a value adds up. A list of files can mean nothing else."""
    if isinstance(value, Mapping) and list(value) == ["sum"] and isinstance(value["sum"], Iterable):
        parts = value["sum"]
        return [parts] if isinstance(parts, str) else [s for p in parts for s in summands(p)]
    if isinstance(value, list | tuple) and value and all(map(_is_file_name, value)):
        return list(value)
    return [value]


def _is_file_name(value: Any) -> bool:
    return names_file(value) and (not isinstance(value, str) or "." in value.strip("0123456789."))


def with_files(
    options: Mapping[str, Any], known: Iterable[Option], change: Callable[[Any], Any]
) -> dict[str, Any]:
    """The options, with `change` applied to each file that they name."""

    def changed(value: Any) -> Any:
        if isinstance(value, Mapping) and names_file(value.get("rows")):
            return {**value, "rows": change(value["rows"])}
        return change(value) if names_file(value) else value

    result = dict(options)
    for option in known:
        if not option.takes_file or (value := options.get(option.name)) is None:
            continue
        if option.form == "pairs":
            result[option.name] = {key: changed(entry) for key, entry in value.items()}
        elif option.form == "list":
            result[option.name] = list(map(changed, value))
        elif option.form == "sum" and (parts := summands(value)) and parts[0] is not value:
            result[option.name] = {"sum": list(map(changed, parts))}
        else:
            result[option.name] = changed(value)
    return result
