"""`replay` on each public export, against one HiGHS LP and against even spreading.

    python -m benchmarks.replay --data FOLDER [--repeats 3]

The LP and the even spreading take the sessions' times and energies from the reader, and share
nothing else with the replay: they follow the rules in docs/how-to/replay.md by themselves.
"""

from __future__ import annotations

import argparse
import math
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from scipy import optimize, sparse

import peakpack
from peakpack.readers import Files, read_jobs, read_table

STEP = 900
EXPORTS = {
    "acn-office.json": "7kW",
    "boulder.csv": "7.2kW",
    "dundee.csv": "50kW",
    "elaadnl.csv": None,
    "sap-labs-france.csv": "22kW",
}
"""With the power of their chargers, where the export has none."""


def options_for(name: str) -> dict:
    power = {"set": {"power": EXPORTS[name]}} if EXPORTS[name] else {}
    return {"skip_bad_rows": True, **power}


@dataclass
class History:
    """Times are in quarter-hours from the first one, and energy in kW times quarter-hours."""

    arrival: np.ndarray
    departure: np.ndarray
    energy: np.ndarray
    power: np.ndarray
    month: np.ndarray
    """Of each quarter-hour, counted from 0."""

    @classmethod
    def read(cls, source, **options) -> History:
        jobs = read_jobs(*read_table(source, options, Files()), sessions=True)
        origin = jobs.earliest.seconds.min() // STEP * STEP
        arrival, departure = ((t.seconds - origin) / STEP for t in (jobs.earliest, jobs.deadline))
        moments = (
            datetime.fromtimestamp(origin + step * STEP, jobs.zone or UTC)
            for step in range(math.ceil(departure.max()))
        )
        month = np.array([12 * moment.year + moment.month for moment in moments])
        return cls(arrival, departure, jobs.energy * 3600 / STEP, jobs.power, month - month[0])

    @property
    def steered(self) -> np.ndarray:
        steps = np.floor(self.departure) - np.ceil(self.arrival)
        return self.energy <= steps * self.power * (1 + 1e-12)

    def even_load(self, chosen: np.ndarray) -> np.ndarray:
        """If each of these sessions drew evenly from its arrival to its departure."""
        load = np.zeros(len(self.month))
        for job in np.flatnonzero(chosen):
            begin, end = self.arrival[job], self.departure[job]
            steps = np.arange(math.floor(begin), math.ceil(end))
            shares = np.minimum(steps + 1, end) - np.maximum(steps, begin)
            load[steps] += self.energy[job] * shares / (end - begin)
        return load

    def mean_monthly_peak_if_even(self) -> float:
        load = self.even_load(np.ones(len(self.energy), bool))
        return np.mean([load[self.month == month].max() for month in np.unique(self.month)])

    def program(self, peak_of_step=None, peak_prices=(1.0,), prices=None, base=0.0) -> dict:
        """`linprog`'s arguments. `peak_of_step` says which peak each step is under; -1 is none."""
        jobs, horizon = np.flatnonzero(self.steered), len(self.month)
        windows = [np.arange(math.ceil(self.arrival[j]), int(self.departure[j])) for j in jobs]
        step = np.concatenate([np.zeros(0, int), *windows])
        job = np.repeat(np.arange(len(jobs)), [len(window) for window in windows])
        cells, peaks = np.arange(len(step)), len(peak_prices)
        under = np.zeros(horizon, int) if peak_of_step is None else peak_of_step
        counted, ones = np.flatnonzero(under >= 0), np.ones(len(step))
        loads = sparse.csr_array((ones, (step, cells)), (horizon, len(step)))[counted]
        levels = sparse.csr_array(-np.eye(peaks)[under[counted]])
        paid = np.zeros(len(step)) if prices is None else prices[step] * STEP / 3600
        most = np.append(self.power[jobs][job], np.full(peaks, np.inf))
        return {
            "c": np.append(paid, peak_prices),
            "A_ub": sparse.hstack([loads, levels]).tocsr(),
            "b_ub": -(self.even_load(~self.steered) + base)[counted],
            "A_eq": sparse.csr_array((ones, (job, cells)), (len(jobs), len(most))),
            "b_eq": self.energy[jobs],
            "bounds": np.column_stack([np.zeros(len(most)), most]),
        }


def optimum(program: dict) -> float:
    found = optimize.linprog(**program, method="highs")
    assert found.success, found.message
    return found.fun


def timed(work, repeats: int):
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - began)
    return value, min(seconds)


def row(path: Path, repeats: int) -> list[str]:
    options = options_for(path.name)
    found, ours = timed(lambda: peakpack.replay(path, **options), repeats)
    history = History.read(path, **options)
    program = history.program()
    least, theirs = timed(lambda: optimum(program), repeats)
    before, online, best = (
        np.mean([month[peak] for month in found.months])
        for peak in ("baseline_peak", "online_peak", "peak")
    )
    means = (before, history.mean_monthly_peak_if_even(), online, best)
    return [
        path.name,
        f"{found.energy:,.3f}",
        f"{found.peak:.3f}",
        f"{least:.3f}",
        f"{ours:.2f} s",
        f"{theirs:.2f} s",
        f"{ours / theirs:.1f}",
        *(f"{mean:.1f}" for mean in means),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of public data")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("The last four columns are mean monthly peaks. Power is in kW.\n")
    headers = "export,kWh,hindsight,LP,replay,HiGHS,ratio,uncontrolled,even,controller,hindsight"
    print(f"| {headers.replace(',', ' | ')} |\n" + "|---" * 11 + "|")
    for name in EXPORTS:
        cells = row(arguments.data / "sessions" / name, arguments.repeats)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
