"""A plan as it was written down, before it meets a grid."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import ints
from peakpack.model.result import DISCHARGE_VERSION, FORMAT_VERSION
from peakpack.readers.cells.headers import NAMED, TIME_FIELDS, meaning, parse_header
from peakpack.readers.cells.lookup import time_form
from peakpack.readers.cells.table import Column, Table
from peakpack.readers.cells.wording import quoted
from peakpack.readers.formats.files import Files, Upload
from peakpack.readers.formats.layout import Expected
from peakpack.readers.formats.records import from_value
from peakpack.readers.formats.sources import guarded, load_table
from peakpack.readers.jobs.columns import DATE_HEADERS

_NAMES = {"id": "id", "earliest": "start", "deadline": "end", "power": "power"}
_NESTED = (Mapping, list, tuple, np.ndarray)


@dataclass(frozen=True, eq=False)
class StoredPlan:
    runs: Table
    """A row for each run, and one for each job without any."""
    document: dict[str, Any] | None = None
    """The result's JSON, if that was the source."""
    entries: Sequence[Mapping[str, Any]] = ()
    """Its jobs."""
    paths: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    starts: Any = field(default=None, repr=False)
    """In place of all that: an array with a slot for each job."""

    @property
    def states_visits(self) -> bool:
        """Whether this is a result that says each job's window, its readings and its `past`."""
        return self.document is not None and (
            "max_load" in self.document or any("earliest" in job for job in self.entries[:1])
        )

    def stated(self, start: str, end: str | None = None) -> Table:
        """One or two times of each job in a result, under the headers of a run."""
        rows = [
            (number, job.get("id", number), job.get(start), job.get(end) if end else None, None)
            for number, job in enumerate(self.entries, 1)
        ]
        return _table(self.runs.name, rows)

    def visits(self) -> Table:
        """When it expected each job: the windows that it states, or else its runs."""
        if self.entries or not self.states_visits:
            return self.stated("earliest", "deadline") if self.states_visits else self.runs
        return self.listed("load")

    def listed(self, key: str) -> Table:
        """A result's `past` or `load`."""
        runs = _listed_runs((self.document or {}).get(key) or [], self.runs.name, None, key)
        rows = [
            (number, run.get("id", key), *map(run.get, ("start", "end", "power")))
            for number, run in enumerate(runs, 1)
        ]
        return _table(self.runs.name, rows)

    @property
    def begins(self) -> Any:
        """When its horizon began, as it is written; None if it does not say."""
        load = (self.document or {}).get("load")
        return (
            load[0].get("start")
            if isinstance(load, list) and load and isinstance(load[0], dict)
            else None
        )


def load_plan(
    source: Any, ids: Collection[str] = (), uploads: Iterable[Upload] | None = None
) -> StoredPlan:
    """`ids` help to tell a header from a row. With `uploads`, no path is opened."""
    if isinstance(source, StoredPlan):
        return source
    is_list = isinstance(source, list | tuple | range) and len(source) > 0
    if isinstance(source, np.ndarray) or (is_list and not isinstance(source[0], Mapping)):
        return StoredPlan(_table("schedule", []), starts=source)
    if isinstance(source, Mapping) and not any(isinstance(v, _NESTED) for v in source.values()):
        source = [{"id": name, "start": start} for name, start in source.items()]
    files = Files(uploads)
    expected = Expected(lambda headers: len(_fields(headers)), True, frozenset(ids))
    table = load_table(source, files, expected, "schedule")
    document = None if table.document is None else dict(table.document)
    version = (document or {}).get("format_version", FORMAT_VERSION)
    if version not in (FORMAT_VERSION, DISCHARGE_VERSION):
        message = f"its format_version is {quoted(version)}, which this peakpack cannot read."
        raise InputError(f"{message} Use the version that wrote it.", table.name)
    with guarded(table.name):
        runs = table if table.nested is None else _runs(table.name, table.nested)
    return StoredPlan(runs, document, table.nested or (), tuple(files.paths), table.warnings)


def run_columns(table: Table, dated: bool) -> dict[str, Column]:
    """The columns that hold `id`, `start`, `end` and `power`, as far as there are any."""
    columns = {name: table.columns[at] for name, at in _fields(table.headers).items()}
    if not table.has_header and len(table.columns) in (1, 2):
        columns = dict(zip(("id", "start")[-len(table.columns) :], table.columns, strict=True))
    return _with_dates(table, columns) if dated and len(table) else columns


def _runs(file: str, jobs: Sequence[Mapping[str, Any]]) -> Table:
    rows: list[tuple[Any, ...]] = []
    for number, job in enumerate(jobs, 1):
        name, runs = (
            job.get("id", number),
            _listed_runs(job.get("runs", [job]), file, number, "runs"),
        )
        rows += [(number, name, r.get("start"), r.get("end"), r.get("power")) for r in runs or [{}]]
    return _table(file, rows)


def _listed_runs(runs: Any, file: str, row: int | None, key: str) -> list[dict[str, Any]]:
    if not isinstance(runs, list) or not all(isinstance(run, dict) for run in runs):
        message = f"{quoted(runs)} is not a list of runs, each with start, end and power."
        raise InputError(message, file, row, key)
    return runs


def _table(file: str, rows: Sequence[tuple[Any, ...]]) -> Table:
    """From rows of their number, an id, a start, an end and a power."""
    if not rows:
        return Table(file, [], ints([]))
    numbers, *cells = map(list, zip(*rows, strict=True))
    flat = from_value(dict(zip(_NAMES.values(), cells, strict=True)), file, Expected())
    return Table(file, flat.columns, ints(numbers)[flat.rows - 1])


def _fields(headers: Sequence[str]) -> dict[str, int]:
    """The place of each field among the headers. Its own name comes before a synonym."""
    keys = [parse_header(header).key for header in headers]
    places = {name: headers.index(name) for name in _NAMES.values() if name in headers}
    for at, key in enumerate(keys):
        if key in _NAMES.values():
            places.setdefault(key, at)
    # Beside a plain `start`, columns such as `due` or `rating` are the job table's, not the plan's.
    wanted = ("id",) if "start" in headers else _NAMES
    for at, found in enumerate(map(meaning, headers)):
        if found and found[0] in wanted and found[1] != NAMED:
            places.setdefault(_NAMES[found[0]], at)
    return places


def _with_dates(table: Table, columns: dict[str, Column]) -> dict[str, Column]:
    """With times of day joined to their dates: `Start Date` and `Start Time`, or a row's `Date`."""

    def subject(column: Column) -> set[str]:
        return set(parse_header(column.header).words) - {*DATE_HEADERS, "time", "zeit", "heure"}

    others = [column for column in table.columns if column not in columns.values()]
    # Beside a job's window, a lone date is the window's, and the run may lie after midnight.
    has_window = any((meaning(c.header) or ("",))[0] in TIME_FIELDS for c in others)
    columns = dict(columns)
    for name in {"start", "end"} & set(columns):
        own = columns[name]
        partners = [column for column in others if subject(column) == subject(own)]
        if name == "start" and not has_window:
            partners += [c for c in others if parse_header(c.header).key in DATE_HEADERS]
        forms = {time_form(column): column for column in partners[::-1]}
        if "dates" in forms and time_form(own) == "times":
            columns[name] = forms["dates"].joined(own, "")
        elif "times" in forms and own.header != name and time_form(own) == "dates":
            columns[name] = own.joined(forms["times"], "")
    return columns
