"""A batch's results on disk, with a record of what each was made from."""

from __future__ import annotations

import hashlib
import json
import os
import pickle
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from peakpack import __version__
from peakpack.errors import InputError
from peakpack.readers import Upload
from peakpack.writers.files import FORMATS, check_outputs, whole_file

SUMMARY = "summary.csv"
_RECORDS = ".peakpack"
_RESERVED = re.compile(r"summary|con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_MOST_BYTES = 100


def safe_names(stems: Sequence[str], identities: Sequence[str]) -> list[str]:
    """Names that any file system takes and tells apart.

    A stem that is unsafe or not alone gains a mark made from its identity, never from its place in
    the list, so a rerun in another order finds the same names.
    """
    safe = [re.sub(r"[^\w-]+", "-", stem).strip("-") for stem in stems]
    safe = [name.encode()[:_MOST_BYTES].decode(errors="ignore") for name in safe]
    uses = Counter(name.casefold() for name in safe)
    # No unmarked name has a plus, so a marked one cannot meet it.
    return [
        name
        if name and uses[name.casefold()] == 1 and not _RESERVED.fullmatch(name)
        else f"{name or 'problem'}+{_digest(os.fsencode(identity))[:10]}"
        for name, identity in zip(safe, identities, strict=True)
    ]


def fingerprint(*inputs: Any, contents: bool = True) -> str:
    """Changes with the version, any option and, with `contents`, any byte of any file."""

    def described(value: Any) -> Any:
        if isinstance(value, Upload):
            return ["file", _digest(value.data) if contents else None, dict(value.settings)]
        return ["object", _digest(pickle.dumps(value))]

    return _digest(json.dumps([__version__, *inputs], sort_keys=True, default=described).encode())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def make_folder(path: str | os.PathLike[str]) -> None:
    try:
        os.makedirs(os.path.expanduser(path), exist_ok=True)
    except OSError as error:
        message = f"the folder cannot be made: {error.strerror}. Choose another."
        raise InputError(message, os.fspath(path)) from None


def is_output(path: Path) -> bool:
    """Whether an earlier batch wrote this file."""
    if not (path.parent / _RECORDS).is_dir():
        return False
    if path.name == SUMMARY:
        with suppress(OSError), path.open("rb") as stream:
            return b"name,file,status," in stream.read(32)
    return path in _intact(path.parent, path.stem)


class Folder:
    """`inputs` are the real paths of the files that were read; none is ever replaced or removed.

    `asked` stands for the options with which they are read.
    """

    def __init__(self, path: str | os.PathLike[str], inputs: set[str], asked: str) -> None:
        self.path, self._inputs, self._asked = Path(os.path.expanduser(path)), inputs, asked
        self._identities: dict[str, tuple[int, int] | None] = {}
        make_folder(self.path)
        make_folder(self.path / _RECORDS)
        check_outputs([self.path / SUMMARY], inputs)

    def kept(self, name: str, made_from: str) -> dict[str, Any] | None:
        """The summary row of a result that has this fingerprint and is still as it was written."""
        record = _record(self.path, name)
        if record.get("fingerprint") != made_from or not isinstance(record.get("row"), dict):
            return None
        intact = _intact(self.path, name)
        return dict(record["row"]) if intact and len(intact) == len(record["files"]) else None

    def store(
        self, name: str, made_from: str | None, row: Mapping[str, Any], files: Mapping[str, bytes]
    ) -> None:
        """Write a result in each format, and then its record: a run cut short is done again."""
        self._discard(name, but=files)
        for ending, data in files.items():
            path = self.path / f"{name}{ending}"
            with whole_file(path, [path] if self._is_input(path) else []) as stream:
                stream.write(data)
        digests = {ending: _digest(data) for ending, data in files.items()}
        with whole_file(_record_path(self.path, name)) as stream:
            record = {"fingerprint": made_from, "asked": self._asked, "files": digests, "row": row}
            stream.write(json.dumps(record).encode())

    def withdraw(self, name: str) -> None:
        """Its input has gone bad. Under other options it may not have: a typo must cost nothing."""
        if _record(self.path, name).get("asked") == self._asked:
            self._discard(name)

    def _discard(self, name: str, but: Collection[str] = ()) -> None:
        """Remove what an earlier run wrote under this name, unless someone has changed it."""
        for path in _intact(self.path, name):
            if path.suffix not in but and not self._is_input(path):
                path.unlink(missing_ok=True)

    def _is_input(self, path: Path) -> bool:
        """By the file and not its name, since `A.CSV` may be `A.csv`."""
        if len(self._identities) < len(self._inputs):
            self._identities |= {n: _identity(n) for n in self._inputs - self._identities.keys()}
        own = _identity(path)
        return own is not None and own in self._identities.values()


def _identity(path: str | Path) -> tuple[int, int] | None:
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return None
    return found.st_dev, found.st_ino


def _record_path(folder: Path, name: str) -> Path:
    return folder / _RECORDS / f"{name}.json"


def _record(folder: Path, name: str) -> dict[str, Any]:
    try:
        record = json.loads(_record_path(folder, name).read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and isinstance(record.get("files"), dict) else {}


def _intact(folder: Path, name: str) -> list[Path]:
    """A result's files that are still as they were written."""
    found = []
    for ending, digest in _record(folder, name).get("files", {}).items():
        path = folder / f"{name}{ending}"
        if ending in FORMATS and path.is_file() and _digest(path.read_bytes()) == digest:
            found.append(path)
    return found
