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
from peakpack.readers.cells.table import Cell, Table, as_cell
from peakpack.readers.cells.wording import listed, quoted
from peakpack.readers.formats.layout import (
    HEAD_ROWS,
    Expected,
    assemble,
    columns_of,
    find_layout,
    shape,
)

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})([0-9]+)"[^>]*(?<!/)>')
# calamine gives an empty cell for an error, and for a formula that was never calculated.
_ERROR = re.compile(
    rb'<c r="([A-Z]+)([0-9]+)"[^>]* t="e"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>([^<]*)'
)
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)([0-9]+)"(?![^>]* t="str")[^>]*><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)
_STYLED = re.compile(
    rb'<c r="([A-Z]+)([0-9]+)" s="([0-9]+)"(?: t="n")?>'
    rb"(?:<f[^>]*>(?:[^<]*</f>)?)?<v>(-?[0-9]{1,30}(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,3})?)<"
)
# Commas after the digits show a number in thousands: 2000 as `2 kW`.
_UNIT_FORMAT = re.compile(
    r"[#0,.?]*[#0?](,{0,2}) *((?:[^\s\d/]{1,5} ?/ ?)?[kMG]?Wh?|h|Std\.?|min) *"
)
Hidden = dict[tuple[int, int], str]
Area = tuple[tuple[int, int], tuple[int, int]]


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
        page = book.get_sheet_by_name(chosen)
        rows = _cells(page.to_python(False), hidden.get(chosen, {}))
        merged = page.merged_cell_ranges or []
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"the file cannot be opened as a workbook ({error}). "
            "Save it again as .xlsx or CSV, unpacked and without a password.",
            name,
        ) from None
    layout = find_layout(rows[:HEAD_ROWS], expected)
    filled = _fill_merged(rows, [area for area in merged if area[0][0] >= layout.first])
    table = assemble(name, layout, columns_of(rows[layout.first :], name), expected)
    if filled:
        table = table.warned(
            f"a merged cell was read for each of its rows, the first in row {min(filled) + 1}."
        )
    rivals = [
        t
        for t, (known, shaped) in merits.items()
        if t != chosen and shaped and known >= min(layout.known, 2)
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


def _fill_merged(rows: list[list[Cell]], areas: list[Area]) -> list[int]:
    """Repeat each cell that is merged down one column. Returns the rows where those begin."""
    tops = []
    for (top, place), (bottom, right) in areas:
        if place != right or top >= len(rows) or rows[top][place : place + 1] in ([], [""]):
            continue
        for row in range(top + 1, min(bottom + 1, len(rows))):
            if rows[row][place] != "":
                break
            # Where whole rows are merged to make them taller, the lower ones stay blank.
            if any(cell != "" for cell in rows[row]):
                rows[row][place] = rows[top][place]
                tops.append(top)
    return tops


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
        titles, units = _sheet_titles(archive), _format_units(archive)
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
                if units:
                    found.update(_with_format_units(piece, units))
                for sign, pattern, lead in ((b't="e"', _ERROR, ""), (b"<f>", _UNCALCULATED, "=")):
                    for column, row, text in pattern.findall(piece) if sign in piece else []:
                        cell = lead + html.unescape(text.decode(errors="replace"))
                        found[int(row[:12]) - 1, _column_number(column) - 1] = cell
            hidden[titles.get(part.rpartition("/")[2], part)] = found
    return hidden


def _format_units(archive: zipfile.ZipFile) -> dict[bytes, tuple[int, str]]:
    """For each style that shows a unit, as `0 "W"` does: what it divides by, and the unit."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    text = next(_pieces(archive, "xl/styles.xml"), b"").decode(errors="replace")
    formats = {}
    for entry in _tags(text, "numFmt"):
        code = html.unescape(entry.get("formatCode", ""))[:100].partition(";")[0]
        if shown := _UNIT_FORMAT.fullmatch(re.sub(r'["\\]|_.', "", code)):
            formats[entry.get("numFmtId")] = (1000 ** len(shown[1]), shown[2])
    styles = _tags(text.partition("<cellXfs")[2].partition("</cellXfs")[0], "xf")
    return {
        b"%d" % number: formats[style.get("numFmtId")]
        for number, style in enumerate(styles)
        if style.get("numFmtId") in formats
    }


def _with_format_units(piece: bytes, units: dict[bytes, tuple[int, str]]) -> Hidden:
    found = {}
    for column, row, style, digits in _STYLED.findall(piece):
        if style in units:
            divisor, unit = units[style]
            figure = f"{float(digits) / divisor:.15g}"
            # A fourth decimal shows that the point of 1.234 is no thousands mark.
            figure += "0" * bool(re.search(r"\.[0-9]{3}$", figure))
            found[int(row[:12]) - 1, _column_number(column) - 1] = f"{figure} {unit}"
    return found


def _tags(text: str, tag: str) -> list[dict[str, str]]:
    found = re.findall(rf"<{tag} ([^>]*)>", text)
    return [dict(re.findall(r'(\w+)="([^"]*)"', attributes)) for attributes in found]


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
        return _tags(text.decode(errors="replace"), tag)

    links = tags("xl/_rels/workbook.xml.rels", "Relationship")
    parts = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        parts.get(sheet.get("id"), ""): html.unescape(sheet.get("name", ""))
        for sheet in tags("xl/workbook.xml", "sheet")
    }


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
