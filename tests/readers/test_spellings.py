"""Times, windows and series in the ways that people write them."""

import pytest

from tests.readers.helpers import read, refusal, upload, warned, windows

HEAD = "id,duration,power,earliest,deadline"
DAYS = {"start": "2026-01-12 22:00", "horizon": "4h", "step": "1h"}


def base(text, **options):
    instance = read("duration,power\n1h,1\n", base_load=upload(text, "load.csv"), **DAYS | options)
    return instance.site.base.values.tolist(), instance


@pytest.mark.parametrize("header", ["timezone", "Time Zone", "tz"])
def test_a_column_of_zones_is_not_passed_over_in_silence(header):
    text = f"{HEAD},{header}\na,1h,1,2026-01-12 18:00,2026-01-12 22:00,Europe/Paris\n"
    assert read(text, timezone="UTC").grid.time(0) == "2026-01-12T17:00:00+00:00"
    words = f"column '{header}' names 'Europe/Paris', but only --timezone places"
    assert warned(read(text.replace("2026-01-12 ", "")), words)
    assert not read(text, timezone="Europe/Paris").source.warnings
    marked = text.replace(":00,", ":00+01:00,")
    assert not read(marked).source.warnings and not read(marked, timezone="UTC").source.warnings


@pytest.mark.parametrize(
    "text",
    [
        "06:00-07:00 + 09:00-10:00",
        "06:00–07:00+09:00 – 10:00",
        "6:00 - 7:00 + 9am-10am",
        "2026-01-12 06:00 - 2026-01-12 07:00 + 2026-01-12 09:00–2026-01-12 10:00",
    ],
)
def test_windows_with_dashes(text):
    options = {"start": "2026-01-12 00:00", "horizon": "12h", "step": "1h", "demand_charge": 1}
    instance = read(f"duration,power,start_windows\n1h,1,{text}\n", demand_hours=text, **options)
    assert instance.jobs.start_windows[0].tolist() == [[6, 7], [9, 10]]
    assert instance.site.meter.counted.edges.tolist() == [0, 6, 7, 9, 10, 12]


def test_slot_windows_with_dashes():
    instance = read("duration,power,start_windows\n1,1,0-2 + 16–20\n", horizon=24)
    assert instance.jobs.start_windows[0].tolist() == [[0, 2], [16, 20]]


@pytest.mark.parametrize(
    "times", ["18.30,6.00", "18h30,6h", "18:30 Uhr,06:00 Uhr", "18.30 Uhr,6 Uhr"]
)
def test_times_of_day(times):
    assert windows(read(f"{HEAD}\na,1h,1,{times}\n")) == [("18:30", "06:00")]
    assert windows(read(f"{HEAD},date\na,1h,1,{times},2026-01-12\n")) == [
        ("2026-01-12T18:30:00", "2026-01-13T06:00:00")
    ]


@pytest.mark.parametrize("other", ["18.5", "18.75", "18", "18.50", "25.30"])
def test_what_may_be_a_decimal_is_not_a_time(other):
    assert "not a time" in str(refusal(f"{HEAD}\na,1h,1,18.00,06:00\nb,1h,1,{other},06:00\n"))


def test_dotted_times_are_announced_and_need_a_clock_table():
    assert warned(read(f"{HEAD}\na,1h,1,18.30,22.00\n"), "hours and minutes")
    assert windows(read(f"{HEAD}\na,1,1,2.00,8.00\n", horizon=9)) == [(2, 8)]


@pytest.mark.parametrize("name", ["Central European Standard Time", "Mitteleuropäische Normalzeit"])
def test_javascript_dates(name):
    opens, closes = (f"Mon Jan 12 2026 {hour}:00:00 GMT+0100 ({name})" for hour in (18, 22))
    assert windows(read(f"{HEAD}\na,1h,1,{opens},{closes}\n")) == [
        ("2026-01-12T18:00:00+01:00", "2026-01-12T22:00:00+01:00")
    ]


@pytest.mark.parametrize(
    "text",
    [
        "date,time,kW\n2026-01-12,21:00,9\n,22:00,1\n,23:00,2\n2026-01-13,00:00,3\n,01:00,4\n",
        "2026-01-12,21:00,9\n,22:00,1\n,23:00,2\n2026-01-13,00:00,3\n,01:00,4\n",
        "date,hour,kW\n2026-01-12,21,9\n,22,1\n,23,2\n2026-01-13,0,3\n,1,4\n",
        "time,kW\n2026-01-12 22:00,1\n23:00,2\n2026-01-13 00:00,3\n01:00,4\n",
    ],
)
def test_a_date_on_each_days_first_row_only(text):
    values, instance = base(text)
    assert values == [1000, 2000, 3000, 4000] and warned(instance, "the one above them")


def test_a_column_for_each_time_names_no_column_that_the_file_lacks():
    text = "date,00:00,06:00,12:00,18:00\n2026-01-12,1,2,3,4\n2026-01-13,5,6,7,8\n"
    values, instance = base(text)
    assert values == [4000, 5000] and warned(instance, "load.csv: the table names no unit")
    assert not warned(instance, "consumption")


@pytest.mark.parametrize(
    ("dotted", "plain"),
    [
        ("06.30-07.30", "06:30..07:30"),
        ("6.30..7.00 + 22.15 - 01.00", "06:30..07:00 + 22:15..01:00"),
        ("06.00–07.50", "06:00..07:50"),
        ("06.30-07.30 Uhr", "06:30..07:30"),
    ],
)
def test_dotted_times_in_windows(dotted, plain):
    def slots(cell):
        text = f"{HEAD},start_windows\na,1h,1,00:00,12:00,{cell}\n"
        instance = read(text, demand_hours=cell)
        counted = instance.site.meter.counted.dense()
        return instance.jobs.start_windows.rows.tolist(), counted.tolist()

    assert slots(dotted) == slots(plain)


@pytest.mark.parametrize("cell", ["6.5-7.5", "6.25-7.50"])
def test_a_window_of_what_may_be_decimals_is_refused(cell):
    assert "not a list of windows" in str(refusal(f"{HEAD},start_windows\na,1h,1,,12:00,{cell}\n"))


def test_dotted_times_in_options():
    instance = read("id,duration,power\na,1h,1\n", start="18.30", end="06.00")
    assert windows(instance) == [("18:30", "06:00")]


@pytest.mark.parametrize(
    "options",
    [{"demand_hours": "16:00..21:00"}, {"prices": upload("time,price\n00:00,1\n12:00,2\n")}],
)
def test_hours_of_the_day_on_a_borrowed_clock_are_announced(options):
    text = f"{HEAD}\na,1h,1,2026-01-12T08:00Z,2026-01-12T22:00Z\n"
    assert warned(read(text, **options), "Clock times are in UTC")
    assert not warned(read(text), "Clock times")
    assert not warned(read(text, timezone="America/Denver", **options), "Clock times")
