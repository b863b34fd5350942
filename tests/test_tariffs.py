"""Bills worked by hand, under every form of charge."""

import json
import random
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

import peakpack
from peakpack import InputError, Job, Problem
from peakpack.cli import main


def meter(start, end, spikes=(), base=10, step="1h", zone=None):
    """A steady load, but for some steps."""
    load = pd.Series(float(base), pd.date_range(start, end, freq=step, inclusive="left", tz=zone))
    for time, power in dict(spikes).items():
        load[pd.Timestamp(time, tz=zone)] = power
    return {"base_load": load.rename("load_kw"), "step": step}


QUARTER = meter(
    "2026-01-01",
    "2026-04-01",
    {
        "2026-01-05 10:00": 100,
        "2026-01-10 10:00": 70,
        "2026-01-10 11:00": 65,
        "2026-01-12 22:00": 40,
        "2026-02-03 09:00": 30,
    },
)


def demand(load=QUARTER, **charge):
    found = peakpack.bill(**load, tariff={"demand": [charge]})
    assert sum(row["cost"]["total"] for row in found.periods) == pytest.approx(found.cost.total)
    return [row["cost"]["demand"] for row in found.periods]


@pytest.mark.parametrize(
    ("charge", "months"),
    [
        ({"rate": 2}, [200, 60, 20]),
        ({"rate": "24 EUR/kW/year", "period": "month"}, [200, 60, 20]),
        ({"rate": "1/kW/day", "period": "month"}, [3100, 840, 310]),
        ({"rate": 2, "period": "year"}, [200]),
        ({"rate": 1, "when": "20:00..06:00"}, [40, 10, 10]),
        ({"rate": 1, "interval": "2h"}, [67.5, 20, 10]),
        ({"rate": 3, "mean_of": 3}, [210, 50, 30]),
        ({"rate": 3, "mean_of": 3, "so_far": {"2026-02-01": 20, "2025-12-01": 900}}, [210, 60, 30]),
        ({"rate": 1, "at_least": "25 kW"}, [100, 30, 25]),
        ({"rate": 1, "so_far": {"2026-01": "110 kW"}}, [110, 30, 10]),
        ({"rate": 1, "ratchet": {"share": 0.8, "months": 11}}, [100, 80, 80]),
        ({"rate": 1, "ratchet": {"share": "80%", "months": 1}}, [100, 80, 24]),
        (
            {
                "rate": 1,
                "ratchet": {"share": 0.5, "months": 2},
                "so_far": {"2025-12": 300, "2025-10": 999},
            },
            [150, 150, 50],
        ),
        ({"tiers": [{"up_to": 50, "rate": 14}, {"rate": 9}]}, [1150, 420, 140]),
        (
            {"steps": [{"up_to": 10, "fee": 25}, {"up_to": 50, "fee": 41}, {"fee": 99}]},
            [99, 41, 25],
        ),
    ],
)
def test_a_demand_charge(charge, months):
    assert demand(**charge) == pytest.approx(months)


def test_the_mean_of_the_top_days_is_of_all_if_there_are_fewer():
    load = meter("2026-03-02", "2026-03-04", {"2026-03-02 08:00": 30})
    assert demand(load, rate=1, mean_of=3) == [20]
    assert demand(
        load, rate=1, mean_of=3, so_far={"2026-03-01": 50, "2026-03-02": 40}
    ) == pytest.approx([100 / 3])


def test_charges_add_up_and_a_minimum_tops_up():
    tariff = {
        "currency": "EUR",
        "prices": "10 ct/kWh",
        "fixed": ["30/month", "1/day", "120 EUR/year"],
        "minimum": "900/month",
        "demand": [{"rate": 1}, {"name": "night", "rate": 2, "when": "20:00..06:00"}],
    }
    found = peakpack.bill(**QUARTER, tariff=tariff)
    assert found.periods[0]["cost"] == pytest.approx(
        {"energy": 767.5, "demand": 180, "fixed": 71, "total": 1018.5}
    )
    assert [row["cost"]["total"] for row in found.periods[1:]] == [900, 900]
    assert [charge["name"] for charge in found.periods[0]["charges"]] == ["demand 1", "night"]
    assert (found.currency, found.peak, found.energy) == ("EUR", 100, 21855)


def test_energy_entries_hold_within_their_hours():
    energy = [
        {"price": 2, "when": "17:00..18:30"},
        {"price": 0.5},
        {"price": 1, "when": "08:00..20:00"},
    ]
    found = peakpack.bill(**meter("2026-03-02", "2026-03-03"), tariff={"energy": energy})
    assert found.cost.energy == 10 * (12 * 0.5 + 10.5 + 1.5 * 2)
    with pytest.raises(InputError, match="no energy price at 2026-03-02 00:00"):
        peakpack.bill(**meter("2026-03-02", "2026-03-03"), tariff={"energy": energy[:1]})


