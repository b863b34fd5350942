"""Generators and naive twins that the tests of the paper's constructions share."""

import json
import math
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from peakpack.approx.blocks import Blocks
from peakpack.budget import Budget
from peakpack.model.arrays import ints

_CASES = json.loads((Path(__file__).parents[1] / "cases" / "paper.json").read_text())
CASES = {case["name"]: case for case in _CASES}
seeds = st.integers(0, 2**32).map(np.random.default_rng)


def columns(jobs):
    return ints([p for p, _ in jobs]), ints([e for _, e in jobs])


def arguments(name):
    return *columns(CASES[name]["jobs"]), CASES[name]["horizon"]


def blocks_of(jobs, horizon):
    return Blocks(*columns(jobs), horizon)


def unlimited():
    return Budget(math.inf)


@st.composite
def problems(draw, longest=40, most_jobs=25, highest=30):
    horizon = draw(st.sampled_from([1, 2, 3, 7]) | st.integers(1, longest))
    job = st.tuples(st.integers(1, horizon), st.integers(1, highest))
    return *columns(draw(st.lists(job, min_size=1, max_size=most_jobs))), horizon


def naive_peak(durations, powers, horizon, starts):
    """The load at every start, in Python integers. Also insists on the horizon."""
    jobs = list(zip(map(int, durations), map(int, powers), map(int, starts), strict=True))
    assert all(0 <= start <= horizon - p for p, _, start in jobs)
    changes = sorted([(s, e) for _, e, s in jobs] + [(s + p, -e) for p, e, s in jobs])
    return max(np.cumsum([0] + [change for _, change in changes], dtype=object))


def optimum(durations, powers, horizon):
    """By trying every schedule."""
    loads, slots = np.zeros((1, horizon), np.int64), np.arange(horizon)
    for p, e in zip(durations, powers, strict=True):
        starts = np.arange(horizon - p + 1)[:, None]
        shapes = e * ((starts <= slots) & (slots < starts + p))
        loads = (loads[:, None] + shapes).reshape(-1, horizon)
    return int(loads.max(axis=1).min())


def assert_sound(result, durations, powers, horizon):
    """The peak is real and within the limit, and the stages account for every job."""
    assert result.peak == naive_peak(durations, powers, horizon, result.starts)
    assert result.lower_bound <= result.peak <= result.peak_at_most
    assert sum(jobs for jobs, _ in result.placed.values()) == len(durations)
    area = sum(int(p) * int(e) for p, e in zip(durations, powers, strict=True))
    assert sum(area for _, area in result.placed.values()) == area


def pieces(rng, total, count):
    """`total` cut at random into at most `count` positive parts."""
    cuts = np.unique([0, total, *rng.integers(0, total + 1, count - 1)])
    return np.diff(cuts).tolist()


def fill_below(rng, jobs, horizon, t, longest, highest, tries=25):
    """Add random jobs, keeping each only if none of T1 to T4 then passes `t`."""
    for _ in range(tries):
        job = int(rng.integers(1, longest + 1)), int(rng.integers(1, highest + 1))
        if blocks_of([*jobs, job], horizon).paper_bound.value <= t:
            jobs = [*jobs, job]
    return jobs
