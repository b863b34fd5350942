"""A result in a few lines, for someone who will decide by it."""

from __future__ import annotations

import math
import sys
import textwrap
from collections.abc import Iterator

import numpy as np

from peakpack.model.result import Solution
from peakpack.writers import lines as currents
from peakpack.writers import periods, readings, replanning, storage, text
from peakpack.writers.bars import ASCII, BLOCKS, bars

_LABEL, _WIDTH, _LISTED = 11, 88, 8
Lines = Iterator[tuple[str, str]]


def summary(result: Solution, encoding: str | None = None, warnings: bool = True) -> str:
    """`encoding` is the terminal's, by default standard output's: the chart keeps within it."""
    detail = result._detail
    sections = (_replan, _peak, currents.described, _cost, storage.described, _proof, _trouble)
    parts = [
        textwrap.fill(_title(result), _WIDTH + _LABEL, break_on_hyphens=False),
        labelled([line for part in sections for line in part(result)]),
    ]
    if detail.load is not None:
        chart = bars(detail.baseline_load, detail.load, detail.instance.grid, _marks(encoding))
        parts.append("\n".join(chart))
    parts.append(periods.period_table(result))
    notes = [("Warning", warning) for warning in result.warnings] if warnings else []
    parts.append(labelled([*_method(result), *reading(result), *notes]))
    return text.printable("\n\n".join(filter(None, parts)))


def _marks(encoding: str | None) -> str:
    try:
        BLOCKS.encode(encoding or getattr(sys.stdout, "encoding", None) or "utf-8")
    except (UnicodeError, LookupError):
        return ASCII
    return BLOCKS


