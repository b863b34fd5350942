import random
from fractions import Fraction

import pandas as pd
import pytest

from peakpack.errors import InputError
from peakpack.readers import read_instance
from tests.readers.helpers import read, upload, warned

MORNING = {"start": "2026-01-12 10:00", "horizon": "2h", "step": "30min"}
BERLIN = {"timezone": "Europe/Berlin", "step": "1h"}


def site(option, text, options=MORNING, **settings):
    return read_instance([], **{option: upload(text, "series.csv", **settings)}, **options)


def load(text, options=MORNING, **settings):
    return (site("base_load", text, options, **settings).site.base.dense() / 1000).tolist()


def day(*rows, date="2026-01-12"):
    return "time,value\n" + "".join(f"{date} {row}\n" for row in rows)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (day("10:00,2", "11:00,-4.5"), {}),
        (day("11:00,-4.5", "10:00,2"), {}),
        (day("11:00,2", "12:00,-4.5"), {"stamps": "end"}),
        (day("10:00,2000", "11:00,-4500"), {"unit": "W"}),
        (day("10:00,-2", "11:00,4.5"), {"scale": "-1"}),
        (day("09:00,n/a", "10:00,2 kW", "11:00,-4500 W", "12:00,"), {}),
        ("2026-01-12 10:00;2\n2026-01-12 11:00;-4,5\n", {}),
        ("Meter 7\nLatitude:,43.9\n\n" + day("10:00,2", "11:00,-4.5") + "Total,-2.5\n", {}),
        (
            "Datum;Uhrzeit;Last\n;;[MW]\n12.01.2026;10:00;0,002\n12.01.2026;11:00;-0,0045\n",
            {"date_order": "dmy"},
        ),
        ("Interval end,kWh\n10:30,1\n11:00,1\n11:30,-2.25\n12:00,-2.25\n", {}),
        ("period,load\n10:00-11:00,2\n11:00-12:00,-4.5\n", {}),
        (
            "from,to,load\n2026-01-12 10:00,2026-01-12 10:15,2\n"
            "2026-01-12 10:15,2026-01-12 11:00,2\n2026-01-12 11:00,2026-01-12 12:00,-4.5\n",
            {},
        ),
        ("hour,Grid_Supply_kW,solar\n10,2,0\n11,-4.5,0\n", {"column": "Supply"}),
        ("value\n2\n2\n-4,5\n-4,5\n", {}),
        ("slot,value\n0,2\n2,-4.5\n", {}),
        ("[2, 2, -4.5, -4.5]", {}),
        (
            '{"data": [{"t": "2026-01-12T10:00", "kw": 2}, {"t": "2026-01-12T11:00", "kw": -4.5}]}',
            {},
        ),
    ],
)
def test_one_series_saved_in_many_ways(text, settings):
    assert load(text, **settings) == [2, 2, -4.5, -4.5]


def test_python_series():
    stamps = pd.date_range("2026-01-12 10:00", periods=2, freq="h")
    series = pd.Series([2, -4.5], stamps)
    values = [2, 2, -4.5, -4.5]
    for source in (
        series,
        series.to_frame("kw").reset_index(),
        values,
        pd.Series(values).to_numpy(),
    ):
        base = read_instance([], base_load=source, **MORNING).site.base
        assert base.dense().tolist() == [2000, 2000, -4500, -4500]


