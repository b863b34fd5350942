"""`peakpack check`."""

from __future__ import annotations

from typing import Annotated

import typer

from peakpack.cli.flags import OptionalJobs, Request, solving_options, with_flags
from peakpack.cli.terminal import FOUND, NOT_FOUND, show, show_json
from peakpack.errors import InputError
from peakpack.writers.text import money, plural, power

_Schedule = Annotated[
    str | None,
    typer.Argument(metavar="SCHEDULE", help="A result's JSON, its table, or a table of id,start."),
]


@with_flags(solving_options("now", "previous"))
def check(request: Request, jobs: OptionalJobs = None, schedule: _Schedule = None) -> int:
    """Verify a schedule from any source, and its certificate if it has one."""
    import peakpack

    if schedule is None and "battery" in request.problem:
        jobs, schedule = None, jobs
    if schedule is None:
        raise peakpack.InputError("Missing argument 'SCHEDULE'. Give the job table, then the plan.")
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
            more = {"fixed charges": cost.fixed, "wear": cost.wear}
            parts = {"energy": cost.energy, "demand": cost.demand}
            parts |= {name: value for name, value in more.items() if value}
            *first, last = (f"{money(value)} for {name}" for name, value in parts.items())
            show(f"It costs {money(cost.total, tariff.currency)}: {', '.join(first)} and {last}.")
        if verdict.certificate:
            show(verdict.certificate)
    return FOUND if verdict.valid else NOT_FOUND
