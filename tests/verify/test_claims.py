"""`check` objects to any figure of a result that is changed."""

import copy
import json
from pathlib import Path

import pytest

import peakpack
from peakpack import InputError, Job, Problem

STORED = Path(__file__).parents[1] / "stored"
SITE = {
    "prices": 0.25,
    "demand_charge": 2,
    "base_load": 1,
    "step": "1h",
    "demand_hours": "19:00..01:00",
}
DESCRIPTIVE = {
    "method",
    "stages",
    "placed",
    "seconds",
    "interrupted",
    "columns",
    "skipped",
    "series",
    "warnings",
    "reason",
    "conflict",
    "least_cap",
    "guarantee",
    "format_version",
}


def van(name, deadline="02:00", **more):
    return Job(
        name, None, 11, energy=40, kind="adjustable", earliest="18:00", deadline=deadline, **more
    )


def first_plan():
    problem = Problem([van("a"), van("b"), van("c")], **SITE)
    return problem, peakpack.solve(problem, work_limit=0.3).to_dict()


def later_plan():
    jobs = [van("a", "20:00", delivered=5), van("b", delivered=12), van("new")]
    previous = first_plan()[1]
    problem = Problem(jobs, now="22:00", previous=previous, **SITE)
    return problem, peakpack.solve(problem, work_limit=0.3).to_dict()


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(part, (*path, key))
    else:
        yield path, value


def edits(key, value):
    words = {"status": ["optimal", "feasible", "partial", "infeasible"], "objective": ["speed"]}
    if key in words:
        return [word for word in words[key] if word != value]
    if isinstance(value, str):
        return [f"{(int(value[:2]) + 1) % 24:02}:00" if value[2:3] == ":" else value + "x"]
    return [1] if value is None else [value + 0.5, value - 0.5]


@pytest.mark.parametrize("make", [first_plan, later_plan])
def test_no_figure_can_be_changed_unseen(make):
    problem, result = make()
    assert peakpack.check(problem, result).violations == []
    tried = 0
    for path, value in leaves(result):
        if path[0] in DESCRIPTIVE or path[0] == "certificate":
            continue
        for edit in edits(path[-1], value):
            forged = place = copy.deepcopy(result)
            for key in path[:-1]:
                place = place[key]
            place[path[-1]] = edit
            verdict, tried = peakpack.check(problem, forged), tried + 1
            if path[0].startswith("baseline"):
                assert verdict.valid and any("baseline" in note for note in verdict.warnings)
            else:
                assert not verdict.valid, (path, edit)
    assert tried > 60


BLOCKS = Problem([Job("a", 2, 3), Job("b", 2, 3)], horizon=4)
PILED = [{"id": name, "runs": [{"start": 0, "end": 2, "power": 3}]} for name in "ab"]


@pytest.mark.parametrize(
    "claims",
    [
        {"status": "optimal", "peak": 1, "lower_bound": 99},
        {"status": "optimal", "peak": 6, "lower_bound": 6},
        {"status": "optimal"},
        {"status": "feasible", "reason": "none"},
        {"guarantee": {"text": "at most 2 times the optimum", "peak_at_most": 5}},
    ],
)
def test_claims_without_a_certificate_are_not_believed(claims):
    assert peakpack.check(BLOCKS, {"jobs": PILED, "certificate": None, "peak": 6}).valid
    assert not peakpack.check(BLOCKS, {"jobs": PILED, "certificate": None, **claims}).valid


def test_a_now_in_a_certificate_proves_nothing_without_now():
    result = peakpack.solve(BLOCKS, now=2, previous={"a": 0, "b": 0}).to_dict()
    assert (result["status"], peakpack.check(BLOCKS, result, now=2).lower_bound) == ("optimal", 6)
    verdict = peakpack.check(BLOCKS, result)
    assert verdict.lower_bound is None and {"status", "lower_bound"} <= set(verdict.unproved)
    assert "certificate proves" not in verdict.certificate
    forged = {key: value for key, value in result.items() if key not in ("now", "setpoints")}
    assert not peakpack.check(BLOCKS, forged).valid


def test_a_solvers_word_is_named_as_unproved():
    certificate = {"peak": {"name": "exact", "rule": "solver", "value": 6}}
    claims = {"status": "optimal", "lower_bound": 6, "certificate": certificate}
    verdict = peakpack.check(BLOCKS, {"jobs": PILED, **claims})
    assert (verdict.lower_bound, verdict.unproved) == (None, ["lower_bound", "gap", "status"])


def test_a_guarantee_is_verified_by_the_bound():
    result = peakpack.solve(BLOCKS, "steinberg").to_dict()
    assert peakpack.check(BLOCKS, result).unproved == []
    result["guarantee"]["text"] = "at most 0.5 times the optimum"
    assert peakpack.check(BLOCKS, result).unproved == ["guarantee"]


def test_a_later_format_is_refused():
    with pytest.raises(InputError, match="format_version"):
        peakpack.check(BLOCKS, {"format_version": 99, "jobs": PILED})


@pytest.mark.parametrize("previous", [None, STORED / "result-1.json"])
def test_a_stored_replan_with_a_reading_and_a_removed_job_is_valid(previous):
    stored = json.loads((STORED / "replan-1.json").read_text())
    problem = peakpack.read(stored["problem"])
    verdict = peakpack.check(problem, stored["result"], now=stored["now"], previous=previous)
    assert verdict.violations == [] and verdict.lower_bound == stored["result"]["lower_bound"]
