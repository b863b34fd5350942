"""What `check` says of schedules that were made elsewhere, or replanned."""

import pytest

import peakpack
from tests.readers.helpers import upload

HEAD = "id,duration,power,earliest,deadline"
HINT = "checked with the same --now"


def check(jobs, schedule, **options):
    return peakpack.check(peakpack.read(upload(jobs), **options), upload(schedule))


def test_a_run_off_the_grid_is_one_violation_and_counts_where_it_touches():
    jobs = f"{HEAD},after\na,1h,10kW,18:00,06:00,\nb,1h,3kW,18:00,06:00,a\n"
    for start, peak in (("19:00", 13), ("19:15", 10)):
        verdict = check(jobs, f"id,start\na,18:07\nb,{start}\n")
        assert verdict.peak == peak
        assert len(verdict.violations) == 1 and "off the grid" in verdict.violations[0]


def test_a_job_counts_once_in_a_slot_that_two_of_its_runs_touch():
    jobs = "id,profile,earliest,deadline\na,15min@2kW + 30min@5kW,18:00,22:00\n"
    assert check(jobs, "id,start\na,18:07\n").peak == 5
    assert check(jobs, "id,start,end,power\na,18:07,18:22,2\na,18:22,18:52,5\n").peak == 5


@pytest.mark.parametrize("kind", ["block", "interruptible"])
def test_a_real_end_rounds_up_as_the_duration_does(kind):
    jobs = f"{HEAD},kind\na,50min,10kW,18:00,06:00,{kind}\n"
    verdict = check(jobs, "id,start,end\na,19:00,19:50\n")
    assert (verdict.violations, verdict.peak) == ([], 10)
    for end in ("19:40", "20:05"):
        assert len(check(jobs, f"id,start,end\na,19:00,{end}\n").violations) == 1


@pytest.mark.parametrize("start", ["18:00", "18:30", "19:00"])
@pytest.mark.parametrize("schedule", ["id,start\na,18:37\n", "id,start,end\na,18:37,19:27\n"])
def test_a_pinned_block_may_be_given_at_its_real_times(schedule, start):
    jobs = "id,duration,power,fixed_start\na,50min,10kW,18:37\n"
    verdict = check(jobs, schedule, start=start, horizon="4h")
    assert (verdict.violations, verdict.peak) == ([], 10)


def test_a_replanned_schedule_that_fails_without_now_gets_a_hint():
    head = "id,kind,energy,power,earliest,deadline"
    row = "a,adjustable,8,4,18:00,22:00"
    first = peakpack.solve(peakpack.read(upload(f"{head}\n{row}\n"), step="1h"), method="greedy")
    problem = peakpack.read(upload(f"{head},delivered\n{row},1\n"), step="1h")
    second = peakpack.solve(problem, method="greedy", now="19:00", previous=first)
    assert peakpack.check(problem, second, now="19:00").valid
    for schedule in (second, second.to_frame()):
        found = peakpack.check(problem, schedule).violations
        assert found[-1].count(HINT) == " ".join(found).count(HINT) == 1
        assert not found[-1].startswith("A replanned")
    late = upload("id,start,end,power\na,21:00,22:00,1\n")
    assert HINT not in " ".join(peakpack.check(problem, late, now="19:00").violations)
    assert HINT not in check(f"{head}\n{row}\n", "id,start,end\na,21:00,22:00\n").violations[-1]


def test_a_job_that_needs_nothing_draws_nothing_and_is_read_back():
    jobs = (
        "id,kind,energy,power,delivered,earliest,deadline\n"
        "a,adjustable,0,11,,18:00,22:00\nb,adjustable,5,11,5,18:00,22:00\n"
        "c,interruptible,5,5,5,18:00,22:00\nd,block,0,7,,18:00,22:00\ne,block,2,2,,18:00,22:00\n"
    )
    problem = peakpack.read(upload(jobs))
    result = peakpack.solve(problem, method="greedy")
    powers = [run["power"] for job in result.to_dict()["jobs"] for run in job["runs"]]
    assert powers == result.to_frame()["power"].tolist() == [0, 0, 0, 0, 2]
    for schedule in (result.to_dict(), result.to_frame()):
        assert peakpack.check(problem, schedule).violations == []
        again = peakpack.solve(problem, method="greedy", now="18:15", previous=schedule)
        assert (again.peak, list(again.warnings)) == (2, [])


def test_what_was_assumed_in_reading_a_schedule_is_said():
    jobs = f"{HEAD}\na,1h,1.5kW,2026-03-02 18:00,2026-03-02 22:00\n"
    problem = peakpack.read(upload(jobs))
    assert "warnings" not in peakpack.check(problem, {"a": "2026-03-02 18:00"}).to_dict()
    schedule = "id;start;power\na;2026-03-02 18:00;1,500\n"
    verdict = peakpack.check(problem, upload(schedule))
    (note,) = verdict.to_dict()["warnings"]
    assert verdict.valid and "1,500" in note
    again = peakpack.solve(problem, "greedy", previous=upload(schedule))
    assert again.warnings == [f"In the previous plan: {note}"]
