"""The public `Job` and `Problem`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import datetime, time, timedelta
from typing import Any

from numpy.typing import ArrayLike

from peakpack.errors import InputError
from peakpack.model.instance import Instance
from peakpack.readers import read_instance
from peakpack.readers.arrays import read_arrays

_Duration = float | str | timedelta
_Amount = float | str
_Time = int | str | datetime | time


@dataclass(frozen=True)
class Job:
    """One row of a job table: `Job("kiln", duration=4, power=30)`.

    Each field takes what its column takes (`"90min"`, `"11 kW"`, `"18:30"`) or the Python value
    for it. Values are checked when a `Problem` is made.
    """

    id: str
    duration: _Duration | None = None
    power: _Amount | None = None
    _: KW_ONLY
    energy: _Amount | None = None
    earliest: _Time | None = None
    deadline: _Time | None = None
    count: int | None = None
    kind: str | None = None
    min_power: _Amount | None = None
    min_run: _Duration | None = None
    profile: str | Sequence[tuple[_Duration, _Amount]] | None = None
    start_windows: str | Sequence[tuple[_Time, _Time]] | None = None
    after: str | Sequence[str] | None = None
    machine: str | None = None
    circuit: str | None = None
    fixed_start: _Time | None = None
    delivered: _Amount | None = None
    priority: int | None = None


class Problem:
    """Jobs, their horizon and their site, checked and put on a grid. It cannot be changed.

    `options` are the problem options, named as the flags are: `base_load`, `cap`, `step`, ...
    Bad input raises `InputError`.
    """

    __slots__ = ("_instance",)
    _instance: Instance

    def __init__(
        self,
        jobs: Iterable[Job | Mapping[str, Any]],
        horizon: _Duration | None = None,
        **options: Any,
    ) -> None:
        if isinstance(jobs, str) or hasattr(jobs, "columns") or not isinstance(jobs, Iterable):
            raise InputError("Problem takes a list of Jobs. For a file or a DataFrame, use read().")
        rows = []
        for number, job in enumerate(jobs, 1):
            if not isinstance(job, Job | Mapping):
                raise InputError(f"this is a {type(job).__name__}. Give a Job.", "jobs", number)
            given = vars(job) if isinstance(job, Job) else job
            rows.append({name: value for name, value in given.items() if value is not None})
        self._instance = read_instance(rows, horizon=horizon, **options)

    @classmethod
    def from_arrays(
        cls,
        durations: ArrayLike,
        powers: ArrayLike,
        horizon: _Duration | None = None,
        *,
        earliest: ArrayLike | None = None,
        deadline: ArrayLike | None = None,
        **options: Any,
    ) -> Problem:
        """Blocks from arrays with a value for each job. Their ids are the numbers from 1."""
        fields = {
            "duration": durations,
            "power": powers,
            "earliest": earliest,
            "deadline": deadline,
        }
        return cls._of(read_arrays(fields, {"horizon": horizon, **options}))

    @classmethod
    def _of(cls, instance: Instance) -> Problem:
        problem = cls.__new__(cls)
        problem._instance = instance
        return problem

    def __len__(self) -> int:
        return len(self._instance.jobs)

    @property
    def ids(self) -> list[str]:
        """In the order of `Result.starts`. A counted job has one for each copy."""
        return list(self._instance.jobs.ids.tolist())

    @property
    def horizon(self) -> int:
        """The number of slots."""
        return self._instance.horizon

    @property
    def warnings(self) -> list[str]:
        """What reading assumed or left out."""
        return list(self._instance.source.warnings)

    def __repr__(self) -> str:
        return f"Problem(jobs={len(self)}, horizon={self.horizon})"
