"""Weekdays, months and holidays in windows."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from peakpack.errors import InputError
from peakpack.readers import read_instance
from tests.readers.helpers import read, refusal, upload

YEAR = {"start": "2026-01-01", "end": "2027-01-01", "step": "1h", "timezone": "Europe/Berlin"}
FIRST = datetime(2025, 12, 31, 23, tzinfo=UTC)
HOURS = [(FIRST + timedelta(hours=n)).astimezone(ZoneInfo("Europe/Berlin")) for n in range(8760)]


def counted(text, **options):
    return (
        read_instance([], demand_hours=text, **YEAR | options).site.meter.counted.dense().tolist()
    )


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        (
            "Mon-Fri 08:00..20:00 + Sat 08:00..12:00",
            lambda t: 8 <= t.hour < (20, 20, 20, 20, 20, 12, 0)[t.weekday()],
        ),
        (
            "Nov-Mar Mon-Fri 07:00..19:00",
            lambda t: not 3 < t.month < 11 and t.weekday() < 5 and 7 <= t.hour < 19,
        ),
        ("Sat, Sun", lambda t: t.weekday() > 4),
        ("weekend 0:00-24:00", lambda t: t.weekday() > 4),
        ("Mar,Oct", lambda t: t.month in (3, 10)),
        (
            "Fri - Mon June 9am-5pm",
            lambda t: t.weekday() % 7 not in (1, 2, 3) and t.month == 6 and 9 <= t.hour < 17,
        ),
        ("Mo-Fr 08.00-09.00", lambda t: t.weekday() < 5 and t.hour == 8),
        (
            "Sat 22:00..06:00",
            lambda t: (
                (t.weekday(), t.hour > 21) == (5, True) or (t.weekday(), t.hour < 6) == (6, True)
            ),
        ),
        ("daily 01:00..04:00", lambda t: 1 <= t.hour < 4),
        ("Sat, 3 Jan 2026 08:00..Sat, 3 Jan 2026 09:00", lambda t: t == HOURS[56]),
        ("Jan 3, 2026 08:00..Jan 3, 2026 09:00", lambda t: t == HOURS[56]),
    ],
)
def test_windows_against_the_calendar(text, holds):
    assert counted(text) == list(map(holds, HOURS))


@pytest.mark.parametrize(
    "holidays",
    [
        "2026-01-01,2026-12-24..2026-12-25",
        "01.01.2026 + 24.12.2026 + 25.12.2026",
        [date(2026, 1, 1), "2026-12-24", datetime(2026, 12, 25)],
        upload("2026-01-01\n2026-12-24\n2026-12-25\n"),
        upload("Holiday,Date\nNew Year,1/1/2026\nEve,12/24/2026\nChristmas,12/25/2026\n"),
    ],
)
def test_holidays_count_as_sundays(holidays):
    sundays = [t.weekday() == 6 or (t.month, t.day) in ((1, 1), (12, 24), (12, 25)) for t in HOURS]
    assert counted("Sun", holidays=holidays) == sundays
    assert counted("Mon-Sat", holidays=holidays) == [not flag for flag in sundays]


def test_dates_in_a_config_are_no_file(tmp_path):
    (tmp_path / "site.toml").write_text('holidays = "2026-01-01, 2026-01-02"\n')
    assert sum(counted("Jan Sun", config=tmp_path / "site.toml")) == 6 * 24


def test_start_windows_by_weekday():
    text = "duration,power,start_windows\n1h,1,Mon-Tue 08:00..09:00 + Sat\n"
    week = {"start": "2026-01-12", "horizon": "7d", "step": "1h", "holidays": "2026-01-13"}
    assert read(text, **week).jobs.start_windows.rows.tolist() == [[8, 9], [120, 143]]
    assert "Give --start a date" in refusal(text, horizon="7d").message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"demand_hours": "Mon-Fro 08:00..09:00"}, "not a list of windows"),
        ({"holidays": "2026-01-01,soon"}, "'soon' is not a date"),
        ({"holidays": "2026-02-01..2026-01-01"}, "must run forwards"),
        ({"holidays": upload("name\nEaster\n")}, "one column of dates"),
    ],
)
def test_bad_calendars(options, words):
    with pytest.raises(InputError, match=words):
        read_instance([], **YEAR | options)
