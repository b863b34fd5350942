"""The report on a bill."""

from __future__ import annotations

from peakpack.model.result import Solution
from peakpack.writers import periods, text
from peakpack.writers.charts.load import load_chart, price_chart
from peakpack.writers.report import page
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
    parts = [
        page.tiles(tiles),
        page.section("The bill", _table("Periods", periods.period_columns(priced), priced.unit)),
        page.section("The load", page.chart(load_chart(priced)), page.chart(price_chart(priced))),
        charges(priced),
        page.section("Warnings", page.notices(priced.warnings)),
    ]
    headline = f"The bill is {text.money(cost.total, currency)}"
    return Report(
        "Electricity bill", headline, f"From {instance.grid.span(0, instance.horizon)}.", parts
    )


def charges(result: Solution) -> Html | None:
    """Where a period's demand cost is more than one rate on its peak, how it comes about."""
    columns = periods.charge_columns(result)
    if len(set(columns["name"])) < 2 and columns["peak"] == columns["billed"]:
        return None
    return page.section("Each demand charge", _table("Demand charges", columns, result.unit))


def _table(name: str, columns: dict[str, list[object]], unit: str | None) -> Html | None:
    headers, rows = periods.as_text(columns, unit)
    figures = [at for at, header in enumerate(headers) if header not in ("period", "name")]
    return page.table(
        name, [header[0].upper() + header[1:] for header in headers], rows[:1000], figures
    )
