"""What is paid for peaks. A level is a mean power in planning units, and money is in currency."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from peakpack.model.arrays import Ints, ints
from peakpack.model.meter import Meter
from peakpack.model.periods import Period, Periods, month_number

ZERO = Fraction(0)


@dataclass(frozen=True)
class Band:
    """The levels above the band before it, up to and including `up_to`."""

    up_to: Fraction | None
    rate: Fraction = ZERO
    """For each planning unit of the level that lies within this band."""
    fee: Fraction = ZERO
    """Paid if the level ends in this band."""


@dataclass(frozen=True)
class Rates:
    """The price of a level, which never falls as the level rises. The last band has no end."""

    bands: tuple[Band, ...] = (Band(None),)

    @property
    def is_convex(self) -> bool:
        return all(
            low.rate <= high.rate and low.fee == high.fee for low, high in pairwise(self.bands)
        )

    @property
    def is_free(self) -> bool:
        return not any(band.rate or band.fee for band in self.bands)

    def pieces(
        self, low: Fraction, high: Fraction
    ) -> list[tuple[Fraction, Fraction, Fraction, Fraction]]:
        """Of each band that levels in this range reach: from, to, its price at `from`, its rate."""
        found, below = [], ZERO
        for band in self.bands:
            top = high if band.up_to is None else min(band.up_to, high)
            if low <= top:
                start = max(low, below)
                found.append((start, top, self.price(top) - band.rate * (top - start), band.rate))
            if top == high:
                break
            below = top
        return found

    def price(self, level: Fraction) -> Fraction:
        total = below = ZERO
        for band in self.bands:
            if band.up_to is None or level <= band.up_to:
                break
            total, below = total + band.rate * (band.up_to - below), band.up_to
        return total + band.rate * (level - below) + band.fee


@dataclass(frozen=True)
class Ratchet:
    """A month pays at least for a share of the highest peak of some months before it."""

    shares: tuple[Fraction, ...]
    """By the month that pays, from January."""
    months: int
    sources: frozenset[int] = frozenset(range(12))
    """The months of the year, from 0, whose peaks count."""

    def reaches(self, month: int, earlier: int) -> bool:
        return 0 < month - earlier <= self.months and earlier % 12 in self.sources


@dataclass(frozen=True, eq=False)
class Charge:
    """One demand charge in one billing period.

        peak  = max(reached, the mean of the `mean_of` highest of its parts' peaks and `earlier`)
        level = max(peak, floor, share * the highest peak of the charges in `looks_back`)
        cost  = rates.price(level)

    A part's peak is its highest mean load over a billing interval that counts, and at least its
    entry in `part_floors`, which is never negative.
    """

    name: str
    period: str
    meter: Meter
    """Over the whole horizon. The charges of one `Demand` share it."""
    parts: Ints
    """The edges of its days if `mean_of` is above 1; else just its first slot and its end."""
    rates: Rates
    part_floors: tuple[Fraction, ...] = (ZERO,)
    earlier: tuple[Fraction, ...] = ()
    """The peaks of its days before the horizon, where `mean_of` is above 1."""
    mean_of: int = 1
    """At least 1, and no more than it has days that count."""
    reached: Fraction = ZERO
    floor: Fraction = ZERO
    share: Fraction = ZERO
    looks_back: tuple[int, ...] = ()
    """Places in the tariff's list of charges, all before its own."""

    @property
    def least(self) -> Fraction:
        """The level with no load and no ratchet."""
        return max(self.floor, self.peak(self.part_floors))

    def peak(self, parts: Sequence[Fraction]) -> Fraction:
        """From the peaks that the load has in its parts."""
        days = [*map(max, parts, self.part_floors), *self.earlier]
        return max(self.reached, _mean_of_top(days, self.mean_of))


@dataclass(frozen=True, eq=False)
class Demand:
    """A demand charge as a tariff states it, over all of its billing periods."""

    name: str
    meter: Meter
    periods: Periods
    rates: tuple[Rates, ...]
    """For each period."""
    period: Period | None = None
    """None if it is charged once."""
    days: Periods | None = None
    """Needed for `mean_of`, and to hand peaks on to the next replan."""
    mean_of: int = 1
    at_least: Fraction = ZERO
    ratchet: Ratchet | None = None
    so_far: Mapping[str, Fraction] = field(default_factory=dict)
    """Peaks before the horizon, by the label of a day, a month or a year."""
    carried: Mapping[str, Fraction] = field(default_factory=dict)
    """Likewise by day, as earlier plans reached them."""

    def charges(self, first: int) -> list[Charge]:
        """One for each period. `first` is the place of the first in the tariff's list."""
        return [self._charge(at, first) for at in range(len(self.periods))]

    @cached_property
    def known(self) -> dict[str, Fraction]:
        return {
            **self.carried,
            **{k: max(v, self.carried.get(k, ZERO)) for k, v in self.so_far.items()},
        }

    def _before(self, label: str) -> tuple[Fraction, dict[str, Fraction]]:
        """What is known of a period: a peak for all of it, and the peaks of single days."""
        own = {key: peak for key, peak in self.known.items() if key.startswith(label)}
        days = {key: own.pop(key) for key in list(own) if len(key) == 10 and self.mean_of > 1}
        return max(own.values(), default=ZERO), days

    def _charge(self, at: int, first: int) -> Charge:
        label, (start, end) = self.periods.labels[at], self.periods.span(at)
        reached, earlier = self._before(label)
        parts, floors, count = ints([start, end]), [ZERO], 1
        if self.mean_of > 1 and self.days is not None:
            begin, last = self.days.at(ints([start, end - 1])).tolist()
            parts, labels = self.days.edges[begin : last + 2], self.days.labels[begin : last + 1]
            counted = self.meter.counted
            is_on = [counted is None or counted.between(*day).max() > 0 for day in pairwise(parts)]
            count = len({day for day, on in zip(labels, is_on, strict=True) if on} | set(earlier))
            floors = [earlier.pop(day, ZERO) for day in labels]
        floor, share, looks_back = self.at_least, ZERO, []
        if self.ratchet is not None and label:
            month, reaches = month_number(label), self.ratchet.reaches
            share, labels = self.ratchet.shares[month % 12], self.periods.labels
            looks_back = [first + b for b in range(at) if reaches(month, month_number(labels[b]))]
            for past in {key[:7] for key in self.known if len(key) >= 7} - set(labels):
                if reaches(month, month_number(past)):
                    whole, days = self._before(past)
                    floor = max(
                        floor, share * max(whole, _mean_of_top([*days.values()], self.mean_of))
                    )
        return Charge(
            self.name,
            label,
            self.meter,
            parts,
            self.rates[at],
            tuple(floors),
            tuple(earlier.values()),
            max(min(self.mean_of, count), 1),
            reached,
            floor,
            share,
            tuple(looks_back),
        )


def _mean_of_top(peaks: Sequence[Fraction], count: int) -> Fraction:
    top = sorted(peaks, reverse=True)[:count]
    return sum(top, ZERO) / max(len(top), 1)
