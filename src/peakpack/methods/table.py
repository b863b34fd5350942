"""Every method in one table, which drives `methods`, `compare` and the refusals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from peakpack.model.features import CONSUMERS, Feature, Features

if TYPE_CHECKING:
    from peakpack.methods.outcome import Outcome, Request
    from peakpack.model.instance import Instance

    Run = Callable[[Instance, Request], Outcome]

FLOWS = CONSUMERS - {Feature.CROSSING_LIMITS}
_EVERYTHING = "every kind of job, limit and tariff"
_PAPER = "blocks with no windows, base load or other limit"


@dataclass(frozen=True)
class Method:
    name: str
    about: str
    guarantee: str | None
    takes: str
    run: Run
    features: Features = CONSUMERS

    def refusal(self, instance: Instance) -> str | None:
        """What the problem has that the method does not take."""
        if beyond := instance.beyond(self.features):
            return beyond
        return _not_a_flow(instance) if self.name == "flow" else None


def _strategy(name: str) -> Run:
    def run(instance: Instance, request: Request) -> Outcome:
        from peakpack.methods import guarantees, shortfall
        from peakpack.methods.race import strategies

        outcome = shortfall.plan(instance, request, getattr(strategies, name))
        if name == "auto":
            outcome.promise = guarantees.best_met(instance, outcome, request.epsilon)
        return outcome

    return run


def _construction(name: str) -> Run:
    def run(instance: Instance, request: Request) -> Outcome:
        from peakpack.bounds.conflicts import misfit
        from peakpack.methods import constructive
        from peakpack.methods.outcome import Outcome

        if impossible := misfit(instance):
            return Outcome(None, impossible=impossible)
        outcome: Outcome = getattr(constructive, f"run_{name}")(instance, request)
        return outcome

    return run


def _not_a_flow(instance: Instance) -> str | None:
    from peakpack.methods.flow.solving import rigid_jobs

    if rigid_jobs(instance) is not None:
        return None
    return "jobs that are not adjustable, or that have min_power, min_run, machine or after"


def _paper(name: str, about: str, guarantee: str) -> Method:
    run = _construction(name.replace("-", "_"))
    return Method(name, about, guarantee, _PAPER, run, frozenset())


METHODS = {
    method.name: method
    for method in (
        Method(
            "auto",
            "The lowest peak: searches and proves until the gap closes or time is up.",
            None,
            _EVERYTHING,
            _strategy("auto"),
        ),
        Method(
            "greedy",
            "Places each job once, largest first, where the load is least.",
            None,
            _EVERYTHING,
            _strategy("greedy"),
        ),
        Method(
            "search",
            "Improves a quick first plan by local search, one search a core.",
            None,
            _EVERYTHING,
            _strategy("search"),
        ),
        Method(
            "flow",
            "Maximum and minimum-cost flows.",
            "the optimum",
            "adjustable jobs with no min_power, min_run, machine or after",
            _strategy("flow"),
            FLOWS,
        ),
        Method(
            "exact",
            "CP-SAT on the whole model, from the greedy plan.",
            "the optimum, given time",
            _EVERYTHING,
            _strategy("exact"),
        ),
        _paper("nfdh", "Next-fit decreasing-height shelves.", "at most 3 times the optimum"),
        _paper("ffdh", "First-fit decreasing-height shelves.", "at most 2.7 times the optimum"),
        _paper("steinberg", "Steinberg's rectangle packing.", "at most 2 times the optimum"),
        _paper(
            "aeptas",
            "The paper's asymptotic approximation scheme.",
            "at most (1 + ε) times the optimum plus the largest power",
        ),
        _paper(
            "five-thirds",
            "The paper's main algorithm.",
            "at most (5/3 + ε) times the optimum",
        ),
    )
}
