"""Any source as a table. The content decides the format, never the file's ending."""

from __future__ import annotations

import gc
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from peakpack.errors import InputError
from peakpack.readers.cells.table import Table
from peakpack.readers.cells.wording import listed, quoted, suggestion
from peakpack.readers.formats.delimited import read_delimited
from peakpack.readers.formats.files import Files, Upload, decoded
from peakpack.readers.formats.layout import Expected
from peakpack.readers.formats.records import from_frame, from_value, parse_json
from peakpack.readers.formats.workbook import SIGNATURES, read_workbook

FILE_SETTINGS = ("sheet", "key", "decimal", "encoding")
_JSON = re.compile(
    r'\s*+(?:(?:```|//|#).*+\s*+)*+(\{\s*["}]|\[\s*(?:[\[\]{"]|[-0-9.eE]+\s*[,\]]|null))'
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_MARKUP = re.compile(r"\s*+<(?:\?xml|!doctype|(?:html|head|meta|table)[\s>])", re.IGNORECASE)


def is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike | Upload)


@contextmanager
def guarded(name: str) -> Iterator[None]:
    """Turn input that is too deep or too large for this machine into a refusal."""
    # Millions of new lists and dicts, none in a cycle, would set off collection after collection.
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    except RecursionError:
        raise InputError("the data is nested too deeply. Give a flat list of rows.", name) from None
    except MemoryError:
        raise InputError(
            "the data does not fit in this computer's memory. Split it.", name
        ) from None
    finally:
        if collecting:
            gc.enable()


def load_table(
    source: Any,
    files: Files,
    expected: Expected,
    label: str,
    sheet: str | None = None,
    settings: tuple[str, ...] = (),
) -> Table:
    """`label` names a source that is not a file; `settings` are those that the caller reads."""
    if isinstance(source, Table):
        return source
    if is_file(source):
        with guarded(source.name if isinstance(source, Upload) else os.fspath(source)):
            return _from_file(files.open(source), expected, sheet, (*settings, *FILE_SETTINGS))
    with guarded(label):
        pandas = sys.modules.get("pandas")
        if pandas and isinstance(source, pandas.DataFrame | pandas.Series):
            return from_frame(source, label)
        return from_value(source, label, expected)


def _from_file(
    file: Upload, expected: Expected, sheet: str | None, known: tuple[str, ...]
) -> Table:
    name, settings = file.name, {key: str(value) for key, value in file.settings.items()}
    for key in settings:
        if key not in known:
            hint = suggestion(key, known) or f" The settings are {listed(known)}."
            raise InputError(f"{quoted(key)} is not a setting of this file.{hint}", name)
    sheet = settings.get("sheet", sheet)
    if file.data.startswith(SIGNATURES):
        return replace(read_workbook(file.data, name, sheet, expected), settings=settings)
    text, encoding = decoded(file)
    notes = []
    if encoding != settings.get("encoding", encoding if "utf" in encoding else "").lower():
        notes.append(
            f"the file is not {settings.get('encoding', 'UTF-8')}, so it was read as {encoding}. "
            "If letters look wrong, save it as UTF-8 or add ::encoding=NAME to its name."
        )
    if sheet is not None:
        notes.append(f"this is not a workbook, so the sheet {quoted(sheet)} means nothing.")
    # Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
    text = text.replace("\0", "").removesuffix("\x1a")
    if len(_CONTROL.findall(text[:2000])) > 8 + len(text[:2000]) / 30:
        raise InputError("this is not a table. Give CSV, Excel or JSON.", name)
    if not re.search(r"\S", text):
        raise InputError("the file is empty. Give a table with a header row.", name)
    if _MARKUP.match(text):
        raise InputError("this is a web page or XML. Save its table as .xlsx or CSV.", name)
    if opening := _JSON.match(text):
        # Blank lines stand in for what was cut, so that errors keep their line numbers.
        text = "\n" * text.count("\n", 0, opening.start(1)) + text[opening.start(1) :]
        value = parse_json(text.rstrip().removesuffix("```"), name)
        table = from_value(value, name, expected, settings.get("key"))
    else:
        table = read_delimited(text, name, expected)
    return replace(table, settings=settings).warned(*notes)
