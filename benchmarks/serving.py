"""Bursts of 50 requests at a real server: its answers, and whether its memory returns to its level.

python -m benchmarks.serving
"""

import argparse
import json
import signal
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import psutil

CLIENTS = 50
LEVEL = 1.10
"""Memory counts as back at its level within this factor."""


def problem(seed: int, jobs: int) -> dict:
    sizes = np.random.default_rng(seed).integers(1, [48, 1_000], (jobs, 2)).tolist()
    rows = [{"id": f"{seed}-{n}", "duration": d, "power": p} for n, (d, p) in enumerate(sizes)]
    return {"jobs": rows, "horizon": 96, "method": "greedy", "threads": 1}


def is_right(asked: dict, plan: dict) -> bool:
    load = np.zeros(asked["horizon"], np.int64)
    for job, planned in zip(asked["jobs"], plan["jobs"], strict=True):
        start, end = planned["start"], planned["start"] + job["duration"]
        if planned["id"] != job["id"] or start < 0 or end > len(load):
            return False
        load[start:end] += job["power"]
    return plan["peak"] == load.max()


def burst(client: httpx.Client, jobs: int) -> tuple[int, int]:
    """How many requests got a right answer, and how many a clear "busy"."""
    problems = [problem(seed, jobs) for seed in range(CLIENTS)]
    bodies, headers = map(json.dumps, problems), {"content-type": "application/json"}
    with ThreadPoolExecutor(CLIENTS) as clients:
        answers = list(
            clients.map(lambda b: client.post("/api/solve", content=b, headers=headers), [*bodies])
        )
    pairs = zip(problems, answers, strict=True)
    right = sum(a.status_code == 200 and is_right(asked, a.json()) for asked, a in pairs)
    return right, sum(a.status_code == 503 and "busy" in a.text for a in answers)


def megabytes(server: psutil.Process) -> tuple[float, float]:
    time.sleep(1)
    workers = sum(worker.memory_info().rss for worker in server.children())
    return server.memory_info().rss / 1e6, workers / 1e6


def while_solving(client: httpx.Client, server: psutil.Process) -> None:
    """How quickly other requests are answered during a solve, and a cancelled one falls idle."""
    endless = problem(0, 80) | {"method": "search", "threads": None, "time_limit": 300}
    for job in endless["jobs"]:
        job["power"] = job["power"] ** 2 + 1
    task = client.post("/api/solve?wait=false", json=endless).headers["location"]
    while not (client.get(task).json()["progress"] or {}).get("fraction", 0) > 0.001:
        if client.get(task).json()["state"] in ("done", "failed"):
            sys.exit("The search ended by itself, so there is nothing to measure.")
        time.sleep(0.05)
    waits = [client.get(task).elapsed.total_seconds() for _ in range(50)]
    print(f"\nDuring a solve, a request takes {statistics.median(waits) * 1e3:.1f} ms (median).")
    began = time.perf_counter()
    client.delete(task)
    while client.get("/api/about").json()["solves"]["running"]:
        time.sleep(0.01)
    print(f"A cancelled solve ends after {time.perf_counter() - began:.2f} s.")
    workers = server.children()
    before = sum(worker.cpu_times().user for worker in workers)
    time.sleep(1)
    used = sum(worker.cpu_times().user for worker in workers) - before
    print(f"In the next second the workers use {used:.2f} s of processor time.")


def measure(client: httpx.Client, server: psutil.Process, bursts: int, jobs: int) -> bool:
    with ThreadPoolExecutor(4) as clients:  # So that each worker has loaded its kernels.
        for _ in range(5):
            list(clients.map(lambda _: client.post("/api/solve", json=problem(0, 500)), range(4)))
    level = now = megabytes(server)
    print("| after | right | busy | wrong | server MB | workers MB |\n|---|---|---|---|---|---|")
    print(f"| warming up | | | | {level[0]:.0f} | {level[1]:.0f} |")
    all_wrong = 0
    for number in range(1, bursts + 1):
        right, busy = burst(client, jobs)
        wrong, now = CLIENTS - right - busy, megabytes(server)
        all_wrong += wrong
        print(f"| burst {number} | {right} | {busy} | {wrong} | {now[0]:.0f} | {now[1]:.0f} |")
    print(f"\nMemory is at {sum(now) / sum(level):.1%} of its level.")
    while_solving(client, server)
    return not all_wrong and sum(now) <= LEVEL * sum(level)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bursts", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=5_000, help="in each request")
    given = parser.parse_args()
    command = [sys.executable, "-m", "peakpack", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[1]
            with httpx.Client(base_url=url, timeout=300, trust_env=False) as client:
                return int(
                    not measure(client, psutil.Process(server.pid), given.bursts, given.jobs)
                )
        finally:
            server.send_signal(signal.SIGINT)


if __name__ == "__main__":
    sys.exit(main())
