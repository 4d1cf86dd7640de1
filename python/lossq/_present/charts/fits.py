"""A fit and a forecast, beside the log that they came from."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from lossq._api.extras import require
from lossq._api.models.service import ByArrival
from lossq._api.models.views import has_sizes
from lossq._fit.findings import part_text
from lossq._fit.fit import Fit
from lossq._fit.forecast import Forecast
from lossq._present.charts import canvas
from lossq._present.charts.canvas import BLUE, COLOURS, GREEN, GREY, RED, Axes, Figure, literal
from lossq._present.charts.fit_waits import draw_staffing, finish, line_drawings
from lossq._present.text.runs import CONFIDENCE
from lossq._time.units import HOUR, SECONDS_IN, natural_unit
from lossq._words.phrases import capital, counted, present_text


def plot_fit(fit: Fit, *, figure: Figure | None = None) -> Figure:
    """Draw the rate, the occupancy, the stay, the record, and the model against the replay."""
    drawings = {"rate": draw_rate, "occupancy": draw_occupancy, "stay": draw_stay}
    drawings |= {"record": draw_record}
    mosaic = [["rate", "rate", "stay"], ["occupancy", "occupancy", "stay"], ["record"] * 3]
    if fit._variation.comparison is not None:
        drawings["check"] = draw_check
        mosaic[1][2] = mosaic[2][2] = "check"
    if of_line := line_drawings(fit):
        drawings |= of_line
        mosaic.append([*of_line, *[list(of_line)[-1]] * (3 - len(of_line))])
    title = f"Fit to {counted(fit.visits, 'visits')}"
    figure, axes = canvas.panels(figure, mosaic, (13, 3 * len(mosaic)), title)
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
    finish(ax, "Share of those admitted who would not fit")


def draw_rate(ax: Axes, fit: Fit) -> None:
    profile, edges = fit._profile, [*fit.arrivals.times, fit.period]
    rates = profile.rates.sum(axis=0)
    margin = CONFIDENCE * rates / np.sqrt(np.maximum(profile.counts, 1))
    ax.stairs(
        rates + margin, edges, baseline=rates - margin, fill=True, color=BLUE, alpha=0.15, lw=0
    )
    name = "admitted" if fit.servers is None and not fit._line else "offered"
    ax.stairs(rates, edges, baseline=None, color=BLUE, lw=1.8, label=f"{name}, with 95% band")
    if fit.servers is not None and not fit._line:
        ax.stairs(profile.admitted_rates, edges, baseline=None, color=GREY, label="admitted")
    for colour, member, own in zip(COLOURS[1:6], fit.classes, profile.rates, strict=False):
        ax.stairs(own, edges, baseline=None, color=colour, label=literal(member.name or ""))
    finish(ax, "Arrivals per hour")
    canvas.time_axis(ax, fit.period, fit._cycle)


def draw_occupancy(ax: Axes, fit: Fit) -> None:
    edges = np.array([*fit.arrivals.times, fit.period])
    if fit._stays[0].times.size:
        observed = f"observed, mean {fit.observed_occupancy:.3g}"
        ax.stairs(fit._profile.occupancy, edges, fill=True, color="0.82", label=observed)
    if not isinstance(fit._modelled_by_bin, Exception):
        modelled = f"modelled, mean {fit.modelled_occupancy:.3g}"
        ax.stairs(fit._modelled_by_bin, edges, baseline=None, color=BLUE, lw=1.8, label=modelled)
    if fit._line:
        draw_staffing(ax, fit)
    noun = "in use" if has_sizes(fit.model) else "in service" if fit._line else "present"
    finish(ax, f"Number {noun}, on average")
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
    finish(ax, "Share who stay longer than")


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
    finish(ax, "Arrivals per day, over the record")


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
    for colour, (label, each) in zip(cycle(COLOURS), scenarios.items(), strict=False):
        name = literal(label) if len(scenarios) > 1 else "expected"
        ax.plot(time, each.expected, color=colour, lw=1.8, label=name)
    if waits := forecast._waits:
        ax.plot(time, waits["queue"], color=RED, label="in line")
    low, high = forecast.band
    canvas.draw_band(ax, time, low, high, BLUE, "90% band")
    # Far more servers than are needed would flatten the rest.
    if forecast._room.min() <= 2 * max(high.max(), census.max()):
        label = "the most so far" if forecast._start.most_seen else literal(words.servers)
        ax.plot(time, forecast._room, "--", color="0.2", drawstyle="steps-post", label=label)
    ax.set_ylim(bottom=0)
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    canvas.heading(ax, literal(capital(present_text(words, has_sizes(forecast.model)))))
    _date_axis(ax, forecast)
    canvas.legend_below(ax)


def draw_full(ax: Axes, scenarios: Mapping[str, Forecast]) -> None:
    forecast = next(iter(scenarios.values()))
    for colour, each in zip(cycle(COLOURS), scenarios.values(), strict=False):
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
