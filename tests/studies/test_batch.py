"""`batch` as a library call, on local processes and on a real Dask cluster."""

import signal
import threading
from pathlib import Path

import pytest
from distributed import Client

import peakpack
from benchmarks.cluster import cluster_in, plans, write_problems
from peakpack.cli import main
from peakpack.studies.batch import folder as folders
from peakpack.studies.batch.folder import fingerprint, safe_names
from peakpack.studies.batch.running import Crew, Failure
from tests.studies.dying import square_or_die
from tests.studies.histories import export

REPEATABLE = {"horizon": 96, "work_limit": 0.02}


def test_names_are_safe_distinct_and_stable():
    stems = ["a", "A", "../x", "summary", "NUL", "", "=1+1", "b" * 400, "Zürich", "x"]
    identities = [f"/{number}" for number in range(len(stems))]
    names = safe_names(stems, identities)
    assert len({name.casefold() for name in names} - {"summary", "nul", ""}) == len(stems)
    assert all(len(name.encode()) < 120 and not set(name) & set("./\\=") for name in names)
    assert safe_names(stems[::-1], identities[::-1]) == names[::-1]
    assert "Zürich" in names


def test_the_fingerprint_covers_the_version(monkeypatch):
    before = fingerprint({"seed": 1})
    assert before == fingerprint({"seed": 1}) != fingerprint({"seed": 2})
    monkeypatch.setattr(folders, "__version__", "99")
    assert fingerprint({"seed": 1}) != before


def test_a_local_worker_that_dies_is_replaced(tmp_path):
    tasks = [(number, (number, tmp_path / "died")) for number in (1, 3, 2, 4)]
    answers = dict(Crew.of(None, 1).each_done(square_or_die, tasks, threading.Event()))
    lost = answers.pop(2)
    assert answers == {1: 1, 3: 9, 4: 16}
    assert isinstance(lost, Failure) and "died 3 times" in str(lost.error)


def test_problems_in_memory_come_back_with_their_results():
    problems = {"low": peakpack.Problem.from_arrays([2, 2], [3, 3], 4)}
    problems["high"] = peakpack.Problem.from_arrays([3, 3], [3, 3], 4)
    found = peakpack.batch(problems, workers=1)
    assert [(row["name"], row["result"]["peak"]) for row in found] == [("low", 3), ("high", 6)]
    with pytest.raises(peakpack.InputError, match="already read"):
        peakpack.batch(problems, horizon=5)


def test_a_stopped_batch_keeps_what_is_done(tmp_path):
    paths, cancel = write_problems(tmp_path / "jobs", 4), threading.Event()
    options = {"workers": 1, "horizon": 96, "work_limit": 0.1}
    first = peakpack.batch(
        paths, tmp_path / "out", progress=lambda _: cancel.set(), cancel=cancel, **options
    )
    done = [row["status"] != "pending" for row in first]
    assert 0 < sum(done) == len(plans(tmp_path / "out")) < 4
    assert "pending" in (tmp_path / "out" / "summary.csv").read_text()
    assert [row["reused"] for row in peakpack.batch(paths, tmp_path / "out", **options)] == done


def test_a_cluster_needs_no_shared_disk_and_loses_nothing_with_a_worker(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths = write_problems(Path("jobs"), 24)
    Path("base.csv").write_text("load\n" + "0\n50\n" * 48)
    options = REPEATABLE | {"base_load": "base.csv"}
    sessions = export(0).assign(site=["north", "south", "east"] * 40)
    with cluster_in(tmp_path / "cluster") as cluster, Client(cluster.address) as client:
        doomed, _ = cluster.add_worker(), cluster.add_worker()
        client.wait_for_workers(2, 120)

        def kill_midway(progress):
            if progress.fraction >= 0.3:
                doomed.kill()

        found = peakpack.batch(paths, "killed", client=client, progress=kill_midway, **options)
        assert doomed.wait(10) == -signal.SIGKILL
        assert all(row["peak"] for row in found)
        words = ["--horizon=96", "--work-limit=0.02", "--base-load=base.csv", "--out=one"]
        assert main(["batch", "jobs", "--scheduler", cluster.address, *words]) == 0
        estate = peakpack.replay(sessions, by="site", client=client)
        assert client.status == "running"
        with pytest.raises(peakpack.InputError, match="scheduler is gone"):
            peakpack.batch(
                paths, "cut", client=client, progress=lambda _: cluster.stop(), **options
            )
    assert 0 < len(plans(Path("cut"))) < 24 and "pending" in Path("cut/summary.csv").read_text()
    assert len(plans(Path("one"))) == 24 and plans(Path("one")) == plans(Path("killed"))
    problem = peakpack.read(paths[0], horizon=96, base_load="base.csv")
    here = peakpack.solve(problem, work_limit=0.02, threads=1)
    assert here.to_dict()["jobs"] == plans(Path("one"))["site-000.json"]["jobs"]
    for site in estate.sites:
        assert site.months == peakpack.replay(sessions[sessions.site == site.site]).months
