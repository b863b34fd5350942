"""One CP-SAT search that honours the budget and can be stopped."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt
from typing import Any

from peakpack.budget import Budget
from peakpack.model.arrays import Ints, ints

_WORK_TO_DETERMINISTIC_TIME = 0.4
_WORK_PER_CONFLICT, _WORK_PER_CONFLICT_AND_VALUE = 1e-5, 2e-8
"""On a long horizon each conflict can add a value of a start, which all later conflicts walk
through. CP-SAT's deterministic time leaves that out: it counted 0.009 in 3 s and 12,000 conflicts.
"""


class OutOfTimeError(Exception):
    """The budget ran out while a model was being built."""


class TooLargeError(Exception):
    """The model's sums do not fit CP-SAT's 64 bits."""


@dataclass(frozen=True)
class Answer:
    values: Ints | None = None
    """Each variable's value in the best solution, by index."""
    bound: int | None = None
    """No solution has a lower objective."""
    finished: bool = False
    """Whether `values` is proved best, or proved not to exist."""


def run(
    model: Any, budget: Budget, horizon: int, found: Callable[[Ints], object] | None = None
) -> Answer:
    """Minimise the model's objective, which must have no constant term."""
    from ortools.sat.python import cp_model

    if budget.over():
        return Answer()
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.catch_sigint_signal = False  # Else Ctrl-C is swallowed, or aborts the process.
    settings.presolve_inclusion_work_limit = 0  # It can prove a wrong optimum past 2^31.
    settings.random_seed = budget.seed % 2**31
    settings.num_workers = 1 if budget.by_work else budget.threads
    settings.max_time_in_seconds = budget.seconds_left()
    if budget.by_work:
        settings.max_deterministic_time = budget.left() * _WORK_TO_DETERMINISTIC_TIME
        settings.max_number_of_conflicts = _affordable_conflicts(budget.left(), horizon)

    class Listener(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            if found is not None:
                found(ints(list(self.response_proto.solution)))

    listener = Listener() if found else None
    status = budget.wait_for(lambda: solver.solve(model, listener), solver.stop_search)
    found = None  # A search that was abandoned has nobody to tell.
    if status is None:
        return Answer()
    if status == cp_model.MODEL_INVALID:
        raise TooLargeError
    response = solver.response_proto
    finished = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    conflicts = response.num_conflicts
    uncounted = conflicts * min(conflicts, horizon) * _WORK_PER_CONFLICT_AND_VALUE
    counted = response.deterministic_time / _WORK_TO_DETERMINISTIC_TIME
    budget.spend(0.001 + max(counted, uncounted, 0.0 if finished else budget.left()))
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(ints(list(response.solution)), response.inner_objective_lower_bound, finished)
    return Answer(finished=finished)


def _affordable_conflicts(work: float, horizon: int) -> int:
    slowest = _WORK_PER_CONFLICT + _WORK_PER_CONFLICT_AND_VALUE * horizon
    return 1 + int(max(work / slowest, sqrt(work / _WORK_PER_CONFLICT_AND_VALUE)))
