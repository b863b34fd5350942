"""What `greedy`, `search`, `flow`, `exact` and `auto` each do with a board."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

from peakpack.exact import model_size
from peakpack.methods.blocks.first_fit import FirstFit
from peakpack.methods.blocks.plain_blocks import PlainBlocks
from peakpack.methods.blocks.search import BlockSearch
from peakpack.methods.coarse import coarsened
from peakpack.methods.flow.solving import pour_around, rigid_jobs, solve_by_flow
from peakpack.methods.general.search import SiteSearch
from peakpack.methods.general.tidying import tidy_up
from peakpack.methods.outcome import Request
from peakpack.methods.race.board import Board, Work
from peakpack.methods.race.proving import prove_exactly, prove_harder, prove_quickly
from peakpack.methods.race.stretches import StretchProver
from peakpack.model.arrays import exact_sum
from peakpack.model.features import Feature
from peakpack.model.instance import Instance
from peakpack.model.jobs import ADJUSTABLE
from peakpack.model.site import Site
from peakpack.model.steps import Steps

Strategy = Callable[[Board], None]

_HEAD_START = 0.03
"""Searching comes first for this long: it often closes the gap before a solver could load."""
_TINY, _SMALL = 20, 40
_TINY_MODEL = 3000
SMALL_MODEL = 60_000
"""Up to this `model_size`, CP-SAT is worth a share of the time."""
_MODEL_A_SECOND = 400_000
_SHELVES_WORK_PER_JOB = 6e-7


class _Searches:
    """The plain searches where they apply, else the general one."""

    def __init__(self, board: Board, may_pour: bool = False) -> None:
        self.board, self._may_pour, instance = board, may_pour, board.instance
        self.plain = PlainBlocks(board) if instance.is_plain else None
        self.coarse = self.plain.coarse if self.plain else coarsened(instance)
        self._generals: dict[int, SiteSearch] = {}

    def _general(self, worker: int) -> SiteSearch:
        if worker not in self._generals:
            self._generals[worker] = SiteSearch(self.board, self.coarse, worker, self._may_pour)
        return self._generals[worker]

    def greedy(self) -> None:
        if self.plain is None or self.board.instance.previous is not None:
            self._general(0).greedy()
        if self.plain is not None:
            self.plain.greedy()

    def open(self) -> None:
        """A first schedule to search from: by first fit where that suits, else the greedy one."""
        plain, board = self.plain, self.board
        if plain and plain.is_flat and not plain.is_long and board.instance.previous is None:
            for work in FirstFit(plain).opening():
                board.budget.spend(work)
                if board.is_over():
                    break
        if board.schedule is None or plain is None or not plain.best[2]:
            self.greedy()

    def get_under_the_cap(self) -> None:
        """Where blocks barely fit a cap, the plain searches are far better at finding a way."""
        board, instance = self.board, self.board.instance
        site = instance.site
        if board.schedule is not None or site.cap is None or self.plain is not None:
            return
        edges, base, cap = site.base.aligned(site.cap)
        over = Steps.of(edges, np.maximum(base - cap, -exact_sum(instance.jobs.power)))
        flattened = Instance(instance.jobs, instance.horizon, Site(over))
        if flattened.is_plain and not any(len(each.members) for each in instance.limits.branches):
            inner = Board(flattened, Request(board.request.budget.share(0.35), target=0), ceiling=0)
            prove_quickly(inner)
            search(inner)
            if inner.has_answer and inner.schedule is not None:
                board.offer(inner.schedule, inner.stages)

    def steps(self, worker: int) -> Work:
        if self.plain is not None:
            yield from BlockSearch(self.plain, worker).steps()
        else:
            yield from self._general(worker).steps()

    def tidy(self) -> None:
        instance = self.board.instance
        if self.plain:
            self.plain.publish()
        for search in self._generals.values() if not self.board.is_closed else ():
            search.offer()
        if self.plain and instance.previous is None and instance.site.tariff is None:
            self.plain.tidy()
        else:
            tidy_up(self.board, self.coarse)


def _for(board: Board, work: Work, seconds: float) -> Work:
    """The first `seconds` of some work, which can be taken up again afterwards."""
    until = board.budget.used() + seconds
    while board.budget.used() < until and (done := next(work, None)) is not None:
        yield done


def greedy(board: Board) -> None:
    _Searches(board).greedy()


def search(board: Board) -> None:
    searches = _Searches(board)
    searches.open()
    searches.get_under_the_cap()
    workers = [searches.steps(worker) for worker in range(board.budget.threads)]
    last = workers.pop()
    board.race([*workers, chain(_for(board, last, _HEAD_START), prove_harder(board), last)])
    searches.tidy()


def flow(board: Board) -> None:
    rigid = rigid_jobs(board.instance)
    assert rigid is not None
    solve_by_flow(board, rigid, alone=True)
    board.race([prove_harder(board)])
    tidy_up(board, coarsened(board.instance))


def exact(board: Board) -> None:
    searches = _Searches(board)
    searches.greedy()

    def work() -> Work:
        prove_exactly(board, board.budget.share(1.0), ["exact"])
        yield 0.0

    board.race([work()])
    if board.stages == ["greedy"] and not (board.is_closed or board.warnings):
        board.warnings.append("The exact solver did not improve on its greedy start in time.")
    searches.tidy()


def auto(board: Board) -> None:
    instance = board.instance
    adjustable = bool((instance.jobs.kind == ADJUSTABLE).any())
    if adjustable and (rigid := rigid_jobs(instance)) is not None:
        solve_by_flow(board, rigid, alone=False)
        if board.is_closed or (board.is_over() and board.schedule is not None):
            tidy_up(board, coarsened(instance))
            return
    searches = _Searches(board, may_pour=True)
    searches.open()
    searches.get_under_the_cap()
    if adjustable and board.schedule is not None and not board.is_over():
        pour_around(board, board.schedule, board.stages[:1])
    workers = [searches.steps(worker) for worker in range(board.budget.threads)]
    last = workers.pop()
    board.race([*workers, _either_side(board, last, alone=not workers)])
    searches.tidy()


def _either_side(board: Board, searching: Work, alone: bool) -> Work:
    """One thread's share of `auto`: it works on whichever side of the gap is likelier to move."""
    instance, budget = board.instance, board.budget
    yield from _for(board, searching, max(_HEAD_START, 0.05 * alone * min(budget.limit, 5)))
    count, size = len(instance.jobs), model_size(instance)
    # So small a model is likely solved before an LP would load.
    if size <= _TINY_MODEL and not instance.is_plain:
        yield from prove_harder(board, with_lp=False)
        prove_exactly(board, budget.share(0.3), ["exact"])
        yield 0.0
    yield from prove_harder(board)
    if instance.is_strip_packing:
        yield from _constructions(board, searching)
    share = _exact_share(board, size)
    yield from _for(board, searching, (0.03 if share == 1 else 0.2) * min(budget.left(), 20))
    if not board.has_answer and size <= _MODEL_A_SECOND * min(budget.left(), 100):
        share = 1.0
    elif count > _SMALL:
        yield from _by_stretches(board, searching)
    if share:
        exact_budget = budget.share(share * (0.7 if alone and count > _TINY else 1.0))
        exact_budget.threads = 1
        prove_exactly(board, exact_budget, ["exact"])
    yield from searching


