import io
import re
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import peakpack
from peakpack.bounds.paper import paper_bounds
from peakpack.cli import main
from peakpack.model.meter import Meter
from peakpack.model.steps import Steps
from peakpack.writers import files, studies
from peakpack.writers.charts import series
from peakpack.writers.charts.axes import time_axis
from peakpack.writers.charts.load import circuit_loads, load_chart
from peakpack.writers.charts.packing import packing_chart
from peakpack.writers.charts.shapes import Stairs
from peakpack.writers.report import page

QUICK = {"method": "greedy", "threads": 1, "time_limit": 1}
HOSTILE = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    "$5_$ & \x1b\uffff",
    "充電",
]


def blocks(*sizes, **more):
    return [{"id": f"j{n}", "duration": d, "power": p, **more} for n, (d, p) in enumerate(sizes)]


def vans(count=3, day="", **more):
    row = {"kind": "adjustable", "energy": "22 kWh", "power": "11 kW"}
    row |= {"earliest": f"{day}18:00", "deadline": f"{day}22:00", **more}
    return [{"id": f"van-{n}", **row} for n in range(count)]


SPRING = {"earliest": "2026-03-28 22:00", "deadline": "2026-03-29 06:00"}
CASES = {
    "slots": (blocks((4, 3), (2, 5), (6, 2), (3, 3)), {"horizon": 8}, {}),
    "decimals": (blocks((4, 0.25), (2, 1.5)), {"horizon": 8}, {}),
    "long": (blocks((10**8, 10**9), (1, 7), (6 * 10**8, 5)), {"horizon": 10**9}, {}),
    "undated": (vans(), {"prices": 0.25, "demand_charge": 10, "cap": 500}, {}),
    "clock change": (vans(**SPRING), {"timezone": "Europe/Berlin"}, {}),
    "years": (vans(earliest="2020-01-01 00:00", deadline="2026-01-01 00:00"), {"step": "24h"}, {}),
    "generation": (blocks((2, 3), (2, 2)), {"horizon": 4, "base_load": [-9, -12, -8, -9]}, {}),
    "billing": (vans(), {"billing_interval": "1h", "demand_hours": "18:00..20:00"}, {}),
    "circuits": (vans(circuit="yard/a"), {"circuit": {"yard": 30, "yard/a": 20}}, {}),
    "replan": (blocks((4, 3), (2, 5)), {"horizon": 8}, {"now": 2, "previous": [0, 4]}),
    "partial": (vans(), {"cap": 10, "allow_shortfall": True}, {"method": "auto"}),
    "nothing fits": (blocks((2, 5)), {"horizon": 4, "cap": 1, "allow_shortfall": True}, {}),
    "infeasible": (vans(), {"cap": 10}, {"method": "auto"}),
    "too long": (blocks((9, 5), (1, 1)), {"horizon": 4}, {}),
    "empty": ([], {"horizon": 4}, {}),
    "no power": (blocks((0, 5), (2, 0)), {"horizon": 1_000}, {}),
    "hostile": (
        [{"id": name, "duration": 2, "power": 3, name: name, "circuit": "<i>"} for name in HOSTILE],
        {"horizon": 2, "circuit": {"<i>": 50}},
        {},
    ),
}


def solved(name):
    jobs, problem, solving = CASES[name]
    return peakpack.solve(peakpack.read(jobs, **problem), **QUICK | solving)


class Page(HTMLParser):
    def __init__(self, subject):
        super().__init__()
        self.tags, self.attributes, self.words = set(), set(), []
        self.feed(files.render(subject, "html").decode())
        self.text = "\n".join(self.words)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(attributes)

    def handle_data(self, data):
        if self.lasttag != "style":
            self.words.append(data)


@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_result_has_a_report_and_a_chart(name):
    result = solved(name)
    page, image = Page(result), files.render(result, "svg")
    assert {"h1", "svg"} <= page.tags
    assert not page.tags & {"script", "img", "iframe", "i"}
    assert {value for key, value in page.attributes if key in ("src", "href")} == {"data:,"}
    assert ElementTree.fromstring(image).tag.endswith("svg")
    for drawn in (image.decode(), page.text, str(page.attributes)):
        assert not re.search(r"nan\b|[^a-z]inf\b|None", drawn)


