"""Whole powers for a store, close to a plan in real numbers and within every limit of its stock."""

from __future__ import annotations

import numpy as np

from peakpack.kernels.compile import inlined, kernel
from peakpack.kernels.storage.cheapest import Tank
from peakpack.model.arrays import Floats, Ints

_WHOLE = 1e-4


@kernel
def whole_powers(
    tank: Tank, change: Floats, least: Floats, wanted: Floats, most: Floats, kept: int, of: int
) -> Ints:
    """Each power is from `least` to `most`, and above `wanted` only if the stock needs that.

    The efficiency is `kept / of`. A power that is whole already stays, so runs stay flat and an
    idle slot stays idle; the others make up for what rounding has cost.
    """
    slots, efficiency = len(change), tank.efficiency
    calm, needed, room = tank.least.copy(), tank.least.copy(), tank.most.copy()
    for slot in range(slots - 1, 0, -1):
        calm[slot - 1] = max(calm[slot - 1], calm[slot] - _stored(wanted[slot], efficiency))
        needed[slot - 1] = max(needed[slot - 1], needed[slot] - _stored(most[slot], efficiency))
        room[slot - 1] = min(room[slot - 1], room[slot] - _stored(least[slot], efficiency))
    powers, slack = np.zeros(slots, np.int64), 1e-15 * max(tank.most.max(), 1.0) + 1e-10
    # Whole units and remainders, so that no error builds up over a year.
    units = gained = lost = 0
    stock = planned = tank.stock
    for slot in range(slots):
        planned += change[slot]
        power = _drawn(change[slot], efficiency)
        if abs(power - np.rint(power)) > _WHOLE:
            following = np.ceil(_drawn(planned - stock, efficiency) - _WHOLE)
            power = max(following, 0.0) if power > 0 else min(following, 0.0)
        power = max(np.rint(power), np.ceil(_drawn(calm[slot] - stock - slack, efficiency)))
        power = min(power, wanted[slot])
        power = max(power, np.ceil(_drawn(needed[slot] - stock - slack, efficiency)))
        power = min(power, np.floor(_drawn(room[slot] - stock + slack, efficiency)))
        powers[slot] = whole = int(max(min(power, most[slot]), least[slot]))
        gained, lost = gained + max(whole, 0) * kept, lost + max(-whole, 0) * of
        units += gained // of - lost // kept
        gained, lost = gained % of, lost % kept
        stock = tank.stock + units + (gained / of - lost / kept)
    return powers


@inlined
def _stored(power: float, efficiency: float) -> float:
    return power * efficiency if power > 0 else power / efficiency


@inlined
def _drawn(change: float, efficiency: float) -> float:
    return change / efficiency if change > 0 else change * efficiency
