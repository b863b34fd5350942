"""A process that runs our functions one at a time, for the server and for batches alike.

Its standard input carries `("call", number, function, arguments)` and `("stop", number)`. Its
standard output carries `("progress", Progress)` and then `("done", value)`. All are pickles.

In a trial loky was worse at this: its workers outlive a parent that is killed, import modules from
the current folder and need two more processes, and a running call can neither report nor be told
to stop. `multiprocessing` imports the caller's script.
"""

from __future__ import annotations

import ctypes
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

from peakpack.budget import Progress


@dataclass(frozen=True)
class Caller:
    """A called function's first argument: how it reports, and learns that it should stop."""

    progress: Callable[[Progress], None]
    cancel: threading.Event


class WorkerDiedError(Exception):
    """The process ended before it answered."""


class Worker:
    def __init__(self) -> None:
        # -P keeps files in the current folder from standing in for modules.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,  # Ctrl-C is the parent's to handle.
        )
        self._writing = threading.Lock()
        self._calls = 0
        self._stoppable: int | None = None

    def run(
        self,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        progress: Callable[[Progress], None] = lambda _: None,
    ) -> Any:
        """The value of `function(caller, *arguments)`, which must catch its own errors."""
        assert self.process.stdout is not None
        self._calls += 1
        message = pickle.dumps(("call", self._calls, function, arguments), pickle.HIGHEST_PROTOCOL)
        try:
            with self._writing:
                self._send(message)
                self._stoppable = self._calls
            del message, arguments
            while (answer := pickle.load(self.process.stdout))[0] == "progress":
                progress(answer[1])
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.process.kill()
            raise WorkerDiedError from None
        return answer[1]

    def ask_to_stop(self) -> None:
        """Does nothing until the worker has all of the call, so ask again until it ends."""
        if self._writing.acquire(blocking=False):
            if self._stoppable is not None:
                with suppress(OSError, ValueError):
                    self._send(pickle.dumps(("stop", self._stoppable)))
            self._stoppable = None
            self._writing.release()

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:  # Closes the pipes and waits.
            pass

    def _send(self, message: bytes) -> None:
        assert self.process.stdin is not None
        self.process.stdin.write(message)
        self.process.stdin.flush()


def release_memory() -> None:
    """The C library keeps what was freed, unless it is asked to hand it back."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # Only glibc has it.
            ctypes.CDLL(None).malloc_trim(0)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes leave the standard streams. What a library prints must stay out of the answers, and
    # on Windows a blocked read of standard input holds up the import of SciPy.
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    lock, calls = threading.Lock(), queue.SimpleQueue[Any]()

    def send(*message: Any) -> None:
        with lock:
            pickle.dump(message, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()

    threading.Thread(target=_listen, args=(orders, calls), daemon=True).start()
    while True:
        cancel, function, arguments = calls.get()
        send("done", function(Caller(lambda now: send("progress", now), cancel), *arguments))
        del arguments
        gc.collect(1)
        release_memory()


def _listen(orders: IO[bytes], calls: queue.SimpleQueue[Any]) -> None:
    current, cancel = None, threading.Event()
    try:
        while True:
            kind, number, *call = pickle.load(orders)
            if kind == "call":
                current, cancel = number, threading.Event()
                calls.put((cancel, *call))
            elif number == current:
                cancel.set()
            del call
    except EOFError:
        pass
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)  # The parent is gone, and no solve may outlive it.
