"""Worker processes on this machine. One that dies is replaced without harm to the others."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from peakpack.workers import Caller, Worker, WorkerDiedError

_TRIES = 3


class Processes(Executor):
    """Each of `count` threads starts a process when it first has work for one."""

    def __init__(self, count: int) -> None:
        self._threads, self._own = ThreadPoolExecutor(count), threading.local()
        self._started: list[Worker] = []
        self._lock, self._closed = threading.Lock(), False

    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._threads.submit(self._run, partial(work, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the processes at once, whatever they are doing."""
        with self._lock:
            self._closed = True
        for worker in self._started:
            worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._started:
            worker.close()

    def _run(self, call: Callable[[], Any]) -> Any:
        for _ in range(_TRIES):
            try:
                return (getattr(self._own, "worker", None) or self._start()).run(_called, (call,))
            except WorkerDiedError:
                self._own.worker = None
        raise RuntimeError(f"its worker died {_TRIES} times, perhaps for lack of memory")

    def _start(self) -> Worker:
        with self._lock:
            if self._closed:
                raise RuntimeError("the workers were stopped")
            worker = self._own.worker = Worker()
            self._started.append(worker)
            return worker


def _called(_: Caller, call: Callable[[], Any]) -> Any:
    return call()
