"""Options with their files read into memory, so that a worker needs no disk of ours."""

from __future__ import annotations

from typing import Any

from peakpack.options import PROBLEM_OPTIONS
from peakpack.readers import Files
from peakpack.readers.cells.numbers import is_number
from peakpack.readers.formats.sources import is_file
from peakpack.readers.options.settings import Options
from peakpack.readers.series.columns import bare_price


def with_contents(options: Options, files: Files) -> Options:
    """Each file's name gives way to an `Upload` of its bytes."""

    def opened(value: Any) -> Any:
        is_figure = isinstance(value, str) and is_number(bare_price(value.strip()))
        return files.open(value) if is_file(value) and not is_figure else value

    shipped = dict(options)
    for option in PROBLEM_OPTIONS:
        if option.takes_file and (value := options.get(option.name)) is not None:
            shipped[option.name] = (
                {key: opened(entry) for key, entry in value.items()}
                if option.form == "pairs"
                else opened(value)
            )
    return shipped
