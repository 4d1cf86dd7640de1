"""A fit beside the log that it came from."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lossq._files.durations import HOUR, SECONDS_IN
from lossq._fitting.wording import count_of, natural_unit
from lossq._plotting.canvas import (
    BLUE,
    COLOURS,
    GREY,
    RED,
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

    from lossq._fitting.report import Fit


def plot_fit(fit: Fit, *, figure: Figure | None = None) -> Figure:
    """Draw the rate, the occupancy, the stay, and the record with its gaps."""
    mosaic = [["rate", "rate", "stay"], ["occupancy", "occupancy", "record"]]
    figure, axes = panels(figure, mosaic, (13, 7), f"Fit to {count_of(fit.visits, 'visit')}")
    _draw_rate(axes["rate"], fit)
    _draw_occupancy(axes["occupancy"], fit)
    _draw_stay(axes["stay"], fit)
    _draw_record(axes["record"], fit)
    for ax in axes.values():
        ax.set_ylim(bottom=0)
        legend(ax)
    return figure


def _draw_rate(ax: Axes, fit: Fit) -> None:
    profile, edges = fit._evidence.profile, [*fit.arrivals.times, fit.period]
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
    heading(ax, "Arrivals per hour")
    time_axis(ax, fit.period, fit._settings)


def _draw_occupancy(ax: Axes, fit: Fit) -> None:
    edges = np.array([*fit.arrivals.times, fit.period])
    observed = f"observed, mean {fit.observed_occupancy:.3g}"
    ax.stairs(fit._evidence.profile.occupancy, edges, fill=True, color="0.82", label=observed)
    if not isinstance(fit._modelled_by_bin, Exception):
        modelled = f"modelled, mean {fit.modelled_occupancy:.3g}"
        ax.stairs(fit._modelled_by_bin, edges, baseline=None, color=BLUE, lw=1.8, label=modelled)
    heading(ax, "Number present, on average")
    time_axis(ax, fit.period, fit._settings)


def _draw_stay(ax: Axes, fit: Fit) -> None:
    stay = fit._evidence.stays[0]
    unit = natural_unit(stay.service.mean * HOUR)
    scale = HOUR / SECONDS_IN[unit]
    end = 1.1 * stay.times[np.count_nonzero(stay.survival[:-1] > 0.005)]
    times, survival = np.r_[0, stay.times], np.r_[1, stay.survival]
    style = "o" if np.count_nonzero(times < end) < 40 else "-"
    ax.plot(times * scale, survival, style, color="0.7", lw=4, label="the log")
    grid = np.linspace(0, end, 400)
    label = f"{stay.name}, mean {stay.service.mean * scale:.3g}"
    ax.plot(grid * scale, stay.service.survival(grid), color=BLUE, label=label)
    ax.set_xlim(0, end * scale)
    ax.set_xlabel(unit)
    share_axis(ax)
    heading(ax, "Share who stay longer than")


def _draw_record(ax: Axes, fit: Fit) -> None:
    evidence = fit._evidence
    days = evidence.span.hours / 24
    edges = np.linspace(0, days, evidence.history.size + 1)
    ax.stairs(evidence.history / np.diff(edges), edges, fill=True, color="0.6")
    for number, (start, end) in enumerate(evidence.gap_days.T):
        treatment = "gap, left out" if evidence.gaps_skipped else "gap, counted as no demand"
        ax.axvspan(start, end, color=RED, alpha=0.15, lw=0, label=None if number else treatment)
    ax.set_xlim(0, days)
    first = evidence.span.start
    ax.set_xlabel("days" if isinstance(first, float) else f"days from {first:%Y-%m-%d}")
    heading(ax, "Arrivals per day, over the record")
