"""The bill as terms of a CP-SAT model.

It is exact but for two cases, in which it is a little low, so that a bound from it still holds:
energy tiers that differ by time of use, and a minimum charge on sums that pass 64 bits.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import compress, pairwise
from math import ceil, floor, gcd, lcm
from typing import Any

import numpy as np

from peakpack.exact.cost import Term
from peakpack.exact.runner import TooLargeError
from peakpack.model.instance import Instance
from peakpack.model.meter import Meter
from peakpack.model.schedule import Schedule
from peakpack.model.site import EnergyTiers, Fee
from peakpack.verify.billing import wear
from peakpack.verify.levels import Level, Levels
from peakpack.verify.measure import money_per_unit

_LARGEST = 2**56


class BillModel:
    """`loads` are the slots' net imports, and `peak` is at least the site's metered peak."""

    def __init__(
        self, instance: Instance, model: Any, loads: list[Any], peak: Any, check: Callable[[], None]
    ) -> None:
        assert instance.site.tariff is not None
        self._instance, self._tariff, self._model, self._loads = (
            instance,
            instance.site.tariff,
            model,
            loads,
        )
        self._money, self._check = money_per_unit(instance), check
        self._items: list[tuple[int, Fraction, Any, int]] = []
        """When each falls due, its price, its variable from 0 or else None, and its most."""
        self._imports = self._add_energy()
        self._add_charges(peak)
        for tiers in self._tariff.tiers:
            self._add_tiers(tiers)
        self._items += [(fee.end, fee.amount, None, 1) for fee in self._tariff.fixed]
        for fee in sorted(self._tariff.minimums, key=lambda fee: fee.end - fee.start):
            self._add_minimum(fee)

    def terms(self, worn: list[tuple[int, Any, int]]) -> tuple[list[Term], Fraction, Fraction]:
        """The cost's terms, the money that each of their units stands for, and what is fixed.

        Each of `worn` is a store's wear, the variable of a discharge, and its most.
        """
        past = wear(self._instance, Schedule.empty(), 0, self._instance.horizon)
        self._items.append((0, past, None, 1))
        paid = [item[1:] for item in self._items if item[2] is not None]
        paid += [(price * self._money, variable, most) for price, variable, most in worn]
        unit = _common(price for price, _, _ in paid)
        fixed = sum(
            (price for _, price, variable, _ in self._items if variable is None), Fraction(0)
        )
        return (
            [Term(int(price / unit), variable, most) for price, variable, most in paid],
            unit,
            fixed,
        )

    def _variable(self, most: int) -> Any:
        if most > _LARGEST:
            raise TooLargeError
        return self._model.new_int_var(0, most, "")

    def _pay(self, due: int, price: Fraction, most: int) -> Any:
        self._items.append((due, price, self._variable(most), most))
        return self._items[-1][2]

    def _add_energy(self) -> list[Any]:
        """Returns each slot's import."""
        series = (*self._instance.load_range, self._tariff.prices, self._tariff.export_prices)
        rows, imports = (
            zip(self._loads, *(steps.dense().tolist() for steps in series), strict=True),
            [],
        )
        for due, (load, low, high, buy, sell) in enumerate(rows, 1):
            self._check()
            price = self._money * (buy if low >= 0 else sell)
            above = self._pay(due, price, max(high - low, 0))
            self._items.append((due, price * low, None, 1))
            self._model.add(above == load - low)
            imports.append(above + low if low >= 0 else 0)
            if low < 0 < high and (buy != sell or self._tariff.tiers):
                imports[-1] = self._pay(due, self._money * (buy - sell), high)
                self._model.add_max_equality(imports[-1], [above + low, 0])
        return imports

    def _metered(self, meter: Meter) -> Iterable[tuple[int, Any]]:
        """The first slot and the load of each billing interval that counts."""
        horizon = self._instance.horizon
        for start, end in compress(pairwise(meter.edges(horizon).tolist()), meter.counts(horizon)):
            self._check()
            yield start, sum(self._loads[start:end])

    def _add_charges(self, peak: Any) -> None:
        instance, load_range = self._instance, self._instance.load_range
        levels = Levels(self._tariff, load_range.least, load_range.most)
        ends = (
            end
            for each in levels.levels
            for piece in each.rates.pieces(each.low, each.high)
            for end in piece[:2]
        )
        scale = lcm(*(end.denominator for end in ends), *(p.meter.interval for p in levels.parts))
        # A mean divides by its count of days, and a ratchet then takes a share of that.
        scale *= lcm(*(charge.mean_of for charge in self._tariff.charges))
        scale *= lcm(*(charge.share.denominator for charge in self._tariff.charges))
        above = [self._add_level(each, scale) for each in levels.levels]
        lows = [int(each.low * scale) for each in levels.levels]
        for tie in levels.ties:
            whole = lcm(*(factor.denominator for factor in tie.values()))
            if whole * max(levels.levels[at].high for at in tie) * scale > _LARGEST:
                raise TooLargeError
            self._model.add(
                sum(int(factor * whole) * (above[at] + lows[at]) for at, factor in tie.items()) >= 0
            )
        for parts in levels.parts:
            loads = [(0, peak)] if instance.site.has_one_rate else self._metered(parts.meter)
            for start, load in loads:
                at = parts.levels[np.searchsorted(parts.edges, start, "right") - 1]
                if levels.levels[at].low < levels.levels[at].high:
                    self._model.add(load * (scale // parts.meter.interval) <= above[at] + lows[at])

    def _add_level(self, level: Level, scale: int) -> Any:
        """Returns how far it is above its lowest."""
        pieces, above = level.rates.pieces(level.low, level.high), 0
        if len(pieces) == 1:
            self._items.append((level.due, pieces[0][2], None, 1))
            return self._pay(level.due, pieces[0][3] / scale, int((level.high - level.low) * scale))
        bands = [self._pay(level.due, price, 1) for _, _, price, _ in pieces]
        self._model.add(sum(bands) == 1)
        for chosen, (start, end, _, rate) in zip(bands, pieces, strict=True):
            within = self._pay(level.due, rate / scale, width := int((end - start) * scale))
            self._model.add(within <= width * chosen)
            above += within + int((start - level.low) * scale) * chosen
        return above

    def _add_tiers(self, tiers: EnergyTiers) -> None:
        model, meter = self._model, tiers.meter
        ladders = [tiers.ladders[use] for use in sorted(set(tiers.uses.values.tolist()))]
        scale = meter.interval * lcm(
            *((t.up_to or Fraction(1)).denominator for ts in ladders for t in ts)
        )
        highest = self._instance.load_range.most.between(tiers.start, tiers.end).clipped(0).total()
        peak, total = self._variable(highest), self._variable(highest * scale)
        loads = (load for start, load in self._metered(meter) if tiers.start <= start < tiers.end)
        model.add_max_equality(peak, [0, *loads])
        model.add(total == scale * sum(self._imports[tiers.start : tiers.end]))
        choices = [model.new_bool_var("") for _ in ladders]
        model.add_exactly_one(choices)
        for chosen, ladder in zip(choices, ladders, strict=True):
            below: Any = 0
            for tier in ladder:
                end, top = self._variable(highest * scale), self._variable(highest * scale)
                if tier.up_to is None:
                    model.add(end == total)
                elif tier.per_peak:
                    model.add_min_equality(
                        end, [total, int(tier.up_to * scale / meter.interval) * peak]
                    )
                else:
                    model.add_min_equality(
                        end, [total, min(int(tier.up_to * scale), highest * scale)]
                    )
                model.add_max_equality(top, [end, below])
                paid = self._pay(tiers.end, self._money * tier.surcharge / scale, highest * scale)
                model.add(paid == top - below).only_enforce_if(chosen)
                below = top

    def _add_minimum(self, fee: Fee) -> None:
        own = [item[1:] for item in self._items if fee.start < item[0] <= fee.end]
        lacking = fee.amount - sum(price for price, variable, _ in own if variable is None)
        paid = [
            (price, variable, most)
            for price, variable, most in own
            if variable is not None and most
        ]
        most = lacking - sum(price * most for price, _, most in paid if price < 0)
        if most > 0:
            step = _common([lacking, *(price for price, _, _ in paid)])
            step *= (
                most + sum(abs(price) * most for price, _, most in paid)
            ) / step // _LARGEST + 1
            covered = sum(ceil(price / step) * variable for price, variable, _ in paid)
            self._model.add(
                self._pay(fee.end, step, ceil(most / step)) + covered >= floor(lacking / step)
            )


def _common(prices: Iterable[Fraction]) -> Fraction:
    """The largest amount of which all are whole multiples."""
    every = list(prices)
    return Fraction(gcd(*(p.numerator for p in every)) or 1, lcm(*(p.denominator for p in every)))
