"""Several methods against one reference."""

from collections.abc import Sequence
from typing import Any

from lossq._api.runs.resolution import finely
from lossq._api.runs.result import Result, by_column
from lossq._present.charts.canvas import (
    COLOURS,
    Figure,
    heading,
    legend,
    literal,
    panels,
    share_axis,
    time_axis,
)
from lossq._present.charts.curves import worst_columns
from lossq._present.text.runs import CONFIDENCE, settings_of
from lossq._time.settings import Settings

_MOST_COMPARED = 6


def plot_comparison(
    reference: Result,
    results: Sequence[Result],
    *,
    figure: Figure | None = None,
    settings: Settings | None = None,
) -> Figure:
    """Overlay each method's blocking on the reference, with its error alongside."""
    reference, results = finely(reference), [finely(result) for result in results]
    columns = worst_columns(reference, _MOST_COMPARED)
    mosaic = [[f"curve{k}", f"error{k}"] for k in columns]
    size = (12, 1.8 + 2.4 * len(columns))
    figure, axes = panels(figure, mosaic, size, reference.model.name)
    time, truth = reference.time, by_column(reference.blocking)
    for k in columns:
        curve, error = axes[f"curve{k}"], axes[f"error{k}"]
        curve.plot(time, truth[:, k], color="0.75", lw=4, label=reference.method)
        if reference.blocking_stderr is not None:
            noise = CONFIDENCE * by_column(reference.blocking_stderr)[:, k]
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
            time_axis(ax, time[-1], settings or settings_of(reference))
            if k == columns[0]:
                legend(ax, beside=ax is curve)
    return figure
