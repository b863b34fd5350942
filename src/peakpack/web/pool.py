"""Worker processes and the queue for them.

Work runs in processes because a thread can neither be ended nor made to give its memory back, and
because reading a large table would hold up every other request.
"""

from __future__ import annotations

import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import asdict, dataclass, field
from typing import Any

import psutil

from peakpack.budget import Progress
from peakpack.errors import InputError
from peakpack.web.limits import MB, SPARE_SECONDS, Limits, RefusalError, busy, megabytes
from peakpack.workers import Caller, Worker, WorkerDiedError

_TICK, _RETRY_SECONDS = 0.05, 5
_GRACE_SECONDS = 1.5
"""For a dropped call to end by itself, which spares starting a new worker."""
_SWOLLEN_BYTES = 500 * MB


@dataclass(eq=False)
class Call:
    """`function(caller, *arguments)` in a worker. `outcome` gets its value or a `RefusalError`."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    outcome: Future[Any] = field(default_factory=Future)
    progress: dict[str, Any] | None = None
    began: float | None = None
    stopping: bool = False
    dropped: float | None = None


class _Seat:
    """A worker, and the call that it has."""

    def __init__(self) -> None:
        self.worker = Worker()
        self._process = psutil.Process(self.worker.process.pid)
        self.call: Call | None = None
        self.killed_for: RefusalError | None = None

    def run(self, call: Call) -> Any:
        def note(progress: Progress) -> None:
            told = asdict(progress)
            call.progress = (call.progress or told) | {
                k: v for k, v in told.items() if v is not None
            }

        self.call = call
        try:
            return self.worker.run(_answer, (call.function, call.arguments), note)
        except WorkerDiedError:
            self.kill(RefusalError(500, "the worker ended unexpectedly. Try again."))
            return self.killed_for
        finally:
            self.call, call.arguments = None, ()

    def resident_bytes(self) -> int:
        try:
            return int(self._process.memory_info().rss)
        except psutil.NoSuchProcess:
            return 0

    def kill(self, cause: RefusalError) -> None:
        self.killed_for = self.killed_for or cause
        self.worker.process.kill()


def _answer(caller: Caller, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Runs in the worker."""
    try:
        return function(caller, *arguments)
    except RefusalError as refusal:
        return refusal
    except InputError as error:
        return RefusalError(400, error)
    except MemoryError:
        return RefusalError(413, "the problem does not fit in this server's memory.")
    except Exception as fault:
        traceback.print_exc()
        message = f"peakpack failed with {type(fault).__name__}; the server's log has the details."
        return RefusalError(500, message)


class Pool:
    """`size` workers. Each calls `warm_up` first, so that no request waits for imports."""

    def __init__(self, size: int, limits: Limits, warm_up: Callable[..., None]) -> None:
        self._limits, self._warm_up = limits, warm_up
        self._seats: list[_Seat | None] = [None] * size
        self._waiting: deque[Call] = deque()
        self._running = 0
        self._changed = threading.Condition()
        self._closed = threading.Event()
        self._threads = [
            threading.Thread(target=self._serve, args=(at,), daemon=True) for at in range(size)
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
                for seat in filter(None, self._seats):
                    seat.kill(_closing())
                thread.join(_TICK)

    def load(self) -> dict[str, int]:
        return {"running": self._running, "queued": len(self._waiting)}

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Call:
        with self._changed:
            if self._closed.is_set():
                raise _closing()
            if self._running + len(self._waiting) >= len(self._seats) + self._limits.queue:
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

    def _serve(self, place: int) -> None:
        while not self._closed.is_set():
            try:
                seat = self._seats[place] = _Seat()
            except OSError as error:
                print(f"error: cannot start a worker: {error}", file=sys.stderr)
                self._closed.wait(_RETRY_SECONDS)
                continue
            seat.run(Call(self._warm_up, ()))
            while self._answer_next(seat):
                pass
            seat.worker.close()

    def _answer_next(self, seat: _Seat) -> bool:
        """Whether the worker is fit for more."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed.is_set())
            if self._closed.is_set():
                return False
            # One that died while idle is replaced; one that never started fails a call.
            if seat.worker.process.poll() is not None and not seat.killed_for:
                return False
            call = self._waiting.popleft()
            self._running += 1
        call.began = time.monotonic()
        answer = seat.run(call)
        with self._changed:
            self._running -= 1
            is_sound = not seat.killed_for
        call.outcome.set_result(answer)
        return is_sound and seat.resident_bytes() < _SWOLLEN_BYTES

    def _watch(self) -> None:
        while not self._closed.is_set():
            with self._changed:
                self._changed.wait_for(
                    lambda: self._running or self._waiting or self._closed.is_set()
                )
                for seat in filter(None, self._seats):
                    if (call := seat.call) and call.began:
                        if call.stopping:
                            seat.worker.ask_to_stop()
                        if cause := self._overreach(seat, call.began, call.dropped):
                            seat.kill(cause)
            self._closed.wait(_TICK)

    def _overreach(self, seat: _Seat, began: float, dropped: float | None) -> RefusalError | None:
        now, limits = time.monotonic(), self._limits
        if dropped and now > dropped + _GRACE_SECONDS:
            return RefusalError(409, "it was cancelled.")
        if now > began + (longest := limits.seconds + SPARE_SECONDS):
            return RefusalError(
                413, f"the problem took over {longest:g} s, this server's limit. Use the command."
            )
        if seat.resident_bytes() > limits.memory_bytes:
            return RefusalError(
                413,
                f"the problem needs over {megabytes(limits.memory_bytes)} of memory, this server's "
                "limit. Use a longer --step, split it, or use the command.",
            )
        return None


def _closing() -> RefusalError:
    return RefusalError(503, "the server is shutting down.")
