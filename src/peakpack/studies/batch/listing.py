"""Which files in a folder are problems."""

from __future__ import annotations

import glob
import os
from contextlib import suppress
from pathlib import Path

from peakpack.errors import InputError
from peakpack.readers import Files, read_table
from peakpack.studies.batch.folder import is_output
from peakpack.studies.batch.shipping import with_contents

_TABLES = (".csv", ".tsv", ".json", ".xlsx", ".xlsm", ".xls", ".ods", ".gz")


def tables_in(name: str, series: set[str]) -> list[str]:
    """A folder's job tables, or a file itself. `series` are the real paths that options name."""
    folder = Path(os.path.expanduser(name))
    pattern, mark, settings = name.partition("::")
    # The shells of Windows leave wildcards to the program.
    if not os.path.lexists(os.path.expanduser(pattern)) and (
        found := glob.glob(os.path.expanduser(pattern))
    ):
        kept = (
            n for n in sorted(found) if os.path.realpath(n) not in series and not is_output(Path(n))
        )
        return [table for one in kept for table in tables_in(one + mark + settings, series)]
    if not os.path.isdir(folder) or not os.access(folder, os.R_OK):
        return [name]
    paths = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in _TABLES
        and not path.name.startswith((".", "~$"))
        and not path.is_dir()
        and not is_output(path)
    ]
    series = series.union(*(_named_by(path) for path in paths if path.suffix.lower() == ".json"))
    return [str(path) for path in paths if os.path.realpath(path) not in series]


def _named_by(problem: Path) -> set[str]:
    """The series of a JSON problem. A fault in it is reported when its turn comes."""
    files = Files()
    with suppress(InputError):
        with_contents(read_table(problem, {}, files)[1], files)
    return set(map(os.path.realpath, files.paths)) - {os.path.realpath(problem)}
