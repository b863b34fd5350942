"""Which columns of a series say when each row begins, and when it ends."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from peakpack.model.arrays import Floats
from peakpack.model.grid import DAY
from peakpack.readers.cells.dates import as_times, dotted_times
from peakpack.readers.cells.headers import parse_header, says_utc, words_of
from peakpack.readers.cells.lookup import find_parts, time_form
from peakpack.readers.cells.table import Column, Table, is_placeholder
from peakpack.readers.cells.times import DATED, Spelled, Stamps, split_range
from peakpack.readers.cells.units import ELECTRIC
from peakpack.readers.cells.wording import quoted
from peakpack.readers.formats.layout import shape


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


HOUR_WORDS = _words("hour hr stunde heure hora ora uur timme godzina tunti")
_START_WORDS = _words(
    "start starts starting begin beginning from since von ab beginn anfang debut van vanaf desde "
    "inicio inizio dal fra fran starttime startdate startzeit validfrom"
)
_END_WORDS = _words(
    "end ends ending to until till til stop finish expires bis ende endzeit fin tot eind einde "
    "hasta final fine slut endtime enddate validto eindtijd sluttid"
)
COUNTER_WORDS = HOUR_WORDS | _words("slot time t start step index period")
_TIME_WORDS = COUNTER_WORDS | _words(
    "timestamp ts epoch unix date datum zeit uhrzeit tijd tid fecha hhmm"
)
_SAMPLE = 200
_Parts = tuple[Column, ...]
"""One column, or a date's and a time's."""


@dataclass(frozen=True, eq=False)
class TimeColumns:
    starts: Column | None = None
    """The stamps; they are the intervals' ends if their header says so."""
    ends: Column | None = None
    used: Sequence[Column] = ()
    """All the table's columns of times."""
    warnings: list[str] = field(default_factory=list)


def says_end(header: str) -> bool:
    words = set(words_of(header))
    return bool(words & _END_WORDS) and not words & _START_WORDS


def _says_start(header: str) -> bool:
    return bool(_START_WORDS & set(words_of(header)))


def is_counter(column: Column) -> bool:
    """Whether a column could number slots: whole numbers, each once."""
    whole = all(
        str(value).lstrip("-").removesuffix(".0").isdecimal() for value in column.values[:200]
    )
    return whole and len(column.values) == len(column)


def _is_named(column: Column) -> bool:
    words = set(words_of(column.header))
    return bool(words & _TIME_WORDS) and parse_header(column.header).unit not in ELECTRIC


def form_of(column: Column) -> str | None:
    """`dates`, `times` of day or `both`. Numbers such as `0800` count under a header of times."""
    cells = [cell for cell in column.values[:40] if not is_placeholder(cell)]
    if cells and 2 * sum(shape(cell) == "t" for cell in cells[:20]) >= len(cells[:20]):
        return time_form(Column.of("", (split_range(cell)[0] for cell in cells))) or "both"
    words = set(words_of(column.header))
    is_padded = any(len(text := str(cell)) == 4 and text[0] == "0" for cell in cells)
    is_named = _is_named(column) or bool(words & (_START_WORDS | _END_WORDS))
    if is_padded and all(str(cell).isdecimal() for cell in cells):
        is_named = is_named or len(cells) > 1
    elif words & {"slot", "step", "index"} or parse_header(column.header).unit in ELECTRIC:
        return None
    if is_named and dotted_times(column):
        return "times"
    return time_form(column) if is_named and all(len(str(cell)) == 8 for cell in cells) else None


def time_columns(table: Table, clock: bool) -> TimeColumns:
    forms = {column: form for column in table.columns if (form := form_of(column))}
    if not clock:
        forms = {column: form for column, form in forms.items() if shape(column[0]) == "t"}
    if "time" not in table.settings and set(forms.values()) <= {"dates"}:
        numbered = _numbered(table, forms, clock)
        if not forms or (numbered.starts and time_form(numbered.starts) == "both"):
            return numbered
    candidates, warnings = _candidates(table, forms), []
    if "time" in table.settings:
        start = tuple(find_parts(table, table.settings["time"]))
    else:
        start = _first_choice(candidates, forms)
    rivals = [parts for parts in candidates if parts[-1] not in start]
    end = next((parts for parts in rivals if says_end(parts[-1].header)), None)
    if says_end(start[-1].header):
        end = None
    elif end is None:
        end = next((parts for parts in rivals if _closes(parts, start)), None)
    if end is None and "time" not in table.settings and not _says_start(_header(start)):
        if opening := next((parts for parts in rivals if _closes(start, parts)), None):
            start, end = opening, start
        elif other := next((parts for parts in rivals if _disagrees(parts, start)), None):
            warnings.append(
                f"the times were taken from {quoted(_header(start))}. For those in "
                f"{quoted(_header(other))}, {table.remedy('time', _header(other))}."
            )
    if end is None and _says_start(_header(start)):
        # A rate that has never changed has no end at all.
        end = next(((c,) for c in table.columns if _is_blank(c) and says_end(c.header)), None)
    # With one date for both, an end at 00:00 is the next day's.
    end = end and tuple(column for column in end if column not in start)
    used = [*start, *forms, *(end or ())]
    return TimeColumns(_joined(start), _joined(end) if end else None, used, warnings)


