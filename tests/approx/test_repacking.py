import json
import re
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakpack import approx
from peakpack.approx.repacking import borders
from peakpack.errors import InputError
from tests.approx.helpers import CASES, arguments, assert_sound, columns, naive_peak

BRANCHES = {
    "repack-medium": "medium-shift",
    "repack-medium-mirror": "medium-shift mirror",
    "repack-k1": "segment-1 moved-jobs",
    "repack-k1-tie": "segment-1 moved-jobs",
    "repack-k1-huge-at-zero": "segment-1 huge-row",
    "repack-k2-jv": "segment-2 segment-steps-back set-aside-job segment-box",
    "repack-k3-jv": "segment-3 segment-steps-back set-aside-job segment-box",
    "repack-k4-jv": "segment-4 segment-steps-back set-aside-job segment-box",
    "repack-k5-jv": "segment-5 segment-steps-back set-aside-job segment-box",
    "repack-forward-cut": "segment-2 segment-starts-later segment-ends-earlier huge-row",
    "repack-mirror": "segment-1 mirror",
    "repack-start-on-border": "segment-2 moved-jobs",
}


@pytest.mark.parametrize("name", BRANCHES)
def test_each_branch_on_its_worked_case(name):
    height, starts = re.search(r"T = (\d+);.*?(\[.*?\])", CASES[name]["why"]).groups()
    starts = json.loads(starts)
    result = approx.repack(*arguments(name), [*starts, 0], [len(starts)])
    assert set(BRANCHES[name].split()) <= set(result.stages)
    assert result.peak_at_most == 5 * int(height) // 3
    assert_sound(result, *arguments(name))


def test_the_height_is_raised_to_the_lower_bound():
    result = approx.repack(*arguments("repack-raise-T"), [0, 0], [1])
    assert (result.peak, result.peak_at_most) == (4, 6)


def perfect_packing(rng, horizon, t, g):
    """Jobs with starts that load every slot with exactly `t`, huge ones towards both ends."""
    room, jobs = np.full(horizon, t), []

    def add(start, p, e):
        room[start : start + p] -= e
        jobs.append((p, e, start))

    covered = borders(horizon, g)[rng.integers(5)]
    for mirrored in False, True:
        end = max(0, covered + int(rng.integers(-g + 1, g + 1)))
        if end:
            add(horizon - end if mirrored else 0, end, int(rng.integers(2 * t // 3 + 1, t + 1)))
    medium_allowed = rng.random() < 0.15
    while room.any():
        start = int(rng.choice(np.flatnonzero(room)))
        p = int(rng.integers(1, rng.choice([g, horizon // 8, horizon // 2]) + 1))
        p = min(p, int(np.argmin(np.append(room[start:], 0))))
        e = int(rng.integers(1, room[start : start + p].min() + 1))
        if t <= 3 * e and p >= g and not medium_allowed:
            e = (t - 1) // 3
        add(start, p, e)
    return jobs


def test_optimal_schedules_of_planted_packings_take_a_container():
    rng, reached = np.random.default_rng(0), Counter()
    for _ in range(500):
        g, t = int(rng.integers(1, 5)), int(rng.integers(4, 25))
        horizon = 40 * g + int(rng.integers(0, 40))
        jobs = [*perfect_packing(rng, horizon, t, g), (g, t, 0)]
        p, e, starts = np.array(jobs).T
        try:
            result = approx.repack(p, e, horizon, starts, [len(jobs) - 1])
        except InputError:
            continue
        assert_sound(result, p, e, horizon)
        assert result.peak <= 5 * max(t, result.lower_bound) // 3
        reached.update(result.stages)
    assert set(" ".join(BRANCHES.values()).split()) <= reached.keys()
    assert reached["repack"] >= 350


def test_a_horizon_of_a_billion():
    p, e, _ = arguments("repack-k4-jv")
    scale = 10**9 // 120
    starts = np.array([0, 87, 33, 43, 33, 0]) * scale
    result = approx.repack(p * scale, e, 120 * scale, starts, [5])
    assert result.peak_at_most == 20
    assert_sound(result, p * scale, e, 120 * scale)


def test_the_borders_meet_every_inequality_of_the_proof():
    for g in *range(1, 25), 10**6, 25 * 10**6:
        for horizon in *range(40 * g, 40 * g + 300), 10**9 - 1 + 40 * g:
            tau = borders(horizon, g)
            assert tau[1] >= 2 * g - 1
            for k in range(1, 6):
                a, c = tau[k - 1], tau[k]
                assert c - a >= g
                assert k == 1 or c + g - 1 <= 2 * a
                assert 8 * c <= horizon + 7 * a + 1 if k <= 3 else 3 * (c - a) <= a - g + 1


@given(st.data())
def test_shift_lemma(data):
    """Jobs that start from τ on and are made to end at D add no load before (D + τ)/2."""
    horizon = data.draw(st.integers(1, 30))
    tau = data.draw(st.integers(0, horizon - 1))
    start = data.draw(st.integers(tau, horizon - 1))
    p = data.draw(st.integers(1, horizon - start))
    gained = set(range(horizon - p, horizon)) - set(range(start, start + p))
    assert all(2 * slot >= horizon + tau for slot in gained)


@pytest.mark.parametrize(
    ("jobs", "horizon", "reason"),
    [
        ([(5, 1), (2, 3)], 79, "a fortieth of the horizon"),
        ([(31, 3), (1, 1)], 40, "leave 9 slots free, and 10 are needed"),
        ([(31, 2), (31, 2), (1, 1)], 40, "longer than 3/4 of the horizon draw 4"),
    ],
)
def test_a_failed_hypothesis_is_named(jobs, horizon, reason):
    with pytest.raises(InputError, match=reason):
        approx.repack(*columns(jobs), horizon, [0] * len(jobs), [len(jobs) - 1])


def test_an_empty_container_changes_nothing():
    result = approx.repack([2, 3], [4, 5], 6, [4, 1], [])
    assert (result.starts.tolist(), result.stages) == ([4, 1], ("given", "empty-container"))
    assert result.peak == naive_peak([2, 3], [4, 5], 6, [4, 1])
