"""The best schedule and the best bounds so far, shared by everything that works on one problem."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from math import floor

import numpy as np

from peakpack.bounds.prices import Prices, with_peak
from peakpack.budget import Budget
from peakpack.methods.outcome import Outcome, Request
from peakpack.model.instance import Instance
from peakpack.model.jobs import BLOCK
from peakpack.model.limits import MAX_DENSE_SLOTS
from peakpack.model.proof import CostProof, Impossible, Proof
from peakpack.model.schedule import Schedule
from peakpack.model.steps import Steps
from peakpack.verify.measure import bill, metered_peak, site_load
from peakpack.verify.schedules import violations

Work = Iterator[float]
"""Work that can be paused: it yields, every few milliseconds, an estimate of the seconds done."""

_REPORT_SECONDS = 0.02
_CLOSING_WORK_PER_JOB = 4e-7
_CLOSING_WORK_PER_CELL = 2e-7


class Board:
    """A schedule above the `ceiling` is kept as a step on the way, but is no answer."""

    def __init__(
        self,
        instance: Instance,
        request: Request,
        ceiling: int | None = None,
        patience: float = 1.0,
        is_tight: bool = False,
    ) -> None:
        """Work ends without a schedule once the share `patience` of the budget is used."""
        self.instance, self.request, self.ceiling = instance, request, ceiling
        self.schedule: Schedule | None = None
        self.peak: int | None = None
        self.cost: Fraction | None = None
        self.stages: list[str] = []
        self.proof: Proof | None = None
        self.cost_proof: CostProof | None = None
        self.cheapest: CostProof | None = None
        """The bound on cost without the peak, to which each proof for the peak adds."""
        self.impossible: Impossible | None = None
        self.prices: Prices | None = None
        """The LP's duals, as a guide for the search."""
        self.weights: Steps | None = None
        """The slot weights with the highest bound, as another guide."""
        self._weighed = -(2**62)
        self.is_tight = is_tight
        """Whether the jobs were chosen to fill the limits."""
        self.warnings: list[str] = []
        self._lock, self._patience = threading.Lock(), patience
        outer, jobs = request.budget, instance.jobs
        dense = not instance.is_plain and instance.horizon <= MAX_DENSE_SLOTS
        cells = 0
        if dense:
            widths = jobs.deadline - jobs.earliest
            cells = int(widths.sum() - 0.75 * widths[jobs.kind == BLOCK].sum())
        closing = _CLOSING_WORK_PER_JOB * len(jobs) + _CLOSING_WORK_PER_CELL * cells
        self.budget: Budget = outer.share(1.0, max(outer.left() - closing, outer.left() / 2))
        self.budget.cancel = threading.Event()

    @property
    def has_answer(self) -> bool:
        return self.peak is not None and (self.ceiling is None or self.peak <= self.ceiling)

    @property
    def bound(self) -> int:
        return -(2**62) if self.proof is None else self.proof.value

    @property
    def goal(self) -> int:
        """The metered peak at which work on the peak is done."""
        goal = self.bound + floor(max(self.bound, 0) * self.request.gap)
        goal = goal if self.request.target is None else max(goal, self.request.target)
        return goal if self.ceiling is None else min(goal, self.ceiling)

    @property
    def is_closed(self) -> bool:
        if self.impossible is not None or (self.ceiling is not None and self.bound > self.ceiling):
            return True
        if self.peak is None or self.cost is None:
            return False
        if self.instance.objective == "peak":
            return self.peak <= self.goal
        if self.request.target is not None and self.peak <= self.request.target:
            return True
        bound = None if self.cost_proof is None else self.cost_proof.value
        return bound is not None and self.cost <= bound + abs(bound) * Fraction(self.request.gap)

    def is_over(self) -> bool:
        impatient = self.budget.used() > self._patience * self.budget.limit and not self.has_answer
        if impatient or self.request.budget.cancel.is_set():
            self.budget.cancel.set()
        return self.budget.over()

    def offer(
        self,
        schedule: Schedule,
        stages: Sequence[str],
        sound: bool = False,
        ties: bool = False,
        load: Steps | None = None,
    ) -> bool:
        """Keep a schedule if it is valid and better; with `ties`, if it is no worse.

        One that is `sound` by construction is verified only once, before it is returned. Its
        `load` may be given where it is known.
        """
        instance = self.instance
        load = load or site_load(instance, schedule)
        peak, cost = metered_peak(instance.site.meter, load), bill(instance, load).total

        def wins() -> bool:
            if self.peak is None or self.cost is None:
                return True
            order = 1 if instance.objective == "peak" else -1
            new, old = (peak, cost)[::order], (self.peak, self.cost)[::order]
            return new < old or (ties and new == old)

        if not wins() or (not sound and violations(instance, schedule)):
            return False
        with self._lock:
            if not wins():
                return False
            self.schedule, self.peak, self.cost, self.stages = schedule, peak, cost, list(stages)
        self._changed()
        return True

    def prove(self, *proofs: Proof | CostProof | Impossible | None) -> None:
        """Keep each that is stronger than the last, or as strong and not on a solver's word."""
        with self._lock:
            for proof in proofs:
                if isinstance(proof, Impossible):
                    self.impossible = self.impossible or proof
                elif isinstance(proof, Proof):
                    if proof.rule == "weights" and proof.weights and proof.value > self._weighed:
                        self.weights, self._weighed = proof.weights.peak, proof.value
                    old = self.proof
                    if old is None or proof.value + (old.rule == "solver") > old.value:
                        self.proof = proof
                elif proof:
                    self._prove_cost(proof)
            if self.cheapest is not None:
                self._prove_cost(with_peak(self.instance, self.cheapest, self.bound))
        self._changed()

    def _prove_cost(self, proof: CostProof) -> None:
        if self.cost_proof is None or proof.value > self.cost_proof.value:
            self.cost_proof = proof

    def _changed(self) -> None:
        if self.is_closed:
            self.budget.cancel.set()

    def rng(self, worker: int) -> np.random.Generator:
        return np.random.default_rng([self.budget.seed, worker])

    def outcome(self) -> Outcome:
        schedule = self.schedule if self.has_answer else None
        return Outcome(
            schedule,
            self.proof,
            self.stages if schedule is not None else [],
            warnings=list(dict.fromkeys(self.warnings)),
            peak=self.peak if schedule is not None else None,
            cost_proof=self.cost_proof,
            impossible=self.impossible if schedule is None else None,
        )

    def report(self) -> None:
        stage = self.stages[-1] if self.stages else "bounds"
        bound = None if self.proof is None else self.proof.value
        self.request.report(stage, self.peak, bound, self.cost)

    def race(self, workers: Sequence[Work]) -> None:
        """Run the workers, a thread each, until they end, the gap closes or the budget is used.

        Under a work limit they take turns on one thread, so that what each sees of the others,
        and with it the result, is the same in every run.
        """
        if self.is_over():
            return
        teams = [list(workers)] if self.budget.by_work else [[worker] for worker in workers]
        errors: list[BaseException] = []

        def guarded(work: Callable[[], None]) -> None:
            try:
                work()
            except BaseException as error:
                errors.append(error)
                self.budget.cancel.set()

        threads = [
            threading.Thread(target=guarded, args=[lambda team=team: self._take_turns(team)])
            for team in teams
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.join(_REPORT_SECONDS) or thread.is_alive():  # type: ignore[func-returns-value]
                guarded(self.report)
                if self.request.budget.cancel.is_set() or not self.budget.by_work:
                    self.is_over()
        if errors:
            raise errors[0]

    def _take_turns(self, team: list[Work]) -> None:
        done = [0.0] * len(team)
        while team and not self.is_over():
            turn, before = done.index(min(done)), self.budget.used()
            work = next(team[turn], None)
            if work is None:
                del team[turn], done[turn]
            else:
                self.budget.spend(work)
                done[turn] += self.budget.used() - before
