"""A batch's summary: a row for each problem."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from peakpack.model.result import FORMAT_VERSION, Solution
from peakpack.writers import text
from peakpack.writers.delimited import write_csv
from peakpack.writers.files import whole_file
from peakpack.writers.sheets import Sheet
from peakpack.writers.workbook import write_workbook

Row = dict[str, Any]

SUMMARY_ENDINGS = (".csv", ".xlsx", ".json")
_OF_A_RESULT = ("status", "unit", "baseline_peak", "peak", "lower_bound", "gap", "reason")
_FIGURES = ("jobs", *_OF_A_RESULT[1:-1], "baseline_cost", "cost", "seconds", "currency")
_SHOWN = 40


def empty_row(name: str, file: str | None) -> Row:
    row = {"name": name, "file": file, "status": "pending", **dict.fromkeys(_FIGURES)}
    return row | {"reused": False, "written": [], "reason": None, "error": None, "warnings": []}


def row_of(result: Solution) -> Row:
    tariff = result._detail.instance.site.tariff
    return {name: getattr(result, name) for name in _OF_A_RESULT} | {
        "jobs": len(result._detail.instance.jobs),
        "baseline_cost": result.baseline_cost and result.baseline_cost.total,
        "cost": result.cost and result.cost.total,
        "currency": tariff and tariff.currency,
        "seconds": round(result.seconds, 4),
        "warnings": list(result.warnings),
    }


def _counts(rows: Sequence[Row]) -> dict[str, int]:
    states = {"error": "failed", "fault": "failed", "pending": "pending"}
    found = Counter("reused" if r["reused"] else states.get(r["status"], "solved") for r in rows)
    return {state: found[state] for state in ("solved", "reused", "failed", "pending")}


def document(rows: Sequence[Row]) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, **_counts(rows), "problems": list(rows)}


def sheet(rows: Sequence[Row]) -> Sheet:
    columns: dict[str, Sequence[Any]] = {
        name: [row[name] for row in rows] for name in ("name", "file", "status", *_FIGURES)
    }
    columns["message"] = [
        row["error"]["message"] if row["error"] else row["reason"] for row in rows
    ]
    columns["warnings"] = [" ".join(row["warnings"]) for row in rows]
    return Sheet("Summary", columns)


def write_summary(rows: Sequence[Row], path: str | os.PathLike[str]) -> None:
    ending = Path(path).suffix.lower()
    with whole_file(path) as stream:
        if ending == ".json":
            stream.write(json.dumps(document(rows), indent=1).encode() + b"\n")
        elif ending == ".xlsx":
            write_workbook([sheet(rows)], stream)
        else:
            write_csv(sheet(rows), stream)


def summary(rows: Sequence[Row]) -> str:
    """Of a long batch, the rows without a full plan come first."""
    shown = list(rows)
    if len(rows) > _SHOWN:
        shown = sorted(rows, key=lambda row: row["status"] in ("optimal", "feasible"))[:_SHOWN]
    costs = ("baseline_cost", "cost") if any(row["cost"] is not None for row in rows) else ()
    lines = [
        ("problem", "status", "unplanned", "peak", *("unplanned cost", "cost")[: len(costs)], "gap")
    ]
    for row in shown:
        before, after = (
            "-" if row[name] is None else text.power(row[name], row["unit"])
            for name in ("baseline_peak", "peak")
        )
        gap = "-" if row["gap"] is None else text.gap(row["gap"])
        bills = (
            "-" if row[name] is None else text.money(row[name], row["currency"] or "")
            for name in costs
        )
        lines.append((row["name"], row["status"], before, after, *bills, gap))
    words = {"reused": "skipped as done and unchanged", "pending": "not reached"}
    counts = [f"{n:,} {words.get(state, state)}" for state, n in _counts(rows).items() if n]
    more = f"\nand {len(rows) - len(shown):,} more." if len(rows) > len(shown) else ""
    total = f"{text.plural(len(rows), 'problem')}: {', '.join(counts)}."
    if lacking := sum(row["status"] in ("partial", "infeasible", "unknown") for row in rows):
        total += f" Without a full plan: {lacking:,}."
    return text.printable(f"{text.aligned(lines, range(2, len(lines[0])))}{more}\n\n{total}")
