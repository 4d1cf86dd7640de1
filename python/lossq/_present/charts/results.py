"""The figures of one result, of several scenarios, and of several methods."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, cast

import numpy as np

from lossq._api.convert import Floats
from lossq._api.planning.compare import Comparison
from lossq._api.runs.result import Result, by_column
from lossq._present.charts import canvas
from lossq._present.charts.canvas import COLOURS, DASHES, Axes, Figure, literal
from lossq._present.charts.curves import Curves, worst_columns
from lossq._present.text import runs
from lossq._present.text.parts import Chart
from lossq._time.settings import Settings
from lossq._words.phrases import check_choice

VIEWS = ("pool", "stream")
_MOST_POOLS_BESIDE = 3  # in a figure that shows other things too
_MOST_ROWS = 12
_ROW_HEIGHT = 2.6  # inches

Panel = Callable[["Axes"], object]
_MOST_COMPARED = 6


def plot_result(
    result: Result,
    ax: Axes | None = None,
    *,
    figure: Figure | None = None,
    settings: Settings | None = None,
    time_unit: str | None = None,
    origin: str | None = None,
    by: str | None = None,
) -> Figure:
    """Draw blocking, use and arrivals, or a row `by` pool or stream; on an `ax`, blocking alone."""
    if by is not None:
        check_choice("by", by, VIEWS)
    settings = settings or runs.settings_of(result, time_unit, origin)
    curves = Curves(result, settings)
    if ax is not None:
        if by is not None:
            raise ValueError("by draws a panel for each pool or stream, so it takes no ax")
        curves.blocking(ax)
        return cast("Figure", ax.figure)
    rows: list[list[Panel]] = [[chart.draw] for chart in time_charts(curves)]
    rows.append([curves.arrivals])
    if by == "pool" and result.pool_names:
        pools = [partial(curves.occupancy, pool=p) for p in _fullest(result, 2 * _MOST_ROWS)]
        width = 1 if len(pools) <= _MOST_POOLS_BESIDE else 2
        rows = [[*pools[i : i + width]] for i in range(0, len(pools), width)]
    elif by == "stream":
        worst = np.argsort(-np.atleast_1d(result.lost_share), kind="stable")[:_MOST_ROWS]
        rows = []
        for k in sorted(worst.tolist()):
            rows.append([partial(curves.present, columns=[k])])
            if k in runs.refusable(result.model):
                rows[-1].append(partial(curves.blocking, columns=[k]))
    return draw_rows(figure, rows, runs.run_title(result.model, settings, runs.method_text(result)))


def time_charts(curves: Curves) -> list[Chart]:
    """Give the losses through time, and the use of each pool, or of many pools together."""
    result = curves.result
    charts = [Chart("The share turned away at each moment", curves.blocking)]
    if 0 < len(result.pool_names) <= _MOST_POOLS_BESIDE:
        return charts + [
            Chart(f"The number in use at each moment: {name}", partial(curves.occupancy, pool=p))
            for p, name in enumerate(result.pool_names)
        ]
    return [*charts, Chart("The number present at each moment", curves.present)]


def plot_scenarios(
    results: Mapping[str, Result], settings: Settings, *, figure: Figure | None = None
) -> Figure:
    """Draw the losses and the use of several versions of a model, each under its label."""
    each = {label: Curves(result, settings) for label, result in results.items()}
    first = next(iter(each.values()))

    def overlay(ax: Axes, losses: bool) -> None:
        for rank, (label, curves) in enumerate(each.items()):
            result = curves.result
            curve = _refused(result) if losses else by_column(result.busy).sum(axis=1)
            curves.line(ax, curve, *line_style(rank, label))
        if losses:
            canvas.share_axis(ax)
        used = f"{literal(first.words.servers)} in use"
        first.finish(ax, f"share {runs.fate(first.result.model)}" if losses else used)

    rows = [[partial(overlay, losses=losses)] for losses in (True, False)]
    return draw_rows(figure, rows, runs.run_title(first.result.model, settings), height=3.6)


def line_style(rank: int, label: str) -> tuple[str, str, str]:
    """Give the colour, the label and the dashes of one of several scenarios."""
    return COLOURS[rank % len(COLOURS)], literal(label, 60), DASHES[rank % len(DASHES)]


def draw_rows(
    figure: Figure | None, rows: Sequence[Sequence[Panel]], title: str, height: float = _ROW_HEIGHT
) -> Figure:
    width = max(map(len, rows))
    mosaic = [
        [f"{i} {j}" if j < len(row) else "." for j in range(width)] for i, row in enumerate(rows)
    ]
    figure, axes = canvas.panels(figure, mosaic, (6 + 3.5 * width, 0.6 + height * len(rows)), title)
    for i, row in enumerate(rows):
        for j, draw in enumerate(row):
            draw(axes[f"{i} {j}"])
    return figure


def _refused(result: Result) -> Floats:
    """Give the blocking of all columns together, each weighed by its arrivals."""
    asking = runs.refusable(result.model)
    weights = by_column(result.arrival_rate)[:, asking] + np.finfo(float).tiny
    return np.asarray(np.average(by_column(result.blocking)[:, asking], axis=1, weights=weights))


def _fullest(result: Result, most: int) -> list[int]:
    shares = by_column(result.pool_busy).sum(0) / np.maximum(by_column(result.servers).sum(0), 1)
    return sorted(np.argsort(-shares, kind="stable")[:most].tolist())


def plot_comparison(found: Comparison, figure: Figure | None, settings: Settings | None) -> Figure:
    """Overlay each method's blocking on the reference, with its error alongside."""
    reference, results = found.reference._fine, [result._fine for result in found.results]
    columns = worst_columns(reference, _MOST_COMPARED)
    mosaic = [[f"curve{k}", f"error{k}"] for k in columns]
    size = (12, 1.8 + 2.4 * len(columns))
    figure, axes = canvas.panels(figure, mosaic, size, reference.model.name)
    time, truth = reference.time, by_column(reference.blocking)
    for k in columns:
        curve, error = axes[f"curve{k}"], axes[f"error{k}"]
        curve.plot(time, truth[:, k], color="0.75", lw=4, label=reference.method)
        if reference.blocking_stderr is not None:
            noise = runs.CONFIDENCE * by_column(reference.blocking_stderr)[:, k]
            error.fill_between(time, -noise, noise, color="0.85", lw=0, label="simulation noise")
        # The first method is the one to judge, so it goes on top.
        for rank, (colour, result) in enumerate(zip(COLOURS, results, strict=False)):
            blocking = by_column(result.blocking)[:, k]
            style: dict[str, Any] = {"color": colour, "lw": 1.2, "zorder": 10 - rank}
            curve.plot(time, blocking, label=result.method, **style)
            error.plot(time, blocking - truth[:, k], **style)
        name = f"{literal(reference.names[k])}: " if reference.blocking.ndim == 2 else ""
        canvas.heading(curve, f"{name}share turned away" if name else "Share turned away")
        canvas.heading(error, f"Difference from {reference.method}")
        for ax in (curve, error):
            canvas.share_axis(ax)
            canvas.time_axis(ax, time[-1], settings or runs.settings_of(reference))
            if k == columns[0]:
                canvas.legend(ax, beside=ax is curve)
    return figure
