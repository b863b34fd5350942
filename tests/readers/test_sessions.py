"""Job tables and session exports as other systems and people write them."""

import io
import json
import re
import zipfile
from datetime import time

import pytest
import xlsxwriter

from peakpack.errors import InputError
from peakpack.readers import read_instance
from tests.readers.helpers import figures, read, refusal, upload, warned, windows

PLAIN = "id,duration,power,earliest,deadline\nvan 1,1h,2,08:00,12:00\nb,30min,3.5,,12:00\n"
CHARGING = {"set": {"kind": "adjustable", "power": "11kW"}}
STAY = "2026-01-14 18:00,2026-01-14 22:00"


@pytest.mark.parametrize(
    "text",
    [
        "id      duration   power   earliest   deadline\n"
        "van 1   1h         2       08:00      12:00\n"
        "b       30min      3.5                12:00\n",
        "Night shift\n\n   id duration  power earliest deadline\n"
        "-----  -------  -----  -------  -------\n"
        "van 1       1h    2.0    08:00    12:00\n"
        "    b   30 min    3,5        -    12:00\n",
        "id duration power earliest deadline\n"
        '"van 1" 1 h 2 kW 8:00 am 12:00\nb 30min 3.5 - 12:00\n',
        PLAIN.replace(":", ""),
        PLAIN.replace("08:", "8").replace(":", ""),
        "id,Duration (h),Power [kW],earliest,deadline\n,h,kW,,\n"
        "van 1,1,2,08:00,12:00\nb,0.5,3.5,,12:00\n",
        "id,duration_h,power_kw,earliest,deadline\n-,[hours],[kW],hh:mm,hh:mm\n"
        "van 1,1,2,08:00,12:00\nb,0.5,3.5,,12:00\n",
        PLAIN.replace("power", "Vermogen (kW)"),
        json.dumps(
            [
                {
                    "a": {
                        "b": {
                            "c": {
                                "d": {
                                    "e": [
                                        {
                                            "id": "van 1",
                                            "duration": "1h",
                                            "power": {"value": 2000, "unit": "W"},
                                            "earliest": "08:00",
                                            "deadline": "12:00",
                                        },
                                        {
                                            "id": "b",
                                            "duration": "30min",
                                            "power": 3.5,
                                            "deadline": "12:00",
                                        },
                                    ]
                                }
                            }
                        }
                    }
                }
            ]
        ),
    ],
)
def test_one_table_as_it_is_typed(text):
    assert figures(read(text)) == figures(read(PLAIN))


def test_a_slot_table_keeps_its_numbers():
    assert read("duration power earliest\n1 2 0800\n", horizon=900).jobs.earliest.tolist() == [800]


def test_dotted_dates_have_the_day_first():
    text = "duration,power,earliest\n1h,1,05.03.2024 08:00\n"
    assert read(text, end="06.03.2024 00:00").grid.time(0) == "2024-03-05T08:00:00"
    assert read(text, horizon="2h", date_order="mdy").grid.time(0) == "2024-05-03T08:00:00"
    assert "day or the month" in refusal(text.replace(".", "/"), horizon="2h").message


@pytest.mark.parametrize(
    "header",
    [
        "Ankunft,Abfahrt,Bedarf kWh",
        "Created,Finished,chargedEnergy",
        "carConnected,carDisconnected,kiloWattHours",
        "Ansluten,Frånkopplad,Laddat (kWh)",
    ],
)
def test_sessions_under_other_names(header):
    instance = read(f"{header},Battery kWh\n{STAY},22,60\n", **CHARGING)
    assert windows(instance) == [("2026-01-14T18:00:00", "2026-01-14T22:00:00")]
    assert instance.grid.energy(int(instance.jobs.energy[0])) == 22


def test_a_table_that_plans_without_a_column_keeps_its_meaning():
    day = {"start": "2026-01-14 00:00", "horizon": "24h"}
    instance = read(f"duration,power,Created,Finished,Bedarf kWh\n1h,2,{STAY},22\n", **day)
    assert (instance.jobs.energy.tolist(), instance.jobs.earliest.tolist()) == ([8000], [0])
    assert warned(instance, "holds an energy but plays no part")


@pytest.mark.parametrize(
    ("header", "row", "hours"),
    [
        ("arrival,tz,departure,tz2", "2026-03-07 23:00,PST,2026-03-08 04:00,PDT", 4),
        ("arrival,departure,Zone in,Zone out", "2026-11-01 01:30,2026-11-01 01:30,EDT,EST", 1),
        ("arrival,departure,Zeitzone", "2026-03-28 23:00,2026-03-29 04:00,MEZ", 4),
        ("arrival,departure,site zone", "2026-03-28 23:00,2026-03-29 04:00,Europe/Oslo", 4),
        ("arrival,a,departure,b", "2026-10-25 02:30,+02:00,2026-10-25 02:30,+01:00", 1),
        ("arrival,departure,tz", "2026-07-01 01:00,2026-07-01 04:00,MST", 3),
        ("arrival,departure,quality", "2026-03-07 23:00,2026-03-08 04:00,EST", 5),
    ],
)
def test_columns_of_zones_place_the_times(header, row, hours):
    instance = read(f"{header},kWh\n{row},1\n", **CHARGING)
    assert (instance.jobs.deadline - instance.jobs.earliest).tolist() == [4 * hours]


