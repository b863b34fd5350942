"""Plan movable electrical jobs for the lowest peak, with a proved gap."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from peakpack.api import check, lower_bounds, read, solve
    from peakpack.budget import Progress
    from peakpack.errors import InputError
    from peakpack.model.result import Result
    from peakpack.problem import Job, Problem
    from peakpack.studies.comparison import compare
    from peakpack.studies.curve import Tradeoff, tradeoff
    from peakpack.studies.history.findings import Replay
    from peakpack.studies.history.replaying import replay
    from peakpack.studies.many.batching import batch
    from peakpack.verdict import Check

__version__ = "0.1.0"

# Names load on first use, so that `peakpack --help` pays for none of them.
_HOMES = {
    "Check": "verdict",
    "InputError": "errors",
    "Job": "problem",
    "Problem": "problem",
    "Progress": "budget",
    "Replay": "studies.history.findings",
    "Result": "model.result",
    "Tradeoff": "studies.curve",
    "batch": "studies.many.batching",
    "check": "api",
    "compare": "studies.comparison",
    "lower_bounds": "api",
    "read": "api",
    "replay": "studies.history.replaying",
    "solve": "api",
    "tradeoff": "studies.curve",
}

__all__ = [
    "Check",
    "InputError",
    "Job",
    "Problem",
    "Progress",
    "Replay",
    "Result",
    "Tradeoff",
    "batch",
    "check",
    "compare",
    "lower_bounds",
    "read",
    "replay",
    "solve",
    "tradeoff",
]


def __getattr__(name: str) -> Any:
    if name == "approx":
        return import_module("peakpack.approx")
    if name not in _HOMES:
        raise AttributeError(f"module 'peakpack' has no attribute {name!r}")
    return getattr(import_module(f"peakpack.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "approx"]
