"""Full disks, damaged caches, signals, and other systems' habits."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

JOBS = {"jobs.csv": "id,duration,power\na,2,3\nb,2,3\n"}
KERNEL = """
import sys
from peakpack.cli.terminal import progress_bar
from peakpack.budget import COMPILING, Progress
from peakpack.kernels import compile

compile._fingerprint = lambda module: "0"
{before}

@compile.kernel
def double(number):
    return 2 * number

with progress_bar(False) as report:
    COMPILING.on_compile.append(lambda: report(Progress("compiling", 0, 0)))
    print(double(21))
"""


def python(folder, *words, **options):
    environment = (
        os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} if words == ("kernel.py",) else None
    )
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": environment} | options
    return subprocess.Popen([sys.executable, *words], cwd=folder, text=True, **options)


def doubled(folder, before=""):
    script = folder / "kernel.py"
    if not script.exists():
        script.write_text(KERNEL.format(before=before))
    out, err = python(folder, "kernel.py").communicate()
    assert out == "42\n", err
    return err


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_a_miss_and_is_repaired(tmp_path, ending):
    doubled(tmp_path)
    (file,) = tmp_path.glob(f"cache/*/*.{ending}")
    file.write_bytes(b"")
    assert "happens once" in doubled(tmp_path)
    assert doubled(tmp_path) == ""


@pytest.mark.parametrize("failing", ["IndexDataCacheFile.save", "_CacheLocator.ensure_cache_path"])
def test_a_cache_that_cannot_be_written_names_the_remedy(tmp_path, failing):
    before = (
        "from numba.core import caching\n"
        "def full(*_): raise OSError(28, 'No space left on device')\n"
        f"caching.{failing} = full"
    )
    said = doubled(tmp_path, before)
    assert "NUMBA_CACHE_DIR" in said and ("happens once" in said) == failing.endswith("save")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("words", [["methods"], ["--help"], ["solve", "none.csv", "--json"]])
def test_a_full_disk_under_standard_output(tmp_path, words):
    with open("/dev/full", "w") as full:
        process = python(tmp_path, "-m", "peakpack", *words, stdout=full)
        err = process.communicate()[1]
    assert process.returncode == 2 and "Traceback" not in err and "Exception" not in err
    assert "standard output cannot be written: No space left" in err


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
def test_sigterm_keeps_the_best_plan(tmp_path):
    rows = "".join(f"{7 + n * n % 31},{101 + n * 37 % 89}\n" for n in range(60))
    (tmp_path / "jobs.csv").write_text(f"duration,power\n{rows}")
    words = ["solve", "jobs.csv", "--horizon", "97", "--time-limit", "200", "--out", "plan.json"]
    process = python(tmp_path, "-m", "peakpack", *words, "--verbose")
    process.stderr.readline()
    process.send_signal(signal.SIGTERM)
    process.communicate()
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert (process.returncode, plan["interrupted"], len(plan["jobs"])) == (130, True, 60)
    assert not list(tmp_path.glob(".*.part"))


def test_an_unexpected_end_of_file_is_no_ctrl_c(run, monkeypatch):
    def fail(*_, **__):
        raise EOFError("Ran out of input")

    monkeypatch.setattr("peakpack.read", fail)
    monkeypatch.delenv("PEAKPACK_TRACEBACK")
    done = run("solve", "jobs.csv")
    assert done.code == 70 and "EOFError" in done.err


def test_batch_expands_wildcards(run):
    files = JOBS | {"more.csv": JOBS["jobs.csv"], "notes.txt": ""}
    done = run("batch", "*.csv", "--horizon", "4", "--workers", "1", "--json", files=files)
    assert [row["name"] for row in done.json["problems"]] == ["jobs", "more"]


def test_batch_knows_its_input_under_another_name(run, tmp_path):
    (tmp_path / "A.CSV").write_text(JOBS["jobs.csv"])
    if not (tmp_path / "A.csv").exists():
        os.link(tmp_path / "A.CSV", tmp_path / "A.csv")
    done = run("batch", "A.CSV", "--horizon", "4", "--out", ".", "--format", "csv")
    assert done.code == 2 and (tmp_path / "A.csv").read_text() == JOBS["jobs.csv"]


def test_an_output_that_is_open_elsewhere_is_refused_before_the_solve(run, monkeypatch):
    opened = Path.open

    def locked(path, mode="r", *more, **options):
        if mode == "r+b":
            raise PermissionError(13, "Permission denied")
        return opened(path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", locked)
    monkeypatch.setattr("peakpack.solve", None)
    done = run(
        "solve", "jobs.csv", "--horizon", "4", "--out", "a.xlsx", files=JOBS | {"a.xlsx": ""}
    )
    assert done.code == 2 and "open in another program" in done.err
