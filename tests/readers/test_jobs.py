from datetime import datetime, time, timedelta

import pytest

from peakpack.readers import Files, preview, read_instance, read_jobs, read_table
from tests.readers.helpers import read, refusal, upload, warned, windows

DAY = {"start": "2026-01-12 00:00", "horizon": "24h"}


def test_any_two_sizes_give_the_third():
    jobs = read("duration,power,energy\n2h,3,\n,3,6\n2h,,6\n2h,3,6.05\n", **DAY).jobs
    assert (jobs.duration.tolist(), jobs.power.tolist()) == ([8] * 4, [3000] * 4)
    assert jobs.names is None


def test_rounding_never_delivers_less_or_widens_a_window():
    jobs = read(
        "kind,duration,power,energy,earliest,deadline,min_run,delivered\n"
        "block,20min,8.05,,10:05,11:55,,\n"
        "interruptible,70min,3,,,,20min,\n"
        "adjustable,9 days,11.0004,5.0001,,,,1.0001\n",
        **DAY,
    ).jobs
    assert jobs.power.tolist() == [8050, 3000, 11_001]
    assert jobs.duration.tolist() == [2, 5, 2]
    assert jobs.energy.tolist() == [16_100, 14_000, 20_001]
    assert (jobs.earliest[0], jobs.deadline[0]) == (41, 47)
    assert (jobs.min_run[1], jobs.delivered.tolist()) == (2, [-1, -1, 4000])


def test_slot_tables_use_thousandths_only_for_decimals():
    assert read("duration,power\n2,5.0\n", horizon=4).grid.scale == 1
    assert read("duration,power\n2,5.25\n", horizon=4).jobs.power.tolist() == [5250]
    assert read("duration,power\n2,5\n", horizon=4, cap=7.5).site.cap.max() == 7500


def test_figures_at_the_limits_are_exact():
    jobs = read("duration,power\n999999999,999999999\n", horizon=10**9).jobs
    assert jobs.energy.tolist() == [999_999_999**2]


def test_copies_and_order_of_work():
    jobs = read(
        "id,duration,power,count,after,machine\n"
        "mix,1,1,2,,m\nc++,1,1,,mix#2,\n007,1,1,1,mix + c++,m\nnone,1,1,0,,-\n",
        horizon=9,
    ).jobs
    assert jobs.ids.tolist() == ["mix#1", "mix#2", "c++", "007"]
    assert [jobs.after[job].ravel().tolist() for job in range(4)] == [[], [], [1], [0, 1, 2]]
    assert (jobs.machine.tolist(), jobs.machine_names) == ([0, 0, -1, 0], ("m",))


def test_a_profile_is_covered_slot_by_slot():
    jobs = read("profile\n20min@2kW + 1h@150W\n10min@1kW + 10min@1kW\n", **DAY).jobs
    assert jobs.profile[0].tolist() == [[2, 2000], [4, 150]]
    assert jobs.profile[1].tolist() == []
    assert (jobs.duration.tolist(), jobs.energy.tolist()) == ([6, 2], [4600, 2000])


def test_start_windows_repeat_daily_and_pass_midnight():
    text = "duration,power,start_windows\n1h,1,06:10..07:00 + 23:00..01:00\n"
    jobs = read(text, start="2026-01-12 00:00", horizon="2d", step="1h").jobs
    assert jobs.start_windows[0].tolist() == [[0, 1], [7, 7], [23, 25], [31, 31], [47, 48]]


def test_pins_cover_their_real_run():
    text = "duration,power,fixed_start\n3h,2,17:00\n30min,2,19:10\n1h,2,2026-01-12 09:00\n"
    instance = read(text, start="2026-01-12 18:00", end="22:00", step="30min")
    jobs = instance.jobs
    assert jobs.pinned.all()
    assert (jobs.earliest.tolist(), jobs.deadline.tolist()) == ([-2, 2, -18], [4, 4, -16])
    assert warned(instance, "ended before the plan begins")