def _by_stretches(board: Board, searching: Work) -> Work:
    """For as long as the peak lies in stretches of few jobs, prove there and search in turns."""
    prover, budget = StretchProver(board), board.budget
    while stretches := prover.at_the_peak():
        began = budget.used()
        yield 1e-3
        yield from prover.attempt(stretches)
        yield from _for(board, searching, max((budget.used() - began) / 2, 0.03 * budget.limit))


def _exact_share(board: Board, size: int) -> float:
    """How much of this thread's time an exact solver is likely to repay."""
    instance, count = board.instance, len(board.instance.jobs)
    if not instance.is_plain:
        return 0.0 if size > SMALL_MODEL else 1.0 if count <= _TINY else 0.3
    if count <= _TINY:
        return 1.0
    # Where the area is the best bound, the jobs pack well and the bound is likely the optimum.
    crowded = board.proof is not None and board.proof.name not in ("T1", "area", "interval")
    few_at_once = 5 * int(instance.jobs.power.max()) > board.bound - instance.load_range.least.min()
    if count <= _SMALL:
        return 0.6 if crowded else 0.3
    return 0.5 * (
        count <= 3 * _SMALL
        and crowded
        and (few_at_once or Feature.WINDOWS not in instance.features)
    )


def _constructions(board: Board, searching: Work) -> Work:
    """The paper's methods, as far as they fit in a part of the time and could still win."""
    from peakpack.methods import constructive

    def offer(name: str, share: float) -> None:
        request = replace(board.request, budget=board.budget.share(share), report=lambda *_: None)
        outcome = getattr(constructive, f"run_{name}")(board.instance, request)
        if outcome.schedule is not None:
            board.offer(outcome.schedule, outcome.stages)
        board.prove(outcome.proof)

    work = _SHELVES_WORK_PER_JOB * len(board.instance.jobs)
    for name, slower in (("ffdh", 1), ("nfdh", 1), ("steinberg", 40)):
        if slower * work < board.budget.left() / 3:
            offer(name, 0.4)
            yield slower * work
    if len(board.instance.jobs) > _TINY:
        yield from _for(board, searching, board.budget.left() / 4)
        for name in ("five_thirds", "aeptas"):
            if 100 * (board.peak or 0) > 102 * board.bound and 100 * work < board.budget.left():
                offer(name, 0.2)
                yield 0.0
