"""Random mixes of every feature, feasible and not, against their true optima."""

import os

import pytest

import peakpack
from peakpack.budget import Budget
from peakpack.exact import reach_peak
from peakpack.methods.general import levelling
from peakpack.methods.race.stretches import stretch_around
from peakpack.model.remaining import remaining
from peakpack.verify.schedules import misplaced
from tests.brute_force import need, outcomes, random_site

SEEDS = range(int(os.environ.get("PEAKPACK_SEEDS", "60")))
QUICK = {"work_limit": 2, "threads": 2}


def solved(site, method, **options):
    problem = site.problem(**options)
    limit = {"work_limit": 0.02} if method == "search" else {}
    result = peakpack.solve(problem, method, **(QUICK | limit))
    if result.peak is not None:
        verdict = peakpack.check(problem, result)
        assert verdict.valid, verdict.violations
        assert verdict.peak == result.peak
    return result


def assert_sound(result, found):
    """What any method may say: a real plan, bounds that hold, and no false "infeasible"."""
    if not found:
        assert result.status in ("infeasible", "unknown")
        assert result.reason
        return
    assert result.status != "infeasible"
    assert result.lower_bound <= min(peak for _, peak, _ in found)
    if result.cost_lower_bound is not None:
        assert result.cost_lower_bound <= min(cost for *_, cost in found) + 1e-9
    if result.peak is not None:
        paid = result.cost.total if result.cost else 0
        assert (result.peak, paid) in {(peak, cost) for _, peak, cost in found}


def assert_optimal(result, found):
    assert result.status == ("optimal" if found else "infeasible")
    if found and result.objective == "peak":
        assert result.peak == min(peak for _, peak, _ in found)
    elif found:
        assert result.cost.total == min(cost for *_, cost in found) == result.cost_lower_bound


@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_mixed_sites(seed, priced):
    site = random_site(seed, priced=priced)
    found = outcomes(site)
    options = {"objective": "cost"} if priced else {}
    for method in ("greedy", "search", "exact", "auto"):
        result = solved(site, method, **options)
        assert_sound(result, found)
        if method in ("exact", "auto"):
            assert_optimal(result, found)
    if found:
        assert max(peakpack.lower_bounds(site.problem()).values()) <= min(p for _, p, _ in found)


@pytest.mark.parametrize("seed", SEEDS)
def test_one_price_and_a_demand_charge(seed):
    site = random_site(seed, priced=True)
    site.options |= {"prices": [2] * site.horizon, "demand_charge": 3, "peak_so_far": 0}
    site.options["base_load"] = list(map(abs, site.options.get("base_load", [0] * site.horizon)))
    found = outcomes(site)
    assert_sound(solved(site, "search", objective="cost"), found)
    assert_optimal(solved(site, "auto", objective="cost"), found)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_levelling_is_sound_on_a_few_jobs_too(seed, priced, monkeypatch):
    monkeypatch.setattr(levelling, "_FEWEST_JOBS", 1)
    site = random_site(seed, priced=priced)
    options = {"objective": "cost"} if priced else {}
    assert_sound(solved(site, "search", **options), outcomes(site))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stretch_refutes_no_peak_that_the_whole_can_reach(seed):
    site = random_site(seed, priced=seed % 2)
    if not (found := outcomes(site)):
        return
    instance = remaining(site.problem()._instance)
    optimum = round(min(peak for _, peak, _ in found) * instance.site.meter.interval)
    whole = solved(site, "exact")._detail.plan
    for stretch in filter(None, (stretch_around(instance, t) for t in range(site.horizon))):
        own = reach_peak(stretch.instance, optimum, Budget(5)).schedule
        assert not misplaced(instance, stretch.spliced(whole, own))[stretch.jobs].any()
        if len(stretch.jobs) == len(instance.jobs) and stretch.instance.horizon == site.horizon:
            assert reach_peak(stretch.instance, optimum - 1, Budget(5)).infeasible


@pytest.mark.parametrize("seed", SEEDS)
def test_plain_blocks(seed):
    site = random_site(seed, kinds=["block"], limits=False)
    found = outcomes(site)
    optimum = min(peak for _, peak, _ in found)
    assert solved(site, "search").peak == optimum
    assert_optimal(solved(site, "auto"), found)
    assert max(peakpack.lower_bounds(site.problem()).values()) <= optimum


@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_flow_is_exact_for_freely_adjustable_jobs(seed, priced):
    site = random_site(seed, kinds=["adjustable"], priced=priced)
    for row in site.rows:
        for column in ("min_power", "min_run", "machine", "after"):
            row.pop(column, None)
    if priced:  # Where export pays no more than import, the cost is convex.
        site.options["export_prices"] = list(
            map(min, site.options["prices"], site.options["export_prices"])
        )
    found = outcomes(site)
    result = solved(site, "flow", **({"objective": "cost"} if priced else {}))
    assert_sound(result, found)
    assert_optimal(result, found)


@pytest.mark.parametrize("seed", SEEDS)
def test_shortfall_delivers_the_most_by_priority(seed):
    site = random_site(seed)
    site.options["cap"] = (
        max(site.options.get("base_load", [0])) + 2 + seed % 2 + 3 * (seed % 5 == 0)
    )
    site.options["cap"] = max(site.options["cap"], 1)
    found = outcomes(site, partial=True)
    most = max(delivered for delivered, _, _ in found)
    least_peak = min(peak for delivered, peak, _ in found if delivered == most)
    result = solved(site, "auto", allow_shortfall=True)
    lacking = [job.get("shortfall", 0) for job in result.to_dict()["jobs"]]
    levels = sorted({row.get("priority", 0) for row in site.rows})[::-1]
    assert most == tuple(
        sum(
            need(r) - lack
            for r, lack in zip(site.rows, lacking, strict=True)
            if r.get("priority", 0) == level
        )
        for level in levels
    )
    assert (result.status == "partial") == any(lacking)
    assert result.lower_bound <= least_peak == result.peak
    for method in ("greedy", "search"):
        assert solved(site, method, allow_shortfall=True).peak is not None
