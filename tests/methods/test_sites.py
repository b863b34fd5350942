"""Plans that an operator would accept, days that do not fit, and replanning."""

from dataclasses import replace

import numpy as np
import pytest

import peakpack
from benchmarks import families
from peakpack import Job, Problem
from peakpack.budget import Budget
from peakpack.methods.flow import network
from peakpack.model.schedule import Schedule
from peakpack.model.steps import Steps
from tests.brute_force import need, outcomes, random_site


def solve(problem, **options):
    result = peakpack.solve(problem, **({"work_limit": 1} | options))
    if result.peak is not None:
        again = {key: options[key] for key in ("now", "previous") if key in options}
        assert peakpack.check(problem, result, **again).violations == []
    return result


def runs(result):
    jobs = result.to_dict()["jobs"]
    return {job["id"]: [tuple(run.values()) for run in job["runs"]] for job in jobs}


def van(name, energy, power, **more):
    return Job(name, power=power, energy=energy, kind="adjustable", **more)


def test_what_is_free_to_happen_early_does():
    jobs = [
        van("van", 6, 3, earliest=1),
        Job("pump", 2, 1),
        Job("heater", 2, 2, kind="interruptible"),
    ]
    plan = runs(solve(Problem(jobs, horizon=9, base_load=[0] * 8 + [20])))
    assert plan == {"van": [(1, 3, 3)], "pump": [(0, 2, 1)], "heater": [(0, 2, 2)]}


def test_one_run_beats_an_earlier_start_with_a_pause():
    problem = Problem(
        [Job("heater", 3, 2, kind="interruptible")], 7, base_load=[0, 5, 0, 0, 0, 0, 0]
    )
    assert runs(solve(problem)) == {"heater": [(2, 5, 2)]}


def test_vans_on_a_full_plateau_seldom_pause():
    plan = solve(Problem._of(families.adjustable(300, 0)))._detail.plan
    stretches = replace(plan, power=np.ones(len(plan), np.int64)).joined()
    assert len(stretches) <= 1.1 * 300


def test_a_flow_searched_piece_by_piece_is_the_same_flow(monkeypatch):
    problem = Problem._of(families.adjustable(1500, 4, days=30))
    whole = solve(problem, method="flow", work_limit=20)
    monkeypatch.setattr(network, "_SMALL_NETWORK", 0)
    pieces = solve(problem, method="flow", work_limit=20)
    assert (whole.status, pieces.status, whole.peak) == ("optimal", "optimal", pieces.peak)


def test_adjustable_jobs_are_poured_around_rigid_ones():
    result = solve(Problem._of(families.mixed(200, 0)), gap=0.002, work_limit=10)
    assert result.gap <= 0.002
    assert result.stages[-1] == "flow"


def test_a_cap_that_is_too_low_names_the_jobs_the_hours_and_the_least_cap():
    jobs = [
        van("a", 12, 6, earliest=2, deadline=5),
        van("b", 12, 6, earliest=2, deadline=5),
        van("c", 3, 6),
    ]
    result = solve(Problem(jobs, horizon=8, cap=7))
    assert (result.status, result.least_cap) == ("infeasible", 8)
    assert (result.conflict.ids, result.conflict.times) == (["a", "b"], [{"start": 2, "end": 5}])
    assert result.reason == (
        "In slots 2 to 4, 'a' and 'b' must draw 3 more than the cap can pass. "
        "A cap of 8 would do, and no less."
    )


def test_a_circuit_that_is_too_small_is_told_what_it_needs():
    result = solve(
        Problem([van(name, 8, 4, circuit="yard") for name in "ab"], 4, circuit={"yard": 3})
    )
    assert result.least_cap is None
    assert "Circuit 'yard' needs 4, and no less" in result.reason


