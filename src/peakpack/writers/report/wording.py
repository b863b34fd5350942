"""What a report says of a result, in plain words."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

from peakpack.model.instance import Instance
from peakpack.model.result import Solution
from peakpack.writers import readings, replanning, storage, text
from peakpack.writers.charts.axes import briefly
from peakpack.writers.charts.shapes import clipped
from peakpack.writers.charts.studies import currency
from peakpack.writers.report.page import Tile

_HALF_CENT = 0.005


def subject(kind: str, instance: Instance) -> str:
    # A report is forwarded, so it names the file and not the folders above it.
    name = re.split(r"[/\\]", instance.source.file or "")[-1]
    return f"{kind} for {clipped(name, 80)}" if "." in name else kind


def scope(instance: Instance) -> str:
    grid, jobs = instance.grid, text.plural(len(instance.jobs), "job")
    if grid.step is None:
        return f"{jobs} in {text.plural(instance.horizon, 'slot')}."
    return f"{jobs} from {grid.span(0, instance.horizon)}, in steps of {grid.show_duration(1)}."


def some(items: Sequence[str], total: int) -> str:
    return ", ".join(items) + (f" and {total - len(items):,} more" if total > len(items) else "")


def spans(instance: Instance, slots: Sequence[tuple[int, int]]) -> str:
    return some([briefly(instance.grid.span(*span), instance) for span in slots[:4]], len(slots))


def money(result: Solution, value: float) -> str:
    return text.money(value, currency(result))


def rounded(value: float, unit: str | None) -> str:
    """For a headline: a decimal or two, unless the figure is too small for that."""
    if unit and abs(value) >= 1:
        value = round(value, 1 if abs(value) >= 100 else 2)
    return text.power(value, unit)


def _share(before: float, after: float) -> str:
    if before <= 0:
        return ""
    share = abs(before - after) / before
    is_round = 0.1 <= share <= 0.99 or share >= 1
    return f" ({share:.0%})" if is_round else f" ({share:.1%})" * (share >= 0.001)


def lacking(result: Solution) -> tuple[int, int]:
    """How many jobs are short, and their missing energy."""
    shortfall = result._detail.shortfall
    short = [] if shortfall is None else shortfall[shortfall > 0].tolist()
    return len(short), sum(short)


def headline(result: Solution) -> str:
    instance, peak, before = result._detail.instance, result.peak, result.baseline_peak
    if peak is None:
        if result.status == "infeasible":
            return "No plan can serve every job"
        return (
            "Stopped before a plan was found" if result.interrupted else "No plan was found in time"
        )
    if not len(instance.jobs):
        return "There are no jobs to plan"
    if result.status == "partial":
        # Less work makes a lower peak, which is no saving.
        count, energy = lacking(result)
        missing = instance.grid.show_energy(energy) + ("" if result.unit else " of energy")
        return f"Not all fits: {text.plural(count, 'job')} short by {missing}"
    change = rounded(abs(before - peak), result.unit) + _share(before, peak)
    what = "The peak" if result.max_load == peak else "The billed peak"
    if peak == before:
        words = f"{what} stays at {rounded(peak, result.unit)}"
    else:
        words = f"{what} {'falls' if peak < before else 'rises'} by {change}"
    if result.cost and result.baseline_cost:
        saving = result.baseline_cost.total - result.cost.total
        if saving >= _HALF_CENT:
            words += f", and the plan saves {money(result, saving)}"
        elif saving <= -_HALF_CENT:
            words += f", and the plan costs {money(result, -saving)} more"
    return words


def figures(result: Solution) -> Iterator[Tile]:
    unit, before = result.unit, text.power(result.baseline_peak, result.unit)
    if result.peak is None:
        if result.least_cap is not None:
            yield Tile("A cap that would do", text.power(result.least_cap, unit))
        yield Tile("Peak unplanned", before, "every job as early as it can run")
    else:
        name = "Peak" if result.max_load == result.peak else "Billed peak"
        yield Tile(name, text.power(result.peak, unit), f"{before} unplanned")
        if result.max_load != result.peak:
            yield Tile("Max load", text.power(result.max_load, unit), "in any step, billed or not")
    if result.cost and result.baseline_cost:
        unplanned = money(result, result.baseline_cost.total)
        yield Tile("Cost", money(result, result.cost.total), f"{unplanned} unplanned")
    if result.lower_bound is not None:
        remark = f"no {replanning.rivals(result)} has a lower peak"
        yield Tile("Proved bound", text.power(result.lower_bound, unit), remark)
    if result.gap is not None:
        remark = "at most, to the best plan" if result.gap else "proved the lowest possible"
        gap = "0.001%" if 0 < result.gap < 1e-5 else text.gap(result.gap)
        yield Tile(f"Gap in {result.objective.replace('early', 'time')}", gap, remark)


def proved(result: Solution) -> Iterator[str]:
    """How far the plan can be from the best one."""
    peak, bound = result.peak, result.lower_bound
    if peak is None or bound is None:
        return
    grid = " on this grid" * bool(result.unit)
    others = replanning.rivals(result)
    if bound >= peak:
        yield f"No {others}{grid} has a lower peak than this one."
    else:
        yield (
            f"No {others}{grid} has a peak below {text.power(bound, result.unit)}, "
            f"which is {text.power(peak - bound, result.unit)} less than this one's."
        )
    if result.objective == "early":
        yield "This plan aims at the earliest delivery, and not at a low peak."
    if result.objective == "cost":
        if bound < peak:
            yield "This plan aims at the lowest bill, which a lower peak need not give."
        if result.cost and result.cost_lower_bound is not None:
            most = math.ceil((result.cost.total - result.cost_lower_bound) * 100 - 1e-6) / 100
            saving = f"saves over {money(result, most)} more" if most > 0 else "costs less"
            yield f"No {others}{grid} {saving}."


def making(result: Solution) -> Iterator[tuple[str, str]]:
    """How the plan was made, and from what."""
    instance = result._detail.instance
    source, meter = instance.source, instance.site.meter
    stages = f" ({', '.join(result.stages)})" if result.stages else ""
    stages *= result.stages != [result.method]
    stopped = ", then stopped early" * result.interrupted
    yield "Status", result.status
    yield (
        "Aim",
        "the earliest delivery"
        if result.objective == "early"
        else f"the lowest {result.objective}",
    )
    yield "Method", f"{result.method}{stages} in {result.seconds:.2f} s{stopped}"
    if guarantee := result.guarantee:
        most = text.power(guarantee.peak_at_most, result.unit)
        yield "Guarantee", f"{guarantee.text}; here at most {most}"
    if not meter.is_plain:
        yield "Peak", text.billed(instance)
    storing = "; storage only charges to its target" * bool(instance.jobs.stores)
    yield "Unplanned", f"every job at full power, as early as it may run{storing}"
    yield from storage.described(result)
    if taken := [f"{name} from '{head}'" for name, head in source.columns.items() if name != head]:
        yield "Columns", ", ".join(taken)
    yield from readings.described(source)
    if source.skipped:
        causes = "; ".join(f"{cause}: {count:,}" for cause, count in source.skipped.items())
        yield "Skipped", f"{text.plural(sum(source.skipped.values()), 'bad row')} ({causes})"
