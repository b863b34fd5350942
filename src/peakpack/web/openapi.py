"""The shapes of requests and answers, as JSON Schema. Options come from their one table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, get_args

from peakpack.model.result import Status
from peakpack.options import Option
from peakpack.readers.cells.headers import FIELDS
from peakpack.web.order import BY, CONFIG, JOBS, NAMED_FILES, SCHEDULE

Schema = dict[str, Any]

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html; charset=utf-8",
    "svg": "image/svg+xml",
    "png": "image/png",
}


def _of(*types: str, about: str = "") -> Schema:
    return {"type": list(types) if types[1:] else types[0]} | (
        {"description": about} if about else {}
    )


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _mapping(values: Schema) -> Schema:
    return {"type": "object", "additionalProperties": values}


def _object(always: Mapping[str, Schema], sometimes: Mapping[str, Schema] | None = None) -> Schema:
    return {"type": "object", "properties": {**always, **(sometimes or {})}, "required": [*always]}


def _named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _or_null(schema: Schema) -> Schema:
    return {"anyOf": [schema, _of("null")]}


_TEXT, _NUMBER, _WHOLE, _FLAG = (_of(kind) for kind in ("string", "number", "integer", "boolean"))
_FIGURE, _WORDS = _of("number", "null"), _of("string", "null")
_TIME = _of("integer", "string", "null", about="A slot number, ISO 8601, or HH:MM if undated.")
_FILE = {"type": "string", "format": "binary", "contentMediaType": "application/octet-stream"}
_RUN = _object({"start": _TIME, "end": _TIME, "power": _NUMBER})
_SUMMARY = {
    "format_version": _WHOLE,
    "status": {"enum": list(get_args(Status))},
    "objective": {"enum": ["peak", "cost"]},
    "method": _TEXT,
    "unit": _of("string", "null", about="kW, or null for a slot table."),
    "peak": _of("number", "null", about="Null if there is no plan."),
    "lower_bound": _of("number", "null", about="No plan on this grid has a lower peak."),
    "gap": _of("number", "null", about="(value - bound) / bound, for the objective."),
    "baseline_peak": _of("number", about="With every job as early as it may run."),
    "guarantee": _or_null(_object({"text": _TEXT, "peak_at_most": _NUMBER})),
    "stages": _list(_TEXT),
    "placed": _of("object"),
    "seconds": _NUMBER,
    "interrupted": _FLAG,
}
_SOMETIMES = {
    "cost": _or_null(_named("Cost")),
    "baseline_cost": _or_null(_named("Cost")),
    "cost_lower_bound": _FIGURE,
    "currency": _TEXT,
    "reason": _WORDS,
    "conflict": _or_null(
        _object({"ids": _list(_TEXT), "times": _list(_object({"start": _TIME, "end": _TIME}))})
    ),
    "least_cap": _FIGURE,
}
_PLAN = {
    "jobs": _list(
        _object(
            {"id": _TEXT, "start": _TIME, "end": _TIME, "runs": _list(_RUN)}, {"shortfall": _NUMBER}
        )
    ),
    "load": _list(_RUN),
    "certificate": _of("object", "null"),
    "columns": _mapping(_TEXT),
    "skipped": _mapping(_WHOLE),
    "warnings": _list(_TEXT),
}
_PEAKS = {
    "sessions": _WHOLE,
    **dict.fromkeys(("energy", "baseline_peak", "online_peak", "peak", "lower_bound"), _NUMBER),
}
_BILLS = dict.fromkeys(("baseline_cost", "online_cost", "cost"), _named("Cost"))
_REPLAY = _PEAKS | {
    "format_version": _WHOLE,
    "unit": _WORDS,
    "skipped": _WHOLE,
    "adjusted": _WHOLE,
    "skipped_by_cause": _mapping(_WHOLE),
    "adjusted_by_cause": _mapping(_WHOLE),
    "columns": _mapping(_TEXT),
    "seconds": _NUMBER,
    "interrupted": _FLAG,
    "warnings": _list(_TEXT),
}
_MONTH = _object(_PEAKS | {"month": _WORDS}, _BILLS | {"cheapest_plan_peak": _NUMBER})
_REPLAY_SOMETIMES = _BILLS | {
    "currency": _TEXT,
    "cost_lower_bound": _NUMBER,
    "hours_over_cap": _mapping(_NUMBER),
    "site": _TEXT,
    "sites": _list(_named("Replay")),
    "failed_sites": _list(_object({"site": _TEXT, "error": _named("Error")})),
}
_PROGRESS = {"stage": _TEXT, "seconds": _NUMBER, "fraction": _NUMBER}
_OPTION = {"name": _TEXT, "metavar": _TEXT, "help": _TEXT, "form": _TEXT, "takes_file": _FLAG}

SCHEMAS: dict[str, Schema] = {
    "Job": _object({}, dict.fromkeys(FIELDS, _of("string", "number", "array", "null")))
    | {"description": "A row of the job table. Other keys are read as a table's columns are."},
    "Cost": _object({"energy": _NUMBER, "demand": _NUMBER, "total": _NUMBER}),
    "Summary": _object(_SUMMARY, _SOMETIMES),
    "Result": _object(_SUMMARY | _PLAN, _SOMETIMES),
    "Replay": _object(_REPLAY | {"months": _list(_MONTH)}, _REPLAY_SOMETIMES),
    "ReplaySummary": _object(_REPLAY, _REPLAY_SOMETIMES),
    "Check": _object(
        {"valid": _FLAG, "peak": _NUMBER, "violations": _list(_TEXT)},
        {
            "cost": _named("Cost"),
            "lower_bound": _NUMBER,
            "certificate": _TEXT,
            "currency": _TEXT,
            "warnings": _list(_TEXT),
        },
    ),
    "Error": _object(
        {"file": _WORDS, "row": _of("integer", "null"), "column": _WORDS, "message": _TEXT}
    ),
    "Refusal": _object({"error": _named("Error")}),
    "Task": _object(
        {
            "id": _TEXT,
            "state": {"enum": ["queued", "running", "done", "failed"]},
            "progress": _or_null(
                _object(_PROGRESS | dict.fromkeys(("peak", "lower_bound", "cost"), _FIGURE))
            ),
            "summary": {"anyOf": [_named("Summary"), _named("ReplaySummary"), _of("null")]},
            "error": _or_null(_named("Error")),
        }
    ),
    "Rows": _object(
        {
            "file": _TEXT,
            "headers": _list(_TEXT),
            "count": _WHOLE,
            "rows": _list(_object({"number": _WHOLE, "cells": _list(_TEXT)})),
        }
    ),
    "Preview": _object(
        {
            "table": _or_null(_named("Rows")),
            "columns": _mapping(_TEXT) | {"description": "The header taken for each field."},
            "rivals": _mapping(_list(_TEXT)) | {"description": "Fields that several could serve."},
            "options": _of("object", about="The options given, with those of the config."),
            "problem": _or_null(
                _object(
                    {
                        "jobs": _WHOLE,
                        "description": _TEXT,
                        "unit": _WORDS,
                        "baseline_peak": _NUMBER,
                        "seconds": _of("number", about="The time or work limit."),
                    }
                )
            ),
            "warnings": _list(_TEXT),
            "error": _or_null(_named("Error")),
            "excerpt": _or_null(_named("Rows")) | {"description": "The rows around the error."},
        }
    ),
    "About": _object(
        {
            "version": _TEXT,
            "limits": _mapping(_NUMBER),
            "solves": _object({"running": _WHOLE, "queued": _WHOLE}),
            "options": _list(_object(_OPTION | {"in_replay": _FLAG})),
            "fields": _list(_TEXT),
            "methods": _list(_TEXT),
            "formats": _list(_TEXT),
            "examples": _list(_object({"name": _TEXT, "about": _TEXT, "files": _list(_TEXT)})),
        }
    ),
}
_REFUSALS = {
    400: "Bad input. The error names the file, row and column.",
    401: "The server has a token, and the request lacks it.",
    404: "There is no such thing, or no longer.",
    409: "The task has no result.",
    413: "Over one of the server's limits.",
    415: "The body is neither JSON nor a multipart form.",
    503: "Busy. Try again after Retry-After seconds.",
}


def _in_json(option: Option) -> Schema:
    if option in (JOBS, SCHEDULE):
        return _list(_named("Job")) if option == JOBS else _of("object", "array")
    # A series is given in place, as rows of time and value or as one value a slot.
    value = _of("string", "number", *("array", "object") * option.takes_file)
    return {"switch": _FLAG, "pairs": _mapping(value)}.get(option.form, value)


def _in_form(option: Option) -> Schema:
    if option.form == "sum":
        return _list({"anyOf": [_FILE, _TEXT]})
    if option.form == "text" and option.takes_file:
        return _FILE if option in (JOBS, SCHEDULE, CONFIG) else {"anyOf": [_FILE, _TEXT]}
    return {"switch": _FLAG, "pairs": _list(_TEXT)}.get(option.form, _TEXT)


def request_body(fields: Sequence[Option]) -> dict[str, Any]:
    """For a route's `openapi_extra`."""
    required = [option.name for option in fields if option in (JOBS, SCHEDULE)]
    needed = {"required": required, "additionalProperties": False}
    as_json = {o.name: _in_json(o) | {"description": o.help} for o in fields if o != CONFIG}
    as_form = {o.name: _in_form(o) | {"description": o.help} for o in fields}
    as_form[NAMED_FILES] = _list(_FILE) | {"description": "Files that other fields name."}
    jobs = [{"id": "kiln", "duration": 4, "power": 30}, {"id": "mill", "duration": 6, "power": 12}]
    example = {"jobs": jobs, "horizon": 12}
    example |= {"schedule": {"kiln": 0, "mill": 4}} if SCHEDULE in fields else {}
    if BY in fields:
        stay = {"arrival": "2026-03-02 08:00", "departure": "2026-03-02 16:00"}
        example = {"jobs": [stay | {"energy": "40 kWh", "power": "11 kW"}]}
    content = {
        "application/json": {"schema": _object(as_json) | needed, "example": example},
        "multipart/form-data": {"schema": _object(as_form) | needed},
    }
    return {"requestBody": {"required": True, "content": content}}


def answer(name: str, description: str) -> dict[str, Any]:
    content: dict[str, Schema] = {"application/json": {"schema": _named(name)}}
    if name in ("Result", "Replay"):
        content = {media: {"schema": _FILE} for media in MEDIA_TYPES.values()} | content
    return {"description": description, "content": content}


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    found: dict[int | str, dict[str, Any]] = {
        status: answer("Refusal", _REFUSALS[status]) for status in (401, *statuses)
    }
    return found | {"default": answer("Refusal", "Any other refusal.")}
