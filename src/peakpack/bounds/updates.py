"""Slot weights by multiplicative updates, for problems too large for the LP or before it ends."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from peakpack.bounds.prices import Prices, cost_slopes
from peakpack.kernels.general.layout import (
    FIRST_LIMIT,
    IMPORT,
    METER,
    NEVER,
    idle_rows,
    lay_out,
)
from peakpack.kernels.general.weighing import update_weights
from peakpack.model.arrays import Floats
from peakpack.model.instance import Instance
from peakpack.model.steps import Steps
from peakpack.verify.measure import demand_price

_WORK_PER_CELL = 4e-9
_WORK_PER_CALL = 0.004


def round_work(instance: Instance) -> float:
    """Roughly the seconds of one round."""
    jobs = instance.jobs
    cells = float((jobs.deadline - jobs.earliest).clip(0).sum())
    groups = 1 + len(instance.limits.branches)
    rows = (FIRST_LIMIT + groups) * groups
    return _WORK_PER_CELL * (cells + 2 * rows * instance.horizon)


def updated_prices(
    instance: Instance, rounds: int, for_cost: bool
) -> Iterator[tuple[float, Prices]]:
    """The best prices so far and the work that was done, every few milliseconds."""
    site, layout = instance.site, lay_out(instance)
    idle = idle_rows(instance, layout)[: FIRST_LIMIT + len(instance.limits.power)].copy()
    idle[IMPORT] = NEVER
    paths = instance.limits.groups[1]
    under = np.zeros((len(paths), len(idle)))
    under[:, METER] = 1.0
    for group, path in enumerate(paths):
        for index, coefficient in path:
            under[group, FIRST_LIMIT + index] = coefficient
    slopes = cost_slopes(instance).floats() if for_cost else None
    rate = max(float(demand_price(instance)), 1.0) if for_cost else 1.0
    if slopes is not None:
        layout = layout._replace(price=slopes)
    counted = idle[METER] > NEVER
    if not counted.any():
        return
    weights = np.zeros_like(idle)
    weights[METER] = counted * rate / counted.sum()
    weights[FIRST_LIMIT:] = 1e-2 * (rate / counted.sum() + layout.price.std())
    mean, best, record = weights.copy(), weights.copy(), -np.inf
    jobs, (opens, closes) = instance.jobs, instance.windows
    evenly = Steps.from_runs(opens, closes, jobs.energy // (closes - opens).clip(1), len(idle[0]))
    typical = max(evenly.max(), 1) * site.meter.interval
    paces = 0.5 / typical * np.geomspace(1, 0.003, rounds)
    batch = max(int(_WORK_PER_CALL / round_work(instance)), 2)
    for first in range(0, rounds, batch):
        part = paces[first : first + batch]
        record = update_weights(layout, under, idle, weights, mean, best, rate, part, record)
        yield (len(part) + 1) * round_work(instance), row_prices(instance, best, slopes)


def row_prices(instance: Instance, rows: Floats, slopes: Floats | None) -> Prices:
    """A copy of weights that are laid out as the kernels' rows."""
    intervals = len(instance.site.meter.counts(instance.horizon))
    limits = dict(enumerate(rows[FIRST_LIMIT:][: len(instance.limits.power)].copy()))
    return Prices(rows[METER, :intervals].copy(), limits, slopes)
