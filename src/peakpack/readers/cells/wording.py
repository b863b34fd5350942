"""Pieces of the readers' messages."""

from __future__ import annotations

import difflib
import json
from collections.abc import Iterable


class Unreadable(ValueError):
    """A cell that is not what its column needs. Whoever knows its place makes the InputError."""

    def __init__(self, fault: str, remedy: str) -> None:
        super().__init__(f"{fault}. {remedy}")
        self.fault = fault
        """What follows the value in a sentence: `is not a number`."""
        self.remedy = remedy


def quoted(value: object) -> str:
    """A user's value, cut short and with control characters spelled out."""
    text = str(value)
    text = text if len(text) <= 70 else text[:67] + "..."
    return "'" + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) + "'"


def listed(values: Iterable[object], most: int = 25) -> str:
    items = list(values)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(quoted, items[:most])) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def how_to_set(key: str, value: object, in_place: bool) -> str:
    """Words that tell how to give a table a setting: after a file's name, or beside its rows."""
    if in_place:
        return f'give it as {{"rows": ..., "{key}": {json.dumps(value, ensure_ascii=False)}}}'
    setting = f"::{key}={value}"
    return f"add {quoted(setting) if ' ' in setting else setting} to the file's name"


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    matches = difflib.get_close_matches(word[:100], list(known), 1, cutoff)
    return matches[0] if matches else None


def suggestion(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence that offers the nearest known word, with a leading space; or nothing."""
    match = nearest(word, known, cutoff)
    return f" Did you mean {quoted(match)}?" if match else ""
