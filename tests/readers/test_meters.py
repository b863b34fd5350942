"""Meter files of many suppliers. Unless a test says otherwise, each holds 5, 1, 2 and 4 kW."""

import json

import pandas as pd
import pytest

from peakpack.errors import InputError
from peakpack.readers import read_instance
from tests.readers.helpers import upload, warned

EVENING = {"start": "2026-01-14 18:00", "horizon": "2h", "step": "30min"}
KW, KWH = [5, 1, 2, 4], [2.5, 0.5, 1, 2]
CLOCKS = ["18:00", "18:30", "19:00", "19:30", "20:00"]
TIMES = [f"2026-01-14 {clock}" for clock in CLOCKS]
UNIX = [1_768_413_600 + 1800 * number for number in range(5)]
DAY = [3] * 36 + KWH + [3] * 8


def site(source, options=EVENING, **settings):
    if not isinstance(source, str):
        source = json.dumps(source)
    return read_instance([], base_load=upload(source, "meter.csv", **settings), **options)


def load(source, options=EVENING, **settings):
    return (site(source, options, **settings).site.base.dense() / 1000).tolist()


def table(header, row, **columns):
    """`row` is a pattern for each of the four half-hours."""
    figures = {"kw": KW, "kwh": KWH, "w": [1000 * kw for kw in KW], "n": range(1, 5), **columns}
    figures |= {"t": TIMES, "e": TIMES[1:], "c": CLOCKS, "ce": CLOCKS[1:], "u": UNIX}
    lines = (row.format(**{k: v[at] for k, v in figures.items()}) for at in range(4))
    return header + "\n" + "\n".join(lines) + "\n"


def rows(key, values, time="start"):
    return [{time: stamp, key: value} for stamp, value in zip(TIMES, values, strict=False)]


def joined(values, mark=","):
    return mark.join(map(str, values))


