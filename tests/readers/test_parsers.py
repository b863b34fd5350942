import math
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peakpack.errors import InputError
from peakpack.readers import read_instance
from peakpack.readers.cells.headers import meaning, parse_header
from peakpack.readers.cells.numbers import quantity
from peakpack.readers.cells.rounding import down, up
from peakpack.readers.cells.times import BARE, Spelled
from peakpack.readers.cells.wording import Unreadable
from tests.readers.helpers import upload


@pytest.mark.parametrize(
    ("text", "measure", "value"),
    [
        ("7,4 kW", "power", 7.4),
        ("150W", "power", 0.15),
        ("1.2 MW", "power", 1200),
        ("1 107,4", "power", 1107.4),
        ("1'107.4", "power", 1107.4),
        ("1.234.567", "number", 1234567),
        ("１１．５", "power", 11.5),
        ("1.15E+01", "power", 11.5),
        ("(3.5)", "number", -3.5),
        ("−2", "number", -2),
        ("800 Wh", "energy", 0.8),
        ("42 kW·h", "energy", 42),
        *(
            (text, "duration", 5400)
            for text in ("90min", "90m", "1.5 h", "1:30", "1h30", "PT1H30M")
        ),
        ("1,5 Std.", "duration", 5400),
        ("1 h 30 min", "duration", 5400),
        ("26:00:30", "duration", 93_630),
        ("1 days 02:00:00", "duration", 93_600),
    ],
)
def test_quantities(text, measure, value):
    assert quantity(text, measure)[0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "measure"),
    [
        *((text, "power") for text in ("16 A", "11 kVA", "5 kWh", "5 mW", "1,500", "1e999", "10²")),
        *((text, "number") for text in ("1,2,3", "12 34", "1_000", "inf", "0x10")),
        *((text, "duration") for text in ("1:75", "30min 1h", "5 kW", "h")),
    ],
)
def test_what_is_not_a_quantity(text, measure):
    with pytest.raises(Unreadable):
        quantity(text, measure)


@given(st.integers(0, 10**9), st.integers(-1, 1))
def test_rounding_agrees_with_decimal_arithmetic(watts, milliwatts):
    typed = Decimal(watts) / 1000 + Decimal(milliwatts) / 10**6
    units = quantity(f"{typed:.7f} kW", "power")[0] * 1000
    assert (down(units), up(units)) == (math.floor(typed * 1000), math.ceil(typed * 1000))


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-28 18:30", "2026-03-28T18:30:00.000", "2026/3/28 18:30", "28.03.2026 18.30"),
        *("28/03/26 18:30", "3/28/2026 6:30 PM", "28 Mar 2026, 18:30", "28. März 2026 18:30 Uhr"),
        *("March 28th, 2026 at 6:30pm", "samedi 28 mars 2026 à 18h30", "20260328:1830"),
        *("202603281830", "Sat, 28 Mar 2026 18:30:00 GMT", "2026-03-28T19:30+01:00"),
        *("2026-03-28 13:30:00-05", "2026-03-28 19:30 CET", "2026-03-28 20:30 UTC+2"),
        *("46109.7708333333", "1774722600", "1774722600000"),
    ],
)
def test_spellings_of_one_time(text):
    spelled = Spelled([text])
    stamps = spelled.stamps("mdy" if "mdy" in spelled.witnesses() else "dmy")
    offset = 0 if math.isnan(stamps.offset[0]) else stamps.offset[0]
    assert stamps.wall[0] - offset == datetime(2026, 3, 28, 18, 30, tzinfo=UTC).timestamp()


def test_times_of_day():
    stamps = Spelled(["6:05", "12:00 AM", "12 pm", "24:00", "18h", "07:00:30"]).stamps(None)
    assert (stamps.form == BARE).all()
    assert stamps.wall.tolist() == [21_900, 0, 43_200, 86_400, 64_800, 25_230]


def test_what_is_not_a_time():
    cells = ["2026-02-30", "2026-13-01", "25:00", "24:01", "13:00 PM", "Mon 18:00", "8", "tomorrow"]
    cells += ["9999-12-31", "2026-03-28 18:30 XYZ", "2026-03-28 18:30+99:00"]
    assert set(Spelled(cells).stamps("dmy").faults) == set(range(len(cells)))


