import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peakpack.bounds.paper import paper_bounds, points_bound
from peakpack.model.arrays import ints

CASES = json.loads((Path(__file__).parents[1] / "cases" / "paper.json").read_text())


def columns(jobs):
    return ints([p for p, _ in jobs]), ints([e for _, e in jobs])


@st.composite
def problems(draw, longest=8, most_jobs=5, highest=9):
    horizon = draw(st.integers(1, longest))
    job = st.tuples(st.integers(1, horizon), st.integers(1, highest))
    return draw(st.lists(job, min_size=1, max_size=most_jobs)), horizon


def optimum(jobs, horizon):
    loads = np.zeros((1, horizon), np.int64)
    for p, e in jobs:
        shapes = [[e * (s <= t < s + p) for t in range(horizon)] for s in range(horizon - p + 1)]
        loads = (loads[:, None] + np.array(shapes)).reshape(-1, horizon)
    return loads.max(axis=1).min()


def by_definition(jobs, horizon):
    jobs = sorted(jobs, key=lambda job: (-job[1], -job[0]))
    wide = [job for job in jobs if 2 * job[0] > horizon]
    narrow = [job for job in jobs if 2 * job[0] <= horizon]

    def stacks(t):
        halves = sum(p for p, e in jobs if 2 * e > t)
        thirds = sum(p * ((3 * e > t) + (3 * e > 2 * t)) for p, e in jobs)
        return halves <= horizon and thirds <= 2 * horizon

    def rows(ordered, others):
        for k, length in enumerate(itertools.accumulate(p for p, _ in ordered), 1):
            if length > horizon:
                return
            yield ordered[k - 1][1], length, ordered[k:] + others

    t3 = [
        min(2 * h, h + sum(e for p, e in rest if 2 * p > 2 * horizon - length))
        for h, length, rest in [*rows(jobs, []), *rows(narrow, wide)]
    ]
    t4 = [
        min(2 * h, h + (sum(e for p, e in rest if p > max(horizon / 2, horizon - length)) + 1) // 2)
        for h, length, rest in rows(jobs, [])
    ]
    area = sum(p * e for p, e in jobs)
    return {
        "T1": max(jobs[0][1], -(-area // horizon), sum(e for _, e in wide)),
        "T2": next(t for t in itertools.count() if stacks(t)),
        "T3": max(t3),
        "T4": max(t4),
    }


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_worked_cases(case):
    assert paper_bounds(*columns(case["jobs"]), case["horizon"]) == case["bounds"]


@settings(max_examples=300)
@given(problems())
def test_no_bound_exceeds_the_optimum(problem):
    jobs, horizon = problem
    best = optimum(jobs, horizon)
    assert max(paper_bounds(*columns(jobs), horizon).values()) <= best
    assert points_bound(*columns(jobs), horizon)[0] <= best


@settings(max_examples=300)
@given(problems(longest=40, most_jobs=14, highest=12))
def test_bounds_equal_their_definitions(problem):
    jobs, horizon = problem
    assert paper_bounds(*columns(jobs), horizon) == by_definition(jobs, horizon)


@pytest.mark.parametrize(("horizon", "longest"), [(50, 50), (1000, 2), (10_000, 9)])
def test_selecting_the_highest_jobs_changes_nothing(horizon, longest):
    rng = np.random.default_rng(horizon)
    duration, power = rng.integers(1, longest + 1, 5000), rng.integers(1, 60, 5000)
    jobs = [*zip(duration.tolist(), power.tolist(), strict=True), (horizon - 1, 20)]
    assert paper_bounds(*columns(jobs), horizon) == by_definition(jobs, horizon)


@given(problems(longest=60, most_jobs=10))
def test_points_bound_equals_its_definition_and_its_weights_prove_it(problem):
    jobs, horizon = problem
    values = [
        -(-sum(e * (((k + 1) * p - 1) // horizon) for p, e in jobs) // k) for k in range(1, 21)
    ]
    bound, count = points_bound(*columns(jobs), horizon)
    assert (bound, count) == (max(values), values.index(max(values)) + 1)
    weights = np.bincount(np.arange(1, count + 1) * horizon // (count + 1), minlength=horizon)
    cheapest = sum(e * np.convolve(weights, np.ones(p, int), "valid").min() for p, e in jobs)
    assert -(-cheapest // weights.sum()) >= bound


def test_empty_jobs_count_for_nothing():
    zeros = {"T1": 0, "T2": 0, "T3": 0, "T4": 0}
    assert paper_bounds(*columns([]), 5) == paper_bounds(*columns([(0, 9), (4, 0)]), 5) == zeros
    assert points_bound(*columns([]), 5) == points_bound(*columns([(0, 9), (4, 0)]), 5) == (0, 1)
    assert paper_bounds(*columns([(0, 9), (3, 2)]), 5) == paper_bounds(*columns([(3, 2)]), 5)


def test_nothing_overflows_at_the_limits():
    most = np.full(100_000, 10**9)
    assert paper_bounds(most, most, 10**9) == {
        "T1": 10**14,
        "T2": 3 * 10**9,
        "T3": 2 * 10**9,
        "T4": 2 * 10**9,
    }
    assert points_bound(most, most, 10**9) == (10**14, 1)
