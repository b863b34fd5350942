"""What happens when nothing is planned."""

from __future__ import annotations

import numpy as np

from peakpack.model.instance import Instance
from peakpack.model.jobs import BLOCK
from peakpack.model.schedule import Schedule


def baseline(instance: Instance) -> Schedule:
    """Every job at full power, as early as its window, its pin and `after` allow.

    A job that is not a block stops at its deadline, whether it is done or not.
    """
    jobs, starts = instance.jobs, instance.windows[0]
    blocks = jobs.kind == BLOCK
    if blocks.all():
        return Schedule.from_starts(jobs, starts)
    job = np.flatnonzero(~blocks)
    start, power, deadline = starts[job], jobs.power[job], jobs.deadline[job]
    rest = jobs.energy[job] - (jobs.duration[job] - 1) * power
    last = start + jobs.duration[job] - 1
    full = Schedule(job, start, np.minimum(last, deadline), power)
    final = Schedule(
        job, last, np.minimum(last + 1, deadline), np.maximum(rest, jobs.min_power[job])
    )
    runs = full.plus(final)
    return (
        runs.where(runs.end > runs.start).joined().plus(Schedule.from_starts(jobs, starts, blocks))
    )