def _is_blank(column: Column) -> bool:
    return all(map(is_placeholder, column.values))


def _numbered(table: Table, dates: Collection[Column], clock: bool) -> TimeColumns:
    """Times that are numbers: slots, hours, or seconds since 1970."""
    named = [column for column in table.columns if _is_named(column) and column not in dates]
    # In JSON, the texts around rows that are lists come before those rows' own first column.
    first = next((c for c in table.columns if c.header == "column 1"), table.columns[0])
    is_unnamed = first.header == "column 1" and is_counter(first)
    if len(table.columns) < 2 or not (named or is_unnamed or (clock and time_form(first))):
        return TimeColumns()
    stamped = [column for column in named if clock and time_form(column)]
    start = min(stamped or named or [first], key=lambda column: says_end(column.header))
    closing = [column for column in table.columns if words_of(column.header) == ["end"]]
    closing += [c for c in table.columns if clock and says_end(c.header) and time_form(c)]
    end = next((column for column in closing if column is not start), None)
    return TimeColumns(start, end, [start, *dates, *stamped, *([end] if end else [])])


def _candidates(table: Table, forms: dict[Column, str]) -> list[_Parts]:
    """Each time of day with its date, if there is one; and each other column of times alone."""
    dates, clocks = ([c for c in forms if forms[c] == form] for form in ("dates", "times"))

    def date_of(clock: Column) -> Column:
        if len(dates) == len(clocks):
            return dates[clocks.index(clock)]
        before = [c for c in dates if table.columns.index(c) < table.columns.index(clock)]
        alike = [c for c in (*before[::-1], *dates) if says_end(c.header) <= says_end(clock.header)]
        return (alike or dates)[0]

    return [
        (date_of(column), column) if dates and column in clocks else (column,)
        for column in forms
        if not (clocks and column in dates)
    ]


def _first_choice(candidates: Sequence[_Parts], forms: dict[Column, str]) -> _Parts:
    """Of the times that tell the rows apart, a start before any other, and an end last."""
    variety = {
        parts: min(math.prod(len(c.values) for c in parts), len(parts[0])) for parts in candidates
    }
    most = max(variety.values())
    dated = {parts for parts in candidates if forms[parts[0]] != "times"}
    return min(
        candidates,
        key=lambda parts: (
            2 * variety[parts] <= most and (parts in dated or not _says_start(_header(parts))),
            says_end(parts[-1].header),
            parts not in dated,
            not _says_start(_header(parts)),
            len(parts) > 1 or forms[parts[0]] == "dates",
        ),
    )


def _header(parts: _Parts) -> str:
    return "+".join(column.header for column in parts)


def _joined(parts: _Parts) -> Column:
    return parts[0] if len(parts) == 1 else parts[0].joined(as_times(parts[1]))


def _sample(parts: _Parts) -> Stamps:
    rows = range(min(len(parts[0]), _SAMPLE))
    column = _joined(tuple(Column.of(c.header, (c[row] for row in rows)) for c in parts))
    spelled = Spelled(as_times(column).cells().tolist())
    return spelled.stamps(spelled.order("dmy"))


def _lead(one: _Parts, other: _Parts) -> tuple[Floats, Floats] | None:
    """The first times of both, unless they are of two kinds, such as UTC and the local clock."""
    ones, others = _sample(one), _sample(other)
    kinds = [(s.form[0], np.isnan(s.offset[0])) for s in (ones, others)]
    if kinds[0] != kinds[1] or says_utc(_header(one)) != says_utc(_header(other)):
        return None
    return ones.wall - np.nan_to_num(ones.offset), others.wall - np.nan_to_num(others.offset)


def _closes(end: _Parts, start: _Parts) -> bool:
    """Whether, whatever their headers, these are the ends of the intervals that those begin."""
    if _says_start(end[-1].header) or (both := _lead(end, start)) is None:
        return False
    (ends, starts), is_dated = both, _sample(start).form[0] == DATED
    lengths = (ends - starts)[~np.isnan(ends - starts)]
    if not is_dated or end[0] is start[0]:
        # By the clock, either column could follow the other; most rows lie within one day.
        lengths = np.where(2 * (lengths < 0).sum() <= len(lengths), lengths % DAY, -1)
    if not len(lengths) or (lengths < 0).any() or not lengths.any():
        return False
    if not is_dated and np.ptp(lengths) > 0:
        return True
    order = np.unique(starts, return_index=True)[1]
    apart = np.abs(ends[order[:-1]] - starts[order[1:]]) % DAY
    return bool(len(apart) and 2 * (apart <= 60).sum() >= len(apart))


def _disagrees(other: _Parts, start: _Parts) -> bool:
    """Whether another column could as well be the stamps, and would put the rows elsewhere."""
    varies = 2 * len(other[-1].values) > len(start[-1].values)
    both = _lead(other, start) if varies and not says_end(other[-1].header) else None
    return both is not None and bool((np.abs(both[0] - both[1]) > 60).any())
