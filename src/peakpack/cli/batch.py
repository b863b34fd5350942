"""`peakpack batch`."""

from __future__ import annotations

import glob
import os
from pathlib import Path
from typing import Annotated

import typer

from peakpack.cli import terminal
from peakpack.cli.cluster import Scheduler, Workers, connected
from peakpack.cli.flags import Request, solving_options, with_flags
from peakpack.errors import InputError

_DEFAULT_FOLDER = "peakpack-results"
_CODES = {
    "pending": terminal.INTERRUPTED,
    "fault": terminal.FAULT,
    "error": terminal.BAD_INPUT,
    "infeasible": terminal.NOT_FOUND,
    "unknown": terminal.NOT_FOUND,
}
_OUT = (
    f"The folder for the results and summary.csv. Default: {_DEFAULT_FOLDER}. "
    "A name ending in .csv, .xlsx or .json gets the summary too."
)

_Jobs = Annotated[
    list[str], typer.Argument(metavar="JOBS...", help="Job tables, or their folders.")
]
_Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--format",
        metavar="ENDING",
        help="Of each result: json (default), csv, xlsx, html, svg or png. Repeatable.",
        rich_help_panel="Output",
    ),
]
_Force = Annotated[
    bool,
    typer.Option(
        "--force", help="Solve again what is done and unchanged.", rich_help_panel="Output"
    ),
]


@with_flags(
    solving_options(but=["now", "previous"]),
    writes_files=True,
    helps={"out": ("FOLDER", _OUT), "threads": ("COUNT", "For each problem. Default: 1.")},
)
def batch(
    request: Request,
    jobs: _Jobs,
    scheduler: Scheduler = None,
    workers: Workers = None,
    formats: _Formats = None,
    force: _Force = False,
) -> int:
    """Plan many problems, on this machine's cores or on a Dask cluster."""
    import peakpack
    from peakpack.studies.batch.folder import make_folder
    from peakpack.writers.batch import SUMMARY_ENDINGS, document, summary, write_summary
    from peakpack.writers.files import FORMATS, check_outputs

    tables = [name for name in request.out if Path(name).suffix.lower() in FORMATS]
    folder, *others = [name for name in request.out if name not in tables] or [_DEFAULT_FOLDER]
    if others:
        raise InputError(f"--out names two folders, {folder} and {others[0]}. Keep one.")
    inputs = [os.path.expanduser(name.partition("::")[0]) for name in jobs]
    inputs += [match for name in inputs for match in glob.glob(name)]
    inputs += [str(path) for name in inputs if os.path.isdir(name) for path in Path(name).glob("*")]
    if any(Path(name).parent == Path(folder) for name in tables):
        make_folder(folder)
    check_outputs(tables, [*request.inputs, *inputs], SUMMARY_ENDINGS)
    with (
        connected(scheduler, request.quiet) as client,
        terminal.progress_bar(request.quiet) as progress,
    ):
        rows = peakpack.batch(
            jobs,
            folder,
            formats=formats or ["json"],
            client=client,
            workers=workers,
            force=force,
            progress=progress,
            **request.problem | request.solving,
        )
    for name in tables:
        write_summary(rows, name)
    if not request.quiet:
        terminal.warn(warning for row in rows for warning in row["warnings"])
    for row in (row for row in rows if row["error"]):
        place = "" if row["error"]["file"] == row["file"] else f"{row['file']}: "
        terminal.complain("error", place + row["error"]["message"])
    if request.json:
        terminal.show_json(document(rows))
    elif not request.quiet:
        terminal.show(summary(rows))
    if not request.quiet:
        terminal.note(f"The results and summary.csv are in {folder}.")
    return max(_CODES.get(row["status"], terminal.FOUND) for row in rows)
