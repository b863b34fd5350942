"""Every method in one table, which drives `methods`, `compare` and the refusals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from peakpack.methods.outcome import Tool
from peakpack.model.arrays import Flags
from peakpack.model.features import CHARGERS, CONSUMERS, GIVING_BACK, Feature, Features
from peakpack.model.guarantees import RATIOS
from peakpack.model.instance import Instance
from peakpack.model.jobs import BLOCK, Jobs

_GENERAL = CONSUMERS | CHARGERS | {Feature.CHARGES}
FLOWS = _GENERAL - CHARGERS - {Feature.CROSSING_LIMITS}
"""What a flow can have around its adjustable jobs."""
_EVERYTHING: dict[str, Any] = {
    "takes": "every kind of job, limit and tariff",
    "features": _GENERAL | GIVING_BACK,
}


@dataclass(frozen=True)
class Method:
    name: str
    about: str
    tools: Tool
    guarantee: str | None = None
    takes: str = "jobs that only draw power, under any tariff and with no curtailment"
    features: Features = _GENERAL

    def refusal(self, instance: Instance) -> str:
        """What the problem has that the method does not take."""
        if self.tools == Tool.FLOW and not (instance.beyond(FLOWS) or is_a_flow(instance)):
            return "jobs that are not adjustable, or that have min_power, min_run, machine or after"
        return instance.beyond(self.features)


def has_no_choice(jobs: Jobs) -> Flags:
    held = (jobs.deadline - jobs.earliest == jobs.duration) | (jobs.duration == 0)
    flags: Flags = held & (jobs.kind == BLOCK) & ~jobs.linked
    return flags


def is_a_flow(instance: Instance) -> bool:
    """Whether each job is freely adjustable, or a block that has no choice."""
    return instance.features <= FLOWS and bool((instance.free | has_no_choice(instance.jobs)).all())


def _paper(name: str, about: str) -> Method:
    takes = "blocks with no windows, base load or other limit"
    return Method(name, about, Tool.PAPER, RATIOS[name].text(), takes, frozenset())


METHODS = {
    method.name: method
    for method in (
        Method(
            "auto",
            "The lowest peak: searches and proves until the gap closes or time is up.",
            Tool.ALL,
            **_EVERYTHING,
        ),
        Method(
            "greedy", "Places each job once, largest first, where the load is least.", Tool.GREEDY
        ),
        Method(
            "search",
            "Improves a quick first plan by local search, one search a core.",
            Tool.GREEDY | Tool.SEARCH,
        ),
        Method(
            "flow",
            "Maximum and minimum-cost flows.",
            Tool.FLOW,
            "the optimum",
            "adjustable jobs with no min_power, min_run, machine or after",
            FLOWS,
        ),
        Method(
            "exact",
            "CP-SAT on the whole model, from the greedy plan.",
            Tool.GREEDY | Tool.EXACT,
            "the optimum, given time",
            **_EVERYTHING,
        ),
        _paper("nfdh", "Next-fit decreasing-height shelves."),
        _paper("ffdh", "First-fit decreasing-height shelves."),
        _paper("steinberg", "Steinberg's rectangle packing."),
        _paper("aeptas", "The paper's asymptotic approximation scheme."),
        _paper("five-thirds", "The paper's main algorithm."),
    )
}
