"""A replay as words, tables, charts and files. All are made from its JSON form and its loads."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from peakpack.model.grid import Grid
from peakpack.model.steps import Steps

Figures = dict[str, Any]
"""A replay's JSON, or one of its months or sites."""

WAYS = ("Uncontrolled", "Controller", "Hindsight")
PEAKS = ("baseline_peak", "online_peak", "peak")
LOADS = ("baseline", "online", "hindsight")
COSTS = ("baseline_cost", "online_cost", "cost")


@dataclass(frozen=True, eq=False)
class Loads:
    """A site's net import, base load included, in each of the three ways."""

    grid: Grid
    baseline: Steps
    online: Steps
    hindsight: Steps
    cap: Steps | None

    @property
    def each(self) -> tuple[Steps, Steps, Steps]:
        return self.baseline, self.online, self.hindsight


@dataclass(frozen=True, eq=False)
class Findings:
    document: Figures
    loads: Loads | None
    """None for an export of many sites."""
    file: str | None
    assumed: tuple[str, ...]
    """Sentences on what the options supplied."""
    title: str = ""
