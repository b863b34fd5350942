"""Reading a clean table into a problem, against `pandas.read_csv` on the same file.

    python -m benchmarks.reading [--rows 1000000] [--repeats 3]

Both run in this warm process, in turns; the least processor time of each is kept.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from peakpack.readers import read_instance


def tables(rows: int) -> list[tuple[str, int, pd.DataFrame, dict[str, Any]]]:
    """Each table's name, its target ratio, its rows and its options."""
    random = np.random.default_rng(0)
    ids = [f"job-{number}" for number in range(rows)]
    sizes = {"duration": random.integers(1, 49, rows), "power": random.integers(1, 101, rows)}
    windows = {"earliest": random.integers(0, 24, rows), "deadline": random.integers(72, 97, rows)}
    seconds = random.integers(0, 365 * 86_400, rows)
    arrival = np.datetime64("2026-01-01T00:00:00") + seconds.astype("m8[s]")
    stay = random.integers(8 * 3600, 14 * 3600, rows).astype("m8[s]")
    charger = random.choice([7.4, 11, 22], rows)
    sessions = {
        "id": ids,
        "energy_kwh": random.integers(5_000, 55_000, rows) / 1000,
        "power_kw": charger,
        "arrival": arrival,
        "departure": arrival + stay,
    }
    typed = {
        "id": ids,
        "duration": [f"{15 * quarters}min" for quarters in random.integers(1, 25, rows)],
        "power": [f"{power:g} kW" for power in charger],
        "earliest": np.datetime_as_string(arrival.astype("M8[15m]"), "m"),
        "deadline": np.datetime_as_string((arrival + stay).astype("M8[15m]"), "m"),
    }
    return [
        ("slots: duration, power", 3, pd.DataFrame(sizes), {"horizon": 96}),
        ("slots: ids and windows", 3, pd.DataFrame({"id": ids} | sizes | windows), {"horizon": 96}),
        ("clock: quarter-hours, units in cells", 5, pd.DataFrame(typed), {}),
        ("clock: seconds, units in headers", 5, pd.DataFrame(sessions), {}),
    ]


def seconds_of(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("| table | pandas | peakpack | ratio | target |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "jobs.csv"
        for name, target, frame, options in tables(arguments.rows):
            frame.to_csv(path, index=False)
            ours = partial(read_instance, path, **options)
            assert len(ours().jobs) == arguments.rows
            turns = [
                (seconds_of(partial(pd.read_csv, path)), seconds_of(ours))
                for _ in range(arguments.repeats)
            ]
            peer, own = np.min(turns, axis=0)
            print(f"| {name} | {peer:.2f} s | {own:.2f} s | {own / peer:.1f} | {target} |")


if __name__ == "__main__":
    main()
