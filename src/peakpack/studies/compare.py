"""All methods side by side."""

from __future__ import annotations

from typing import Any

from peakpack.api import as_replan, solve, to_plan
from peakpack.errors import InputError
from peakpack.methods.table import METHODS
from peakpack.problem import Problem
from peakpack.result import Result


def compare(problem: Problem, **options: Any) -> list[Result]:
    """The result of each method that takes the problem. `options` are those of `solve`.

    Each method has the whole time limit to itself. Ctrl-C ends the list at the one that runs.
    """
    if "method" in options:
        raise InputError("compare runs every method, so it takes no method.")
    problem = as_replan(problem, options.pop("now", None), options.pop("previous", None))
    instance = to_plan(problem)[1]
    results: list[Result] = []
    for name, method in METHODS.items():
        if not method.refusal(instance) and not (results and results[-1].interrupted):
            results.append(solve(problem, name, **options))
    return results