def test_months_and_days_follow_the_local_clock():
    spikes = {"2026-03-31 23:00": 50, "2026-04-01 00:00": 30}
    load = meter("2026-03-29", "2026-04-02", spikes, zone="Europe/Berlin") | {
        "timezone": "Europe/Berlin"
    }
    assert demand(load, rate=1) == [50, 30]
    days = peakpack.bill(**load, prices=1, billing_period="day").periods
    assert [row["energy"] for row in days] == [230, 240, 280, 260]


def test_a_rate_is_charged_once_unless_it_has_a_period():
    once = peakpack.bill(**QUARTER, demand_charge=2)
    assert once.cost.demand == 200 and any("--billing-period" in note for note in once.warnings)
    for options in (
        {"demand_charge": "2 EUR/kW/month"},
        {"demand_charge": 2, "billing_period": "month"},
    ):
        assert peakpack.bill(**QUARTER, **options, peak_so_far=120).cost.demand == 320
    with pytest.raises(InputError, match="--billing-period is year"):
        peakpack.bill(**QUARTER, demand_charge="2/kW/month", billing_period="year")


@pytest.mark.parametrize(
    ("tariff", "words"),
    [
        ({"demand": [{"rat": 1}]}, r"demand\[0\].rat is not a key.*'rate'"),
        ({"demand": [{"rate": -1}]}, r"demand\[0\].rate '-1' is negative"),
        ({"demand": [{"rate": 1, "period": "week"}]}, "must be day, month or year"),
        ({"demand": [{"rate": 1, "ratchet": {"share": 80}}]}, "share '80' must be at most 1"),
        ({"demand": [{"rate": 1, "so_far": {"March": 3}}]}, "has the key 'March'"),
        ({"demand": [{"rate": 1, "when": "soon"}]}, "when 'soon'"),
        ({"demand": [{"tiers": [{"rate": 1}, {"rate": 2}]}]}, r"tiers\[0\].up_to is missing"),
        ({"demand": [{"steps": [{"up_to": 5, "fee": 9}, {"fee": 2}]}]}, "below the fee before"),
        ({"demand": [{"rate": "1 USD/kW"}], "currency": "EUR"}, "two currencies"),
        ({"fixed": 30}, "how often"),
        ({"currency": "EUR"}, "has no prices"),
        ({"items": []}, "holds 0 rates"),
        ({"energyratestructure": [[{"rate": "x"}]]}, r"energyratestructure\[0\]\[0\].rate 'x'"),
        (
            {"flatdemandstructure": [[{"rate": 1}]], "flatdemandmonths": [0] * 11},
            "flatdemandmonths",
        ),
        ({"demandratestructure": [[{"rate": 1}], [{"rate": 2}]]}, "demandweekdayschedule"),
    ],
)
def test_a_broken_tariff_names_its_field(tariff, words):
    with pytest.raises(InputError, match=words):
        peakpack.bill(**QUARTER, tariff=tariff)


BY_DAY = [[int(8 <= hour < 20) for hour in range(24)]] * 12
NEVER = [[0.0] * 24] * 12
RECORD = {
    "energyratestructure": [[{"rate": 0.05, "adj": 0.05}], [{"rate": 0.2, "sell": 0.1}]],
    "energyweekdayschedule": BY_DAY,
    "energyweekendschedule": NEVER,
    "demandratestructure": [[{"rate": 0}], [{"rate": 3}]],
    "demandweekdayschedule": BY_DAY,
    "demandweekendschedule": NEVER,
    "flatdemandstructure": [[{"rate": 1}], [{"max": 20, "rate": 2}, {"max": 1e38, "rate": 1}]],
    "flatdemandmonths": [0, 1] * 6,
    "demandwindow": 60,
    "fixedchargefirstmeter": 2,
    "fixedchargeunits": "$/day",
}


def bulk(record):
    def tiers(key, name):
        return [{name: period} for period in record[key]]

    return {k: v for k, v in record.items() if "structure" not in k and "schedule" not in k} | {
        "energyRateStrux": tiers("energyratestructure", "energyRateTiers"),
        "demandRateStrux": tiers("demandratestructure", "demandRateTiers"),
        "flatDemandStrux": tiers("flatdemandstructure", "flatDemandTiers"),
        **{
            f"{k}{d}Sched": record[f"{k}{d.lower()}schedule"]
            for k in ("energy", "demand")
            for d in ("Weekday", "Weekend")
        },
    }


