"""The cheapest way to run one store, where each slot's cost is convex in the store's power.

The least cost of holding a given stock after a slot is then convex too: a list of pieces, sorted by
slope. Each slot adds its own pieces, and the store's limits cut the list at both ends. What is cut
off at the cheap end is what the store does. The slopes at the cuts are the worths of the stock.

Where a price is so low that losing energy pays, a slot may be split between charging and
discharging. That is the relaxation which the certificates bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from peakpack.kernels.compile import inlined, kernel
from peakpack.model.arrays import Floats, Ints

_NOTHING = 1e-9


class Costs(NamedTuple):
    """At the power x, slot t costs `slope[t] * x + sum(rise[:, t] * max(x - at[:, t], 0))`."""

    slope: Floats
    at: Floats
    rise: Floats


class Tank(NamedTuple):
    """A store over the slots of its window."""

    charge: Floats
    discharge: Floats
    least: Floats
    """Of the stock after each slot. The last is the target."""
    most: Floats
    stock: float
    efficiency: float
    wear: float


@kernel
def run_cheapest(costs: Costs, tank: Tank) -> tuple[Floats, Floats, Floats]:
    """For each slot: the power, the change of the stock, and the worth of the stock after it."""
    kinks, slots = costs.at.shape
    # A piece is its slope, its length in stock, the power for each unit of that, and its slot.
    pieces, new = np.empty((slots * (kinks + 2) + 1, 4)), np.empty((kinks + 2, 4))
    power, change = -tank.discharge, -tank.discharge / tank.efficiency
    floors, ceilings = np.full(slots, -np.inf), np.full(slots, np.inf)
    order, head, tail = np.empty(kinks, np.int64), 0, 0
    lowest = highest = tank.stock
    for slot in range(slots):
        count = _slot_pieces(costs, tank, slot, order, new)
        _merge(pieces, head, tail, new, count)
        tail += count
        lowest += change[slot]
        highest += tank.charge[slot] * tank.efficiency
        while highest > tank.most[slot] + _NOTHING and head < tail:
            cut = min(pieces[tail - 1, 1], highest - tank.most[slot])
            ceilings[slot], highest = pieces[tail - 1, 0], highest - cut
            pieces[tail - 1, 1] -= cut
            tail -= pieces[tail - 1, 1] <= 0
        while head < tail:
            cut = pieces[head, 1]
            if slot < slots - 1 or pieces[head, 0] >= 0:  # At the end, all that pays is taken.
                cut = min(cut, tank.least[slot] - lowest)
                if cut <= _NOTHING < pieces[head, 1]:
                    break
                floors[slot] = pieces[head, 0]
            cut, own = max(cut, min(pieces[head, 1], _NOTHING)), int(pieces[head, 3])
            lowest, change[own] = lowest + cut, change[own] + cut
            power[own] += cut * pieces[head, 2]
            pieces[head, 1] -= cut
            head += pieces[head, 1] <= 0
    worth, later = np.empty(slots), 0.0
    for slot in range(slots - 1, -1, -1):
        worth[slot] = later = min(max(later, floors[slot]), ceilings[slot])
    return power, change, worth


@inlined
def _sort_kinks(costs: Costs, slot: int, order: Ints) -> None:
    for kink in range(len(order)):
        place = kink
        while place and costs.at[order[place - 1], slot] > costs.at[kink, slot]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = kink


@inlined
def _slot_pieces(costs: Costs, tank: Tank, slot: int, order: Ints, new: Floats) -> int:
    """From full discharge to full charge, by rising slope. Returns how many there are."""
    charge, discharge, kept = tank.charge[slot], tank.discharge[slot], tank.efficiency
    if charge + discharge <= 0:
        return 0
    _sort_kinks(costs, slot, order)
    span = charge * kept + discharge / kept
    # Below this price, a slot that is split is cheaper than one that is not.
    wasteful = -np.inf if kept == 1 else tank.wear * kept / (kept - 1 / kept)
    power, slope, kink, count = -discharge, costs.slope[slot], 0, 0
    is_split = False
    while True:
        while kink < len(order) and costs.at[order[kink], slot] <= power:
            slope += costs.rise[order[kink], slot]
            kink += 1
        if is_split and (slope >= wasteful or power >= charge):
            whole = power * kept if power > 0 else power / kept
            split = (power + discharge) * span / (charge + discharge) - discharge / kept
            count = _append(new, count, wasteful / kept, whole - split, 0.0, slot)
        if power >= charge:
            return count
        end = min(charge, costs.at[order[kink], slot]) if kink < len(order) else charge
        is_split = slope < wasteful
        if is_split:
            ratio, worn = (charge + discharge) / span, discharge * tank.wear / span
        elif power < 0:
            end, ratio, worn = min(end, 0.0), kept, tank.wear * kept
        else:
            ratio, worn = 1 / kept, 0.0
        count = _append(new, count, slope * ratio - worn, (end - power) / ratio, ratio, slot)
        power = end


@inlined
def _append(new: Floats, count: int, slope: float, length: float, ratio: float, slot: int) -> int:
    if length <= 0:
        return count
    new[count, 0], new[count, 1], new[count, 2], new[count, 3] = slope, length, ratio, slot
    return count + 1


@inlined
def _merge(pieces: Floats, head: int, tail: int, new: Floats, count: int) -> None:
    """Of equal slopes the older comes first, so that a store fills early and empties late."""
    old = tail - 1
    for place in range(count - 1, -1, -1):
        while old >= head and pieces[old, 0] > new[place, 0]:
            for column in range(4):
                pieces[old + place + 1, column] = pieces[old, column]
            old -= 1
        for column in range(4):
            pieces[old + place + 1, column] = new[place, column]


@kernel
def slot_prices(costs: Costs, tank: Tank, worth: Floats) -> tuple[Floats, Floats]:
    """The duals that go with these worths: how much of each rise is paid, and each slot's value.

    For any run of the store, a slot's cost is at least its value, plus the worth of what the stock
    gains in it.
    """
    kinks, slots = costs.at.shape
    paid, value, order = np.zeros((kinks, slots)), np.zeros(slots), np.empty(kinks, np.int64)
    for slot in range(slots):
        charge, discharge = tank.charge[slot], tank.discharge[slot]
        buying = worth[slot] * tank.efficiency
        selling = worth[slot] / tank.efficiency + tank.wear
        below, above = selling, buying
        if buying > selling and charge + discharge > 0:
            below = above = (charge * buying + discharge * selling) / (charge + discharge)
        _sort_kinks(costs, slot, order)
        price = costs.slope[slot]
        for place in range(kinks):
            kink = order[place]
            at = costs.at[kink, slot]
            if at >= charge and at > -discharge:
                break
            most = np.inf if at <= -discharge else below if at < 0 else above
            paid[kink, slot] = min(max(most - price, 0.0), costs.rise[kink, slot])
            price += paid[kink, slot]
            value[slot] -= paid[kink, slot] * at
        value[slot] += min(0.0, charge * (price - buying), discharge * (selling - price))
    return paid, value
