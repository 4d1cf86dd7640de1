"""A fit beside the log that it came from."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lossq._api.models.service import ByArrival
from lossq._fit.findings import part_text
from lossq._present.charts import canvas
from lossq._present.charts.canvas import BLUE, COLOURS, GREEN, GREY, RED, literal
from lossq._time.units import HOUR, SECONDS_IN, natural_unit
from lossq._words.phrases import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from lossq._fit.fit import Fit


def plot_fit(fit: Fit, *, figure: Figure | None = None) -> Figure:
    """Draw the rate, the occupancy, the stay, the record, and the model against the replay."""
    drawings = {"rate": draw_rate, "occupancy": draw_occupancy, "stay": draw_stay}
    drawings |= {"record": draw_record}
    mosaic = [["rate", "rate", "stay"], ["occupancy", "occupancy", "stay"], ["record"] * 3]
    if fit._variation.comparison is not None:
        drawings["check"] = draw_check
        mosaic[1][2] = mosaic[2][2] = "check"
    figure, axes = canvas.panels(figure, mosaic, (13, 9), f"Fit to {counted(fit.visits, 'visits')}")
    for name, draw in drawings.items():
        draw(axes[name], fit)
    return figure


def draw_check(ax: Axes, fit: Fit) -> None:
    """Draw the share of the recorded visits that fewer servers would lose, in log and model."""
    comparison, replays = fit._variation.comparison, fit._variation.replays
    assert comparison is not None and replays is not None
    servers = np.array(list(comparison.replays))
    log, model, low, high = np.array([each[1:] for each in comparison.replays.values()]).T
    canvas.draw_band(ax, servers, np.maximum(low, 0), high, BLUE, "logs simulated from the model")
    ax.plot(servers, model, color=BLUE, lw=1.8)
    ax.plot(servers, log, "o", color="black", label="the log")
    if replays.ceiling_filled and (apart := (log < low) | (log > high)).any():
        ax.plot(servers[apart], log[apart], "o", color=RED, ms=8, label="they disagree")
    ax.set_xlabel(literal(fit.model.words.servers))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    canvas.share_axis(ax)
    _finish(ax, "Share of those admitted who would not fit")


def _finish(ax: Axes, title: str) -> None:
    canvas.heading(ax, title)
    ax.set_ylim(bottom=0)
    canvas.legend(ax)


def draw_rate(ax: Axes, fit: Fit) -> None:
    """Draw the rate through the cycle, with its noise."""
    profile, edges = fit._profile, [*fit.arrivals.times, fit.period]
    rates = profile.rates.sum(axis=0)
    margin = 1.96 * rates / np.sqrt(np.maximum(profile.counts, 1))
    ax.stairs(
        rates + margin, edges, baseline=rates - margin, fill=True, color=BLUE, alpha=0.15, lw=0
    )
    name = "admitted" if fit.servers is None else "offered"
    ax.stairs(rates, edges, baseline=None, color=BLUE, lw=1.8, label=f"{name}, with 95% band")
    if fit.servers is not None:
        ax.stairs(profile.admitted_rates, edges, baseline=None, color=GREY, label="admitted")
    for colour, member, own in zip(COLOURS[1:6], fit.classes, profile.rates, strict=False):
        ax.stairs(own, edges, baseline=None, color=colour, label=literal(member.name or ""))
    _finish(ax, "Arrivals per hour")
    canvas.time_axis(ax, fit.period, fit._cycle)


def draw_occupancy(ax: Axes, fit: Fit) -> None:
    """Draw the mean number present, in the log and in the model."""
    edges = np.array([*fit.arrivals.times, fit.period])
    if fit._stays[0].times.size:
        observed = f"observed, mean {fit.observed_occupancy:.3g}"
        ax.stairs(fit._profile.occupancy, edges, fill=True, color="0.82", label=observed)
    if not isinstance(fit._modelled_by_bin, Exception):
        modelled = f"modelled, mean {fit.modelled_occupancy:.3g}"
        ax.stairs(fit._modelled_by_bin, edges, baseline=None, color=BLUE, lw=1.8, label=modelled)
    _finish(ax, "Number present, on average")
    canvas.time_axis(ax, fit.period, fit._cycle)


def draw_stay(ax: Axes, fit: Fit) -> None:
    """Draw the survival curve of the stay, and of its parts by time of arrival."""
    stay = fit._stays[0]
    unit = natural_unit(stay.service.mean * HOUR)
    scale = HOUR / SECONDS_IN[unit]
    end = 5 * stay.service.mean
    if stay.times.size:
        end = 1.1 * stay.times[np.count_nonzero(stay.survival[:-1] > 0.005)]
        times, survival = np.r_[0, stay.times], np.r_[1, stay.survival]
        style = "o" if np.count_nonzero(times < end) < 40 else "-"
        ax.plot(times * scale, survival, style, color="0.7", lw=4, label="the log")
    grid = np.linspace(0, end, 400)
    label = f"{stay.name}, mean {stay.service.mean * scale:.3g}"
    ax.plot(grid * scale, stay.service.survival(grid), color=BLUE, label=label)
    if isinstance(timed := fit._stays_by_arrival[0][1], ByArrival) and not fit.classes:
        means = [part.mean for part in timed.services]
        for number, colour in ((int(np.argmax(means)), RED), (int(np.argmin(means)), GREEN)):
            survival, label = timed.services[number].survival(grid), part_text(timed, number)
            ax.plot(grid * scale, survival, color=colour, lw=1, label=label)
    ax.set_xlim(0, end * scale)
    ax.set_xlabel(unit)
    canvas.share_axis(ax)
    _finish(ax, "Share who stay longer than")


def draw_record(ax: Axes, fit: Fit) -> None:
    """Draw the arrivals day by day, with any gaps and the recent level."""
    record = fit._record
    days = record.span.hours / 24
    edges = np.linspace(0, days, record.history.size + 1)
    ax.stairs(record.history / np.diff(edges), edges, fill=True, color="0.6")
    for number, (start, end) in enumerate(record.gap_days.T):
        treatment = "gap, left out" if record.gaps_skipped else "gap, counted as no demand"
        ax.axvspan(start, end, color=RED, alpha=0.15, lw=0, label=None if number else treatment)
    daily = 24 * float(np.mean(fit.arrivals.values))
    for since, level in record.recent_levels:
        ax.hlines(level * daily, since, days, color=RED, lw=2, label="recent level")
    ax.set_xlim(0, days)
    first = record.span.start
    ax.set_xlabel("days" if isinstance(first, float) else f"days from {first:%Y-%m-%d}")
    _finish(ax, "Arrivals per day, over the record")
