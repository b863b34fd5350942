"""The public strip-packing sets, read from a folder that the user supplies."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from peakpack.model.instance import Instance


@dataclass(frozen=True)
class Case:
    family: str
    name: str
    instance: Instance
    optimum: int | None = None


def public_cases(data, seed=0):
    """Every instance in `data/strip/index.csv`, with its rows shuffled anew."""
    folder = Path(data) / "strip"
    with open(folder / "index.csv", newline="") as index:
        for row in csv.DictReader(index):
            table = np.loadtxt(folder / row["file"], np.int64, delimiter=",", skiprows=1, ndmin=2)
            np.random.default_rng(seed).shuffle(table)
            instance = Instance.of_blocks(table[:, 0], table[:, 1], int(row["horizon"]))
            optimum = int(row["optimum"]) if row["optimum"] else None
            yield Case(row["set"], row["name"], instance, optimum)
