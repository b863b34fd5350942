"""The load before and after, as a small chart of characters."""

from __future__ import annotations

import numpy as np

from peakpack.model.arrays import Ints
from peakpack.model.grid import Grid
from peakpack.model.steps import Steps

BLOCKS = "░▁▂▃▄▅▆▇█┤│"
"""The load before; eighths of a row of the load after; a marked and a plain piece of the axis."""
ASCII = ".___#####+|"
_HEIGHT, _WIDTH = 7, 60


def _highest(load: Steps, cuts: Ints) -> Ints:
    """The highest load in the slots that begin at each cut."""
    edges = np.union1d(load.edges[:-1], cuts)
    return np.maximum.reduceat(load.at(edges), np.searchsorted(edges, cuts))


def bars(before: Steps, after: Steps, grid: Grid, marks: str) -> list[str]:
    horizon = after.horizon
    # Columns of equal length keep the shape true.
    length, repeat = -(-horizon // _WIDTH), min(max(_WIDTH // horizon, 1), 6)
    cuts = np.arange(0, horizon, length)
    old, new = (np.repeat(_highest(load, cuts), repeat) for load in (before, after))
    top, bottom = int(max(old.max(), new.max())), int(min(old.min(), new.min(), 0))
    if top <= bottom:
        return []
    old_rows, new_rows = ((load - bottom) / (top - bottom) * _HEIGHT for load in (old, new))
    labels = {0: grid.show_power(bottom), _HEIGHT - 1: grid.show_power(top)}
    margin = max(map(len, labels.values()))
    lines = []
    for row in reversed(range(_HEIGHT)):
        eighths = np.clip(np.rint((new_rows - row) * 8), 0, 8).astype(int).tolist()
        shaded = (old_rows - row >= 0.5).tolist()
        cells = (marks[n] if n or was else " " for n, was in zip(eighths, shaded, strict=True))
        axis = marks[9] if row in labels else marks[10]
        lines.append(f"{labels.get(row, ''):>{margin}} {axis}{''.join(cells)}".rstrip())
    first, last = grid.when(0), grid.when(horizon)
    indent = " " * (margin + 2)
    lines.append(indent + first + last.rjust(max(len(new) - len(first), len(last) + 2)))
    lines.append(f"{indent}{marks[8]} planned   {marks[0]} unplanned")
    return lines
