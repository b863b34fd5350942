"""The one decorator that turns a function into a cached kernel which releases the GIL."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache

from peakpack.budget import COMPILING

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise; infinities keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def plain(value: int) -> int:
    """A constant to pass between kernels: for a literal, each callee is compiled again."""
    return cast(int, np.int64(value))


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the machine code on disk."""
    return _compiled(function)


def lean(function: Function) -> Function:
    """A kernel that allocates nothing, and so is spared the counting of array references."""
    return _compiled(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A small lean kernel that only kernels call, and whose body is copied into them."""
    return _compiled(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def inner(function: Function) -> Function:
    """A lean kernel that only kernels call."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True)


def _compiled(function: Function, **options: bool) -> Function:
    # Numba's cache misses an edit to a callee in another file, unless the name changes with it.
    function.__qualname__ += "_" + _fingerprint(function.__module__)
    settings = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, **options}
    settings["no_cfunc_wrapper"] = True
    compiled = numba.njit(**settings)(function)
    try:
        compiled._cache = _Cache(function)
    except (RuntimeError, OSError):
        COMPILING.unsaved = "no folder for it can be written"
    return cast(Function, compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, where a file that cannot be read or written is only a miss."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A file that was cut short fails in any way that unpickling can.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            reason = getattr(error, "strerror", None) or "a file there is damaged"
            COMPILING.unsaved = f"{self.cache_path} cannot be written: {reason}"


@cache
def _fingerprint(module: str) -> str:
    """A hash of a kernel module's source and of the kernel modules that it imports from."""
    path = Path(__file__).parent.joinpath(*module.split(".")[2:]).with_suffix(".py")
    source = path.read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for imported in re.findall(rf"(?m)^from ({__package__}\.\S+) import", source):
        digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:8]


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, started: Callable[[], None], ended: Callable[[], None]) -> None:
        self._started, self._ended = started, ended

    def on_start(self, _: object) -> None:
        self._started()

    def on_end(self, _: object) -> None:
        self._ended()


def _announce() -> None:
    for callback in list(COMPILING.on_compile):
        callback()


event.register("numba:compiler_lock", _Listener(COMPILING.start, COMPILING.stop))
event.register("numba:compile", _Listener(_announce, lambda: None))
