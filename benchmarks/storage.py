"""Batteries: a year of a real meter against HiGHS and PyPSA, a mixed depot, and `size`.

python -m benchmarks.storage --data FOLDER [CASE ...]

The year is the AEW meter, with a battery of 100 kWh and 40 kW at 95% each way, 10 a kW in each
month, and the French day-ahead prices of 2020 hour by hour, with 0.10 a kWh added for import.
Export earns the price, but never less than 0.
PyPSA is no dependency of peakpack: install it for that case.
"""

import argparse
import logging
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, sparse

import peakpack

CAPACITY, POWER, KEPT, RATE, MARKUP = 100, 40, 0.95, 10, 0.10
BATTERY = f"{CAPACITY}kWh,{POWER}kW,efficiency={KEPT:.0%}"


def site(data, years=1, floor=0.0):
    """A table of quarter-hours: the net load, and the prices of import and export."""
    meter = pd.read_csv(data / "series" / "load-solar-aew-2019.csv")
    spot = pd.read_csv(data / "series" / "price-entsoe-fr-2020.csv").iloc[:, 1].dropna() / 1000
    times = pd.date_range("2019-01-01", f"{2019 + years}-01-01", freq="15min", inclusive="left")
    load = np.resize(meter["Grid_Supply_kW"] - meter["Grid_Feed-In_kW"], len(times))
    sell = np.resize(spot.to_numpy()[:8760].repeat(4), len(times))
    return pd.DataFrame({"load_kw": load, "buy": sell + MARKUP, "sell": sell.clip(floor)}, times)


def options(table):
    prices = {"prices": table["buy"], "export_prices": table["sell"], "demand_charge": RATE}
    return {"base_load": table["load_kw"], "billing_period": "month", **prices}


def _solved(problem, **limits):
    began = time.perf_counter()
    result = peakpack.solve(problem, **limits)
    return time.perf_counter() - began, result.cost.total, result.cost_lower_bound


def year(data, years=1, floor=0.0):
    problem = peakpack.read(battery=BATTERY, **options(site(data, years, floor)))
    return min(_solved(problem, time_limit=60) for _ in range(3))


def negative(data):
    """Export pays the price even in the hours in which that is negative."""
    return year(data, floor=-np.inf)


def decade(data):
    return year(data, 10)


def highs(data):
    """The plain LP, by the faster of simplex and interior point. Building it is not timed."""
    table = site(data)
    slots, month = len(table), table.index.month.to_numpy() - 1
    one, none = sparse.eye_array(slots), sparse.csr_array((slots, slots))
    months = sparse.csr_array((np.ones(slots), (np.arange(slots), month)))
    stock = one - sparse.eye_array(slots, k=-1)
    # The columns are charge, discharge, stock, import and export in each slot, and the peaks.
    equal = sparse.block_array(
        [
            [-KEPT / 4 * one, one / KEPT / 4, stock, none, none, 0 * months],
            [-one, one, none, one, -one, 0 * months],
        ]
    )
    right = np.concatenate([[CAPACITY / 2], np.zeros(slots - 1), table["load_kw"]])
    below = sparse.block_array([[none, none, none, one, none, -months]])
    cost = np.concatenate([np.zeros(3 * slots), table["buy"] / 4, -table["sell"] / 4, [RATE] * 12])
    bounds = np.column_stack(
        [0 * cost, np.repeat([POWER, CAPACITY, np.inf], [2 * slots, slots, 2 * slots + 12])]
    )
    bounds[3 * slots - 1, 0] = CAPACITY / 2
    runs = []
    for method in ("highs-ds", "highs-ipm"):
        began = time.perf_counter()
        found = optimize.linprog(cost, below, np.zeros(slots), equal, right, bounds, method)
        runs.append((time.perf_counter() - began, np.nan, found.fun))
    return min(runs)


def pypsa(data):
    """A grid connection for each month, whose size is paid for."""
    from pypsa import Network

    logging.disable(logging.WARNING)
    table, began, network = site(data), time.perf_counter(), Network()
    network.set_snapshots(table.index)
    network.snapshot_weightings = network.snapshot_weightings * 0.25
    network.add("Bus", "site")
    network.add("Load", "meter", bus="site", p_set=table["load_kw"])
    for month in range(1, 13):
        within = pd.Series(table.index.month == month, table.index, float)
        paid = {"capital_cost": RATE, "marginal_cost": table["buy"]}
        network.add(
            "Generator", f"grid {month}", bus="site", p_nom_extendable=True, p_max_pu=within, **paid
        )
    network.add(
        "Generator",
        "export",
        bus="site",
        p_nom=1000,
        p_min_pu=-1,
        p_max_pu=0,
        marginal_cost=table["sell"],
    )
    left = pd.Series(np.nan, table.index)
    left.iloc[-1] = CAPACITY / 2
    losses = {"efficiency_store": KEPT, "efficiency_dispatch": KEPT}
    ends = {"state_of_charge_initial": CAPACITY / 2, "state_of_charge_set": left}
    network.add(
        "StorageUnit",
        "battery",
        bus="site",
        p_nom=POWER,
        max_hours=CAPACITY / POWER,
        **losses,
        **ends,
    )
    network.optimize(solver_name="highs", log_to_console=False)
    return time.perf_counter() - began, np.nan, network.objective


