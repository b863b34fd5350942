"""The scheme for a short horizon, where no job is short and it shrinks to one rounded MIP.

Let θ = εL/(4·durations). Powers above θ are rounded up by at most 1 + ε/4 and counted whole for
each duration and start. Lower jobs are one continuous amount for each duration and start; dealing
them out adds at most θ for each duration. So the peak is at most z + εL/4 for a solution of value
z, while OPT is at least z(1 - ε/4)/(1 + ε/4) once the solver's gap is ε/4: a finished solve meets
the limit (1 + ε)·OPT. The model's size depends on D and ε alone.
"""

from __future__ import annotations

import numpy as np

from peakpack.approx.blocks import Blocks
from peakpack.approx.draft import DraftSchedule
from peakpack.approx.relaxations import solver_proof
from peakpack.approx.start_program import StartProgram, deal, members, power_classes
from peakpack.budget import Budget
from peakpack.model.proof import Proof

_MOST_COLUMNS = 100_000


def rounded_mip(
    given: Blocks, bound: int, epsilon: float, budget: Budget
) -> tuple[DraftSchedule, Proof | None] | None:
    """A schedule and a bound on the solver's word. None if too large, or unsolved in time."""
    blocks = given.in_time_units()
    p, e, horizon = blocks.p, blocks.e, blocks.horizon
    if horizon > _MOST_COLUMNS:
        return None
    high = e > epsilon * bound / (4 * len(np.unique(p)))
    values, index = power_classes(e[high], 1 + epsilon / 4)
    rounded = np.zeros(len(blocks), np.int64)
    rounded[high] = values[index]
    kinds, kind_of = np.unique(p << 31 | rounded, return_inverse=True)
    duration, power = np.divmod(kinds, 2**31)
    if int((horizon + 1 - duration).sum()) > _MOST_COLUMNS:
        return None

    whole, size = power > 0, np.where(high, 1, e)
    scale = np.where(whole, 1, bound)
    model = StartProgram(np.arange(horizon), horizon)
    amount = np.bincount(kind_of, size) / scale
    model.add_jobs(duration, amount, np.where(whole, power / bound, 1.0), whole)
    solution = model.solve(budget, gap=epsilon / 4)
    if solution is None:
        return None

    shares, starts = model.shares(solution), np.empty(len(blocks), np.int64)
    for kind, own in enumerate(members(kind_of, len(kinds))):
        starts[own] = deal(size[own], shares[kind] * scale[kind])
    draft = DraftSchedule.of(given)
    draft.place("rounded-mip", given.every, starts * given.time_unit)
    rounding = float((rounded / e).max(initial=1.0))
    return draft, solver_proof(blocks, solution.bound * bound / rounding)
