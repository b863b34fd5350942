"""A tariff's demand charges as a few numbers, the ties between them, and the price of each.

Any load gives each number a value within its range that keeps every tie, and then their prices
total its demand charges. So the certificates, the LP and CP-SAT all read the charges from here.

    a part's peak   at least the mean load of each billing interval that counts in it
    the top days    their mean is t + sum(excess) / k, where each day's peak is at most t + excess
    a ratchet       the level is at least its share of each earlier peak
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from peakpack.model.arrays import Ints, ints, merged
from peakpack.model.charges import ZERO, Charge, Rates
from peakpack.model.meter import Meter
from peakpack.model.site import Tariff
from peakpack.model.steps import Steps

ONE, _FREE = Fraction(1), Rates()


@dataclass(frozen=True)
class Level:
    """In planning units."""

    low: Fraction
    high: Fraction
    rates: Rates = _FREE
    due: int = 0
    """The end of the period that pays for it."""


@dataclass(frozen=True, eq=False)
class Parts:
    """One demand's periods or days, and which level is the peak of each."""

    meter: Meter
    edges: Ints
    levels: Ints
    charges: range
    """Its places in the tariff's list."""


class Levels:
    def __init__(
        self, tariff: Tariff, least: Steps, most: Steps, floors: Mapping[int, Fraction] = {}
    ) -> None:
        """For loads from `least` to `most`. `floors` are peaks that charges are known to reach."""
        self.levels: list[Level] = []
        self.ties: list[dict[int, Fraction]] = []
        """Coefficients by level. Each tie's sum is at least 0."""
        self.parts: list[Parts] = []
        self._peaks: list[int] = []
        for demand in tariff.demands:
            own = range(len(self._peaks), len(self._peaks) + len(demand.periods))
            edges = merged(*(tariff.charges[at].parts for at in own))
            ranges = zip(*(demand.meter.peaks(load, edges) for load in (least, most)), strict=True)
            parts: list[int] = []
            for at in own:
                charge = tariff.charges[at]
                spans = [
                    (max(floor, low), max(floor, low, high))
                    for floor, (low, high) in zip(charge.part_floors, ranges, strict=False)
                ]
                parts += self._add_charge(charge, spans, floors.get(at, ZERO), bool(demand.ratchet))
            self.parts.append(Parts(demand.meter, edges, ints(parts), own))

    def _add(self, level: Level) -> int:
        self.levels.append(level)
        return len(self.levels) - 1

    def _add_charge(
        self, charge: Charge, spans: list[tuple[Fraction, Fraction]], floor: Fraction, ratchet: bool
    ) -> list[int]:
        """Returns the levels of its parts."""
        low, high = (max(charge.peak(ends), floor) for ends in zip(*spans, strict=True))

        def billed(earlier: list[Level]) -> Level:
            least = max([low, charge.floor, *(charge.share * each.low for each in earlier)])
            most = max([high, least, *(charge.share * each.high for each in earlier)])
            return Level(least, most, charge.rates, int(charge.parts[-1]))

        peak = self._add(Level(low, high) if ratchet else billed([]))
        self._peaks.append(peak)
        if ratchet:
            before = [self._peaks[at] for at in charge.looks_back]
            level = self._add(billed([self.levels[each] for each in before]))
            self.ties.append({level: ONE, peak: -ONE})
            self.ties += [{level: ONE, each: -charge.share} for each in before]
        if len(spans) == 1 == charge.mean_of:
            return [peak]
        days = [
            self._add(Level(*span)) for span in [*spans, *((was, was) for was in charge.earlier)]
        ]
        top = Level(ZERO, max(self.levels[day].high for day in days))
        threshold, excesses = self._add(top), [self._add(top) for _ in days]
        self.ties += [
            {threshold: ONE, excess: ONE, day: -ONE}
            for day, excess in zip(days, excesses, strict=True)
        ]
        self.ties.append(
            {peak: ONE, threshold: -ONE} | dict.fromkeys(excesses, -ONE / charge.mean_of)
        )
        return days[: len(spans)]
