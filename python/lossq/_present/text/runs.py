"""A run in words and tables: what was run, and how each stream and pool fared."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from lossq._api.models.base import Words
from lossq._api.models.kinds import Model, column_names
from lossq._api.models.service import Distribution, Mixture
from lossq._api.models.views import (
    common_period,
    has_lines,
    needs_of,
    pool_names,
    pool_servers,
    streams_of,
)
from lossq._api.planning.options import option_of
from lossq._api.runs.result import Result, by_column
from lossq._api.runs.solve import cycle_forgets_initial
from lossq._present.text.parts import TextTable
from lossq._present.text.servers import count_text
from lossq._time.settings import Settings
from lossq._time.units import DAY, SECONDS_IN, WEEK
from lossq._words.phrases import amount, capital, counted, percent

CONFIDENCE = 1.96  # standard errors on each side of a 95% interval
_FLAT = 1e-4  # a curve that stays this close to its peak has no worst moment


def settings_of(
    result: Result, time_unit: str | None = None, origin: str | None = None
) -> Settings:
    """Give the span of a result, with the clock that is given or else that of its model."""
    stated = result.model._provenance
    time_unit, origin = time_unit or stated.time_unit, origin or stated.origin
    settings, end = Settings(time_unit, origin), float(result.time[-1])
    is_cycle = getattr(result._run, "periodic", False) or getattr(result._run, "warm_up", 0)
    return as_shown(replace(settings, period=end)) if is_cycle else replace(settings, horizon=end)


def as_shown(settings: Settings) -> Settings:
    """Drop the weekday from a daily cycle, which holds for every day."""
    is_daily = settings.day is not None and settings.period == settings.day
    return replace(settings, origin="midnight") if is_daily else settings


def has_own_words(model: Model) -> bool:
    """Tell whether the output is for readers who know the place, and not the methods."""
    return model.words != Words()


def everyone(model: Model) -> str:
    return model.words.customers if has_own_words(model) else "arrivals"


def is_plain(model: Model) -> bool:
    """Tell whether a row for each stream says it all: each has its own pool, or all share one.

    Otherwise the pools need a table too, and those refused may yet be served elsewhere.
    """
    streams, needs, pools = streams_of(model), needs_of(model), pool_names(model)
    if any(len(each) != 1 for each in needs) or any(getattr(s, "overflow", ()) for s in streams):
        return False
    if tuple(pool for each in needs for pool in each) == pools == column_names(model):
        return True
    return len(pools) == 1 and not any(getattr(stream, "then", ()) for stream in streams)


def fate(model: Model) -> str:
    """Say what becomes of those who find no server."""
    return "turned away" if is_plain(model) else "refused"


def by_stream(model: Model, header: list[str], rows: list[list[str]]) -> TextTable:
    """Tabulate rows that start with a stream's name, which a single stream has no need of."""
    if len(rows) == 1:
        return TextTable(header, [rows[0][1:]], left=())
    return TextTable([model._nouns.stream, *header], rows)


def stay_moments(stay: Any) -> tuple[float, float]:
    """Give the mean and the standard deviation of any stay, SciPy's included."""
    own = stay if isinstance(stay, Distribution) else Mixture(weights=[1], components=[stay])
    return own.mean, own.sd


def starts_empty(model: Model, settings: Settings) -> bool:
    """Tell whether the run is over a horizon, with nobody present at its start."""
    return settings.period is None and not any(visit.initial for visit in streams_of(model))


def span_text(model: Model, settings: Settings) -> str:
    length = settings.length
    text = counted(length, settings.time_unit) if settings.time_unit else f"{length:g}"
    if settings.period is not None:
        return f"the repeating cycle of {text}"
    return f"from 0 to {text}" + (", starting empty" if starts_empty(model, settings) else "")


def run_title(model: Model, settings: Settings, how: str = "") -> str:
    text = ", ".join(filter(None, [span_text(model, settings), how]))
    return f"{model.name}: {text}" if model.name else capital(text)


def method_text(result: Result) -> str:
    """Say how a result was found, unless that is by the default and of no interest."""
    if result.replications is not None:
        return f"simulated {result.replications:,} times"
    plain = result.method == "chain" and has_own_words(result.model)
    return "" if plain else f"by {result.method}"


def start_notes(model: Model, settings: Settings, flags: bool = True) -> list[str]:
    """Say what is assumed about the start, and with `flags` how to change that."""
    if starts_empty(model, settings):
        effect = f"fewer {model.words.customers} are turned away"
        effect = "waits are shorter" if has_lines(model) else effect
        fact = f"The run starts empty, so until it has filled, {effect} than in normal running."
        cure = "To start with some present, set initial in the model"
        cure += "; for the repeating cycle, give --period." if common_period(model, None) else "."
    elif settings.period is not None and cycle_forgets_initial(model):
        fact = "The repeating cycle has forgotten its start, so it ignores the model's initial."
        cure = "To start from those present, give a --horizon."
    else:
        return []
    return [f"{fact} {cure}" if flags else fact]


