"""Charts as SVG: inside a page, where they take its width, or as a file of their own.

Shapes are drawn in a box that stretches, and text is placed by percentages outside that box, so
letters keep their size at any width and no script is needed. This is geometry with little markup
around it, so it has no template.
"""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator, Sequence

import numpy as np

from peakpack.model.arrays import Floats
from peakpack.writers.charts.shapes import (
    INK,
    MUTED,
    RULE,
    Boxes,
    Chart,
    Dots,
    Line,
    Mark,
    Picture,
    Stairs,
    Style,
    Tick,
    breadth,
    clean,
)

FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', Arial, sans-serif"
_FILE_WIDTH, _EDGE, _PAGE_WIDTH = 960, 28, 860
_THINNEST = 1.2
"""Pixels, so that a short run on a long horizon can still be seen."""


def escaped(text: str) -> str:
    return html.escape(clean(text))


def _paint(style: Style, fill: bool = True, stroke: bool = True) -> str:
    parts = [f'fill="{style.fill if fill and style.fill else "none"}"']
    if fill and style.opacity < 1:
        parts.append(f'fill-opacity="{style.opacity}"')
    if stroke and style.stroke:
        parts.append(f'stroke="{style.stroke}" stroke-width="{style.width}"')
        parts.append('stroke-linejoin="round" vector-effect="non-scaling-stroke"')
        if style.dashes:
            parts.append(f'stroke-dasharray="{" ".join(map(str, style.dashes))}"')
    return " ".join(parts)


def _element(tag: str, attributes: str, tip: str = "") -> str:
    if tip:
        return f"<{tag} {attributes}><title>{escaped(tip)}</title></{tag}>"
    return f"<{tag} {attributes}/>"