UNITS = {
    "a column in Swedish": table("Tid;Värde;Enhet", "{t};{kwh};kWh"),
    "a column under any header": table("czas,wartość,jednostka", "{t},{w},W"),
    "a column of descriptions": table("time,value,measure", "{t},{kwh},Active energy [kWh]"),
    "a sensor's name": table("entity,time,state", "sensor.grid_power_w,{t},{w}"),
    "a note in Dutch": table("Eenheid:;kWh\nMeter;7\n\ntijd;waarde", "{t};{kwh}"),
    "a note under any label": table("Mittayksikkö;kWh\n\naika;arvo", "{t};{kwh}"),
    "a note beside a contract": table("Limit;9;kW\nUnit;W\n\ntime;value", "{t};{w}"),
    "words": table("time,wattHours", "{t},{x}", x=[2500, 500, 1000, 2000]),
    "a title": table("Energy in kWh for meter 12\n\ntime,value", "{t},{kwh}"),
    "a footnote": table("time,value", "{t},{kwh}") + "\nAll values are in kWh\n",
    "set apart": table("time,Usage (K Wh)", "{t},{kwh}"),
    "a row of units": table("time,Energy (kWh)\n,kWh", "{t},{kwh}"),
    "a key above": {"meta": {"quantity": {"symbol": "kWh"}}, "data": {"rows": rows("v", KWH)}},
    "a key by column": {
        "hourly_units": {"time": "iso8601", "temp": "°C", "load": "W"},
        "hourly": {"time": TIMES[:4], "temp": [1] * 4, "load": [5000, 1000, 2000, 4000]},
    },
    "the rows' key": {"kwh": rows("value", KWH)},
    "a key in each row": rows("usage", [{"value": kwh, "unit": "KWH"} for kwh in KWH]),
    "the nearest key": {"plant": {"unit": "MW"}, "meter": {"uom": "kWh", "data": rows("v", KWH)}},
    "not a figure's key": {"fuse": {"value": 9, "unit": "W"}, "data": rows("kw", KW)},
}
TIME_COLUMNS = {
    "published first": table("published,start,kW", "2026-01-13 12:0{n},{t},{kw}"),
    "exported first": table("exported,stamp,kW", "2026-01-15 12:00,{t},{kw}"),
    "a date before the end": table("Date,Interval end,kW", "2026-01-14,{e},{kw}"),
    "the end first, in Finnish": table("loppu,alku,kW", "{e},{t},{kw}"),
    "Polish": table("od,do,kWh", "{t},{e},{kwh}"),
    "dates, then times": table("d1,d2,t1,t2,kWh", "14.01.2026,14.01.2026,{c},{ce},{kwh}"),
    "a range under both words": table("Time (from - to),kW", "{t} - {e},{kw}"),
    "a second late": table("time,kWh", "{t}:01,{kwh}"),
    "a second early": table(
        "end,kWh", "2026-01-14 {x}:59,{kwh}", x=["18:29", "18:59", "19:29", "19:59"]
    ),
    "compact": table("date,time,kW", "20260114,{x},{kw}", x=[1800, 1830, 1900, 1930]),
    "compact alone": table("time,kW", "{x},{kw}", x=[1800, 1830, 1900, 1930]),
    "spaces": table("time               load kW", "{t}   {kw}"),
    "single spaces": table("date time kW", "14.01.2026 {c} {kw}").replace("date time", "time"),
    "spaces and commas": table("Zeit    kWh", "{c}   {x}", x=["2,5", "0,5", "1,0", "2,0"]),
}
VALUE_COLUMNS = {
    "a cost": table("time,usage kWh,cost", "{t},{kwh},0.8{n}"),
    "codes": table("MPRN,Serial,time,Read value,Type", "10000000000,30000000,{t},{kw},Import (kW)"),
    "other measures": table(
        "time,Voltage (V),I (A),Leistung,kvar,Temp °C", "{t},23{n},{n},{kw},1,4"
    ),
    "a length": table("time,duration,kWh", "{t},1800,{kwh}"),
    "one with a unit": table("time,Abnahmestelle,Menge kWh", "{t},17,{kwh}"),
}
JSON = {
    "deep": {"data": {"viewer": {"homes": [{"meter": {"a": {"nodes": rows("kW", KW)}}}]}}},
    "times as keys": {"status": "ok", "result": {"kwh": dict(zip(TIMES, KWH, strict=False))}},
    "objects under times": {t: {"kw": kw, "state": "ok"} for t, kw in zip(TIMES, KW, strict=False)},
    "pairs": {"series": [{"unit": "kWh", "data": list(zip(TIMES, KWH, strict=False))}]},
    "pairs with headers": {
        "results": [{"columns": ["time", "kWh"], "values": list(zip(TIMES, KWH, strict=False))}]
    },
    "two lists": {"later": rows("kW", KW)[2:], "sooner": rows("kW", KW)[:2], "tags": [{"a": 1}]},
    "two maps": {
        "unit": "kW",
        "today": dict(zip(TIMES[:2], KW, strict=False)),
        "tomorrow": dict(zip(TIMES[2:4], KW[2:], strict=True)),
    },
    "days of rows": {
        "days": [
            {"date": "2026-01-13", "total": 9, "rows": [{"at": c, "kW": 9} for c in CLOCKS]},
            {
                "date": "2026-01-14",
                "total": 6,
                "rows": [{"at": c, "kW": v} for c, v in zip(CLOCKS, KW, strict=False)],
            },
        ]
    },
    "days of values": {"unit": "kWh", "days": [{"date": "2026-01-14", "values": DAY}]},
    "dates as keys": {"kwh": {"2026-01-13": DAY, "2026-01-14": DAY}},
    "a start and a step": {"start": TIMES[0], "resolution": "PT30M", "unit": "kWh", "values": KWH},
    "numbered points": {
        "period": {"resolution": "PT30M", "span": {"start": TIMES[0], "end": TIMES[4]}}
        | {"points": [{"position": at, "kW": kw} for at, kw in enumerate(KW, 1)]}
    },
    "a list of histories": [rows("state", KW)],
    "parts and the whole": {
        "today": rows("kW", KW)[:2],
        "tomorrow": rows("kW", KW)[2:],
        "all": rows("kW", KW),
    },
    "settings": {"rows": rows("total", [-kw for kw in KW]), "unit": "kW", "scale": -1},
}
BOTH = "time,register,kWh", "{t},%s,{x}\n{t},%s,{y}"
FLOWS = {"x": [3, 0.5, 2, 2], "y": [0.5, 0, 1, 0]}
DIRECTIONS = {
    f"{one} and {other}": table(BOTH[0], BOTH[1] % (one, other), **FLOWS)
    for one, other in (
        ("Bezug", "Einspeisung"),
        ("Levering", "Teruglevering"),
        ("1-1:1.29.0", "1-1:2.29.0"),
        ("A+", "A-"),
        ("Delivered", "Received"),
        ("Prelievo", "Immissione"),
        ("Netz", "Export"),
        ("from grid", "to grid"),
        ("I", "E"),
    )
} | {
    "negative exports": table(BOTH[0], "{t},import,{x}\n{t},export,-{y}", **FLOWS),
    "one after the other": table(BOTH[0], "{t},export,{y}", **FLOWS)
    + table("", "{t},import,{x}", **FLOWS)[1:],
    "two registers": table(BOTH[0], "{t},Afname Dag,{kwh}\n{t},Afname Nacht,0\n{t},Injectie Dag,0"),
}
COMPACT = [f"{number // 2:02}{number % 2 * 3}0" for number in range(48)]
NUMBERED = {
    "periods": "Date,SP,kWh\n" + "".join(f"14/01/2026,{n},{v}\n" for n, v in enumerate(DAY, 1)),
    "from 0": "giorno;q;kWh\n" + "".join(f"14/01/2026;{n};{v}\n" for n, v in enumerate(DAY)),
    "without a date": "period,kWh\n" + "".join(f"{n},{v}\n" for n, v in enumerate(DAY, 1)),
    "bare headers": f"Date,Unit,{joined(range(1, 49))},Total\n2026-01-14,kWh,{joined(DAY)},138\n",
    "spare columns": f"Day,kWh_{joined(range(1, 51), ',kWh_')}\n2026-01-14,{joined(DAY)},,\n",
    "compact headers": f"Date,UOM,{joined(COMPACT)}\n2026-01-14,kWh,{joined(DAY)}\n",
}
TOTALS = [8100.2, 8101, 8103.5, 8104, 8106.5, 8107, 8108, 8110]
EARLIER = [f"2026-01-14 {clock}" for clock in ("16:30", "17:00", "17:30")] + TIMES
RUNNING = {
    "no unit": "time,state\n" + "".join(f"{t},{v}\n" for t, v in zip(EARLIER, TOTALS, strict=True)),
    "newest first": "time,Wh\n"
    + "".join(f"{t},{v * 1000:.0f}\n" for t, v in zip(EARLIER[::-1], TOTALS[::-1], strict=True)),
}
SOURCES = UNITS | TIME_COLUMNS | VALUE_COLUMNS | JSON | DIRECTIONS | NUMBERED | RUNNING


