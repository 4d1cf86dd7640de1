"""What all figures share: the canvas, the colours, the axes' labels."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from lossq._api.convert import Floats
from lossq._api.extras import require
from lossq._time.settings import Settings
from lossq._words.phrases import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:  # matplotlib is an extra, and loads only to draw
    Axes = Figure = Any

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F7F7F", "#000000")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#555555"
DASHES = ("-", "--", "-.", ":")  # so that a line shows through another that nearly covers it
_LETTER = 0.085  # inches: the width of an average letter, with some to spare
_SMALL = 1.55  # letters of a legend to one of a heading, using the margins of the panel too
_LEGEND_KEY = 6  # letters' worth of line and space before a label
_TICKS_DEPTH, _LINE_DEPTH = 2.2, 1.8  # under an axis, in a legend's letters: labels, a further line
_TICK_HOURS = (1 / 60, 1 / 12, 1 / 4, 1 / 2, 1, 2, 3, 6, 12, 24, 48)
_MOST_NAMED_DAYS = 15


def blank_figure() -> Figure:
    """Make a figure that needs no display, for writing to a file."""
    figure: Figure = require("matplotlib.figure", "plot").Figure()
    return figure


def panels(
    figure: Figure | None, mosaic: list[list[str]], size: tuple[float, float], title: str | None
) -> tuple[Figure, dict[str, Axes]]:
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
        canvas.suptitle(literal(title, int(size[0] / _LETTER / 1.3)), fontweight="bold")
    return canvas, axes


@contextmanager
def any_letters() -> Iterator[None]:
    """Let names hold letters that matplotlib's font lacks, without a warning for each."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def image_bytes(figure: Figure, kind: str) -> bytes:
    """Render a figure as "png", "svg" or "pdf"."""
    image = io.BytesIO()
    with any_letters():
        figure.savefig(image, format=kind, dpi=130)
    return image.getvalue()


def literal(name: str, most: int = 40) -> str:
    """Keep a user's name from being read as mathematics, or as a label to hide."""
    text = printable(name if len(name) <= most else name[: most - 3] + "...").replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def letters_across(ax: Axes) -> int:
    return int(ax.bbox.width / ax.figure.dpi / _LETTER)


def heading(ax: Axes, text: str) -> None:
    lines = textwrap.fill(text, max(letters_across(ax), 20), break_long_words=False)
    ax.set_title(lines, loc="left", fontsize="medium", fontweight="bold")


def legend(ax: Axes, beside: bool = False) -> None:
    if ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
        ax.legend(frameon=not beside, edgecolor="none", fontsize="small", **place)


def legend_below(ax: Axes) -> None:
    """Add a legend where it hides no curve, in as many columns as fit."""
    if labels := ax.get_legend_handles_labels()[1]:
        lengths = np.array([len(label) + _LEGEND_KEY for label in labels])
        fitting = (
            columns
            for columns in range(len(labels), 1, -1)
            if sum(map(max, np.array_split(lengths, columns))) <= _SMALL * letters_across(ax)
        )
        breaks = max((tick.get_text().count("\n") for tick in ax.get_xticklabels()), default=0)
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=_TICKS_DEPTH + _LINE_DEPTH * (breaks + bool(ax.get_xlabel())),
            ncols=next(fitting, 1),
            columnspacing=1.2,
            frameon=False,
            fontsize="small",
        )


def draw_band(
    ax: Axes, time: Floats, low: Floats, high: Floats, colour: str, label: str | None = None
) -> None:
    ax.fill_between(time, low, high, color=colour, alpha=0.17, lw=0, label=label)


def ramp(place: float) -> Any:
    """Give a colour from light to dark, for a `place` from 0 to 1."""
    return require("matplotlib", "plot").colormaps["viridis"](0.9 - 0.9 * place)


def share_axis(ax: Axes) -> None:
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")


def time_axis(ax: Axes, end: float, settings: Settings) -> None:
    """Label the horizontal axis by days and hours where the model is tied to the clock."""
    ax.set_xlim(0, end)
    day, most = settings.day, max(letters_across(ax) // 5, 7)
    if day is not None and end / day <= _MOST_NAMED_DAYS:
        _clock_ticks(ax, 24 * end / day, settings, most)
    elif day is not None:
        days = require("matplotlib.ticker", "plot").MaxNLocator(most // 2 + 1, integer=True)
        ticks = [tick for tick in days.tick_values(0, end / day) if tick <= end / day]
        ax.set_xticks([tick * day for tick in ticks], [f"{tick:,.0f}" for tick in ticks])
        ax.set_xlabel("days")
    else:
        ax.set_xlabel(f"time ({settings.time_unit})" if settings.time_unit else "time")
        if settings.time_unit == "hours" and 24 <= end <= 336:
            ax.set_xticks(range(0, int(end) + 1, 3 if end <= 36 else 12 if end <= 120 else 24))


def _clock_ticks(ax: Axes, hours: float, settings: Settings, most: int) -> None:
    hour = (settings.day or 0) / 24
    # A clock time is longer than the name of a day.
    fitting = (each for each in _TICK_HOURS if hours / each <= most / (1 if each >= 24 else 1.5))
    spacing = next(fitting, _TICK_HOURS[-1])
    ticks = [spacing * i for i in range(math.floor(hours / spacing * (1 + 1e-9)) + 1)]

    def label(tick: float) -> str:
        days, minutes = divmod(round(60 * tick), 1440)
        if minutes or (hours <= 24 and settings.origin == "midnight"):
            return f"{minutes // 60 + 24 * days * (hours <= 24):02d}:{minutes % 60:02d}"
        return f"day {days + 1}" if settings.origin == "midnight" else settings.weekday(days)

    if spacing < 24:
        ax.set_xticks([tick * hour for tick in ticks], list(map(label, ticks)))
        return
    ticks = [tick for tick in ticks if tick < hours * (1 - 1e-9)]
    ax.set_xticks([tick * hour for tick in ticks], list(map(label, ticks)), ha="left")
    ax.set_xticks([6 * i * hour for i in range(int(hours / 6))], minor=True)
