import numpy as np
import pytest
from hypothesis import given

from peakpack import approx
from peakpack.approx.blocks import Blocks
from peakpack.approx.draft import DraftSchedule, certify
from peakpack.errors import InternalError
from peakpack.model.arrays import ints
from tests.approx.helpers import assert_sound, problems


def naive_shelves(durations, powers, horizon, first_fit):
    starts, used = [0] * len(durations), []
    for job in sorted(range(len(durations)), key=lambda job: (-powers[job], -durations[job])):
        open_shelves = range(len(used)) if first_fit else range(len(used))[-1:]
        shelf = next((s for s in open_shelves if used[s] + durations[job] <= horizon), len(used))
        used += [0] * (shelf == len(used))
        starts[job] = used[shelf]
        used[shelf] += durations[job]
    return starts


@pytest.mark.parametrize(("method", "first_fit"), [(approx.nfdh, False), (approx.ffdh, True)])
@given(problem=problems())
def test_shelves_equal_their_naive_twins_and_keep_their_limit(method, first_fit, problem):
    durations, powers, horizon = problem
    result = method(*problem)
    assert result.starts.tolist() == naive_shelves(*problem, first_fit)
    assert result.peak_at_most == 2 * (durations @ powers) // horizon + powers.max()
    assert_sound(result, *problem)


def test_first_fit_goes_back_to_an_earlier_shelf():
    problem = [6, 7, 4], [5, 4, 3], 10
    assert (approx.nfdh(*problem).peak, approx.ffdh(*problem).peak) == (12, 9)


def test_a_broken_limit_or_a_missing_job_is_never_returned():
    blocks = Blocks(ints([2, 2]), ints([3, 4]), 4)
    draft = DraftSchedule.of(blocks)
    with pytest.raises(InternalError, match="left out"):
        certify(draft, blocks.paper_bound, "text", 100)
    draft.place("both", np.arange(2), 0)
    assert certify(draft, blocks.paper_bound, "text", 7).peak == 7
    with pytest.raises(InternalError, match="breaks the limit 6"):
        certify(draft, blocks.paper_bound, "text", 6)
