"""The one decorator that turns a function into a cached kernel which releases the GIL."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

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
    try:
        return cast(Function, numba.njit(cache=True, **settings)(function))
    except RuntimeError:  # No folder is writable.
        return cast(Function, numba.njit(**settings)(function))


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