@pytest.mark.parametrize(
    ("jobs", "words"),
    [
        (
            [Job("a", 1, 1, after="c"), Job("b", 1, 1, after="a"), Job("c", 1, 1, after="b")],
            "'a' after 'c' after 'b' after 'a'",
        ),
        ([Job("a", 3, 1), Job("b", 3, 1, after="a")], "'b' cannot start before slot 3"),
        ([Job("a", 3, 1, machine="m"), Job("b", 3, 1, machine="m")], "'m' is overbooked"),
        ([Job("a", 2, 1, start_windows="4..4")], "no start window"),
        ([Job("a", 1, 9)], "too little room for 'a'"),
    ],
)
def test_reasons(jobs, words):
    result = solve(Problem(jobs, horizon=5, cap=8))
    assert result.status == "infeasible"
    assert words in result.reason


def test_a_conflict_that_only_the_exact_solver_sees_is_narrowed_down():
    jobs = [
        Job("long", 3, 1, machine="m"),
        Job("pin", 1, 1, machine="m", fixed_start=2),
        Job("other", 1, 1),
    ]
    result = solve(Problem(jobs, horizon=5))
    assert (result.status, result.conflict.ids) == ("infeasible", ["long", "pin"])


def test_none_found_is_not_called_infeasible():
    # The larger job takes the first slots, which are the only ones that the other can use.
    problem = Problem([Job("large", 3, 1), Job("early", 2, 1, deadline=2)], horizon=5, cap=1)
    result = solve(problem, method="greedy")
    assert (result.status, result.conflict) == ("unknown", None)
    assert "The best found needs a cap of 2" in result.reason
    assert solve(problem).peak == 1


def test_one_late_van_does_not_cost_the_others_their_plan():
    jobs = [van(f"van{k}", 10, 5) for k in range(59)] + [van("late", 12, 5, earliest=8)]
    result = solve(Problem(jobs, horizon=10, allow_shortfall=True))
    assert (result.status, result.peak, result.lower_bound) == ("partial", 60, 60)
    assert [job["id"] for job in result.to_dict()["jobs"] if job["shortfall"]] == ["late"]


def test_under_a_tight_cap_the_partial_plan_is_proved():
    instance = families.adjustable(60, 0)
    site = replace(instance.site, cap=instance.site.base.constant(120_000, 96))
    result = solve(Problem._of(replace(instance, site=site, allow_shortfall=True)))
    assert (result.status, result.peak, result.lower_bound) == ("partial", 120, 120)


@pytest.mark.parametrize("method", ["greedy", "auto"])
def test_nothing_runs_after_a_job_that_is_left_out(method):
    jobs = [Job("a", 0, 2, after="b"), Job("b", 5, 2), Job("c", 1, 1, after="a"), Job("d", 1, 0)]
    result = solve(Problem(jobs, horizon=3, allow_shortfall=True), method=method)
    assert result.starts.tolist() == [-1, -1, -1, 0]


@pytest.mark.parametrize("method", ["greedy", "search", "flow", "exact", "auto"])
@pytest.mark.parametrize(("energy", "status"), [(6, "optimal"), (12, "partial")])
def test_a_base_load_above_the_cap_costs_the_other_hours_nothing(method, energy, status):
    options = {"base_load": [2, 9, 2, 2], "cap": 5}
    problem = Problem([van("van", energy, 4)], 4, allow_shortfall=True, **options)
    result = solve(problem, method=method)
    assert (result.status, result.peak) == (status, 9)
    drawn = result._detail.plan.load(4).dense()
    assert (drawn[1], drawn.sum(), drawn.max() <= 3) == (0, min(energy, 9), True)
    (warning,) = result.warnings
    assert "above the cap in slot 1, by up to 4" in warning and "no job may run" in warning
    assert peakpack.check(problem, result).warnings == [warning]
    assert "slot 1" in peakpack.check(problem, table(van=[(1, 2, 1)])).violations[0]
    assert not peakpack.check(Problem([van("van", energy, 4)], 4, **options), result).valid


@pytest.mark.parametrize("seed", range(40))
def test_above_the_cap_the_most_is_still_delivered(seed):
    site = random_site(seed)
    base = np.random.default_rng(seed).integers(0, 7, site.horizon).tolist()
    site.options |= {"base_load": base, "cap": 4}
    result = solve(site.problem(allow_shortfall=True))
    site.options["cap"] = [max(load, 4) for load in base]
    most = max(delivered for delivered, _, _ in outcomes(site, partial=True))
    lacking = sum(job.get("shortfall", 0) for job in result.to_dict()["jobs"])
    assert sum(map(need, site.rows)) - lacking == sum(most)


