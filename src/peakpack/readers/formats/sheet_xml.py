"""What calamine does not tell of an `.xlsx` file: its size, error cells, formulas and units."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from peakpack.errors import InputError
from peakpack.model.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES

Place = tuple[int, int]
"""A cell's row and column, from 0."""
_Units = dict[str, tuple[float, str]]
"""For each style that shows a unit, as `0 "W"` does: what it divides by, and the unit."""

_PERCENT_FORMATS = ("9", "10")
"""Built into every workbook."""
# Commas after the digits show a number in thousands: 2000 as `2 kW`.
_UNIT_FORMAT = re.compile(
    r"[#0,.?]*[#0?](,{0,2}) *((?:[^\s\d/]{1,5} ?/ ?)?[kMG]?Wh?|h|Std\.?|min) *"
)


@dataclass
class SheetDetails:
    texts: dict[Place, str] = field(default_factory=dict)
    """The cells that calamine gives as empty, or without their unit."""
    zeros: dict[Place, str] = field(default_factory=dict)
    """Formulas stored as 0 by a program that leaves calculating to the spreadsheet."""
    has_results: bool = False
    """Whether any formula has another value."""


def inspect(data: bytes, name: str) -> dict[str, SheetDetails]:
    """Each sheet by its title. A workbook that is too large is refused."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"the workbook unpacks to over {MAX_WORKBOOK_BYTES // 10**6} MB, the limit. "
                "Save the table as CSV.",
                name,
            )
        titles, units = _titles(archive), _format_units(archive)
        sheets = {}
        for part in archive.namelist():
            # Reading every part to its end also proves its declared size.
            xml = archive.read(part)
            if re.search(r"worksheets/[^/]*\.xml$", part) and (units or not _is_plain(xml)):
                title = titles.get(part.rpartition("/")[2], part)
                sheets[title] = _SheetParser(units, name).read(xml)
        settings = next(_elements(archive, "xl/workbook.xml", "{*}calcPr"), {})
    is_unsure = settings.get("fullCalcOnLoad") in ("1", "true")
    has_results = any(sheet.has_results for sheet in sheets.values())
    for sheet in sheets.values():
        if is_unsure and not has_results:
            sheet.texts |= sheet.zeros
        if not (is_unsure and has_results):
            sheet.zeros = {}
    return sheets


def _is_plain(xml: bytes) -> bool:
    """Whether a sheet surely lies within A1:T999999, and has no formula and no error.

    Such a sheet is not parsed, since that would make reading it about half as slow again.
    """
    doubts = (rb"r=.(?:[U-Z]|[A-Z]{2}|[A-Z]?[0-9]{7})", rb"<f\b", rb":f\b", rb"t=.e\W")
    return b'c r="' in xml and not any(re.search(doubt, xml) for doubt in doubts)


def _elements(archive: zipfile.ZipFile, part: str, path: str) -> Iterator[dict[str, str]]:
    """The attributes of the elements at a path, whatever their prefixes."""
    if part in archive.namelist():
        for element in ElementTree.fromstring(archive.read(part)).iterfind(path):
            yield {key.rpartition("}")[2]: value for key, value in element.items()}


def _titles(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's title, by the name of the part that holds it."""
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "{*}Relationship")
    parts = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    sheets = _elements(archive, "xl/workbook.xml", "{*}sheets/{*}sheet")
    return {parts.get(sheet.get("id"), ""): sheet.get("name", "") for sheet in sheets}


def _format_units(archive: zipfile.ZipFile) -> _Units:
    formats: dict[str | None, tuple[float, str]] = dict.fromkeys(_PERCENT_FORMATS, (0.01, "%"))
    for entry in _elements(archive, "xl/styles.xml", "{*}numFmts/{*}numFmt"):
        code = entry.get("formatCode", "")[:100].partition(";")[0]
        if shown := _UNIT_FORMAT.fullmatch(re.sub(r'["\\]|_.', "", code)):
            formats[entry.get("numFmtId")] = (1000 ** len(shown[1]), shown[2])
        elif re.fullmatch(r"[#0,.?]+ ?%", code):
            formats[entry.get("numFmtId")] = (0.01, "%")
    styles = _elements(archive, "xl/styles.xml", "{*}cellXfs/{*}xf")
    return {
        str(number): formats[style.get("numFmtId")]
        for number, style in enumerate(styles)
        if style.get("numFmtId") in formats
    }


class _SheetParser:
    """Expat, and not ElementTree, since it lets the text of ordinary cells pass unseen."""

    def __init__(self, units: _Units, name: str) -> None:
        self._units, self._name, self._sheet = units, name, SheetDetails()
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._row = self._column = self._height = self._width = 0
        self._columns: dict[str, int] = {}
        self._cell: dict[str, str] = {}
        self._parts: dict[str, list[str]] = {}
        """The pieces of the formula `f` and the value `v`, in a cell that is being watched."""

    def read(self, xml: bytes) -> SheetDetails:
        self._parser.Parse(xml, True)
        return self._sheet

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell = attributes
            self._column += 1
            if reference := attributes.get("r"):
                letters = reference.rstrip("0123456789")
                self._column = self._columns.get(letters) or self._column_number(letters)
                self._row = int(reference[len(letters) :])
        elif tag in ("v", "f", "is"):
            if self._row > self._height or self._column > self._width:
                self._grow()
            cell = self._cell
            if tag == "f" or self._parts or cell.get("t") == "e" or cell.get("s") in self._units:
                self._parser.CharacterDataHandler = self._parts.setdefault(tag, []).append
                self._parser.EndElementHandler = self._end
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0

    def _column_number(self, letters: str) -> int:
        digits = enumerate(reversed(letters[:4].upper()))
        return self._columns.setdefault(letters, sum((ord(d) - 64) * 26**at for at, d in digits))

    def _grow(self) -> None:
        self._height, self._width = max(self._height, self._row), max(self._width, self._column)
        if self._height * self._width > MAX_SHEET_CELLS:
            raise InputError(
                f"a sheet spans {self._height:,} rows by {self._width:,} columns, over the limit "
                f"of {MAX_SHEET_CELLS:,} cells. Clear stray cells, or save the table as CSV.",
                self._name,
            )

    def _end(self, tag: str) -> None:
        self._parser.CharacterDataHandler = None
        if tag.rpartition(":")[2] != "c":
            return
        parts, self._parts, self._parser.EndElementHandler = self._parts, {}, None
        sheet, place, kind = (
            self._sheet,
            (self._row - 1, self._column - 1),
            self._cell.get("t", "n"),
        )
        formula, value = ("".join(parts.get(key, [])).strip() for key in ("f", "v"))
        if "f" in parts and value == "0" and kind == "n":
            sheet.zeros[place] = f"={formula}"
        elif "f" in parts and value:
            sheet.has_results = True
        if kind == "e":
            sheet.texts[place] = value
        elif kind == "n" and value and (shown := self._units.get(self._cell.get("s", ""))):
            figure = f"{float(value) / shown[0]:.15g}"
            # A fourth decimal shows that the point of 1.234 is no thousands mark.
            figure += "0" * bool(re.search(r"\.[0-9]{3}$", figure))
            sheet.texts[place] = f"{figure} {shown[1]}"
        elif "f" in parts and not value and kind not in ("str", "inlineStr"):
            sheet.texts[place] = f"={formula}"
