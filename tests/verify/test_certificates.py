import json

import pytest

import peakpack
from benchmarks import families
from peakpack import Job, Problem

FEEDER = Problem(
    [Job(name, power=11, energy=17, kind="adjustable", circuit="garage") for name in "ab"],
    horizon=4,
    base_load=[20, 20, 0, 0],
    circuit={"garage": 11},
)
BY_RULE = {
    "paper": Problem.from_arrays([2, 2, 2], [3, 3, 3], horizon=5),
    "alone": Problem.from_arrays([2], [5], horizon=4, base_load=[0, 3, 0, 4]),
    "weights": FEEDER,
    "divisor": Problem.from_arrays([1] * 13, [10] * 13, horizon=4, base_load=[1, 0, 2, 1]),
}


def stored(problem, **options):
    return json.loads(json.dumps(peakpack.solve(problem, work_limit=1, **options).to_dict()))


@pytest.mark.parametrize("rule", BY_RULE)
def test_a_bound_is_verified_and_one_more_is_not(rule):
    problem = BY_RULE[rule]
    document = stored(problem)
    evidence = document["certificate"]["peak"]
    assert (evidence["rule"], document["status"]) == (rule, "optimal")
    assert peakpack.check(problem, document).lower_bound == document["lower_bound"]
    evidence["value"] += 1
    # Without runs, no schedule contradicts the claim: the evidence itself must fail.
    verdict = peakpack.check(problem, document | {"jobs": []})
    assert "does not prove" in verdict.violations[-1]
    assert verdict.lower_bound is None


def test_the_feeder_has_its_own_weights():
    document = stored(FEEDER)
    assert document["peak"] == 26
    assert document["certificate"]["peak"]["weights"] == {
        "peak": [[0, 2, 1]],
        "circuits": {"garage": [[2, 4, 1]]},
    }


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["lower_bound"], 27),
        (["lower_bound"], "26"),
        (["peak"], 25),
        (["certificate"], []),
        (["certificate"], {}),
        (["certificate", "now"], 0.5),
        (["certificate", "peak", "rule"], "trust me"),
        (["certificate", "peak", "rule"], "paper"),
        (["certificate", "peak", "value"], 26.0),
        (["certificate", "peak", "value"], 10**40),
        (["certificate", "peak", "weights", "circuits"], {}),
        (["certificate", "peak", "weights", "circuits"], {"shed": []}),
        (["certificate", "peak", "weights", "circuits"], {"garage": [[2, 4, -1]]}),
        (["certificate", "peak", "weights", "cap"], [[0, 1, 1]]),
        (["certificate", "peak", "weights", "peak"], []),
        (["certificate", "peak", "weights", "peak"], [[0, 3, 1]]),
        (["certificate", "peak", "weights", "peak"], [[0, 9, 1]]),
        (["certificate", "peak", "weights", "peak"], [[0, 2, 1], [1, 2, 1]]),
        (["certificate", "peak", "weights", "peak"], [[0, 2, 2], [3, 4, -1]]),
        (["certificate", "peak", "weights", "peak"], [[0, 2, 2**63]]),
    ],
)
def test_tampering_fails_the_check(path, value):
    document = holder = stored(FEEDER)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    assert not peakpack.check(FEEDER, document).valid


def test_a_feasible_result_may_not_call_itself_optimal():
    problem = Problem._of(families.uniform(30, 0))
    document = stored(problem, method="greedy")
    assert peakpack.check(problem, document).valid
    assert not peakpack.check(problem, document | {"status": "optimal"}).valid


def test_a_solvers_word_is_called_that():
    problem = Problem([Job(name, 2, 3, machine="m") for name in "ab"], 4, base_load=[0, 0, 0, 5])
    document = stored(problem, method="exact")
    assert (document["peak"], document["certificate"]["peak"]["rule"]) == (8, "solver")
    verdict = peakpack.check(problem, document)
    assert verdict.valid
    assert verdict.lower_bound is None
    assert "solver's word" in verdict.certificate


def test_a_bound_on_cost_is_verified():
    problem = Problem._of(families.priced(80, 0))
    document = stored(problem, method="search", gap=0.01)
    assert "no schedule has a cost below" in peakpack.check(problem, document).certificate
    weights = document["certificate"]["cost"]["weights"]
    weights["peak"] = [[start, end, 2 * weight] for start, end, weight in weights["peak"]]
    assert "does not prove" in peakpack.check(problem, document).violations[0]


def test_infeasibility_has_a_certificate():
    jobs = [Job(name, 3, 2) for name in "abc"]
    document = stored(Problem(jobs, horizon=4, cap=4))
    assert (
        "no schedule serves every job"
        in peakpack.check(Problem(jobs, 4, cap=4), document).certificate
    )
    assert "not valid" in peakpack.check(Problem(jobs, 4, cap=6), document).violations[-1]


def test_a_cost_bound_may_rest_on_the_peaks_and_falls_with_it():
    problem = Problem.from_arrays([2, 2, 2], [3, 3, 3], horizon=5, prices=1, demand_charge=10)
    document = stored(problem)
    certificate = document["certificate"]
    assert (document["status"], document["cost_lower_bound"]) == ("optimal", 18 + 60)
    assert (certificate["cost"]["rule"], certificate["peak"]["rule"]) == ("peak", "paper")
    assert peakpack.check(problem, document).valid
    bare = {"jobs": document["jobs"]}
    for peak in ({}, {"peak": certificate["peak"] | {"value": 5}}):
        verdict = peakpack.check(
            problem, bare | {"certificate": {"cost": certificate["cost"]} | peak}
        )
        assert "does not prove" in verdict.violations[-1]
    trusted = certificate | {"peak": certificate["peak"] | {"rule": "solver"}}
    verdict = peakpack.check(problem, bare | {"certificate": trusted})
    assert verdict.certificate.count("rests on a solver's word") == 2