@pytest.mark.parametrize("name", SOURCES)
def test_one_load_from_many_meters(name):
    assert load(SOURCES[name]) == KW


@pytest.mark.parametrize("name", UNITS)
def test_a_stated_unit_is_not_assumed(name):
    instance = site(UNITS[name])
    assert not instance.source.series[0].unit_assumed and not warned(instance, "names no unit")


@pytest.mark.parametrize(
    "text",
    [
        table("time,value", "{t},{kw}"),
        table("time,value,Status", "{t},{kw},W"),
        table("time,value,site", "{t},{kw},MW Logistics"),
        table("time,value,model", "{t},{kw},Wallbox 11 kW"),
        table("Customer;John W\n\ntime;value", "{t};{kw}"),
    ],
)
def test_an_assumed_unit_is_told_with_its_mean(text):
    instance = site(text)
    assert instance.source.series[0].unit_assumed
    assert warned(instance, "read as kW, which gives a mean of 3 kW")


def test_a_result_says_how_each_series_was_read():
    (reading,) = site(table("Interval end,Usage (kWh)", "{e},{kwh}")).source.series
    assert vars(reading) == {
        "option": "base_load",
        "circuit": None,
        "file": "meter.csv",
        "time_column": "Interval end",
        "value_column": "Usage (kWh)",
        "unit": "kWh",
        "unit_assumed": False,
        "interval": "30min",
        "stamps": "end",
        "least": 1,
        "mean": 3,
        "most": 5,
    }


