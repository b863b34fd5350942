"""The current on each line, against its fuse."""

from __future__ import annotations

from collections.abc import Iterator

from peakpack.model.result import Solution
from peakpack.model.supply import show_amps
from peakpack.verify.chargers import line_peaks

HEADERS = ("Where", "Line", "Fuse", "Peak unplanned", "Peak planned")


def line_rows(result: Solution) -> Iterator[tuple[str, ...]]:
    """For each line of the site, and of each circuit that has a fuse."""
    detail = result._detail
    fuses = {fuse.path: show_amps(fuse.amps) for fuse in detail.whole.site.fuses}
    for path, fuse in ({"": "none"} | fuses).items():
        before = line_peaks(detail.whole, detail.baseline, path) or {}
        after = None if detail.plan is None else line_peaks(detail.whole, detail.plan, path)
        for line, amps in before.items():
            planned = show_amps(after[line]) if after else "no plan"
            yield path or "The site", line, fuse, show_amps(amps), planned


def described(result: Solution) -> Iterator[tuple[str, str]]:
    if result.line_peaks:
        peaks = (f"{show_amps(amps)} on {line}" for line, amps in result.line_peaks.items())
        fuses = [fuse for fuse in result._detail.whole.site.fuses if not fuse.path]
        against = f"; the fuse is {show_amps(fuses[0].amps)}" if fuses else ""
        yield "Lines", f"at most {', '.join(peaks)}{against}"
