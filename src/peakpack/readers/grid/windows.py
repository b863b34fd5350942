"""What windows ask of the plan that they are laid on."""

from __future__ import annotations

from peakpack.readers.cells.patterns import Windows
from peakpack.readers.cells.wording import Unreadable
from peakpack.readers.grid.timeline import Timeline


def require_dates(windows: Windows, timeline: Timeline) -> None:
    if timeline.clock and not timeline.dated and (len(windows.fixed) or windows.names_days):
        what = "dates" if len(windows.fixed) else "days or months"
        remedy = "Give --start a date, as in 2026-01-12 00:00."
        raise Unreadable(f"has {what}, but the plan has none", remedy)
