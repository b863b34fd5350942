"""What a server takes on, and how it says no."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from peakpack.errors import InputError

MB = 10**6


@dataclass(frozen=True)
class Limits:
    upload_bytes: int = 32 * MB
    """In one request. Packed files may unpack to `UNPACKING` times as much."""
    jobs: int = 200_000
    seconds: float = 300
    """The longest `time_limit` or `work_limit`."""
    workers: int = 2
    """Solves at once."""
    queue: int = 16
    """Solves that may wait; and as many previews, checks and downloads."""
    memory_bytes: int = 2_000 * MB
    """For each worker."""
    kept_results: int = 32
    kept_bytes: int = 256 * MB
    kept_seconds: float = 3_600
    unwatched_seconds: float = 10
    """A task that nobody asks after for so long is stopped."""


UNPACKING = 8
UPLOADS_AT_ONCE = 8
"""Open requests may hold this many full uploads between them."""
SPARE_SECONDS = 120
"""For reading, compiling and verifying, beyond the longest time limit."""


class RefusalError(Exception):
    """An answer other than success, with its HTTP status."""

    def __init__(self, status: int, cause: str | InputError) -> None:
        super().__init__(status, cause)
        self.status = status
        self.cause = cause if isinstance(cause, InputError) else InputError(cause)

    def body(self) -> dict[str, Any]:
        return {"error": self.cause.to_dict()}

    def headers(self) -> dict[str, str]:
        known = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "2"}}
        return known.get(self.status, {})


def busy(what: str) -> RefusalError:
    return RefusalError(503, f"the server is busy: {what}. Try again in a few seconds.")


def megabytes(size: int) -> str:
    return f"{size / MB:,g} MB"
