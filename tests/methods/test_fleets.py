"""What drivers expect of a plan: ready early, a fair shortfall, and few changes."""

import copy
import random
from itertools import product

import pytest
from scipy.optimize import linprog

import peakpack


def van(name, kwh, earliest="18:00", deadline="06:00", **more):
    stay = {"earliest": earliest, "deadline": deadline}
    return (
        {"id": name, "kind": "adjustable", "energy": f"{kwh} kWh", "power": "11 kW"} | stay | more
    )


def fleet(seed, count=40):
    rng = random.Random(seed)
    return [
        van(
            f"v{n}",
            rng.randint(20, 60),
            f"{rng.randint(16, 20)}:{rng.choice('03')}0",
            f"0{rng.randint(5, 7)}:00",
        )
        for n in range(count)
    ]


def solved(rows, solving=(), **options):
    problem = peakpack.read(rows, **options)
    result = peakpack.solve(problem, work_limit=3, **dict(solving))
    assert (
        peakpack.check(problem, result.to_dict(), previous=dict(solving).get("previous")).violations
        == []
    )
    return result


def ends(result):
    return [job["end"] for job in result.to_dict()["jobs"]]


def test_ready_before_moves_deadlines_as_far_as_each_window_allows():
    result = solved([van("a", 45)], ready_before="45min")
    assert (ends(result), result.to_dict()["jobs"][0]["deadline"]) == (["05:15"], "06:00")
    assert ends(solved([van("b", 22, "03:30")], ready_before="45min")) == ["05:30"]


@pytest.mark.parametrize("seed", range(12))
def test_early_is_the_least_weighted_time_of_all_starts(seed):
    rng, horizon = random.Random(seed), 9
    jobs = [{"duration": rng.randint(1, 3), "power": rng.randint(1, 4)} for _ in range(4)]

    def weighted(starts):
        load = [0] * horizon
        for job, start in zip(jobs, starts, strict=True):
            for slot in range(start, start + job["duration"]):
                load[slot] += job["power"]
        return sum(slot * power for slot, power in enumerate(load)) if max(load) <= 5 else 10**6

    best = min(map(weighted, product(*(range(horizon - job["duration"] + 1) for job in jobs))))
    result = solved(jobs, horizon=horizon, cap=5, objective="early")
    assert (result.status, result.objective, weighted(result.starts)) == ("optimal", "early", best)


def test_early_fills_the_cap_and_its_certificate_is_checked():
    problem = peakpack.read([van("a", 30), van("b", 30)], cap=15, objective="early", prices=0.2)
    result = peakpack.solve(problem, work_limit=1)
    assert (max(ends(result)), result.status, result.cost.total) == ("22:00", "optimal", 12)
    assert result.cost_lower_bound is None
    forged = copy.deepcopy(result.to_dict())
    forged["certificate"]["early"]["value"] = "1000"
    assert not peakpack.check(problem, forged).valid
    flat = peakpack.solve(peakpack.read([van("a", 30), van("b", 30)], cap=15)).to_dict()
    assert not peakpack.check(problem, flat | {"objective": "early"}).valid


@pytest.mark.parametrize("period", [None, "month"])
def test_under_a_paid_peak_a_van_does_not_trickle(period):
    tariff = {"prices": 0.2, "demand_charge": 10, "peak_so_far": 50, "billing_period": period}
    result = solved([van("a", 22)], start="2026-03-02 18:00", **tariff)
    assert (ends(result), result.status) == (["2026-03-02T20:00:00"], "optimal")


@pytest.mark.parametrize("seed", range(15))
def test_the_least_share_is_the_greatest_that_any_plan_has(seed):
    rng, hours, cap = random.Random(seed), 6, 12
    stays = [sorted(rng.sample(range(hours + 1), 2)) for _ in range(6)]
    needs = [rng.randint(15, 40) for _ in stays]
    rows = [van(str(n), needs[n], f"0{a}:00", f"0{b}:00") for n, (a, b) in enumerate(stays)]
    result = solved(rows, step="1h", start="00:00", horizon="6h", cap=cap, allow_shortfall=True)
    lacking = [job["shortfall"] for job in result.to_dict()["jobs"]]
    shares = [1 - lack / need for lack, need in zip(lacking, needs, strict=True)]
    cells = [(job, hour) for job, stay in enumerate(stays) for hour in range(*stay)]
    of_hour = [[hour == at for _, hour in cells] for at in range(hours)]
    for job, share in enumerate(shares):
        # No job can get more unless one that has no more than it gets less.
        held = [other for other in range(6) if shares[other] <= share + 1e-3]
        floors = [[-(owner == other) for owner, _ in cells] for other in held]
        most = linprog(
            [-(owner == job) for owner, _ in cells],
            of_hour + floors,
            [cap] * hours + [1e-9 + lacking[other] - needs[other] for other in held],
            bounds=(0, 11),
        )
        assert min(-most.fun / needs[job], 1) <= share + 2e-3


def test_a_van_that_comes_later_shares_the_shortfall_too():
    options = {"cap": 5, "allow_shortfall": True}
    first = solved([van("a", 60)], **options)
    again = solved([van("a", 60), van("b", 60)], {"previous": first}, **options)
    assert [job["shortfall"] for job in again.to_dict()["jobs"]] == pytest.approx(
        [30, 30], abs=0.02
    )


@pytest.mark.parametrize("seed", range(6))
def test_one_late_van_changes_few_others(seed):
    rows, span = fleet(seed), {"start": "16:00", "end": "07:00"}
    first = solved(rows, **span)
    late = min(range(40), key=lambda job: (first.starts[job], job))
    hour, minute = rows[late]["earliest"].split(":")
    rows[late]["earliest"] = f"{int(hour) + 1}:{minute}"
    best = solved(rows, **span)
    calm = solved(rows, {"previous": first, "gap": "2%"}, **span)
    assert calm.peak <= 1.02 * best.peak
    assert len(set(calm.changes["changed"]) - {f"v{late}"}) <= 5
    assert solved(rows, {"previous": first}, **span).peak == best.peak
