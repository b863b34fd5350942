"""The interval of time that must hold the most load: energetic reasoning."""

from __future__ import annotations

import numpy as np

from peakpack.bounds.prices import weighted
from peakpack.bounds.simple import interval_weights
from peakpack.kernels.general.weighing import densest_interval
from peakpack.model.arrays import Floats, Ints, ints
from peakpack.model.instance import Instance
from peakpack.model.jobs import BLOCK
from peakpack.model.meter import Meter
from peakpack.model.proof import Proof, Weights
from peakpack.model.steps import Steps

_MOST_SECONDS = 0.3
_STEPS_A_SECOND = 2e8
_MOST_CELLS = 10**6
_WINDOWS_IN_REACH = 6


def interval_proof(instance: Instance, seconds: float = _MOST_SECONDS) -> Proof | None:
    members = np.flatnonzero(instance.jobs.energy)
    spans = busiest(instance, members, instance.load_range.least, instance.site.meter, seconds)
    found = (Weights(interval_weights(instance, start, end)) for start, end in spans)
    proofs = [proof for each in found if (proof := weighted(instance, "interval", each))]
    return max(proofs, key=lambda proof: proof.value, default=None)


def busiest(
    instance: Instance, members: Ints, fixed: Steps, meter: Meter, seconds: float = _MOST_SECONDS
) -> list[tuple[int, int]]:
    """Candidates for the interval where the members' load and `fixed` are highest on average.

    The fewer the `seconds`, the coarser the grid on which a large problem is scanned.
    """
    jobs, horizon = instance.jobs, instance.horizon
    chosen = members[np.argsort(instance.windows[0][members], kind="stable")]
    opens, closes = (column[chosen] for column in instance.windows)
    widths = float((closes - opens).sum())
    reach = min(horizon, _WINDOWS_IN_REACH * (widths / max(len(chosen), 1) + meter.interval) + 200)
    cell = meter.interval * -(-horizon // (_MOST_CELLS * meter.interval))
    steps = _STEPS_A_SECOND * min(max(seconds, _MOST_SECONDS / 10), _MOST_SECONDS)
    while cell < horizon and (horizon / cell + len(chosen)) * reach / cell > steps:
        cell += meter.interval * max(cell // meter.interval // 2, 1)
    edges = np.clip(
        np.arange(-(-(horizon + meter.phase) // cell) + 1) * cell - meter.phase, 0, horizon
    )
    cells = np.arange(len(edges) - 1)
    counts = meter.counted or Steps.constant(1, horizon)
    barred = np.flatnonzero(_sums(counts, edges) < np.diff(edges))
    until = np.append(barred, len(cells))[np.searchsorted(barred, cells)]
    unbroken = jobs.kind[chosen] == BLOCK
    length = np.where(unbroken, jobs.duration[chosen], jobs.energy[chosen] / jobs.power[chosen])
    first, last, _ = densest_interval(
        (opens + meter.phase) / cell,
        (closes + meter.phase) / cell,
        length / cell,
        jobs.energy[chosen] / length,
        unbroken,
        _sums(fixed, edges) / cell,
        ints(np.minimum(until, cells + int(reach / cell) + 1)),
    )
    if last <= first:
        return []
    start, end = int(edges[first]), int(edges[last])
    if cell == meter.interval:
        return [(start, end)]
    # The true ends are likely to be those of a window or of a step in the fixed load.
    marks = np.concatenate([opens, closes, fixed.edges])
    near = [int(marks[np.argmin(np.abs(marks - slot))]) for slot in (start, end)]
    return [(a, b) for a in {start, near[0]} for b in {end, near[1]} if a < b]


def _sums(steps: Steps, edges: Ints) -> Floats:
    totals = np.concatenate([[0.0], np.cumsum(steps.values * 1.0 * steps.lengths)])
    sums: Floats = np.diff(np.interp(edges, steps.edges, totals))
    return sums
