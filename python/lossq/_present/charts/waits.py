"""The panels that show a line: through time, and against the number of servers."""

from collections.abc import Sequence

import numpy as np

from lossq._api.extras import require
from lossq._api.runs.result import Result, by_column
from lossq._present.charts.canvas import BLUE, DASHES, GREY, Axes, literal
from lossq._present.charts.curves import Curves, colours_of
from lossq._present.text.gauges import Gauge, Gauges
from lossq._present.text.goals import Goal

_MOST_GOALS_NAMED = 4
_LONGEST_TITLE = 120


def title_of(gauge: Gauge) -> str:
    return literal(gauge.title, _LONGEST_TITLE)


def draw_gauge(
    ax: Axes, curves: Curves, gauges: Gauges, gauge: Gauge, columns: Sequence[int] | None = None
) -> None:
    """Draw what those who arrive at each moment meet, in each stream or in `columns`."""
    table, is_named = gauge.met(curves.result), not columns and len(curves.result.names) > 1
    shown = columns or [k for k in gauge.columns if k in curves.colours]
    for rank, k in enumerate(shown):
        label = literal(gauges.label(gauge, k), 60) if is_named else None
        curves.line(ax, table[:, k], curves.colours.get(k, BLUE), label, DASHES[rank % len(DASHES)])
    if not columns:
        curves.others(ax, table, sorted({*gauge.columns} - {*shown}))
    gauge_axis(ax, gauges, gauge)
    curves.finish(ax, curves.prefix(columns) + title_of(gauge))


def draw_queue(ax: Axes, curves: Curves, gauges: Gauges) -> None:
    queue, lined = by_column(curves.result.queue), gauges.delayed.columns
    if len(lined) > 1:
        curves.line(ax, queue.sum(axis=1), "black", "all")
    for k in (k for k in lined if k in curves.colours):
        label = literal(curves.result.names[k]) if queue.shape[1] > 1 else None
        curves.line(ax, queue[:, k], curves.colours[k], label)
    curves.finish(ax, f"{literal(curves.words.customers)} in line, on average")


def gauge_axis(ax: Axes, gauges: Gauges, gauge: Gauge, across: bool = False) -> None:
    """Label an axis in per cent, or with round times, once all is drawn."""
    axis = ax.xaxis if across else ax.yaxis
    if not gauge.is_time:
        axis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
        return
    top = axis.get_view_interval()[1]
    unit, scale = gauges.unit_for(top)
    locator = require("matplotlib.ticker", "plot").MaxNLocator(5, steps=(1, 2, 5, 10))
    ticks = [tick for tick in locator.tick_values(0, top * scale) if 0 <= tick <= top * scale]
    axis.set_ticks(np.divide(ticks, scale), [f"{tick:,.6g}{unit}" for tick in ticks])


def colour_of(goal: Goal, result: Result, otherwise: str) -> str:
    """Give a goal for one stream of several the colour of that stream."""
    columns = goal.gauge.columns
    is_own = len(columns) == 1 < len(result.names)
    return colours_of(result).get(columns[0], otherwise) if is_own else otherwise


def draw_bounds(ax: Axes, goals: Sequence[Goal], result: Result, scope: str = "") -> None:
    for goal in goals:
        colour = colour_of(goal, result, GREY)
        whose = "" if colour == GREY else f" for {literal(result.names[goal.gauge.columns[0]])}"
        label = f"target{whose}: {goal.gauge.text(goal.bound)} {scope}".strip()
        is_named = len(goals) <= _MOST_GOALS_NAMED
        ax.axhline(goal.bound, color=colour, ls="--", lw=1, label=label if is_named else None)
