"""Two ways to sharpen slot weights for a trial peak: reachable sums and rounded powers."""

from __future__ import annotations

from functools import partial

import numpy as np

from peakpack.bounds.prices import applies
from peakpack.bounds.simple import first_refuted_above
from peakpack.budget import Budget
from peakpack.model.instance import Instance
from peakpack.model.proof import Proof, Weights
from peakpack.model.steps import Steps
from peakpack.verify.refutations import ReachableSums, by_rounded_powers

_FEW_JOBS = 200
"""With more, nearly every multiple of the powers' divisor is a sum of them."""
_MOST_PARTS = 10
_MOST_THRESHOLDS = 16
_WORK_PER_TRY = 3e-4


def reachable_proof(instance: Instance, weights: Weights, known: int, ceiling: int) -> Proof | None:
    """A bound above `known` from the sums of powers that a slot can hold, if there is one."""
    if not (applies("divisor", instance) and applies("sums", instance)):
        return None
    best = None
    for exact in (False, True)[: 1 + (len(instance.jobs) <= _FEW_JOBS)]:
        value = first_refuted_above(ReachableSums(instance, weights, exact).refutes, known, ceiling)
        if value > known:
            known, best = value, Proof("reachable", value, "sums" if exact else "divisor", weights)
    return best


def rounded_proof(
    instance: Instance, weights: Steps, known: int, ceiling: int, budget: Budget
) -> Proof | None:
    """A bound above `known` from dual feasible functions, which tell where few jobs fit at once."""
    powers, best = np.unique(instance.jobs.power), None
    while known < ceiling and applies("rounded", instance) and len(powers):
        room = known - instance.load_range.least.min()
        most_parts = _MOST_PARTS if powers[-1] * (_MOST_PARTS + 1) > room else -1
        # A threshold matters where it just lets a tall job fill the room.
        thresholds = (room + 1 - powers[2 * powers > room + 1]).clip(0)
        thresholds = thresholds[:: len(thresholds) // _MOST_THRESHOLDS + 1].tolist()
        choices = [(parts, 0) for parts in range(1, most_parts + 1)]
        choices += [(parts, threshold) for parts in (0, 2, 3, 4, 5) for threshold in thresholds]
        for parts, threshold in choices:
            budget.spend(_WORK_PER_TRY)
            if budget.over():
                return best
            refutes = partial(by_rounded_powers, instance, weights, parts, threshold)
            if (value := first_refuted_above(refutes, known, ceiling)) > known:
                known = value
                best = Proof("rounded", value, "rounded", Weights(weights), (parts, threshold))
                break
        else:
            break
    return best
