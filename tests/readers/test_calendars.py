"""Weekdays, months and holidays in windows."""

from collections import Counter
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

import peakpack
from peakpack.errors import InputError
from peakpack.readers import read_instance
from tests.readers.helpers import read, refusal, upload, windows

YEAR = {"start": "2026-01-01", "end": "2027-01-01", "step": "1h", "timezone": "Europe/Berlin"}
FIRST = datetime(2025, 12, 31, 23, tzinfo=UTC)
HOURS = [(FIRST + timedelta(hours=n)).astimezone(ZoneInfo("Europe/Berlin")) for n in range(8760)]


def counted(text, **options):
    return (
        read_instance([], demand_hours=text, **YEAR | options).site.meter.counted.dense().tolist()
    )


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        (
            "Mon-Fri 08:00..20:00 + Sat 08:00..12:00",
            lambda t: 8 <= t.hour < (20, 20, 20, 20, 20, 12, 0)[t.weekday()],
        ),
        (
            "Nov-Mar Mon-Fri 07:00..19:00",
            lambda t: not 3 < t.month < 11 and t.weekday() < 5 and 7 <= t.hour < 19,
        ),
        ("Sat, Sun", lambda t: t.weekday() > 4),
        ("weekend 0:00-24:00", lambda t: t.weekday() > 4),
        ("Mar,Oct", lambda t: t.month in (3, 10)),
        (
            "Fri - Mon June 9am-5pm",
            lambda t: t.weekday() % 7 not in (1, 2, 3) and t.month == 6 and 9 <= t.hour < 17,
        ),
        ("Mo-Fr 08.00-09.00", lambda t: t.weekday() < 5 and t.hour == 8),
        (
            "Sat 22:00..06:00",
            lambda t: (
                (t.weekday(), t.hour > 21) == (5, True) or (t.weekday(), t.hour < 6) == (6, True)
            ),
        ),
        ("daily 01:00..04:00", lambda t: 1 <= t.hour < 4),
        ("Sat, 3 Jan 2026 08:00..Sat, 3 Jan 2026 09:00", lambda t: t == HOURS[56]),
        ("Jan 3, 2026 08:00..Jan 3, 2026 09:00", lambda t: t == HOURS[56]),
    ],
)
def test_windows_against_the_calendar(text, holds):
    assert counted(text) == list(map(holds, HOURS))


@pytest.mark.parametrize(
    "holidays",
    [
        "2026-01-01,2026-12-24..2026-12-25",
        "01.01.2026 + 24.12.2026 + 25.12.2026",
        [date(2026, 1, 1), "2026-12-24", datetime(2026, 12, 25)],
        upload("2026-01-01\n2026-12-24\n2026-12-25\n"),
        upload("Holiday,Date\nNew Year,1/1/2026\nEve,12/24/2026\nChristmas,12/25/2026\n"),
    ],
)
def test_holidays_count_as_sundays(holidays):
    sundays = [t.weekday() == 6 or (t.month, t.day) in ((1, 1), (12, 24), (12, 25)) for t in HOURS]
    assert counted("Sun", holidays=holidays) == sundays
    assert counted("Mon-Sat", holidays=holidays) == [not flag for flag in sundays]


def test_dates_in_a_config_are_no_file(tmp_path):
    (tmp_path / "site.toml").write_text('holidays = "2026-01-01, 2026-01-02"\n')
    assert sum(counted("Jan Sun", config=tmp_path / "site.toml")) == 6 * 24


def test_start_windows_by_weekday():
    text = "duration,power,start_windows\n1h,1,Mon-Tue 08:00..09:00 + Sat\n"
    week = {"start": "2026-01-12", "horizon": "7d", "step": "1h", "holidays": "2026-01-13"}
    assert read(text, **week).jobs.start_windows.rows.tolist() == [[8, 9], [120, 143]]
    assert "Give --start a date" in refusal(text, horizon="7d").message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"demand_hours": "Mon-Fro 08:00..09:00"}, "not a list of windows"),
        ({"holidays": "2026-01-01,soon"}, "'soon' is not a date"),
        ({"holidays": "2026-02-01..2026-01-01"}, "must run forwards"),
        ({"holidays": upload("name\nEaster\n")}, "one column of dates"),
    ],
)
def test_bad_calendars(options, words):
    with pytest.raises(InputError, match=words):
        read_instance([], **YEAR | options)


VANS = "id,duration,power,earliest,deadline\n"
WEEK = {"start": "2026-01-12", "end": "2026-01-19", "step": "1h"}


def visits(text, **options):
    problem = peakpack.read(upload(text), **options)
    return dict(zip(problem.ids, windows(problem._instance), strict=True))


