"""`peakpack profiles`."""

from __future__ import annotations

from typing import Annotated

import typer

from peakpack.cli.flags import JobsArgument, Request, solving_options, with_flags
from peakpack.cli.terminal import FOUND, show_json
from peakpack.options import PROFILE_OPTIONS

_Plan = Annotated[str, typer.Argument(metavar="PLAN", help="A result's JSON, or its table.")]
_Ocpp, _Unit = (
    typer.Option(metavar=each.metavar, help=each.help, show_default=False)
    for each in PROFILE_OPTIONS
)


@with_flags(solving_options("now", "previous"))
def profiles(
    request: Request,
    jobs: JobsArgument,
    plan: _Plan,
    ocpp: Annotated[str, _Ocpp] = "1.6",
    unit: Annotated[str | None, _Unit] = None,
) -> int:
    """Print a plan as OCPP charging profiles, in JSON."""
    import peakpack

    show_json(peakpack.profiles(request.read(jobs), plan, ocpp, unit))
    return FOUND
