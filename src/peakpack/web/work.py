"""What workers do. Each function takes its `Caller`, and returns what can be pickled."""

from __future__ import annotations

import pickle
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from peakpack import api
from peakpack.errors import InputError
from peakpack.result import Result
from peakpack.studies.profiles import profiles as to_profiles
from peakpack.web.limits import Limits, RefusalError, megabytes
from peakpack.web.order import CHECK_FIELDS, PROFILE_FIELDS, SOLVE_FIELDS, Order
from peakpack.web.reading import parse
from peakpack.web.replaying import replayed
from peakpack.workers import Caller
from peakpack.writers import files
from peakpack.writers.document import headline
from peakpack.writers.replay import Findings
from peakpack.writers.replay import files as replay_files


@dataclass(frozen=True)
class Kept:
    """A finished task. The server holds it as bytes, whose size it can count."""

    summary: dict[str, Any]
    pickled: bytes
    """Of a result, or of a replay's findings."""


def load_readers(_: Caller) -> None:
    """Nothing is left to do: receiving this function has imported them."""


def load_solvers(_: Caller) -> None:
    """Methods import these when they first need them, which would use up a solve's time."""
    for module in (
        "peakpack.methods.solve",
        "scipy.optimize",
        "ortools.sat.python.cp_model",
    ):
        with suppress(ImportError):  # The solve that needs it says so.
            import_module(module)


def _solved(caller: Caller, order: Order, limits: Limits) -> Result:
    asked = parse(order, SOLVE_FIELDS, limits)
    problem, solving = asked.problem(*asked.table()), asked.budgeted(asked.solving())
    return api.solve(problem, **solving, progress=caller.progress, cancel=caller.cancel)


def solve(caller: Caller, order: Order, limits: Limits, ending: str, wide: bool) -> bytes:
    return files.render(_solved(caller, order, limits), ending, wide)


def solve_and_keep(caller: Caller, order: Order, limits: Limits) -> Kept:
    result = _solved(caller, order, limits)
    return keep(result, headline(result), limits)


def replay(caller: Caller, order: Order, limits: Limits, ending: str) -> bytes:
    return replay_files.render(replayed(caller, order, limits)._findings(), ending)


def replay_and_keep(caller: Caller, order: Order, limits: Limits) -> Kept:
    findings = replayed(caller, order, limits)._findings()
    summary = {k: v for k, v in findings.document.items() if k not in ("months", "sites")}
    return keep(findings, summary, limits)


def keep(subject: Any, summary: dict[str, Any], limits: Limits) -> Kept:
    pickled = pickle.dumps(subject, pickle.HIGHEST_PROTOCOL)
    if len(pickled) > limits.kept_bytes:
        most = megabytes(limits.kept_bytes)
        raise RefusalError(413, f"the result is over {most}, too large to keep. Use wait=true.")
    return Kept(summary, pickled)


def render(_: Caller, kept: Kept, ending: str, wide: bool) -> bytes:
    subject = pickle.loads(kept.pickled)
    if isinstance(subject, Findings):
        if wide:
            raise InputError("a replay has no wide table.")
        return replay_files.render(subject, ending)
    return files.render(subject, ending, wide)


def check(_: Caller, order: Order, limits: Limits) -> dict[str, Any]:
    asked = parse(order, CHECK_FIELDS, limits)
    problem = asked.problem(*asked.table())
    if (schedule := asked.plan("schedule", problem._instance.jobs.names)) is None:
        raise InputError("there is nothing to check. Send a result or its table as 'schedule'.")
    return api.check(problem, schedule).to_dict()


def profiles(_: Caller, order: Order, limits: Limits) -> list[dict[str, Any]]:
    asked = parse(order, PROFILE_FIELDS, limits)
    problem = asked.problem(*asked.table())
    if (plan := asked.plan("schedule", problem._instance.jobs.names)) is None:
        raise InputError("there is no plan. Send a result or its table as 'schedule'.")
    return to_profiles(problem, plan, asked.options.get("ocpp", "1.6"), asked.options.get("unit"))