@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        ("18:00,06:00\n1h,1,00:30,07:00", {}, [("18:00", "06:00"), ("00:30", "07:00")]),
        ("00:00,24:00", {}, [("00:00", "00:00")]),
        ("22:00,06:00", {"start": "02:00", "horizon": "28h"}, [("02:00", "06:00")]),
        ("22:00,06:00", {"start": "05:30", "horizon": "28h"}, [("22:00", "06:00+1d")]),
        ("17:00,", {"start": "18:00", "end": "08:00"}, [("18:00", "08:00")]),
        ("2026-01-12 22:00,06:00", {}, [("2026-01-12T22:00:00", "2026-01-13T06:00:00")]),
        ("22:00,2026-01-13 06:00", {}, [("2026-01-12T22:00:00", "2026-01-13T06:00:00")]),
        (
            "2026-01-13 00:30,2026-01-13 06:00",
            {"start": "18:00", "end": "05:00"},
            [("2026-01-13T00:30:00", "2026-01-13T05:00:00")],
        ),
        (
            "2026-03-28T22:00+01:00,2026-03-29T04:00Z",
            {},
            [("2026-03-28T22:00:00+01:00", "2026-03-29T05:00:00+01:00")],
        ),
        (
            "22:00,06:00",
            {"start": "2026-10-24 18:00", "timezone": "Europe/Berlin"},
            [("2026-10-24T22:00:00+02:00", "2026-10-25T06:00:00+01:00")],
        ),
    ],
)
def test_where_times_fall(rows, options, expected):
    assert windows(read(f"duration,power,earliest,deadline\n1h,1,{rows}\n", **options)) == expected


def test_one_date_serves_a_rows_times_of_day():
    instance = read("Date,Arrival,Departure,kWh,kW\n2026-01-12,22:00,06:00,5,5\n")
    assert windows(instance) == [("2026-01-12T22:00:00", "2026-01-13T06:00:00")]


def test_defaults_widen_to_the_local_grid_and_billing_interval():
    text = "duration,power,earliest,deadline\n5min,1,2026-01-12 10:20,2026-01-12 11:10\n"
    instance = read(text, step="5min", billing_interval="1h", timezone="Asia/Kolkata")
    assert (instance.grid.time(0), instance.horizon) == ("2026-01-12T10:00:00+05:30", 24)
    cut = read(text, step="5min", billing_interval="15min", start="10:20")
    assert (cut.site.meter.interval, cut.site.meter.phase, cut.horizon) == (3, 1, 11)
    assert warned(cut, "cuts a billing interval")


def test_only_a_job_that_the_grid_stops_is_told_a_step():
    text = "id,duration,power,earliest,deadline,start_windows\n"
    text += (
        "grid,50min,1,10:05,10:55,\nlate,2h,1,10:00,11:00,\nslit,5min,1,10:00,11:00,10:05..10:10\n"
    )
    remedies = read(text).source.remedies
    assert set(remedies) == {"grid", "slit"}
    assert "--step 5min" in remedies["grid"]
    assert read(text, step="5min").source.remedies == {}


