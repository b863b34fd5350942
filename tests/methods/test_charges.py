"""Small random sites under every form of charge, against trying every load."""

import itertools
import os
import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import peakpack
from benchmarks import families
from benchmarks.charges import vans
from peakpack.model.proof import Weights
from peakpack.model.steps import Steps
from peakpack.verify.billing import bill
from peakpack.verify.costs import cost_bound
from peakpack.verify.levels import Levels
from peakpack.verify.weights import UnsoundError
from tests.brute_force import placements

SEEDS = range(int(os.environ.get("PEAKPACK_SEEDS", "4")))
SLOTS = pd.date_range("2026-01-30", periods=8, freq="12h")
"""Two days in each of two months."""


def _tiers(unit, first, second):
    return [
        [
            {"rate": first, "max": 0.03 if unit == "kWh" else 20, "unit": unit},
            {"rate": second, "unit": unit},
        ]
    ]


FORMS = {
    "monthly": {"demand": [{"rate": 90}]},
    "yearly and daily": {"demand": [{"rate": 70, "period": "year"}, {"rate": 20, "period": "day"}]},
    "time of use": {"demand": [{"rate": 30}, {"rate": 60, "when": "12:00..24:00"}]},
    "two intervals": {"demand": [{"rate": 40}, {"rate": 50, "interval": "24h"}]},
    "top days": {"demand": [{"rate": 90, "mean_of": 2, "so_far": {"2026-01-03": "4 W"}}]},
    "floor": {"demand": [{"rate": 90, "at_least": "4 W", "so_far": {"2026-01": "6 W"}}]},
    "ratchet": {"demand": [{"rate": 90, "ratchet": {"share": 0.8, "months": 11}}]},
    "rising tiers": {"demand": [{"tiers": [{"up_to": "4 W", "rate": 10}, {"rate": 200}]}]},
    "falling tiers": {"demand": [{"tiers": [{"up_to": "4 W", "rate": 150}, {"rate": 20}]}]},
    "steps": {
        "demand": [
            {"steps": [{"up_to": "3 W", "fee": 0.1}, {"up_to": "5 W", "fee": 0.3}, {"fee": 0.8}]}
        ]
    },
    "fixed and minimum": {"demand": [{"rate": 50}], "fixed": "0.1/month", "minimum": "0.7/month"},
    "rising energy": {"energyratestructure": _tiers("kWh", 1, 5)},
    "falling energy": {"energyratestructure": _tiers("kWh", 5, 1)},
    "hours of use": {"energyratestructure": _tiers("kWh/kW", 5, 1)},
}


def random_problem(form, seed, kinds=("block", "interruptible", "adjustable")):
    """With the least bill of any load that the jobs can make. A unit of power is a watt."""
    rng, rows, loads = random.Random(f"{form} {seed}"), [], [np.zeros(8, int)]
    base = np.array([rng.randint(-2, 3) for _ in SLOTS])
    for index in range(rng.randint(2, 3)):
        first, kind, power = rng.randint(0, 4), rng.choice(kinds), rng.randint(1, 3)
        row = {
            "kind": kind,
            "earliest": first,
            "deadline": first + rng.randint(3, 4),
            "power": power,
        }
        size = (
            {"energy": rng.randint(1, power + 2)}
            if kind == "adjustable"
            else {"duration": rng.randint(1, 2)}
        )
        ways = [np.array([p or 0 for p in way]) for way in placements(row | size, 8, False)]
        loads = list(np.unique([a + b for a, b in itertools.product(loads, ways)], axis=0))
        times = {name: SLOTS[0] + row[name] * SLOTS.freq for name in ("earliest", "deadline")}
        units = {name: f"{12 * n} {'Wh' if name == 'energy' else 'h'}" for name, n in size.items()}
        rows.append(row | times | units | {"id": f"j{index}", "power": f"{power} W"})
    options = {"base_load": pd.Series(base / 1000, SLOTS, name="kW"), "tariff": FORMS[form]}
    if "demand" in FORMS[form]:
        options["prices"] = pd.Series([float(rng.randint(1, 6)) for _ in SLOTS], SLOTS)
    span = {"start": SLOTS[0], "end": SLOTS[-1] + SLOTS.freq, "step": "12h"}
    problem = peakpack.read(rows, **options, **span)
    instance = problem._instance
    return problem, float(min(bill(instance, Steps.from_slots(base + x)).total for x in loads))


