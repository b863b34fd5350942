"""Copies of a job, and the order of work between jobs."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from peakpack.model.arrays import Ints, Ragged, ints, spread
from peakpack.model.jobs import STORAGE
from peakpack.model.limits import MAX_JOBS, MAX_LINKS
from peakpack.readers.cells.table import is_placeholder, objects
from peakpack.readers.cells.wording import counted, quoted, suggestion
from peakpack.readers.jobs.job_table import JobTable


def expand(jobs: JobTable) -> tuple[JobTable, dict[str, range]]:
    """A job for each copy, and where the copies of each counted id are."""
    if "count" not in jobs.present:
        return jobs, {}
    counts = np.nan_to_num(jobs.count, nan=1)
    if (over := np.cumsum(np.minimum(counts, 2 * MAX_JOBS)) > MAX_JOBS).any():
        job = int(over.argmax())
        message = f"{counts[job]:.15g} makes over {MAX_JOBS:,} jobs in all, the limit. Lower it."
        raise jobs.error(job, "count", message)
    if (counts == 1).all():
        return jobs, {}
    # Before the copies are made, which take far more memory than the rows.
    for field in ("profile", "start_windows", "after"):
        if column := jobs.texts.get(field):
            each = ints([_entries(jobs, field, str(text)) for text in column.values])
            _check_entries(jobs, field, each[column.codes] * ints(counts))
    names: list[str] = []
    copies: dict[str, range] = {}
    for job, count in enumerate(ints(counts).tolist()):
        name = jobs.name(job)
        if count == 1:
            names.append(name)
        else:
            copies[name] = range(len(names), len(names) + count)
            names.extend(f"{name}#{number}" for number in range(1, count + 1))
    for job in np.flatnonzero(counts == 1).tolist():
        stem, _, number = jobs.name(job).rpartition("#")
        if re.fullmatch("[1-9][0-9]{0,8}", number) and int(number) <= len(copies.get(stem, ())):
            message = f"{quoted(jobs.name(job))} is also a copy of {quoted(stem)}. Rename one."
            raise jobs.error(job, "id", message)
    warnings = jobs.warnings
    if none := int((counts == 0).sum()):
        warnings += (f"{jobs.file}: a count of 0 leaves out {counted(none, 'row')}.",)
    unnamed = replace(jobs, names=np.broadcast_to(objects([""]), len(jobs)))
    taken = unnamed.take(np.repeat(np.arange(len(jobs)), ints(counts)))
    return replace(taken, names=objects(names), warnings=warnings), copies


def _entries(jobs: JobTable, field: str, text: str) -> int:
    """How many a cell lists. A profile of one segment is a plain block."""
    if not text or field == "after":
        return len(text.split("+")) * bool(text)
    if field == "profile":
        return count if (count := len(jobs.profiles[text])) > 1 else 0
    return len(jobs.windows[text].fixed) + len(jobs.windows[text].daily)


def _check_entries(jobs: JobTable, field: str, counts: Ints) -> None:
    if (over := np.cumsum(counts) > MAX_LINKS).any():
        message = f"{field} has over {MAX_LINKS:,} entries over all jobs, the limit. Use fewer."
        raise jobs.error(int(over.argmax()), field, message)


def shared_lists(jobs: JobTable, field: str, first: Ints, counts: Ints, rows: Ints) -> Ragged:
    """For each job, `counts` of the `rows` from its `first`, if that is within the limit."""
    _check_entries(jobs, field, counts)
    return Ragged(ints(np.concatenate([[0], np.cumsum(counts)])), ints(rows[spread(first, counts)]))


def _loosely(text: str) -> list[str]:
    """Ids as other programs write them: `a; b`, `a, b`, or `7.0` from a column with gaps."""
    if is_placeholder(text):
        return []
    if whole := re.fullmatch(r"([0-9]+)\.0", text):
        return [whole[1]]
    return [part.strip() for part in re.split("[,;]", text) if part.strip()]


def read_after(jobs: JobTable, copies: dict[str, range]) -> Ragged:
    column = jobs.texts["after"]
    if column.is_empty:
        return Ragged.empty(len(jobs), 1)
    places = {jobs.name(job): job for job in range(len(jobs))}
    lists: list[Ints] = []
    total = 0
    for code, text in enumerate(map(str, column.values)):
        # An id may itself hold a plus, so the widest reading that names jobs is taken.
        readings = ([text], text.split(" + "), text.split("+"))
        parts = [[part.strip() for part in reading if part.strip()] for reading in readings]
        names = next(
            (p for p in (*parts, _loosely(text)) if all(n in places or n in copies for n in p)),
            None,
        )
        if names is None:
            unknown = next(n for n in parts[-1] if n not in places and n not in copies)
            hint = suggestion(unknown, list(places)[:5000], 0.75) or " Join ids with +."
            if jobs.skipped:
                hint += " It may be among the rows that were left out."
            job = int((column.codes == code).argmax())
            raise jobs.error(job, "after", f"{quoted(unknown)} is not the id of any job.{hint}")
        spans = [copies[n] if n in copies else range(places[n], places[n] + 1) for n in set(names)]
        total += sum(map(len, spans))
        if total > MAX_LINKS:
            message = f"after links over {MAX_LINKS:,} pairs of jobs, the limit. Use fewer."
            raise jobs.error(int((column.codes == code).argmax()), "after", message)
        lists.append(ints(sorted({job for span in spans for job in span})))
        if (jobs.kind[lists[-1]] == STORAGE).any():
            message = f"{quoted(text)} names storage, which never finishes. Give an earliest time."
            raise jobs.error(int((column.codes == code).argmax()), "after", message)
    counts = ints([len(entries) for entries in lists])
    first = np.cumsum(counts) - counts
    rows = np.concatenate(lists).reshape(-1, 1)
    return shared_lists(jobs, "after", first[column.codes], counts[column.codes], rows)
