"""One CP-SAT search that honours the budget and can be stopped."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from peakpack.budget import Budget
from peakpack.model.arrays import Ints, ints

_WORK_TO_DETERMINISTIC_TIME = 0.4


class OutOfTimeError(Exception):
    """The budget ran out while a model was being built."""


@dataclass(frozen=True)
class Answer:
    values: Ints | None
    """Each variable's value in the best solution, by index."""
    bound: int | None
    """No solution has a lower objective."""
    finished: bool
    """Whether `values` is proved best, or proved not to exist."""


def run(model: Any, budget: Budget, found: Callable[[Ints], object] | None = None) -> Answer:
    """Minimise the model's objective, which must have no constant term."""
    from ortools.sat.python import cp_model

    if budget.over():
        return Answer(None, None, False)
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.catch_sigint_signal = False  # Else Ctrl-C is swallowed, or aborts the process.
    settings.random_seed = budget.seed % 2**31
    settings.num_workers = 1 if budget.by_work else budget.threads
    if budget.by_work:
        settings.max_deterministic_time = budget.left() * _WORK_TO_DETERMINISTIC_TIME
    else:
        settings.max_time_in_seconds = budget.left()

    class Listener(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            if found is not None:
                found(ints(list(self.response_proto.solution)))

    outcome: list[Any] = []

    def search() -> None:
        try:
            outcome.append(solver.solve(model, Listener() if found else None))
        except Exception as error:
            outcome.append(error)

    thread = threading.Thread(target=search, name="peakpack-cp-sat")
    thread.start()
    while thread.is_alive():
        thread.join(0.01)
        if budget.over():
            solver.stop_search()  # A call before the search begins is lost, so it is repeated.
    status = outcome[0]
    if isinstance(status, Exception):
        raise status
    response = solver.response_proto
    budget.spend(0.001 + response.deterministic_time / _WORK_TO_DETERMINISTIC_TIME)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        bound = response.inner_objective_lower_bound
        return Answer(ints(list(response.solution)), bound, status == cp_model.OPTIMAL)
    return Answer(None, None, status == cp_model.INFEASIBLE)
