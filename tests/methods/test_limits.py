"""Every limit ends every solver, and large figures get an answer or the true reason."""

import threading

import numpy as np
import pytest

import peakpack
from peakpack import Job, Problem, budget
from peakpack.budget import Budget
from peakpack.exact import cost
from tests.brute_force import outcomes, random_site

CREEPING = [1200049, 600097, 600053, 600005, 67874], [400, 300, 300, 300, 33]
"""On a horizon of 1,700,003, CP-SAT moves these a slot at a time, and counts almost no work."""


@pytest.mark.parametrize("method", ["auto", "exact", "aeptas", "five-thirds"])
def test_a_work_limit_ends_a_solver_whose_own_count_stands_still(method, monkeypatch):
    monkeypatch.setattr(budget, "_SPARE_SECONDS", 1e9)
    problem = Problem.from_arrays(*CREEPING, horizon=1_700_003)
    result = peakpack.solve(problem, method, work_limit=0.2, threads=1)
    assert result.lower_bound <= 1000 <= result.peak


@pytest.mark.parametrize("by_work", [False, True])
@pytest.mark.parametrize("stop", [None, lambda: None])
def test_a_solver_that_does_not_stop_is_abandoned(by_work, stop, monkeypatch):
    monkeypatch.setattr(budget, "_SPARE_SECONDS", 0.0)
    released, short = threading.Event(), Budget(0.001, by_work)
    assert short.wait_for(released.wait, stop) is None
    assert short.over() and budget.abandoned_solvers()
    released.set()


def test_a_model_that_cannot_be_built_in_time_is_not_begun():
    powers = [5, 6, 7]
    problem = Problem.from_arrays([6 * 10**8] * 3, powers, 10**9, cap=13, allow_shortfall=True)
    assert peakpack.solve(problem, "exact", work_limit=1).status == "partial"


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("megawatts", [5, 1000])
def test_megawatts_under_an_odd_demand_charge_are_proved(method, megawatts):
    prices = np.random.default_rng(0).integers(14000, 16000, 12) / 100
    jobs = [Job(f"j{k}", "75min", f"{megawatts} MW") for k in range(3)]
    options = {"start": "00:00", "demand_charge": 8320 / 31}
    options["prices"] = {"rows": prices.tolist(), "unit": "kWh"}
    result = peakpack.solve(Problem(jobs, "3h", **options), method, work_limit=5)
    loads = np.array([np.roll([1] * 5 + [0] * 7, start) for start in range(8)])
    loads = (loads[:, None, None] + loads[:, None] + loads).reshape(-1, 12) * 1000 * megawatts
    least = (loads @ prices / 4 + loads.max(axis=1) * 8320 / 31).min()
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.cost.total == pytest.approx(least, rel=1e-11)


@pytest.mark.parametrize("seed", range(30))
def test_a_cost_taken_a_few_digits_at_a_time_is_the_least(seed, monkeypatch):
    monkeypatch.setattr(cost, "_LARGEST_SUM", 2000)
    site, rng = random_site(seed, priced=True), np.random.default_rng(seed)
    for name in ("prices", "export_prices"):
        site.options[name] = [1000 * p + int(rng.integers(999)) for p in site.options[name]]
    site.options["demand_charge"] *= 997
    result = peakpack.solve(site.problem(objective="cost"), "exact", work_limit=2)
    least = min((paid for *_, paid in outcomes(site)), default=None)
    assert (result.cost and result.cost.total) == result.cost_lower_bound == least


def test_figures_beyond_the_exact_solver_are_not_called_a_time_out(monkeypatch):
    monkeypatch.setattr(cost, "_LARGEST_SUM", 2**90)
    jobs = [Job(f"j{k}", "75min", "5 MW") for k in range(3)]
    prices = {"rows": [150.01 + k for k in range(12)], "unit": "kWh"}
    problem = Problem(jobs, "3h", start="00:00", prices=prices, demand_charge=268.387096773)
    (warning,) = peakpack.solve(problem, "exact", work_limit=1).warnings
    assert "too large for the exact solver" in warning


def test_prices_beyond_the_flows_range_still_give_a_cheap_plan():
    vans = [Job(f"v{k}", power=4, energy=400, kind="adjustable") for k in range(3)]
    prices = [999_999.000000001, 1.000000002] * 2000
    result = peakpack.solve(Problem(vans, 4000, prices=prices, objective="cost"), "flow")
    assert result.cost.total == pytest.approx(1200) and result.gap < 1e-9