class _Plot:
    """One chart's plot area. Its labels lie outside it."""

    def __init__(self, chart: Chart, width: int, stretches: bool) -> None:
        self.chart, self.width, self.stretches = chart, width, stretches

    def xs(self, values: Sequence[float] | Floats) -> list[float]:
        return list(
            np.round(self.chart.x.share(np.asarray(values, float)) * self.width, 1).tolist()
        )

    def ys(self, values: Sequence[float] | Floats) -> list[float]:
        shares = np.clip(self.chart.y.share(np.asarray(values, float)), -0.1, 1.1)
        return list(np.round((1 - shares) * self.chart.height, 1).tolist())

    def across(self, value: float) -> str:
        x = self.xs([value])[0]
        return f"{x / self.width:.2%}" if self.stretches else f"{x:g}"

    def markup(self) -> str:
        chart = self.chart
        shapes = "".join(part for mark in chart.marks for part in self._shape(mark))
        box = (
            f'<svg width="{"100%" if self.stretches else self.width}" height="{chart.height}" '
            f'viewBox="0 0 {self.width} {chart.height}" preserveAspectRatio="none">{shapes}</svg>'
        )
        dots = (dot for mark in chart.marks if isinstance(mark, Dots) for dot in self._dots(mark))
        return "".join([*self._y_axis(), *self._x_axis(), box, *dots, *self._notes()])

    def _shape(self, mark: Mark) -> Iterator[str]:
        if isinstance(mark, Stairs):
            yield from self._stairs(mark)
        elif isinstance(mark, Boxes):
            yield from self._boxes(mark)
        elif isinstance(mark, Line) and len(mark.x):
            points = zip(self.xs(mark.x), self.ys(mark.y), strict=True)
            path = "L".join(f"{x:g} {y:g}" for x, y in points)
            yield _element("path", f'd="M{path}" {_paint(mark.style, fill=False)}')

    def _stairs(self, mark: Stairs) -> Iterator[str]:
        xs = self.xs(mark.edges)
        if mark.style.fill:
            roof = self.ys(mark.values if mark.roof is None else mark.roof)
            floor = self.ys(mark.values * 0 if mark.floor is None else mark.floor)
            back = _steps(xs[::-1], floor[::-1]).replace("M", "L")
            paint = _paint(mark.style, stroke=mark.closed)
            yield _element("path", f'd="{_steps(xs, roof)}{back}Z" {paint}', mark.tip)
        if mark.style.stroke and not mark.closed and (path := _steps(xs, self.ys(mark.values))):
            yield _element("path", f'd="{path}" {_paint(mark.style, fill=False)}')

    def _boxes(self, mark: Boxes) -> Iterator[str]:
        sides = self.xs(mark.left), self.xs(mark.right), self.ys(mark.bottom), self.ys(mark.top)
        paths = []
        for left, right, bottom, top in zip(*sides, strict=True):
            if 0 <= left <= self.width and abs(right - left) < _THINNEST:
                left = min(left, self.width - _THINNEST)
                right = left + _THINNEST
            paths.append(f"M{left:g} {bottom:g}V{top:g}H{right:g}V{bottom:g}Z")
        if mark.style.fill and paths:
            yield _element("path", f'd="{"".join(paths)}" {_paint(mark.style)}')
        for path, tip in zip(paths, mark.tips, strict=False):
            yield _element("path", f'class="tip" d="{path}" fill-opacity="0"', tip)

    def _dots(self, mark: Dots) -> Iterator[str]:
        for at, (x, y) in enumerate(zip(mark.x, self.ys(mark.y), strict=True)):
            place = f'cx="{self.across(x)}" cy="{y:g}" r="{mark.radius}"'
            yield _element(
                "circle", f"{place} {_paint(mark.style)}", mark.tips[at] if mark.tips else ""
            )

    def _y_axis(self) -> Iterator[str]:
        chart, right = self.chart, "100%" if self.stretches else self.width
        yield f'<line x2="{right}" y1="{chart.height}" y2="{chart.height}" stroke="{RULE}"/>'
        for tick, y in zip(chart.y.ticks, self.ys([t.value for t in chart.y.ticks]), strict=True):
            if not chart.rows:
                colour = RULE if tick.value else MUTED
                yield f'<line x2="{right}" y1="{y:g}" y2="{y:g}" stroke="{colour}"/>'
            yield f'<text x="-8" y="{y + 4:g}" text-anchor="end">{escaped(tick.label)}</text>'

    def _x_axis(self) -> Iterator[str]:
        axis = self.chart.x
        if self.stretches and axis.few is not None:
            yield f'<g class="wide">{"".join(self._ticks(axis.ticks))}</g>'
            yield f'<g class="narrow">{"".join(self._ticks(axis.few))}</g>'
        else:
            yield from self._ticks(axis.ticks)
        middle, y = self.across((axis.low + axis.high) / 2), self.chart.height + _below(self.chart)
        yield f'<text x="{middle}" y="{y - 6}" text-anchor="middle">{escaped(axis.label)}</text>'

    def _ticks(self, ticks: Sequence[Tick]) -> Iterator[str]:
        chart = self.chart
        for tick in ticks:
            x, lines = self.across(tick.value), tick.label.split("\n")
            top = 0 if chart.rows else chart.height
            colour = RULE if chart.rows else MUTED
            yield f'<line x1="{x}" x2="{x}" y1="{top}" y2="{chart.height + 5}" stroke="{colour}"/>'
            labels = [(chart.height + 19 + 14 * at, line) for at, line in enumerate(lines)]
            for y, line in labels + [(-7, lines[0])] * _is_tall(chart):
                yield f'<text x="{x}" y="{y}" text-anchor="middle">{escaped(line)}</text>'

    def _notes(self) -> Iterator[str]:
        for note in self.chart.notes:
            place = f'x="{self.across(note.x)}" y="{self.ys([note.y])[0] + 4:g}"'
            wide = ' class="wide"' if note.needs_room else ""
            yield (
                f'<text{wide} {place} text-anchor="{note.anchor}" fill="{INK}" '
                f'pointer-events="none">{escaped(note.text)}</text>'
            )


