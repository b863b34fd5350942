"""`peakpack bounds`."""

from __future__ import annotations

from peakpack.cli.flags import OptionalJobs, Request, with_flags
from peakpack.cli.terminal import FOUND, NOT_FOUND, show, show_json
from peakpack.errors import NoScheduleError
from peakpack.writers.text import aligned, power


@with_flags()
def bounds(request: Request, jobs: OptionalJobs = None) -> int:
    """Show every lower bound on the peak, by name."""
    import peakpack

    problem = request.read(jobs)
    try:
        found = peakpack.lower_bounds(problem)
    except NoScheduleError as error:
        if request.json:
            answer = {"status": "infeasible", "reason": error.message}
            show_json({"lower_bound": None, "bounds": {}, **answer})
        else:
            show(error.message)
        return NOT_FOUND
    best, unit = max(found.values(), default=None), problem._instance.grid.unit
    if request.json:
        show_json(
            {"lower_bound": best, "unit": unit, "bounds": found, "warnings": problem.warnings}
        )
    elif not request.quiet:
        rows = [(name, power(value, unit)) for name, value in found.items()]
        show(aligned([("bound", "peak"), *rows], right=[1]))
        show(f"\nNo plan on this grid has a peak below {power(best, unit)}.")
    return FOUND