@pytest.mark.parametrize(
    ("jobs", "options", "method", "helps"),
    [
        ([Job("a", 3, 2), Job("b", 3, 2)], {"cap": 3}, "auto", True),
        ([van("a", 30, 2)], {}, "auto", True),
        ([Job("a", 1, 1)], {"cap": 3, "base_load": [4, 0, 0, 0]}, "auto", True),
        ([Job("a", 1, 1), Job("b", 5, 1)], {}, "auto", True),
        ([Job("a", 1, 1), Job("b", 5, 1)], {}, "nfdh", False),
        ([Job("a", 1, 1, after="b"), Job("b", 1, 1, after="a"), Job("c", 1, 1)], {}, "auto", False),
        ([Job("a", 5, 1), Job("b", 1, 1, after="a")], {}, "auto", False),
        ([Job("a", 1, 4)], {"cap": 3}, "auto", False),
        ([van("a", 2, 2)], {"cap": 3, "base_load": 4}, "auto", False),
    ],
)
def test_a_shortfall_is_advised_only_where_it_helps(jobs, options, method, helps):
    result = solve(Problem(jobs, 4, **options), method=method)
    assert (result.status, result._detail.shortfall_helps) == ("infeasible", helps)
    if method == "auto":
        partial = solve(Problem(jobs, 4, allow_shortfall=True, **options))
        assert (partial.starts >= 0).any() == helps


def test_a_job_that_needs_nothing_still_keeps_its_place_in_the_order():
    jobs = [Job("a", 2, 1), Job("mark", 0, 0, after="a", deadline=2), Job("b", 1, 1, after="mark")]
    without = table(a=[(2, 4, 1)], b=[(0, 1, 1)])
    assert (
        peakpack.check(Problem(jobs, 4), without).violations[0]
        == "Job 'mark' is not in the schedule."
    )
    options = {"prices": [4, 4, -1, -1], "base_load": [5, 5, 0, 0], "cap": 5, "objective": "cost"}
    result = solve(Problem(jobs, 4, allow_shortfall=True, **options))
    assert (result.status, result.starts.tolist()) == ("partial", [2, -1, -1])


def table(**plan):
    return [
        {"id": name, "start": start, "end": end, "power": power}
        for name, own in plan.items()
        for start, end, power in own
    ]


def test_what_has_run_stays_and_running_blocks_finish():
    previous = table(
        done=[(0, 2, 3)], kiln=[(2, 3, 6), (3, 6, 4)], van=[(0, 2, 2), (6, 8, 2)], gone=[(4, 5, 9)]
    )
    jobs = [Job("done", 2, 3), Job("kiln", profile="1@6 + 3@4"), van("van", 8, 2), Job("new", 2, 4)]
    result = solve(Problem(jobs, horizon=8), now=4, previous=previous)
    assert runs(result) == {
        "done": [(0, 2, 3)],
        "kiln": [(2, 3, 6), (3, 6, 4)],
        "van": [(0, 2, 2), (6, 8, 2)],
        "new": [(6, 8, 4)],
    }
    assert result.peak == 6
    assert any("gone" in warning for warning in result.warnings)
    assert peakpack.check(Problem(jobs, horizon=8), result).valid


def test_the_meter_overrules_the_earlier_plan():
    problem = Problem([van("van", 8, 4, delivered=2)], horizon=5)
    result = solve(problem, now=2, previous=table(van=[(0, 4, 2)]))
    assert runs(result) == {"van": [(0, 2, 1), (2, 5, 2)]}


def test_a_job_that_has_just_come_on_serves_out_its_minimum_run():
    problem = Problem(
        [Job("boiler", 3, 2, kind="interruptible", min_run=3)], 6, base_load=[0, 9, 9, 0, 0, 0]
    )
    assert runs(solve(problem, now=1, previous=table(boiler=[(0, 3, 2)]))) == {
        "boiler": [(0, 3, 2)]
    }


