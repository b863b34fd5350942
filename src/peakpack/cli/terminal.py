"""What the command shows. Results go to standard output; all else goes to standard error."""

from __future__ import annotations

import io
import json
import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from peakpack.writers.text import figure, printable

if TYPE_CHECKING:
    from peakpack.budget import Progress

FOUND, NOT_FOUND, BAD_INPUT, FAULT, INTERRUPTED = 0, 1, 2, 70, 130

_COMPILING = "Compiling the solver for this computer. This happens once; later runs load it."
_PATIENCE = 0.5
"""Seconds before a progress bar is worth showing."""


def prepare_streams() -> None:
    """Text that the terminal cannot encode is spelled out, not fatal."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def show(text: str) -> None:
    print(printable(text))


def show_json(value: Any) -> None:
    print(json.dumps(value, indent=1))


def complain(kind: str, message: str) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        complain("warning", warning)


@contextmanager
def logged() -> Iterator[None]:
    """Show the library's log, with the time of each line."""
    logger, handler = logging.getLogger("peakpack"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s.%(msecs)03d %(message)s", "%H:%M:%S"))
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Callable[[Progress], None] | None]:
    """A `progress` callback: a bar on a terminal, and anywhere the notice of compiling."""
    if quiet:
        yield None
        return
    bar: Any = None
    announced = False

    def report(progress: Progress) -> None:
        nonlocal bar, announced
        if progress.stage == "compiling":
            if not announced:
                note(_COMPILING)
            announced = True
        elif bar is not None or (progress.seconds >= _PATIENCE and sys.stderr.isatty()):
            bar = bar or _start_bar()
            found = {"peak": progress.peak, "bound": progress.lower_bound, "cost": progress.cost}
            figures = "  ".join(f"{name} {figure(v)}" for name, v in found.items() if v is not None)
            bar.update(
                bar.task_ids[0],
                description=progress.stage,
                completed=progress.fraction,
                figures=figures,
            )

    try:
        yield report
    finally:
        if bar is not None:
            bar.stop()


def _start_bar() -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(24),
        progress.TextColumn("{task.fields[figures]}  (Ctrl-C keeps the best)", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    bar.add_task("", total=1, figures="")
    bar.start()
    return bar
