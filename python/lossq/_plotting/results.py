"""The curves of one result, and several methods against one reference."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from lossq._files.curves import by_column
from lossq._files.settings import Settings
from lossq._plotting.canvas import (
    COLOURS,
    GREY,
    heading,
    legend,
    literal,
    panels,
    share_axis,
    time_axis,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from lossq._results.result import Result

_MOST_COMPARED = 6


def plot_result(
    result: Result,
    ax: Axes | None = None,
    *,
    figure: Figure | None = None,
    settings: Settings | None = None,
) -> Figure:
    """Draw blocking, servers in use and arrivals; on a given `ax`, blocking alone."""
    settings = settings or Settings()
    if ax is not None:
        draw_blocking(ax, result, settings)
        ax.set_ylabel("share turned away")
        legend(ax)
        return cast("Figure", ax.figure)
    title = f"{result.model.name} ({result.method})" if result.model.name else None
    figure, axes = panels(figure, [["blocking"], ["busy"], ["arrivals"]], (9, 8), title)
    draw_blocking(axes["blocking"], result, settings)
    heading(axes["blocking"], "Share of arrivals turned away")
    legend(axes["blocking"], beside=True)
    draw_busy(axes["busy"], result, settings)
    _draw(axes["arrivals"], result, result.arrival_rate, None, settings, labelled=False)
    per = f"per {settings.time_unit[:-1]}" if settings.time_unit else "per unit of time"
    heading(axes["arrivals"], f"Arrivals {per}")
    for upper in ("blocking", "busy"):
        axes[upper].set_xlabel("")
    return figure


def draw_blocking(ax: Axes, result: Result, settings: Settings) -> None:
    """Draw the blocking of each class or station."""
    _draw(ax, result, result.blocking, result.blocking_stderr, settings, labelled=True)
    share_axis(ax)


def draw_busy(ax: Axes, result: Result, settings: Settings) -> None:
    """Draw the servers in use under the servers there are."""
    time, servers = result.time, result.servers
    if servers.ndim == 2:
        for colour, k in zip(COLOURS, _worst(result, len(COLOURS)), strict=False):
            ax.step(time, servers[:, k], where="post", color=colour, ls=":", lw=1)
        heading(ax, "Servers in use, on average (dotted: servers available)")
    else:
        ax.step(time, servers, where="post", color=GREY, ls="--", lw=1.2, label="available")
        if result.busy.ndim == 2:
            ax.plot(time, result.busy.sum(axis=1), color=GREY, label="all classes")
        heading(ax, "Servers in use, on average")
    _draw(ax, result, result.busy, result.busy_stderr, settings, labelled=False)
    legend(ax, beside=result.busy.ndim == 2)


def plot_comparison(
    reference: Result,
    results: Sequence[Result],
    *,
    figure: Figure | None = None,
    settings: Settings | None = None,
) -> Figure:
    """Overlay each method's blocking on the reference, with its error alongside."""
    columns = _worst(reference, _MOST_COMPARED)
    mosaic = [[f"curve{k}", f"error{k}"] for k in columns]
    size = (12, 1.8 + 2.4 * len(columns))
    figure, axes = panels(figure, mosaic, size, reference.model.name)
    time, truth = reference.time, by_column(reference.blocking)
    for k in columns:
        curve, error = axes[f"curve{k}"], axes[f"error{k}"]
        curve.plot(time, truth[:, k], color="0.75", lw=4, label=reference.method)
        if reference.blocking_stderr is not None:
            noise = 1.96 * by_column(reference.blocking_stderr)[:, k]
            error.fill_between(time, -noise, noise, color="0.85", lw=0, label="simulation noise")
        # The first method is the one to judge, so it goes on top.
        for rank, (colour, result) in enumerate(zip(COLOURS, results, strict=False)):
            blocking = by_column(result.blocking)[:, k]
            style: dict[str, Any] = {"color": colour, "lw": 1.2, "zorder": 10 - rank}
            curve.plot(time, blocking, label=result.method, **style)
            error.plot(time, blocking - truth[:, k], **style)
        name = f"{literal(reference.names[k])}: " if reference.blocking.ndim == 2 else ""
        heading(curve, f"{name}share turned away" if name else "Share turned away")
        heading(error, f"Difference from {reference.method}")
        for ax in (curve, error):
            share_axis(ax)
            time_axis(ax, time[-1], settings or Settings())
            if k == columns[0]:
                legend(ax, beside=ax is curve)
    return figure


def _worst(result: Result, most: int) -> list[int]:
    """Choose the columns to draw: all of them, or the `most` that lose the greatest share."""
    return sorted(np.argsort(-np.atleast_1d(result.lost_share), kind="stable")[:most].tolist())


def _draw(
    ax: Axes,
    result: Result,
    curves: NDArray[np.float64],
    stderr: NDArray[np.float64] | None,
    settings: Settings,
    labelled: bool,
) -> None:
    table, shown = by_column(curves), _worst(result, len(COLOURS))
    if len(shown) < table.shape[1]:
        rest = np.delete(table, shown, axis=1)
        label = f"range of the other {rest.shape[1]:,}" if labelled else None
        ax.fill_between(result.time, rest.min(1), rest.max(1), color="0.88", lw=0, label=label)
    for colour, k in zip(COLOURS, shown, strict=False):
        label = literal(result.names[k]) if labelled and curves.ndim == 2 else None
        ax.plot(result.time, table[:, k], color=colour, lw=1.5, label=label)
        if stderr is not None:
            margin = 1.96 * by_column(stderr)[:, k]
            low, high = table[:, k] - margin, table[:, k] + margin
            ax.fill_between(result.time, low, high, color=colour, alpha=0.2, lw=0)
    ax.set_ylim(0, 1.04 * ax.get_ylim()[1])
    time_axis(ax, result.time[-1], settings)
