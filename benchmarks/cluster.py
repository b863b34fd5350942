"""`batch` on one and on two real `dask worker` processes, and with one of two killed midway.

    python -m benchmarks.cluster [--problems 200] [--work-limit 0.05]

The cluster listens on loopback only. It needs two idle cores to show its speed.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from distributed import Client

import peakpack

_PATIENCE = 120


class Cluster:
    """A scheduler and its workers. Each runs in an empty folder, so no relative path is shared."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._processes = folder, []
        self.address = ""

    def start(self) -> None:
        card = self._folder / "scheduler.json"
        self._dask("scheduler", "--port", "0", "--scheduler-file", str(card))
        deadline = time.monotonic() + _PATIENCE
        while not self.address:
            try:
                self.address = json.loads(card.read_text())["address"]
            except (OSError, ValueError):
                if time.monotonic() > deadline or self._processes[0].poll() is not None:
                    raise RuntimeError(f"no scheduler started; see {self._folder}") from None
                time.sleep(0.05)

    def add_worker(self) -> subprocess.Popen:
        """Without a nanny, the process is the worker itself, and stays dead once killed."""
        return self._dask("worker", self.address, "--nthreads", "1", "--no-nanny")

    def stop(self) -> None:
        for process in reversed(self._processes):
            process.kill()
            process.wait()

    def _dask(self, *words: str) -> subprocess.Popen:
        private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        with (self._folder / f"{words[0]}-{len(self._processes)}.log").open("wb") as log:
            command = [sys.executable, "-m", "dask", *words, *private]
            process = subprocess.Popen(command, cwd=self._folder, stdout=log, stderr=log)
        self._processes.append(process)
        return process


@contextmanager
def cluster_in(folder: Path) -> Iterator[Cluster]:
    folder.mkdir(exist_ok=True)
    cluster = Cluster(folder)
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.stop()


def write_problems(folder: Path, count: int, jobs: int = 60) -> list[Path]:
    """Slot tables for a horizon of 96, whose gap a short search does not close."""
    folder.mkdir(exist_ok=True)
    paths = [folder / f"site-{number:03}.csv" for number in range(count)]
    for seed, path in enumerate(paths):
        sizes = np.random.default_rng(seed).integers(1, [49, 1001], (jobs, 2))
        np.savetxt(path, sizes, "%d", ",", header="duration,power", comments="")
    return paths


def plans(folder: Path) -> dict[str, object]:
    """Each result in a folder, but for the time that it took."""
    results = {path.name: json.loads(path.read_text()) for path in folder.glob("*.json")}
    return {name: result | {"seconds": None} for name, result in results.items()}


def others_seconds() -> float:
    """The processor time that this machine has spent on anything but this benchmark."""
    times, own = psutil.cpu_times(), psutil.Process()
    ours = sum(sum(each.cpu_times()[:2]) for each in (own, *own.children(recursive=True)))
    return times.user + times.nice + times.system - ours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=200)
    parser.add_argument("--work-limit", type=float, default=0.05)
    arguments = parser.parse_args()
    options = {"horizon": 96, "work_limit": arguments.work_limit}
    with tempfile.TemporaryDirectory() as name, cluster_in(Path(name) / "cluster") as cluster:
        folder = Path(name)
        paths = write_problems(folder / "jobs", arguments.problems)
        with Client(cluster.address) as client:

            def run(out: str, progress=None) -> tuple[float, float]:
                """The seconds, and the cores that other work took meanwhile."""
                began, others = time.perf_counter(), others_seconds()
                peakpack.batch(paths, folder / out, client=client, progress=progress, **options)
                seconds = time.perf_counter() - began
                return seconds, max(others_seconds() - others, 0) / seconds

            seconds = []
            for count in (1, 2):
                worker = cluster.add_worker()
                client.wait_for_workers(count, _PATIENCE)
                peakpack.batch(paths[:8], client=client, **options)  # Workers load their kernels.
                seconds.append(run(str(count)))
            killed = run("killed", lambda now: worker.kill() if now.fraction >= 0.5 else None)
        one, two, survived = (plans(folder / out) for out in ("1", "2", "killed"))
    print("| workers | seconds | speed-up | results | same as on one | cores lost to others |")
    print("|---" * 6 + "|")
    runs = (("1", seconds[0], one), ("2", seconds[1], two), ("2, one killed", killed, survived))
    for workers, (taken, lost), results in runs:
        same = sum(results.get(name) == plan for name, plan in one.items())
        figures = f"{taken:.1f} | {seconds[0][0] / taken:.2f} | {len(results)} | {same}"
        print(f"| {workers} | {figures} | {lost:.2f} |")


if __name__ == "__main__":
    main()
