"""Excel workbooks. A sheet is measured before it is loaded, since loading cannot be stopped."""

from __future__ import annotations

import html
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from peakpack.errors import InputError
from peakpack.model.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from peakpack.readers.layout import HEAD_ROWS, Expected, assemble, columns_of, find_layout, shape
from peakpack.readers.table import Cell, Table, as_cell
from peakpack.readers.wording import listed, quoted

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})([0-9]+)"[^>]*(?<!/)>')
# calamine gives an empty cell for an error, and for a formula that was never calculated.
_ERROR = re.compile(
    rb'<c r="([A-Z]+)([0-9]+)"[^>]* t="e"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>([^<]*)'
)
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)([0-9]+)"(?![^>]* t="str")[^>]*><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)
Hidden = dict[tuple[int, int], str]


def read_workbook(data: bytes, name: str, sheet: str | None, expected: Expected) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        hidden = _inspect(data, name) if data.startswith(b"PK") else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        names = visible if sheet is None else [_sheet_named(sheet, book.sheet_names, name)]
        merits = {}
        for title in names if len(names) > 1 else []:
            head = _cells(book.get_sheet_by_name(title).to_python(False, HEAD_ROWS), {})
            layout = find_layout(head, expected)
            shapes = {shape(cell) for row in head[layout.first :] for cell in row[:50]}
            # Without known headers, a sheet of times and numbers is likelier than a cover page.
            merits[title] = (layout.known, len(shapes - {" "}))
        chosen = max(merits, key=merits.__getitem__) if merits else (names or book.sheet_names)[0]
        rows = _cells(book.get_sheet_by_name(chosen).to_python(False), hidden.get(chosen, {}))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"the file cannot be opened as a workbook ({error}). "
            "Save it again as .xlsx or CSV, unpacked and without a password.",
            name,
        ) from None
    layout = find_layout(rows[:HEAD_ROWS], expected)
    table = assemble(name, layout, columns_of(rows[layout.first :], name), expected)
    rivals = [
        t
        for t, (known, filled) in merits.items()
        if t != chosen and filled and known >= min(layout.known, 2)
    ]
    if rivals and not expected.is_schedule:
        return table.warned(
            f"read the sheet {quoted(chosen)}, not {listed(rivals)}. "
            "Choose with --sheet, or with ::sheet=NAME after a series' file."
        )
    return table


def _sheet_named(wanted: str, names: list[str], file: str) -> str:
    for title in names:
        if title.strip().casefold() == wanted.strip().casefold():
            return title
    if wanted in map(str, range(1, len(names) + 1)):
        return names[int(wanted) - 1]
    raise InputError(f"there is no sheet {quoted(wanted)}. The sheets are {listed(names)}.", file)


def _cells(rows: list[list[Any]], hidden: Hidden) -> list[list[Cell]]:
    cells = [[_cell(value) for value in row] for row in rows]
    for (row, place), text in hidden.items():
        if row < len(cells) and place < len(cells[row]):
            cells[row][place] = text
    return cells


def _cell(value: Any) -> Cell:
    kind = type(value)
    if kind is str:
        return str(value.strip())
    if kind is float:
        return int(value) if value.is_integer() and abs(value) < 2**53 else float(value)
    if kind in (date, datetime) and (value.year, value.month) <= (1900, 1):
        # 24:00 and longer, in a cell formatted as a time of day, count from Excel's day 0.
        moment = value if kind is datetime else datetime.combine(value, time())
        value, kind = moment - datetime(1899, 12, 31), timedelta
    # A time is stored as a fraction of a day, so 18:00 may come back as 17:59:59.999.
    if kind is timedelta:
        value = timedelta(seconds=round(value.total_seconds()))
    elif kind is datetime and value.microsecond and value.year < 9999:
        value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
    elif kind is time and value.microsecond:
        seconds = value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6
        value = timedelta(seconds=round(seconds))
    return as_cell(value)


def _inspect(data: bytes, name: str) -> dict[str, Hidden]:
    """Refuse a workbook that is too large. For each sheet, find the cells that calamine hides."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"the workbook unpacks to over {MAX_WORKBOOK_BYTES // 10**6} MB, the limit. "
                "Save the table as CSV.",
                name,
            )
        titles = _sheet_titles(archive)
        hidden: dict[str, Hidden] = {}
        for part in archive.namelist():
            found: Hidden = {}
            height = width = 0
            # Reading every part to its end also proves its declared size.
            for piece in _pieces(archive, part):
                if "worksheets/" not in part:
                    continue
                if filled := _FILLED.findall(piece):
                    letters, numbers = zip(*filled, strict=True)
                    width = max(width, *map(_column_number, set(letters)))
                    height = max(height, *(int(number[:12]) for number in set(numbers)))
                if height * width > MAX_SHEET_CELLS:
                    raise InputError(
                        f"a sheet spans {height:,} rows by {width:,} columns, over the limit of "
                        f"{MAX_SHEET_CELLS:,} cells. Clear stray cells, or save the table as CSV.",
                        name,
                    )
                for sign, pattern, lead in ((b't="e"', _ERROR, ""), (b"<f>", _UNCALCULATED, "=")):
                    for column, row, text in pattern.findall(piece) if sign in piece else []:
                        cell = lead + html.unescape(text.decode(errors="replace"))
                        found[int(row[:12]) - 1, _column_number(column) - 1] = cell
            hidden[titles.get(part.rpartition("/")[2], part)] = found
    return hidden


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A part in overlapping pieces, so that no cell is lost at a cut."""
    with archive.open(part) as stream:
        tail = b""
        while chunk := stream.read(1 << 22):
            yield tail + chunk
            tail = chunk[-2000:]


def _sheet_titles(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's name, by the name of the part that holds it."""

    def tags(part: str, tag: str) -> list[dict[str, str]]:
        text = next(_pieces(archive, part), b"") if part in archive.namelist() else b""
        found = re.findall(rf"<{tag} ([^>]*)>", text.decode(errors="replace"))
        return [dict(re.findall(r'(\w+)="([^"]*)"', attributes)) for attributes in found]

    links = tags("xl/_rels/workbook.xml.rels", "Relationship")
    parts = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        parts.get(sheet.get("id"), ""): html.unescape(sheet.get("name", ""))
        for sheet in tags("xl/workbook.xml", "sheet")
    }


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