def _steps(xs: Sequence[float], ys: Sequence[float]) -> str:
    parts, pen_is_down = [], False
    for left, right, y in zip(xs, xs[1:], ys, strict=False):
        is_gap = y != y
        if not is_gap:
            parts.append(f"V{y:g}H{right:g}" if pen_is_down else f"M{left:g} {y:g}H{right:g}")
        pen_is_down = not is_gap
    return "".join(parts)


def _is_tall(chart: Chart) -> bool:
    """Whether the times are worth repeating at the top."""
    return chart.rows and chart.height > 400


def _above(chart: Chart) -> int:
    return 26 if chart.y.label or _is_tall(chart) else 6


def _below(chart: Chart) -> int:
    has_dates = any("\n" in tick.label for tick in (*chart.x.ticks, *(chart.x.few or ())))
    return 58 if has_dates else 44


def _swatch(mark: Mark) -> str:
    """The mark in small, 22 by 12 pixels."""
    if isinstance(mark, Dots):
        return f'<circle cx="11" cy="6" r="4.5" {_paint(mark.style)}/>'
    if mark.style.fill:
        return f'<rect x="1" y="1" width="20" height="10" {_paint(mark.style)}/>'
    return f'<path d="M0 6H22" {_paint(mark.style)}/>'


def _y_label(chart: Chart, x: int) -> str:
    return f'<text x="{x}" y="-12">{escaped(chart.y.label)}</text>' if chart.y.label else ""


def inline(chart: Chart) -> str:
    """A `figure` for a page that has the report's style sheet."""
    keys = "".join(
        f'<li><svg width="22" height="12" aria-hidden="true">{_swatch(mark)}</svg>'
        f"{escaped(mark.label)}</li>"
        for mark in chart.legend
    )
    room = f"padding:{_above(chart)}px 18px {_below(chart)}px {chart.margin}px"
    return (
        f'<figure><ul class="legend">{keys}</ul><div style="{room}">'
        f'<svg class="plot" width="100%" height="{chart.height}" role="img" font-size="12" '
        f'fill="{MUTED}" aria-label="{escaped(chart.title)}">{_y_label(chart, -chart.margin)}'
        f"{_Plot(chart, _PAGE_WIDTH, True).markup()}</svg></div></figure>"
    )


def standalone(picture: Picture) -> str:
    margin = _EDGE + max((chart.margin for chart in picture.charts), default=0)
    parts, y = [], 22
    for text, points, letters, look in (
        (picture.title, 20, 76, f'font-weight="600" fill="{INK}"'),
        (picture.subtitle, 13, 124, ""),
    ):
        for line in textwrap.wrap(text, letters):
            y += points + 8
            parts.append(
                f'<text x="{_EDGE}" y="{y}" font-size="{points}" {look}>{escaped(line)}</text>'
            )
    for chart in picture.charts:
        x, y = _EDGE, y + 24
        for mark in chart.legend:
            room = 46 + round(6.6 * breadth(mark.label))
            if x > _EDGE and x + room > _FILE_WIDTH:
                x, y = _EDGE, y + 20
            label = f'<text x="28" y="10" fill="{INK}">{escaped(mark.label)}</text>'
            parts.append(f'<g transform="translate({x} {y})">{_swatch(mark)}{label}</g>')
            x += room
        y += 24 + _above(chart)
        plot = _Plot(chart, _FILE_WIDTH - margin - _EDGE - 12, False).markup()
        label = _y_label(chart, _EDGE - margin)
        parts.append(f'<g transform="translate({margin} {y})">{label}{plot}</g>')
        y += chart.height + _below(chart) - 8
    size = f'width="{_FILE_WIDTH}" height="{y + _EDGE}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {_FILE_WIDTH} {y + _EDGE}" '
        f'role="img" font-family="{FONT}" font-size="12" fill="{MUTED}">'
        f'<title>{escaped(picture.title)}</title><rect {size} fill="#fff"/>{"".join(parts)}</svg>\n'
    )
