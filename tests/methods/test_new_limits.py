"""A new kind of limit is one function: every method, bound and certificate then keeps to it."""

import random

import numpy as np
import pytest

from peakpack.model import site_limits
from peakpack.model.site_limits import Limit
from peakpack.model.steps import Steps
from tests.brute_force import outcomes, random_site
from tests.methods.test_against_brute_force import SEEDS, assert_optimal, assert_sound, solved


def invent(site, seed, monkeypatch):
    """Two lines that weigh the jobs differently, and a pool of two."""
    rng = random.Random(seed)
    for most, factors, on_power in (
        (6, (0, 1, 2), True),
        (7, (0, 1, 3), True),
        (2, (0, 1, 1), False),
    ):
        weighed = {row["id"]: rng.choice(factors) for row in site.rows}
        site.invented.append((most + seed % 3 * on_power, weighed, on_power))

    def lines(jobs, own):
        for name, (most, weighed, on_power) in enumerate(site.invented):
            factors = np.array([weighed[job] for job in jobs.ids], np.int64)
            members, steps = np.flatnonzero(factors), Steps.constant(most, own.base.horizon)
            yield Limit("line", str(name), steps, members, factors[members], on_power=on_power)

    monkeypatch.setattr(site_limits, "KINDS", [*site_limits.KINDS, lines])


@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_invented_limits_against_brute_force(seed, priced, monkeypatch):
    site = random_site(seed, limits=seed % 2, priced=priced)
    invent(site, seed, monkeypatch)
    found, options = outcomes(site), {"objective": "cost"} if priced else {}
    searched = solved(site, "search", **options)
    assert_sound(searched, found)
    assert searched.peak is not None or not found
    assert_optimal(solved(site, "auto", **options), found)
