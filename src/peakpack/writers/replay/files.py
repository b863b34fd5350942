"""A replay's files, by their ending."""

from __future__ import annotations

import io
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

from peakpack.writers.charts import svg
from peakpack.writers.delimited import write_csv
from peakpack.writers.files import check_outputs, whole_file
from peakpack.writers.replay import Findings, sheets
from peakpack.writers.replay.charts import picture
from peakpack.writers.replay.report import report
from peakpack.writers.workbook import write_workbook


def _write_png(findings: Findings, stream: IO[bytes]) -> None:
    from peakpack.writers.charts.canvas import ShownFigure, draw, save_png

    save_png(draw(picture(findings), ShownFigure()), stream)


FORMATS: dict[str, Callable[[Findings, IO[bytes]], object]] = {
    ".csv": lambda found, stream: write_csv(sheets.months_sheet(found.document), stream),
    ".xlsx": lambda found, stream: write_workbook(sheets.workbook(found), stream),
    ".json": lambda found, stream: stream.write(
        f"{json.dumps(found.document, indent=1)}\n".encode()
    ),
    ".html": lambda found, stream: stream.write(report(found).document().encode()),
    ".svg": lambda found, stream: stream.write(svg.standalone(picture(found)).encode()),
    ".png": _write_png,
}


def render(findings: Findings, ending: str) -> bytes:
    """What `write` would put in a file with this ending."""
    stream = io.BytesIO()
    FORMATS["." + ending.lstrip(".")](findings, stream)
    return stream.getvalue()


def write(findings: Findings, path: str | os.PathLike[str], inputs: Sequence[str]) -> None:
    check_outputs([path], inputs, FORMATS)
    with whole_file(path, inputs) as stream:
        FORMATS[Path(path).suffix.lower()](findings, stream)
