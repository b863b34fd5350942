"""A look at a problem before it is solved: its columns, and the first thing that is wrong."""

from __future__ import annotations

from typing import Any

import numpy as np

from peakpack import api, readers, settings
from peakpack.errors import InputError
from peakpack.model.baseline import baseline
from peakpack.options import PROBLEM_OPTIONS, SOLVING_OPTIONS
from peakpack.readers.cells.table import Table
from peakpack.readers.formats.layout import Expected
from peakpack.readers.formats.sources import load_table
from peakpack.readers.options.parts import summands
from peakpack.verify.measure import metered_peak, site_load
from peakpack.web.limits import Limits, RefusalError
from peakpack.web.order import REPLAY_FIELDS, SOLVE_FIELDS, Order
from peakpack.web.reading import Asked, budget_of, parse
from peakpack.web.replaying import first_look
from peakpack.workers import Caller
from peakpack.writers.charts.shapes import clipped
from peakpack.writers.report.wording import scope

_ROWS, _AROUND, _LONGEST_CELL = 5, 2, 200


def preview(_: Caller, order: Order, limits: Limits, sessions: bool = False) -> dict[str, Any]:
    """As much as could be read. A fault in the input is part of the answer, not a refusal."""
    found: dict[str, Any] = dict.fromkeys(("table", "problem", "error", "excerpt"))
    found |= {"options": {}, "columns": {}, "rivals": {}, "warnings": []}
    asked = table = None
    try:
        asked = parse(order, REPLAY_FIELDS if sessions else SOLVE_FIELDS, limits)
        found["options"] = _as_typed(asked.options)
        table, options = asked.table()
        look = readers.preview(table, options, 0, sessions)
        found |= {"table": _rows(table, 0, _ROWS), "columns": look.taken, "rivals": look.rivals}
        found["warnings"] = look.warnings
        if sessions:
            found["problem"], found["warnings"] = first_look(asked, table, options)
            return found
        instance = api.to_plan(asked.problem(table, options))[1]
        solving = asked.budgeted(asked.solving())
        settings.require_taken(settings.method_from(solving.get("method")), instance)
        peak = metered_peak(instance.site.meter, site_load(instance, baseline(instance)))
        found["warnings"] = list(instance.source.warnings)
        found["problem"] = {
            "jobs": len(instance.jobs),
            "description": scope(instance),
            "unit": instance.grid.unit,
            "baseline_peak": instance.shown_peak(peak),
            "seconds": budget_of(solving).limit,
        }
    except (InputError, RefusalError) as fault:
        error = fault.cause if isinstance(fault, RefusalError) else fault
        found["error"] = error.to_dict()
        found["excerpt"] = asked and _excerpt(error, table, asked)
    return found


def _as_typed(options: dict[str, Any]) -> dict[str, Any]:
    """As a form holds them: text, a switch or pairs of texts. A series given in place is None."""
    typed: dict[str, Any] = {}
    for option in (*PROBLEM_OPTIONS, *SOLVING_OPTIONS):
        value = options.get(option.name)
        if option.form == "switch" and value is not None:
            typed[option.name] = value
        elif option.form == "pairs" and value:
            typed[option.name] = {key: _text(entry) for key, entry in value.items()}
        elif option.form in ("sum", "list") and value is not None:
            texts = list(map(_text, summands(value) if option.form == "sum" else value))
            typed[option.name] = None if None in texts else "\n".join(map(str, texts))
        elif value is not None:
            typed[option.name] = _text(value)
    return typed


def _text(value: Any) -> str | None:
    if isinstance(value, readers.Upload):
        return value.name
    return None if isinstance(value, list | dict) else str(value)


def _rows(table: Table, first: int, last: int) -> dict[str, Any]:
    rows = [
        {
            "number": int(table.rows[at]),
            "cells": [clipped(str(cell), _LONGEST_CELL) for cell in table.row(at)],
        }
        for at in range(max(first, 0), min(last, len(table)))
    ]
    return {"file": table.name, "headers": table.headers, "count": len(table), "rows": rows}


def _excerpt(error: InputError, table: Table | None, asked: Asked) -> dict[str, Any] | None:
    """The rows around the one that an error names."""
    if error.row is None:
        return None
    if table is None or table.name != error.file:
        file = next((file for file in asked.uploads if file.name == error.file), None)
        try:
            table = load_table(file, readers.Files(()), Expected(), file.name) if file else None
        except InputError:
            return None
    if table is None or not len(places := np.flatnonzero(table.rows == error.row)):
        return None
    return _rows(table, int(places[0]) - _AROUND, int(places[0]) + _AROUND + 1)
