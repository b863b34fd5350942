import json

import pandas as pd
import pytest

HOSTILE = "=<b>x</b>"
EXPORT = f"""Site,Start,End,Energy (kWh)
yard,2026-01-05 08:00,2026-01-05 16:00,40
yard,2026-02-05 08:00,2026-02-05 12:00,8
{HOSTILE},2026-01-05 08:00,2026-01-05 12:00,12
,2026-01-06 08:02,2026-01-06 08:07,0.5
yard,2026-01-07 08:00,2026-01-07 09:00,0
"""
WORDS = ("replay", "export.csv", "--set", "power=11kW", "--skip-bad-rows")


@pytest.fixture
def replay(run):
    return lambda *more: run(*WORDS, *more, files={"export.csv": EXPORT})


def test_without_a_power_it_asks_for_one(run):
    refused = run("replay", "export.csv", "--json", files={"export.csv": EXPORT})
    assert refused.code == 2 and "--set power=" in refused.json["error"]["message"]


def test_the_json(replay):
    found = replay("--json", "--demand-charge", "10", "--prices", "0.2").json
    figures = ("sessions", "skipped", "adjusted", "energy", "baseline_peak", "peak", "lower_bound")
    assert [found[name] for name in figures] == [4, 1, 1, 60.5, 22, 6.5, 6.5]
    assert [(m["month"], m["peak"]) for m in found["months"]] == [("2026-01", 6.5), ("2026-02", 2)]
    assert found["cost"] == pytest.approx({"energy": 12.1, "demand": 85, "total": 97.1})
    assert found["baseline_cost"]["demand"] == 330


def test_the_summary_and_every_file(replay, tmp_path):
    endings = ("json", "csv", "xlsx", "html", "svg", "png")
    done = replay(*(f"--out=found.{ending}" for ending in endings))
    assert done.code == 0 and "left out 1 bad row" in done.err
    for words in ("60.50 kWh", "70% lower", "2026-02", "1 stayed for less than a step", "proved"):
        assert words in done.out
    assert json.loads((tmp_path / "found.json").read_text())["online_peak"] == 6.5
    assert pd.read_csv("found.csv").baseline_peak.tolist() == [22, 11]
    assert pd.read_excel("found.xlsx", "Load", engine="calamine").online.max() == 6.5
    assert "from 22 kW to 6.5 kW" in (tmp_path / "found.html").read_text()
    assert (tmp_path / "found.png").read_bytes().startswith(b"\x89PNG")


def test_the_export_is_never_overwritten(replay, tmp_path):
    assert replay("--out", "export.csv").code == 2
    assert (tmp_path / "export.csv").read_text() == EXPORT


def test_by_site(replay, tmp_path):
    # The base load ends before the yard's last session, so that site alone fails.
    (tmp_path / "base.csv").write_text("time,kW\n2026-01-01 00:00,1\n2026-01-15 00:00,1\n")
    outputs = ("--out=sites.csv", "--out=sites.html", "--out=sites.xlsx")
    done = replay("--by", "Site", "--base-load", "base.csv", "--workers=1", "--json", *outputs)
    assert [(site["site"], site["peak"]) for site in done.json["sites"]] == [("", 3), (HOSTILE, 4)]
    assert (done.code, done.json["peak"], done.json["months"][0]["sessions"]) == (2, 7, 2)
    assert [site["site"] for site in done.json["failed_sites"]] == ["yard"] and "yard" in done.err
    assert f"\n'{HOSTILE}," in (tmp_path / "sites.csv").read_text()
    report = (tmp_path / "sites.html").read_text()
    assert "&lt;b&gt;x" in report and "<b>x" not in report


def test_the_report_stands_alone(run, tmp_path):
    tariff = ("--prices=0.2", "--demand-charge=10", "--cap=20", "--timezone=Europe/Oslo")
    words = (str(tmp_path / "export.csv"), "--set=power=11", "--skip-bad-rows", "--out=found.html")
    assert run("replay", *words, *tariff, files={"export.csv": EXPORT}).code == 0
    report = (tmp_path / "found.html").read_text()
    for said in (
        "from 22 kW to 6.5 kW, and the bill by 245.00",
        "gives no power, it is 11 kW.",
        "Energy costs 0.2 for each kWh.",
        "Each month pays 10 for each kW",
        "are in Europe/Oslo.",
        "1 h uncontrolled, 0 h with the controller",
        "<li>export.csv: left out 1 bad row",
    ):
        assert said in report
    assert tmp_path.name not in report
