"""A worker process: it calls the functions that its server sends, one at a time.

Standard input carries `("call", number, function, arguments)` and `("stop", number)`. Standard
output carries `("progress", fields)` and then `("done", value)` or `("refused", error)`. All are
pickles, and both ends are peakpack's.
"""

from __future__ import annotations

import ctypes
import gc
import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import IO, Any

from peakpack.budget import Progress
from peakpack.errors import InputError
from peakpack.web.limits import RefusalError


@dataclass(frozen=True)
class Line:
    """A called function's first argument: its line to the server."""

    progress: Callable[[Progress], None]
    cancel: threading.Event = field(default_factory=threading.Event)


def release_memory() -> None:
    """The C library keeps what was freed, unless it is asked to hand it back."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # Only glibc has it.
            ctypes.CDLL(None).malloc_trim(0)


def _listen(source: IO[bytes], calls: queue.SimpleQueue[Any]) -> None:
    current, cancel = None, threading.Event()
    try:
        while True:
            kind, number, *call = pickle.load(source)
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
        os._exit(0)  # The server is gone, and no solve may outlive it.


def _answer(line: Line, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        return "done", function(line, *arguments)
    except RefusalError as refusal:
        return "refused", refusal
    except InputError as error:
        return "refused", RefusalError(400, error)
    except MemoryError:
        return "refused", RefusalError(413, "the problem does not fit in this server's memory.")
    except Exception as fault:
        traceback.print_exc()
        message = f"peakpack failed with {type(fault).__name__}; the server's log has the details."
        return "refused", RefusalError(500, message)


def main() -> None:
    # Whatever a library prints must stay out of the answers.
    answers, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)

    def send(message: Any) -> None:
        with lock:
            pickle.dump(message, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()

    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, calls), daemon=True).start()
    while True:
        cancel, *call = calls.get()
        send(_answer(Line(lambda now: send(("progress", asdict(now))), cancel), *call))
        del call
        gc.collect(1)
        release_memory()
