"""Figures and users' text, for people to read."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from peakpack.model.instance import Instance

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """With control characters spelled out, so that no cell can steer a terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def figure(value: int | float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.3f}".rstrip("0").rstrip(".")


def power(value: int | float | None, unit: str | None) -> str:
    return "none" if value is None else figure(value) + (f" {unit}" if unit else "")


def billed(instance: Instance) -> str:
    """How the meter takes the peak."""
    meter = instance.site.meter
    hours = ", within the demand hours" * (meter.counted is not None)
    return f"the highest mean over {instance.grid.show_duration(meter.interval)}{hours}"


def money(value: float, currency: str = "") -> str:
    return f"{value:,.2f} {currency}".rstrip()


def gap(share: float) -> str:
    """A proved gap as a percentage, rounded up so that it stays true."""
    if share <= 0:
        return "0%"
    decimals = max(1 - math.floor(math.log10(share * 100)), 0)
    return f"{math.ceil(share * 10 ** (decimals + 2) - 1e-9) / 10**decimals:,.{decimals}f}%"


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def aligned(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> str:
    """Rows as lines of columns. Those in `right` are figures."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if place in right else cell.ljust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
