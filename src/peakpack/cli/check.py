"""`peakpack check`."""

from __future__ import annotations

from typing import Annotated

import typer

from peakpack.cli.flags import JobsArgument, Request, solving_options, with_flags
from peakpack.cli.terminal import FOUND, NOT_FOUND, show, show_json
from peakpack.errors import InputError
from peakpack.writers.text import money, plural, power

_Schedule = Annotated[
    str,
    typer.Argument(metavar="SCHEDULE", help="A result's JSON, its table, or a table of id,start."),
]


@with_flags(solving_options("now", "previous"))
def check(request: Request, jobs: JobsArgument, schedule: _Schedule) -> int:
    """Verify a schedule from any source, and its certificate if it has one."""
    import peakpack

    if jobs == schedule == "-":
        raise InputError("'-' is given twice, but standard input holds only one file.")
    problem = request.read(jobs)
    verdict = peakpack.check(problem, schedule)
    request.warn_anew(problem, verdict.warnings)
    if request.json:
        show_json(verdict.to_dict())
    elif not request.quiet:
        instance = problem._instance
        unit, tariff = instance.grid.unit, instance.site.tariff
        if verdict.valid:
            show(f"The schedule is valid. Its peak is {power(verdict.peak, unit)}.")
        else:
            show(f"The schedule is not valid: {plural(len(verdict.violations), 'violation')}.")
            show("\n".join(f"  - {violation}" for violation in verdict.violations))
        if verdict.valid and verdict.cost is not None and tariff is not None:
            cost = verdict.cost
            show(
                f"It costs {money(cost.total, tariff.currency)}: {money(cost.energy)} for energy "
                f"and {money(cost.demand)} for demand."
            )
        if verdict.certificate:
            show(verdict.certificate)
    return FOUND if verdict.valid else NOT_FOUND
