"""The flags that say where many problems run, and the connection to a Dask scheduler."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from peakpack.cli.terminal import note
from peakpack.errors import InputError

_PATIENCE = 10

Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Run on this Dask scheduler's workers, as in tcp://127.0.0.1:8786.",
        rich_help_panel="Solving",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="COUNT",
        help="Processes on this machine. Default: one a core.",
        rich_help_panel="Solving",
    ),
]


@contextmanager
def connected(address: str | None, quiet: bool) -> Iterator[Any]:
    """A Dask client, or None without an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        message = "--scheduler needs Dask. Install it with: pip install 'peakpack[dask]'."
        raise InputError(message) from None
    # Dask would log a traceback for a lost scheduler, which gets an error of our own.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("--scheduler is empty. Give the address that `dask scheduler` printed.")
    try:
        client: Any = Client(address, timeout=_PATIENCE, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}). "
            "Give the address that `dask scheduler` printed."
        ) from None
    with client:
        if not quiet and not client.nthreads():
            note(f"The scheduler has no workers yet. Start one with: dask worker {address}")
        yield client
