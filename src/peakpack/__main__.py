"""`peakpack` and `python -m peakpack`."""

import gc
import os
import sys


def run() -> None:
    # A short run is mostly imports and teardown, and the collector slows both for no gain.
    gc.set_threshold(20_000)
    from peakpack.budget import abandoned_solvers
    from peakpack.cli import main

    code = main()
    gc.freeze()
    if abandoned_solvers():  # Their answers are of no use now.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)


if __name__ == "__main__":
    run()
