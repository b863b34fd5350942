"""Charts drawn by Matplotlib. Importing this module needs the extra `plot`."""

from __future__ import annotations

import io
import textwrap
import threading
import warnings
from typing import IO, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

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
    clean,
)

_PIXELS = 96
"""To the inch, as in a page."""
_POINTS = 72 / _PIXELS
_ALIGNMENT = {"start": "left", "middle": "center", "end": "right"}
_SAVING = threading.Lock()


class ShownFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        save_png(self, stream, _PIXELS)
        return stream.getvalue()


def save_png(figure: Figure, stream: IO[bytes], dpi: int = 160) -> None:
    # A letter that the font lacks is drawn as a box; that is no reason to print a warning.
    with _SAVING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(stream, format="png", dpi=dpi, facecolor="white")


def _text(size: float = 9, colour: str = MUTED) -> dict[str, Any]:
    return {"fontsize": size, "color": colour, "parse_math": False, "usetex": False}


def draw(picture: Picture, figure: Figure) -> Figure:
    title, subtitle = textwrap.wrap(picture.title, 74), textwrap.wrap(picture.subtitle, 124)
    head = 34 + 26 * len(title) + 18 * len(subtitle)
    height = head + sum(c.height + 84 + 20 * -(-len(c.legend) // 3) for c in picture.charts)
    figure.set_size_inches(10, height / _PIXELS)
    area = (0.015, 0.01, 0.965, 0.99 - head / height)
    figure.set_layout_engine("constrained", rect=area)
    lines = clean("\n".join(title))
    figure.text(0.02, 1 - 18 / height, lines, va="top", weight="bold", **_text(14, INK))
    below = 1 - (22 + 26 * len(title)) / height
    figure.text(0.02, below, clean("\n".join(subtitle)), va="top", **_text(9.5))
    rows = figure.add_gridspec(
        len(picture.charts), height_ratios=[c.height for c in picture.charts]
    )
    for place, chart in enumerate(picture.charts):
        _chart(chart, figure.add_subplot(rows[place]))
    return figure


def _chart(chart: Chart, axes: Axes) -> None:
    for depth, mark in enumerate(chart.marks):
        _mark(mark, axes, 1 + depth / len(chart.marks))
    for note in chart.notes:
        align = _ALIGNMENT[note.anchor]
        axes.text(note.x, note.y, clean(note.text), ha=align, va="center", **_text(8.5, INK))
    for axis, drawn in ((chart.x, axes.xaxis), (chart.y, axes.yaxis)):
        labels = [clean(tick.label) for tick in axis.ticks]
        drawn.set_ticks([tick.value for tick in axis.ticks], labels, **_text())
        drawn.set_label_text(clean(axis.label), **_text())
    axes.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high), axisbelow=True)
    axes.grid(axis="x" if chart.rows else "y", color=RULE)
    axes.tick_params(color=MUTED, left=False)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    if chart.legend:
        legend = axes.legend(
            [_key(mark) for mark in chart.legend],
            [clean(mark.label) for mark in chart.legend],
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=4 if len(chart.legend) == 4 else 3,
            frameon=False,
            borderaxespad=0.3,
            fontsize=9,
        )
        for label in legend.get_texts():
            label.set(**_text(9, INK))


def _pen(style: Style) -> dict[str, Any]:
    dashes = (0, tuple(dash / style.width for dash in style.dashes)) if style.dashes else "solid"
    return {"color": style.stroke, "linewidth": style.width * _POINTS, "linestyle": dashes}


def _brush(style: Style, outlined: bool) -> dict[str, Any]:
    return {
        "facecolor": to_rgba(style.fill or "none", style.opacity),
        "edgecolor": style.stroke if outlined and style.stroke else "none",
        "linewidth": style.width * _POINTS,
    }


def _dot(mark: Dots) -> dict[str, Any]:
    return {
        "linestyle": "none",
        "marker": "o",
        "markersize": 2 * mark.radius * _POINTS,
        "markerfacecolor": mark.style.fill or "none",
        "markeredgecolor": mark.style.stroke or "none",
        "markeredgewidth": mark.style.width * _POINTS,
    }


def _key(mark: Mark) -> Patch | Line2D:
    if isinstance(mark, Dots):
        return Line2D([], [], **_dot(mark))
    return (
        Patch(**_brush(mark.style, True)) if mark.style.fill else Line2D([], [], **_pen(mark.style))
    )


def _mark(mark: Mark, axes: Axes, depth: float) -> None:
    style = mark.style
    if isinstance(mark, Stairs):
        x = np.repeat(mark.edges, 2)[1:-1]
        if style.fill:
            roof = np.repeat(mark.values if mark.roof is None else mark.roof, 2)
            floor = np.zeros_like(x) if mark.floor is None else np.repeat(mark.floor, 2)
            axes.fill_between(x, floor, roof, zorder=depth, **_brush(style, mark.closed))
        if style.stroke and not mark.closed:
            axes.plot(x, np.repeat(mark.values, 2), zorder=depth, label=mark.label, **_pen(style))
    elif isinstance(mark, Boxes):
        if style.fill:
            xs = np.column_stack([mark.left, mark.left, mark.right, mark.right])
            ys = np.column_stack([mark.bottom, mark.top, mark.top, mark.bottom])
            corners = list(np.stack([xs, ys], axis=2))
            axes.add_collection(PolyCollection(corners, zorder=depth, **_brush(style, True)))
    elif isinstance(mark, Line):
        axes.plot(mark.x, mark.y, zorder=depth, label=mark.label, **_pen(style))
    else:
        axes.plot(mark.x, mark.y, zorder=depth, label=mark.label, **_dot(mark))
