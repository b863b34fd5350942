"""The searches for plain blocks where they apply, and else the general one."""

from __future__ import annotations

from peakpack.methods.blocks.first_fit import first_fits
from peakpack.methods.blocks.plain_blocks import PlainBlocks
from peakpack.methods.blocks.search import BlockSearch
from peakpack.methods.coarse import coarsened
from peakpack.methods.general.search import SiteSearch
from peakpack.methods.general.tidying import tidy_up
from peakpack.methods.race.board import Board
from peakpack.methods.race.workers import Work


class Searches:
    def __init__(self, board: Board) -> None:
        self.board, instance = board, board.instance
        self.plain = PlainBlocks(board) if instance.is_plain else None
        self.coarse = self.plain.coarse if self.plain else coarsened(instance)
        self._generals: dict[int, SiteSearch] = {}

    def _general(self, worker: int) -> SiteSearch:
        if worker not in self._generals:
            self._generals[worker] = SiteSearch(self.board, self.coarse, worker)
        return self._generals[worker]

    def greedy(self) -> None:
        if self.plain is None or self.board.instance.previous is not None:
            self._general(0).greedy()
        if self.plain is not None:
            self.plain.greedy()

    def first_fit(self) -> bool:
        """Says whether that suited the problem, and gave a schedule."""
        plain, board = self.plain, self.board
        if not plain or not plain.is_flat or plain.is_long or board.instance.previous is not None:
            return False
        for work in first_fits(plain):
            board.budget.spend(work)
            if board.is_over():
                break
        return board.best.schedule is not None and bool(plain.best[2])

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
