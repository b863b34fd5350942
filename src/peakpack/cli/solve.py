"""`peakpack solve`."""

from __future__ import annotations

import sys

from peakpack.cli.flags import JobsArgument, Request, solving_options, with_flags
from peakpack.cli.terminal import FOUND, INTERRUPTED, NOT_FOUND, note, progress_bar, show


@with_flags(solving_options(), writes_files=True)
def solve(request: Request, jobs: JobsArgument) -> int:
    """Plan the jobs, print a summary and write files."""
    import peakpack
    from peakpack.writers.document import json_text
    from peakpack.writers.files import check_outputs, write
    from peakpack.writers.summary import summary

    problem = request.read(jobs)
    check_outputs(request.out, request.inputs, instance=problem._instance)
    with progress_bar(request.quiet) as progress:
        result = peakpack.solve(problem, **request.solving, progress=progress)
    request.warn_anew(problem, result.warnings)
    # Files come first: a closed pipe must not cost the plan.
    for path in request.out:
        write(result, path)
    if request.json:
        sys.stdout.writelines(json_text(result))
    elif not request.quiet:
        show(summary(result, warnings=False))
    if request.out and not request.quiet:
        sys.stdout.flush()
        note(f"Wrote {', '.join(request.out)}.")
    if result.interrupted:
        return INTERRUPTED
    return NOT_FOUND if result.status in ("infeasible", "unknown") else FOUND
