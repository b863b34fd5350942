"""A depot's year under a real tariff, against HiGHS on the same LP; and a priced replay.

python -m benchmarks.charges --data FOLDER [year] [lp] [blocks] [replay]

Each runs in a process of its own, so that its memory can be told apart.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import peakpack
from peakpack.bounds.prices import cost_proof
from peakpack.bounds.relaxation import Relaxation
from peakpack.budget import Budget


def vans(count=60, seed=100):
    """Each weekday they come back in the afternoon, and leave the next morning."""
    rng, days = (
        np.random.default_rng(seed),
        pd.bdate_range("2019-01-01", "2019-12-30").repeat(count),
    )

    def at(low, high):
        return days + pd.to_timedelta(15 * rng.integers(4 * low, 4 * high, len(days)), "min")

    energy = rng.uniform(15, 70, len(days)).round(1)
    stay = {"earliest": at(15, 20), "deadline": at(29, 32)}
    return pd.DataFrame({**stay, "energy_kwh": energy, "power_kw": 11, "kind": "adjustable"})


def depot(data, jobs):
    meter = f"{data}/series/load-solar-aew-2019.csv::column=Overall::stamps=end"
    tariff = data / "tariffs" / "pge-e19.json"
    return peakpack.read(jobs, base_load=meter, tariff=tariff, timezone="Europe/Zurich")


def _solved(data, jobs):
    peakpack.solve(depot(data, jobs[:120]), time_limit=1)
    problem, began = depot(data, jobs), time.perf_counter()
    result = peakpack.solve(problem)
    return time.perf_counter() - began, result.cost.total, result.cost_lower_bound


def year(data):
    return _solved(data, vans())


def blocks(data):
    """The same vans, each charging in one unbroken run at full power."""
    return _solved(data, vans().assign(kind="block"))


def lp(data):
    """HiGHS gives a bound and no whole plan. Building the program is not timed."""
    instance = depot(data, vans())._instance
    relaxation, began = Relaxation(instance, for_cost=True), time.perf_counter()
    solution = relaxation.program.solve(Budget(3600), interior=True)
    seconds = time.perf_counter() - began
    return seconds, np.nan, float(cost_proof(instance, "lp", relaxation.prices(solution)).value)


def sessions(count=50_000, seed=100):
    """A year of workplace and overnight charging, and a price for each hour."""
    rng, hours = np.random.default_rng(seed), pd.date_range("2025-01-01", "2026-01-03", freq="h")
    hour = np.where(rng.random(count) < 0.6, rng.normal(8.5, 1.2, count), rng.normal(18, 2, count))
    arrival = hours[0] + pd.to_timedelta(24 * rng.integers(0, 365, count) + hour.clip(0), "h")
    stay = rng.uniform(3, 13, count)
    table = {
        "arrival": arrival.round("s"),
        "departure": (arrival + pd.to_timedelta(stay, "h")).round("s"),
        "energy_kwh": np.minimum(rng.uniform(4, 40, count), 11 * (stay - 0.6)).round(2),
        "power_kw": 11,
    }
    prices = (
        0.2 + 0.08 * np.sin((hours.hour - 12) / 24 * 2 * np.pi) + rng.normal(0, 0.03, len(hours))
    )
    return pd.DataFrame(table), pd.Series(np.round(prices.to_numpy(), 4), hours, name="price")


def replay(data):
    table, prices = sessions()
    peakpack.replay(table[:200], prices=prices, demand_charge=12)
    began = time.perf_counter()
    found = peakpack.replay(table, prices=prices, demand_charge=12)
    return time.perf_counter() - began, found.cost.total, found.cost_lower_bound


def _measured(case, data):
    return *case(data), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    cases = {case.__name__: case for case in (year, lp, blocks, replay)}
    parser = argparse.ArgumentParser("python -m benchmarks.charges", description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("cases", nargs="*", default=list(cases))
    settings = parser.parse_args()
    print("| case | seconds | bill | bound | gap | MB |\n|---|---|---|---|---|---|")
    for name in settings.cases:
        with ProcessPoolExecutor(1) as process:
            seconds, bill, bound, memory = process.submit(
                _measured, cases[name], settings.data
            ).result()
        figures = f"{bill:,.2f} | {bound:,.2f} | {bill / bound - 1:.5%} | {memory:.0f}"
        print(f"| {name} | {seconds:.1f} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
