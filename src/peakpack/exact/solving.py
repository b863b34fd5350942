"""Choose the model that suits a problem, solve it from the best schedule so far, and read back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from importlib import import_module
from math import ceil

import numpy as np

from peakpack.budget import COMPILING, Budget
from peakpack.errors import InternalError
from peakpack.exact import intervals, slots
from peakpack.exact.cost import minimise
from peakpack.exact.intervals import IntervalModel
from peakpack.exact.runner import OutOfTimeError, TooLargeError, run
from peakpack.exact.slots import SlotModel
from peakpack.model.arrays import Ints, exact_dot, exact_sum
from peakpack.model.instance import Instance
from peakpack.model.jobs import BLOCK
from peakpack.model.schedule import Schedule
from peakpack.verify.billing import bill
from peakpack.verify.measure import metered_peak, site_load

_FEW_JOBS = 40
"""Up to here a proof is likely, and is found sooner by asking for a strictly better schedule."""
_WORK_PER_ENTRY = 1e-6
_ENTRIES_A_SECOND, _MOST_ENTRIES = 4_000_000, 40_000_000
"""A larger model could not even be built in the time, or in memory."""


@dataclass(frozen=True)
class Finding:
    """What the solver found and what it proved. Its bounds rest on its word."""

    schedule: Schedule | None = None
    peak_bound: int | None = None
    cost_bound: Fraction | None = None
    infeasible: bool = False
    too_large: bool = False
    """Whether the figures were beyond the solver's 64 bits."""


def _slot_entries(instance: Instance) -> int:
    jobs = instance.jobs
    width = np.maximum(jobs.deadline - jobs.earliest, 0)
    blocks = jobs.kind == BLOCK
    places = np.where(blocks, np.maximum(width - jobs.duration + 1, 0), width)
    entries = exact_dot(places, np.where(blocks, jobs.duration + 4, 10 + 4 * jobs.min_run))
    return entries + 10 * instance.horizon * (1 + len(instance.limits.branches))


def _takes_intervals(instance: Instance) -> bool:
    """Slots give the stronger relaxation, which pays where many jobs share a short horizon."""
    if instance.beyond(intervals.TAKES):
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
) -> IntervalModel | SlotModel:
    """The model for a peak in this range."""
    if beyond := instance.beyond(slots.TAKES):
        raise InternalError(f"The exact solver has no model for {beyond}")
    size = model_size(instance)
    if size > min(_ENTRIES_A_SECOND * budget.left(), _MOST_ENTRIES):
        raise OutOfTimeError
    with COMPILING.running():
        import_module("ortools.sat.python.cp_model")
    budget.spend(size * _WORK_PER_ENTRY)
    build = IntervalModel if _takes_intervals(instance) else SlotModel
    return build(instance, lowest, highest, budget)


def reach_peak(instance: Instance, peak: int, budget: Budget) -> Finding:
    """Any schedule that serves every job within this metered peak, or that there is none."""
    if peak < metered_peak(instance.site.meter, instance.load_range.least):
        return Finding(infeasible=True)
    try:
        model = _built(instance, peak, peak, budget)
        if isinstance(model, IntervalModel):
            model.break_symmetries()
        answer = run(model.model, budget, instance.horizon)
    except (OutOfTimeError, TooLargeError):
        return Finding()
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
    try:
        return _improve(instance, budget, best, lower_bound, found)
    except OutOfTimeError:
        return Finding()
    except TooLargeError:
        return Finding(too_large=True)


def _improve(
    instance: Instance,
    budget: Budget,
    best: Schedule | None,
    lower_bound: int | None,
    found: Callable[[Schedule], object] | None,
) -> Finding:
    meter = instance.site.meter
    lowest, highest = (metered_peak(meter, load) for load in instance.load_range)
    lowest = lowest if lower_bound is None else max(lowest, lower_bound)
    peak = None if best is None else metered_peak(meter, site_load(instance, best))
    by_peak = instance.objective == "peak"
    strictly = best is not None and len(instance.jobs) <= _FEW_JOBS and not instance.allow_shortfall
    if peak is not None and by_peak and not instance.allow_shortfall:
        if peak <= lowest:
            return Finding(peak_bound=peak)
        highest = peak - strictly
    model = _built(instance, lowest, max(lowest, highest), budget)
    if best is not None and peak is not None and not strictly:
        model.hint(best, peak)
    elif isinstance(model, IntervalModel):
        model.break_symmetries()
    tell = None if found is None else lambda values: found(model.read(values))
    delivering, settled = None, True
    if isinstance(model, SlotModel) and instance.allow_shortfall:
        delivering, settled = _deliver_most(model, budget)
    if isinstance(model, SlotModel) and not by_peak:
        terms, unit, fixed = model.cost()
        cost = None if best is None else bill(instance, site_load(instance, best), best).total
        below = ceil((cost - fixed) / unit) if strictly and cost is not None else None
        answer = minimise(model.model, terms, below, budget, instance.horizon, tell)
        unbeaten = Finding(cost_bound=cost)
        proved = Finding(cost_bound=None if answer.bound is None else fixed + answer.bound * unit)
    else:
        model.model.minimize(model.peak)
        answer = run(model.model, budget, instance.horizon, tell)
        unbeaten, proved = Finding(peak_bound=peak), Finding(peak_bound=answer.bound)
    if answer.values is None and answer.finished:
        return unbeaten if strictly else Finding(infeasible=best is None)
    schedule = delivering if answer.values is None else model.read(answer.values)
    return replace(proved, schedule=schedule) if settled else Finding(schedule)


def _deliver_most(model: SlotModel, budget: Budget) -> tuple[Schedule | None, bool]:
    """Fix the energy of each priority at the most found, highest first. Says if all are proved."""
    schedule, proved = None, True
    priorities = np.unique(model.instance.jobs.priority)[::-1].tolist()
    jobs = model.instance.jobs
    most = exact_sum(jobs.energy) + sum(store.target for store in jobs.stores.values())
    for turn, priority in enumerate(priorities):
        delivered = model.model.new_int_var(-most, 0, "")
        model.model.add(delivered == -model.delivered(priority))
        model.model.minimize(delivered)
        share = budget.share(1 / (len(priorities) - turn + 0.5))
        answer = run(model.model, share, model.instance.horizon)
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
