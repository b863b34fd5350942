"""The errors that peakpack raises."""

from __future__ import annotations

import re

_FLAG = re.compile(r"(?<![^\s(])--[a-z]+(?:-[a-z]+)*")


class InputError(ValueError):
    """Bad input or usage. The message gives the value and the remedy; the rest says where.

    `row` counts from 1 as a spreadsheet does, header and title rows included.
    """

    def __init__(
        self,
        message: str,
        file: str | None = None,
        row: int | None = None,
        column: str | None = None,
    ) -> None:
        super().__init__(message, file, row, column)
        self.message = message
        self.file = file
        self.row = row
        self.column = column
        # Only a traceback shows a note, so only a program's author reads this.
        if flags := dict.fromkeys(_FLAG.findall(str(self))):
            keywords = (f"{flag} is {flag[2:].replace('-', '_')}=" for flag in flags)
            self.add_note(f"In Python, {', '.join(keywords)}")

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        if self.row is not None:
            place.append(f"row {self.row}")
        if self.column is not None:
            place.append(f"column '{self.column}'")
        return f"{', '.join(place)}: {self.message}" if place else self.message

    def to_dict(self) -> dict[str, str | int | None]:
        """The `error` object of the command's and the server's JSON."""
        return {"file": self.file, "row": self.row, "column": self.column, "message": str(self)}


class NoScheduleError(InputError):
    """A question that has no answer because no schedule exists."""


class InternalError(RuntimeError):
    """A schedule, bound or guarantee failed its own check: a fault in peakpack, not the input."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"{what.rstrip('.')}. This is a fault in peakpack: please report it with the input."
        )
