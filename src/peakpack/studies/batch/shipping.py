"""Options with their files read into memory, so that a worker needs no disk of ours."""

from __future__ import annotations

from peakpack.options import PROBLEM_OPTIONS
from peakpack.readers import Files
from peakpack.readers.options.parts import with_files
from peakpack.readers.options.settings import Options


def with_contents(options: Options, files: Files) -> Options:
    """Each file's name gives way to an `Upload` of its bytes."""
    return with_files(options, PROBLEM_OPTIONS, files.open)
