"""`bill`: what a site's load costs as it is."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from peakpack.api import read, to_plan
from peakpack.errors import InputError
from peakpack.model.grid import DAY
from peakpack.model.instance import Instance
from peakpack.model.periods import Periods
from peakpack.model.result import Cost, Solution
from peakpack.model.schedule import Schedule
from peakpack.options import ProblemOptions
from peakpack.problem import Problem
from peakpack.verify import figures
from peakpack.writers import bills

_SHORTEST_MONTH = 27 * DAY
"""February, less what slipped into its neighbour."""
_WIDEST_OFFSET = 14 * 3600


@dataclass(frozen=True, eq=False, repr=False)
class SiteBill:
    cost: Cost
    currency: str
    periods: list[dict[str, Any]]
    """As in a result; by month if the tariff has no billing period."""
    peak: int | float
    energy: int | float
    """What was imported."""
    warnings: list[str]
    _priced: Solution

    def __repr__(self) -> str:
        return (
            f"SiteBill(total={self.cost.total:.2f}, peak={self.peak}, periods={len(self.periods)})"
        )

    def summary(self) -> str:
        """The bill in a few lines of plain text."""
        return bills.summary(self._priced)

    def to_dict(self) -> dict[str, Any]:
        return bills.document(self._priced)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a file, whole or not at all, in the format that its ending names."""
        bills.write(self._priced, path)


def bill(**options: Unpack[ProblemOptions]) -> SiteBill:
    """Price the `base_load` under a `tariff`, or under the price options. Nothing is planned."""
    return bill_of(read([], **options))


def bill_of(problem: Problem) -> SiteBill:
    instance = _without_slivers(problem)
    site, tariff = instance.site, instance.site.tariff
    if not instance.source.has_load:
        raise InputError("there is no load to price. Give the meter's export as --base-load.")
    if instance.jobs.stores:
        raise InputError("bill plans nothing. For the bill with a battery, use solve or size.")
    if tariff is None:
        raise InputError("a bill needs a tariff. Give --tariff, or --prices and --demand-charge.")
    periods = tariff.periods or Periods.of("month", instance.grid, instance.horizon, site.meter)
    instance = replace(instance, site=replace(site, tariff=replace(tariff, periods=periods)))
    nothing = Schedule.empty()
    priced = figures.planned(
        figures.unplanned(instance, instance, "", nothing), nothing, None, None
    )
    assert priced.cost and priced.periods and priced.peak is not None
    energy = bills.imported(priced)
    return SiteBill(
        priced.cost, tariff.currency, priced.periods, priced.peak, energy, priced.warnings, priced
    )


def _without_slivers(problem: Problem) -> Instance:
    """Without the few hours that an export has of the month before its own, or of the next.

    Stamps that close their intervals, or that are in UTC, leave them. They would pay for a month.
    """
    instance, draft = to_plan(problem)[1], problem._draft
    grid, tariff = instance.grid, instance.site.tariff
    if not (draft and tariff and tariff.periods and grid.step):
        return instance
    periods, seconds = tariff.periods, np.diff(tariff.periods.edges) * grid.step
    if {"start", "end", "horizon"} & set(draft.options) or seconds.max() < _SHORTEST_MONTH:
        return instance
    span, notes = {}, []
    for option, period, edge in (("start", 0, 1), ("end", -1, -2)):
        if seconds[period] <= _WIDEST_OFFSET:
            span[option] = grid.moment(int(periods.edges[edge]))
            notes.append(
                f"The load has only {seconds[period] / 3600:g} h of {periods.labels[period]}, "
                f"which is left out. To bill it, give --{option}."
            )
    if not span:
        return instance
    instance = to_plan(Problem._drafted(replace(draft, options=draft.options | span), None, None))[
        1
    ]
    warnings = (*instance.source.warnings, *notes)
    return replace(instance, source=replace(instance.source, warnings=warnings))
