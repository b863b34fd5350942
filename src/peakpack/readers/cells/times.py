"""Dates and times of day, as people and programs write them.

Cells that differ only in their digits share a layout. Each layout is matched once, and the digits
of all its cells are then read together, so a million distinct times cost no Python loop.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from peakpack.model.arrays import Flags, Floats, Ints
from peakpack.model.grid import DAY
from peakpack.model.limits import FIRST_YEAR, LAST_YEAR
from peakpack.readers.cells.numbers import PLAIN_FORMS
from peakpack.readers.cells.table import Cell, Column, is_placeholder
from peakpack.readers.cells.wording import Unreadable

Order = Literal["dmy", "mdy"]
EMPTY, BARE, DATED, COUNTED = range(4)
"""Forms of a time. A counted one, `06:00+1d`, names its day in a plan that has no dates."""

INTERVALS_A_DAY = {
    (DAY + change) // seconds: seconds
    for seconds in (3600, 1800, 900, 600, 300, 60)
    for change in (-3600, 0, 3600)
}
"""An interval's seconds, by how many a day has. The clocks may change on that day."""

_MONTH_NAMES = (
    "january januar janvier janner|february februar fevrier|march marz maerz mrz mars|april avril|"
    "may mai|june juni juin|july juli juillet|august aout|september septembre|"
    "october oktober octobre|november novembre|december dezember decembre"
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_ZONE_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "ut", "wet"), 0),
    **dict.fromkeys(("cet", "mez", "bst", "west"), 1),
    **dict.fromkeys(("cest", "mesz", "eet"), 2),
    "eest": 3,
    "edt": -4,
    "est": -5,
    "cdt": -5,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
}

