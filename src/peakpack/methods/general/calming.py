"""With the peak and the cost settled, give the chargers' profiles as few periods as will do."""

from __future__ import annotations

import numpy as np

from peakpack.exact.calming import calmest
from peakpack.kernels.general.rearrange import Pace
from peakpack.methods.general.working_plan import WorkingPlan
from peakpack.methods.race.board import CALMING_SHARE, Board
from peakpack.model.features import Feature

_SWEEPS, _ROUNDS, _BATCH = 600, 8, 0.02
_OF_THE_SEARCH, _LEAST_WORK = 0.5, 0.03
_HOT, _COLD = 2.0, 0.1
"""In the price of a first period. A fourth costs seven times that."""


def calm_exactly(board: Board) -> None:
    """CP-SAT lets chargers trade power slot by slot, which no move of one job undoes."""
    instance, best, budget = board.instance, board.best, board.request.budget
    is_rough = (
        instance.features & {Feature.WHOLE_AMPS, Feature.SWITCHING} and "exact" in best.stages
    )
    if not is_rough or best.schedule is None or instance.previous is not None:
        return
    found = calmest(instance, best.schedule, budget.share(0.5, CALMING_SHARE * budget.limit))
    if found is not None and len(found) <= len(best.schedule):
        best.offer(found, best.stages, ties=True)


def calm_down(board: Board, working: WorkingPlan) -> None:
    """Every limit of `working`, and its peak, must be hard."""
    table, scalars, budget = working.layout.jobs, working.scalars, board.request.budget
    if not table["step"].any():
        return
    # A short search has had little time to roughen the plan, and its caller wants a quick answer.
    in_proportion = max(_OF_THE_SEARCH * budget.used(), _LEAST_WORK)
    effort = min(_SWEEPS * working.sweep_work, CALMING_SHARE * budget.limit, in_proportion)
    haste, scalars["haste"] = scalars["haste"], 0.0
    period = scalars["switch"] * float(table["unrest"][table["step"] > 0].mean())
    rounds = max(int(effort / _BATCH), _ROUNDS)
    for heat in np.geomspace(_HOT, _COLD, rounds):
        if budget.over() and not budget.by_work:
            break
        working.rearrange(Pace(heat * period, lightest=0.0), effort / rounds)
    scalars["haste"] = haste
