"""Which of the paper's guarantees a schedule from any source can be shown to meet."""

from __future__ import annotations

from fractions import Fraction
from math import floor

from peakpack.methods.outcome import Outcome, Promise
from peakpack.model.instance import Instance


def best_met(instance: Instance, outcome: Outcome, epsilon: Fraction) -> Promise | None:
    """The lowest limit, computed from the proved bound, that the peak is within."""
    if not instance.is_strip_packing or outcome.peak is None or outcome.proof is None:
        return None
    if outcome.reason is not None or not len(instance.jobs):
        return None
    peak, bound = outcome.peak, outcome.proof.value
    shown = f"{float(epsilon):g}"
    limits = {
        f"at most (1 + {shown}) times the optimum plus the largest power": (1 + epsilon) * bound
        + int(instance.jobs.power.max()),
        f"at most (5/3 + {shown}) times the optimum": (Fraction(5, 3) + epsilon) * bound,
        "at most 2 times the optimum": Fraction(2 * bound),
        "at most 2.7 times the optimum": Fraction(27, 10) * bound,
        "at most 3 times the optimum": Fraction(3 * bound),
    }
    met = [Promise(text, floor(limit)) for text, limit in limits.items() if peak <= limit]
    return min(met, key=lambda promise: promise.peak_at_most, default=None)
