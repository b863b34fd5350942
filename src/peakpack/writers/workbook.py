"""Excel workbooks, in which text stays text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime
from typing import IO

from peakpack.errors import InputError
from peakpack.writers.sheets import Sheet

MAX_SHEET_ROWS = 1_048_575
"""Excel's limit, less the header."""
_MAX_COLUMNS = 16_384
_MAX_TEXT = 32_767


def check_rows(rows: int, file: str | None = None) -> None:
    if rows > MAX_SHEET_ROWS:
        raise InputError(
            f"a workbook holds {MAX_SHEET_ROWS:,} rows, and this table has {rows:,}. "
            "Write .csv or .json instead.",
            file,
        )


def check_columns(columns: int, file: str | None = None) -> None:
    if columns > _MAX_COLUMNS:
        message = f"a workbook holds {_MAX_COLUMNS:,} columns, and this table has {columns:,}."
        raise InputError(f"{message} Write .csv instead.", file)


def _encodable(text: str) -> str:
    """With lone surrogates, which JSON can hold and UTF-8 cannot, spelled out as in CSV."""
    return text if text.isascii() else text.encode("utf-8", "backslashreplace").decode()


def write_workbook(sheets: Sequence[Sheet], stream: IO[bytes]) -> None:
    import xlsxwriter

    for sheet in sheets:
        check_columns(len(sheet.columns))
        for header, cells in sheet.columns.items():
            check_rows(len(cells))
            if any(isinstance(cell, str) and len(cell) > _MAX_TEXT for cell in cells):
                message = (
                    f"a cell is longer than Excel's {_MAX_TEXT:,} letters. Write .csv instead."
                )
                raise InputError(message, column=header)
    is_long = any(len(cells) > 50_000 for sheet in sheets for cells in sheet.columns.values())
    book = xlsxwriter.Workbook(stream, {"constant_memory" if is_long else "in_memory": True})
    bold = book.add_format({"bold": True})
    # The text format keeps `007` as it is even when someone edits the cell.
    text = book.add_format({"num_format": "@"})
    moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
    for sheet in sheets:
        page = book.add_worksheet(sheet.name)
        page.freeze_panes(1, 0)
        for place, (header, cells) in enumerate(sheet.columns.items()):
            widest = max(len(str(cell)) for cell in (header, *cells[:200]))
            page.set_column(place, place, min(widest + 2, 60))
            page.write_string(0, place, _encodable(header), bold)
        for row, values in enumerate(zip(*sheet.columns.values(), strict=True), 1):
            for place, cell in enumerate(values):
                if isinstance(cell, datetime):
                    page.write_datetime(row, place, cell, moment)
                elif isinstance(cell, int | float) and math.isfinite(cell):
                    page.write_number(row, place, cell)
                elif cell is not None and cell != "":
                    page.write_string(row, place, _encodable(str(cell)), text)
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None
