"""Certify a schedule of the scheme on this run, or work harder until one can be.

A peak within the limit of a proved bound L ≤ OPT proves the paper's inequality for that input.
Each rung raises the bound or lowers the peak. The last is complete, so given time the limit is met.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from peakpack.approx.blocks import Blocks, better
from peakpack.approx.draft import Certified, DraftSchedule
from peakpack.approx.relaxations import lp_bounds, mip_bound
from peakpack.approx.rounded_mip import rounded_mip
from peakpack.approx.scheme.settings import Settings
from peakpack.budget import Budget
from peakpack.errors import InternalError
from peakpack.model.proof import Proof

RUNGS = ("rung-1-lp-bound", "rung-2-finer", "rung-3-mip-bound", "rung-4-mip", "rung-5-exact")

_FEW_JOBS = 60
"""Up to here the solvers of the last rungs are the better hope, and get most of the time."""
_FIRST_EXACT_SECONDS = 0.25


@dataclass(frozen=True)
class Goal:
    text: str
    limit: Callable[[int], int]
    """The highest peak that a lower bound allows."""
    epsilon: Fraction
    """The scheme's own."""
    build: Callable[[int, Settings, Budget], DraftSchedule]
    """Runs the scheme for a lower bound."""


def climb(blocks: Blocks, goal: Goal, budget: Budget, rungs: Sequence[str] = RUNGS) -> Certified:
    """Run the scheme, and then `rungs` until the best schedule meets the best bound's limit."""
    if not len(blocks):
        return Certified(DraftSchedule.of(blocks, "bounds"), 0, blocks.first_bound, goal.text, 0)
    ladder = _Ladder(blocks, goal, budget)
    steps = ladder.raise_by_lp, ladder.refine, ladder.raise_by_mip, ladder.round, ladder.solve
    climbed = ["rung-0-scheme"]
    for rung, step in zip(RUNGS, steps, strict=True):
        if rung in rungs and not ladder.done():
            climbed.append(rung)
            step()
    return ladder.result(climbed)


class _Ladder:
    """The best bound and the best schedule so far."""

    def __init__(self, blocks: Blocks, goal: Goal, budget: Budget) -> None:
        self.blocks, self.goal, self.budget = blocks, goal, budget
        self.proof = blocks.first_bound
        self.settings = Settings.first(float(goal.epsilon))
        self.draft = goal.build(self.bound, self.settings, budget)
        self.peak = self.draft.peak()

    @property
    def bound(self) -> int:
        return self.proof.value

    def met(self) -> bool:
        return not self.draft.hurried and self.peak <= self.goal.limit(self.bound)

    def done(self) -> bool:
        return self.met() or self.budget.over()

    def offer(self, draft: DraftSchedule) -> None:
        if not draft.hurried and ((peak := draft.peak()) < self.peak or self.draft.hurried):
            self.draft, self.peak = draft, peak

    def raise_by_lp(self) -> None:
        for proof in lp_bounds(self.blocks, self.bound, self.budget.share(0.6)):
            self.proof = better(self.proof, proof)
            if self.done():
                return

    def refine(self) -> None:
        budget = self.budget.share(0.4 if len(self.blocks) <= _FEW_JOBS else 0.9)
        for settings in self.settings.finer():
            if self.met() or budget.over():
                return
            self.offer(self.goal.build(self.bound, settings, budget))

    def raise_by_mip(self) -> None:
        budget = self.budget.share(0.25, at_most=10.0)
        self.proof = better(self.proof, mip_bound(self.blocks, self.bound, budget))

    def round(self) -> None:
        budget = self.budget.share(0.4, at_most=60.0)
        if found := rounded_mip(self.blocks, self.bound, float(self.goal.epsilon), budget):
            self.offer(found[0])
            self.proof = better(self.proof, found[1])

    def solve(self) -> None:
        """The exact solver, in ever longer runs: it is wanted only until the limit is met."""
        from peakpack.exact import solve_blocks

        unit, blocks = self.blocks.time_unit, self.blocks.in_time_units()
        # Rounding all starts down to the time unit makes no two jobs overlap that did not.
        starts, seconds = self.draft.starts // unit, _FIRST_EXACT_SECONDS
        while not self.done():
            budget = self.budget.share(1.0, at_most=seconds)
            starts, bound = solve_blocks(
                blocks.p, blocks.e, blocks.horizon, budget, starts, self.bound
            )
            self.budget.spend(max(0.0, budget.limit - budget.used()) if budget.by_work else 0.0)
            draft = DraftSchedule.of(self.blocks)
            draft.place("exact", self.blocks.every, starts * unit)
            if (draft.starts != self.draft.starts).any():
                self.offer(draft)
            self.proof = better(self.proof, Proof("CP-SAT", bound, "solver"))
            seconds *= 3

    def result(self, climbed: list[str]) -> Certified:
        draft, limit = self.draft, self.goal.limit(self.bound)
        if self.peak < self.bound and not draft.apart.any():
            raise InternalError(f"The peak {self.peak} is below the bound {self.bound}")
        draft.note(*climbed)
        draft.open_with("bounds")
        if not self.met():
            warning = (
                f"Time ran out before the peak was proved {self.goal.text}, so no guarantee is "
                "given. Raise the time limit or epsilon."
            )
            return Certified(draft, self.peak, self.proof, None, None, (warning,))
        warnings = []
        if self.proof.rule == "solver":
            warnings.append(
                f"The lower bound behind the guarantee rests on the word of {self.proof.name}, "
                "within its tolerances, and has no certificate."
            )
        return Certified(draft, self.peak, self.proof, self.goal.text, limit, tuple(warnings))
