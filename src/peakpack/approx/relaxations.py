"""Stronger lower bounds, for a schedule that misses the limit of the first one."""

from __future__ import annotations

import math

import numpy as np

from peakpack.approx.blocks import Blocks, better
from peakpack.approx.start_program import StartProgram
from peakpack.bounds.paper import points_bound
from peakpack.budget import Budget
from peakpack.model.arrays import Floats, Ints, ints
from peakpack.model.instance import Instance
from peakpack.model.proof import Proof, Weights
from peakpack.model.steps import Steps
from peakpack.verify.weights import peak_bound

_MOST_CELLS = 240
_MOST_POINTS = 200
_LARGEST_WEIGHT = 2**20
_MIP_POINTS = 59
"""They cut the horizon into 60 parts, and so see its halves, thirds, quarters and fifths."""
_MOST_WHOLE_JOBS = 64
_SOLVER_TOLERANCE = 1e-5


def lp_bound(blocks: Blocks, bound: int, budget: Budget) -> Proof:
    """The best of more evenly spaced slots, and slot weights from the start-point LP's duals.

    The LP only suggests the weights. Their bound is evaluated exactly.
    """
    value, count = points_bound(blocks.p, blocks.e, blocks.horizon, _MOST_POINTS)
    proof = Proof("points", value, "points", parameters=(count,))
    weights = _lp_weights(blocks, bound, budget)
    if weights is None:
        return proof
    instance = Instance.of_blocks(blocks.p, blocks.e, blocks.horizon)
    return better(proof, Proof("LP", peak_bound(instance, weights), "weights", weights))


def mip_bound(blocks: Blocks, bound: int, budget: Budget) -> Proof | None:
    """The least load on a few evenly spaced slots, with the highest jobs kept whole.

    It rests on the solver's word.
    """
    blocks = blocks.in_time_units()
    points = min(blocks.horizon, _MIP_POINTS)
    covered = ((points + 1) * blocks.p - 1) // blocks.horizon
    whole, split = np.split(blocks.highest_first(np.flatnonzero(covered)), [_MOST_WHOLE_JOBS])
    if not len(whole):
        return None
    kinds, copies = np.unique([covered[whole], blocks.e[whole]], axis=1, return_counts=True)
    power = np.bincount(covered[split], blocks.e[split])
    lengths = np.flatnonzero(power)
    model = StartProgram(np.arange(points), points)
    model.add_jobs(
        np.concatenate([kinds[0], lengths]),
        np.concatenate([copies, power[lengths] / bound]),
        np.concatenate([kinds[1] / bound, np.ones(len(lengths))]),
        np.arange(len(copies) + len(lengths)) < len(copies),
    )
    solution = model.solve(budget, gap=1e-3)
    return None if solution is None else solver_proof(blocks, solution.bound * bound)


def solver_proof(blocks: Blocks, value: float) -> Proof | None:
    """A floating-point bound, less the solver's tolerance, raised to a load that can occur."""
    if not math.isfinite(value):
        return None
    divisor = int(np.gcd.reduce(blocks.e))
    return Proof("HiGHS", math.ceil(value * (1 - _SOLVER_TOLERANCE) / divisor) * divisor, "solver")


def _lp_weights(blocks: Blocks, bound: int, budget: Budget) -> Weights | None:
    horizon, unit = blocks.horizon, blocks.time_unit
    if horizon // unit <= _MOST_CELLS:
        # Wherever it starts, a job covers p/unit of the last slots of the time units.
        cells, width = horizon // unit, unit
        end = np.arange(1, cells + 1) * unit
        start = end - 1
    else:
        cells = horizon // math.ceil(horizon / _MOST_CELLS)
        width = horizon // cells
        start = np.arange(cells) * width
        end = np.append(start[1:], horizon)
    power = _power_by_cells(blocks, width, cells)
    lengths = ints(np.flatnonzero(power[1:]) + 1)
    model = StartProgram(np.arange(cells), cells)
    model.add_jobs(lengths, power[lengths] / bound)
    solution = model.solve(budget)
    if solution is None:
        return None
    duals = model.weights(solution)
    whole: Ints = ints(np.rint(duals / duals.max() * _LARGEST_WEIGHT))
    return Weights(Steps.from_runs(start, end, whole, horizon))


def _power_by_cells(blocks: Blocks, width: int, cells: int) -> Floats:
    """Split each job's power between the two whole lengths next to it, which keeps its area.

    Under weights that are constant in each cell, a job costs at least what its two parts do.
    """
    full, rest = np.divmod(np.minimum(blocks.p, width * cells), width)
    longer = blocks.e * (rest / width)
    power = np.bincount(full, blocks.e - longer, cells + 2)
    return (power + np.bincount(full + 1, longer, cells + 2))[:-1].astype(np.float64)
