"""Energy prices that depend on the time of use, and on how much a month has used."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from peakpack.model.arrays import Floats, Ints
from peakpack.model.grid import Grid
from peakpack.model.limits import MAX_DENSE_SLOTS
from peakpack.model.meter import Meter
from peakpack.model.periods import Periods, days_in
from peakpack.model.site import PRICE_SCALE, EnergyTier, EnergyTiers
from peakpack.model.steps import Steps
from peakpack.readers.cells.wording import Unreadable
from peakpack.readers.tariffs.terms import Tier, TimeOfUse


class EnergyPrices:
    """`hours` are each use's spans in slots, and `worth` takes prices to the bill's money."""

    def __init__(
        self,
        uses: Sequence[TimeOfUse],
        hours: Sequence[Floats],
        worth: Fraction,
        grid: Grid,
        horizon: int,
    ) -> None:
        if horizon > MAX_DENSE_SLOTS:
            raise Unreadable(f"takes at most {MAX_DENSE_SLOTS:,} slots", "Use a longer --step.")
        self._uses, self._scale, self._grid = uses, worth * PRICE_SCALE, grid
        self._cheapest = [min(tier.price for tier in use.tiers) for use in uses]
        self._edges, self._use, self.overlap = _in_force(hours, horizon)
        self._slots = np.arange(horizon + 1)

    def prices(self, otherwise: Steps | None) -> Steps:
        """Each slot's mean price in its cheapest tier. `otherwise` holds outside all uses."""
        outside = self._use < 0
        prices = np.array([*(float(price * self._scale) for price in self._cheapest), 0])
        mean = self._means(prices[self._use])
        if otherwise is not None:
            mean += self._means(outside.astype(np.float64)) * otherwise.floats()
        elif outside.any():
            when = self._grid.when(int(self._edges[outside.argmax()]))
            raise Unreadable(f"has no energy price at {when}", "Add an entry without a when.")
        return Steps.from_slots(np.rint(mean))

    def tiers(self, months: Periods, meter: Meter) -> Iterator[EnergyTiers]:
        """What the other tiers add, if any has another price."""
        priced = list(zip(self._uses, self._cheapest, strict=True))
        if all(tier.price == cheapest for use, cheapest in priced for tier in use.tiers):
            return
        pieces = np.searchsorted(self._edges, self._slots[:-1], "right") - 1
        by_slot, meter = Steps.from_slots(self._use[pieces]), replace(meter, counted=None)
        for at, month in enumerate(months.labels):
            ladders = tuple(
                tuple(self._tier(tier, cheapest, month) for tier in use.tiers)
                for use, cheapest in priced
            )
            yield EnergyTiers(*months.span(at), by_slot.between(*months.span(at)), ladders, meter)

    def _tier(self, tier: Tier, cheapest: Fraction, month: str) -> EnergyTier:
        units = (1 if tier.per_kw else self._grid.scale) / self._grid.hours
        top = tier.up_to and tier.up_to * units * (days_in(month) if tier.daily else 1)
        return EnergyTier(top, tier.per_kw, round((tier.price - cheapest) * self._scale))

    def _means(self, values: Floats) -> Floats:
        totals = np.concatenate([[0], np.cumsum(values * np.diff(self._edges))])
        means: Floats = np.diff(np.interp(self._slots, self._edges, totals))
        return means


def _in_force(uses: Sequence[Floats], horizon: int) -> tuple[Floats, Ints, bool]:
    """Edges, which of the `uses` holds between them (or -1), and whether any overlap.

    Where several hold, it is the one with the fewest hours: an exception to a wider rule.
    """
    edges = np.unique(np.concatenate([[0, horizon], *(rows.ravel() for rows in uses)]))
    covers = np.zeros((len(uses), len(edges)), np.int64)
    for cover, rows in zip(covers, uses, strict=True):
        np.add.at(cover, np.searchsorted(edges, rows[:, 0]), 1)
        np.add.at(cover, np.searchsorted(edges, rows[:, 1]), -1)
    holds, chosen = covers.cumsum(axis=1)[:, :-1] > 0, np.full(len(edges) - 1, -1)
    for use in np.argsort(-(np.diff(edges) * holds).sum(axis=1), kind="stable"):
        chosen[holds[use]] = use
    return edges, chosen, bool((holds[~holds.all(axis=1)].sum(axis=0) > 1).any())
