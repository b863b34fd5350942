"""Bills worked out by hand, and the trade-off."""

from dataclasses import astuple, replace
from itertools import pairwise

import numpy as np
import pytest

import peakpack
from benchmarks import families
from peakpack import Job, Problem
from peakpack.model.steps import Steps

NOON = "2026-01-12 12:00"


def test_a_five_minute_step_is_billed_by_the_quarter_hour():
    options = {"start": NOON, "step": "5min", "billing_interval": "15min", "demand_charge": 10}
    result = peakpack.solve(
        Problem([Job("welder", "10min", "12 kW")], "30min", prices=0.3, **options)
    )
    # Five minutes in each quarter-hour average 4 kW; 2 kWh cost 0.60.
    assert (result.peak, result.baseline_peak, result.status) == (4, 8, "optimal")
    assert astuple(result.cost) == (0.6, 40, 40.6)
    assert astuple(result.baseline_cost) == (0.6, 80, 80.6)


def test_a_spike_outside_the_demand_hours_is_free():
    options = {"start": NOON, "step": "1h", "demand_hours": "12:00..14:00", "demand_charge": 5}
    problem = Problem(
        [Job("kiln", "1h", "50 kW")], "3h", base_load=[2, 3, 1], prices=[0.1, 0.1, 0.2], **options
    )
    result = peakpack.solve(problem)
    assert (result.peak, result.starts.tolist()) == (3, [2])
    assert astuple(result.cost) == pytest.approx((0.2 + 0.3 + 51 * 0.2, 15, 25.7))


@pytest.mark.parametrize(
    ("so_far", "peak", "total"), [(0, 4, 40 + 2.4), (6, 6, 60 + 1.6), (20, 8, 200 + 0.8)]
)
def test_below_the_months_peak_the_peak_is_free(so_far, peak, total):
    van = Job("van", power=11, energy="8 kWh", kind="adjustable")
    options = {"prices": [0.5, 0.1], "demand_charge": 10, "peak_so_far": so_far}
    result = peakpack.solve(Problem([van], "2h", start=NOON, step="1h", **options))
    assert (result.peak, result.status) == (peak, "optimal")
    assert result.cost.total == result.cost_lower_bound == pytest.approx(total)


def test_the_night_when_clocks_go_back_has_nine_hours_to_pay_for():
    night = {"start": "2026-10-24 22:00", "end": "2026-10-25 06:00", "timezone": "Europe/Berlin"}
    van = Job("van", power=11, energy="18 kWh", kind="adjustable")
    result = peakpack.solve(Problem([van], base_load=1, prices=0.25, demand_charge=2, **night))
    assert result.peak == 3
    assert astuple(result.cost) == (27 * 0.25, 6, 12.75)


@pytest.mark.parametrize(("export", "start", "total"), [(0.05, 0, 0), (0.4, 1, 0.9 - 1.2)])
def test_solar_is_used_on_site_when_that_pays(export, start, total):
    options = {"base_load": [-3, 0], "prices": 0.3, "export_prices": export, "objective": "cost"}
    result = peakpack.solve(Problem([Job("pump", "1h", 3)], "2h", start=NOON, step="1h", **options))
    assert (result.starts.tolist(), result.status) == ([start], "optimal")
    assert result.cost.total == pytest.approx(total)


def test_of_equal_peaks_the_cheaper_is_taken():
    problem = Problem([Job("a", 1, 5)], horizon=3, prices=[3, 2, 1], objective="peak")
    assert peakpack.solve(problem).starts.tolist() == [2]


@pytest.mark.parametrize(
    ("tariff", "peak"), [({"objective": "cost"}, 4), ({"demand_charge": 9, "peak_so_far": 50}, 8)]
)
@pytest.mark.parametrize(
    "job", [Job("a", 1, 2, count=4), Job("a", 1, 8, energy=8, kind="adjustable")]
)
def test_of_equal_costs_the_lower_peak_is_taken_unless_it_is_paid_for(job, tariff, peak):
    result = peakpack.solve(Problem([job], horizon=4, prices=[5, 1, 1, 2], **tariff), work_limit=1)
    assert (result.status, result.cost.energy, result.peak) == ("optimal", 8, peak)


