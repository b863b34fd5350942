"""`bill` against NREL's PySAM on random years, and its time against reading the meter's file.

pip install NREL-PySAM
python -m benchmarks.bills --data FOLDER
"""

import argparse
import copy
import json
import time
from pathlib import Path

import numpy as np
import pandas as pd

import peakpack

RECORDS = ("pge-e19", "sce-gs2-tou-b", "peco-gs-ht", "entergy-lps-tou", "south-central-lp1")
YEARS = 5


def by_pysam(path, load):
    """Each month's energy and demand charges. PySAM's year begins on a Monday, as 2018 did."""
    from PySAM import Utilityrate5
    from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

    record = json.loads(path.read_text())
    record = json.loads(record)["items"][0] if isinstance(record, str) else record
    model = Utilityrate5.new()
    model.ElectricityRates.assign(URDBv8_to_ElectricityRates(copy.deepcopy(record)))
    model.Lifetime.assign(
        {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    model.SystemOutput.assign({"gen": [0] * len(load), "degradation": [0]})
    model.Load.load = load.tolist()
    model.execute()
    parts = ("ec_charge", "dc_fixed", "dc_tou")
    energy, flat, timed = (
        np.array(getattr(model.Outputs, f"year1_monthly_{p}_without_system")) for p in parts
    )
    return np.array([energy, flat + timed])


def agreement(data):
    print("| tariff | largest difference in a month, USD |\n|---|---|")
    times = pd.date_range("2018-01-01", periods=35_040, freq="15min")
    for name in RECORDS:
        path, worst = data / "tariffs" / f"{name}.json", 0.0
        for seed in range(YEARS):
            load = np.random.default_rng(seed).gamma(1 + 3 * seed, 20, len(times)).round(3)
            months = peakpack.bill(base_load=pd.Series(load, times, name="kW"), tariff=path).periods
            ours = [[month["cost"][part] for month in months] for part in ("energy", "demand")]
            worst = max(worst, np.abs(ours - by_pysam(path, load)).max())
        print(f"| {name} | {worst:.1e} |")


def speed(data):
    meter = f"{data}/series/load-solar-aew-2019.csv::column=Overall::stamps=end"
    options = {"base_load": meter, "timezone": "Europe/Zurich"}
    calls = {"reading": lambda: peakpack.read([], **options)}
    for name in RECORDS:
        tariff = data / "tariffs" / f"{name}.json"
        calls[name] = lambda tariff=tariff: peakpack.bill(**options, tariff=tariff)
    seconds = dict.fromkeys(calls, np.inf)
    for name, call in [*calls.items()] * 5:
        began = time.process_time()
        call()
        seconds[name] = min(seconds[name], time.process_time() - began)
    print("\n| work | seconds | times the reading |\n|---|---|---|")
    for name, taken in seconds.items():
        print(f"| {name} | {taken:.3f} | {taken / seconds['reading']:.2f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds tariffs/ and series/")
    folder = parser.parse_args().data
    agreement(folder)
    speed(folder)
