"""The start-point program: how much of each kind of job starts at each point, for the least peak.

The scheme's profile, the ladder's bounds and the rounded MIP are all this one model.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from peakpack.budget import Budget
from peakpack.lp import Program, ProgramSolution
from peakpack.model.arrays import Floats, Ints, ints, spread

_MOST_COLUMNS_FOR_SIMPLEX = 1200


class StartProgram:
    """Minimise a height Z that the load passes at none of the rising `points`, the first being 0.

    Load rises only where a job starts, so other slots need no row. Each row is written as its
    difference from the row before, so that a start has three entries however long the job is.
    Powers should be scaled so that Z is near 1.
    """

    def __init__(self, points: Ints, horizon: int, fixed: ArrayLike = 0.0) -> None:
        self.points, self.horizon = points, horizon
        self.program = program = Program()
        rise = np.diff(np.broadcast_to(fixed, len(points)), prepend=0.0)
        self.load_rows = rows = program.rows(len(points), -rise, equal=True)
        program.add(rows[0], program.columns(1, cost=1.0), -1.0)
        slack = program.columns(len(points))
        program.add(rows, slack, 1.0)
        program.add(rows[1:], slack[:-1], -1.0)
        self._kinds, self._kind, self._point, self._columns = 0, ints([]), ints([]), ints([])

    def add_jobs(
        self, duration: Ints, amount: ArrayLike, power: ArrayLike = 1.0, whole: ArrayLike = False
    ) -> None:
        """For each kind, start `amount` units that draw `power` each. Call this once."""
        points, program, rows = self.points, self.program, self.load_rows
        self._kinds = kinds = len(duration)
        choices = ints(np.searchsorted(points, self.horizon - duration, "right"))
        self._kind = kind = np.repeat(np.arange(kinds), choices)
        self._point = point = spread(np.zeros(kinds, np.int64), choices)
        self._columns = program.columns(len(kind), whole=np.broadcast_to(whole, kinds)[kind])
        program.add(program.rows(kinds, amount, equal=True)[kind], self._columns, 1.0)
        drawn = np.broadcast_to(power, kinds)[kind]
        program.add(rows[point], self._columns, drawn)
        after = np.searchsorted(points, points[point] + duration[kind])
        ends = after < len(points)
        program.add(rows[after[ends]], self._columns[ends], -drawn[ends])

    def solve(self, budget: Budget, gap: float = 1e-4) -> ProgramSolution | None:
        interior = self.program.column_count > _MOST_COLUMNS_FOR_SIMPLEX
        return self.program.solve(budget, interior, gap)

    def shares(self, solution: ProgramSolution) -> Floats:
        """The amount of each kind (a row) that starts at each point (a column)."""
        shares = np.zeros((self._kinds, len(self.points)))
        shares[self._kind, self._point] = np.maximum(solution.values[self._columns], 0.0)
        return shares

    def weights(self, solution: ProgramSolution) -> Floats:
        """The dual price of the load at each point. They sum to 1."""
        return np.maximum(np.diff(solution.duals[self.load_rows], append=0.0), 0.0)


def deal(sizes: Ints, shares: Floats) -> Ints:
    """Hand out items to the places in order, by running total; return each item's place.

    Any run of places gets at most one item more than its shares.
    """
    used = np.flatnonzero(shares > 0) if shares.any() else np.zeros(1, np.int64)
    place = np.searchsorted(np.cumsum(shares[used]), np.cumsum(sizes) - sizes / 2)
    return ints(used[np.minimum(place, len(used) - 1)])


def power_classes(power: Ints, ratio: float) -> tuple[Ints, Ints]:
    """Round powers up by less than `ratio`: the values, falling, and each job's index into them."""
    rising = np.sort(power)
    values, top = [], len(rising)
    while top:
        values.append(int(rising[top - 1]))
        top = int(np.searchsorted(rising, min(int(values[-1] / ratio), values[-1] - 1), "right"))
    rounded = ints(values)
    return rounded, ints(np.searchsorted(-rounded, -power, "right") - 1)


def members(labels: Ints, count: int) -> list[Ints]:
    """For each label below `count`, the positions that carry it, in order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels, minlength=count))[:-1])