@given(
    st.lists(st.datetimes(datetime(1900, 1, 1), datetime(2199, 12, 31)), min_size=1),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M:%S", "%b %d, %Y %I:%M:%S %p"]),
)
def test_times_agree_with_the_standard_library(moments, layout):
    stamps = Spelled([moment.strftime(layout) for moment in moments]).stamps("dmy")
    expected = [moment.replace(microsecond=0, tzinfo=UTC).timestamp() for moment in moments]
    assert stamps.wall.tolist() == expected


@pytest.mark.parametrize(
    ("header", "field", "unit"),
    [
        ("Power (kW)", "power", "kw"),
        ("maxPowerW", "power", "w"),
        ("Leistung in kW", "power", "kw"),
        ("Durée [min]", "duration", "min"),
        ("MIN RUN (h)", "min_run", "h"),
        ("min_power_kw", "min_power", "kw"),
        ("kWhRequested", "energy", "kwh"),
        ("Heure d'arrivée", "earliest", None),
        ("Plug-in time", "earliest", None),
        ("Abfahrt", "deadline", None),
        ("Fixed Start", "fixed_start", None),
        ("Start_Time_Zone", None, None),
        ("User ID", None, None),
        ("Power factor", None, None),
        ("Charge batterie fin (%)", None, "%"),
        ("input_start", None, None),
    ],
)
def test_headers(header, field, unit):
    assert (meaning(header) or [None])[0] == field
    assert parse_header(header).unit == unit


PIECES = [
    *"0123456789.,:-+/@ #",
    "..",
    "2026-03-29",
    "02:30",
    "kW",
    "h",
    "min",
    "e9",
    "Z",
    "9" * 30,
]
TEXT = st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=8).map("".join)
CELLS = ["duration", "power", "energy", "earliest", "deadline", "profile", "start_windows"]
CELLS += ["fixed_start", "after", "priority", "min_run", "min_power", "delivered", "kind"]
OPTIONS = ["horizon", "start", "end", "step", "timezone", "cap", "prices", "demand_hours"]
OPTIONS += ["demand_charge", "billing_interval", "peak_so_far", "column", "set", "circuit"]


def reads_or_refuses(source, **options):
    try:
        instance = read_instance(source, **options)
    except InputError as error:
        assert error.message
    else:
        jobs = instance.jobs
        assert instance.horizon >= 1 and (jobs.deadline <= instance.horizon).all()
        assert (jobs.duration >= 0).all() and (jobs.energy <= jobs.duration * jobs.power).all()


@pytest.mark.filterwarnings("error")
@settings(max_examples=10 * settings().max_examples)
@given(st.sampled_from(CELLS), TEXT, st.booleans(), st.sampled_from(["block", "adjustable"]))
def test_any_cell_gives_a_problem_or_an_input_error(field, text, clock, kind):
    row = {"kind": kind} | (
        {} if field == "profile" else {"duration": "1h" if clock else 1, "power": 2}
    )
    dated = {"start": "2026-03-28 18:00", "horizon": "24h", "timezone": "Europe/Berlin"}
    reads_or_refuses([row | {field: text}], **(dated if clock else {"horizon": 9}))


@pytest.mark.filterwarnings("error")
@settings(max_examples=5 * settings().max_examples)
@given(
    st.sampled_from(OPTIONS),
    TEXT.filter(lambda text: text.partition("::")[0] != "-"),
    st.booleans(),
)
def test_any_option_gives_a_problem_or_an_input_error(option, text, clock):
    row = {"duration": "1h", "power": 2, "earliest": "18:00", "deadline": "06:00"}
    options = {} if clock else {"horizon": 9}
    reads_or_refuses([row if clock else {"duration": 1, "power": 2}], **options | {option: text})


LINES = st.lists(
    st.sampled_from([*PIECES, *',,;\t\n\n\r"{}[]', "duration", "power", "time"]), max_size=25
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=5 * settings().max_examples)
@given(
    LINES.map("".join) | st.binary(max_size=40),
    st.sampled_from(["", "duration,power\n"]),
    st.booleans(),
)
def test_any_file_gives_a_problem_or_an_input_error(content, header, clock):
    data = content if isinstance(content, bytes) else (header + content).encode()
    options = {"horizon": "1h" if clock else 2}
    reads_or_refuses(upload(data), **options)
    reads_or_refuses([], base_load=upload(content), **options)
