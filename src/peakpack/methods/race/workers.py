"""Running several searches and provers at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

from peakpack.methods.race.board import Board

Work = Iterator[float]
"""Work that can be paused: it yields, every few milliseconds, an estimate of the seconds done."""

_REPORT_SECONDS = 0.02


def race(board: Board, workers: Sequence[Work]) -> None:
    """Run the workers, a thread each, until they end, the gap closes or the budget is used.

    Under a work limit they take turns on one thread, so that what each sees of the others, and
    with it the result, is the same in every run.
    """
    if board.is_over():
        return
    budget = board.budget
    teams = [list(workers)] if budget.by_work else [[worker] for worker in workers]
    with ThreadPoolExecutor(len(teams)) as threads:
        running = {threads.submit(_take_turns, board, team) for team in teams}
        try:
            while running:
                done, running = wait(running, _REPORT_SECONDS)
                for each in done:
                    each.result()
                if running:
                    board.report()
                if board.request.budget.cancel.is_set() or not budget.by_work:
                    board.is_over()
        except BaseException:
            budget.cancel.set()
            raise


def _take_turns(board: Board, team: list[Work]) -> None:
    done = [0.0] * len(team)
    while team and not board.is_over():
        turn, before = done.index(min(done)), board.budget.used()
        work = next(team[turn], None)
        if work is None:
            del team[turn], done[turn]
        else:
            board.budget.spend(work)
            done[turn] += board.budget.used() - before


def part_of(board: Board, work: Work, seconds: float) -> Work:
    """The first `seconds` of some work, which can be taken up again afterwards."""
    until = board.budget.used() + seconds
    while board.budget.used() < until and (done := next(work, None)) is not None:
        yield done
