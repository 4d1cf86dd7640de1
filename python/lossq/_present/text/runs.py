"""A run in words and tables: what was run, and how each stream and pool fared."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lossq._api.models.kinds import Model, MultiClassQueue, Network, Queue
from lossq._api.models.labels import Words
from lossq._api.models.service import Distribution, Mixture
from lossq._api.models.system import System
from lossq._api.models.views import pool_servers, visits_of
from lossq._api.planning.options import option_of
from lossq._api.runs.resolution import common_period, finely
from lossq._api.runs.result import by_column
from lossq._present.text.parts import TextTable
from lossq._present.text.servers import count_text
from lossq._time.settings import Settings
from lossq._time.units import DAY, SECONDS_IN, WEEK
from lossq._words.phrases import amount, capital, counted, percent

if TYPE_CHECKING:
    from lossq._api.runs.result import Result


CONFIDENCE = 1.96  # standard errors on each side of a 95% interval
_FLAT = 1e-4  # a curve that stays this close to its peak has no worst moment
_COLUMN_KINDS = {MultiClassQueue: "class", Network: "station", System: "stream"}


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


def column_kind(model: Model) -> str:
    """Name what the columns of a result stand for."""
    return next((word for kind, word in _COLUMN_KINDS.items() if isinstance(model, kind)), "queue")


def refusable(model: Model) -> list[int]:
    """Give the columns that ask for servers: a pause or a journey is never refused."""
    columns = [k for k, visit in enumerate(visits_of(model)) if getattr(visit, "needs", True)]
    return columns or list(range(len(visits_of(model))))


def stay_moments(stay: Any) -> tuple[float, float]:
    """Give the mean and the standard deviation of any stay, SciPy's included."""
    own = stay if isinstance(stay, Distribution) else Mixture(weights=[1], components=[stay])
    return own.mean, own.sd


def starts_empty(model: Model, settings: Settings) -> bool:
    """Tell whether the run is over a horizon, with nobody present at its start."""
    return settings.period is None and not any(visit.initial for visit in visits_of(model))


def span_text(model: Model, settings: Settings) -> str:
    """Say over what time a model is run."""
    length = settings.horizon or settings.period or 0.0
    text = counted(length, settings.time_unit) if settings.time_unit else f"{length:g}"
    if settings.period is not None:
        return f"the repeating cycle of {text}"
    return f"from 0 to {text}" + (", starting empty" if starts_empty(model, settings) else "")


def run_title(model: Model, settings: Settings, how: str = "") -> str:
    """Say what was run, over what time, and how."""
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
        fact = (
            f"The run starts empty, so until it has filled, fewer {model.words.customers} are "
            "turned away than in normal running."
        )
        cure = "To start with some present, set initial in the model"
        cure += "; for the repeating cycle, give --period." if common_period(model, None) else "."
    elif settings.period is not None and any(visit.initial for visit in visits_of(model)):
        fact = "The repeating cycle has forgotten its start, so it ignores the model's initial."
        cure = "To start from those present, give a --horizon."
    else:
        return []
    return [f"{fact} {cure}" if flags else fact]


def estimate(share: float, stderr: float | None) -> str:
    """Give a share, with its 95% interval if it was simulated."""
    margin = "" if stderr is None else f" +/- {100 * CONFIDENCE * stderr:.2g}%"
    return percent(share) + margin


def moment_text(time: float, settings: Settings) -> str:
    """Give a time by the clock, or else to about a thousandth of the run."""
    digits = 3 - math.floor(math.log10(settings.horizon or settings.period or 1))
    return settings.moment(time if settings.day else round(time, max(digits, 1)))


def peak_moments(result: Result, settings: Settings) -> list[str]:
    """Say when each column is at its worst."""
    peaks, times = np.atleast_1d(result.peak_blocking), np.atleast_1d(result.peak_time)
    flat = by_column(result.blocking).min(axis=0) >= peaks * (1 - _FLAT)
    return [
        "-" if peak == 0 else "any time" if is_flat else moment_text(time, settings)
        for peak, time, is_flat in zip(peaks, times, flat, strict=True)
    ]


