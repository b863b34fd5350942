"""What a store pays at the least, for whole prices on the slots and worths of its stock.

With the worth w[t] of the stock s[t] after each slot, any run of the store pays

    sum(price * power + wear * discharge - w[t] * (s[t] - s[t - 1]))
        + sum((w[t] - w[t + 1]) * s[t]) - w[first] * s[before]

where the worth after the last slot is 0. Each term is at least its least value, whatever the others
are. So the bound holds for any worths, and the best ones reach the cheapest run.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from peakpack.model.jobs import Jobs
from peakpack.model.steps import Steps


def least_payment_of_store(
    jobs: Jobs, job: int, price: Steps, worths: Steps, target: int, wear: int
) -> Fraction:
    """For the runs that end with a stock of at least `target`."""
    store, opens, closes = jobs.stores[job], int(jobs.earliest[job]), int(jobs.deadline[job])
    if closes <= opens:
        return Fraction(0)
    worths = worths.between(opens, closes)
    edges, *columns = price.between(opens, closes).aligned(worths)
    paid, worth = (column.astype(object) for column in columns)
    kept, of = store.efficiency.as_integer_ratio()
    charging = (paid * of - worth * kept) * (kept * int(jobs.power[job]))
    giving = (worth * of + (wear - paid) * kept) * (of * store.discharge_power)
    moves = Fraction(np.minimum(np.minimum(charging, giving), 0) @ np.diff(edges), kept * of)
    falls, last = -np.diff(worths.values.astype(object)), int(worths.values[-1])
    held = falls[falls > 0].sum() * store.lowest + falls[falls < 0].sum() * store.highest
    left = last * (max(store.lowest, Fraction(target)) if last > 0 else store.highest)
    return Fraction(moves + held + left - int(worths.values[0]) * store.stock)