@pytest.mark.parametrize(
    ("text", "row", "column", "words"),
    [
        ("id,duration,power\na,1h,2\na,1h,2\n", 3, "id", "row 2"),
        ("id,duration,power\n,1h,2\n", 2, "id", "empty"),
        ("duration,power\n1h,-2\n", 2, "power", "'-2' is negative"),
        ("duration,power\n8,2\n", 2, "duration", "hours, minutes"),
        ("duration,power\n1h,2\n8,2\n", 3, "duration", "'8' has no unit"),
        ("duration,Power (A)\n1h,16\n", 2, "Power (A)", "one phase"),
        ("duration,current\n1h,16\n", None, "power", "one phase"),
        ("duration,power,energy\n1h,2,2.1\n", 2, "energy", "1%"),
        ("energy,power\n5,0\n", 2, "power", "cannot deliver"),
        ("duration,power\n1h,\n", 2, "power", "--set power"),
        ("kind,energy,duration\nadjustable,5,1h\n", 2, "power", "--set power=11kW"),
        ("kind,duration,power\npausable,1h,2\n", 2, "kind", "interruptible"),
        ("duration,power,min_run\n1h,2,1h\n", 2, "min_run", "only for"),
        ("kind,energy,power,min_power\nadjustable,5,2,3\n", 2, "min_power", "above"),
        ("kind,duration,power,fixed_start\ninterruptible,1h,2,10:00\n", 2, "fixed_start", "blocks"),
        (
            "duration,power,earliest,fixed_start\n1h,2,2026-01-12 11:00,2026-01-12 10:00\n",
            2,
            "fixed_start",
            "before",
        ),
        ("profile,power\n1h@2kW,2\n", 2, "power", "profile"),
        ("profile\n1h at 2kW\n", 2, "profile", "20min@2kW"),
        ("id,duration,power,after\nkiln,1h,2,\nb,1h,2,kilm\n", 3, "after", "Did you mean 'kiln'"),
        ("duration,power,circuit\n1h,2,yard\n", 2, "circuit", "--circuit 'yard=VALUE'"),
        ("duration,power,count\n1h,2,1.5\n", 2, "count", "whole"),
        ("id,duration,power,count\na,1h,2,2\na#2,1h,2,\n", 3, "id", "copy"),
        ("duration,power,earliest\n1h,2,03/04/2026 10:00\n", 2, "earliest", "--date-order"),
        ("duration,power,earliest\n1h,2,13/04/2026\n1h,2,04/13/2026\n", 3, "earliest", "one way"),
        (
            "duration,power,earliest,deadline\n1h,2,2026-01-12 10:00Z,2026-01-12 12:00\n",
            2,
            "deadline",
            "--timezone",
        ),
        (
            "duration,power,earliest,deadline\n1h,2,2026-01-12 10:00,2026-01-12 09:00\n",
            2,
            "deadline",
            "before",
        ),
        ("duration,Leistung,Puissance\n1h,2,3\n", None, "Leistung", "--column"),
        ("duration,power\n1h,7,4\n1h,3\n", 2, None, "more cells"),
        ('id,duration,power\n"a,1h,2\nb,1h,2\n', 2, None, "quote"),
    ],
)
def test_bad_tables_say_where_and_what_to_do(text, row, column, words):
    error = refusal(text, **DAY)
    assert (error.file, error.row, error.column) == ("jobs.csv", row, column)
    assert words in error.message


@pytest.mark.parametrize(
    ("when", "words"), [("2026-03-29 02:30", "skipped"), ("2026-10-25 02:30", "twice")]
)
def test_a_time_that_a_clock_change_spoils_is_an_error(when, words):
    options = {"start": when[:10], "horizon": "12h", "timezone": "Europe/Berlin"}
    for cell in (when, when[11:]):
        assert words in refusal(f"duration,power,earliest\n1h,1,{cell}\n", **options).message


def test_bad_rows_are_listed_or_counted():
    text = "duration,power\n" + "x,1\n" * 6 + "1,-1\n2,3\n"
    error = refusal(text, horizon=9)
    assert error.row == 2 and "row 6" in error.message and "2 more bad rows" in error.message
    instance = read(text, horizon=9, skip_bad_rows=True)
    assert instance.jobs.ids.tolist() == ["8"]
    assert instance.source.skipped == {"power is negative": 1, "duration is not a duration": 6}
    assert warned(instance, "7 bad rows")
    assert refusal("duration,power\nx,1\n", horizon=9, skip_bad_rows=True).row == 2


def test_column_and_set_settle_what_headers_do_not():
    instance = read(
        "Day,From,Stay,P1,P2\n03/04/2026,10:00,2,5,\n03/04/2026,11:00,1,5,7\n",
        column={"arrival": "Day+From", "duration": "Stay::unit=h", "power": "p2"},
        set=["power=11kW", "deadline=18:00", "min_run=1h"],
        date_order="mdy",
    )
    assert instance.jobs.power.tolist() == [11_000, 7000]
    assert windows(instance)[1] == ("2026-03-04T11:00:00", "2026-03-04T18:00:00")
    assert list(instance.source.extras) == ["P1"] and not instance.jobs.min_run.any()