@pytest.mark.parametrize(
    ("source", "remedy", "settings"),
    [
        (table("time,load,PV kW", "{t},{kw},1"), "::column=", {"column": "load"}),
        (table("time,meter,kW", "{t},A,{kw}\n{t},B,9"), "::where=meter=A", {"where": "meter=A"}),
        (table("time,v,u", "{t},{kwh},kWh\n{t},9,kVArh"), "::where=u=kWh", {"where": "u=kWh"}),
        ({"a": {"x": rows("kW", KW), "y": rows("kW", KWH)}}, "::key=a.x", {"key": "a.x"}),
        (rows("kW", [{"A": kw, "B": 9} for kw in KW]), "::column=kW.A", {"column": "A"}),
    ],
)
def test_an_open_choice_is_asked_for(source, remedy, settings):
    with pytest.raises(InputError, match=remedy):
        load(source)
    assert load(source, **settings) == KW


@pytest.mark.parametrize("key", ["homes.1.rows", "homes[1].rows", "$.homes[1]", "v1.0.rows.kW.A"])
def test_paths_into_json(key):
    homes = [{"rows": rows("kW", KWH)}, {"rows": rows("kW", KW)}]
    areas = {"rows": rows("kW", [{"A": kw, "B": 9} for kw in KW])}
    assert load({"homes": homes, "v1.0": areas}, key=key) == KW


def test_a_wrong_path_says_what_is_there():
    with pytest.raises(InputError, match="Under 'data' are 'x', 'y'"):
        load({"data": {"x": [], "y": []}}, key="data.readings")


def test_several_conditions(tmp_path):
    path = tmp_path / "meter.csv"
    path.write_text(
        table("time,meter,kind,kW", "{t},1,actual use,{kw}\n{t},1,plan,9\n{t},12,plan,8")
    )
    instance = read_instance([], base_load=f"{path}::where=meter=1::where=kind=actual", **EVENING)
    assert instance.site.base.dense().tolist() == [5000, 1000, 2000, 4000]
    with pytest.raises(InputError, match=r"no row has '3'\. The rows have '1', '12'"):
        read_instance([], base_load=f"{path}::where=meter=3", **EVENING)


def test_rows_in_place_take_settings_and_get_remedies_that_fit():
    records = [row | {"other": 9, "meter": "A"} for row in rows("total", [-kwh for kwh in KWH])]
    settings = {"column": "total", "scale": -1, "unit": "kWh", "where": {"meter": "A"}}
    for given in (records, pd.DataFrame(records), upload(json.dumps(records))):
        instance = read_instance([], base_load={"rows": given, **settings}, **EVENING)
        assert instance.site.base.dense().tolist() == [5000, 1000, 2000, 4000]
    with pytest.raises(InputError, match=r'{"rows": \.{3}, "column": "total"}'):
        read_instance([], base_load=records, **EVENING)
    with pytest.raises(InputError, match="Did you mean 'column'"):
        read_instance([], base_load={"rows": records, "colum": "total"}, **EVENING)
    (warning,) = read_instance([], base_load=KW, **EVENING).source.warnings
    assert '{"rows": ..., "unit": "kWh"}' in warning and "::" not in warning


def test_an_exports_own_offset_is_no_setting():
    assert load({"rows": rows("kW", KW), "offset": 100, "total_rows": 104}) == KW


def energies(minutes, at_end):
    """A steady 6 kW, from midnight, in intervals of these lengths. Negative ones are missing."""
    lines, time = [], pd.Timestamp("2026-01-14")
    for length in minutes:
        start, time = time, time + pd.Timedelta(minutes=abs(length))
        lines += [f"{time if at_end else start},{length / 10}\n"] * (length > 0)
    return f"{'end' if at_end else 'start'},kWh\n" + "".join(lines)


@pytest.mark.parametrize("at_end", [False, True])
@pytest.mark.parametrize(
    "minutes",
    [
        [30, 30, -30, 30, 30],
        [15, 15, 15, -15, 15, -15, 15, -15, -15, 15, 15, 15],
        [60] * 3 + [15] * 40,
        [15] * 40 + [60] * 3,
        [15] * 8 + [60] * 6 + [15] * 8,
        [60] * 4 + [-60] + [60] * 2 + [15] * 8 + [-15] + [15] * 3,
        [60] * 4 + [-60] + [15] * 8,
        [15] * 6 + [-15, 15],
    ],
)
def test_an_energy_is_divided_by_its_own_interval(minutes, at_end):
    options = {"start": "2026-01-14 00:00", "horizon": f"{sum(map(abs, minutes))}min"}
    instance = site(energies(minutes, at_end), options)
    assert instance.site.base.values.tolist() == [6000]
    assert warned(instance, "rows are missing") == (min(minutes) < 0)


