"""A forecast, after the recent past that it starts from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from lossq._api.extras import require
from lossq._present.charts import canvas
from lossq._present.charts.canvas import BLUE, COLOURS, GREY, literal
from lossq._words.phrases import capital

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from lossq._fit.forecast import Forecast


def plot_forecast(scenarios: Mapping[str, Forecast], *, figure: Figure | None = None) -> Figure:
    """Draw the number present with its band, and the chance of being full, in each scenario."""
    forecast = next(iter(scenarios.values()))
    title = "Forecast" + (f" from {forecast.start:%a %Y-%m-%d %H:%M}" if forecast.start else "")
    figure, axes = canvas.panels(figure, [["present"], ["present"], ["full"]], (10, 6.5), title)
    draw_present(axes["present"], scenarios)
    draw_full(axes["full"], scenarios)
    return figure


def draw_present(ax: Axes, scenarios: Mapping[str, Forecast]) -> None:
    """Draw the recent census, then the expected number; the first scenario has its 90% band."""
    forecast = next(iter(scenarios.values()))
    words, time = forecast.model.words, forecast._on_axis(forecast.time)
    before, census = forecast._past
    ax.plot(forecast._on_axis(before), census, color=GREY, drawstyle="steps-post", label="the log")
    for colour, (label, each) in zip(COLOURS, scenarios.items(), strict=False):
        name = literal(label) if len(scenarios) > 1 else "expected"
        ax.plot(time, each.expected, color=colour, lw=1.8, label=name)
    low, high = forecast.band
    canvas.draw_band(ax, time, low, high, BLUE, "90% band")
    # Far more servers than are needed would flatten the rest.
    if forecast._room.min() <= 2 * max(high.max(), census.max()):
        label = "the most so far" if forecast._start.most_seen else literal(words.servers)
        ax.plot(time, forecast._room, "--", color="0.2", drawstyle="steps-post", label=label)
    ax.set_ylim(bottom=0)
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    canvas.heading(ax, f"{literal(capital(words.customers))} present")
    _date_axis(ax, forecast)
    canvas.legend_below(ax)


def draw_full(ax: Axes, scenarios: Mapping[str, Forecast]) -> None:
    """Draw the chance that every server is taken."""
    forecast = next(iter(scenarios.values()))
    for colour, each in zip(COLOURS, scenarios.values(), strict=False):
        ax.plot(forecast._on_axis(forecast.time), each.chance_full, color=colour, lw=1.8)
    ax.set_ylim(0, max(ax.get_ylim()[1], 0.01))
    canvas.share_axis(ax)
    canvas.heading(ax, "Chance of being full")
    _date_axis(ax, forecast)


def _date_axis(ax: Axes, forecast: Forecast) -> None:
    ax.set_xlim(*forecast._on_axis(np.array([forecast._past[0, 0], forecast.time[-1]])))
    if forecast.start is None:
        ax.set_xlabel("hours from the start")
        return
    dates = require("matplotlib.dates", "plot")
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    formats = ["%Y", "%b", "%a\n%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    zeros = ["", "%b\n%Y", "%a\n%d %b", "%a\n%d %b", "%H:%M", "%H:%M"]
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, formats=formats, zero_formats=zeros, show_offset=False)
    )
