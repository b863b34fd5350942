"""Plans with stores, against known answers and against an independent program."""

import copy
import os

import pytest

import peakpack
from tests.storage.reference import optimum, random_site

SEEDS = int(os.environ.get("PEAKPACK_SEEDS", "40"))


def site(load, battery="10kWh,5kW,efficiency=90%", jobs=None, **options):
    rows = {"rows": load, "unit": "kW"}
    return peakpack.read(
        jobs, base_load=rows, step="1h", horizon=f"{len(load)}h", battery=battery, **options
    )


def solved(problem, **options):
    result = peakpack.solve(problem, work_limit=3, threads=1, **options)
    if result.peak is not None:
        assert peakpack.check(problem, result.to_dict()).violations == []
    return result


def given(result):
    """The energy that stores discharge, in steps of an hour."""
    runs = (run for job in result.to_dict()["jobs"] for run in job["runs"])
    return -sum(min(r["power"], 0) * (int(r["end"][:2]) - int(r["start"][:2])) for r in runs)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_case_that_other_planners_are_compared_on(method):
    result = solved(site([2, 2, 10, 2], prices=0.2, demand_charge=10), method=method)
    assert (result.peak, round(result.cost.total, 2)) == (5, 53.43)
    assert 53.434 < result.cost_lower_bound <= result.cost.total
    assert result.to_dict()["jobs"][0]["soc"][-1]["energy"] >= 5


@pytest.mark.parametrize("seed", range(SEEDS))
def test_random_mixes_reach_the_optimum_and_no_bound_passes_it(seed):
    drawn = random_site(seed)
    best, result = optimum(drawn), solved(drawn.problem())
    if best is None:
        assert result.status == "infeasible"
        partial = solved(drawn.problem(allow_shortfall=True))
        assert partial.status == "partial" or "above the cap" in " ".join(partial.warnings)
        return
    by_peak = drawn.objective == "peak"
    value, bound = (
        (result.peak, result.lower_bound)
        if by_peak
        else (result.cost.total, result.cost_lower_bound)
    )
    whole_watts = 0.003 * (1 + drawn.rate * (not by_peak))
    assert best - 1e-4 <= value <= best + whole_watts
    # A solver's bound, and any bound on a peak, is for whole watts.
    assert bound <= best + (whole_watts if by_peak or "solver" in str(result.certificate) else 1e-4)


def test_a_store_makes_an_impossible_cap_possible():
    kiln = [{"id": "kiln", "duration": "1h", "power": "8 kW"}]
    assert solved(site([2, 2, 10, 2], None, kiln, cap=7)).status == "infeasible"
    assert solved(site([2, 2, 10, 2], jobs=kiln, cap=7)).peak <= 7
    assert max(peakpack.lower_bounds(site([2, 2, 10, 2], jobs=kiln)).values()) < 7


@pytest.mark.parametrize(("load", "cap"), [([2, 2, 10, 2], 4.9), ([10, 10, 10, 10], 9.9)])
def test_a_cap_beyond_its_power_or_its_energy_is_refuted(load, cap):
    result = solved(problem := site(load, cap=cap))
    assert result.status == "infeasible"
    assert result.least_cap == (5 if cap < 5 else 10)
    assert "no schedule serves every job" in peakpack.check(problem, result).certificate


def test_with_a_shortfall_allowed_a_store_still_holds_the_cap():
    result = solved(site([2, 2, 10, 2], cap=6, prices=0.2, objective="cost", allow_shortfall=True))
    assert (result.status != "partial", result.max_load) == (True, 6)
    drained = solved(site([10, 10, 10, 10], "10kWh,5kW", cap=9, allow_shortfall=True))
    assert (drained.status, drained.peak, drained.to_dict()["jobs"][0]["shortfall"]) == (
        "partial",
        9,
        4,
    )


@pytest.mark.parametrize("options", [{}, {"prices": 0.2, "demand_charge": 10}])
def test_it_cycles_no_more_than_it_must(options):
    assert given(solved(site([2, 3, 2, 10, 2, 3, 2, 4], "20kWh,5kW", **options))) == 5
    assert solved(site([3] * 6, **options)).to_dict()["format_version"] == 1


