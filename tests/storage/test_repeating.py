"""A vehicle that gives back and comes every evening, from replan to replan."""

import numpy as np
import pandas as pd
import pytest

import peakpack


def evenings(soc, **options):
    car = {"id": "car", "kind": "storage", "capacity": "60 kWh", "power": "11 kW", "soc": soc}
    car |= {"target_soc": "80%", "earliest": "daily 17:00", "deadline": "07:00"}
    span = {"start": "2026-01-12 12:00", "end": "2026-01-15 12:00"}
    return peakpack.read([car], step="1h", **span | options)


def replanned(problem, previous, now):
    result = peakpack.solve(problem, previous=previous, now=now)
    assert peakpack.check(problem, result, previous=previous, now=now).violations == []
    assert peakpack.check(problem, result, now=now).violations == []
    return result


def stocks(result):
    return [job["stock"] for job in result.to_dict()["jobs"]]


@pytest.fixture(scope="module")
def first():
    return peakpack.solve(evenings("40%"))


def test_a_measured_soc_is_of_the_visit_that_is_under_way(first):
    again = replanned(evenings("70%"), first, "2026-01-13 23:00")
    assert stocks(again) == [pytest.approx(48, abs=0.02), 42, 24]
    assert again.status != "partial"
    assert stocks(replanned(evenings("70%"), again, "2026-01-14 09:00"))[2] == 24


def test_a_soc_that_changes_between_visits_is_of_those_to_come(first):
    again = replanned(evenings("20%"), first, "2026-01-13 09:00")
    assert stocks(again) == [pytest.approx(48, abs=0.02), 12, 12]
    assert again.status != "partial"


def test_a_visit_that_comes_into_the_horizon_arrives_as_usual(first):
    again = replanned(evenings("70%", end="2026-01-16 12:00"), first, "2026-01-13 23:00")
    assert stocks(again)[1:] == [42, 24, 24]


def test_yesterdays_visit_goes_without_a_warning(first):
    again = replanned(evenings("40%", start="2026-01-13 09:00"), first, "2026-01-13 09:00")
    assert not again.warnings


def test_a_table_of_runs_says_what_it_cannot_know(first, tmp_path):
    first.write(table := tmp_path / "plan.csv")
    monthly = {"demand_charge": 10, "billing_period": "month", "start": "2026-01-13 20:00"}
    again = peakpack.solve(evenings("70%", **monthly), previous=table, now="2026-01-13 23:00")
    said = " ".join(again.warnings)
    assert "does not say what 'car@2026-01-13' held" in said
    assert "what 'car@2026-01-14' will hold on arrival" in said
    assert "are not taken over" in said
    again = replanned(evenings("10%"), table, "2026-01-13 23:00")
    assert again.status != "partial"


def test_a_battery_needs_no_id_column():
    problem = peakpack.read(battery="40kWh,20kW,target_soc=100%", horizon="4h", start="08:00")
    again = peakpack.solve(problem, previous=peakpack.solve(problem), now="11:00")
    assert not again.warnings


def test_the_summary_counts_a_vehicle_once(first):
    assert "The stock goes from 24 kWh to 48" in " ".join(first.summary().split())


def test_after_a_table_a_visit_that_is_over_is_not_short_for_a_new_soc(first, tmp_path):
    first.write(table := tmp_path / "plan.csv")
    assert replanned(evenings("10%"), table, "2026-01-13 09:00").status != "partial"


def test_the_tightest_time_is_not_an_hour_that_the_battery_covers():
    van = {"id": "van", "kind": "adjustable", "energy": "30 kWh", "power": "11 kW"}
    van |= {"earliest": "daily 17:00", "deadline": "07:00"}
    times = pd.date_range("2026-01-12 07:00", periods=48, freq="h")
    base = pd.Series(np.where(times.hour == 9, 60, 24), times)
    problem = peakpack.read([van], base_load=base, step="1h", cap="45kW", battery="60kWh,25kW")
    assert peakpack.fit(problem).tightest[0]["end"].endswith("T07:00:00")
