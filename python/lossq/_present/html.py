"""From a `Page` to one HTML file that needs nothing else."""

import base64
import os
from importlib import resources
from pathlib import Path

from lossq import __version__
from lossq._api.extras import require
from lossq._api.models.kinds import Model
from lossq._api.models.views import inputs_of
from lossq._present.charts.canvas import any_letters, blank_figure, image_bytes, panels
from lossq._present.text.parts import Chart, Page
from lossq._tables.output import write_outputs
from lossq._words.phrases import printable

# In inches. A chart that was only shrunk to fit a phone would have labels too small to read.
_CHART_WIDTHS = {"wide": 8.0, "narrow": 4.2}


def page_html(page: Page) -> str:
    """Fill the template, which escapes every string."""
    jinja2 = require("jinja2", "plot")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        picture=_picture, plain=printable, kind=lambda item: type(item).__name__
    )
    template = resources.files("lossq._present").joinpath("page.html").read_text("utf-8")
    fields = {"page": page, "version": __version__, "widths": _CHART_WIDTHS, "zip": zip}
    with any_letters():
        return str(environment.from_string(template).render(fields))


def write_page(page: Page, path: str | os.PathLike[str], *models: Model) -> None:
    """Save a page, but not over a file that any of its `models` was made from."""
    inputs = {file: what for model in models for file, what in inputs_of(model).items()}
    write_outputs({Path(path): page_html(page)}, inputs)


def _picture(chart: Chart, width: str) -> str:
    """Give a chart as the address of an image, in which no name can be taken for markup."""
    figure, axes = panels(blank_figure(), [["only"]], (_CHART_WIDTHS[width], chart.height), None)
    chart.draw(ax := axes["only"])
    if (legend := ax.get_legend()) and (box := legend.get_window_extent()).y1 < ax.bbox.y0:
        figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)
    # Letters stay letters, so the browser supplies those that matplotlib's font lacks.
    with require("matplotlib", "plot").rc_context({"svg.fonttype": "none"}):
        return "data:image/svg+xml;base64," + base64.b64encode(image_bytes(figure, "svg")).decode()
