"""Who runs when in `auto`, and that no other method uses what it may not."""

import logging

import pytest

import peakpack
from benchmarks import families
from peakpack import Job, Problem
from peakpack.budget import Budget
from peakpack.methods.outcome import SolveRequest
from peakpack.methods.race.board import Board
from peakpack.methods.race.policy import SMALL_MODEL, exact_share
from peakpack.model.proof import Proof


@pytest.fixture
def choices(caplog):
    def logged(problem, method="auto", work=0.3):
        caplog.clear()
        problem = problem if isinstance(problem, Problem) else Problem._of(problem)
        with caplog.at_level(logging.INFO, "peakpack"):
            peakpack.solve(problem, method, work_limit=work, threads=2)
        return "\n".join(caplog.messages)

    return logged


@pytest.mark.parametrize(
    ("instance", "runs", "stays_out"),
    [
        (families.adjustable(50, 0), "a flow goes first", "search"),
        (families.planted(200, 1), "first fit makes the first plan", "greedy rule"),
        (families.uniform(100, 0), "The paper's steinberg", "a flow"),
        (families.depot(150, 0), "Threads for the blocks' search: 2", "The paper's"),
        (families.mixed(100, 0), "Threads for the general search: 2", "first fit"),
        (families.depot(300, 1, 30), "those stretches alone", "The paper's"),
    ],
    ids=["adjustable", "short blocks", "long blocks", "windows", "mixed", "a month"],
)
def test_each_family_gets_its_tools(choices, instance, runs, stays_out):
    said = choices(instance)
    assert runs in said and stays_out not in said


def test_a_quick_conflict_ends_the_work_at_once(choices):
    assert choices(Problem([Job("a", 3, 1)], 2)).startswith("No plan exists: Job 'a'")


def test_one_price_is_planned_as_a_peak(choices):
    assert "one price" in choices(Problem([Job("a", 1, 1)], 2, prices=1, demand_charge=1))
    assert "one price" not in choices(Problem([Job("a", 1, 1)], 2, prices=[1, 2], demand_charge=1))


@pytest.mark.parametrize(
    ("method", "forbidden"),
    [
        ("greedy", ["search", "CP-SAT", "paper", "first fit"]),
        ("search", ["CP-SAT", "paper"]),
        ("exact", ["search", "paper", "first fit"]),
    ],
)
def test_a_method_keeps_to_its_own_tools(choices, method, forbidden):
    said = choices(families.uniform(30, 0), method, 0.1)
    assert "greedy rule" in said and not any(word in said for word in forbidden)


@pytest.mark.parametrize(
    ("family", "count", "size", "bound", "share"),
    [
        (families.uniform, 20, 10**6, "T1", 1.0),
        (families.uniform, 40, 100, "T1", 0.3),
        (families.uniform, 40, 100, "T3", 0.6),
        (families.uniform, 41, 100, "T1", 0.0),
        (families.uniform, 120, 100, "T3", 0.5),
        (families.uniform, 121, 100, "T3", 0.0),
        (families.depot, 100, 100, "lp", 0.0),
        (families.mixed, 20, SMALL_MODEL, "lp", 1.0),
        (families.mixed, 50, SMALL_MODEL, "lp", 0.3),
        (families.mixed, 20, SMALL_MODEL + 1, "lp", 0.0),
    ],
)
def test_cp_sat_gets_time_where_it_is_likely_to_repay_it(family, count, size, bound, share):
    board = Board(family(count, 0), SolveRequest(Budget()))
    board.proofs.add(Proof(bound, 10**6, "solver"))
    assert exact_share(board, size)[0] == share
