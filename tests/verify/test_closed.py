"""An undeclared feature is refused by everyone, and no proof leans on the base load."""

from dataclasses import replace
from typing import get_args

import pytest

import peakpack
from peakpack import Problem
from peakpack.bounds.catalogue import every_bound
from peakpack.bounds.conflicts import base_overload, quick_conflict, too_tall
from peakpack.budget import Budget
from peakpack.errors import InternalError
from peakpack.exact import solve_exactly
from peakpack.methods.table import METHODS
from peakpack.model.instance import Instance, LoadRange
from peakpack.model.proof import CostProof, Proof, Rule, Weights
from peakpack.model.schedule import Schedule
from peakpack.model.steps import Steps
from peakpack.verify import certificates
from peakpack.verify.schedules import violations
from peakpack.verify.weights import UnsoundError, refutes

EVEN = Weights(Steps.constant(1, 5), energy=Steps.constant(0, 5))


def blocks(**options):
    return Problem.from_arrays([2, 2, 2], [3, 3, 3], horizon=5, **options)._instance


@pytest.fixture
def invented(monkeypatch):
    known = Instance.features.func
    monkeypatch.setattr(Instance, "features", property(lambda own: known(own) | {"a flywheel"}))
    return blocks(cap=2, prices=1)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_refuses_it(invented, method):
    with pytest.raises(peakpack.InputError, match="a flywheel"):
        peakpack.solve(Problem._of(invented), method)


def test_no_bound_and_no_conflict_is_claimed(invented):
    assert every_bound(invented, Budget(1, by_work=True)) == {}
    assert quick_conflict(invented) is None
    with pytest.raises(InternalError, match="a flywheel"):
        solve_exactly(invented, Budget())


@pytest.mark.parametrize("rule", get_args(Rule))
def test_every_certificate_refuses_it(invented, rule):
    with pytest.raises(UnsoundError, match="a flywheel"):
        certificates.proves(invented, Proof("T1", 1, rule, EVEN))


@pytest.mark.parametrize("weights", [None, EVEN])
def test_so_do_those_of_cost_and_infeasibility(invented, weights):
    with pytest.raises(UnsoundError, match="a flywheel"):
        certificates.proves_cost(
            invented, CostProof("", 0, replace(EVEN, peak=EVEN.energy) if weights else None), None
        )
    with pytest.raises(UnsoundError, match="a flywheel"):
        refutes(invented, EVEN)


def test_the_verifier_refuses_it(invented):
    with pytest.raises(InternalError, match="no rule for a flywheel"):
        violations(invented, Schedule.empty())


def test_the_verifier_refuses_a_kind_of_job_that_it_does_not_know():
    instance = blocks()
    instance = replace(instance, jobs=replace(instance.jobs, kind=instance.jobs.kind + 7))
    with pytest.raises(InternalError, match="kind of job 7"):
        violations(instance, Schedule.empty())


@pytest.mark.parametrize(
    "proof",
    [
        Proof("T2", 7, "paper"),
        Proof("", 6, "points", parameters=(2,)),
        Proof("", 4, "alone", parameters=(0,)),
        Proof("", 7, "divisor", EVEN),
        Proof("", 7, "sums", EVEN),
        Proof("", 7, "rounded", EVEN, (1, 0)),
    ],
    ids=lambda proof: proof.rule,
)
def test_a_refutation_falls_where_the_load_can_go_below_the_base_load(proof, monkeypatch):
    assert certificates.proves(blocks(base_load=1), proof)
    monkeypatch.setattr(LoadRange, "least", Steps.constant(-9, 5))
    assert not certificates.proves(blocks(base_load=1), proof)


@pytest.mark.parametrize("conflict", [base_overload, too_tall])
def test_so_does_a_conflict_with_the_cap(conflict, monkeypatch):
    assert conflict(blocks(cap=2, base_load=3))
    monkeypatch.setattr(LoadRange, "least", Steps.constant(-9, 5))
    assert conflict(blocks(cap=2, base_load=3)) is None