@pytest.mark.parametrize("name", ["billing", "hostile", "infeasible", "long"])
@pytest.mark.filterwarnings("error")
def test_matplotlib_draws_the_same_chart(name):
    result = solved(name)
    axes, chart = result.plot().axes[0], load_chart(result)
    assert [t.get_text() for t in axes.get_legend().get_texts()] == [m.label for m in chart.legend]
    assert [t.get_text() for t in axes.get_xticklabels()] == [t.label for t in chart.x.ticks]
    assert files.render(result, "png").startswith(b"\x89PNG")


def test_the_saving_comes_first():
    problem = peakpack.read(vans(), prices=0.25, demand_charge=10)
    page = Page(peakpack.solve(problem, threads=1))
    assert page.text.strip().startswith(
        "The peak falls by 16.5 kW (50%), and the plan saves 165.00"
    )
    assert "at its peak of 16.5 kW during 18:00 to 22:00" in page.text
    assert "cannot be moved out of 18:00 to 22:00" in page.text
    assert "van-0 (adjustable)\nRuns: " in page.text


def test_a_conflict_is_shown_and_a_partial_plan_claims_no_saving():
    infeasible, partial = solved("infeasible"), solved("partial")
    assert infeasible.reason in Page(infeasible).text
    assert "A cap that would do\n16.5 kW" in Page(infeasible).text
    assert "short by 26 kWh" in Page(partial).text
    assert "falls" not in Page(partial).text


def test_users_text_stays_text():
    result = solved("hostile")
    assert HOSTILE[0] in Page(result).words
    assert "<script" not in result._repr_html_()
    assert HOSTILE[0] in "".join(ElementTree.fromstring(files.render(result, "svg")).itertext())


def test_ticks_follow_the_local_clock_across_its_change():
    instance = solved("clock change")._detail.instance
    ticks = time_axis(instance.grid, instance.horizon).ticks
    assert [(tick.value, tick.label) for tick in ticks[:5]] == [
        (0, "22:00\n28 Mar"),
        (4, "23:00"),
        (8, "00:00\n29 Mar"),
        (12, "01:00"),
        (16, "03:00"),
    ]


def test_a_circuit_carries_those_below_it():
    yard, row = circuit_loads(solved("circuits"))
    assert yard.before.max() == row.before.max() == 33_000
    assert yard.spare - row.spare == 10_000


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=30), st.integers(1, 5), st.data())
def test_the_metered_line_is_each_intervals_sum(values, interval, data):
    phase = data.draw(st.integers(0, interval - 1))
    owner = (np.arange(len(values)) + phase) // interval
    drawn = series.metered(Meter(interval, phase), Steps.from_slots(values))
    assert drawn.dense().tolist() == np.bincount(owner, values)[owner].tolist()


def test_thinning_keeps_a_spike_of_one_slot():
    values = np.arange(100_000) % 2
    values[54_321], values[7] = 99, -5
    mark = series.stairs(Steps.from_slots(values), 1, None)
    assert (len(mark.values), mark.values.max(), mark.floor.min()) == (series.COLUMNS, 99, -5)


def test_all_four_bounds_are_drawn_however_many_jobs_form_a_row():
    duration, power = np.array([(3000, 2), *[(1, 9)] * 2000]).T
    problem = peakpack.Problem.from_arrays(duration, power, horizon=4000)
    chart = packing_chart(peakpack.solve(problem, "nfdh"))
    bounds = paper_bounds(duration, power, 4000)
    assert [mark.label for mark in chart.legend][-4:] == [f"{k} = {v}" for k, v in bounds.items()]


