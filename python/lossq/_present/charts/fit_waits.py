"""The waiting line of a fit, beside the log's."""

from collections.abc import Callable

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._fit.fit import Fit
from lossq._fit.waits.figures import DELAYED, LEFT, WAITED
from lossq._present.charts import canvas
from lossq._present.charts.canvas import BLUE, GREEN, RED, Axes, literal
from lossq._present.text.fit_waits import STAFFING, patience_text, wait_unit
from lossq._time.units import HOUR, SECONDS_IN, natural_unit


def finish(ax: Axes, title: str) -> None:
    canvas.heading(ax, title)
    ax.set_ylim(bottom=0)
    canvas.legend(ax)


def draw_staffing(ax: Axes, fit: Fit) -> None:
    """Add the model's servers to a chart of the cycle."""
    assert fit._line is not None
    servers, times = fit.model.servers, np.array(fit.arrivals.times)
    counts = servers(times) if isinstance(servers, Piecewise) else np.full(times.size, servers)
    label = literal(f"{fit.model.words.servers}, {STAFFING[fit._line.staffing]}")
    ax.stairs(counts, [*times, fit.period], baseline=None, color=GREEN, label=label)


def draw_patience(ax: Axes, fit: Fit) -> None:
    assert fit._line is not None
    found = fit._line.patience[0]
    assert found.patience is not None
    unit = natural_unit(found.times[-1] * HOUR)
    scale, grid = HOUR / SECONDS_IN[unit], np.linspace(0, 1.1 * found.times[-1], 400)
    ax.plot(found.times * scale, found.survival, "o", ms=4, color="0.6", label="the log")
    ax.plot(grid * scale, found.patience.survival(grid), color=BLUE, label=patience_text(found))
    ax.set_xlim(0, grid[-1] * scale)
    ax.set_xlabel(unit)
    canvas.share_axis(ax)
    finish(ax, "Share who would wait longer than")


def _by_hour(ax: Axes, fit: Fit, row: int, colour: str, name: str, scale: float = 1.0) -> None:
    assert fit._line is not None and fit._line.by_hour is not None
    table = fit._line.by_hour
    ax.plot(table.hours + 0.5, table.log[row] * scale, "o", color=colour, label=f"{name}the log")
    ax.plot(table.hours + 0.5, table.model[row] * scale, color=colour, label=f"{name}the model")
    ax.set_xlim(0, 24)
    ax.set_xticks(range(0, 25, 6), [f"{hour:02d}:00" for hour in range(0, 25, 6)])


def draw_shares(ax: Axes, fit: Fit) -> None:
    _by_hour(ax, fit, DELAYED, BLUE, "wait: ")
    _by_hour(ax, fit, LEFT, RED, "give up: ")
    canvas.share_axis(ax)
    finish(ax, "Share who wait, and who give up")


def draw_wait(ax: Axes, fit: Fit) -> None:
    assert fit._line is not None
    unit, scale = wait_unit(fit._line)
    _by_hour(ax, fit, WAITED, BLUE, "", scale)
    finish(ax, f"Mean wait, in {unit}")


def line_drawings(fit: Fit) -> dict[str, Callable[..., None]]:
    """Give the charts that the fit has of its line, by their descriptions."""
    drawings: dict[str, Callable[..., None]] = {}
    if fit._line and fit._line.by_hour:
        drawings["The share who wait and who give up, by the hour of the day"] = draw_shares
        drawings["The mean wait, by the hour of the day"] = draw_wait
    if fit.patience:
        drawings["The share who would wait longer than each time"] = draw_patience
    return drawings
