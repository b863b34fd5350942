"""What a solve returns."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from peakpack.model.arrays import Ints
from peakpack.model.instance import Instance
from peakpack.model.jobs import NONE
from peakpack.model.schedule import Schedule
from peakpack.model.steps import Steps

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Status = Literal["optimal", "feasible", "partial", "infeasible", "unknown"]


@dataclass(frozen=True)
class Guarantee:
    text: str
    peak_at_most: int | float
    """Computed from a proved lower bound, and checked against the peak on this run."""


@dataclass(frozen=True)
class Cost:
    energy: float
    demand: float
    total: float


@dataclass(frozen=True)
class Conflict:
    """The jobs and the times that cannot all be served."""

    ids: list[str]
    times: list[dict[str, int | str]]
    """Each with a `start` and an `end`."""


@dataclass(frozen=True, eq=False)
class Detail:
    """The integers behind a result, for writers. Not public."""

    instance: Instance
    """Its base load includes the load of its history."""
    base: Steps
    """The site's own base load."""
    plan: Schedule | None
    """Every run, history included; None if no plan was found."""
    baseline: Schedule
    """Likewise, if nothing were planned."""
    shortfall: Ints | None = None
    """In a partial plan, the energy that each job lacks."""
    tight: tuple[tuple[int, int], ...] = ()
    """The slots (start, end) on which the bound rests."""
    troubled: tuple[tuple[int, int], ...] = ()
    """Those of the conflict."""
    why: str = ""
    """Why the peak cannot be lower, in plain words."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A plan and what is proved about it. Power is in `unit`, and None stands for "no plan"."""

    status: Status
    objective: Literal["peak", "cost"]
    method: str
    unit: str | None
    peak: int | float | None
    lower_bound: int | float | None
    """No plan on this grid has a lower peak."""
    gap: float | None
    """(value - bound) / bound for the objective; None if they differ and the bound is not > 0."""
    baseline_peak: int | float
    seconds: float
    _detail: Detail
    guarantee: Guarantee | None = None
    stages: list[str] = field(default_factory=list)
    placed: dict[str, dict[str, int | float]] = field(default_factory=dict)
    """For the paper's methods, the `jobs` and the `area` that each stage placed."""
    certificate: dict[str, Any] | None = None
    cost: Cost | None = None
    baseline_cost: Cost | None = None
    cost_lower_bound: float | None = None
    reason: str | None = None
    """Why there is no plan, or only a partial one."""
    conflict: Conflict | None = None
    least_cap: int | float | None = None
    interrupted: bool = False
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def starts(self) -> Ints:
        """Each job's first slot within the horizon, in job order; -1 if it is not served."""
        count, plan = len(self._detail.instance.jobs), self._detail.plan
        if plan is None:
            return np.full(count, NONE, np.int64)
        return np.where(plan.served(count), np.maximum(plan.first_starts(count), 0), NONE)

    def __repr__(self) -> str:
        return (
            f"Result(status={self.status!r}, peak={self.peak}, lower_bound={self.lower_bound}, "
            f"method={self.method!r})"
        )

    def _repr_html_(self) -> str:
        from peakpack.writers.report.plan import notebook_html

        return notebook_html(self)

    def summary(self) -> str:
        """The result in a few lines of plain text."""
        from peakpack.writers.summary import summary

        return summary(self)

    def to_dict(self) -> dict[str, Any]:
        """The result as its JSON form holds it."""
        from peakpack.writers.document import document

        return document(self)

    def to_frame(self) -> pd.DataFrame:
        """One row a run: `id`, `start`, `end`, `power`, then the job table's other columns."""
        from peakpack.writers.frame import frame

        return frame(self)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a file, whole or not at all, in the format that its ending names."""
        from peakpack.writers.files import write

        write(self, path)

    def plot(self) -> Figure:
        """The load before and after as a Matplotlib figure. Needs the extra `plot`."""
        from peakpack.writers.figure import figure

        return figure(self)
