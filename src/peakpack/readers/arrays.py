"""A slot table straight from arrays, without passing through cells."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Flags, Floats
from peakpack.model.instance import Instance
from peakpack.model.limits import MAX_JOBS
from peakpack.readers.formats.files import Files
from peakpack.readers.instance import build_instance, read_instance
from peakpack.readers.jobs.job_table import JobTable, Times, same
from peakpack.readers.options.settings import checked

_NAME = "arrays"
_NEED_CELLS = {"start", "end", "step", "timezone", "column", "set", "skip_bad_rows", "config"}


def read_arrays(fields: Mapping[str, Any], options: Mapping[str, Any]) -> Instance:
    """`fields` has `duration` and `power`, and may have `earliest` and `deadline`."""
    try:
        arrays = {name: np.asarray(values) for name, values in fields.items() if values is not None}
    except ValueError:
        raise InputError("each array must be flat, with one value a job.", _NAME) from None
    count = arrays.get("duration", np.zeros(())).size
    for name in ("duration", "power", "earliest", "deadline"):
        shape = arrays[name].shape if name in arrays else ()
        if shape != (count,) and (shape != () or name in ("duration", "power")):
            message = (
                f"the shape is {shape}, not ({count},). Give a flat array with one value a job."
            )
            raise InputError(message, _NAME, column=name)
    if count > MAX_JOBS:
        raise InputError(f"there are over {MAX_JOBS:,} jobs, the limit. Split them.", _NAME)
    arrays = {name: np.broadcast_to(array, count) for name, array in arrays.items()}
    if not _whole_slots(arrays, options):
        # Units, times and every fault take the long way, which has the words for them.
        return read_instance(arrays, **options)
    values = {name: array.astype(np.float64) for name, array in arrays.items()}
    if _faulty(values).any():
        return read_instance(arrays, **options)
    absent = Times.absent(count)
    times = {
        n: Times(values[n], absent.bare) if n in values else absent
        for n in ("earliest", "deadline")
    }
    table = JobTable(
        file=_NAME,
        clock=False,
        rows=np.arange(1, count + 1),
        names=None,
        present=frozenset(values),
        kind=same(np.int64(0), count),
        duration=values["duration"],
        power=values["power"],
        energy=values["duration"] * values["power"],
        min_power=absent.seconds,
        min_run=absent.seconds,
        delivered=absent.seconds,
        count=absent.seconds,
        priority=absent.seconds,
        earliest=times["earliest"],
        deadline=times["deadline"],
        fixed_start=absent,
    )
    return build_instance(table, checked(options), Files())


def _whole_slots(arrays: Mapping[str, Any], options: Mapping[str, Any]) -> bool:
    """Whether these are a slot table's figures: finite, and whole but for the powers."""
    if not isinstance(options.get("horizon"), int | np.integer) or _NEED_CELLS & set(options):
        return False
    return all(
        array.dtype.kind in "iu"
        or (
            array.dtype == np.float64
            and np.isfinite(array).all()
            and (name == "power" or not (array % 1).any())
        )
        for name, array in arrays.items()
    )


def _faulty(values: Mapping[str, Floats]) -> Flags:
    faulty: Flags = np.logical_or.reduce([array < 0 for array in values.values()])
    if "earliest" in values and "deadline" in values:
        faulty |= values["deadline"] < values["earliest"]
    return faulty
