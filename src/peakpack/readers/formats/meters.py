"""Meter files of a standard layout, as a table of start, end, value, unit and direction."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from xml.etree import ElementTree

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Ints, ints
from peakpack.model.grid import DAY
from peakpack.model.limits import MAX_ROWS
from peakpack.readers.cells.table import Cell, Column, Table, as_cell
from peakpack.readers.cells.zones import fixed_zone
from peakpack.readers.formats.files import too_many_rows

GREEN_BUTTON = re.compile(r"\s*+<[^\0]{0,200000}?<(?:\w+:)?(?:IntervalBlock|ReadingType)\b")
NEM12 = re.compile(r"""\s*+"?(?:100"?,"?NEM12|200"?,.*[\r\n]+"?300"?,"?\d{8})""")

_ESPI_UNITS = {"72": "Wh", "38": "W"}
_ESPI_EXPORT = "19"
_NEM_DIRECTIONS = {"E": "import", "B": "export"}
_NEM_TIME = 10 * 3600
"""The market's clock, in every state and all year."""


@dataclass(frozen=True, eq=False)
class _Block:
    """Readings of one channel. Times are seconds since 1970."""

    meter: str
    channel: str
    unit: str
    starts: Ints
    ends: Ints
    values: Sequence[Cell]
    row: int = 0


def _table(blocks: Sequence[_Block], name: str, mark: str) -> Table:
    """`mark` follows each time."""
    if not blocks:
        raise InputError("the file holds no readings of electric energy or power.", name)
    owner = np.repeat(np.arange(len(blocks)), [len(block.values) for block in blocks])
    if len(owner) > MAX_ROWS:
        raise too_many_rows(name)
    columns = [Column.of("value", (value for block in blocks for value in block.values))]
    for header in ("start", "end"):
        seconds = np.concatenate([getattr(block, f"{header}s") for block in blocks])
        distinct, codes = np.unique(seconds, return_inverse=True)
        texts = np.datetime_as_string(distinct.astype("M8[s]")).tolist()
        columns.insert(-1, Column(header, [text + mark for text in texts], ints(codes)))
    for header in ("unit", "channel", "meter"):
        columns.append(Column.of(header, (getattr(block, header) for block in blocks)).take(owner))
    rows = (
        ints([block.row for block in blocks])[owner] if blocks[0].row else np.arange(len(owner)) + 1
    )
    return Table(name, columns, rows, settings={"column": "value", "decimal": "point"})


def read_green_button(text: str, name: str) -> Table:
    try:
        return _table(list(_espi_blocks(ElementTree.fromstring(text.lstrip()))), name, "Z")
    except (ElementTree.ParseError, ValueError, OverflowError) as error:
        raise InputError(
            f"this Green Button file is damaged: {error}. Download it again.", name
        ) from None


def _espi_blocks(root: ElementTree.Element) -> Iterator[_Block]:
    """A block's link leads to its MeterReading, whose link leads to the ReadingType."""
    entries = [
        (entry, [(link.get("rel"), link.get("href", "")) for link in entry.iterfind("{*}link")])
        for entry in root.findall(".//{*}entry") or [root]
    ]
    types = {
        dict(links).get("self", str(place)): kind
        for place, (entry, links) in enumerate(entries)
        if (kind := entry.find(".//{*}ReadingType")) is not None
    }
    linked = {
        f"{dict(links).get('self')}/": types[href]
        for entry, links in entries
        if entry.find(".//{*}MeterReading") is not None
        for _, href in links
        if href in types
    }
    latest = next(iter(types.values()), ElementTree.Element(""))
    for entry, links in entries:
        latest = next(entry.iterfind(".//{*}ReadingType"), latest)
        if not (readings := entry.findall(".//{*}IntervalReading")):
            continue
        own = next((path for path in linked if any(h.startswith(path) for _, h in links)), "")
        kind = linked.get(own, latest)
        if (unit := _ESPI_UNITS.get(kind.findtext("{*}uom", "").strip(), "")) == "" and types:
            continue
        if kind.findtext("{*}commodity", "1").strip() not in ("0", "1", "2"):
            continue  # Gas and heat may be counted in Wh too.
        factor = 10.0 ** int(kind.findtext("{*}powerOfTenMultiplier") or 0)
        usual = kind.findtext("{*}intervalLength") or "0"
        starts = ints([int(r.findtext("{*}timePeriod/{*}start", "")) for r in readings])
        lengths = ints([int(r.findtext("{*}timePeriod/{*}duration") or usual) for r in readings])
        values = [as_cell(float(r.findtext("{*}value") or "nan") * factor) for r in readings]
        is_export = kind.findtext("{*}flowDirection", "").strip() == _ESPI_EXPORT
        meter = re.search(r"UsagePoint/([^/]+)", own)
        channel = "export" if is_export else "import"
        yield _Block(meter[1] if meter else "", channel, unit, starts, starts + lengths, values)


def read_nem12(text: str, name: str) -> Table:
    """A `200` record opens a channel, and each `300` record is a day of it."""
    blocks, channel, row = [], [""] * 9, 0
    try:
        for row, cells in enumerate(csv.reader(io.StringIO(text, newline="")), 1):
            cells = [cell.strip() for cell in cells]
            if cells[:1] == ["200"]:
                channel = cells
            elif cells[:1] == ["300"] and channel[4][:1].upper() in _NEM_DIRECTIONS:
                blocks.append(_nem_day(channel, cells, row))
    except (csv.Error, ValueError, IndexError, ZeroDivisionError):
        message = "this NEM12 record is damaged or cut short. Download the file again."
        raise InputError(message, name, row) from None
    return replace(_table(blocks, name, ""), zone=fixed_zone(_NEM_TIME))


def _nem_day(channel: Sequence[str], cells: Sequence[str], row: int) -> _Block:
    length, day = int(channel[8]) * 60, cells[1]
    count = DAY // length
    values, quality = cells[2 : 2 + count], [*cells[2 + count : 3 + count], "A"][0]
    if len(values) < count or quality[:1].isdigit() or any(v[:1].isalpha() for v in values):
        raise ValueError
    midnight = int(np.datetime64(f"{day[:4]}-{day[4:6]}-{day[6:8]}", "s").astype(np.int64))
    starts = midnight + length * np.arange(count)
    label = f"{_NEM_DIRECTIONS[channel[4][0].upper()]} {channel[4]}"
    known = [""] * count if quality == "N" else values  # A day without data is filled with zeros.
    return _Block(channel[1], label, channel[7], starts, starts + length, known, row)