def stream_table(result: Result, settings: Settings) -> TextTable:
    """Tabulate the peak and the losses of each class, station or stream."""
    model, words = result.model, result.model.words
    shares, offered, lost, used = map(
        np.atleast_1d, (result.lost_share, result.offered, result.lost, result.utilisation)
    )
    stderr = result.lost_share_stderr
    errors = [None] * len(shares) if stderr is None else np.atleast_1d(stderr)
    # In a system, those refused may yet be served elsewhere.
    fate = "refused" if isinstance(model, System) else "lost"
    header = ["peak blocking", "at", f"share {fate}", "offered", fate, "utilisation"]
    if has_own_words(model):
        fate = fate.replace("lost", "turned away")
        header = [
            "worst moment",
            "at",
            f"share {fate}",
            f"{words.customers} {_per(settings)}",
            f"{fate} {_per(settings)}",
        ]
        header.append(f"{words.servers} in use")
    columns = [
        map(percent, np.atleast_1d(result.peak_blocking)),
        peak_moments(result, settings),
        map(estimate, shares, errors),
        map(amount, offered),
        map(amount, lost),
        map(percent, used),
    ]
    rows = [list(row) for row in zip(result.names, *columns, strict=True)]
    if isinstance(model, Queue):
        return TextTable(header, [rows[0][1:]], left=())
    if isinstance(model, System):
        return TextTable([column_kind(model), *header[:-1]], [row[:-1] for row in rows])
    if isinstance(model, MultiClassQueue):
        share = estimate(result.turned_away, result.turned_away_stderr)
        totals = [amount(offered.sum()), amount(lost.sum()), percent(used.sum())]
        rows.append(["all", "", "", share, *totals])
    return TextTable([column_kind(model), *header], rows)


def _per(settings: Settings) -> str:
    if settings.period is None:
        return "in all"
    seconds = settings.period * SECONDS_IN.get(settings.time_unit or "", math.nan)
    return {DAY: "a day", WEEK: "a week"}.get(seconds, "a cycle")


def pool_table(result: Result) -> TextTable:
    """Tabulate the size and the use of each pool."""
    option = option_of(result)
    rows = [
        [name, count_text(servers), "-" if servers == math.inf else percent(used)]
        for (name, servers), used in zip(option.pools.items(), option.pool_utilisation, strict=True)
    ]
    used = "in use" if has_own_words(result.model) else "utilisation"
    return TextTable(["pool", result.model.words.servers, used], rows)


def demand_table(result: Result, settings: Settings) -> TextTable:
    """Tabulate how many servers the demand alone would fill, in each pool without a limit."""
    result = finely(result)
    busy, high = by_column(result.pool_busy), by_column(result.quantile(0.95))
    rows = [
        [
            result.pool_names[p],
            amount(np.average((busy[1:, p] + busy[:-1, p]) / 2, weights=np.diff(result.time))),
            amount(busy[:, p].max()),
            "any time"
            if np.ptp(busy[:, p]) <= _FLAT * busy[:, p].max()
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


def result_items(result: Result, settings: Settings) -> list[TextTable | str]:
    """Give all that is said of one result."""
    model = result.model
    unlimited = [servers == math.inf for servers in pool_servers(model)]
    items: list[TextTable | str] = []
    if not (unlimited and all(unlimited)):
        items.append(stream_table(result, settings))
        if isinstance(model, System) and model.pools:
            items.append(pool_table(result))
        if isinstance(model, Network | System):
            share = estimate(result.turned_away, result.turned_away_stderr)
            items.append(f"Turned away: {share} of the {model.words.customers} who come")
    if any(unlimited):
        items.append(demand_table(result, settings))
    return items
