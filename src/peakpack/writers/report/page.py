"""The frame of a report and the parts that fill it. Text is escaped here and nowhere else."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources

from peakpack.writers.charts import svg
from peakpack.writers.charts.shapes import Chart, clipped
from peakpack.writers.charts.svg import escaped

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_QUANTITY = re.compile(r"\d[\d,.]* (?:kWh?|[A-Z]{3})\b")
_FOLDERS = re.compile(
    r"(?:^|(?<=': )|(?<=, as in )|(?<=plan: ))(?:[A-Za-z]:)?[^:,\n]*[/\\](?=[^/\\:,\n]+\.\w+[:,.])"
)
_LONGEST, _MOST_NOTES = 1_200, 100


@dataclass(frozen=True)
class Html:
    """Markup that is safe as it is. Every plain `str` is text."""

    markup: str


@dataclass(frozen=True)
class Tile:
    """One of the figures at the top of a report."""

    label: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Report:
    subject: str
    """What was planned: the small line above the headline."""
    headline: str
    lead: str
    parts: Sequence[Html | None]
    troubled: bool = False

    def fragment(self) -> str:
        """For a notebook or another page. Its styles reach nothing around it."""
        headline = _QUANTITY.sub(r"<span>\g<0></span>", escaped(self.headline))
        look = "peakpack troubled" if self.troubled else "peakpack"
        return (
            f'<style>{_style_sheet()}</style>\n<article class="{look}">'
            f'<header><p class="subject">{escaped(self.subject)}</p>'
            f'<h1>{headline}</h1><p class="lead">{escaped(self.lead)}</p></header>\n'
            f"{_joined(self.parts)}</article>"
        )

    def document(self) -> str:
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            f'<title>{escaped(self.headline)}</title><link rel="icon" href="data:,">\n'
            "<style>body{margin:0}@page{margin:14mm}</style></head>\n"
            f"<body><main>{self.fragment()}</main></body></html>\n"
        )


@cache
def _style_sheet() -> str:
    return (resources.files("peakpack.writers.report") / "report.css").read_text("utf-8")


def _joined(parts: Iterable[Html | None]) -> str:
    return "\n".join(part.markup for part in parts if part)


def section(title: str, *parts: Html | None, alert: bool = False) -> Html | None:
    """None if there is nothing to put under the title."""
    if not any(parts):
        return None
    look = ' class="alert"' * alert
    return Html(f"<section{look}><h2>{escaped(title)}</h2>{_joined(parts)}</section>")


def paragraph(*sentences: str | None, small: bool = False) -> Html | None:
    words, look = " ".join(filter(None, sentences)), ' class="small"' * small
    return Html(f"<p{look}>{escaped(clipped(words, _LONGEST))}</p>") if words else None


def bullets(items: Sequence[str]) -> Html | None:
    shown = [clipped(item, _LONGEST) for item in items[:_MOST_NOTES]]
    if len(items) > _MOST_NOTES:
        shown.append(f"And {len(items) - _MOST_NOTES:,} more.")
    lines = "".join(f"<li>{escaped(item)}</li>" for item in shown)
    return Html(f"<ul>{lines}</ul>") if items else None


def notices(messages: Sequence[str]) -> Html | None:
    """Warnings or errors. A report is forwarded, so they name files without their folders."""
    return bullets([_FOLDERS.sub("", clipped(message, _LONGEST)) for message in messages])


def tiles(figures: Iterable[Tile]) -> Html:
    cells = "".join(
        f"<div><dt>{escaped(tile.label)}</dt><dd><b>{escaped(tile.value)}</b>"
        f"<span>{escaped(tile.remark)}</span></dd></div>"
        for tile in figures
    )
    return Html(f'<dl class="tiles">{cells}</dl>')


def facts(pairs: Iterable[tuple[str, str]]) -> Html:
    rows = "".join(
        f"<dt>{escaped(name)}</dt><dd>{escaped(clipped(value, _LONGEST))}</dd>"
        for name, value in pairs
    )
    return Html(f'<dl class="facts">{rows}</dl>')


def chart(described: Chart | None) -> Html | None:
    return Html(svg.inline(described)) if described else None


def gallery(charts: Iterable[tuple[str, Chart]]) -> Html:
    """Small charts side by side, each under its name."""
    cells = "".join(
        f"<div><h3>{escaped(clipped(name, 80))}</h3>{svg.inline(described)}</div>"
        for name, described in charts
    )
    return Html(f'<div class="gallery">{cells}</div>')


def table(
    name: str,
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    figures: Collection[int] = (),
    marked: Collection[int] = (),
) -> Html | None:
    """`figures` are the columns to align right, and `marked` the rows to stand out."""
    if not rows:
        return None

    def cells(tag: str, row: Sequence[str]) -> str:
        looks = (' class="n"' * (at in figures) for at in range(len(row)))
        return "".join(
            f"<{tag}{look}>{escaped(clipped(cell, 48 if at else 120))}</{tag}>"
            for at, (look, cell) in enumerate(zip(looks, row, strict=True))
        )

    opening = ("<tr>", '<tr class="marked">')
    body = "\n".join(
        f"{opening[at in marked]}{cells('td', row)}</tr>" for at, row in enumerate(rows)
    )
    return Html(
        f'<div class="table" role="region" aria-label="{escaped(name)}" tabindex="0"><table>'
        f"<thead><tr>{cells('th', headers)}</tr></thead><tbody>{body}</tbody></table></div>"
    )
