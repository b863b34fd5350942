"""What a method is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

from peakpack.budget import Budget
from peakpack.model.proof import CostProof, Impossible, Proof
from peakpack.model.schedule import Schedule

Report = Callable[[str, int | None, int | None, Fraction | None], None]
"""Told the stage, the best metered peak, its bound and the best cost, as far as they are known."""


@dataclass(frozen=True)
class Request:
    budget: Budget
    epsilon: Fraction = Fraction(1, 10)
    gap: float = 0.0
    """Stop once the objective is proved within this share of the best."""
    target: int | None = None
    """Stop once the metered peak is this low."""
    report: Report = lambda stage, peak, bound, cost: None


@dataclass(frozen=True)
class Promise:
    """A guarantee that was checked on this run."""

    text: str
    peak_at_most: int


@dataclass
class Outcome:
    """Not yet verified: the caller checks the schedule and the proofs before anyone sees them."""

    schedule: Schedule | None
    proof: Proof | None = None
    stages: list[str] = field(default_factory=list)
    promise: Promise | None = None
    placed: dict[str, tuple[int, int]] = field(default_factory=dict)
    """For each stage, the jobs and the area that it placed."""
    warnings: list[str] = field(default_factory=list)
    peak: int | None = None
    """The schedule's metered peak, if the method knows it."""
    cost_proof: CostProof | None = None
    impossible: Impossible | None = None
    """Set, with no schedule, when it is proved that none exists."""
    least_cap: int | None = None
    """With `impossible`: the lowest constant cap for which a schedule was found."""
    reason: str | None = None
    """Why there is no schedule, or why it is partial."""
