"""Minimising a cost whose exact sum does not fit 64 bits, a few digits at a time.

Prices are billionths and loads are watts, so a few megawatts already overflow. A round minimises
the sum with its prices rounded down to a step. Only solutions near that minimum can be the
cheapest, so the next round has that small distance, and the digits left over, for its sum.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import gcd
from typing import Any

from peakpack.budget import Budget
from peakpack.exact.runner import Answer, run
from peakpack.model.arrays import Ints

_LARGEST_SUM = 2**56


@dataclass(frozen=True)
class Term:
    """A whole price for each unit of a variable that lies from 0 to `most`."""

    price: int
    variable: Any
    most: int


def minimise(
    model: Any,
    terms: list[Term],
    below: int | None,
    budget: Budget,
    horizon: int,
    found: Callable[[Ints], object] | None,
) -> Answer:
    """The least sum of the terms. No solution and `finished` means that none is `below` that."""
    from ortools.sat.python.cp_model import LinearExpr

    best, settled, last_step = Answer(), 0, None
    while True:
        terms = [term for term in terms if term.price and term.most]
        common = gcd(*(term.price for term in terms)) or 1
        largest = sum(abs(term.price) * term.most for term in terms)
        step = common * (largest // common // _LARGEST_SUM + 1)
        if last_step is not None and step >= last_step:
            return best
        rounded = LinearExpr.weighted_sum(
            [term.variable for term in terms], [term.price // step for term in terms]
        )
        model.minimize(rounded)
        if below is not None:
            model.add(rounded <= min((below - 1 - settled) // step, 2 * _LARGEST_SUM))
        answer = run(model, budget, horizon, found)
        if answer.bound is None:
            return answer if answer.finished else best
        settled += step * answer.bound
        terms = [replace(term, price=term.price % step) for term in terms]
        left_over = sum(term.price * term.most for term in terms)
        best = Answer(answer.values, settled, answer.finished and not left_over)
        if best.finished or not answer.finished:
            return best
        distance = model.new_int_var(0, left_over // step, "")
        model.add(rounded == answer.bound + distance)
        model.clear_hints()
        terms, last_step = [*terms, Term(step, distance, left_over // step)], step
