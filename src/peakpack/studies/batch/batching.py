"""`batch`: many problems, each solved by itself."""

from __future__ import annotations

import json
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from peakpack import settings
from peakpack.api import solve
from peakpack.budget import Progress
from peakpack.errors import InputError
from peakpack.options import PROBLEM_OPTIONS, SOLVING_OPTIONS
from peakpack.problem import Problem
from peakpack.readers import Files, Upload, read_config, read_table, read_uploaded
from peakpack.readers.options.settings import Options, checked, merged
from peakpack.studies.batch.folder import SUMMARY, Folder, fingerprint, safe_names
from peakpack.studies.batch.listing import tables_in
from peakpack.studies.batch.running import Crew, Failure
from peakpack.studies.batch.shipping import with_contents
from peakpack.writers.batch import empty_row, row_of, write_summary
from peakpack.writers.figure import require_matplotlib
from peakpack.writers.files import FORMATS, render

_Path = str | os.PathLike[str]
_Source = _Path | Problem
_Row = dict[str, Any]

_SOLVING = tuple(option for option in SOLVING_OPTIONS if option.name not in ("now", "previous"))


@dataclass
class _Entry:
    source: _Source
    name: str
    row: _Row
    made_from: str | None = None


def batch(
    problems: _Path | Iterable[_Source] | Mapping[str, _Source],
    out: _Path | None = None,
    *,
    formats: Sequence[str] = ("json",),
    client: Any = None,
    workers: int | str | None = None,
    force: bool = False,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """Solve each problem, and return a summary row for each, in their order.

    `problems` are files, folders of files or `Problem`s; a mapping also names them. They run in
    `workers` processes (default: one a core), or on the cluster of a Dask `client`. `options` are
    those of `read` and `solve`, and `threads` defaults to 1. One that fails has an `error`.

    With a folder `out`, each result is written there in `formats` as it finishes, and a file whose
    result is there and up to date is not solved again, unless `force`. Without one, each row has
    its result's JSON as `result`.
    """
    began, cancel, files = time.perf_counter(), cancel or threading.Event(), Files()
    crew, endings = Crew.of(client, workers), _endings(formats if out is not None else ["json"])
    reading, solving = _split(options, files)
    entries = _entries(problems, {os.path.realpath(path) for path in files.paths})
    if reading and any(isinstance(entry.source, Problem) for entry in entries):
        raise InputError(f"a Problem is already read, so {', '.join(reading)} cannot apply to it.")
    named = [os.fspath(e.source) for e in entries if not isinstance(e.source, Problem)]
    inputs = {_real(name) for name in (*files.paths, *named)}
    folder = (
        None if out is None else Folder(out, inputs, fingerprint(reading, solving, contents=False))
    )
    run = _Run(reading, solving, endings, folder, inputs)

    def tell() -> None:
        if progress is not None:
            stage, seconds = f"{run.settled:,} of {len(entries):,}", time.perf_counter() - began
            progress(Progress(stage, seconds, run.settled / len(entries)))

    try:
        with settings.stopping_on_interrupt(cancel):
            for entry, answer in crew.each_done(_solved, run.tasks(entries, force), cancel):
                run.settle(entry, answer)
                tell()
    finally:
        if run.folder is not None:
            write_summary([entry.row for entry in entries], run.folder.path / SUMMARY)
    return [entry.row for entry in entries]


def _solved(
    source: Upload | Problem, reading: Options, solving: Options, endings: Sequence[str]
) -> tuple[_Row, dict[str, bytes]]:
    """Runs on a worker, and opens no file there."""
    problem = source if isinstance(source, Problem) else Problem._of(read_uploaded(source, reading))
    result = solve(problem, **solving)
    return row_of(result), {ending: render(result, ending) for ending in endings}


@dataclass
class _Run:
    reading: Options
    solving: Options
    endings: list[str]
    folder: Folder | None
    inputs: set[str]
    settled: int = field(default=0, init=False)

    def tasks(self, entries: list[_Entry], force: bool) -> Iterator[tuple[_Entry, tuple[Any, ...]]]:
        """The work that is left, once what is done or unreadable has been settled."""
        for entry in entries:
            if isinstance(entry.source, Problem):
                yield entry, (entry.source, {}, self.solving, self.endings)
                continue
            try:
                task = (*self._packed(entry.source), self.solving, self.endings)
            except InputError as error:
                self.settle(entry, Failure(error))
                continue
            entry.made_from = fingerprint(*task)
            kept = (
                None if force or not self.folder else self.folder.kept(entry.name, entry.made_from)
            )
            if kept is None:
                yield entry, task
            else:
                entry.row |= kept | {"reused": True}
                self.settled += 1

    def _packed(self, source: _Path) -> tuple[Upload, Options]:
        files, options = Files(), self.reading
        file = files.open(source)
        if b"{" in file.data[:4096]:  # A JSON problem may name files of its own.
            options = with_contents(read_table(source, options, files)[1], files)
            self.inputs.update(map(_real, files.paths))
        return file, options

    def settle(self, entry: _Entry, answer: tuple[_Row, dict[str, bytes]] | Failure) -> None:
        self.settled += 1
        if not isinstance(answer, Failure):
            try:
                return self._keep(entry, *answer)
            except InputError as error:
                answer = Failure(error)
        status = "fault" if answer.is_fault else "error"
        entry.row |= {"status": status, "error": answer.error.to_dict()}
        if self.folder is not None and not answer.is_fault:
            self.folder.withdraw(entry.name)
        return None

    def _keep(self, entry: _Entry, row: _Row, files: dict[str, bytes]) -> None:
        if self.folder is None:
            entry.row |= row | {"result": json.loads(files[".json"])}
            return
        row["written"] = [entry.name + ending for ending in files]
        # A search that found nothing in time is worth another try.
        made_from = None if row["status"] == "unknown" else entry.made_from
        self.folder.store(entry.name, made_from, row, files)
        entry.row |= row


def _split(given: Mapping[str, Any], files: Files) -> tuple[Options, Options]:
    """The problem options with their files, and the solving options; a bad one stops them all."""
    given, known = dict(given), (*PROBLEM_OPTIONS, *_SOLVING)
    config = given.pop("config", None)
    options = checked(given, known)
    if config is not None:
        options = merged(read_config(config, files), options)
    solving = {"threads": 1} | {o.name: options[o.name] for o in _SOLVING if o.name in options}
    get = solving.get
    settings.method_from(get("method"))
    settings.epsilon_from(get("epsilon"))
    settings.gap_from(get("gap"))
    settings.budget_from(get("time_limit"), get("work_limit"), get("seed"), get("threads"), None)
    reading = {o.name: options[o.name] for o in PROBLEM_OPTIONS if o.name in options}
    return with_contents(reading, files), solving


def _endings(formats: Sequence[str]) -> list[str]:
    words = ",".join([formats] if isinstance(formats, str) else formats).split(",")
    endings = list(dict.fromkeys("." + word.strip().lstrip(".").lower() for word in words))
    for ending in endings:
        if ending not in FORMATS:
            known = ", ".join(name[1:] for name in FORMATS)
            raise InputError(f"--format {ending[1:]!r} cannot be written. Use {known}.")
        if ending == ".png":
            require_matplotlib()
    return endings


def _real(name: str) -> str:
    return os.path.realpath(os.path.expanduser(name.partition("::")[0]))


def _entries(problems: Any, series: set[str]) -> list[_Entry]:
    """`series` are the files that options name, which a folder's listing leaves out."""
    found: dict[str, tuple[str, _Source]] = {}
    is_one = isinstance(problems, str | os.PathLike | Problem)
    if isinstance(problems, Mapping):
        found = {str(name): (str(name), _usable(source)) for name, source in problems.items()}
    else:
        for number, given in enumerate(map(_usable, [problems] if is_one else problems), 1):
            if isinstance(given, Problem):
                found[str(number)] = str(number), given
                continue
            for name in tables_in(os.fspath(given), series):
                path, _, file_settings = name.partition("::")
                stem = Path(Path(path).name.removesuffix(".gz")).stem
                found.setdefault(f"{_real(path)}::{file_settings}", (stem, name))
    if not found:
        raise InputError("there are no problems to solve. Name files, or a folder that holds some.")
    names = safe_names([stem for stem, _ in found.values()], list(found))
    return [
        _Entry(source, name, empty_row(name, None if isinstance(source, Problem) else str(source)))
        for name, (_, source) in zip(names, found.values(), strict=True)
    ]


def _usable(source: Any) -> _Source:
    if not isinstance(source, str | os.PathLike | Problem):
        raise InputError(f"batch takes files and Problems, not a {type(source).__name__}.")
    if source == "-":
        raise InputError("batch takes files, not standard input. Save it, or use solve.")
    return source