@pytest.mark.parametrize("seed", range(10))
def test_resampling_agrees_with_minute_by_minute_sums(seed):
    chance = random.Random(seed)
    stamps = [0, *sorted(chance.sample(range(1, 120), 12)), 120]
    values = [chance.randrange(50_000) for _ in stamps]
    text = day(*(f"{10 + t // 60}:{t % 60:02},{v} W" for t, v in zip(stamps, values, strict=True)))
    minutes = [v for t, u, v in zip(stamps, stamps[1:], values, strict=False) for _ in range(t, u)]
    slots = [minutes[at : at + 5] for at in range(0, 120, 5)]
    options = MORNING | {"step": "5min"}
    assert site("cap", text, options).site.cap.dense().tolist() == list(map(min, slots))
    assert load(text, options) == [-(-sum(slot) // 5) / 1000 for slot in slots]


def test_bare_times_repeat_daily():
    text = "time,value\n00:00,1\n08:00,2\n16:00,3\n"
    assert load(text, {"start": "2026-01-12 16:00", "horizon": "40h", "step": "8h"}) == [
        3,
        1,
        2,
        3,
        1,
    ]


def test_the_repeated_hour_goes_by_row_order():
    autumn = BERLIN | {"start": "2026-10-25 01:00", "horizon": "4h"}
    rows = ["01:00,1", "02:00,2", "02:00,3", "03:00,4"]
    for order in (rows, rows[::-1]):
        assert load(day(*order, date="2026-10-25"), autumn) == [1, 2, 3, 4]
    for ends in ("02:00 03:00 03:00 04:00", "02:00 02:00 03:00 04:00"):
        closing = [f"{end},{value}" for value, end in enumerate(ends.split(), 1)]
        assert load(day(*closing, date="2026-10-25"), autumn, stamps="end") == [1, 2, 3, 4]
    with pytest.raises(InputError, match="--timezone"):
        load(day(*rows, date="2026-10-25"), {"start": "2026-10-25 01:00", "horizon": "3h"})


@pytest.mark.parametrize(("value", "matters"), [("9", True), ("", False)])
def test_rows_in_the_skipped_hour_are_dropped(value, matters):
    text = day("01:00,1", f"02:00,{value}", "03:00,3", date="2026-03-29")
    instance = site("base_load", text, BERLIN | {"start": "2026-03-29 01:00", "horizon": "2h"})
    assert instance.site.base.dense().tolist() == [1000, 3000]
    assert warned(instance, "the clock skips") == matters


def test_a_gap_does_not_thin_out_an_energy():
    hours = [hour for hour in range(12) if hour != 5]
    text = "time,kWh\n" + "".join(f"{hour:02}:00,3\n" for hour in hours)
    instance = site("base_load", text, {"start": "00:00", "horizon": "12h"})
    assert instance.site.base.values.tolist() == [3000] and warned(instance, "rows are missing")


def test_a_dated_series_dates_a_plan_of_bare_times():
    base = upload(day("00:00,1", "12:00,2") + "2026-01-13 00:00,3\n")
    instance = read("duration,power,earliest,deadline\n1h,1,22:00,06:00\n", base_load=base)
    assert (instance.grid.time(0), instance.horizon) == ("2026-01-12T22:00:00", 32)


def test_a_long_horizon_costs_nothing():
    base = upload("slot,value\n0,5\n500000000,7\n")
    instance = read_instance([], horizon=10**9, base_load=base, cap=9, demand_hours="5..9")
    assert instance.site.base.edges.tolist() == [0, 500_000_000, 10**9]
    assert instance.site.meter.counted.edges.tolist() == [0, 5, 9, 10**9]


def test_the_tariff():
    prices = upload("time,Price [EUR/MWh]\n10:00,41.88\n11:00,-5\n")
    instance = read_instance(
        [],
        **MORNING | {"step": "15min"},
        prices=prices,
        export_prices="-0.01",
        demand_charge="12.35",
        peak_so_far="0.1 MW",
        demand_hours="10:40..11:30",
        billing_interval="30min",
    )
    tariff = instance.site.tariff
    assert (tariff.prices.values.tolist(), tariff.currency) == ([41_880_000, -5_000_000], "EUR")
    assert (tariff.export_prices.max(), instance.site.paid_peak // 2) == (-(10**7), 100_000)
    assert (instance.site.rate * 1000, instance.objective) == (Fraction("12.35"), "cost")
    assert instance.site.meter.counted.dense().tolist() == [0, 0, 1, 1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("option", "text", "words"),
    [
        ("base_load", day("10:00,1", "10:30,1"), "runs from 2026-01-12 10:00 to 2026-01-12 11:00"),
        ("base_load", "time,a,b\n10:00,1,2\n11:00,1,2\n", "'a', 'b'"),
        ("base_load", day("10:00,1", "11:00,x"), "row 3, column 'value': 'x'"),
        ("base_load", day("10:00,1", "10:00,2", "11:00,1"), "same time"),
        ("base_load", day("10:00,1", "soon,1", "11:00,1"), "row 3, column 'time'"),
        ("base_load", "time,Current (A)\n10:00,1\n11:00,1\n", "not a power"),
        ("base_load", "1\n2\n3\n", "3 values"),
        ("cap", day("10:00,1", "11:00,-1"), "negative"),
    ],
)
def test_bad_series(option, text, words):
    with pytest.raises(InputError) as caught:
        site(option, text)
    assert str(caught.value).startswith("series.csv") and words in str(caught.value)


def test_times_with_and_without_offsets_need_a_zone():
    jobs = "duration,power,earliest,deadline\n1h,1,2026-01-12 11:00,2026-01-12 13:00\n"
    base = upload(day("10:00Z,1", "11:00Z,2"))
    with pytest.raises(InputError, match="--timezone"):
        read(jobs, base_load=base)
    assert read(jobs, base_load=base, **BERLIN).site.base.dense().tolist() == [1000, 2000]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"export_limit": "63 A"}, "one phase"),
        ({"cap": "nowhere.csv"}, "no such file"),
        ({"cap": upload("1", colum="a")}, "Did you mean 'column'"),
        ({"objective": "cost"}, "needs a tariff"),
        ({"billing_interval": "20min"}, "whole number of steps"),
        ({"horizon": "24"}, "24h or 24min"),
        ({"end": "13:00"}, "disagree"),
        ({"timezone": "Europe/Berlim"}, "Europe/Berlin"),
        ({"timezone": "localtime"}, "not a known"),
        ({"demand_charge": -1}, "negative"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        read_instance([], **MORNING | options)


def test_an_energy_is_known_by_its_header_wherever_the_unit_stands():
    for header in ("energy", "kWh per 30 min"):
        assert load(f"time,{header}\n10:00,1\n10:30,1\n11:00,1\n11:30,1\n") == [2] * 4
    assert warned(site("base_load", "time,consumption\n10:00,1\n11:00,1\n"), "::unit=kWh")
    prices = site("prices", "time,eur_mwh (60 min)\n10:00,50\n11:00,50\n").site.tariff.prices
    assert prices.values.tolist() == [50_000_000]


@pytest.mark.parametrize(
    "text",
    [
        "Zeit;Wert;Einheit\n10:00;1;kWh\n10:30;1;kWh\n11:00;2;kWh\n11:30;2;kWh\n",
        "time,UOM,value\n10:00,W,2000\n11:00,W,4000\n",
        "time,load_kw,unit\n10:00,2,W\n11:00,4,W\n",
        "time,value,unit\n10:00,2,north\n11:00,4,south\n",
        "Grandeur;Unité\nPuissance;W\nHorodate;Valeur\n10:00;2000\n11:00;4000\n",
        "Meter,north\nUnit:,MW\n\ntime,value\n10:00,0.002\n11:00,0.004\n",
        '{"unit": "W", "data": [{"t": "10:00", "v": 2000}, {"t": "11:00", "v": 4000}]}',
        "Unit: W\n\ntime,value\n10:00,2000\n11:00,4000\n",
    ],
)
def test_a_unit_outside_the_header_is_used(text):
    assert load(text) == [2, 2, 4, 4]


def test_rows_in_different_units_are_refused():
    with pytest.raises(InputError, match="different units"):
        load("time,value,unit\n10:00,2,kWh\n11:00,4,kVArh\n")


@pytest.mark.parametrize(("first", "days"), [(0, (12, 13)), (1, (12, 13)), (0, (13, 12))])
def test_a_row_for_each_day_and_a_column_for_each_time(first, days):
    clocks = ",".join(f"{(first + hour) % 24:02}:00" for hour in range(24))
    rows = "".join(
        f"7,2026-01-{date},kWh,{','.join(str((hour + date) % 24) for hour in range(24))}\n"
        for date in days
    )
    night = {"start": "2026-01-12 22:00", "horizon": "4h", "step": "1h"}
    assert load(f"Meter,Date,Unit,{clocks}\n{rows}", night) == [10, 11, 13, 14]


def test_a_running_total_gets_a_warning():
    def is_warned(values):
        rows = "".join(f"{10 + hour}:00,{value}\n" for hour, value in enumerate(values))
        return warned(site("base_load", f"time,kWh\n{rows}"), "running total")

    assert is_warned([1000, 1002, 1007, 1008, 1012])
    assert not is_warned([1, 2, 3, 4, 5])
    assert not is_warned([100] * 5)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Hour,kW\n2026-01-12,10,2\n2026-01-12,11,4\n",
        "Date,Hour Ending,kW\n2026-01-12,11,2\n2026-01-12,12,4\n",
        "Datum;Stunde;kW\n2026-01-12;10;9\n2026-01-12;11;2\n2026-01-12;12;4\n2026-01-12;24;9\n",
        "Year,Month,Day,Hour,kW\n2026,1,11,10,9\n2026,1,11,11,9\n2026,1,12,10,2\n2026,1,12,11,4\n",
        "Year,Month,Day,Hour,Minute,kW\n2026,1,12,10,0,2\n2026,1,12,11,0,4\n",
        "Date,Start time,End time,kWh\n2026-01-12,10:00,10:59,2\n2026-01-12,11:00,11:59,4\n",
        "from,to,kWh\n10:00:00,10:59:59,2\n11:00:00,11:59:59,4\n",
    ],
)
def test_numbered_hours_and_inclusive_ends(text):
    assert load(text) == [2, 2, 4, 4]
