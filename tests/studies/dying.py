"""Work for a worker process, in a module that is quick to import."""

import os
import signal
from pathlib import Path


def square_or_die(number, mark):
    """Kills its own worker: at 1 the first time, and at 2 every time."""
    if number == 2 or (number == 1 and not os.path.exists(mark)):
        Path(mark).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number * number
