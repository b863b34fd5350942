"""A depot over weeks: hourly replans, each from the last result, against a meter of its own."""

import json
import os
import random
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

import peakpack

ZONE = ZoneInfo("Europe/Berlin")
BEGIN = datetime(2026, 3, 20, 12, tzinfo=UTC)  # The clocks go forward nine days on.
DAYS, POWER = 15, 11


def moment(hour):
    return (BEGIN + timedelta(hours=hour)).astimezone(ZONE)


def hour_of(text):
    return (datetime.fromisoformat(text) - BEGIN) / timedelta(hours=1)


@dataclass
class Visit:
    id: str
    announced: tuple[int, int]
    arrives: int
    leaves: int
    energy: int
    dead: range
    """The hours in which its charger fails."""
    got: float = 0

    def row(self, now, has_dates):
        """As the depot knows it: a late van is expected in an hour; an early one just leaves."""
        opens = self.announced[0] if now < self.announced[0] else min(self.arrives, now + 1)
        closes = self.leaves if now >= self.leaves else self.announced[1]
        earliest, deadline = (
            moment(h).isoformat() if has_dates else f"{moment(h):%H:%M}" for h in (opens, closes)
        )
        return {
            "id": self.id,
            "kind": "adjustable",
            "power": POWER,
            "energy": self.energy,
            "earliest": earliest,
            "deadline": deadline,
        }


def visits(rng):
    for day in range(DAYS):
        for name in "abcd":
            opens = 24 * day + rng.randrange(3, 7)
            closes = opens + rng.randrange(10, 13)
            arrives = opens + rng.choice([0, 0, 0, 1, 3])
            leaves = closes - rng.choice([0, 0, 0, 0, 5])
            fails = rng.randrange(arrives, arrives + 2)
            dead = range(fails, fails + rng.choice([0, 0, 2]))
            yield Visit(name, (opens, closes), arrives, leaves, rng.randrange(10, 34), dead)


def by_hour(runs, until):
    drawn = defaultdict(float)
    for run in runs:
        for hour in range(int(hour_of(run["start"])), min(int(hour_of(run["end"])), until)):
            drawn[hour] += run["power"]
    return drawn


@pytest.mark.parametrize("seed", range(int(os.environ.get("PEAKPACK_SEEDS", 2))))
def test_every_van_is_served_and_the_past_is_the_meters(seed):
    rng, has_dates = random.Random(seed), bool(seed % 2)
    fleet, meter, previous = list(visits(rng)), defaultdict(float), None
    lingers = {id(visit): rng.randrange(1, 4) for visit in fleet}
    for now in range(24 * DAYS):
        listed = [v for v in fleet if v.announced[0] - 2 <= now < v.leaves + lingers[id(v)]]
        rows = [visit.row(now, has_dates) for visit in listed]
        for visit, row in zip(listed, rows, strict=True):
            # A reading comes on both sides of a fault, and otherwise now and then.
            if {now - 1, now} & set(visit.dead) or rng.random() < 0.3:
                row["delivered"] = round(visit.got, 3)
        problem = peakpack.read(
            rows, timezone="Europe/Berlin", step="1h", now=moment(now), previous=previous
        )
        result = json.loads(json.dumps(peakpack.solve(problem, work_limit=0.05).to_dict()))
        assert result["status"] in ("optimal", "partial"), (now, result["reason"])
        assert peakpack.check(problem, result).violations == []

        first, last = (
            int(hour_of(result["load"][at][side])) for at, side in ((0, "start"), (-1, "end"))
        )
        stated = by_hour(result["load"], now)
        for hour in range(first, min(last, now)):
            assert stated[hour] == pytest.approx(meter[hour]), (now, hour)
        for visit, entry, setpoint in zip(listed, result["jobs"], result["setpoints"], strict=True):
            if now >= visit.leaves:
                assert entry.get("shortfall", 0) == pytest.approx(
                    visit.energy - visit.got, abs=1e-6
                )
            elif visit.arrives <= now and now not in visit.dead:
                visit.got += setpoint["power"]
                meter[now] += setpoint["power"]
        previous = result
    stayed = [visit for visit in fleet if visit.leaves == visit.announced[1]]
    assert [visit.got for visit in stayed] == pytest.approx([visit.energy for visit in stayed])
    assert any(visit.got < visit.energy - 1 for visit in fleet)
