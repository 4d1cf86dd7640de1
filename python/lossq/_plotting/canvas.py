"""What all figures share: the canvas, the colours, the axes' labels."""

from __future__ import annotations

import io
import math
import warnings
from typing import TYPE_CHECKING, Any

from lossq._files.settings import Settings
from lossq._files.text import printable
from lossq._support.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from lossq._support.convert import Floats

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F7F7F", "#000000")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#555555"


def blank_figure() -> Figure:
    """Make a figure that needs no display, for writing to a file."""
    figure: Figure = require("matplotlib.figure", "plot").Figure()
    return figure


def panels(
    figure: Figure | None, mosaic: list[list[str]], size: tuple[float, float], title: str | None
) -> tuple[Figure, dict[str, Axes]]:
    """Divide a figure into named panels."""
    canvas: Figure = figure or require("matplotlib.pyplot", "plot").figure()
    canvas.set_size_inches(size)
    canvas.set_layout_engine("constrained")
    layout: Any = mosaic
    axes: dict[str, Axes] = canvas.subplot_mosaic(layout)
    for ax in axes.values():
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.25)
        ax.set_axisbelow(True)
    if title:
        canvas.suptitle(literal(title, 110), fontweight="bold")
    return canvas, axes


def image_bytes(figure: Figure, kind: str) -> bytes:
    """Render a figure as "png", "svg" or "pdf"."""
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format=kind, dpi=130)
    return image.getvalue()


def literal(name: str, most: int = 40) -> str:
    """Keep a user's name from being read as mathematics, or as a label to hide."""
    text = printable(name if len(name) <= most else name[: most - 3] + "...").replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def heading(ax: Axes, text: str) -> None:
    """Title a panel."""
    ax.set_title(text, loc="left", fontsize="medium", fontweight="bold")


def legend(ax: Axes, beside: bool = False) -> None:
    """Add a legend, if anything has a label."""
    if ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
        ax.legend(frameon=not beside, edgecolor="none", fontsize="small", **place)


def draw_band(
    ax: Axes, time: Floats, low: Floats, high: Floats, colour: str, label: str | None = None
) -> None:
    """Shade the range between two curves."""
    ax.fill_between(time, low, high, color=colour, alpha=0.17, lw=0, label=label)


def share_axis(ax: Axes) -> None:
    """Label the vertical axis in per cent."""
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")


def time_axis(ax: Axes, end: float, settings: Settings) -> None:
    """Label the horizontal axis by the clock where the model is tied to one."""
    ax.set_xlim(0, end)
    day = settings.day
    if day is not None and math.isclose(end, day):
        ax.set_xticks([day * i / 8 for i in range(9)], [f"{3 * i:02d}:00" for i in range(9)])
    elif day is not None and settings.origin != "midnight" and 1 < end / day <= 15:
        days = range(math.ceil(end / day))
        ax.set_xticks([day * i for i in days], [settings.weekday(i) for i in days], ha="left")
        ax.set_xticks([day * i / 4 for i in range(int(4 * end / day))], minor=True)
    else:
        ax.set_xlabel(f"time ({settings.time_unit})" if settings.time_unit else "time")
        if settings.time_unit == "hours" and 24 <= end <= 336:
            ax.set_xticks(range(0, int(end) + 1, 3 if end <= 36 else 12 if end <= 120 else 24))
