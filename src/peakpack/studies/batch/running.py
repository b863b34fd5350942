"""Tasks go out a few at a time, and each answer or failure comes back as soon as it is there."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any, TypeVar

from peakpack import __version__, settings
from peakpack.budget import usable_cores
from peakpack.errors import InputError
from peakpack.studies.batch.processes import Processes

_Key = TypeVar("_Key")
_Answer = TypeVar("_Answer")

_LOST = "the Dask scheduler is gone, or has dropped the work. Start it and run this again."
_MOST_WORKERS = 256
_QUEUED_ON_A_CLUSTER = 256
"""Beyond two for each thread: enough for the workers that join later."""


@dataclass(frozen=True)
class Failure:
    error: InputError
    is_fault: bool = False
    """Whether peakpack or a worker is to blame, and not the input."""


@dataclass(frozen=True)
class Crew:
    """Where tasks run: on the cluster of a Dask `client`, or else in `workers` local processes.

    With neither, they run one by one in the caller's own thread.
    """

    client: Any
    workers: int

    @classmethod
    def of(cls, client: Any, workers: int | str | None) -> Crew:
        if client is not None and not hasattr(client, "get_executor"):
            raise InputError(f"client must be a distributed.Client, not {client!r}")
        if client is not None and workers is not None:
            raise InputError("--workers counts this machine's processes; a cluster has its own.")
        count = usable_cores() if workers is None else workers
        return cls(client, settings.whole("--workers", count, 1, _MOST_WORKERS))

    def each_done(
        self,
        work: Callable[..., _Answer],
        tasks: Iterable[tuple[_Key, tuple[Any, ...]]],
        cancel: threading.Event,
    ) -> Iterator[tuple[_Key, _Answer | Failure]]:
        """`work` on each task's arguments. Tasks are drawn late, so few are in memory at once."""
        if self.client is None and not self.workers:
            for key, arguments in takewhile(lambda _: not cancel.is_set(), tasks):
                yield key, _attempt(_Call(work, arguments))
            return
        executor, room = self._open()
        waiting, running = iter(tasks), dict[Future[Any], _Key]()
        try:
            while not cancel.is_set():
                for key, arguments in islice(waiting, room - len(running)):
                    running[self._submit(executor, work, arguments)] = key
                if not running:
                    return
                for future in wait(running, 0.1, FIRST_COMPLETED).done:
                    yield running.pop(future), _answer(future)
        finally:
            executor.shutdown(wait=False)

    def _open(self) -> tuple[Executor, int]:
        if self.client is None:
            return Processes(self.workers), 2 * self.workers
        # Unless told that calls are not pure, Dask would hash them and merge equal ones.
        threads = sum(self.client.nthreads().values())
        return self.client.get_executor(pure=False), 2 * threads + _QUEUED_ON_A_CLUSTER

    def _submit(
        self, executor: Executor, work: Callable[..., Any], arguments: tuple[Any, ...]
    ) -> Future[Any]:
        if self.client is not None and self.client.status != "running":
            raise InputError(_LOST)
        return executor.submit(_attempt, _Call(work, arguments))


class _Call:
    """A plain class: Dask searches tuples, dicts and dataclasses for keys and futures."""

    def __init__(self, work: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.version, self.work, self.arguments = __version__, work, arguments


def _attempt(call: _Call) -> Any:
    """Runs on a worker."""
    try:
        if call.version != __version__:
            raise RuntimeError(f"a worker has peakpack {__version__}, not {call.version}")
        return call.work(*call.arguments)
    except InputError as error:
        return Failure(error)
    except MemoryError:
        return Failure(InputError("it does not fit in a worker's memory. Use a longer --step."))
    except Exception as fault:
        return _fault(fault)


def _answer(future: Future[Any]) -> Any:
    try:
        return future.result()
    except CancelledError:
        raise InputError(_LOST) from None
    except Exception as fault:
        return _fault(fault)


def _fault(fault: Exception) -> Failure:
    return Failure(InputError(f"{type(fault).__name__}: {fault}"), is_fault=True)