def solved(problem, method, least, work=2):
    result = peakpack.solve(problem, method, work_limit=work, threads=2)
    verdict = peakpack.check(problem, result)
    assert verdict.valid, verdict.violations
    assert result.cost_lower_bound <= least + 1e-9 <= result.cost.total + 2e-9
    return result


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_is_reached_and_no_bound_is_above_it(form, seed):
    problem, least = random_problem(form, seed)
    solved(problem, "greedy", least)
    solved(problem, "search", least, 0.05)
    for method in ("exact", "auto"):
        result = solved(problem, method, least)
        assert result.cost.total == pytest.approx(least)
        assert result.status == "optimal"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_flow_alone_is_sound(form, seed):
    problem, least = random_problem(form, seed, ["adjustable"])
    solved(problem, "flow", least)


@pytest.mark.parametrize("form", FORMS)
def test_no_weights_prove_more_than_the_optimum(form):
    problem, least = random_problem(form, 0)
    instance, rng = problem._instance, np.random.default_rng(0)
    tariff, nothing = instance.site.tariff, Steps.constant(0, 8)
    ties = len(Levels(tariff, instance.load_range.least, instance.load_range.most).ties)

    def noise(meter):
        weights = (
            rng.integers(0, 6 * 10**9, 8)
            * (rng.random(8) < 0.4)
            * meter.counts(8).repeat(meter.interval)
        )
        return Steps.from_slots(weights[:: meter.interval].repeat(meter.interval))

    for _ in range(100):
        weights = Weights(
            nothing,
            energy=Steps.from_slots(rng.integers(0, 6 * 10**9, 8)),
            charges=tuple(noise(demand.meter) for demand in tariff.demands),
            ties=tuple(rng.integers(0, 4 * 10**9, ties).tolist()),
            floors={at: noise(demand.meter) for at, demand in enumerate(tariff.demands)},
        )
        assert cost_bound(instance, weights) <= least + 1e-9
    with pytest.raises(UnsoundError):
        cost_bound(instance, replace(weights, ties=(-1,) * max(ties, 1)))


def month_end(kind, tariff, **options):
    jobs = vans(12).query("'2019-01-24' < earliest < '2019-02-08'").assign(kind=kind)
    hours = pd.date_range("2019-01-24", "2019-02-10", freq="h")
    noise = np.random.default_rng(0).random((2, len(hours)))
    base = pd.Series(20 + 25 * np.sin(hours.hour / 4).to_numpy() + 10 * noise[0], hours, name="kW")
    prices = pd.Series(0.1 + 0.1 * (hours.hour > 6) + 0.05 * noise[1], hours).round(3)
    return peakpack.read(jobs, base_load=base, prices=prices, tariff={"demand": tariff}, **options)


CONVEX = {
    "time of use": [{"rate": 3}, {"rate": 6, "when": "16:00..22:00"}],
    "daily": [{"rate": 0.5, "period": "day"}],
    "top days": [{"rate": 5, "mean_of": 3}],
    "ratchet": [{"rate": 5, "ratchet": {"share": 1, "months": 11}}],
    "tiers": [{"tiers": [{"up_to": 70, "rate": 1}, {"rate": 9}]}],
}


@pytest.mark.parametrize("form", CONVEX)
@pytest.mark.parametrize(("kind", "gap"), [("adjustable", 1e-4), ("block", 0.06)])
def test_a_depot_is_planned_and_proved_closely(form, kind, gap):
    problem = month_end(kind, CONVEX[form], circuit={"yard": "100 kW"}, set={"circuit": "yard"})
    result = peakpack.solve(problem, work_limit=1, threads=2)
    assert peakpack.check(problem, result).valid
    assert result.cost.total <= (1 + gap) * result.cost_lower_bound


def test_a_shortfall_and_a_tradeoff_follow_the_charges():
    tight = month_end("adjustable", CONVEX["time of use"], cap="60 kW", allow_shortfall=True)
    result = peakpack.solve(tight, work_limit=1)
    assert result.status == "partial" and peakpack.check(tight, result).valid
    assert 0.99 * result.cost.total < result.cost_lower_bound <= result.cost.total
    problem = month_end("adjustable", CONVEX["time of use"])
    curve, best = peakpack.tradeoff(problem, 3, work_limit=1), peakpack.solve(problem, work_limit=1)
    assert curve.points[curve.best].cost.total == pytest.approx(best.cost.total, rel=1e-4)


def test_crowded_slots_are_left_to_the_search_whose_multipliers_prove_closely():
    instance = families.priced(5000, 0, 2, families.adjustable)
    tariff = instance.site.tariff
    evening = replace(instance.site.meter, counted=Steps.ones(20, 50, instance.horizon))
    demands = (*tariff.demands, replace(tariff.demands[0], meter=evening))
    site = replace(instance.site, tariff=replace(tariff, demands=demands))
    result = peakpack.solve(peakpack.Problem._of(replace(instance, site=site)), work_limit=1)
    assert "search" in result.stages
    assert result.cost.total < 1.01 * result.cost_lower_bound