def test_wear_is_paid_and_weighed():
    prices = {"prices": [0.1, 0.3], "objective": "cost"}
    assert given(solved(site([5, 5], "10kWh,5kW,wear=0.25", **prices))) == 0
    cost = solved(site([5, 5], "10kWh,5kW,wear=0.15", **prices)).cost
    assert (cost.energy, cost.wear, cost.total) == (1, 0.75, 1.75)


def test_generation_beyond_the_export_limit_is_stored_or_curtailed():
    options = {"export_limit": 2, "prices": 0.3, "export_prices": 0.1, "objective": "cost"}
    result = solved(site([-10, 3], "10kWh,3kW", **options))
    assert (result.curtailed, result.cost.total) == (5, pytest.approx(-0.2))
    assert [run["power"] for run in result.to_dict()["load"]] == [-2, 0]


def test_a_target_out_of_reach_is_a_shortfall_with_a_reason():
    result = solved(site([1, 1], "100kWh,10kW,soc=10%,target_soc=80%"))
    assert (result.status, result.to_dict()["jobs"][0]["shortfall"]) == ("partial", 50)
    assert "full power gets it to 30 kWh" in result.reason


def test_a_lossy_store_can_be_filled():
    result = solved(site([1] * 4, "10kWh,5kW,round_trip=90%,target_soc=100%"))
    assert result.status != "partial"
    assert 9.999 <= result.to_dict()["jobs"][0]["soc"][-1]["energy"] <= 10


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        ([(0, 1, 6)], "above its power"),
        ([(0, 1, 5), (1, 2, -6)], "above its discharge_power"),
        ([(0, 2, 3)], "above its max_soc"),
        ([(0, 1, -4.501), (1, 3, 5)], "below its min_soc"),
        ([(0, 1, -0.9), (1, 2, 1.111)], "short of its target_soc"),
        ([(0, 1, 1), (0, 1, -0.5)], "runs twice"),
        ([(0, 1, -3.5), (1, 2, 5)], "The export limit carries 1.5 kW"),
    ],
)
def test_the_verifier_follows_the_stock_exactly(runs, words):
    plan = [
        {"id": "battery", "start": f"0{a}:00", "end": f"0{b}:00", "power": p} for a, b, p in runs
    ]
    assert words in " ".join(peakpack.check(site([2] * 4, export_limit=1), plan).violations)


def test_a_stock_may_touch_its_limits():
    plan = [{"id": "battery", "start": "00:00", "end": "01:00", "power": -4.5}]
    assert peakpack.check(site([5, 5], "10kWh,5kW,efficiency=90%,target_soc=0%"), plan).valid


def test_forged_certificates_and_stocks_fail():
    problem = site([2, 2, 10, 2], prices=0.2, demand_charge=10)
    true = solved(problem).to_dict()
    plain = solved(site([2, 2, 10, 2], None, [], prices=0.2, demand_charge=10)).to_dict()

    def forged(change):
        result = copy.deepcopy(true)
        change(result)
        return " ".join(peakpack.check(problem, result).violations)

    def worths(runs):
        return lambda result: result["certificate"]["cost"]["weights"].update(
            worths={"battery": runs}
        )

    assert "does not prove" in forged(worths([]))
    assert "does not prove" in forged(worths([[0, 4, 2**50]]))
    assert "does not prove" in forged(worths([[0, 2, -(2**50)], [2, 4, 2**50]]))
    assert "not valid" in forged(worths([[0, 9, 1]]))
    assert "does not prove" in forged(
        lambda result: result.update(certificate=plain["certificate"])
    )
    assert "does not hold" in forged(
        lambda result: result["certificate"]["peak"].update(rule="divisor")
    )
    assert "soc of 'battery'" in forged(lambda result: result["jobs"][0]["soc"][0].update(energy=9))


@pytest.mark.parametrize("method", ["greedy", "search", "flow", "nfdh"])
def test_other_methods_refuse_storage(method):
    with pytest.raises(peakpack.InputError, match=r"has .*storage"):
        peakpack.solve(site([1, 2]), method)