def test_other_columns_are_kept_and_near_misses_warned_of():
    instance = read("duration,power,deadine,phases,start,note\n1,2,3,3,0,hi\n", horizon=9)
    assert list(instance.source.extras) == ["deadine", "phases", "start", "note"]
    assert warned(instance, "Did you mean 'deadline'") and warned(instance, "reserved")
    assert warned(instance, "--column earliest=start") and len(instance.source.warnings) == 3


def test_python_values_mean_what_their_text_does():
    row = {"duration": timedelta(hours=1.5), "power": 7.4, "earliest": time(19), "deadline": None}
    instance = read_instance(
        [row],
        start=datetime(2026, 1, 12, 18),
        horizon=timedelta(hours=6),
        step=timedelta(minutes=30),
    )
    assert (instance.jobs.duration[0], instance.jobs.earliest[0], instance.horizon) == (3, 2, 12)


def test_sessions_may_repeat_and_need_energy_and_a_stay():
    row = "7,north,2026-01-12 10:00,2026-01-12 12:00,5\n"
    text = (
        "id,site,start,end,kWh\n"
        + row * 2
        + row.replace(",5", ",0")
        + row.replace("12:00", "10:00")
    )
    given = {"set": {"power": 11}, "skip_bad_rows": True}
    jobs = read_jobs(*read_table(upload(text), given, Files()), sessions=True, group="Site")
    assert (jobs.kind.tolist(), jobs.energy.tolist()) == ([2, 2], [5, 5])
    assert jobs.group.cells().tolist() == ["north", "north"]
    assert jobs.skipped == {"departure is not after arrival": 1, "no energy": 1}


def test_a_preview_survives_ambiguity_and_a_wrong_choice():
    source = upload("Title\n\nDauer;Leistung;Puissance\n1h;2;3\n")
    seen = preview(*read_table(source, {"column": {"id": "nothing"}}, Files()))
    assert seen.rows == [(4, ["1h", "2", "3"])]
    assert (seen.taken, seen.rivals) == (
        {"duration": "Dauer"},
        {"power": ["Leistung", "Puissance"]},
    )
    assert "no column 'nothing'" in seen.warnings[0]


def test_a_date_without_its_time_is_not_midnight():
    text = "duration,power,End Date,End Time\n1h,1,2026-01-12,10:00\n1h,1,2026-01-12,\n"
    assert refusal(text, **DAY).row == 3
    shared = "date,duration,power,fixed_start\n2026-01-12,1h,1,10:00\n2026-01-12,1h,1,\n"
    assert read(shared, **DAY).jobs.pinned.tolist() == [True, False]


def test_a_count_of_nothing_may_leave_no_jobs():
    instance = read("profile,start_windows,count\n1@1,0..2,0\n", horizon=3)
    assert len(instance.jobs) == 0 and warned(instance, "a count of 0")


def test_times_that_were_taken_for_nothing_are_pointed_out():
    text = "id,Arrives,Gone,kWh,kW\na,18:00,22:00,22,11\n"
    assert warned(read(text, horizon="24h"), "--column 'deadline=Gone'")
    assert "--column 'deadline=Gone'" in refusal(text).message
    session = "Start,End,kWh,kW\n2026-01-12 18:00,2026-01-12 22:00,22,11\n"
    assert "--column 'earliest=Start'" in refusal(session).message


def test_a_column_of_units_is_pointed_out():
    assert warned(read("duration,power,unit\n1h,900,W\n", **DAY), "Put each unit")


def test_a_fleet_list_in_plain_words():
    instance = read("Van,Car connected,Leaves,kWh,kW\nV1,18:00,06:00,22,11\n")
    assert (instance.jobs.ids.tolist(), windows(instance)) == (["V1"], [("18:00", "06:00")])


@pytest.mark.parametrize("zone", ["(UTC+1)", "GMT-05:00", "(PST)", "[CEST]", "(CET)"])
def test_a_zone_in_a_header_hides_no_window(zone):
    instance = read(f"Start time {zone},End time {zone},kWh,kW\n18:00,06:00,22,11\n")
    assert windows(instance) == [("18:00", "06:00")]
    assert warned(instance, "--timezone")
