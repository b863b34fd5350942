"""Worker processes on this machine.

Unlike `multiprocessing`, they never import the caller's script, so it needs no `__main__` guard;
and one that dies is replaced without harm to the others.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

_TRIES = 3
_GONE = (OSError, EOFError, ValueError, pickle.UnpicklingError)


class Processes(Executor):
    """Each of `count` threads starts a process when it first has work for one."""

    def __init__(self, count: int) -> None:
        self._threads, self._own = ThreadPoolExecutor(count), threading.local()
        self._started: list[subprocess.Popen[bytes]] = []
        self._lock, self._closed = threading.Lock(), False

    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._threads.submit(self._run, (work, args, kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the processes at once, whatever they are doing."""
        with self._lock:
            self._closed = True
        for process in self._started:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._started:
            with suppress(OSError), process:  # Closes its pipes and waits.
                pass

    def _run(self, call: object) -> Any:
        message = pickle.dumps(call)
        for _ in range(_TRIES):
            process = getattr(self._own, "process", None) or self._start()
            assert process.stdin and process.stdout
            try:
                process.stdin.write(message)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except _GONE:
                process.kill()
                self._own.process = None
        raise RuntimeError(f"its worker died {_TRIES} times, perhaps for lack of memory")

    def _start(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise RuntimeError("the workers were stopped")
            process = self._own.process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                start_new_session=True,  # Ctrl-C is the parent's to handle.
            )
            self._started.append(process)
            return process


def serve() -> None:
    """Answer the calls that come on standard input, until it closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a solver prints must not mix with the answers.
    with suppress(EOFError, BrokenPipeError), answers:
        while True:
            work, args, kwargs = pickle.load(sys.stdin.buffer)
            pickle.dump(work(*args, **kwargs), answers)
            answers.flush()