@pytest.mark.parametrize("length", ["PT{}M", "{}"])
def test_a_stated_length_settles_a_hole(length):
    half, hour = length.format(30), length.format(60)
    starts = f"start,duration,kWh\n17:00,{hour},9\n18:00,{half},2.5\n19:00,{hour},3\n"
    ends = f"end,duration,kWh\n17:30,{half},9\n18:30,{half},2.5\n19:00,{half},2.5\n20:00,{hour},3\n"
    assert load(starts) == load(ends) == [5, 5, 3, 3]


def hourly(header, values, first="2026-01-14 18:00"):
    stamps = pd.date_range(first, periods=len(values), freq="h")
    return f"time,{header}\n" + "".join(f"{t},{v}\n" for t, v in zip(stamps, values, strict=True))


def test_a_total_that_is_reset_at_midnight():
    text = hourly("Energy today (kWh)", [20, 25, 26, 28, 32, 33, 36, 2, 3, 7])
    night = {"start": "2026-01-14 22:00", "horizon": "5h", "step": "1h"}
    assert load(text, night) == [1, 3, 2, 1, 4]
    assert warned(site(text, night), "running total")
    assert load(text, night, cumulative="no") == [32, 33, 36, 2, 3]


def test_a_few_rising_values_are_only_doubted():
    hours = EVENING | {"step": "1h"}
    text = hourly("value", [50, 52, 55, 56, 60])
    assert load(text, hours) == [50, 52] and warned(site(text, hours), "::cumulative=yes")
    assert load(text, hours, cumulative="yes") == [2, 3]
    assert not warned(site(hourly("kW", TOTALS), hours), "running total")
    assert load(hourly("kWh", range(100, 124)), hours) == [100, 101]


def test_totals_of_two_directions_are_not_netted():
    lines = "".join(
        f"{t},import,{v}\n{t},export,{v / 2}\n" for t, v in zip(EARLIER, TOTALS, strict=True)
    )
    with pytest.raises(InputError, match="running totals"):
        load(f"time,sensor,kWh\n{lines}")


AUTUMN = {"start": "2026-10-25 01:00", "horizon": "4h", "step": "1h", "timezone": "Europe/Madrid"}


def test_numbered_hours_count_through_a_change_of_the_clocks():
    def day(date, count):
        return "Fecha;Hora;kWh\n" + "".join(f"{date};{n};{n % 7}\n" for n in range(1, count + 1))

    assert load(day("25/10/2026", 25), AUTUMN) == [2, 3, 4, 5]
    assert load(day("25/10/2026", 25), AUTUMN | {"start": "2026-10-25 20:00"}) == [1, 2, 3, 4]
    assert load(day("29/03/2026", 23), AUTUMN | {"start": "2026-03-29 01:00"}) == [2, 3, 4, 5]


def test_netting_keeps_the_hour_that_comes_twice():
    hours = enumerate(["01:00", "02:00", "02:00", "03:00"], 2)
    text = "".join(f"2026-10-25 {t},import,{v}\n2026-10-25 {t},export,1\n" for v, t in hours)
    assert load(f"time,flow,kWh\n{text}", AUTUMN) == [1, 2, 3, 4]


def test_a_column_of_zones_settles_the_hour_that_comes_twice():
    lines = ["00:00,PDT,1", "01:00,PST,3", "01:00,PDT,2", "02:00,PST,4"]
    text = "time,zone,kW\n" + "".join(f"2026-11-01 {line}\n" for line in lines)
    night = {"start": "2026-11-01 00:00", "horizon": "4h", "step": "1h"}
    assert (
        load(text, night) == load(text, night | {"timezone": "America/Vancouver"}) == [1, 2, 3, 4]
    )
    assert load(text, night | {"start": "2026-11-01 07:00", "timezone": "UTC"}) == [1, 2, 3, 4]


