"""Linear and mixed-integer programs through SciPy's HiGHS: the only place that imports SciPy.

Answers are floating point. They guide a method or suggest weights; they never prove anything.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from peakpack.budget import COMPILING, Budget

Floats = NDArray[np.float64]

_WORK_PER_ENTRY = 5e-6


@dataclass(frozen=True)
class ProgramSolution:
    values: Floats
    objective: float
    duals: Floats
    """For each row, the objective's change per unit of its right side. Empty for a MIP."""
    bound: float
    """The solver's lower bound on the objective, within its tolerances."""
    optimal: bool


class Program:
    """A minimisation, built from whole arrays of columns, rows and entries."""

    def __init__(self) -> None:
        self.column_count = 0
        self.row_count = 0
        self.entry_count = 0
        self._columns: list[Floats] = [np.empty((4, 0))]
        self._rows: list[Floats] = [np.empty((2, 0))]
        self._entries: list[Floats] = [np.empty((3, 0))]

    def columns(
        self,
        count: int,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        whole: ArrayLike = False,
    ) -> NDArray[np.int64]:
        """Add `count` variables and return their indices."""
        self._columns.append(_stacked(count, cost, lower, upper, whole))
        self.column_count += count
        return np.arange(self.column_count - count, self.column_count)

    def rows(self, count: int, right: ArrayLike, equal: bool = False) -> NDArray[np.int64]:
        """Add `count` rows that are at most (or equal to) `right`, and return their indices."""
        self._rows.append(_stacked(count, right, equal))
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def add(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add coefficients. The arguments broadcast, and entries in one place are summed."""
        parts = [part.ravel() for part in np.broadcast_arrays(rows, columns, values)]
        self._entries.append(np.array(parts, dtype=np.float64))
        self.entry_count += len(parts[0])

    def solve(
        self, budget: Budget, interior: bool = False, gap: float = 1e-4
    ) -> ProgramSolution | None:
        """The best solution found, or None if there is none or the budget ran out first."""
        with COMPILING.running():
            from scipy import optimize, sparse

        cost, lower, upper, whole = np.concatenate(self._columns, axis=1)
        right, equal = np.concatenate(self._rows, axis=1)
        row, column, value = np.concatenate(self._entries, axis=1)
        matrix = sparse.csr_array(
            (value, (row.astype(np.int32), column.astype(np.int32))),
            shape=(self.row_count, self.column_count),
        )
        if budget.over():
            return None
        options = {"time_limit": budget.seconds_left()}
        is_equal = equal > 0

        def solve_mip() -> ProgramSolution | None:
            if budget.by_work:
                options["node_limit"] = 1 + int(200 * min(budget.left(), 1e6))
            found = optimize.milp(
                cost,
                integrality=whole,
                bounds=optimize.Bounds(lower, upper),
                constraints=optimize.LinearConstraint(
                    matrix, np.where(is_equal, right, -np.inf), right
                ),
                options={**options, "mip_rel_gap": gap},
            )
            if found.x is None:
                return None
            return ProgramSolution(
                found.x, found.fun, np.empty(0), found.mip_dual_bound, found.success
            )

        def solve_lp() -> ProgramSolution | None:
            found = optimize.linprog(
                cost,
                matrix[~is_equal],
                right[~is_equal],
                matrix[is_equal],
                right[is_equal],
                np.column_stack([lower, upper]),
                method="highs-ipm" if interior else "highs-ds",
                options=options,
            )
            if not found.success:
                return None
            duals = np.empty(self.row_count)
            duals[is_equal], duals[~is_equal] = found.eqlin.marginals, found.ineqlin.marginals
            return ProgramSolution(found.x, found.fun, duals, found.fun, True)

        solution = budget.wait_for(solve_mip if whole.any() else solve_lp)
        budget.spend(0.002 + _WORK_PER_ENTRY * self.entry_count * (10 if whole.any() else 1))
        return solution


def _stacked(count: int, *parts: ArrayLike) -> Floats:
    return np.array([np.broadcast_to(part, count) for part in parts], dtype=np.float64)