@pytest.mark.parametrize(
    "shape",
    [
        lambda record: record,
        lambda record: {"items": [record]},
        lambda record: json.dumps({"items": [record]}),
        lambda record: {"ElectricTariff": {"urdb_response": record}},
        bulk,
    ],
)
def test_a_record_in_any_shape(shape, tmp_path):
    (tmp_path / "rate.json").write_text(json.dumps(shape(RECORD)))
    found = peakpack.bill(**QUARTER, tariff=tmp_path / "rate.json")
    # February has 20 weekdays, and 30 kW on one of them.
    energy = 0.1 * 6720 + 0.1 * 2400 + 0.2 * 20
    assert found.periods[1]["cost"] == pytest.approx(
        {"energy": energy, "demand": 50 + 90, "fixed": 56, "total": energy + 196}
    )
    assert found.warnings == []


@pytest.mark.parametrize(
    ("fields", "months"),
    [
        ({"lookbackpercent": 0.8, "lookbackrange": 1}, [100, 80, 24]),
        ({"lookbackpercent": 0.8, "lookbackmonths": [False, True] + [False] * 10}, [100, 30, 24]),
        ({"demandratchetpercentage": [0, 0.5, 0.9] + [0] * 9}, [100, 50, 90]),
        ({"flatdemandunit": "kW daily"}, [3100, 840, 310]),
    ],
)
def test_a_records_ratchets_and_units(fields, months):
    found = peakpack.bill(**QUARTER, tariff={"flatdemandstructure": [[{"rate": 1}]], **fields})
    assert [row["cost"]["demand"] for row in found.periods] == pytest.approx(months)


@pytest.mark.parametrize(
    ("top", "unit"), [(3000, "kWh"), (100, "kWh/kW"), (3000 / 28, "kWh daily")]
)
def test_energy_tiers_fill_from_the_months_total(top, unit):
    tiers = [{"rate": 0.2, "max": top, "unit": unit}, {"rate": 0.1, "unit": unit}]
    found = peakpack.bill(**QUARTER, tariff={"energyratestructure": [tiers]})
    assert found.periods[1]["cost"]["energy"] == pytest.approx(600 + 374)


def test_every_price_that_is_not_applied_is_named():
    more = {
        "coincidentratestructure": [[{"rate": 1}]],
        "demandreactivepowercharge": 0.3,
        "description": "At least $9.",
        "fixedchargeeaaddl": 4,
    }
    (warning,) = peakpack.bill(**QUARTER, tariff=RECORD | more | {"mincharge": 0}).warnings
    assert all(name in warning for name in more) and "mincharge" not in warning