def test_a_new_successor_moves_all_of_an_earlier_plan_that_leaves_it_no_time():
    jobs = [van("van", 4, 2), Job("wash", 3, 1, after="van")]
    previous = table(van=[(0, 1, 2), (4, 5, 2)])
    assert solve(Problem(jobs, horizon=5), method="greedy", previous=previous).peak == 2


def test_a_job_that_needed_nothing_stays_in_its_window_when_replanning():
    problem = Problem([van("full", 0, 2, deadline=2), van("empty", 4, 2)], horizon=6)
    result = solve(problem, now=4, previous=solve(problem))
    assert runs(result)["full"] == [(0, 0, 0)]
    assert peakpack.check(problem, result).valid


def test_the_past_may_not_be_rewritten():
    problem, previous = Problem([Job("a", 2, 1)], horizon=6), table(a=[(0, 2, 1)])
    verdict = peakpack.check(problem, table(a=[(1, 3, 1)]), now=3, previous=previous)
    assert "differs at slot 0 from what has run" in verdict.violations[0]


@pytest.mark.parametrize(
    "family", [families.depot, families.adjustable, families.mixed, families.priced]
)
def test_without_a_gain_nothing_moves(family):
    problem = Problem._of(family(100, 2))
    first = solve(problem, work_limit=0.5)
    second = solve(problem, work_limit=0.02, seed=5, now="17:00", previous=first)
    gain = second.cost.total < first.cost.total if first.cost else second.peak < first.peak
    assert gain or runs(second) == runs(first)


def test_a_new_job_moves_few_others():
    durations, powers = [4] * 40 + [2], [5] * 40 + [5]
    old = [
        {"id": str(k + 1), "start": 4 * (k % 10), "end": 4 * (k % 10) + 4, "power": 5}
        for k in range(40)
    ]
    problem = Problem.from_arrays(durations, powers, horizon=44, deadline=[44] * 40 + [4])
    result = solve(problem, previous=old)
    assert result.peak == 20
    assert sum(row["start"] != start for row, start in zip(old, result.starts, strict=False)) == 1


@pytest.mark.parametrize("now", ["20:00", "23:00", "03:00"])
def test_a_replan_keeps_what_waits_for_a_finished_job_and_the_unplanned_peak(now):
    problem = Problem._of(families.mixed(400, 1))
    first = solve(problem, work_limit=0.3)
    second = solve(problem, now=now, previous=first, gap=1)
    assert runs(second) == runs(first)
    assert second.baseline_peak == first.baseline_peak


def test_a_replan_of_a_partial_plan_delivers_no_less():
    instance = families.mixed(300, 1)
    site = replace(instance.site, cap=Steps.constant(640_000, instance.horizon))
    problem = Problem._of(replace(instance, site=site, allow_shortfall=True))
    first = solve(problem, work_limit=0.6)
    second = solve(problem, work_limit=0.02, now="19:00", previous=first)
    before, after = (
        sum(job["shortfall"] for job in each.to_dict()["jobs"]) for each in (first, second)
    )
    assert 0 < after <= before + 1e-6


def test_search_is_not_polished_by_a_flow():
    result = solve(Problem._of(families.mixed(100, 1)), method="search", work_limit=0.2)
    assert result.stages == ["greedy", "search"]


def test_a_job_that_is_short_after_its_deadline_is_told_so():
    late = van("late", 10, 11, earliest="18:00", deadline="20:00", delivered=9.5)
    result = solve(Problem([late, van("other", 10, 11, deadline="23:00")]), now="21:00")
    assert "lacks 0.5 kWh, but was due at 20:00, which is past" in result.reason


def test_a_flow_turns_a_job_on_a_machine_off_and_not_down_to_a_trace():
    job = Job("a", power=5, energy=4, kind="adjustable", machine="bay")
    instance = Problem([job], horizon=3, base_load=[0, 9, 9])._instance
    flow = network.Network(instance, Schedule.of(*([value] for value in (0, 0, 3, 2))))
    assert flow.lower_peak(0, Budget())[0] == 9
    assert flow.schedule().load(3).dense().tolist() == [4, 0, 0]
