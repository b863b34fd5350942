"""Storage rows and `--battery`, as people write them."""

from fractions import Fraction

import openpyxl
import pytest

import peakpack

CLEAN = "13.5kWh,5kW,soc=40%,efficiency=95%,wear=0.05"


def store(jobs=None, **options):
    return [*peakpack.read(jobs, horizon="4h", **options)._instance.jobs.stores.values()][-1]


@pytest.mark.parametrize(
    "typed",
    [
        "13,5kWh,5kW,soc=40%,efficiency=95%,wear=0.05",
        "5000 W, 13500 Wh, SOC = 5.4 kWh, round_trip=90.25 %, wear=0.05/kWh",
        "13.5,5,soc=40%,efficiency=0.95,wear=50/MWh",
        {"capacity": 13.5, "power": 5, "soc": "40%", "efficiency": 95, "wear": 0.05},
    ],
)
def test_spellings_of_a_battery(typed):
    assert store(battery=typed) == store(battery=CLEAN)


@pytest.mark.parametrize(
    "text",
    [
        "id;Kind;Capacity (kWh);Power (kW);SoC (%);Efficiency (%);Wear (per kWh)\n"
        "b;Storage;13,5;5;40;95;0,05",
        "kind,capacity_wh,power_kw,soc_kwh,round_trip,wear\nstorage,13500,5,5.4,90.25%,0.05",
    ],
)
def test_spellings_of_a_row(text, tmp_path):
    (tmp_path / "jobs.csv").write_text(text)
    assert store(tmp_path / "jobs.csv") == store(battery=CLEAN)


def test_percentages_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["kind", "capacity", "power", "soc", "efficiency", "wear"])
    book.active.append(["storage", 13.5, 5, 0.4, 0.95, 0.05])
    book.active["D2"].number_format = book.active["E2"].number_format = "0%"
    book.save(tmp_path / "jobs.xlsx")
    assert store(tmp_path / "jobs.xlsx") == store(battery=CLEAN)


def test_the_defaults_and_jobs_in_python():
    found = store(battery="10kWh,5kW")
    assert (found.stock, found.target, found.least, found.most) == (20_000, 20_000, 0, 40_000)
    assert (found.efficiency, found.discharge_power) == (Fraction(1), 5000)
    job = peakpack.Job("b", power="5 kW", kind="storage", capacity="10 kWh")
    assert peakpack.Problem([job], "4h")._instance.jobs.stores == {0: found}


def test_wear_in_cents_joins_a_bill_in_euros():
    assert store(battery="10kWh,5kW,wear=5ct", prices="0.2 EUR/kWh").wear == 50_000_000


def test_these_columns_stay_the_users_own_in_other_tables():
    rows = [{"duration": "1h", "power": "2 kW", "capacity": "large", "soc": 3}]
    assert list(peakpack.solve(peakpack.read(rows, horizon="4h")).to_frame())[-2:] == [
        "capacity",
        "soc",
    ]


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("10kWh", "the power is missing"),
        ("5kW,power=3kW", "twice|capacity"),
        ("0kWh,5kW", "holds nothing"),
        ("10kWh,5kW,soc=0.4", "40% or 80 kWh"),
        ("10kWh,5kW,soc=120%", "above the capacity"),
        ("10kWh,5kW,target_soc=90%,max_soc=80%", "above max_soc"),
        ("10kWh,5kW,efficiency=105%", "between 10% and 100%"),
        ("10kWh,5kW,efficiency=90%,round_trip=90%", "not the square"),
        ("10kWh,5kW,wear=-1", "negative"),
        ("10kWh,5kW,efficency=90%", "efficiency"),
        ("1e15kWh,5kW", "too large"),
    ],
)
def test_a_bad_battery_is_named(typed, words):
    with pytest.raises(peakpack.InputError, match=words):
        store(battery=typed)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"energy": "5 kWh"}, "storage has no energy"),
        ({"machine": "m"}, "only for jobs that finish"),
        ({"min_run": "1h"}, "only for interruptible"),
    ],
)
def test_fields_of_other_kinds_are_refused(cells, words):
    with pytest.raises(peakpack.InputError, match=words):
        store([{"kind": "storage", "capacity": "10 kWh", "power": "5 kW"} | cells])


def test_a_slot_table_takes_plain_numbers():
    problem = peakpack.read([{"duration": 1, "power": 6}], horizon=3, battery="8,4")
    assert peakpack.solve(problem).peak == 2


def test_vehicles_that_give_back_repeat_and_can_be_counted():
    van = {"id": "van", "kind": "storage", "capacity": "60 kWh", "power": "11 kW", "soc": "20%"}
    van |= {"target_soc": "80%", "earliest": "Mon-Fri 18:00", "deadline": "06:00"}
    problem = peakpack.read(
        [van], start="2026-03-02", end="2026-03-04 12:00", cap=10, battery="2kWh,1kW"
    )
    assert len(problem) == 3
    assert peakpack.fit(problem, work_limit=1).count == 3


def test_too_many_slots_are_refused():
    with pytest.raises(peakpack.InputError, match="6,000,000 slots"):
        peakpack.read([{"duration": 5, "power": 3}], horizon=10**9, battery="8,4")