@pytest.mark.parametrize(
    ("earliest", "deadline", "days", "first"),
    [
        ("daily 17:00", "06:00", range(12, 18), ("12T17", "13T06")),
        ("Mon-Fri 17:00", "06:00", [12, 13, 15, 16], ("12T17", "13T06")),
        ("Sun 08:00", "12:00", [14, 18], ("14T08", "14T12")),
        ("Tue 22:00", "Fri 06:00", [13], ("13T22", "16T06")),
        ("Thu", "24:00", [15], ("15T00", "16T00")),
        ("Mon/Sat 10 pm", "", [12, 17], ("12T22", "17T22")),
    ],
)
def test_a_job_for_each_day_whose_window_is_within_the_plan(earliest, deadline, days, first):
    found = visits(f"{VANS}van,1h,1,{earliest},{deadline}\n", holidays="2026-01-14", **WEEK)
    assert list(found) == [f"van@2026-01-{day}" for day in days]
    assert next(iter(found.values())) == tuple(f"2026-01-{time}:00:00" for time in first)


def test_repeats_keep_the_clock_through_its_changes():
    instance = read(f"{VANS}van,1h,1,daily 22:00,06:00\n", **YEAR)
    stays = (instance.jobs.deadline - instance.jobs.earliest).tolist()
    assert Counter(stays) == {8: 362, 7: 1, 9: 1}
    assert {HOURS[slot].hour for slot in instance.jobs.earliest} == {22}


def test_repeats_span_the_series():
    rows = "".join(f"2026-01-{day} 00:00,1\n" for day in range(12, 16))
    instance = read(f"{VANS}van,1h,1,daily 17:00,06:00\n", base_load=upload(f"time,kW\n{rows}"))
    assert (len(instance.jobs), instance.horizon, instance.source.warnings) == (3, 4 * 96, ())


def test_order_among_jobs_of_one_day():
    text = (
        "id,count,duration,power,earliest,deadline,after,fixed_start\n"
        "setup,,1h,1,2026-01-12 00:00,2026-01-12 06:00,,\n"
        "wash,2,1h,1,Mon-Tue 08:00,18:00,setup,\n"
        "dry,,1h,1,Tue-Wed 08:00,18:00,wash,\n"
        "oven,,1h,1,,,,Sat 05:00\n"
        "ship,,1h,1,,,dry,\n"
    )
    jobs = read(text, **WEEK).jobs
    links = {jobs.name(job): jobs.ids[jobs.after[job][:, 0]].tolist() for job in range(len(jobs))}
    assert links["wash#2@2026-01-13"] == ["setup"] and links["dry@2026-01-14"] == []
    assert links["dry@2026-01-13"] == ["wash#1@2026-01-13", "wash#2@2026-01-13"]
    assert links["ship"] == ["dry@2026-01-13", "dry@2026-01-14"]
    assert jobs.ids[jobs.pinned].tolist() == ["oven@2026-01-17"]
    assert jobs.earliest[jobs.pinned].tolist() == [5 * 24 + 5]


@pytest.mark.parametrize("span", [{"horizon": "40h"}, {"start": "2026-01-12", "end": "2026-01-19"}])
def test_a_visit_under_way_stays_in_a_replan(span):
    text = "id,kind,energy,power,earliest,deadline,delivered\n"
    text += "van,adjustable,12,3,daily 18:00,06:00,{}\n"
    plan = None
    for now, reading in (("12 18:00", ""), ("12 21:00", ""), ("13 02:00", "6"), ("13 19:00", "")):
        options = {"step": "1h", "now": f"2026-01-{now}", "previous": plan, **span}
        problem = peakpack.read(upload(text.format(reading)), **options)
        plan = peakpack.solve(problem, work_limit=1)
        assert plan.status == "optimal" and peakpack.check(problem, plan).valid
        if reading:
            assert plan.setpoints[0]["id"] == "van@2026-01-12" and plan.peak == 1.5
    assert "van@2026-01-13" in problem.ids


def test_without_a_previous_plan_past_days_are_not_short():
    found = visits(f"{VANS}van,1h,1,daily 17:00,06:00\n", now="2026-01-17 03:00", **WEEK)
    assert list(found) == ["van@2026-01-16", "van@2026-01-17"]


@pytest.mark.parametrize(
    ("row", "options", "words"),
    [
        ("daily 17:00,06:00", {"horizon": "3d"}, "needs dates"),
        ("daily 17:00,06:00", {"start": "2026-01-12"}, "needs dates"),
        ("daily 17:00,2026-01-13 06:00", WEEK, "cannot have dates"),
        ("17:00,Mon 06:00", WEEK, "only a job that repeats"),
        ("Mondai 17:00,06:00", WEEK, "is not a time"),
    ],
)
def test_bad_repeats(row, options, words):
    assert words in refusal(f"{VANS}van,1h,1,{row}\n", **options).message