@pytest.mark.parametrize(
    ("name", "energy", "charges"),
    [
        ("pge-e19", 8061.46, 5859 + 6872),
        ("sce-gs2-tou-b", 6287.60, 3960 + 5963),
        ("peco-gs-ht", 5204.06, 1578),
        ("entergy-lps-tou", 2536.70, 6269.80),
        ("south-central-lp1", 3648.05, 4610),
    ],
)
def test_real_records_agree_with_pysam(public_data, name, energy, charges):
    july = meter("2018-07-01", "2018-08-01", {"2018-07-10 14:00": 300}, 100, "15min")
    cost = peakpack.bill(**july, tariff=public_data / "tariffs" / f"{name}.json").cost
    assert (cost.energy, cost.demand) == pytest.approx((energy, charges), abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_against_a_bill_by_loops(seed):
    rng, begins = random.Random(seed), datetime(2026, 1, 20)
    hours = [begins + timedelta(hours=hour) for hour in range(24 * 60)]
    load = [rng.randrange(-20, 40) * rng.choice([1] * 50 + [3]) for _ in hours]
    opens, top, least, share = (
        rng.randrange(20),
        rng.randrange(1, 5),
        rng.randrange(90),
        rng.randrange(11) / 10,
    )
    days = defaultdict(lambda: defaultdict(int))
    for time, power in zip(hours, load, strict=True):
        if opens <= time.hour < opens + 4:
            days[time.month][time.day] = max(days[time.month][time.day], power)
    peaks = [sum(sorted(days[month].values())[-top:]) / top for month in (1, 2, 3)]
    charge = {
        "rate": 1,
        "when": f"{opens}:00..{opens + 4}:00",
        "mean_of": top,
        "at_least": least,
        "ratchet": {"share": share, "months": 1},
    }
    found = demand({"base_load": pd.Series(load, hours, name="kW"), "step": "1h"}, **charge)
    assert found == pytest.approx(
        [max(now, least, share * was) for was, now in zip([0, *peaks], peaks, strict=False)]
    )


def night(day, energy, opens="18:00"):
    closes = f"{datetime.fromisoformat(day) + timedelta(hours=26):%Y-%m-%d %H:%M}"
    return Job(
        "van",
        None,
        22,
        energy=energy,
        kind="adjustable",
        earliest=f"{day} {opens}",
        deadline=closes,
    )


def replanned(job, now, previous, **options):
    problem = Problem([job], now=now, previous=previous, objective="peak", **options)
    result = peakpack.solve(problem, work_limit=0.2).to_dict()
    for given in (problem, Problem([job], now=now, objective="peak", **options)):
        assert peakpack.check(given, result).violations == []
    return result


def test_a_replan_takes_over_the_months_peak_until_the_month_ends():
    result, paid = None, []
    for day, energy in (
        ("2026-03-27", 80),
        ("2026-03-28", 16),
        ("2026-03-29", 24),
        ("2026-04-01", 8),
    ):
        result = replanned(
            night(day, energy), f"{day} 17:00", result, demand_charge="1/kW/month", base_load=2
        )
        paid.append(result["cost"]["demand"])
    assert paid == [12, 12, 12, 3] and "so_far" not in result


def test_a_replan_takes_over_the_top_days_but_no_peak_that_never_was():
    options, result = {"tariff": {"demand": {"rate": 2, "mean_of": 2}}}, None
    for day, energy in (("2026-03-02", 80), ("2026-03-04", 16), ("2026-03-06", 160)):
        result = replanned(night(day, energy), f"{day} 17:00", result, **options)
    result = replanned(night(day, 4, "22:00"), f"{day} 21:00", result, **options)
    assert result["so_far"] == {"demand": {"2026-03-02": 10, "2026-03-03": 10}}
    assert result["cost"]["demand"] == 20


def test_the_base_load_before_a_new_forecast_is_the_previous_plans():
    job, whole = (
        night("2026-03-02", 8),
        meter("2026-03-02 18:00", "2026-03-03 02:00", {"2026-03-02 19:00": 50}),
    )
    first = replanned(job, "2026-03-02 18:00", None, **whole)
    later = replanned(
        job, "2026-03-02 21:00", first, **meter("2026-03-02 21:00", "2026-03-03 02:00")
    )
    assert later["peak"] == 50


def test_the_command_writes_every_format_for_every_bundled_tariff(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["example", "tariffs"]) == 0
    outputs = [
        word for ending in ("json", "csv", "xlsx", "html") for word in ("--out", f"bill.{ending}")
    ]
    for name in ("german", "flemish", "norwegian", "us"):
        assert main(["bill", "--config", "tariffs.toml", "--tariff", f"{name}.toml", *outputs]) == 0
        stated = json.loads(Path("bill.json").read_text())
        assert stated["warnings"] == [] and stated["cost"]["demand"] > 0
        assert f"{stated['cost']['total']:,.2f}" in Path("bill.html").read_text()
        assert pd.read_excel("bill.xlsx", engine="calamine")["total"].sum() == pytest.approx(
            stated["cost"]["total"]
        )
    assert main(["bill", "--prices", "1"]) == 2 and "--base-load" in capsys.readouterr().err


@pytest.mark.parametrize(("early", "late", "stray"), [(1, 0, "2026-01"), (0, 2, "2026-03")])
def test_a_bill_leaves_out_the_stray_hours_of_another_month(early, late, stray, tmp_path, capsys):
    hours = range(-early, 28 * 24 + late)
    load = [(datetime(2026, 2, 1) + timedelta(hours=hour), "10 kW") for hour in hours]
    options = {"base_load": load, "demand_charge": "12 EUR/kW/month"}
    found = peakpack.bill(**options)
    assert ([row["period"] for row in found.periods], found.cost.total) == (["2026-02"], 120)
    assert any(stray in warning and "left out" in warning for warning in found.warnings)
    assert peakpack.bill(**options, start=load[0][0]).cost.total == 240
    (meter := tmp_path / "meter.csv").write_text("".join(f"{t},{kw}\n" for t, kw in load))
    assert main(["bill", "--base-load", str(meter), "--demand-charge", "12 EUR/kW/month"]) == 0
    assert capsys.readouterr().err.count("warning") == 1


def test_a_meter_may_begin_and_end_within_a_billing_interval():
    rows = [(f"2026-03-02 {quarter // 4:02}:{quarter % 4 * 15:02}", 8) for quarter in range(3, 11)]
    found = peakpack.bill(base_load=rows, prices=1, demand_charge=10, billing_interval="1h")
    assert (found.energy, found.peak, found.cost.total) == (16, 8, 96)
    assert sum("cuts a billing interval" in warning for warning in found.warnings) == 2
