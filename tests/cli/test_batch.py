import json
import socket

import pandas as pd
import pytest

JOBS = "duration,power\n2,3\n2,3\n"
OWN_BASE = '{"jobs": [{"duration": 1, "power": 3}], "base_load": "base.txt"}'


def test_one_bad_file_fails_alone_and_a_rerun_does_only_what_changed(run, tmp_path):
    for folder in ("a", "b"):
        (tmp_path / folder).mkdir()
    files = {"a/x.csv": JOBS, "b/x.csv": JOBS, "a/summary.csv": JOBS, "a/bad.csv": "duration\nx\n"}
    files |= {"b/own.json": OWN_BASE, "b/base.txt": "load\n1\n1\n1\n1\n"}

    def batch(*more, files=None):
        words = ("--horizon=4", "--out=out", "--workers=1", "--json", *more)
        done = run("batch", "a", "b", "a/x.csv", *words, files=files)
        rows = {row["file"]: row for row in done.json["problems"]}
        return done, rows, {name for name, row in rows.items() if row["peak"] and not row["reused"]}

    done, rows, solved = batch(files=files)
    assert (done.code, len(rows), len(solved)) == (2, 5, 4) and "a/bad.csv" in done.err
    assert len(list((tmp_path / "out").glob("*.json"))) == 4
    assert json.loads((tmp_path / "out/own.json").read_text())["peak"] == 4
    assert pd.read_csv("out/summary.csv").status.tolist() == ["error"] + ["optimal"] * 4

    done, again, solved = batch("--out=out/table.xlsx")
    assert (solved, done.json["reused"]) == (set(), 4)
    assert len(pd.read_excel("out/table.xlsx", engine="calamine")) == 5
    assert again["b/x.csv"] == rows["b/x.csv"] | {"reused": True}

    (tmp_path / "out" / rows["a/x.csv"]["written"][0]).write_text("{}")
    changes = {"b/base.txt": "load\n2\n2\n2\n2\n", "a/bad.csv": JOBS, "a/summary.csv": "?"}
    _, again, solved = batch(files=changes)
    assert (solved, again["b/own.json"]["peak"]) == ({"a/x.csv", "a/bad.csv", "b/own.json"}, 5)
    assert not (tmp_path / "out" / rows["a/summary.csv"]["written"][0]).exists()

    done, _, solved = batch("--cap=4", "--format=csv,html", files={"a/summary.csv": JOBS})
    assert (done.code, len(solved), done.json["reused"]) == (1, 4, 0)
    assert {path.suffix for path in (tmp_path / "out").glob("bad.*")} == {".csv", ".html"}


def test_a_result_never_replaces_an_input(run, tmp_path):
    words = ("--horizon=4", "--out=.", "--format=csv")
    done = run("batch", "x.csv", *words, files={"x.csv": JOBS})
    assert done.code == 2 and "one of the inputs" in done.err and "1 failed" in done.out
    assert (tmp_path / "x.csv").read_text() == JOBS


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--method=best"], "no method"),
        (["--base-load=absent.csv"], "no such file"),
        (["--format=pdf"], "cannot be written"),
        (["--workers=0"], "--workers"),
        (["--out=x.csv"], "one of the inputs"),
        (["--out=a", "--out=b"], "two folders"),
        (["--scheduler="], "is empty"),
        (["-"], "standard input"),
    ],
)
def test_a_bad_option_stops_the_batch_before_it_begins(run, tmp_path, words, message):
    refused = run("batch", "x.csv", "--horizon=4", *words, files={"x.csv": JOBS})
    assert refused.code == 2 and message in refused.err
    assert [path.name for path in tmp_path.iterdir()] == ["x.csv"]


def test_a_scheduler_that_does_not_answer(run, monkeypatch):
    monkeypatch.setattr("peakpack.cli.cluster._PATIENCE", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        refused = run("batch", "x.csv", f"--scheduler=tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert refused.code == 2 and "no Dask scheduler answers" in refused.err


def test_a_folder_may_hold_its_own_series_and_results(run, tmp_path):
    own = OWN_BASE.replace("base.txt", "base.csv")
    files = {"x.csv": JOBS, "own site.json": own, "base.csv": "load\n1\n1\n1\n1\n"}
    (tmp_path / "old.csv").mkdir()
    words = ("batch", ".", "--horizon=4", "--out=.", "--workers=1", "--json")
    for done, reused in ((run(*words, files=files), 0), (run(*words), 2)):
        peaks = {row["file"]: row["peak"] for row in done.json["problems"]}
        assert (done.code, done.json["reused"]) == (0, reused)
        assert peaks == {"own site.json": 4, "x.csv": 3}


def test_a_mistyped_rerun_costs_no_result(run):
    words = ("batch", "x.csv", "--workers=1")
    done = run(*words, "--horizon=4", "--demand-charge=2", files={"x.csv": JOBS})
    assert done.out.splitlines()[1].split() == ["x", "optimal", "6", "3", "12.00", "6.00", "0%"]
    assert run(*words, "--horizon=4x").code == run(*words).code == 2
    assert run(*words, "--horizon=4", "--demand-charge=2", "--json").json["reused"] == 1
    assert "Without a full plan: 1." in run(*words, "--horizon=4", "--cap=2").out
