"""The pass over a store's slots, against trying every run."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakpack.kernels.storage.cheapest import Costs, Tank, run_cheapest, slot_prices
from peakpack.kernels.storage.rounding import whole_powers


def drawn(seed, efficiency):
    rng, slots = np.random.default_rng(seed), 4
    costs = Costs(
        rng.integers(-5, 9, slots) * 1.0,
        rng.integers(-3, 4, (2, slots)) * 1.0,
        rng.integers(0, 6, (2, slots)) * 1.0,
    )
    least = np.append(np.zeros(slots - 1), rng.integers(0, 3))
    powers = rng.integers(0, 3, (2, slots)) * 1.0
    return costs, Tank(
        *powers, least, np.full(slots, 4.0), 2.0, efficiency, float(rng.integers(0, 2))
    )


def paid(costs, tank, power):
    return (
        costs.slope @ power
        + (costs.rise * (power - costs.at).clip(0)).sum()
        - tank.wear * power.clip(max=0).sum()
    )


def every_run(tank):
    for run in product(
        *(range(-int(b), int(a) + 1) for a, b in zip(tank.charge, tank.discharge, strict=True))
    ):
        power = np.array(run, float)
        stock = tank.stock + np.cumsum(
            np.where(power > 0, power * tank.efficiency, power / tank.efficiency)
        )
        if (stock >= tank.least - 1e-9).all() and (stock <= tank.most + 1e-9).all():
            yield power


@given(st.integers(0, 10**6), st.sampled_from([1.0, 0.5, 0.9]))
def test_the_pass_and_its_duals_meet_below_every_run(seed, efficiency):
    costs, tank = drawn(seed, efficiency)
    power, change, worth = run_cheapest(costs, tank)
    given_back = (
        power.clip(max=0)
        if efficiency == 1
        else (change - efficiency * power) / (1 / efficiency - efficiency)
    )
    value = paid(costs, tank._replace(wear=0.0), power) - tank.wear * given_back.sum()
    falls = worth - np.append(worth[1:], 0)
    held = falls @ np.where(falls > 0, tank.least, tank.most) - worth[0] * tank.stock
    assert slot_prices(costs, tank, worth)[1].sum() + held == pytest.approx(value, abs=1e-6)
    best = min(paid(costs, tank, run) for run in every_run(tank))
    assert value == pytest.approx(best) if efficiency == 1 else value <= best + 1e-6


@given(st.integers(0, 10**6))
def test_rounding_gives_a_run_that_keeps_every_limit(seed):
    costs, tank = drawn(seed, 0.5)
    change = run_cheapest(costs, tank)[1]
    whole = whole_powers(tank, change, -tank.discharge, tank.charge, tank.charge, 1, 2)
    assert any((whole == run).all() for run in every_run(tank))