def test_a_winter_name_in_summer_yields_to_the_given_zone():
    text = "duration,power,earliest,tz\n1h,1,2026-07-01 08:00,CET\n"
    instance = read(text, horizon="2h", timezone="Europe/Berlin")
    assert instance.grid.time(0) == "2026-07-01T08:00:00+02:00" and warned(instance, "in summer")
    assert read(text, horizon="2h", timezone="UTC").grid.time(0) == "2026-07-01T07:00:00+00:00"


@pytest.mark.parametrize(
    ("stay", "words"),
    [
        ("2026-01-14 18:00,", "has no time in 1 row, from row 3"),
        ("2026-01-14 18:00,n/a", "has no time in 1 row, from row 3"),
        ("2026-01-14 18:00,2042-01-14 22:00", "'2042-01-14 22:00' in row 3"),
        ("2025-01-14 18:00,2025-01-14 22:00", "'2025-01-14 18:00' in row 3"),
        (STAY, None),
    ],
)
def test_slips_in_times_are_pointed_out(stay, words):
    instance = read(f"arrival,departure,kWh\n{STAY},1\n{stay},1\n{STAY},1\n", **CHARGING)
    assert warned(instance, words) if words else not instance.source.warnings


def test_a_typed_point_beside_decimal_commas():
    commas, day = "duration;power\n1h;2,5\n", {"horizon": "2h"}
    instance = read(commas, cap="1.000", **day)
    assert instance.site.cap.max() == 1000 and warned(instance, "If 1000 is meant")
    base = upload("time;kW\n00:00;1,5\n01:00;2\n")
    assert warned(read("duration,power\n1h,2\n", cap="1.250 kW", base_load=base, **day), "1250")
    assert not read(commas, cap="1.5", **day).source.warnings
    assert not read("duration,power\n1h,2.5\n", cap="1.000", **day).source.warnings


def test_jobs_can_be_chosen_by_a_column():
    assert read_instance(upload(PLAIN, where="id=b"), horizon="24h").jobs.ids.tolist() == ["b"]


def test_segments_are_counted_before_the_copies_are_made(monkeypatch):
    monkeypatch.setattr("peakpack.readers.jobs.job_table.JobTable.take", None)
    assert "20,000,000" in refusal("profile,count\n1@1+1@2+1@3,7000000\n", horizon=9).message


def test_a_table_just_over_its_limit_is_refused():
    from peakpack.readers import Files
    from peakpack.readers.formats.layout import Expected
    from peakpack.readers.formats.sources import load_table

    rows = upload("start\n" + "1\n" * 11)
    assert len(load_table(rows, Files(), Expected(most_rows=11), "schedule")) == 11
    with pytest.raises(InputError, match="over 10 rows"):
        load_table(rows, Files(), Expected(most_rows=10), "schedule")


def workbook(change, **options):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, options) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["duration", "power", "earliest", "deadline"])
        sheet.write_row(1, 0, ["1h", 2, "20:00", "23:00"])
        change(sheet, lambda code: book.add_format({"num_format": code}))
    return stream.getvalue()


def prefixed(data):
    """As ClosedXML writes: each element has a prefix, and a cell's attributes another order."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            xml = old.read(name)
            if re.search(r"xl/(worksheets/sheet1|styles|workbook)\.xml", name):
                xml = re.sub(rb'<c (r="\w+") ([^>]*)>', rb"<c \2 \1>", xml)
                xml = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")
            new.writestr(name, xml)
    return stream.getvalue()


@pytest.mark.parametrize("saved", [bytes, prefixed])
def test_units_errors_and_formulas_in_any_xml(saved):
    def book(change):
        return saved(workbook(change))

    watts = book(lambda sheet, style: sheet.write("B2", 2000, style('0 "W"')))
    assert read(watts).jobs.power.tolist() == [2000]
    error = book(lambda sheet, _: sheet.write_formula("D2", "=1/0", None, "#DIV/0!"))
    assert "'#DIV/0!'" in refusal(error).message
    unfinished = book(lambda sheet, _: sheet.write_formula("B2", "=1+1"))
    assert "never calculated" in refusal(unfinished).message
    finished = book(lambda sheet, _: sheet.write_formula("B2", "=1+1", None, 2))
    assert read(finished).jobs.power.tolist() == [2000]


def test_a_zero_among_calculated_formulas_is_kept():
    def change(sheet, _):
        sheet.write_formula("B2", "=1-1")
        sheet.write_formula("E2", "=1+1", None, 2)

    instance = read(workbook(change))
    assert instance.jobs.power.tolist() == [0] and warned(instance, "may never have been")


@pytest.mark.parametrize("date_1904", [False, True])
def test_midnight_in_either_date_system(date_1904):
    def change(sheet, style):
        sheet.write_datetime("C2", time(20), style("hh:mm"))
        sheet.write_number("D2", 1, style("hh:mm"))

    assert windows(read(workbook(change, date_1904=date_1904))) == [("20:00", "00:00")]
