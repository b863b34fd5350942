"""Prices and caps in bands: by the hour, by the weekday, and until further notice."""

import json
import random

import pytest

from peakpack.errors import InputError
from peakpack.readers import read_instance
from tests.readers.helpers import upload, warned

FRIDAY = {"start": "2026-01-16 00:00", "horizon": "24h", "step": "1h"}
NIGHT = [1] * 7 + [3] * 17


def tariff(text, options=FRIDAY, **settings):
    text = text if isinstance(text, str) else json.dumps(text)
    return read_instance([], prices=upload(text, **settings), objective="cost", **options)


def prices(text, options=FRIDAY, **settings):
    return (tariff(text, options, **settings).site.tariff.prices.dense() / 1e9).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "00:00,1\n07:00,3\n",
        "time,price\n07:00,3\n00:00,1\n",
        "time,price\n0000,1\n0700,3\n",
        "until,price\n07:00,1\n24:00,3\n",
        "from,to,price\n07:00,00:00,3\n00:00,07:00,1\n",
        "from,to,price\n00:00,06:59,1\n07:00,23:59,3\n",
        "from,to,price\n00:01,07:00,1\n07:01,00:00,3\n",
        "from,to,price\n00:00,07:00,1\n00:00,00:00,3\n",
        "from,to,price\n00:00,,3\n00:00,07:00,1\n",
        "dalle,alle,prezzo\n00:00,24:00,3\n00:00,07:00,1\n",
        "hours,price\n00:00-24:00,3\n00:00-07:00,1\n",
        "hour,price\n" + "".join(f"{n},{price}\n" for n, price in enumerate(NIGHT, 1)),
        "from,to,price\n2025-01-01 00:00,,3\n2026-01-16 00:00,2026-01-16 07:00,1\n",
        "from,to,price\n2025-01-01,9999-12-31,3\n2026-01-15 22:00,2026-01-16 07:00,1\n",
        "from,to,price\n2025-01-01 00:00,,2\n2026-01-01 00:00,,1\n2026-01-16 07:00,,3\n",
        {"00:00": 1, "07:00": 3},
    ],
)
def test_a_cheap_night(text):
    assert prices(text) == NIGHT
    assert not warned(tariff(text), "missing") and not warned(tariff(text), "overlap")


def test_a_cap_for_day_and_night():
    cap = read_instance([], cap=upload("time,kW\n06:00,20\n22:00,50\n"), **FRIDAY).site.cap
    assert cap.dense().tolist() == [50_000] * 6 + [20_000] * 16 + [50_000] * 2


def test_hourly_prices_that_stop_early_do_not_last_the_day():
    with pytest.raises(InputError, match="runs from 00:00 to 03:00"):
        prices("time,price\n00:00,1\n01:00,2\n02:00,3\n")
    with pytest.raises(InputError, match="runs from"):
        prices("time,price\n00:00,1\n01:00,2\n03:00,3\n04:00,3\n")


def test_a_rate_that_never_changed():
    assert prices([{"valid_from": "2024-04-01T00:00", "valid_to": None, "rate": 2}]) == [2] * 24


def test_a_last_day_is_included():
    assert prices("from,to,price\n2025-12-01,2025-12-31,1\n2026-01-01,2026-01-16,2\n") == [2] * 24


@pytest.mark.parametrize("seed", range(20))
def test_the_shortest_band_holds(seed):
    chance = random.Random(seed)
    bands = [(chance.randrange(24), length) for length in chance.sample(range(1, 24), 4)] + [
        (0, 24)
    ]
    chance.shuffle(bands)
    text = "".join(f"{at:02}:00,{(at + length) % 24:02}:00,{length}\n" for at, length in bands)
    expected = [min(n for at, n in bands if (hour - at) % 24 < n) for hour in range(24)]
    assert prices(f"from,to,price\n{text}") == expected


WEEK = {"start": "2026-01-16 00:00", "horizon": "4d", "step": "12h"}


@pytest.mark.parametrize(
    ("header", "working", "free"),
    [
        ("days", "Mon-Fri", "Sat-Sun"),
        ("type", "Weekdays", "Weekend"),
        ("Tage", "Mo–Fr", "Sa/So/Feiertag"),
        ("jours", "lundi à vendredi", "samedi et dimanche"),
        ("dagen", "ma t/m vr", "za+zo"),
        ("días", "Lun-Vie", "Sáb; Dom"),
        ("x", "Monday Tuesday Wednesday Thursday Friday", "Saturday & Sunday"),
        ("days", "1-5", "6-7"),
        ("days", '"0,1,2,3,4"', '"5,6"'),
        ("days", '"1,2,3,4,5"', '"0,6"'),
        ("days", '"2,3,4,5,6"', '"1,7"'),
    ],
)
def test_rates_by_weekday(header, working, free):
    bands = f"{working},00:00,12:00,1\n{working},12:00,24:00,3\n{free},00:00,24:00,2\n"
    switches = f"{free},00:00,2\n{working},00:00,1\n{working},12:00,3\n"
    for text in (f"{header},from,to,price\n{bands}", f"{header},time,price\n{switches}"):
        assert prices(text, WEEK) == [1, 3, 2, 2, 2, 2, 1, 3]


