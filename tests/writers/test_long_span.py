"""The report on weeks and months."""

import numpy as np
import pandas as pd
import pytest

import peakpack
from peakpack.writers.charts.long_span import duration_chart, heat_chart

VAN = {
    "id": "van",
    "kind": "adjustable",
    "energy": 20,
    "power": 10,
    "earliest": "Mon-Fri 18:00",
    "deadline": "06:00",
}
SECTIONS = ("Month by month", "How long the load is high", "by day and hour", "The worst days")


@pytest.fixture(scope="module")
def site():
    hours = pd.date_range(
        "2026-02-01", "2026-05-01", freq="h", tz="Europe/Berlin", inclusive="left"
    )
    load = pd.Series(5.0, hours, name="kW")
    load["2026-03-29 14:00"], load["2026-04-07 09:00"] = 80, 40
    return {"base_load": load, "timezone": "Europe/Berlin", "step": "1h"}


def page(subject, folder):
    subject.write(folder / "report.html")
    return (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("options", [{}, {"demand_charge": "9 EUR/kW/month"}, {"cap": 50}])
def test_a_plan_for_a_quarter(site, options, tmp_path):
    html = page(peakpack.solve(peakpack.read([VAN], **site, **options), work_limit=1), tmp_path)
    assert all(title in html for title in SECTIONS) and "<h2>Each job within" not in html
    assert "2026-03-29 14:00: 80 kW" in html and html.count("<td>2026-04</td>") == 1


def test_a_bill_for_a_quarter_under_its_own_title(site, tmp_path):
    html = page(peakpack.bill(**site, demand_charge=9, title="Depot & yard"), tmp_path)
    assert all(title in html for title in SECTIONS) and "Unplanned" not in html
    assert "<title>Depot &amp; yard</title>" in html and "<h1>Depot &amp; yard</h1>" in html


def test_the_map_follows_the_local_clock_and_the_curve_falls(site):
    instance = peakpack.read([], **site)._instance
    hottest = heat_chart(instance.site.base, instance.grid).marks[-1]
    assert (hottest.bottom.tolist(), hottest.top.tolist()) == ([14], [15])
    assert instance.grid.when(int(hottest.left[0])) == "2026-03-29 00:00"
    (curve,) = duration_chart({"Load": instance.site.base}, instance.grid).marks
    assert curve.values.tolist() == [80, 40, 5] and np.diff(curve.edges).tolist() == [1, 1, 2133]
