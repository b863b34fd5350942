"""The verifier's vectorised sums against naive twins."""

import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakpack.bounds.paper import paper_bounds
from peakpack.model.arrays import exact_dot, exact_sum, ints
from peakpack.model.instance import Instance
from peakpack.model.meter import Meter
from peakpack.model.remaining import remaining
from peakpack.model.schedule import Schedule
from peakpack.model.steps import Steps
from peakpack.verify.cheapest import least_payment
from peakpack.verify.measure import metered_peak
from peakpack.verify.refutations import by_paper, rounded_powers
from tests.brute_force import placements, random_site

LARGE = st.lists(st.integers(-(10**18), 10**18), max_size=30)


@given(LARGE)
def test_sums_do_not_wrap(values):
    assert exact_sum(ints(values)) == sum(values)
    assert exact_dot(ints(values), ints(values)) == sum(value * value for value in values)


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=20), st.integers(1, 5), st.integers(0, 4))
def test_the_metered_peak_is_the_highest_interval(load, interval, phase):
    phase %= interval
    padded = [0] * phase + load
    expected = max(sum(padded[at : at + interval]) for at in range(0, len(padded), interval))
    assert metered_peak(Meter(interval, phase), Steps.from_slots(load)) == expected


@pytest.mark.parametrize("scale", [1, 10**17])
@pytest.mark.parametrize("seed", range(40))
def test_the_least_payment_is_each_jobs_cheapest_placement(seed, scale):
    site, rng = random_site(seed), random.Random(seed)
    for row in site.rows:
        for column in ("min_power", "min_run", "after"):
            row.pop(column, None)
    site.rows = [row for row in site.rows if list(placements(row, site.horizon, False))]
    price = [rng.randint(-4, 9) * scale for _ in range(site.horizon)]
    expected = sum(
        min(
            sum(paid * (power or 0) for paid, power in zip(price, drawn, strict=True))
            for drawn in placements(row, site.horizon, False)
        )
        for row in site.rows
    )
    instance = remaining(site.problem()._instance)
    jobs = instance.jobs
    assert least_payment(jobs, instance.windows, Steps.from_slots(price), jobs.energy) == expected


@given(st.integers(1, 12), st.lists(st.tuples(st.integers(1, 12), st.integers(1, 9)), min_size=1))
def test_the_papers_bounds_pass_their_independent_test_and_no_more(horizon, jobs):
    duration, power = ints(jobs).T
    instance = Instance.of_blocks(np.minimum(duration, horizon), power, horizon)
    for name, value in paper_bounds(instance.jobs.duration, instance.jobs.power, horizon).items():
        assert by_paper(instance, name, value - 1)
        assert not by_paper(instance, name, value)


@given(st.lists(st.integers(0, 30), min_size=1, max_size=6), st.integers(0, 6), st.fractions(0, 1))
def test_what_fits_together_still_fits_once_rounded(powers, parts, share):
    room = sum(powers) + 1
    threshold = int(share * Fraction(room, 2))
    mapped, capacity = rounded_powers(ints(powers), room, parts, threshold)
    assert mapped.sum() <= capacity


@given(st.data(), st.sampled_from([2, 10**6, 10**9]))
def test_runs_are_sorted_by_job_start_and_end(data, reach):
    slots = st.integers(-reach, reach)
    runs = data.draw(st.lists(st.tuples(st.integers(0, 3), slots, slots), min_size=1))
    job, start, end = map(ints, zip(*runs, strict=True))
    found = Schedule.of(job, start, end, job)
    assert list(zip(found.job, found.start, found.end, strict=True)) == sorted(runs)
