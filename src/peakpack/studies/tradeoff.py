"""The trade-off between the cost of energy and the peak."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from peakpack import settings
from peakpack.api import to_plan
from peakpack.budget import Progress
from peakpack.errors import InputError
from peakpack.methods.outcome import Outcome, SolveRequest
from peakpack.methods.table import Method
from peakpack.model.instance import Instance
from peakpack.model.site import PRICE_SCALE
from peakpack.problem import Problem
from peakpack.readers.grid.cautions import PEAK_BEFORE_COST
from peakpack.result import Result
from peakpack.verify.billing import bill
from peakpack.verify.measure import metered_peak, site_load

_TIME_LIMITS = 2.6
"""The whole curve takes this many times the limit of one solve."""
_MOST_POINTS = 200


@dataclass(frozen=True)
class Tradeoff:
    points: list[Result]
    """Plans of rising peak and falling energy cost; or one result that says why there is none."""
    best: int
    """The point with the lowest bill under the demand charge."""


@dataclass(frozen=True, eq=False)
class _Point:
    peak: int
    energy: Fraction
    total: Fraction
    outcome: Outcome
    seconds: float


def tradeoff(
    problem: Problem,
    points: int = 10,
    *,
    method: str | None = "auto",
    time_limit: float | str | None = None,
    gap: float | str | None = None,
    seed: int | str | None = None,
    threads: int | str | None = None,
    work_limit: float | str | None = None,
    now: Any = None,
    previous: Any = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Tradeoff:
    """Up to `points` plans from the least peak to the cheapest energy, none beaten by another.

    The options are those of `solve`. All points together take under three times its limit.
    """
    from peakpack.bounds.catalogue import strongest
    from peakpack.methods.conclusion import conclude

    count = settings.whole("--points", points, 2, _MOST_POINTS)
    (whole, instance), chosen = to_plan(problem, now, previous), settings.method_from(method)
    kept = tuple(warning for warning in instance.source.warnings if warning != PEAK_BEFORE_COST)
    instance = replace(instance, source=replace(instance.source, warnings=kept))
    if whole.site.tariff is None:
        raise InputError("a trade-off needs the price of energy. Give --prices.", whole.source.file)
    settings.require_taken(chosen, replace(instance, objective="cost"))
    budget = settings.budget_from(time_limit, work_limit, seed, threads, cancel)
    budget.limit *= _TIME_LIMITS
    with (
        settings.stopping_on_interrupt(budget.cancel),
        settings.reporting(instance, budget, progress) as report,
    ):
        tracer = _Tracer(
            instance, chosen, SolveRequest(budget, gap=settings.gap_from(gap), report=report)
        )
        flattest = tracer.trace(count)
    if not tracer.points:
        return Tradeoff([Result._of(conclude(instance, whole, chosen.name, flattest))], 0)
    front = _front(tracer.points, count)
    results = []
    for point in front:
        same_jobs = point.outcome.reason is None and flattest.reason is None
        outcome = replace(point.outcome, promise=None, cost_proof=None)
        if same_jobs:
            proof = strongest([flattest.proof, tracer.cheapest.proof])
            outcome = replace(outcome, proof=proof, cost_proof=tracer.cheapest.cost_proof)
        result = conclude(instance, whole, chosen.name, outcome)
        results.append(
            Result._of(result, seconds=point.seconds, interrupted=budget.cancel.is_set())
        )
    return Tradeoff(results, front.index(min(front, key=lambda point: point.total)))


class _Tracer:
    def __init__(self, instance: Instance, method: Method, request: SolveRequest) -> None:
        self.instance, self.method, self.request = instance, method, request
        self.points: list[_Point] = []
        self.cheapest = Outcome(None)
        """The solve for the real demand charge."""

    def trace(self, count: int) -> Outcome:
        """Fill `points`, and return the outcome of the search for the least peak."""
        instance, tariff = self.instance, self.instance.site.tariff
        assert tariff is not None
        flattest = self._solve(replace(instance, objective="peak"), 0.15)
        if not self.points:
            return flattest
        self.cheapest = self._solve(replace(instance, objective="cost"), 0.2)
        prices = (tariff.prices, tariff.export_prices)
        spread = Fraction(max(p.max() for p in prices) - min(p.min() for p in prices), PRICE_SCALE)
        # More than one more unit of peak can ever save; a trace of it picks the flattest of equals.
        steep = spread * instance.grid.hours * min(instance.horizon, 1000) or Fraction(1)
        self._solve(self._charged(steep / 10**6, 0), 0.05)
        low, high = self.points[0].peak, max(point.peak for point in self.points)
        peaks = sorted({low + (high - low) * step // (count - 1) for step in range(count - 1)})
        for done, peak in enumerate(peaks):
            self._solve(self._charged(steep, peak), 1 / (len(peaks) - done))
            # The curve flattens, and the search does best with a charge near its slope.
            left, right = self.points[-2:] if done else (None, None)
            if left and right and left.peak < right.peak and left.energy > right.energy:
                units = instance.grid.scale * instance.site.meter.interval
                steep = min(
                    steep, 3 * units * (left.energy - right.energy) / (right.peak - left.peak)
                )
                steep = steep.limit_denominator(10**4) or steep
        return flattest

    def _charged(self, rate: Fraction, free_peak: int) -> Instance:
        """The cost problem in which a metered peak up to `free_peak` is free."""
        site = self.instance.site
        site = site.charged_once(rate / self.instance.grid.scale, free_peak // site.meter.interval)
        return replace(self.instance, site=site, objective="cost")

    def _solve(self, variant: Instance, share: float) -> Outcome:
        from peakpack.methods.solve import solve

        began, budget = time.perf_counter(), self.request.budget
        if self.points and budget.over():
            return Outcome(None)
        outcome = solve(variant, self.method, replace(self.request, budget=budget.share(share)))
        if outcome.schedule is not None:
            load = site_load(self.instance, outcome.schedule)
            peak, paid = (
                metered_peak(self.instance.site.meter, load),
                bill(self.instance, load, outcome.schedule),
            )
            self.points.append(
                _Point(peak, paid.energy, paid.total, outcome, time.perf_counter() - began)
            )
        return outcome


def _front(points: list[_Point], count: int) -> list[_Point]:
    """At most `count` points that no other beats, with both ends and the lowest bill among them."""
    front: list[_Point] = []
    for point in sorted(points, key=lambda point: (point.peak, point.energy)):
        if not front or point.energy < front[-1].energy:
            front.append(point)
    best = min([*front, *points], key=lambda point: point.total)
    if best not in front:  # Under several charges, the least bill need not lie on the curve.
        front = sorted([*front, best], key=lambda point: point.peak)
    while len(front) > count:
        inner = [at for at in range(1, len(front) - 1) if front[at] is not best] or [1]
        del front[min(inner, key=lambda at: front[at + 1].peak - front[at - 1].peak)]
    return front
