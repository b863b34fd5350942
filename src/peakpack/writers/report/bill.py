"""The report on a bill."""

from __future__ import annotations

from peakpack.model.result import Solution
from peakpack.writers import periods, readings, text
from peakpack.writers.charts.load import load_chart, price_chart
from peakpack.writers.report import long_span, page, tables
from peakpack.writers.report.page import Html, Report, Tile


def report(priced: Solution) -> Report:
    instance, cost, currency = priced._detail.instance, priced.cost, priced.currency or ""
    assert cost is not None
    amounts = {"Energy": cost.energy, "Demand charges": cost.demand, "Fixed charges": cost.fixed}
    tiles = [Tile("Peak", text.power(priced.peak, priced.unit), text.billed(instance))]
    tiles += [
        Tile(
            name,
            text.money(amount, currency),
            f"{amount / cost.total:.0%} of the bill" if cost.total > 0 else "",
        )
        for name, amount in amounts.items()
        if amount
    ]
    is_long = long_span.is_long(instance)
    table = tables.periods(periods.period_columns(priced), priced.unit)
    parts = [
        page.tiles(tiles),
        long_span.months(priced) if is_long else page.section("The bill", table),
        page.section("The load", page.chart(load_chart(priced)), page.chart(price_chart(priced))),
        *([*long_span.patterns(priced), long_span.worst_days(priced)] if is_long else []),
        charges(priced),
        page.section("Warnings", page.notices(priced.warnings)),
        page.section(
            "How the files were read",
            page.facts(readings.described(instance.source)) if instance.source.series else None,
        ),
    ]
    headline = f"The bill is {text.money(cost.total, currency)}"
    return Report(
        "Electricity bill",
        headline,
        f"From {instance.grid.span(0, instance.horizon)}.",
        parts,
        title=instance.source.title,
    )


def charges(result: Solution) -> Html | None:
    """Where a period's demand cost is more than one rate on its peak, how it comes about."""
    columns = periods.charge_columns(result)
    if len(set(columns["name"])) < 2 and columns["peak"] == columns["billed"]:
        return None
    return page.section(
        "Each demand charge", tables.periods(columns, result.unit, "Demand charges")
    )
