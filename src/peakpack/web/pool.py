"""Worker processes and the queue for them.

Work runs in processes because a thread can neither be ended nor made to give its memory back, and
because reading a large table would hold up every other request.
"""

from __future__ import annotations

import itertools
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from peakpack.web.limits import MB, SPARE_SECONDS, Limits, RefusalError, busy, megabytes

_TICK, _RETRY_SECONDS = 0.05, 5
_GRACE_SECONDS = 1.5
"""For a dropped call to end by itself, which spares starting a new worker."""
_SWOLLEN_BYTES = 500 * MB
_START = "from peakpack.web.worker import main; main()"
_NUMBERS = itertools.count()


@dataclass(eq=False)
class Call:
    """`function(line, *arguments)` in a worker. `outcome` gets its value or a `RefusalError`."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    number: int = field(default_factory=lambda: next(_NUMBERS))
    outcome: Future[Any] = field(default_factory=Future)
    progress: dict[str, Any] | None = None
    began: float | None = None
    stopping: bool = False
    dropped: float | None = None


class _Worker:
    def __init__(self) -> None:
        # -P keeps files in the current folder from standing in for modules.
        path = os.pathsep.join(filter(None, sys.path))
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": path},
            start_new_session=True,
        )
        self.call: Call | None = None
        """Set once the worker has all of it, so that a `stop` cannot overtake it."""
        self.killed_for: RefusalError | None = None
        self._told_to_stop: Call | None = None
        self._writing = threading.Lock()

    def _send(self, *message: Any) -> None:
        assert self.process.stdin is not None
        pickle.dump(message, self.process.stdin, pickle.HIGHEST_PROTOCOL)
        self.process.stdin.flush()

    def run(self, call: Call) -> Any:
        assert self.process.stdout is not None
        try:
            with self._writing:
                self._send("call", call.number, call.function, call.arguments)
            self.call, call.arguments = call, ()
            while (message := pickle.load(self.process.stdout))[0] == "progress":
                known = {key: value for key, value in message[1].items() if value is not None}
                call.progress = (call.progress or message[1]) | known
            return message[1]
        except (EOFError, OSError, pickle.UnpicklingError):
            self.kill(RefusalError(500, "the worker ended unexpectedly. Try again."))
            return self.killed_for
        finally:
            self.call = None

    def pass_on_stop(self, call: Call) -> None:
        if self._told_to_stop is not call and self._writing.acquire(blocking=False):
            with suppress(OSError, ValueError):
                self._send("stop", call.number)
            self._told_to_stop = call
            self._writing.release()

    def resident_bytes(self) -> int:
        """0 on systems without /proc."""
        try:
            pages = int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1])
        except (OSError, IndexError):
            return 0
        return pages * os.sysconf("SC_PAGE_SIZE")

    def kill(self, cause: RefusalError) -> None:
        self.killed_for = self.killed_for or cause
        self.process.kill()

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:  # Closes the pipes and waits.
            pass


class Pool:
    """`size` workers. Each calls `warm_up` first, so that no request waits for imports."""

    def __init__(self, size: int, limits: Limits, warm_up: Callable[..., None]) -> None:
        self._limits, self._warm_up = limits, warm_up
        self._workers: list[_Worker | None] = [None] * size
        self._waiting: deque[Call] = deque()
        self._running = 0
        self._changed = threading.Condition()
        self._closed = threading.Event()
        self._threads = [
            threading.Thread(target=self._serve, args=(seat,), daemon=True) for seat in range(size)
        ]
        self._threads.append(threading.Thread(target=self._watch, daemon=True))

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        with self._changed:
            self._closed.set()
            self._changed.notify_all()
            while self._waiting:
                self._waiting.pop().outcome.set_result(_closing())
        for thread in self._threads:
            while thread.is_alive():
                for worker in filter(None, self._workers):
                    worker.kill(_closing())
                thread.join(_TICK)

    def load(self) -> dict[str, int]:
        return {"running": self._running, "queued": len(self._waiting)}

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Call:
        with self._changed:
            if self._closed.is_set():
                raise _closing()
            if self._running + len(self._waiting) >= len(self._workers) + self._limits.queue:
                raise busy(f"its queue of {self._limits.queue} is full")
            call = Call(function, arguments)
            call.outcome.set_running_or_notify_cancel()  # Only `stop` and `drop` end a call.
            self._waiting.append(call)
            self._changed.notify_all()
        return call

    def stop(self, call: Call) -> None:
        """Ask for the best so far."""
        with self._changed:
            call.stopping = True
            if call in self._waiting:
                self._waiting.remove(call)
                call.arguments = ()
                call.outcome.set_result(RefusalError(409, "it was stopped before it began."))

    def drop(self, call: Call) -> None:
        """Nobody wants the answer any more."""
        call.dropped = call.dropped or time.monotonic()
        self.stop(call)

    def _serve(self, seat: int) -> None:
        while not self._closed.is_set():
            try:
                worker = self._workers[seat] = _Worker()
            except OSError as error:
                print(f"error: cannot start a worker: {error}", file=sys.stderr)
                self._closed.wait(_RETRY_SECONDS)
                continue
            worker.run(Call(self._warm_up, ()))
            while self._answer_next(worker):
                pass
            worker.close()

    def _answer_next(self, worker: _Worker) -> bool:
        """Whether the worker is fit for more."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed.is_set())
            if self._closed.is_set():
                return False
            # One that died while idle is replaced; one that never started fails a call.
            if worker.process.poll() is not None and not worker.killed_for:
                return False
            call = self._waiting.popleft()
            self._running += 1
        call.began = time.monotonic()
        answer = worker.run(call)
        with self._changed:
            self._running -= 1
            is_sound = not worker.killed_for
        call.outcome.set_result(answer)
        return is_sound and worker.resident_bytes() < _SWOLLEN_BYTES

    def _watch(self) -> None:
        while not self._closed.is_set():
            with self._changed:
                self._changed.wait_for(
                    lambda: self._running or self._waiting or self._closed.is_set()
                )
                for worker in filter(None, self._workers):
                    if (call := worker.call) and call.began:
                        if call.stopping:
                            worker.pass_on_stop(call)
                        if cause := self._overreach(worker, call.began, call.dropped):
                            worker.kill(cause)
            self._closed.wait(_TICK)

    def _overreach(
        self, worker: _Worker, began: float, dropped: float | None
    ) -> RefusalError | None:
        now, limits = time.monotonic(), self._limits
        if dropped and now > dropped + _GRACE_SECONDS:
            return RefusalError(409, "it was cancelled.")
        if now > began + (longest := limits.seconds + SPARE_SECONDS):
            return RefusalError(
                413, f"the problem took over {longest:g} s, this server's limit. Use the command."
            )
        if worker.resident_bytes() > limits.memory_bytes:
            return RefusalError(
                413,
                f"the problem needs over {megabytes(limits.memory_bytes)} of memory, this server's "
                "limit. Use a longer --step, split it, or use the command.",
            )
        return None


def _closing() -> RefusalError:
    return RefusalError(503, "the server is shutting down.")
