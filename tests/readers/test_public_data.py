"""Real exports, against the counts and totals that come with them."""

import numpy as np
import pytest

from peakpack.readers import Files, read_instance, read_jobs, read_table
from peakpack.readers.series.reading import read_series


@pytest.mark.parametrize(
    ("name", "rows", "usable", "energy"),
    [
        ("acn-office.json", 1121, 1121, 17_601.18),
        ("boulder.csv", 3660, 3201, 28_970.52),
        ("dundee.csv", 3122, 3029, 31_474.25),
        ("sap-labs-france.csv", 4568, 4411, 116_137.45),
        ("elaadnl.csv", 3669, 3669, 50_140.87),
    ],
)
def test_sessions(public_data, name, rows, usable, energy):
    path = public_data / "sessions" / name
    options = {"set": {"power": "22kW", "kind": "adjustable"}, "skip_bad_rows": True}
    jobs = read_jobs(*read_table(path, options, Files()), sessions=True)
    assert (len(jobs), len(jobs) + sum(jobs.skipped.values())) == (usable, rows)
    assert jobs.energy.sum() == pytest.approx(energy, abs=0.006)
    instance = read_instance(path, **options)
    assert instance.grid.energy(int(instance.jobs.energy.sum())) >= energy - 0.006


@pytest.mark.parametrize(
    ("name", "zone", "step", "first", "slots", "peak"),
    [
        (
            "load-solar-aew-2019.csv::column=Consumption::stamps=end",
            "Europe/Zurich",
            "15min",
            "2018-12-31T23:45",
            35_040,
            70.5,
        ),
        (
            "load-solar-aew-2019.csv::column=Generation::stamps=end",
            "Europe/Zurich",
            "15min",
            "2018-12-31T23:45",
            35_040,
            159.6,
        ),
        (
            "load-steel-plant-2018.csv::column=Usage::stamps=end",
            None,
            "15min",
            "2018-01-01T00:00",
            8640,
            612.56,
        ),
        (
            "solar-pvgis-2023.csv::column=P::unit=W",
            "UTC",
            "10min",
            "2023-01-01T00:10",
            6 * 8760,
            2271.65,
        ),
    ],
)
def test_loads(public_data, name, zone, step, first, slots, peak):
    instance = read_instance([], base_load=public_data / "series" / name, timezone=zone, step=step)
    assert instance.grid.time(0).startswith(first)
    assert (instance.horizon, instance.site.base.max() / 1000) == (slots, peak)
    doubts = ["If it is generation" in warning for warning in instance.source.warnings]
    assert doubts == [True] * ("Generation" in name)


@pytest.mark.parametrize(
    ("name", "zone", "step", "slots", "negative"),
    [
        ("price-entsoe-fr-2020.csv", "Europe/Paris", "1h", 8784, 102),
        ("price-smard-2024.csv::column=Deutschland", "Europe/Berlin", "1h", 5880, 418),
        ("price-smard-2024.csv::column=Slowenien", "Europe/Berlin", "1h", 5880, None),
        ("price-octopus-agile-2018.csv", None, "30min", 12_240, None),
    ],
)
def test_prices_keep_their_rows_in_order(public_data, name, zone, step, slots, negative):
    path = public_data / "series" / name
    instance = read_instance([], prices=path, objective="cost", timezone=zone, step=step)
    prices = instance.site.tariff.prices.dense()
    rows = read_series("prices", path, True, Files(), {}).values
    assert instance.horizon == slots and len(instance.source.warnings) == ("octopus" in name)
    np.testing.assert_allclose(prices / 1e9, rows[~np.isnan(rows)], atol=1e-9)
    assert negative in (None, (prices < 0).sum())