@pytest.mark.parametrize(
    "text",
    [
        "time,price\nFri 00:00,1\nFri 12:00,3\nSat 00:00,2\nSun 00:00,2\n"
        "Mon 00:00,1\nMon 12:00,3\n",
        "from day,to day,time,price\nMon,Fri,00:00,1\nMon,Fri,12:00,3\nSat,Sun,00:00,2\n",
        "time,price,mo,tu,we,th,fr,sa,su\n"
        "00:00,1,x,x,x,x,x,,\n12:00,3,x,x,x,x,x,,\n00:00,2,,,,,,x,x\n",
        {"weekday": {"00:00": 1, "12:00": 3}, "weekend": {"00:00": 2}},
        "time,Mon-Fri,Weekend\n00:00,1,2\n12:00,3,2\n",
        "days,from,to,price\n,00:00,12:00,1\n,12:00,00:00,3\nweekend,00:00,12:00,2\nweekend,12:00,00:00,2\n",
        "weekday,time,price\n"
        + "".join(f"{d},00:00,{1 + (d > 4)}\n{d},12:00,{3 - (d > 4)}\n" for d in range(7)),
        [
            {"days": [1, 2, 3, 4, 5], "start": "00:00", "end": "12:00", "rate": 1},
            {"days": [1, 2, 3, 4, 5], "start": "12:00", "end": "00:00", "rate": 3},
            {"days": [6, 7], "start": "00:00", "end": "00:00", "rate": 2},
        ],
    ],
)
def test_other_layouts_of_a_week(text):
    assert prices(text, WEEK) == [1, 3, 2, 2, 2, 2, 1, 3]


def test_a_band_over_midnight_belongs_to_the_day_it_opens():
    text = (
        "days,from,to,price\nMon-Fri,06:00,18:00,3\nMon-Fri,18:00,06:00,1\nSat-Sun,00:00,24:00,2\n"
    )
    assert prices(text, WEEK | {"step": "6h"}) == [1, 3, 3, 1, 1, 2, 2, 2, 2, 2, 2, 2, 1, 3, 3, 1]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("days,time,price\nMon-Fri,00:00,1\nSat,00:00,2\n", WEEK, "weekday of 2026-01-18"),
        ("days,time,price\nMon-Fri,00:00,1\nweekend,00:00,2\n", {"horizon": "1h"}, "has no date"),
        ("weekday,time,price\n" + "".join(f"{d},00:00,{d}\n" for d in range(7)), WEEK, "by name"),
    ],
)
def test_weekdays_that_cannot_be_matched(text, options, words):
    with pytest.raises(InputError, match=words):
        prices(text, options)


@pytest.mark.parametrize(
    ("source", "currency"),
    [
        ("time,price,unit\n00:00,1000,EUR/MWh\n07:00,3000,EUR/MWh\n", "EUR"),
        ("time,price,x,y\n00:00,1000,MWh,SEK\n07:00,3000,MWh,SEK\n", "SEK"),
        ("time,Usage kWh,Price per kWh\n00:00,9,1\n07:00,9,3\n", ""),
        ({"info": {"measure": "NOK/MWh"}, "prices": {"00:00": 1000, "07:00": 3000}}, "NOK"),
        ({"currency": "GBP", "unit": "kWh", "rates": {"00:00": 1, "07:00": 3}}, "GBP"),
    ],
)
def test_a_prices_unit_and_currency_are_found(source, currency):
    instance = tariff(source)
    assert prices(source) == NIGHT and not instance.source.warnings
    assert instance.site.tariff.currency == currency


def test_a_price_without_a_unit_is_told_with_its_mean():
    assert warned(tariff("time,price\n00:00,90\n12:00,110\n"), "a mean of 100 for each kWh")


def test_a_holiday_has_sundays_rates():
    text = "days,time,price\nMon-Sat,00:00,1\nMon-Sat,12:00,3\nSun,00:00,2\n"
    assert prices(text, WEEK | {"holidays": "2026-01-16"}) == [2, 2, 1, 3, 2, 2, 1, 3]


@pytest.mark.parametrize("price", ["15 p/kWh", "15p/kWh", "15 p per kWh", "15 c/kWh", "15p"])
def test_a_price_in_pence_or_cents_is_no_file(price):
    instance = read_instance([], prices=price, objective="cost", **FRIDAY)
    assert set(instance.site.tariff.prices.dense().tolist()) == {15 * 10**9}


def test_pairs_of_unix_time_and_value_are_read_beside_their_labels():
    pairs = [[1768521600 + 3600 * hour, str(price)] for hour, price in enumerate(NIGHT)]
    answer = {"data": {"result": [{"metric": {"name": "spot"}, "values": pairs}]}}
    assert prices(answer, FRIDAY | {"timezone": "UTC"}) == NIGHT


@pytest.mark.parametrize(
    ("headers", "first"),
    [("DeliveryHour,DeliveryInterval", 1), ("Hora,Cuarto", 1), ("hour,quarter", 0)],
)
def test_quarters_are_numbered_within_their_hour(headers, first):
    rows = "".join(f"2026-01-16,{n // 4 + first},{n % 4 + first},{n}\n" for n in range(96))
    assert prices(f"date,{headers},price\n{rows}", FRIDAY | {"step": "15min"}) == list(range(96))


def test_numbers_within_an_hour_are_not_taken_for_lengths():
    rows = "".join(f"2026-01-16 {n // 4}:00,{n % 4 + 1},{n}\n" for n in range(96))
    with pytest.raises(InputError, match="same time"):
        tariff(f"time,interval,price\n{rows}")
