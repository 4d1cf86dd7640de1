"""The figures of one result, of several scenarios, and of several methods."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, cast

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.views import has_lines, streams_of
from lossq._api.planning.compare import Comparison
from lossq._api.runs.overall import refusable
from lossq._api.runs.result import Result, by_column
from lossq._present.charts import canvas
from lossq._present.charts.canvas import COLOURS, DASHES, Axes, Figure, literal
from lossq._present.charts.curves import Curves, unserved, worst_columns
from lossq._present.charts.waits import draw_gauge, draw_queue, gauge_axis, title_of
from lossq._present.text import runs
from lossq._present.text.gauges import Gauge, Gauges
from lossq._present.text.parts import Chart
from lossq._time.settings import Settings
from lossq._words.phrases import capital, check_choice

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
    """Draw losses or waits, use and arrivals, or a row `by` pool or stream; on `ax`, the first."""
    if by is not None:
        check_choice("by", by, VIEWS)
    settings = settings or runs.settings_of(result, time_unit, origin)
    curves = Curves(result, settings)
    charts = time_charts(curves)
    if ax is not None:
        if by is not None:
            raise ValueError("by draws a panel for each pool or stream, so it takes no ax")
        charts[0].draw(ax)
        return cast("Figure", ax.figure)
    rows = in_rows(
        [*(chart.draw for chart in charts), curves.arrivals], 1 + has_lines(result.model)
    )
    if by == "pool" and result.pool_names:
        pools = [partial(curves.occupancy, pool=p) for p in _fullest(result, 2 * _MOST_ROWS)]
        rows = in_rows(pools, 1 if len(pools) <= _MOST_POOLS_BESIDE else 2)
    elif by == "stream":
        worst = np.argsort(-unserved(result), kind="stable")[:_MOST_ROWS]
        rows = []
        for k in sorted(worst.tolist()):
            rows.append([partial(curves.present, columns=[k])])
            if k in refusable(result.model):
                rows[-1].append(_stream_panel(curves, k))
    return draw_rows(figure, rows, runs.run_title(result.model, settings, runs.method_text(result)))


def in_rows(panels: Sequence[Panel], width: int) -> list[list[Panel]]:
    return [[*panels[i : i + width]] for i in range(0, len(panels), width)]


def _stream_panel(curves: Curves, k: int) -> Panel:
    if not streams_of(curves.result.model)[k].waiting:
        return partial(curves.blocking, columns=[k])
    gauges = Gauges([curves.result], curves.settings)
    gauge = gauges.level_of([k]) if k in gauges.level.columns else gauges.wait
    return partial(draw_gauge, curves=curves, gauges=gauges, gauge=gauge, columns=[k])


def time_charts(curves: Curves) -> list[Chart]:
    """Give the losses or the waits through time, and then the use."""
    if not has_lines(curves.result.model):
        return [Chart("The share turned away at each moment", curves.blocking), *use_charts(curves)]
    gauges = Gauges([curves.result], curves.settings)
    draw = partial(draw_gauge, curves=curves, gauges=gauges)
    charts = [Chart(capital(gauge.title), partial(draw, gauge=gauge)) for gauge in gauges.drawn]
    return charts + use_charts(curves)


def use_charts(curves: Curves) -> list[Chart]:
    """Give the number in any line, and the use of each pool, or of many pools together."""
    result, charts = curves.result, []
    if has_lines(result.model):
        draw = partial(draw_queue, curves=curves, gauges=Gauges([result], curves.settings))
        charts.append(Chart("The number in line at each moment", draw))
    if 0 < len(result.pool_names) <= _MOST_POOLS_BESIDE:
        return charts + [
            Chart(f"The number in use at each moment: {name}", partial(curves.occupancy, pool=p))
            for p, name in enumerate(result.pool_names)
        ]
    return [*charts, Chart("The number present at each moment", curves.present)]


def plot_scenarios(
    results: Mapping[str, Result], settings: Settings, *, figure: Figure | None = None
) -> Figure:
    """Draw the losses or the waits, and the use, of several versions of a model."""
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

    def waits(ax: Axes, gauges: Gauges, gauge: Gauge) -> None:
        for rank, (label, curves) in enumerate(each.items()):
            curves.line(ax, gauge.overall_curve(curves.result), *line_style(rank, label))
        gauge_axis(ax, gauges, gauge)
        first.finish(ax, title_of(gauge))

    rows: list[list[Panel]] = [[partial(overlay, losses=losses)] for losses in (True, False)]
    if has_lines(first.result.model):
        gauges = Gauges(list(results.values()), settings)
        drawn = [partial(waits, gauges=gauges, gauge=gauge) for gauge in gauges.drawn]
        rows = in_rows([*drawn, *rows[1]], 2)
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
    asking = refusable(result.model)
    weights = by_column(result.arrival_rate)[:, asking] + np.finfo(float).tiny
    return np.asarray(np.average(by_column(result.blocking)[:, asking], axis=1, weights=weights))


def _fullest(result: Result, most: int) -> list[int]:
    shares = by_column(result.pool_busy).sum(0) / np.maximum(by_column(result.servers).sum(0), 1)
    return sorted(np.argsort(-shares, kind="stable")[:most].tolist())


def plot_comparison(found: Comparison, figure: Figure | None, settings: Settings | None) -> Figure:
    """Overlay each method's blocking, or share delayed, on the reference, beside its error."""
    reference, results = found.reference._fine, [result._fine for result in found.results]
    columns = worst_columns(reference, _MOST_COMPARED)
    mosaic = [[f"curve{k}", f"error{k}"] for k in columns]
    size = (12, 1.8 + 2.4 * len(columns))
    figure, axes = canvas.panels(figure, mosaic, size, reference.model.name)
    time = reference.time
    for k in columns:
        waits = streams_of(reference.model)[k].waiting is not None
        key, title = ("delayed", "share delayed") if waits else ("blocking", "share turned away")
        curve, error, truth = (
            axes[f"curve{k}"],
            axes[f"error{k}"],
            by_column(getattr(reference, key)),
        )
        curve.plot(time, truth[:, k], color="0.75", lw=4, label=reference.method)
        if reference.blocking_stderr is not None:
            stderr = runs.delayed_stderr(reference) if waits else reference.blocking_stderr
            noise = runs.CONFIDENCE * by_column(stderr)[:, k]
            error.fill_between(time, -noise, noise, color="0.85", lw=0, label="simulation noise")
        # The first method is the one to judge, so it goes on top.
        for rank, (colour, result) in enumerate(zip(COLOURS, results, strict=False)):
            shares = by_column(getattr(result, key))[:, k]
            style: dict[str, Any] = {"color": colour, "lw": 1.2, "zorder": 10 - rank}
            curve.plot(time, shares, label=result.method, **style)
            error.plot(time, shares - truth[:, k], **style)
        name = f"{literal(reference.names[k])}: " if reference.blocking.ndim == 2 else ""
        canvas.heading(curve, name + title if name else capital(title))
        canvas.heading(error, f"Difference from {reference.method}")
        for ax in (curve, error):
            canvas.share_axis(ax)
            canvas.time_axis(ax, time[-1], settings or runs.settings_of(reference))
            if k == columns[0]:
                canvas.legend(ax, beside=ax is curve)
    return figure