def estimate(share: float, stderr: float | None) -> str:
    """Give a share, with its 95% interval if it was simulated."""
    margin = "" if stderr is None else f" +/- {100 * CONFIDENCE * stderr:.2g}%"
    return percent(share) + margin


def delayed_stderr(result: Result) -> Any:
    """Bound the standard error of a simulated `delayed`, to which each run adds 0 to 1."""
    return np.sqrt(
        np.maximum(result.delayed * (1 - result.delayed), 0) / (result.replications or 1)
    )


def moment_text(time: float, settings: Settings) -> str:
    """Give a time by the clock, or else to about a thousandth of the run."""
    digits = 3 - math.floor(math.log10(settings.length))
    return settings.moment(time if settings.day else round(time, max(digits, 1)))


def is_flat(curve: Any) -> bool:
    return bool(np.nanmin(curve) >= np.nanmax(curve) * (1 - _FLAT))


def peak_moments(result: Result, settings: Settings) -> list[str]:
    peaks, times = np.atleast_1d(result.peak_blocking), np.atleast_1d(result.peak_time)
    flat = by_column(result.blocking).min(axis=0) >= peaks * (1 - _FLAT)
    return [
        "-" if peak == 0 else "any time" if is_level else moment_text(time, settings)
        for peak, time, is_level in zip(peaks, times, flat, strict=True)
    ]


def stream_table(result: Result, settings: Settings) -> TextTable:
    """Tabulate the peak and the losses of each class, station or stream."""
    model, words = result.model, result.model.words
    shares, offered, lost, used = map(
        np.atleast_1d, (result.lost_share, result.offered, result.lost, result.utilisation)
    )
    stderr = result.lost_share_stderr
    errors = [None] * len(shares) if stderr is None else np.atleast_1d(stderr)
    plain, per = is_plain(model), per_text(settings)
    word = "lost" if plain else "refused"
    header = ["peak blocking", "at", f"share {word}", "offered", word, "utilisation"]
    if has_own_words(model):
        word = fate(model)
        header = ["worst moment", "at", f"share {word}", f"{words.customers} {per}"]
        header += [f"{word} {per}", f"{words.servers} in use"]
    columns = [
        map(percent, np.atleast_1d(result.peak_blocking)),
        peak_moments(result, settings),
        map(estimate, shares, errors),
        map(amount, offered),
        map(amount, lost),
        map(percent, used),
    ]
    rows = [list(row) for row in zip(result.names, *columns, strict=True)]
    if not plain:
        return by_stream(model, header[:-1], [row[:-1] for row in rows])
    if len(result.pool_names) == 1 < len(rows):
        share = estimate(result.turned_away, result.turned_away_stderr)
        totals = [amount(offered.sum()), amount(lost.sum()), percent(used.sum())]
        rows.append(["all", "", "", share, *totals])
    return by_stream(model, header, rows)


def per_text(settings: Settings) -> str:
    if settings.period is None:
        return "in all"
    seconds = settings.period * SECONDS_IN.get(settings.time_unit or "", math.nan)
    return {DAY: "a day", WEEK: "a week"}.get(seconds, "a cycle")


def pool_table(result: Result) -> TextTable:
    option = option_of(result)
    rows = [
        [name, count_text(servers), "-" if servers == math.inf else percent(used)]
        for (name, servers), used in zip(option.pools.items(), option.pool_utilisation, strict=True)
    ]
    used = "in use" if has_own_words(result.model) else "utilisation"
    return TextTable(["pool", result.model.words.servers, used], rows)


def demand_table(result: Result, settings: Settings) -> TextTable:
    """Tabulate how many servers the demand alone would fill, in each pool without a limit."""
    result = result._fine
    busy, high = by_column(result.pool_busy), by_column(result.quantile(0.95))
    rows = [
        [
            result.pool_names[p],
            amount(np.average((busy[1:, p] + busy[:-1, p]) / 2, weights=np.diff(result.time))),
            amount(busy[:, p].max()),
            "any time"
            if is_flat(busy[:, p])
            else moment_text(result.time[busy[:, p].argmax()], settings),
            f"{high[:, p].max():,.0f}",
        ]
        for p, servers in enumerate(pool_servers(result.model))
        if servers == math.inf
    ]
    header = ["pool", "in use without a limit", "at the busiest", "at", "95% sure to suffice"]
    if len(result.pool_names) == 1:
        return TextTable(header[1:], [rows[0][1:]], left=())
    return TextTable(header, rows)
