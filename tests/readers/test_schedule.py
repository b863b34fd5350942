from fractions import Fraction

import pandas as pd
import pytest

from peakpack.errors import InputError
from peakpack.readers import read_power, read_schedule, read_time
from tests.readers.helpers import read, upload

SLOTS = read("id,duration,power,profile\na,2,5,\nb,,,1@4 + 2@1\n", horizon=9)
NIGHT = read("id,duration,power,earliest,deadline\na,1h,5,18:00,06:00\nb,1h,2,00:00,06:00\n")


def runs(source, instance, **options):
    found = read_schedule(
        upload(source) if isinstance(source, str) else source, instance, **options
    )
    plan = found.schedule
    columns = (plan.job, plan.start, plan.end, plan.power)
    return list(zip(*(column.tolist() for column in columns), strict=True)), found.problems


@pytest.mark.parametrize(
    "source",
    [
        "id,start\nb,3\na,-1\n",
        "a,-1\nb,3\n",
        "Job;Start time;End\na;-1;1\nb;3;6\n",
        "id,start,end,power,input_start\na,-1,1,5,0\nb,4,6,1,0\nb,3,4,4,0\n",
        "start\n-1\n3\n",
        {"a": -1, "b": 3},
        {"jobs": [{"id": "a", "start": -1}, {"id": "b", "start": 3}]},
        pd.DataFrame({"id": ["a", "b"], "start": [-1, 3]}),
    ],
)
def test_one_schedule_in_many_forms(source):
    assert runs(source, SLOTS) == ([(0, -1, 1, 5), (1, 3, 4, 4), (1, 4, 6, 1)], [])


def test_bare_times_fall_within_the_night():
    assert runs("id,start,end\na,23:30,00:30\nb,2:00 AM,\n", NIGHT)[0] == [
        (0, 22, 26, 5000),
        (1, 32, 36, 2000),
    ]


def test_what_has_no_place_is_a_problem_and_not_an_error():
    text = "id,start\na,18:10\nb,01:00\nghost,01:00\n"
    found, problems = runs(text, NIGHT)
    assert found == [(1, 28, 32, 2000)]
    assert "'ghost'" in problems[0] and "'18:10'" in problems[1] and len(problems) == 2
    assert runs(text, NIGHT, lenient=True)[0][0] == (0, 0, 4, 5000)
    assert "beyond" in runs("id,start\na,1e30\n", SLOTS)[1][0]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("id,when\na,1\n", "needs the columns"),
        ("id,start\na,soon\n", "row 2, column 'start'"),
        ("id,start\na,2026-01-12 18:00\n", "has a date"),
        ({"jobs": [{"id": "a", "runs": 3}]}, "list of runs"),
    ],
)
def test_unreadable_schedules(source, words):
    with pytest.raises(InputError, match=words):
        runs(source, NIGHT)


def test_times_and_powers_are_exact():
    assert [read_time(time, NIGHT) for time in ("18:00", "00:01", "17:00", "07:00")] == [
        0,
        24 + 1 / 15,
        -4,
        52,
    ]
    assert read_time("4", SLOTS) == 4
    dated = read("duration,power\n1h,1\n", start="2026-01-12 18:00", horizon="6h", timezone="CET")
    assert read_time("2026-01-12T18:00Z", dated) == read_time("19:00", dated) == 4
    assert read_power("8.05", NIGHT.grid) == read_power("8050 W", NIGHT.grid) == 8050
    assert read_power(2.5, SLOTS.grid) == Fraction(5, 2)


def test_a_bare_start_outside_its_window_is_early_or_late_whichever_is_nearer():
    assert runs("id,start\na,17:00\nb,07:00\n", NIGHT)[0] == [(0, -4, 0, 5000), (1, 52, 56, 2000)]


@pytest.mark.parametrize("kind", ["adjustable", "interruptible"])
def test_a_previous_plan_on_a_finer_grid_keeps_its_energy(kind):
    van = read(f"id,kind,energy,power,earliest,deadline\na,{kind},60,8,18:00,06:00\n", step="1h")
    rows = ["18:00,18:45,8", "18:45,21:15,4", "21:30,21:45,8", "22:00,23:00,8"]
    plan = "\n".join(["id,start,end,power", *(f"a,{row}" for row in rows)])
    means = [(0, 0, 1, 7000), (0, 1, 3, 4000), (0, 3, 4, 3000), (0, 4, 5, 8000)]
    assert runs(plan, van, lenient=True)[0] == means
