"""Kernels against naive twins."""

import itertools
import random

import numpy as np
import pytest

from benchmarks import families
from benchmarks.peers import plain_greedy
from peakpack.kernels import blocks, chance, layout, loading, neighbours, squares
from peakpack.kernels.rearrange import Pace
from peakpack.methods.coarse import coarsened
from peakpack.methods.packing import Packer
from peakpack.methods.workbench import Workbench
from peakpack.model.arrays import ints
from peakpack.model.remaining import remaining
from peakpack.verify.measure import site_load
from peakpack.verify.schedules import misplaced
from tests.brute_force import placements, random_site


def finished(search):
    while True:
        try:
            next(search)
        except StopIteration as stop:
            return stop.value


@pytest.mark.parametrize("family", [families.uniform, families.depot])
def test_cold_annealing_never_raises_the_sum_of_squares(family):
    instance = family(80, 0)
    jobs, base = instance.jobs, instance.site.base.dense()
    arrays = blocks.Blocks(
        jobs.duration, jobs.power, jobs.earliest, jobs.deadline - jobs.duration, base
    )
    near = neighbours.neighbours(jobs.duration, jobs.power, jobs.earliest, jobs.deadline)
    starts, load, fresh = jobs.earliest.copy(), base.copy(), base.copy()
    blocks.lay(arrays, starts, load)
    state = squares.new_squares(starts, load, np.zeros(len(load)))
    squares.prepare(arrays, state)
    stream, sums = chance.stream(np.random.default_rng(0)), [int(load @ load)]
    for _ in range(3000):
        squares.anneal(arrays, near, state, np.arange(80), stream, 3, (1e-9, 1e-9), 128, 0, -1)
        sums.append(int(load @ load))
    assert sums == sorted(sums, reverse=True)
    assert sums[-1] < 0.8 * sums[0]
    blocks.lay(arrays, starts, fresh)
    assert (fresh == load).all()
    assert np.allclose(np.diff(state.sums), load)


@pytest.mark.parametrize("family", [families.uniform, families.depot])
def test_the_lowest_placement_is_the_naive_one(family):
    instance = family(60, 0)
    jobs, load = instance.jobs, instance.site.base.dense()
    last, starts = jobs.deadline - jobs.duration, np.zeros(60, np.int64)
    arrays = blocks.Blocks(jobs.duration, jobs.power, jobs.earliest, last, load.copy())
    blocks.place_lowest(arrays, np.argsort(-jobs.energy, kind="stable"), starts, load)
    assert starts.tolist() == plain_greedy(instance).tolist()


def test_a_job_of_no_duration_at_the_horizon_loads_nothing():
    arrays = blocks.Blocks(*map(ints, ([0, 2], [9, 1], [0, 0], [2, 0], [0, 0])))
    memory = np.zeros(3, np.int64)
    assert blocks.lay(arrays, ints([2, 0]), memory[:2]) == 1
    assert memory.tolist() == [1, 1, 0]


@pytest.mark.parametrize("seed", range(120))
def test_a_complete_beam_decides_whether_a_peak_can_be_kept(seed):
    rng = random.Random(seed)
    horizon = rng.randint(3, 7)
    jobs = [
        (rng.randint(1, horizon), rng.choice([1, 2, 3, 5, 70])) for _ in range(rng.randint(2, 6))
    ]

    def peak(starts):
        placed = list(zip(starts, jobs, strict=True))
        return max(sum(e for s, (p, e) in placed if s <= slot < s + p) for slot in range(horizon))

    optimum = min(map(peak, itertools.product(*(range(horizon - p + 1) for p, _ in jobs))))
    packer = Packer(*map(ints, zip(*jobs, strict=True)), horizon, np.random.default_rng(seed))
    assert finished(packer.by_beam(optimum - 1, 0.01)) is None
    starts = finished(packer.by_beam(optimum, 0.01))
    assert starts.min() >= 0
    assert peak(starts.tolist()) == optimum


@pytest.mark.parametrize("seed", range(80))
def test_each_kind_takes_its_cheapest_placement(seed):
    site, rng = random_site(seed), random.Random(seed)
    row = {k: v for k, v in site.rows[0].items() if k not in ("circuit", "min_power")}
    if row["kind"] == "adjustable":  # With a minimum, its count of slots is left to the search.
        row = {key: value for key, value in row.items() if key not in ("min_run", "machine")}
    prices = [rng.randint(0, 9) for _ in range(site.horizon)]
    site.rows, site.options = [row], {"prices": prices}
    costs = [
        sum(price * (power or 0) for price, power in zip(prices, drawn, strict=True))
        for drawn in placements(row, site.horizon, False)
    ]
    instance = remaining(site.problem()._instance)
    bench = Workbench(coarsened(instance), np.random.default_rng(seed), priced=True)
    assert bench.place_rest() == bool(costs)
    if costs:
        assert bench.schedule().load(site.horizon).dense() @ prices == min(costs)


def test_the_general_search_keeps_its_rows_true():
    instance = families.mixed(120, 3)
    bench = Workbench(coarsened(instance), np.random.default_rng(0), priced=False)
    bench.set_costs(1e-4, 1.0)
    assert bench.place_rest()
    loading.aim(bench.plan, 250_000.0)
    bench.rearrange(Pace(1e4, 0.5, 1.05, 0.99, 1.0, 0.0), 0.05)
    schedule, over = bench.schedule(), bench.plan.cells[layout.OVER]
    assert not misplaced(instance, schedule).any()
    assert (over[layout.METER] + 250_000 == site_load(instance, schedule).dense()).all()
    for index, circuit in enumerate(instance.site.circuits):
        own = schedule.where(instance.on_circuit(index)[schedule.job]).load(96) - circuit.cap
        assert (over[layout.circuit_row(instance, index)] == own.dense()).all()
    assert bench.knobs["violations"] == (over[layout.FIRST_LIMIT :] > 0.5).sum()
