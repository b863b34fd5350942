from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

from peakpack import approx
from peakpack.approx import cases
from peakpack.approx.blocks import Blocks
from peakpack.errors import InputError
from tests.approx.helpers import (
    arguments,
    assert_sound,
    blocks_of,
    columns,
    fill_below,
    naive_peak,
    pieces,
    problems,
)


@settings(max_examples=200)
@given(problems(most_jobs=7))
def test_what_the_bounds_leave_room_for(problem):
    """The paper's lemmas on T2 and T3, on which both Steinberg cases rest."""
    p, e, horizon = problem
    t = Blocks(*problem).paper_bound.value
    assert p[(t < 3 * e) & (3 * e <= 2 * t)].sum() <= 2 * (horizon - p[3 * e > 2 * t].sum())
    for h in e[2 * e > t]:
        for row in e >= h, (e >= h) & (2 * p <= horizon):
            if row.any():
                assert e[row].min() + e[~row & (2 * p > 2 * horizon - p[row].sum())].sum() <= t


@settings(max_examples=200)
@given(problems(most_jobs=7))
def test_l_shape_lemma(problem):
    p, e, horizon = problem
    result = approx.l_shape(*problem)
    t = result.lower_bound
    tall, wide = 2 * e > t, (2 * p > horizon) & (2 * e <= t)
    chosen = tall | wide
    assert ((result.starts >= 0) == chosen).all()
    assert (result.starts + p == horizon)[wide].all()
    assert result.peak == naive_peak(p[chosen], e[chosen], horizon, result.starts[chosen])
    assert result.peak <= result.peak_at_most == t + e[wide].sum() // 2 <= 3 * t / 2


def test_l_shape_worked_case():
    result = approx.l_shape(*arguments("l-shape"))
    assert (result.starts.tolist(), result.peak) == ([0, 2, 3, 2, 1], 6)


def test_first_case_on_inputs_made_to_meet_its_hypothesis():
    rng, reached = np.random.default_rng(0), Counter()
    for _ in range(250):
        horizon, t = int(rng.choice([6, 7, 30, 61, 10**9])), int(rng.integers(6, 90))
        s = int(rng.integers(0, horizon // rng.choice([6, 20]) + 1))
        jobs = [(p, 2 * t // 3 + 1) for p in pieces(rng, horizon - s, 3)]
        if rng.random() < 0.7:
            jobs.append((horizon // 2 + s + 1, int(rng.integers(1, (t + 2) // 3))))
        jobs += [(p, int(rng.integers(t // 3 + 1, t // 2 + 1))) for p in pieces(rng, 2 * s, 2)][1:]
        jobs = fill_below(rng, jobs, horizon, t, horizon // 2 + s, t // 3, tries=12)
        epsilon = max(Fraction(4 * s, 3 * horizon), Fraction(1, 100))
        if cases.first_case_applies(blocks_of(jobs, horizon), epsilon):
            result = approx.first_steinberg_case(*columns(jobs), horizon, epsilon)
            assert_sound(result, *columns(jobs), horizon)
            assert result.peak <= (Fraction(5, 3) + epsilon) * result.lower_bound
            branch = "A" if "branch-A" in result.stages else "B"
            reached[branch] += {"middle-row", "steinberg"} <= result.placed.keys()
    assert min(reached["A"], reached["B"]) >= 5


@pytest.mark.parametrize(
    ("name", "epsilon", "branch", "placers"),
    [
        ("first-A", 2 / 27, "A", "tall-row wide-stack middle-row steinberg"),
        ("first-A-no-slack", 0.1, "A", "tall-row wide-stack steinberg"),
        ("first-A-B-tie", 1 / 8, "A", "tall-row wide-stack"),
        ("first-B", 2 / 9, "B", "tall-row wide-stack middle-row steinberg"),
        ("first-B-full-width", 4 / 21, "B", "tall-row middle-row steinberg"),
        ("first-rational-box", 2 / 9, "B", "tall-row steinberg"),
    ],
)
def test_first_case_on_its_thresholds(name, epsilon, branch, placers):
    result = approx.first_steinberg_case(*arguments(name), epsilon)
    assert f"branch-{branch}" in result.stages
    assert list(result.placed) == placers.split()
    assert_sound(result, *arguments(name))


@pytest.mark.parametrize(
    ("name", "epsilon"),
    [("first-too-wide", 8 / 27), ("first-too-wide-quarter", 1 / 4), ("first-A", 0.074)],
)
def test_first_case_refuses_what_it_cannot_pack_and_five_thirds_takes_it(name, epsilon):
    with pytest.raises(InputError, match="Use five_thirds"):
        approx.first_steinberg_case(*arguments(name), epsilon)
    assert_sound(approx.five_thirds(*arguments(name), epsilon), *arguments(name))


def test_second_case_on_inputs_made_to_meet_its_hypothesis():
    rng, full = np.random.default_rng(0), 0
    for _ in range(200):
        horizon, t = int(rng.choice([4, 7, 29, 60, 10**9])), int(rng.integers(4, 90))
        long = -(-3 * horizon // 4)
        powers = pieces(rng, int(rng.integers(2 * t // 3 + 1, t + 1)), 3)
        jobs = [(long + int(rng.integers(0, horizon // 12 + 1)), e) for e in powers]
        jobs = fill_below(rng, jobs, horizon, t, horizon // 4, t, tries=4)
        jobs = fill_below(rng, jobs, horizon, t, horizon // 2, t // 2, tries=10)
        result = approx.second_steinberg_case(*columns(jobs), horizon)
        assert_sound(result, *columns(jobs), horizon)
        assert 3 * result.peak <= 5 * result.lower_bound
        full += len(result.placed) == 3
    assert full >= 30


@pytest.mark.parametrize("name", ["second", "second-tall-wide", "second-rational-box"])
def test_second_case_on_its_thresholds(name):
    assert_sound(approx.second_steinberg_case(*arguments(name)), *arguments(name))


def test_second_case_needs_more_than_two_thirds():
    with pytest.raises(InputError, match="does not apply"):
        approx.second_steinberg_case(*arguments("second-tie-refused"))
