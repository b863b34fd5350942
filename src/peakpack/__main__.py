"""`peakpack` and `python -m peakpack`."""

import gc
import io
import os
import sys


def _keep_stdout_for_python() -> None:
    """HiGHS now and then prints a line of its own, which would break `--json`."""
    if (
        isinstance(stream := sys.stdout, io.TextIOWrapper)
        and os.name == "posix"
        and not stream.isatty()
    ):
        sys.stdout = os.fdopen(os.dup(1), "w", 1 if stream.write_through else -1, stream.encoding)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def run() -> None:
    # A short run is mostly imports and teardown, and the collector slows both for no gain.
    gc.set_threshold(20_000)
    from peakpack.budget import abandoned_solvers
    from peakpack.cli import main

    _keep_stdout_for_python()
    code = main()
    gc.freeze()
    if abandoned_solvers():  # Their answers are of no use now.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)


if __name__ == "__main__":
    run()