def test_a_noted_zone_places_the_times():
    berlin = EVENING | {"start": "2026-01-14 19:00", "timezone": "Europe/Berlin"}
    assert load({"timezone": "UTC", "data": rows("kW", KW)}, berlin) == KW


def test_a_zone_in_a_header_or_seconds_beside_a_date():
    utc = EVENING | {"timezone": "UTC"}
    assert load(table("Time (UTC+1),kW", "{t},{kw}"), utc | {"start": "2026-01-14 17:00"}) == KW
    assert load(table("date,epoch,kW", "2026-01-14,{u},{kw}"), utc) == KW


def test_a_zone_beside_times_without_one_is_set_aside():
    jobs = [{"duration": "1h", "power": 1, "earliest": TIMES[0], "deadline": TIMES[4]}]
    instance = read_instance(jobs, base_load=upload(table("time,tz,kW", "{t},PST,{kw}")))
    assert instance.site.base.max() == 5000 and warned(instance, "on one clock")


def espi(kind, number, direction, uom, values):
    readings = "".join(
        f"<e:IntervalReading><e:timePeriod><e:duration>1800</e:duration><e:start>{start}</e:start>"
        f"</e:timePeriod><e:value>{value}</e:value></e:IntervalReading>"
        for start, value in zip(UNIX, values, strict=False)
    )
    path = f"/UsagePoint/1/MeterReading/{number}"
    return {
        "type": f'<entry><link rel="self" href="/ReadingType/{number}"/><content><e:ReadingType>'
        f"<e:flowDirection>{direction}</e:flowDirection><e:uom>{uom}</e:uom>"
        "<e:powerOfTenMultiplier>-3</e:powerOfTenMultiplier></e:ReadingType></content></entry>",
        "block": f'<entry><link rel="self" href="{path}"/>'
        f'<link rel="related" href="/ReadingType/{number}"/><content><e:MeterReading/></content>'
        f'</entry><entry><link rel="up" href="{path}/IntervalBlock"/>'
        f"<content><e:IntervalBlock>{readings}</e:IntervalBlock></content></entry>",
    }[kind]


def test_green_button_with_export_and_gas():
    channels = [
        (1, 1, 72, [v * 1e6 for v in FLOWS["x"]]),
        (2, 19, 72, [v * 1e6 for v in FLOWS["y"]]),
        (3, 1, 169, KW),
    ]
    entries = "".join(espi(kind, *channel) for kind in ("block", "type") for channel in channels)
    feed = f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{entries}</feed>'
    assert load(feed, EVENING | {"timezone": "UTC"}) == KW
    with pytest.raises(InputError, match="damaged"):
        load(feed[:-30])


def test_nem12_is_netted_on_the_markets_clock():
    def channel(suffix, unit, values):
        return f"200,N1,E1E2B1Q1,1,{suffix},N1,M1,{unit},30,\n300,20260114,{joined(values)},A,,,,\n"

    text = (
        "100,NEM12,202601150300,A,B\n" + channel("E1", "KWH", DAY) + channel("E2", "KWH", [1] * 48)
    )
    text += channel("B1", "KWH", [1] * 48) + channel("Q1", "KVARH", [9] * 48) + "900\n"
    summer = EVENING | {"start": "2026-01-14 19:00", "timezone": "Australia/Sydney"}
    assert load(text, summer) == KW
    assert load(text, summer, where="channel=E2") == [2] * 4
    with pytest.raises(InputError, match="row 3: this NEM12 record is damaged"):
        load(text[:120], summer)


def test_an_end_without_a_date_as_the_clocks_go_back():
    hours = ["01:00,02:00", "02:00,02:30", "02:30,02:00", "02:00,03:00", "03:00,04:00"]
    lines = (f"2026-10-25,{span},{kwh}\n" for span, kwh in zip(hours, [1, 1, 1, 3, 4], strict=True))
    instance = site(f"date,from,to,kWh\n{''.join(lines)}", AUTUMN)
    assert instance.site.base.dense().tolist() == [1000, 2000, 3000, 4000]
    assert not instance.source.warnings


def test_spaces_within_cells_do_not_make_an_aligned_table():
    assert load(table("", "20260114 {x} - 20260114 {y},{kw}", x=COMPACT[36:], y=COMPACT[37:])) == KW
