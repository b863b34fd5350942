"""The unplanned load is that of a plan which could run, but for the cap and circuits."""

import pytest

import peakpack
from peakpack import Job, Problem
from peakpack.verify.schedules import violations
from tests.brute_force import random_site


def unplanned(jobs, horizon):
    runs = peakpack.solve(Problem(jobs, horizon), work_limit=0.2)._detail.baseline
    return list(zip(runs.job, runs.start, runs.end, runs.power, strict=True))


def test_two_firings_in_one_kiln_save_nothing():
    jobs = [Job(name, "4h", "100 kW", machine="kiln") for name in "ab"]
    result = peakpack.solve(Problem(jobs, "12h", start="18:00"), work_limit=0.2)
    assert (result.baseline_peak, result.peak) == (100, 100)


def test_a_queue_leaves_room_for_a_pin_and_keeps_order_and_start_windows():
    jobs = [
        Job("first", 2, 1, machine="m"),
        Job("pin", 1, 1, machine="m", fixed_start=1),
        Job("next", 1, 1, after="first", start_windows="0..3 + 6..7"),
    ]
    assert unplanned(jobs, 9) == [(0, 2, 4, 1), (1, 1, 2, 1), (2, 6, 7, 1)]


def test_a_job_waits_for_a_more_urgent_one_only_if_it_must():
    def starts(deadline):
        urgent = Job("urgent", 1, 1, machine="m", earliest=1, deadline=deadline)
        return [run[1] for run in unplanned([Job("long", 3, 1, machine="m"), urgent], 8)]

    assert (starts(4), starts(2)) == ([0, 3], [2, 1])


def test_a_minimum_run_is_served_out():
    van = Job("van", power=9, energy=14, kind="adjustable", min_power=2, min_run=4)
    assert unplanned([van], 6) == [(0, 0, 1, 8), (0, 1, 4, 2)]


@pytest.mark.parametrize("seed", range(100))
def test_where_any_plan_exists_the_unplanned_one_is_valid(seed):
    site = random_site(seed)
    site.options = {}
    for place, row in enumerate(site.rows):
        row.pop("circuit", None)
        row |= {"machine": "m"} if place < seed % 3 + 1 else {}
    detail = peakpack.solve(site.problem(), "exact", work_limit=1)._detail
    assert detail.plan is None or violations(detail.instance, detail.baseline) == []
