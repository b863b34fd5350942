"""CSV that a spreadsheet opens without running anything."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Sequence
from typing import IO, Any

from peakpack.writers.sheets import Sheet

# Apostrophes before the sign are matched too, so that taking one off restores any text.
_FORMULA = re.compile(r"^'*[-=+@]", re.MULTILINE)
_NUMBER = re.compile(r"[-+][0-9]+(?:[.,][0-9]+)?")


def _texts(cells: Sequence[Any]) -> str:
    kinds = set(map(type, cells))
    if kinds == {str}:
        return "\n".join(cells)
    return "\n".join(cell for cell in cells if isinstance(cell, str)) if str in kinds else ""


def _harmless(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if is_formula else cell


def write_csv(sheet: Sheet, stream: IO[bytes]) -> None:
    columns: list[Sequence[Any]] = []
    is_ascii = "".join(sheet.columns).isascii()
    risky = False
    for header, cells in sheet.columns.items():
        text = _texts(cells)
        is_ascii &= text.isascii()
        risky |= bool(re.search("[;\t\r]", text + header))
        columns.append(list(map(_harmless, cells)) if _FORMULA.search(text) else cells)
    if not is_ascii:
        # Without the mark, Excel takes UTF-8 for its own code page.
        stream.write(codecs.BOM_UTF8)
    lines = io.TextIOWrapper(stream, "utf-8", "backslashreplace", newline="")
    # Where semicolons or tabs part the cells, unquoted text could begin a formula in its middle.
    writer = csv.writer(
        lines, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
    )
    writer.writerow(map(_harmless, sheet.columns))
    writer.writerows(zip(*columns, strict=True))
    lines.flush()
    lines.detach()
