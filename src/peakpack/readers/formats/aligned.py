"""Tables whose columns are set apart by spaces."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from peakpack.readers.cells.units import NOT_A_POWER, UNITS
from peakpack.readers.formats.layout import HEAD_ROWS

_UNIT = "|".join(sorted({*NOT_A_POWER, *(unit for units in UNITS.values() for unit in units)}))
_BY_GAPS = re.compile(r"\S+(?: \S+)*")
# Where one space parts cells, it does not part a figure from its unit, or a date from its time.
_BY_WORDS = re.compile(
    r"\"[^\"]*\"|(?:\d\S*[-./]\d+[-./]\d+ (?=\d\d?:))?\S+"
    rf"(?:(?<=\d) (?:{_UNIT}|[ap]m|uhr)(?!\S)| [(\[]\S+[)\]])*",
    re.IGNORECASE,
)
_Cells = list[re.Match[str]]


def with_tabs(text: str) -> str:
    """The same lines with a tab between cells. A line that lacks some is read by their places."""
    lines = text.splitlines()
    head = [_readings(line) for line in lines[:HEAD_ROWS]]
    counts = Counter(count for both in head for count in dict.fromkeys(map(len, both)) if count > 1)
    width = max(
        [*(len(both[0]) for both in head), *(n for n, _ in counts.most_common(1))], default=0
    )
    model = next((cells for both in head for cells in both if len(cells) == width), [])
    return "\n".join("\t".join(_cells(line, model)) for line in lines)


def _readings(line: str) -> tuple[_Cells, _Cells]:
    return list(_BY_GAPS.finditer(line)), list(_BY_WORDS.finditer(line))


def _cells(line: str, model: Sequence[re.Match[str]]) -> list[str]:
    for pattern in (_BY_GAPS, _BY_WORDS):
        if len(texts := pattern.findall(line)) == len(model):
            return texts
    texts = [""] * len(model)
    for cell in _BY_GAPS.finditer(line):
        shared = [
            min(cell.end(), other.end()) - max(cell.start(), other.start()) for other in model
        ]
        place = shared.index(max(shared))
        texts[place] = f"{texts[place]} {cell[0]}".strip()
    return texts