def mixed_depot(seed=100):
    """A battery, 200 vans of which 50 give back, and 20 blocks, from noon to noon."""
    rng, noon = np.random.default_rng(seed), pd.Timestamp("2026-03-02 12:00")

    def stay(first, last):
        opens, closes = (
            noon + pd.Timedelta(minutes=15 * rng.integers(4 * a, 4 * b)) for a, b in (first, last)
        )
        return {"earliest": opens, "deadline": closes}

    rows = []
    for van in range(200):
        need, row = round(rng.uniform(15, 50), 1), {"power": "11 kW"} | stay((3, 9), (17, 20))
        stock = {
            "capacity": "80 kWh",
            "soc": f"{72 - need:.1f} kWh",
            "target_soc": "90%",
            "min_soc": "20%",
        }
        giving = {"kind": "storage", "efficiency": "93%", "wear": 0.02} | stock
        rows.append(row | (giving if van < 50 else {"kind": "adjustable", "energy": f"{need} kWh"}))
    for _ in range(20):
        size = {"duration": f"{15 * rng.integers(2, 16)}min", "power": f"{rng.integers(10, 80)} kW"}
        rows.append(size | stay((0, 8), (14, 24)))
    times = pd.date_range(noon, periods=96, freq="15min")
    hours = np.arange(96) / 4
    base = 300 + 220 * np.cos((hours - 4) / 24 * 2 * np.pi) + rng.normal(0, 25, 96)
    prices = (0.2 + 0.1 * np.cos((hours - 7) / 12 * 2 * np.pi) + rng.normal(0, 0.02, 96))[::4]
    series = {
        "base_load": pd.Series(base.round(1), times, name="kW"),
        "prices": pd.Series(prices.round(4), times[::4]),
    }
    battery = "500kWh,250kW,efficiency=95%"
    return peakpack.read(
        rows, start=noon, horizon="24h", battery=battery, demand_charge=0.5, **series
    )


def depot(data):
    """The widest gap among five seeds."""
    _solved(mixed_depot(0), time_limit=1)
    return max(
        (_solved(mixed_depot(seed)) for seed in range(100, 105)), key=lambda run: run[1] / run[2]
    )


def size(data):
    """Ten sizes, each with hindsight and by the rule. The figures are the largest's."""
    problem = peakpack.read(battery=BATTERY, **options(site(data)))
    peakpack.size(problem, [10])
    began = time.perf_counter()
    last = peakpack.size(problem, range(20, 201, 20), battery_cost=400).sizes[-1]
    return time.perf_counter() - began, last["cost"], last["cost_lower_bound"]


def online(data):
    """The rule's share of hindsight's saving, for batteries of 0.5, 1.5 and 3 hours of the peak."""
    table, steel = site(data), data / "series" / "load-steel-plant-2018.csv"
    used = pd.read_csv(data / "series" / "load-solar-aew-2019.csv").iloc[:, -1].to_numpy()
    flat = {"prices": 0.2, "demand_charge": RATE, "billing_period": "month"}
    meters = {
        "AEW with its solar, hourly prices": (options(table), 70),
        "AEW's consumption, one price": (flat | {"base_load": pd.Series(used, table.index)}, 70),
        "steel plant, one price": (flat | {"base_load": steel}, 600),
    }
    for name, (given, peak) in meters.items():
        capacities = [peak * hours for hours in (0.5, 1.5, 3)]
        rows = peakpack.size(None, capacities, battery=f"efficiency={KEPT:.0%}", **given).sizes
        print(name, *(f"{row['online_saving'] / row['saving']:.0%}" for row in rows), sep=" | ")


def main():
    cases = {case.__name__: case for case in (year, negative, highs, pypsa, decade, depot, size)}
    parser = argparse.ArgumentParser("python -m benchmarks.storage", description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("cases", nargs="*", default=[*cases, "online"])
    settings = parser.parse_args()
    print("| case | seconds | bill | bound | gap |\n|---|---|---|---|---|")
    for name in (name for name in settings.cases if name != "online"):
        seconds, bill, bound = cases[name](settings.data)
        print(
            f"| {name} | {seconds:.2f} | {bill:,.2f} | {bound:,.2f} | {bill / bound - 1:.5%} |",
            flush=True,
        )
    if "online" in settings.cases:
        online(settings.data)


if __name__ == "__main__":
    main()