@pytest.mark.parametrize("method", ["search", "auto"])
@pytest.mark.parametrize("seed", [1, 3, 4, 7])
def test_a_cost_gets_a_plan_wherever_the_peak_does(seed, method):
    rng, vans = np.random.default_rng(seed), []
    for k in range(40):
        earliest, energy, deadline = map(
            int, (rng.integers(20), rng.integers(60, 200), rng.integers(44, 57))
        )
        times = {"earliest": earliest, "deadline": deadline, "circuit": f"c{k % 4}"}
        vans.append(
            Job(
                f"v{k}",
                power=11000,
                min_power=4200,
                energy=1000 * energy,
                kind="adjustable",
                **times,
            )
        )
    fuses = {f"c{c}": sum(van.energy for van in vans[c::4]) // 50 for c in range(4)}
    prices = np.repeat(rng.integers(10, 40, 14), 4).tolist()
    problem = Problem(vans, 56, circuit=fuses, prices=prices, demand_charge=3)
    assert peakpack.solve(problem, method, work_limit=0.2, threads=2).status == "feasible"


def test_a_depot_with_a_tariff_is_proved_close():
    assert (
        peakpack.solve(Problem._of(families.priced(200, 0)), gap=0.005, work_limit=10).gap <= 0.005
    )


def test_the_tradeoff_runs_from_the_least_peak_to_the_cheapest_energy():
    van = Job("van", power=12, energy=12, kind="adjustable")
    curve = peakpack.tradeoff(Problem([van], horizon=3, prices=[1, 2, 6], demand_charge=2), 5)
    points = [(point.peak, point.cost.energy) for point in curve.points]
    assert points == [(4, 36), (6, 18), (8, 16), (10, 14), (12, 12)]
    assert curve.points[curve.best].cost.total == 30


def test_no_point_of_a_tradeoff_is_beaten_by_another():
    problem = Problem._of(families.priced(40, 1))
    curve = peakpack.tradeoff(problem, work_limit=0.4)
    assert len(curve.points) >= 5
    for lower, higher in pairwise(curve.points):
        assert lower.peak < higher.peak
        assert lower.cost.energy > higher.cost.energy
    assert all(peakpack.check(problem, point).valid for point in curve.points)
    assert curve.points[curve.best].cost.total == min(point.cost.total for point in curve.points)


def test_a_tradeoff_needs_prices():
    with pytest.raises(peakpack.InputError, match="--prices"):
        peakpack.tradeoff(Problem([Job("a", 1, 1)], horizon=2))


@pytest.mark.parametrize("family", [families.depot, families.adjustable])
@pytest.mark.parametrize("site", ["plain", "capped", "solar"])
def test_thousands_of_jobs_are_planned_and_proved_closely_with_little_work(family, site):
    instance = families.priced(3000, 0, 2, family)
    tariff, horizon = instance.site.tariff, instance.horizon
    if site == "capped":
        cap, tariff = Steps.constant(4_400_000, horizon), replace(tariff, demands=())
        instance = replace(instance, site=replace(instance.site, cap=cap, tariff=tariff))
    elif site == "solar":
        sun = Steps.from_slots([5_000_000 * (slot % 96 < 16) for slot in range(horizon)])
        instance = replace(instance, site=replace(instance.site, base=instance.site.base - sun))
    problem = Problem._of(instance)
    result = peakpack.solve(problem, work_limit=0.8, threads=1)
    assert result.gap < 0.003
    assert peakpack.check(problem, result).valid


def test_adjustable_jobs_get_a_plan_when_no_flow_fits_the_time():
    problem = Problem._of(families.priced(300, 0, family=families.adjustable))
    result = peakpack.solve(problem, time_limit=1e-6)
    assert (result.status, result.stages) == ("feasible", ["greedy"])
