"""Several series at one site: sums, offsets, extensions and money."""

from fractions import Fraction

import pytest

from peakpack.errors import InputError
from peakpack.readers import read_instance
from tests.readers.helpers import read, upload, warned

HOURS = {"start": "2026-01-12 10:00", "horizon": "2h", "step": "1h"}


def hourly(header, *values, **settings):
    rows = "".join(f"2026-01-12 {10 + hour}:00,{value}\n" for hour, value in enumerate(values))
    return upload(f"time,{header}\n{rows}", "series.csv", **settings)


def load(**options):
    return (read_instance([], **HOURS | options).site.base.dense() / 1000).tolist()


def test_loads_add_up_and_generation_is_taken_off():
    parts = [hourly("kW", 1, 2), hourly("Wh", 500, 0), "2 kW"]
    assert load(base_load={"sum": parts}) == [3.5, 4]
    assert load(base_load=parts[:2], solar={"sum": [hourly("W", 0, 5000), 1]}) == [0.5, -4]
    assert load(base_load=["1 kW", "2.5 kW"]) == [1, 2.5]


def test_a_sum_is_rounded_once():
    assert load(base_load={"sum": ["0.4 W", "0.4 W"]}) == [0.001, 0.001]


def test_only_loads_add_up():
    with pytest.raises(InputError, match="--cap takes one series"):
        load(cap={"sum": [1, 2]})


def test_negative_generation_is_pointed_out():
    assert warned(read_instance([], solar=hourly("kW", -1, -2), **HOURS), "adds to the load")


def test_a_load_offset_is_a_power():
    half_hours = upload("time,kWh\n10:00,1\n10:30,1\n11:00,2\n11:30,2\n", scale="2", offset="500 W")
    assert load(base_load=half_hours) == [4.5, 8.5]


@pytest.mark.parametrize("offset", ["0.18", "18 ct", "180 EUR/MWh"])
def test_a_price_offset_follows_the_scale(offset):
    prices = hourly("EUR/MWh", 100, -50, scale="1.2", offset=offset)
    tariff = read_instance([], prices=prices, **HOURS).site.tariff
    assert tariff.prices.dense().tolist() == [300_000_000, 120_000_000]


def test_the_last_value_holds():
    assert load(base_load=hourly("kW", 1, 2, extend="last"), horizon="4h") == [1, 2, 2, 2]
    assert load(base_load=upload("kW\n1\n2\n", extend="last"), horizon="3h") == [1, 2, 2]
    bare = upload("time,kW\n10:00,1\n11:00,2\n", extend="last")
    assert load(base_load=bare, horizon="4h") == [1, 2, 2, 2]
    with pytest.raises(InputError, match="::extend=last"):
        load(base_load=hourly("kW", 1, 2), horizon="4h")


@pytest.mark.parametrize("day", ["03-27", "03-28", "03-29", "04-20", "10-25"])
def test_the_last_day_repeats_by_the_clock(day):
    rows = [f"2026-03-{d} {h:02}:00,{h + 100 * (27 - d)}\n" for d in (26, 27) for h in range(24)]
    series = upload("time,kW\n" + "".join(rows), extend="day")
    night = {"start": f"2026-{day} 22:00", "horizon": "4h", "timezone": "Europe/Berlin"}
    assert load(base_load=series, **night) == [22, 23, 0, 1]


def test_less_than_a_day_cannot_repeat():
    with pytest.raises(InputError, match="no whole day"):
        load(base_load=hourly("kW", 1, 2, extend="day"), horizon="4h")


@pytest.mark.parametrize(
    ("prices", "charge", "expected"),
    [
        ("15 ct/kWh", "12 EUR/kW", (0.15, 12, "EUR")),
        ("0.15 €", "1200 ct/kW", (0.15, 12, "€")),
        ("15p", "£12", (0.15, 12, "£")),
        ("15 öre/kWh", "12 SEK", (0.15, 12, "SEK")),
        ("150 USD/MWh", "$12 per kW", (0.15, 12, "USD")),
        ("15 ct", "1200 ct", (15, 1200, "ct")),
        ("0.15", "12 CHF/kW", (0.15, 12, "CHF")),
        (hourly("Preis (EUR ct/kWh)", 15, 15), "12 EUR", (0.15, 12, "EUR")),
        (hourly("ct/kWh", 15, 15, scale="0.01"), "12 EUR", (0.15, 12, "EUR")),
    ],
)
def test_cents_convert_to_their_currency(prices, charge, expected):
    site = read_instance([], prices=prices, demand_charge=charge, **HOURS).site
    assert (site.tariff.prices.max() / 1e9, site.rate * 1000, site.tariff.currency) == expected


@pytest.mark.parametrize(
    "options",
    [
        {"prices": "0.15 EUR", "demand_charge": "12 USD/kW"},
        {"prices": "15p", "demand_charge": "12 EUR"},
        {"prices": "0.15 EUR", "export_prices": "£0.05"},
        {"prices": hourly("SEK/kWh", 1, 1), "export_prices": "1 NOK"},
        {"prices": hourly("EUR/kWh", 1, 1, offset="$1")},
    ],
)
def test_two_currencies_are_refused(options):
    with pytest.raises(InputError, match="in one currency"):
        read_instance([], **options, **HOURS)


def test_a_bare_figure_beside_cents_is_pointed_out():
    instance = read_instance([], prices="15 ct", demand_charge=12, **HOURS)
    assert instance.site.rate * 1000 == Fraction(12)
    assert warned(instance, "--demand-charge names no currency, so it is taken to be in 'ct'")


def test_prices_without_a_cost_objective_are_pointed_out():
    assert warned(read_instance([], prices=0.3, **HOURS), "--objective cost")
    for meant in ({"objective": "peak"}, {"objective": "cost"}, {"demand_charge": 1}):
        assert not read_instance([], prices=0.3, **meant, **HOURS).source.warnings


@pytest.mark.parametrize(
    ("name", "is_choice"),
    [("kiln1|kiln2", True), ("A or B", True), ("k1;k2", True), ("oven 2", False), ("a/c", False)],
)
def test_a_machine_that_looks_like_a_choice(name, is_choice):
    instance = read(f"duration,power,machine\n1,1,{name}\n", horizon=2)
    assert warned(instance, "looks like a choice") == is_choice


def test_undated_jobs_beside_many_days_are_planned_once():
    rows = "".join(f"2026-01-{day:02} 00:00,1\n" for day in range(1, 31))
    vans, base = "duration,power,earliest,deadline\n1h,1,18:00,06:00\n", upload(f"time,kW\n{rows}")
    assert warned(read(vans, base_load=base), "only once, up to 2026-01-02 06:00")
    assert warned(read(vans, start="2026-01-05 12:00", horizon="7d"), "6 later days of the plan")
    assert not read(vans, base_load=base, start="2026-01-05 12:00").source.warnings


def test_sessions_planned_as_blocks_say_what_that_adds():
    sessions = "energy,power,arrival,departure\n10 kWh,11,18:00,06:00\n11 kWh,11,18:00,06:00\n"
    assert warned(read(sessions), "adds 1 kWh")
    for kind in ("adjustable", "block"):
        assert not read(sessions, set={"kind": kind}).source.warnings
