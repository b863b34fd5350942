"""What the stores do and what is curtailed, in words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from peakpack.model.arrays import exact_sum
from peakpack.model.restocking import repeating_stores
from peakpack.model.result import Solution
from peakpack.writers import text


def described(result: Solution) -> Iterator[tuple[str, str]]:
    detail, grid = result._detail, result._detail.instance.grid
    stores, unit = detail.instance.jobs.stores, grid.unit and "kWh"
    if stores and detail.plan is not None:
        own = {job: detail.stocks(job) for job in stores}
        flows = np.concatenate([runs.run_energies for runs, _ in own.values()])
        taken, given = (grid.energy(exact_sum((sign * flows).clip(0))) for sign in (1, -1))
        # A vehicle that repeats counts once, from its first arrival to its last departure.
        vehicles = repeating_stores(detail.instance)
        firsts = {vehicles.get(job, job): job for job in reversed(own)}.values()
        lasts = {vehicles.get(job, job): job for job in own}.values()
        first, last = sum(own[job][1][0] for job in firsts), sum(own[job][1][-1] for job in lasts)
        emptied = sum(-np.diff(stocks).clip(max=0).sum() for _, stocks in own.values())
        cycles = emptied / (grid.energy(sum(stores[job].capacity for job in firsts)) or 1)
        shown = [text.power(round(energy, 2), unit) for energy in (taken, given, first, last)]
        sentences = "{} in and {} out, which is {:,.1f} full cycles. The stock goes from {} to {}."
        yield "Storage", sentences.format(*shown[:2], cycles, *shown[2:])
    if result.curtailed:
        yield (
            "Curtailed",
            f"{text.power(result.curtailed, unit)} of generation, by the export limit",
        )
