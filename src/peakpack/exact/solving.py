"""Choose the model that suits a problem, solve it from the best schedule so far, and read back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from importlib import import_module
from math import floor

import numpy as np

from peakpack.budget import COMPILING, Budget
from peakpack.exact.intervals import IntervalModel, suits_intervals
from peakpack.exact.runner import OutOfTimeError, run
from peakpack.exact.slots import SlotModel
from peakpack.model.arrays import Ints, exact_dot, exact_sum
from peakpack.model.instance import Instance
from peakpack.model.jobs import BLOCK
from peakpack.model.schedule import Schedule
from peakpack.verify.measure import bill, metered_peak, site_load
from peakpack.verify.weights import reachable_loads

_FEW_JOBS = 40
"""Up to here a proof is likely, and is found sooner by asking for a strictly better schedule."""
_WORK_PER_ENTRY = 1e-6


@dataclass(frozen=True)
class Finding:
    """What the solver found and what it proved. Its bounds rest on its word."""

    schedule: Schedule | None = None
    peak_bound: int | None = None
    cost_bound: Fraction | None = None
    infeasible: bool = False


def _slot_entries(instance: Instance) -> int:
    jobs = instance.jobs
    width = np.maximum(jobs.deadline - jobs.earliest, 0)
    blocks = jobs.kind == BLOCK
    places = np.where(blocks, np.maximum(width - jobs.duration + 1, 0), width)
    entries = exact_dot(places, np.where(blocks, jobs.duration + 4, 10 + 4 * jobs.min_run))
    return entries + 10 * instance.horizon * (1 + len(instance.site.circuits))


def _takes_intervals(instance: Instance) -> bool:
    """Slots give the stronger relaxation, which pays where many jobs share a short horizon."""
    if not suits_intervals(instance):
        return False
    crowded = len(instance.jobs) > 2 * instance.horizon or not instance.site.base.is_constant
    return _slot_entries(instance) > (2_000_000 if crowded else 3000)


def model_size(instance: Instance) -> int:
    """Roughly the microseconds that it takes to build the model."""
    if _takes_intervals(instance):
        return 30 * (len(instance.jobs) + len(instance.site.base.values))
    return _slot_entries(instance)


def _built(
    instance: Instance, lowest: int, highest: int, budget: Budget
) -> IntervalModel | SlotModel | None:
    """The model for a peak in this range; None if time ran out."""
    with COMPILING.running():
        import_module("ortools.sat.python.cp_model")
    budget.spend(model_size(instance) * _WORK_PER_ENTRY)
    build = IntervalModel if _takes_intervals(instance) else SlotModel
    try:
        return build(instance, lowest, highest, budget)
    except OutOfTimeError:
        return None


def reach_peak(instance: Instance, peak: int, budget: Budget) -> Finding:
    """Any schedule that serves every job within this metered peak, or that there is none."""
    if peak < metered_peak(instance.site.meter, reachable_loads(instance)[0]):
        return Finding(infeasible=True)
    if (model := _built(instance, peak, peak, budget)) is None:
        return Finding()
    if isinstance(model, IntervalModel):
        model.break_symmetries()
    answer = run(model.model, budget, None)
    if answer.values is None:
        return Finding(infeasible=answer.finished)
    return Finding(model.read(answer.values))


def solve_exactly(
    instance: Instance,
    budget: Budget,
    best: Schedule | None = None,
    lower_bound: int | None = None,
    found: Callable[[Schedule], object] | None = None,
) -> Finding:
    """Improve on `best`, which must be valid, until that is proved impossible or time is up.

    `lower_bound` is a proved metered peak. `found` is given each better schedule as it appears.
    """
    meter = instance.site.meter
    lowest, highest = (metered_peak(meter, load) for load in reachable_loads(instance))
    lowest = lowest if lower_bound is None else max(lowest, lower_bound)
    peak = None if best is None else metered_peak(meter, site_load(instance, best))
    by_peak = instance.objective == "peak"
    strictly = best is not None and len(instance.jobs) <= _FEW_JOBS and not instance.allow_shortfall
    if peak is not None and by_peak and not instance.allow_shortfall:
        if peak <= lowest:
            return Finding(peak_bound=peak)
        highest = peak - strictly
    if (model := _built(instance, lowest, max(lowest, highest), budget)) is None:
        return Finding()
    if best is not None and peak is not None and not strictly:
        model.hint(best, peak)
    elif isinstance(model, IntervalModel):
        model.break_symmetries()
    tell = None if found is None else lambda values: found(model.read(values))
    delivering, settled = None, True
    unit, cost = Fraction(1), None
    if isinstance(model, SlotModel):
        if instance.allow_shortfall:
            delivering, settled = _deliver_most(model, budget)
        objective, unit = (model.peak, unit) if by_peak else model.cost()
        model.model.minimize(objective)
        if best is not None and strictly and not by_peak:
            cost = bill(instance, site_load(instance, best)).total
            model.model.add(objective <= floor(cost / unit) - 1)
    answer = run(model.model, budget, tell)
    schedule = delivering if answer.values is None else model.read(answer.values)
    if answer.values is None and answer.finished:
        if strictly:
            return Finding(peak_bound=peak) if by_peak else Finding(cost_bound=cost)
        return Finding(infeasible=best is None)
    if answer.bound is None or not settled:
        return Finding(schedule)
    return (
        Finding(schedule, answer.bound) if by_peak else Finding(schedule, None, answer.bound * unit)
    )


def _deliver_most(model: SlotModel, budget: Budget) -> tuple[Schedule | None, bool]:
    """Fix the energy of each priority at the most found, highest first. Says if all are proved."""
    schedule, proved = None, True
    priorities = np.unique(model.instance.jobs.priority)[::-1].tolist()
    for turn, priority in enumerate(priorities):
        delivered = model.model.new_int_var(-exact_sum(model.instance.jobs.energy), 0, "")
        model.model.add(delivered == -model.delivered(priority))
        model.model.minimize(delivered)
        answer = run(model.model, budget.share(1 / (len(priorities) - turn + 0.5)))
        if answer.values is None:
            return schedule, False
        schedule, proved = model.read(answer.values), proved and answer.finished
        model.model.add(delivered <= int(answer.values[delivered.index]))
        model.model.clear_hints()
        for index, value in enumerate(answer.values.tolist()):
            model.model.add_hint(model.model.get_int_var_from_proto_index(index), value)
    return schedule, proved


def solve_blocks(
    duration: Ints, power: Ints, horizon: int, budget: Budget, starts: Ints, lower_bound: int
) -> tuple[Ints, int]:
    """The paper's problem from a known schedule: the best starts, and the solver's bound."""
    instance = Instance.of_blocks(duration, power, horizon)
    best = Schedule.from_starts(instance.jobs, starts)
    finding = solve_exactly(instance, budget, best, lower_bound)
    better = best if finding.schedule is None else finding.schedule
    return better.start, max(lower_bound, finding.peak_bound or 0)
