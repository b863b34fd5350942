"""A bill's periods as a table, for the terminal and for a spreadsheet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from peakpack.model.result import Solution
from peakpack.model.schedule import Schedule
from peakpack.verify.billing import period_rows
from peakpack.writers import text

_MOST_SHOWN = 36


def unplanned_rows(result: Solution) -> list[dict[str, Any]]:
    detail = result._detail
    fresh = replace(detail.instance, history=Schedule.empty())  # The baseline holds its own past.
    return period_rows(fresh, detail.baseline_load, detail.baseline) or []


def period_columns(result: Solution) -> dict[str, list[Any]]:
    """By header. With jobs, the unplanned load's figures stand beside the plan's."""
    rows = result.periods or []
    columns = {key: [row[key] for row in rows] for key in ("period", "peak", "energy")}
    columns["period"] = [label or "all" for label in columns["period"]]
    parts = ("energy", "demand", *(p for p in ("fixed", "wear") if getattr(result.cost, p, 0)))
    columns |= {f"{part} cost": [row["cost"].get(part, 0.0) for row in rows] for part in parts}
    columns["total"] = [row["cost"]["total"] for row in rows]
    if len(result._detail.instance.jobs):
        before = unplanned_rows(result)
        columns["unplanned peak"] = [row["peak"] for row in before]
        columns["unplanned total"] = [row["cost"]["total"] for row in before]
        if result.status != "partial":
            columns["saving"] = [
                a - b for a, b in zip(columns["unplanned total"], columns["total"], strict=True)
            ]
    return columns


def charge_columns(result: Solution) -> dict[str, list[Any]]:
    """A row for each demand charge in each period."""
    rows = [
        {"period": row["period"]} | charge
        for row in result.periods or []
        for charge in row["charges"]
    ]
    return {key: [row[key] for row in rows] for key in ("period", "name", "peak", "billed", "cost")}


def as_text(
    columns: dict[str, list[Any]], unit: str | None
) -> tuple[list[str], list[Sequence[str]]]:
    """Headers with their units, and rows."""

    def header(name: str) -> str:
        measure = "kWh" if name == "energy" else "kW" if name.endswith(("peak", "billed")) else ""
        return f"{name} {measure}" if unit and measure else name

    def cell(name: str, value: Any) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        return (
            f"{value:,.0f}"
            if name == "energy" and abs(value) >= 100
            else text.money(round(value, 2) + 0.0)
        )

    cells = [[cell(name, value) for value in values] for name, values in columns.items()]
    return list(map(header, columns)), list(zip(*cells, strict=True))


def period_table(result: Solution) -> str:
    """For the terminal; empty unless there are several periods."""
    if len(result.periods or ()) < 2:
        return ""
    columns = period_columns(result)
    if len(result._detail.instance.jobs):
        order = ("period", "unplanned peak", "peak", "unplanned total", "total", "saving")
        columns = {name: columns[name] for name in order if name in columns}
    headers, rows = as_text(columns, result.unit)
    more = f"\nand {len(rows) - _MOST_SHOWN:,} more, which --out writes" * (len(rows) > _MOST_SHOWN)
    return text.aligned([headers, *rows[:_MOST_SHOWN]], range(1, len(headers))) + more
