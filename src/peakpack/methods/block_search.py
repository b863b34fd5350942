"""One thread's search on plain blocks: several moves take turns, and those that gain get more."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from peakpack.kernels import blocks as kernels
from peakpack.kernels import chance, excess, squares
from peakpack.methods.board import Work
from peakpack.methods.packing import Packer
from peakpack.methods.plain_blocks import PlainBlocks
from peakpack.model.arrays import Ints
from peakpack.model.proof import Proof

_BATCH = 0.001
_TRIAL_WORK = 2.5e-8
_FIRST_ROUND = 0.002
_PACKED_JOBS = 150
"""Up to here the beam search is usually the strongest; beyond, annealing is."""


class BlockSearch:
    def __init__(self, shared: PlainBlocks, worker: int) -> None:
        self.shared, self.board, self.blocks = shared, shared.board, shared.blocks
        self.worker, self.rng = worker, shared.board.rng(worker)
        self.random = chance.stream(self.rng)
        self.moves = 0
        """Trials and steps so far."""
        self._packer: Packer | None = None
        self._gains = 0

    def steps(self) -> Work:
        blocks, budget, instance = self.blocks, self.board.budget, self.shared.instance
        count = len(blocks.power)
        shares: dict[Callable[[float], Work], float] = {self._anneal_and_descend: 1.0}
        if "windows" not in instance.features and instance.site.base.is_constant:
            if self.worker % 2 == 0:
                yield from self._anneal_and_descend(self._first_effort())
            self._packer = Packer(blocks.duration, blocks.power, instance.horizon, self.rng)
            packing = {self._fill: 0.5} if self._packer.can_fill else {}
            if self._packer.can_beam:
                packing[self._beam] = 4.0 if count <= _PACKED_JOBS else 0.7
            shares = packing | shares
        used, merit = dict.fromkeys(shares, 0.0), dict.fromkeys(shares, 0.0)
        while True:
            turn = min(shares, key=lambda each: used[each])
            began, gains = budget.used(), self._gains
            effort = min(max(began / 3, self._first_effort()), max(budget.left(), _FIRST_ROUND))
            yield from turn(effort)
            if self._gains > gains:
                merit = {each: value * 0.6 + (each == turn) for each, value in merit.items()}
            used[turn] += (budget.used() - began) / (shares[turn] * (1 + 2 * merit[turn]))

    def _first_effort(self) -> float:
        return max(_FIRST_ROUND, 20 * _TRIAL_WORK * len(self.blocks.power))

    def _offer(self, starts: Ints, peak: int) -> None:
        self._gains += peak < self.shared.best[0]
        self.shared.offer(starts, peak, "search")

    def _target(self, ambition: float) -> int:
        """A peak to aim at: with this chance the bound, and else a little below the best."""
        best, goal = self.shared.best[0], self.board.goal
        if self.rng.random() < ambition:
            return min(goal, best - 1)
        return best - max(int((best - goal) * self.rng.uniform(0, 0.7) ** 2), 1)

    def _fill(self, effort: float) -> Work:
        assert self._packer is not None
        target = self._target(0.3)
        starts = yield from self._packer.fill(target - int(self.blocks.base[0]), effort / 3)
        yield from self._complete(starts, target, effort / 12)

    def _beam(self, effort: float) -> Work:
        assert self._packer is not None
        target, base = self._target(0.3), int(self.blocks.base[0])
        effort *= 2 ** self.rng.uniform(-4, 0)
        if target - base < self.blocks.power.max():
            yield 0.001
            return
        starts = yield from self._packer.beam(target - base, effort)
        if starts is not None:
            yield from self._complete(starts, target, effort / 8)
        elif self.shared.coarse.is_exact:
            self.board.prove(Proof("exhaustive search", target + 1, "solver"))

    def _complete(self, starts: Ints, target: int, effort: float) -> Work:
        """Add the jobs that a packing left out, and try to make room for them."""
        blocks, left_out = self.blocks, np.flatnonzero(starts < 0)
        placed = blocks._replace(power=np.where(starts < 0, 0, blocks.power))
        starts, load = starts.clip(0), np.empty_like(blocks.base)
        kernels.lay(placed, starts, load)
        order = left_out[np.argsort(-(blocks.duration * blocks.power)[left_out])]
        kernels.place_greedily(blocks, order, 0, starts, load)
        self._offer(starts, int(load.max()))
        if len(left_out):
            yield from self._descend(starts, load, effort, target)

    def _anneal_and_descend(self, effort: float) -> Work:
        starts, load = self.shared.loaded(self.shared.best[1])
        yield from self._anneal(starts, load, effort * 0.4)
        yield from self._descend(starts, load, effort * 0.6)

    def _anneal(self, starts: Ints, load: Ints, effort: float) -> Work:
        """Leaves the lowest schedule of this round in `starts` and `load`."""
        blocks, count, slots = self.blocks, len(starts), len(load)
        state = squares.new_squares(starts, load)
        squares.prepare(blocks, state)
        scale = float(blocks.power.mean()) ** 2 + 1e-9
        batches = max(int(effort / max(_BATCH, 1e-8 * (count + slots))), 1)
        trials, active = int(effort / batches / _TRIAL_WORK), np.arange(count)
        heat, record = scale * np.geomspace(0.5, 1e-3, batches + 1), 2**62
        for hot, cold in zip(heat[:-1], heat[1:], strict=True):
            record = squares.anneal(
                blocks,
                self.shared.near,
                state,
                active,
                self.random,
                trials,
                hot,
                cold,
                32,
                record,
                self.board.goal,
            )
            self.moves += trials
            self._offer(state.best, record)
            yield effort / batches
        starts[:] = state.best
        kernels.lay(blocks, starts, load)

    def _descend(self, starts: Ints, load: Ints, effort: float, target: int | None = None) -> Work:
        shared, record = self.shared, int(load.max())
        state = excess.new_excess(starts, load)
        batch = max(_BATCH, 1e-8 * (len(starts) + len(load)))
        steps = max(int(batch / (3e-7 + 6e-9 * shared.window)), 1)
        for _ in range(max(int(effort / batch), 1)):
            stride = 1 if target is None else max(record - target, 1)
            record = excess.descend(
                self.blocks,
                shared.near,
                shared.nearby,
                state,
                self.random,
                steps,
                record,
                stride,
                self.board.goal,
                8,
                4,
                1.02,
                0.999,
            )
            self.moves += steps
            self._offer(state.best, record)
            yield batch
