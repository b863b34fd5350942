"""Rows that cannot be read: listed in one error, or left out and counted."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from peakpack.errors import InputError
from peakpack.model.arrays import Flags, Ints
from peakpack.readers.cells.table import Column, Table
from peakpack.readers.cells.wording import Unreadable, counted, quoted

_LISTED = 5


@dataclass(frozen=True, eq=False)
class _Finding:
    rows: Ints
    cause: str
    header: str | None
    explain: Callable[[int], str]


class BadRows:
    """Each row counts once, under the first fault that is found in it."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._findings: list[_Finding] = []
        self.flags = np.zeros(len(table), np.bool_)

    def __bool__(self) -> bool:
        return bool(self._findings)

    def add(
        self, flags: Flags, cause: str, header: str | None, explain: Callable[[int], str] | str
    ) -> None:
        if not flags.any():
            return
        rows = np.flatnonzero(flags & ~self.flags)
        if len(rows):
            self.flags[rows] = True
            sentence = explain if callable(explain) else lambda _: str(explain)
            self._findings.append(_Finding(rows, cause, header, sentence))

    def cells(self, flags: Flags, name: str, column: Column, fault: Unreadable) -> None:
        """Rows whose cell in one column has one fault."""
        cause = f"{name} {fault.fault}"
        self.add(flags, cause, column.header, lambda row: f"{quoted(column[row])} {fault}")

    def faults(
        self,
        name: str,
        column: Column,
        faults: Mapping[int, Unreadable],
        among: Flags | None = None,
    ) -> None:
        """The rows of a parser's faulty cells."""
        alike: dict[str, list[int]] = {}
        for code, fault in faults.items():
            alike.setdefault(fault.fault, []).append(code)
        for cause, codes in alike.items():
            flags = np.isin(column.codes, codes)
            self.add(
                flags if among is None else flags & among,
                f"{name} {cause}",
                column.header,
                lambda row: f"{quoted(column[row])} {faults[int(column.codes[row])]}",
            )

    def counts(self) -> dict[str, int]:
        counts: dict[str, int] = {}
        for finding in self._findings:
            counts[finding.cause] = counts.get(finding.cause, 0) + len(finding.rows)
        return counts

    def error(self) -> InputError:
        """Names the first bad row, lists the next few and counts the rest."""
        firsts = [(int(row), f) for f in self._findings for row in f.rows[:_LISTED]]
        (index, finding), *others = sorted(firsts, key=lambda entry: entry[0])[:_LISTED]
        lines = [finding.explain(index)]
        for row, other in others:
            column = f", column {quoted(other.header)}" if other.header else ""
            lines.append(f"  row {self._table.rows[row]}{column}: {other.explain(row)}")
        total = int(self.flags.sum())
        if total > _LISTED:
            lines.append(f"  and {counted(total - _LISTED, 'more bad row')}.")
        if total < len(self._table):
            lines.append(f"To leave out the {counted(total, 'bad row')}, add --skip-bad-rows.")
        row = int(self._table.rows[index])
        return InputError("\n".join(lines), self._table.name, row, finding.header)
