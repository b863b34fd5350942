"""The controller's plan: each car becomes known on arrival, with its departure and its energy."""

from __future__ import annotations

import numpy as np

from peakpack.bounds.charges import steepest
from peakpack.kernels.control import Cars, Days, control
from peakpack.model.arrays import Flags, Ints, Ragged, ints, spread
from peakpack.model.grid import DAY
from peakpack.model.jobs import ADJUSTABLE, Jobs
from peakpack.model.schedule import Schedule
from peakpack.model.site import PRICE_SCALE
from peakpack.studies.replay.months import Month, month_at
from peakpack.studies.replay.sessions import Sessions

_MOST_STEPS_AHEAD = 4_000
_HOURS_SHIFTED = 25
"""Waiting risks a higher peak. A saving that repays the demand charge within so many hours is
worth all the free room of a step, and a smaller one its share."""


def controlled(sessions: Sessions, months: list[Month]) -> Schedule:
    jobs = sessions.instance.jobs
    left = np.where(sessions.held, np.clip(jobs.earliest + 1 - sessions.arrival, 1e-9, 1), 1.0)
    order = ints(np.lexsort((sessions.arrival, -left, jobs.earliest)))
    shapes = _shapes(jobs, sessions.instance.free).take(order)
    length, power = map(ints, shapes.rows.T)
    earliest, deadline = jobs.earliest[order], jobs.deadline[order]
    widths = (deadline - earliest) * (shapes.counts == 0)
    cars = Cars(
        earliest,
        deadline,
        jobs.power[order],
        jobs.energy[order],
        left[order],
        shapes.offsets,
        length,
        power,
        ints(np.concatenate([[0], np.cumsum(widths)])),
    )
    draw, starts = control(cars, _days(sessions, months))
    slot = spread(earliest, widths)
    steered = Schedule(np.repeat(order, widths), slot, slot + 1, draw).where(draw > 0).joined()
    before = np.cumsum(length) - length
    start = starts[shapes.owners] + before - before[shapes.offsets[shapes.owners]]
    return steered.plus(Schedule(order[shapes.owners], start, start + length, power))


def _shapes(jobs: Jobs, free: Flags) -> Ragged:
    """Rows of (slots, power) for the jobs that cannot be steered freely, as one unbroken run.

    One with a minimum power or run is spread as thinly as that allows.
    """
    job = np.flatnonzero(~free & (jobs.profile.counts == 0))
    least, energy = np.maximum(jobs.min_power[job], 1), jobs.energy[job]
    fewest = np.maximum(jobs.duration, jobs.min_run)[job]
    thinnest = np.clip(energy // least, fewest, (jobs.deadline - jobs.earliest)[job])
    slots: Ints = np.where(jobs.kind[job] == ADJUSTABLE, thinnest, jobs.duration[job])
    level, extra = np.divmod(np.maximum(energy, slots * least), slots)
    parts = [(extra, level + 1), (slots - extra, level)]
    rows = np.concatenate([*(np.column_stack(part) for part in parts), jobs.profile.rows])
    owners = np.concatenate([job, job, jobs.profile.owners])
    return Ragged.of(len(jobs), owners[rows[:, 0] > 0], rows[rows[:, 0] > 0])


def _days(sessions: Sessions, months: list[Month]) -> Days:
    instance = sessions.instance
    horizon, meter, tariff = instance.horizon, instance.site.meter, instance.site.tariff
    free, patience = np.zeros(len(months)), 0.0
    charges = [c for c in tariff.charges if not c.rates.is_free] if tariff else []
    if tariff is not None and charges:
        for at, month in enumerate(months):
            own = (c for c in charges if c.parts[0] < month.end and month.start < c.parts[-1])
            free[at] = min((charge.least for charge in own), default=0)
        if instance.objective == "cost":
            rate = steepest(tariff, max(instance.jobs.power.mean(), 1)) * instance.grid.scale
            patience = _HOURS_SHIFTED / (rate * PRICE_SCALE)
    elif instance.objective == "cost":
        free[:], patience = np.inf, 1.0
    day = max(DAY // instance.grid.step, 1) if instance.grid.step else 1
    return Days(
        instance.site.base.dense(),
        tariff.prices.dense() if tariff else np.zeros(horizon, np.int64),
        meter.counted.dense() > 0 if meter.counted else np.ones(horizon, np.bool_),
        month_at(months, np.arange(horizon)),
        free,
        meter.interval,
        meter.phase,
        day,
        min(7 * day, _MOST_STEPS_AHEAD) if instance.grid.step else _MOST_STEPS_AHEAD,
        patience,
    )