# These patterns see a layout, in which every digit is 0.
_DATES = [
    re.compile(r"(?:[a-z]{2,10}\.?,? )??" + pattern + r"(?:(?:t|,? (?:at |um |a )?|[_:])(?=0)|$)")
    for pattern in (
        r"(?P<year>0000)(?P<s>[-/.])(?P<month>00?)(?P=s)(?P<day>00?)",
        r"(?P<year>0000)\. ?(?P<month>00?)\. ?(?P<day>00?)\.",
        r"(?P<day>00?)\. (?P<month>00?)\. (?P<year>0000)",
        r"(?P<either>00?)(?P<s>[-/.])(?P<other>00?)(?P=s)(?P<year>0000|00)",
        r"(?P<day>00?)(?:st|nd|rd|th|er|\.)?[-/ ]?(?P<name>[a-z]{3,9})\.?,?[-/ ]?(?P<year>0000|00)",
        r"(?P<name>[a-z]{3,9})\.? (?P<day>00?)(?:st|nd|rd|th)?,? (?P<year>0000)",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    )
]
_DATES.append(re.compile(r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=0000(?:00)?z?$)"))
# JavaScript and Go follow the offset with the zone's name, which adds nothing to it.
_ZONE = (
    r" ?\(?(?P<zone>[a-z]{1,4})?"
    r"(?:(?P<sign>[+-])(?P<zh>00?)(?::?(?P<zm>00))?(?: \(.+\)| [a-z]{2,4}t| utc)?)?"
    r"\)?(?:\[[^\]]+\])?"
)
_LONGEST = 120
_DOTTED = re.compile(r"(?:[01]?[0-9]|2[0-4])\.[0-5][0-9]")
_DECIMAL = re.compile(r"[0-9]{1,2}(?:[.,][0-9]+)?")
_CLOCK = r"(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<part>0{1,9}))?)?"
_HALF = r" ?(?P<half>[ap])\.?m\.?"
_SPOKEN = [
    rf"{_CLOCK}(?:{_HALF}| ?uhr| ?h)?",
    rf"(?P<hour>00?)(?:\.(?P<minute>00))?(?:{_HALF}| ?uhr)",
    r"(?P<hour>00?) ?h ?(?P<minute>00)?",
]
# C and `date` put the year last: `Mon Jun 1 08:00:00 UTC 2026`.
_YEAR_LAST = re.compile(
    rf"(?:[a-z]{{3}} )?(?P<name>[a-z]{{3}}) +(?P<day>00?) {_CLOCK}(?: (?P<zone>[a-z]{{3,4}}))? "
    r"(?P<year>0000)"
)
_BARE_TIMES = [re.compile(rf"t?{time}(?: ?(?P<way>[+-])(?P<days>0{{1,6}})d)?") for time in _SPOKEN]
_DATED_TIMES = [
    re.compile(time + _ZONE)
    for time in (*_SPOKEN, r"(?P<hour>00)\.?(?P<minute>00)(?:\.?(?P<second>00))?", "(?P<hour>00)")
]
_ZEROS = str.maketrans("123456789", "0" * 9)

NOT_A_TIME = Unreadable("is not a time", "Write it as 2026-03-28 18:30 or 18:30.")
_NO_SUCH_TIME = Unreadable("is not on the calendar or the clock", "Check it, and --date-order.")
_FAR_OFF = Unreadable(
    f"is outside the years {FIRST_YEAR} to {LAST_YEAR}", "Correct it, or leave it empty."
)
_PARTS = ("year", "month", "day", "either", "other", "hour", "minute", "second")


@dataclass(frozen=True, eq=False)
class Stamps:
    """Parsed times. Arrays have an entry for each cell that was given."""

    form: Ints
    wall: Floats
    """Seconds on the clock that the cell shows: since 1970, or since midnight if undated."""
    offset: Floats
    """Seconds ahead of UTC; NaN where the cell does not say."""
    whole_day: Flags
    """Dates without a time of day."""
    faults: dict[int, Unreadable] = field(default_factory=dict)


class Spelled:
    """Cells split into their parts, before it is known whether the day or the month is first."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        count = len(cells)
        self._parts = {name: np.zeros(count, np.int32) for name in _PARTS}
        self._extra = np.zeros(count)
        self._form = np.zeros(count, np.int64)
        self._offset = np.full(count, np.nan)
        self._whole_day = np.zeros(count, np.bool_)
        self._open_order = np.zeros(count, np.bool_)
        self._dotted = np.zeros(count, np.bool_)
        self._invalid = np.zeros(count, np.bool_)
        self._unknown = np.zeros(count, np.bool_)
        self.numbered: str | None = None
        """What bare numbers were taken for, if there were any."""
        if count:
            self._split(list(map(str, cells)))

    def _split(self, texts: list[str]) -> None:
        joined = "\n".join(texts)
        if not joined.isascii() or "  " in joined or joined.count("\n") >= len(texts):
            texts = list(map(_plain, texts))
            joined = "\n".join(texts)
        layouts = (joined + "\n").lower().translate(_ZEROS)
        first = layouts[: layouts.index("\n") + 1]
        if len(layouts) == len(first) * len(texts) and layouts == first * len(texts):
            self._read(first[:-1], np.arange(len(texts)), texts)
            return
        groups = Column.of("", layouts.split("\n")[:-1])
        order = np.argsort(groups.codes, kind="stable")
        members = np.split(order, np.cumsum(np.bincount(groups.codes))[:-1])
        for layout, cells in zip(groups.values, members, strict=True):
            self._read(str(layout), cells, [texts[cell] for cell in cells.tolist()])

    def _read(self, layout: str, cells: Ints, texts: list[str]) -> None:
        if is_placeholder(layout):
            return
        if re.fullmatch(r"00000(?:[.,]0+)?|0{9,10}(?:\.0+)?|0{13}", layout):
            self._read_numbers(layout, cells, texts)
            return
        found = _match(layout) if len(layout) < _LONGEST else None
        if found is None:
            self._unknown[cells] = True
            return
        digits = np.frombuffer("".join(texts).encode(), np.uint8).reshape(len(cells), -1)
        words = {name: layout[start:end] for name, (start, end) in found.items()}

        def number(name: str) -> Ints:
            value = np.zeros(len(cells), np.int64)
            for place in range(*found.get(name, (0, 0))):
                value = value * 10 + (digits[:, place] - ord("0"))
            return value

        parts = {name: number(name) for name in _PARTS if name in found}
        if words.get("year") == "00":
            parts["year"] += np.where(parts["year"] < 70, 2000, 1900)
        if "name" in words:
            parts["month"] = np.full(len(cells), MONTHS[words["name"]])
        if "half" in words:
            self._invalid[cells] = (parts["hour"] < 1) | (parts["hour"] > 12)
            parts["hour"] = parts["hour"] % 12 + 12 * (words["half"] == "p")
        for name, values in parts.items():
            self._parts[name][cells] = values
        if "part" in words:
            self._extra[cells] = number("part") / 10 ** len(words["part"])
        if "days" in words:
            self._extra[cells] += number("days") * int(f"{words['way']}{DAY}")
        if "zone" in words or "sign" in words:
            shift = (number("zh") * 60 + number("zm")) * int(words.get("sign", "+") + "60")
            self._offset[cells] = _ZONE_HOURS[words.get("zone", "z")] * 3600 + shift
            self._invalid[cells] |= np.abs(self._offset[cells]) >= DAY
        self._form[cells] = DATED if "year" in words else COUNTED if "days" in words else BARE
        self._whole_day[cells] = "hour" not in words
        self._open_order[cells] = "either" in words
        self._dotted[cells] = words.get("s") == "."

    def _read_numbers(self, layout: str, cells: Ints, texts: list[str]) -> None:
        values = np.array([text.replace(",", ".") for text in texts], np.float64)
        if layout.startswith("0" * 9):
            self.numbered = "Unix times"
            self._extra[cells] = values / 1000 if layout == "0" * 13 else values
            self._offset[cells] = 0
        else:
            self.numbered = "spreadsheet dates"
            self._extra[cells] = np.rint((values - 25_569) * DAY)
            self._unknown[cells] = (values < 30_000) | (values > 70_000)
        self._form[cells] = DATED
        for name, value in (("year", 1970), ("month", 1), ("day", 1)):
            self._parts[name][cells] = value

    def witnesses(self) -> dict[str, int]:
        """The first cell that proves `dmy`, that proves `mdy`, and that could be `either`.

        Dates with dots have the day first wherever they are written.
        """
        if not self._open_order.any():
            return {}
        first, second = self._parts["either"], self._parts["other"]
        cases = {
            "dmy": (first > 12) & (first < 32) & (second <= 12),
            "mdy": (second > 12) & (second < 32) & (first <= 12),
            "either": (first <= 12) & (second <= 12) & (first != second) & ~self._dotted,
        }
        return {name: int(found.argmax()) for name, found in cases.items() if found.any()}

    def order(self, fallback: Order | None) -> Order | None:
        """The order that the cells prove, or else `fallback`. `Unreadable` if one is needed."""
        seen = self.witnesses()
        order: Order | None = "dmy" if "dmy" in seen else "mdy" if "mdy" in seen else fallback
        if order is None and seen:
            remedy = "Write it as 2026-03-28, or add --date-order dmy or mdy."
            raise Unreadable("could have the day or the month first", remedy)
        return order

    def stamps(self, order: Order | None) -> Stamps:
        year, month, day, either, other, hour, minute, second = self._parts.values()
        if self._open_order.any():
            month = np.where(self._open_order, either if order == "mdy" else other, month)
            day = np.where(self._open_order, other if order == "mdy" else either, day)
        dated = self._form == DATED
        months = np.where(dated, (year - 1970) * 12 + month - 1, 0)
        least = int(months.min(initial=0))
        calendar = np.arange(least, int(months.max(initial=0)) + 2).astype("M8[M]")
        firsts = calendar.astype("M8[D]").astype(np.int64)
        days = firsts[months - least] + np.where(dated, day - 1, 0)
        clock = hour * 3600 + minute * 60 + second
        invalid = self._invalid | (minute > 59) | (second > 59) | (clock > DAY)
        invalid |= dated & ((month < 1) | (month > 12) | (day < 1))
        invalid |= days >= firsts[months - least + 1]
        wall = days * DAY + clock + self._extra
        far = dated & ((wall < year_begins(FIRST_YEAR)) | (wall >= year_begins(LAST_YEAR + 1)))
        faults: dict[int, Unreadable] = {}
        for flags, fault in (
            (far, _FAR_OFF),
            (invalid, _NO_SUCH_TIME),
            (self._unknown, NOT_A_TIME),
        ):
            faults |= dict.fromkeys(np.flatnonzero(flags).tolist(), fault)
        form = np.where(far | invalid | self._unknown, EMPTY, self._form)
        wall[form == EMPTY] = np.nan
        return Stamps(form, wall, self._offset, self._whole_day, faults)


def undotted(cells: Sequence[Cell]) -> list[Cell] | None:
    """The cells with `18.30` or `1830` as `18:30`; None if they may be other numbers."""
    if len(cells) > 3_000:  # More than a day has minutes, in either spelling.
        return None
    digits = [text for cell in cells if (text := str(cell)).isdecimal()]
    if _are_compact_times(digits):
        return [f"{int(c) // 100}:{int(c) % 100:02}" if str(c).isdecimal() else c for c in cells]
    numbers = {cell for cell in cells if not isinstance(cell, str) or _DECIMAL.fullmatch(cell)}
    if not numbers or not all(isinstance(n, str) and _DOTTED.fullmatch(n) for n in numbers):
        return None
    minutes = {str(number)[-2:] for number in numbers} - {"00"}
    is_padded = any(re.match("0[0-9]", str(number)) for number in numbers)
    if minutes and minutes <= {"25", "50"} and not is_padded:
        return None
    return [str(cell).replace(".", ":") if cell in numbers else cell for cell in cells]


def _are_compact_times(digits: Sequence[str]) -> bool:
    """A spreadsheet drops the zeros of `0800` and `0015`; only round minutes then show a time."""
    if not digits or any(
        len(text) > 4 or int(text) > 2400 or int(text) % 100 > 59 for text in digits
    ):
        return False
    if all(len(text) == 4 for text in digits) and (digits[1:] or digits[0][0] == "0"):
        return True
    return max(map(int, digits)) >= 100 and all(int(text) % 5 == 0 for text in digits)


def year_begins(year: int) -> int:
    return int(np.datetime64(f"{year}-01-01", "s").astype(np.int64))


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.translate(PLAIN_FORMS))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(bare.split()).encode("ascii", "replace").decode()


def _match(layout: str) -> dict[str, tuple[int, int]] | None:
    """Where each part of a time lies in a layout; None if it is not a time."""
    whole = _YEAR_LAST.fullmatch(layout)
    if whole and whole["name"] in MONTHS and (whole["zone"] or "z") in _ZONE_HOURS:
        return {name: whole.span(name) for name, text in whole.groupdict().items() if text}
    dates = (pattern.match(layout) for pattern in _DATES)
    date = next((d for d in dates if d and d.groupdict().get("name", "may") in MONTHS), None)
    matches = [date] if date else []
    if date is None or date.end() < len(layout):
        patterns, position = (_DATED_TIMES, date.end()) if date else (_BARE_TIMES, 0)
        times = (pattern.fullmatch(layout, position) for pattern in patterns)
        time = next(
            (t for t in times if t and (t.groupdict().get("zone") or "z") in _ZONE_HOURS), None
        )
        if time is None:
            return None
        matches.append(time)
    return {name: m.span(name) for m in matches for name, text in m.groupdict().items() if text}


def is_time(cell: Cell) -> bool:
    """Whether the cell is laid out as a date or a time of day. A bare number is not."""
    if not isinstance(cell, str) or len(cell) >= _LONGEST or cell.isdigit():
        return False
    return _match((cell if cell.isascii() else _plain(cell)).lower().translate(_ZEROS)) is not None


_RANGE = re.compile(r" +(?:-|to|bis|à) +| *(?:–|\.\.) *|(?<=:\d\d)/|(?<=Z)/|(?<=^\d\d:\d\d)-")


def split_range(cell: Cell) -> tuple[Cell, Cell]:
    """`A - B` as its two ends; any other cell as itself and nothing."""
    ends = _RANGE.split(cell, 1) if isinstance(cell, str) and len(cell) < 200 else []
    return (ends[0], ends[1]) if len(ends) == 2 else (cell, "")
