"""Each stage of the AEPTAS alone."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.paper import GENERATED, clustered
from peakpack.approx.blocks import Blocks
from peakpack.approx.draft import DraftSchedule
from peakpack.approx.scheme import classes, configurations, grouping, narrow, wide
from peakpack.approx.scheme.containers import Container, place_medium_on_top
from peakpack.approx.scheme.search import least_step
from peakpack.approx.scheme.settings import Settings
from peakpack.approx.start_program import StartProgram, deal, power_classes
from peakpack.budget import Budget
from peakpack.kernels.paper.scheme import best_stacks, start_in_turn
from peakpack.model.arrays import ints
from peakpack.model.steps import Steps
from tests.approx.helpers import blocks_of, naive_peak, seeds, unlimited

EPSILON = 0.1
FIVE_CLASSES = (
    [(40000, 3000)] * 2
    + [(30000, 8)] * 1000
    + [(150, 2500)] * 250
    + [(150, 20)] * 2000
    + [(800, 100)] * 3
)


def classified(blocks, epsilon=EPSILON):
    bound = blocks.first_bound.value
    return classes.classify(blocks, bound, Settings(epsilon), Container.on_top(blocks)), bound


def dense_load(blocks, jobs, starts):
    return Steps.from_runs(starts, starts + blocks.p[jobs], blocks.e[jobs], blocks.horizon).dense()


@given(st.integers(0, 500))
def test_the_search_finds_the_least_target_to_within_an_eighth(least):
    tried = []
    found = least_step(lambda step: tried.append(step) or step >= least, unlimited())
    assert least <= found <= least + found // 8
    assert len(tried) <= 14


def test_the_search_stops_with_its_budget():
    assert least_step(lambda step: False, Budget(0.0, by_work=True)) == 0


def test_the_five_classes():
    found, _ = classified(blocks_of(FIVE_CLASSES, 100_000))
    sizes = [len(getattr(found, name)) for name in ("large", "horizontal", "vertical", "small")]
    assert (sizes, len(found.low_medium) + len(found.high_medium)) == ([2, 1000, 250, 2000], 3)


@pytest.mark.parametrize("family", GENERATED)
@pytest.mark.parametrize("horizon", [96, 10**9])
def test_delta_and_mu_part_the_jobs_and_keep_the_medium_ones_few(family, horizon):
    blocks = Blocks(*GENERATED[family](500, 1, horizon))
    found, bound = classified(blocks)
    long = np.concatenate([found.large, found.horizontal])
    short = np.concatenate([found.vertical, found.small])
    every = np.concatenate([long, short, found.low_medium, found.high_medium])
    assert sorted(every) == list(range(len(blocks)))
    assert blocks.p[short].max(initial=0) < blocks.p[long].min(initial=horizon + 1)
    assert blocks.e[np.concatenate([found.large, found.vertical])].min(initial=bound) >= bound / 20
    assert blocks.e[np.concatenate([found.horizontal, found.small])].max(initial=0) < bound / 20
    assert blocks.take(found.low_medium).area <= EPSILON * bound * horizon / 16
    assert Container.on_top(blocks).holds(blocks.take(found.high_medium), bound)


def test_the_grid_is_refined_for_a_cluster_that_a_coarse_one_would_waste():
    rng = np.random.default_rng(0)
    blocks = Blocks(rng.integers(70_000, 75_000, 3000), rng.integers(50, 100, 3000), 10**6)
    assert classified(blocks, 0.3)[0].cells == 48
    assert classified(blocks, 0.05)[0].cells > 192


@given(seeds)
def test_geometric_grouping_leaves_few_durations_and_adds_little_area(rng):
    horizon, count = 10**6, 2000
    p = rng.integers(horizon // 64 + 1, horizon // rng.integers(1, 20), count)
    e = rng.integers(1, 50, count)
    height = EPSILON * (p @ e) / horizon / 4
    rounded = grouping.geometric_durations(p, e, horizon, height)
    levels = len(np.unique(classes.duration_level(p, horizon)))
    assert (rounded >= p).all()
    assert (rounded - p) @ e <= levels * height * horizon
    assert len(np.unique(rounded)) <= 4 / EPSILON + levels


@given(seeds)
def test_rounded_powers_are_few_and_close(rng):
    power = rng.integers(1, rng.choice([5, 1000, 10**9]), 300)
    values, index = power_classes(power, 1.05)
    assert ((power <= values[index]) & (values[index] <= 1.05 * power)).all()
    assert len(values) <= np.log(power.max()) / np.log(1.05) + 1


@given(seeds)
def test_dealing_is_off_by_at_most_one_item_on_any_run_of_places(rng):
    sizes, shares = rng.integers(1, 20, 60), rng.random(8) * (rng.random(8) < 0.7) + np.eye(8)[3]
    shares *= sizes.sum() / shares.sum()
    excess = np.bincount(deal(sizes, shares), sizes, 8) - shares
    assert np.ptp(np.cumsum([0, *excess])) <= sizes.max() + 1e-9


def test_the_start_point_lp_and_its_duals():
    # Jobs of 2 in 5 slots cover slot 1 or slot 3, so half their power is the least peak.
    model = StartProgram(np.arange(5), 5)
    model.add_jobs(ints([2]), [1.0])
    solution = model.solve(unlimited())
    assert solution.objective == pytest.approx(0.5)
    assert model.shares(solution).sum() == pytest.approx(1.0)
    assert model.weights(solution) == pytest.approx([0, 0.5, 0, 0.5, 0])


def test_the_profile_keeps_room_for_the_vertical_jobs():
    blocks = blocks_of([(500, 1)] * 1000 + [(5, 900)] * 80, 1000)
    found, bound = classified(blocks)
    reserve = wide.reserve_for(blocks, found, bound, EPSILON)
    assert reserve.area == 5 * 900 * 80
    assert (reserve.least[reserve.borders >= 600] == 900).all()
    assert not reserve.least[reserve.borders < 560].any()
    draft = DraftSchedule.of(blocks)
    assert wide.place_long_jobs(draft, found, bound, Settings(EPSILON), unlimited())
    load = dense_load(blocks, found.horizontal, draft.starts[found.horizontal])
    assert load[600:].max() + 900 <= 1.02 * load.max() <= 1.02 * 950


@pytest.mark.parametrize("family", ["uniform", "planted"])
def test_the_dive_stays_near_the_bound_with_large_and_horizontal_jobs(family):
    blocks = Blocks(*GENERATED[family](120, 2, 60))
    found, bound = classified(blocks)
    draft = DraftSchedule.of(blocks)
    assert wide.place_long_jobs(draft, found, bound, Settings(EPSILON), unlimited())
    assert sum(jobs for jobs, _ in draft.placed().values()) == 120
    assert draft.peak() <= (1 + EPSILON / 2) * bound + blocks.e_max


@given(seeds)
def test_the_knapsack_prices_like_brute_force(rng):
    height, price, rooms = rng.integers(1, 12, 7), rng.random(7), rng.integers(0, 30, 3)
    chosen = np.zeros((3, 7), np.int64)
    best_stacks(height, price, rooms, chosen)
    subsets = np.array(list(itertools.product([0, 1], repeat=7)))
    assert (chosen @ height <= rooms).all()
    best = [(subsets @ price)[subsets @ height <= room].max() for room in rooms]
    assert chosen @ price == pytest.approx(best)


def test_the_configuration_lp_finds_stacks_that_the_greedy_columns_miss():
    # Highest first gives 4 + 4 and 3 + 3 + 3. Only 4 + 3 + 3 covers everything.
    blocks = blocks_of([(1, 4)] * 100 + [(1, 3)] * 200, 100)
    rounded = configurations.round_vertical(blocks, blocks.every, 10, EPSILON)
    mix = configurations.solve_configurations(rounded, ints([10]), ints([100]), 0.1, unlimited())
    assert (mix.counts.tolist(), mix.time.tolist()) == ([[1, 2]], [pytest.approx(100)])


@settings(max_examples=25)
@given(seeds)
def test_vertical_jobs_stay_within_the_room(rng):
    blocks = Blocks(rng.integers(1, rng.integers(2, 40), 300), rng.integers(20, 200, 300), 1000)
    room = Steps.of([0, 200, 450, 700, 1000], rng.choice([0, 150, 400, 700], 4))
    rounded = configurations.round_vertical(blocks, blocks.every, 400, EPSILON)
    jobs, starts = narrow.place_vertical(blocks, rounded, room, EPSILON, unlimited())
    assert (starts + blocks.p[jobs] <= 1000).all()
    assert (dense_load(blocks, jobs, starts) <= room.dense()).all()
    usable = blocks.take(blocks.e <= room.max()).area
    assert blocks.take(jobs).area >= 0.6 * min(usable, room.total())


def test_short_lanes_are_overrun_and_not_wasted():
    rng = np.random.default_rng(0)
    blocks = Blocks(rng.integers(12, 16, 1500), rng.integers(25, 50, 1500), 1000)
    bound = blocks.first_bound.value
    rounded = configurations.round_vertical(blocks, blocks.every, bound, 0.05)
    room = Steps.constant(bound + 40, 1000)
    assert len(narrow.place_vertical(blocks, rounded, room, 0.05, unlimited())[0]) >= 1490


def test_jobs_in_turn_wait_for_room():
    starts = start_in_turn(
        ints([3, 2, 1, 2, 9]), ints([3, 2, 9, 4, 1]), ints([0, 5, 8]), ints([4, 6])
    )
    assert starts.tolist() == [0, 3, -1, 5, -1]


@given(seeds)
def test_nfdh_stays_under_the_target_and_leaves_only_what_fits_nowhere(rng):
    horizon, target = int(rng.choice([7, 60, 5000])), 30
    base = Steps.from_slots(np.repeat(rng.integers(0, 32, 7), -(-horizon // 7))[:horizon])
    power = -np.sort(-rng.integers(1, 12, 80))
    blocks = Blocks(rng.integers(1, horizon // 3 + 1, 80), power, horizon)
    starts = narrow.place_by_nfdh(blocks, base, target, unlimited())
    placed = np.flatnonzero(starts >= 0)
    added = dense_load(blocks, placed, starts[placed])
    room = target - base.dense() - added
    assert (starts + blocks.p <= horizon).all()
    assert (room[added > 0] >= 0).all()
    if horizon <= 60:  # Longer horizons are kept in cells, which round the room down.
        for job in np.flatnonzero(starts < 0):
            windows = np.lib.stride_tricks.sliding_window_view(room, blocks.p[job])
            assert windows.min(axis=1).max() < blocks.e[job]


def test_low_medium_jobs_add_at_most_twice_their_area():
    blocks = Blocks(*clustered(300, 0, 1000))
    draft = DraftSchedule.of(blocks)
    place_medium_on_top(draft, blocks.every, unlimited())
    assert list(draft.placed()) == ["medium-steinberg"]
    assert draft.peak() <= 2 * blocks.area / 1000


@given(seeds)
def test_a_container_packs_whatever_it_says_it_holds(rng):
    count = rng.integers(1, 12)
    blocks = Blocks(rng.integers(1, 9, count), rng.integers(1, 15, count), 400)
    container = Container(10)
    target = next(target for target in itertools.count(1) if container.holds(blocks, target))
    draft = DraftSchedule.of(blocks)
    container.fill(draft, blocks.every, target, unlimited())
    assert draft.apart.all()
    assert naive_peak(blocks.p, blocks.e, 10, draft.starts) <= target


def test_steinberg_fills_a_container_where_shelves_do_not():
    blocks = blocks_of([(1, 100)] + [(10, 20)] * 3, 400)
    draft = DraftSchedule.of(blocks)
    assert Container(20).holds(blocks, 100)
    Container(20).fill(draft, blocks.every, 100, unlimited())
    assert naive_peak(blocks.p, blocks.e, 20, draft.starts) == 100
