"""Options with their files read into memory, so that a worker needs no disk of ours."""

from __future__ import annotations

from dataclasses import replace

from peakpack.options import PROBLEM_OPTIONS
from peakpack.readers import Files
from peakpack.readers.options.parts import with_files
from peakpack.readers.options.settings import Options
from peakpack.readers.tariffs.reading import load_tariff


def with_contents(options: Options, files: Files) -> Options:
    """Each file's name gives way to an `Upload` of its bytes."""
    if "tariff" in options:
        tariff = load_tariff(options["tariff"], files)
        if isinstance(tariff.content, dict):
            tariff = replace(
                tariff, content=with_files(tariff.content, PROBLEM_OPTIONS, files.open)
            )
        options = options | {"tariff": tariff}
    return with_files(options, PROBLEM_OPTIONS, files.open)
