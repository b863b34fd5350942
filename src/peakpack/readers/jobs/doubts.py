"""Times of jobs that can be read, but look like slips."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from peakpack.model.grid import DAY
from peakpack.model.jobs import STORAGE
from peakpack.readers.cells.wording import counted, quoted
from peakpack.readers.jobs.fields import Fields
from peakpack.readers.jobs.job_table import JobTable

_WRONG_YEAR = 300
"""Days without any date, after which a date is likelier mistyped than meant."""


def doubts(jobs: JobTable, fields: Fields) -> Iterator[str]:
    if not jobs.clock:
        return
    if "deadline" in jobs.headers:
        has_none = np.isnan(jobs.deadline.seconds)
        has_none &= (jobs.kind != STORAGE) | ~np.isnan(jobs.earliest.seconds)
        lacking = has_none & np.isnan(jobs.fixed_start.seconds)
        if jobs.repeats is not None:
            lacking &= jobs.repeats == 0
        if "earliest" in jobs.headers:
            lacking &= ~np.isnan(jobs.earliest.seconds)  # With neither, it is meant to be free.
        if lacking.any() and (after := jobs.texts.get("after")):
            # A job that others wait for has their deadline.
            awaited = {name.strip() for name in re.split(r"[+,;\n]", after.text)}
            lacking &= [jobs.name(job) not in awaited for job in range(len(jobs))]
        if lacking.any() and not has_none.all():
            yield (
                f"column {quoted(jobs.headers['deadline'])} has no time in "
                f"{counted(int(lacking.sum()), 'row')}, from row {jobs.rows[lacking.argmax()]}; "
                "such a job may run until the plan ends. If it must finish sooner, fill it in."
            )
    yield from _stray_dates(jobs, fields)


def _stray_dates(jobs: JobTable, fields: Fields) -> Iterator[str]:
    columns = {
        name: getattr(jobs, name)
        for name in ("earliest", "deadline", "fixed_start")
        if name in jobs.headers
    }
    dated = np.concatenate([[], *(times.dated for times in columns.values())])
    if not len(dated) or np.ptp(dated) < _WRONG_YEAR * DAY:
        return
    first = dated.min()
    counts = np.bincount(((dated - first) // DAY).astype(np.int64))
    days = np.flatnonzero(counts)
    if (apart := np.diff(days)).max() < _WRONG_YEAR:
        return
    cut = days[apart.argmax() + 1]
    is_late = counts[cut:].sum() <= counts[:cut].sum()
    for name, times in columns.items():
        stray = (
            ~times.bare
            & ~np.isnan(times.seconds)
            & ((times.seconds >= first + cut * DAY) == is_late)
        )
        if stray.any():
            row = jobs.rows[stray.argmax()]
            cell = fields.shown(name, int((fields.table.rows == row).argmax()))
            yield (
                f"{cell} in row {row} is {counted(int(apart.max()), 'day')} "
                f"{'after' if is_late else 'before'} the other dates. Check its year."
            )
            return