def test_the_slices_fill_the_load_without_overlap():
    result = solved("slots")
    chart = packing_chart(result)
    covered = np.zeros((8, result.peak), int)
    for piece in (mark for mark in chart.marks if isinstance(mark, Stairs)):
        slices = piece.edges[:-1], piece.edges[1:], piece.floor, piece.roof
        for left, right, floor, roof in np.column_stack(slices).astype(int):
            covered[left:right, floor:roof] += 1
    load = result._detail.plan.load(8).dense()
    assert (covered == (np.arange(result.peak) < load[:, None])).all()
    assert [mark.label[:2] for mark in chart.legend] == ["T1", "T2", "T3", "T4"]


def test_a_hundred_thousand_jobs_give_a_small_report():
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 6_000, 100_000), rng.integers(1, 100, 100_000)
    result = peakpack.solve(peakpack.Problem.from_arrays(*sizes, horizon=10_000), "nfdh")
    report = files.render(result, "html")
    assert len(report) < 5e6
    assert b"1,000 of 100,000 jobs are shown" in report
    assert b"T4 = " in report
    assert b"100,000 runs in layers" in report


@pytest.mark.parametrize("name", ["undated", "infeasible"])
def test_studies_have_reports_and_charts(name):
    jobs, options, _ = CASES[name]
    problem = peakpack.read(jobs, **{"prices": 0.25} | options)
    found = peakpack.tradeoff(problem, 3, time_limit=0.2, threads=1)
    compared = studies.comparison(peakpack.compare(problem, time_limit=0.2, threads=1))
    for study, title in (
        (studies.curve(found.points, found.best), "Cost of"),
        (compared, "greedy"),
    ):
        assert title in Page(study).text
        assert title in "".join(ElementTree.fromstring(files.render(study, "svg")).itertext())
        assert files.render(study, "png").startswith(b"\x89PNG")


def test_a_png_without_matplotlib_is_refused_before_the_solve(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setattr(peakpack, "solve", lambda *_, **__: pytest.fail("solved"), raising=False)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"duration,power\n1,1\n")))
    assert main(["solve", "-", "--horizon", "2", "--out", str(tmp_path / "plan.png")]) == 2
    assert "peakpack[plot]" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("/home/o'neil/My files/a.csv: 1/2 is odd.", "a.csv: 1/2 is odd."),
        (r"C:\Users\ann\a b.xlsx, row 2: odd.", "a b.xlsx, row 2: odd."),
        ("Site 'a/b': ../x/base.csv, column 1: odd.", "Site 'a/b': base.csv, column 1: odd."),
        ("Times are in Europe/Oslo, as in /x/a.csv.", "Times are in Europe/Oslo, as in a.csv."),
        (
            "No job hangs on the circuit 'yard/row1', so.",
            "No job hangs on the circuit 'yard/row1', so.",
        ),
    ],
)
def test_a_report_names_no_folders(message, shown):
    assert page.notices([message]) == page.bullets([shown])


@pytest.mark.parametrize(
    ("opens", "closes", "options", "slots", "when"),
    [
        ("23:00", "01:00", {}, (5, 7), "23:00 to 01:00"),
        ("16:00", "18:00", {"end": "18:00"}, (22, 24), "16:00 to 18:00"),
        ("23:00", "01:00", {"horizon": "48h"}, (5, 7), "23:00 to 01:00+1d"),
        (
            "01:00",
            "04:00",
            {"start": "2026-03-28 18:00", "timezone": "Europe/Berlin"},
            (7, 9),
            "29 Mar 01:00 to 04:00",
        ),
    ],
)
def test_a_partial_plan_shows_the_conflicts_hours_and_not_the_peaks(
    opens, closes, options, slots, when
):
    jobs = vans(2, deadline="20:00") + vans(1, id="x", earliest=opens, deadline=closes, power=3)
    options = {"start": "18:00", "step": "1h", "allow_shortfall": True} | options
    result = peakpack.solve(peakpack.read(jobs, **options), threads=1, work_limit=0.1)
    assert result._detail.troubled == (slots,)
    assert f"When: {when}." in result._repr_html_()