def labelled(lines: list[tuple[str, str]]) -> str:
    return "\n".join(
        textwrap.fill(
            text.printable(sentence),
            _WIDTH,
            initial_indent=label.ljust(_LABEL),
            subsequent_indent=" " * _LABEL,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, sentence in lines
    )


def _title(result: Solution) -> str:
    instance = result._detail.instance
    grid, jobs = instance.grid, text.plural(len(instance.jobs), "job")
    when = f"in {text.plural(instance.horizon, 'slot')}"
    if grid.step is not None:
        when = f"from {grid.span(0, instance.horizon)}, in steps of {grid.show_duration(1)}"
    return {
        "optimal": f"The optimal plan for {jobs} {when}.",
        "feasible": f"A plan for {jobs} {when}.",
        "partial": f"A partial plan for {jobs} {when}: not all of them fit.",
        "infeasible": f"Infeasible: no plan exists for {jobs} {when}.",
        "unknown": f"No plan was found in time for {jobs} {when}. One may exist.",
    }[result.status]


def _replan(result: Solution) -> Lines:
    if sentences := replanning.described(result):
        yield "Replan", sentences


def _change(result: Solution, before: float, after: float, amount: str) -> str:
    if result.status == "partial":
        # Less work makes a lower peak and bill, which is no saving.
        return ", for less work"
    if after == before:
        return ": no change"
    share = f" ({abs(before - after) / before:.1%})" if before > 0 else ""
    return f": {amount} {'less' if after < before else 'more'}{share}"


def _peak(result: Solution) -> Lines:
    unit, peak, before = result.unit, result.peak, result.baseline_peak
    if peak is not None:
        change = _change(result, before, peak, text.power(abs(before - peak), unit))
        old, new = text.power(before, unit), text.power(peak, unit)
        yield "Peak", f"{old} unplanned, {new} planned{change}"
        if result.max_load != peak:
            yield "", f"That is the billed peak: {text.billed(result._detail.instance)}."
            old = result._detail.instance.grid.show_power(result._detail.baseline_load.max())
            yield "Max load", f"{old} unplanned, {text.power(result.max_load, unit)} planned"


def _money(result: Solution, value: float) -> str:
    tariff = result._detail.instance.site.tariff
    return text.money(value, tariff.currency if tariff else "")


def _cost(result: Solution) -> Lines:
    cost, before = result.cost, result.baseline_cost
    if cost is None or before is None:
        return
    amount = _money(result, abs(before.total - cost.total))
    change = _change(result, before.total, cost.total, amount)
    old, new = _money(result, before.total), _money(result, cost.total)
    yield "Cost", f"{old} unplanned, {new} planned{change}"
    if before.demand or cost.demand or cost.fixed or cost.wear:
        energy = f"energy {text.money(before.energy)} to {text.money(cost.energy)}"
        yield (
            "",
            f"{energy}; demand charge {text.money(before.demand)} to {text.money(cost.demand)}"
            + f"; fixed {text.money(before.fixed)} to {text.money(cost.fixed)}" * bool(cost.fixed)
            + f"; wear {text.money(cost.wear)}" * bool(cost.wear),
        )


def _proof(result: Solution) -> Lines:
    """What is proved, about the objective first."""
    if result.peak is None:
        return
    sentences, others = [], replanning.rivals(result)
    if (bound := result.lower_bound) is not None:
        least = "this one" if bound >= result.peak else text.power(bound, result.unit)
        sentences.append(f"No {others} on this grid has a peak below {least}.")
    if result.cost is not None and (cheapest := result.cost_lower_bound) is not None:
        most = math.ceil((result.cost.total - cheapest) * 100 - 1e-6) / 100
        saving = f"saves over {_money(result, most)} more" if most > 0 else "costs less"
        sentences.insert(result.objective == "peak", f"No {others} on this grid {saving}.")
    if result.objective == "early":
        sooner = "No {} on this grid delivers" if result.gap == 0 else "Another {} may deliver"
        sentences.insert(0, f"{sooner.format(others)} the energy sooner.")
    if sentences and result.gap is not None:
        sentences[0] += f" The gap is {'at most ' * (result.gap > 0)}{text.gap(result.gap)}."
    yield from zip(("Proved", ""), sentences, strict=False)
    if result._detail.why:
        yield "Why", result._detail.why


def _some(items: list[str], total: int) -> str:
    return ", ".join(items) + (f" and {total - len(items):,} more" if total > len(items) else "")


def _trouble(result: Solution) -> Lines:
    instance, shortfall = result._detail.instance, result._detail.shortfall
    if result.reason:
        yield "Reason", result.reason
    if conflict := result.conflict:
        if conflict.ids:
            yield "Jobs", _some(conflict.ids[:_LISTED], len(conflict.ids))
        if times := result._detail.troubled:
            yield "When", _some([instance.grid.span(*slots) for slots in times[:3]], len(times))
    if result.least_cap is not None and "A cap of" not in (result.reason or ""):
        yield "Least cap", f"A cap of {text.power(result.least_cap, result.unit)} would do."
    if shortfall is not None and shortfall.any():
        short = np.flatnonzero(shortfall)
        worst = short[np.argsort(-shortfall[short], kind="stable")[:_LISTED]].tolist()
        show = instance.grid.show_energy
        items = [f"{instance.jobs.name(job)} ({show(int(shortfall[job]))})" for job in worst]
        total = show(sum(shortfall[short].tolist()))
        yield (
            "Shortfall",
            f"{total} in {text.plural(len(short), 'job')}: {_some(items, len(short))}",
        )
    if result._detail.shortfall_helps:
        yield "Next", "To serve as much as fits, add --allow-shortfall."
    if result.status == "unknown" and not result.interrupted:
        yield "Next", "Allow more time with --time-limit, or loosen a limit."


def _method(result: Solution) -> Lines:
    stages = f" ({', '.join(result.stages)})" if result.stages else ""
    stopped = ", then interrupted" if result.interrupted else ""
    yield "Method", f"{result.method}{stages} in {result.seconds:.2f} s{stopped}"
    if guarantee := result.guarantee:
        most = text.power(guarantee.peak_at_most, result.unit)
        yield "Guarantee", f"{guarantee.text}; here at most {most}"


def reading(result: Solution) -> Lines:
    source = result._detail.instance.source
    taken = [f"{name} from '{header}'" for name, header in source.columns.items() if name != header]
    if taken:
        yield "Columns", ", ".join(taken)
    yield from readings.described(source)
    if source.skipped:
        causes = "; ".join(f"{cause}: {count:,}" for cause, count in source.skipped.items())
        yield "Skipped", f"{text.plural(sum(source.skipped.values()), 'bad row')} ({causes})"
