"""A result's or a study's main charts as an image: SVG, PNG or a Matplotlib figure."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from typing import IO, TYPE_CHECKING

from peakpack.errors import InputError
from peakpack.model.result import Solution
from peakpack.writers.charts import svg
from peakpack.writers.charts.load import load_chart, price_chart
from peakpack.writers.charts.packing import packing_chart
from peakpack.writers.charts.shapes import Picture
from peakpack.writers.charts.stock import stock_chart
from peakpack.writers.report import wording
from peakpack.writers.report.studies import study_picture
from peakpack.writers.studies import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def has_matplotlib() -> bool:
    return find_spec("matplotlib") is not None


def require_matplotlib(file: str | None = None) -> None:
    if not has_matplotlib():
        raise InputError(
            "this needs Matplotlib. Install it with: pip install 'peakpack[plot]'. "
            "The formats .svg and .html need nothing.",
            file,
        )


def picture(subject: Solution | Study | Picture) -> Picture:
    if isinstance(subject, Picture):
        return subject
    if isinstance(subject, Study):
        return study_picture(subject)
    charts = (
        load_chart(subject),
        stock_chart(subject),
        price_chart(subject),
        packing_chart(subject),
    )
    scope = wording.scope(subject._detail.instance)
    return Picture(wording.headline(subject), scope, [chart for chart in charts if chart])


def figure(result: Solution) -> Figure:
    """If pyplot is in use the figure is one of its own, so that `pyplot.show()` shows it."""
    require_matplotlib()
    from peakpack.writers.charts.canvas import ShownFigure, draw

    pyplot = sys.modules.get("matplotlib.pyplot")
    return draw(picture(result), pyplot.figure() if pyplot else ShownFigure())


def write_svg(subject: Solution | Study | Picture, stream: IO[bytes]) -> None:
    stream.write(svg.standalone(picture(subject)).encode())


def write_png(subject: Solution | Study | Picture, stream: IO[bytes]) -> None:
    require_matplotlib()
    from peakpack.writers.charts.canvas import ShownFigure, draw, save_png

    save_png(draw(picture(subject), ShownFigure()), stream)
