"""The figures by which a line is judged. Each is described once, for tables and charts alike."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.kinds import Model
from lossq._api.models.views import answer_times, needs_of, pools_of, streams_of
from lossq._api.runs.overall import overall, refusable, timed, weighted
from lossq._api.runs.result import Result, by_column
from lossq._fit.network.joined import JoinedResult
from lossq._present.text.runs import CONFIDENCE, everyone, has_own_words, stay_moments
from lossq._time.settings import Settings
from lossq._time.units import SECONDS_IN, natural_unit
from lossq._words.phrases import amount, listed, percent

SHORT_UNITS = dict(zip(SECONDS_IN, ("ns", "us", "ms", "s", "min", "h", "days"), strict=False))
_LEAST_SHOWN = 0.001
_FINEST_UNIT = 0.01  # of the shortest stay; a finer unit would make nothing look like something
_FEWEST_SEEN = 30  # simulated arrivals in a step; with fewer, a point of a curve is noise
_NOBODY = 1e-9  # of a stream's highest rate of arrivals


class Gauge(NamedTuple):
    heading: str
    title: str
    columns: Sequence[int]
    """The streams to which it applies."""
    totals: Callable[[Result], Any]
    curves: Callable[[Result], Floats]
    text: Callable[..., str] = percent
    is_time: bool = False
    is_good: bool = False
    """Whether more of it is better."""

    @property
    def kind(self) -> str:
        """What those that can share a chart have in common."""
        return "service level" if self.is_good else self.title

    def each(self, result: Result) -> Floats:
        return np.atleast_1d(self.totals(result))

    def overall(self, result: Result, columns: Sequence[int] | None = None) -> float:
        """Give the figure for these streams together; by default, all that ask for a server."""
        return overall(
            result, self.totals(result), columns or (self.columns if self.is_good else ())
        )

    def met(self, result: Result) -> Floats:
        """Give the curves, with gaps while nobody comes, such as when the place is closed."""
        rates = by_column(result.arrival_rate)
        is_idle = rates < _NOBODY * rates.max(axis=0)
        if result.replications:  # a stream that is only fed by others is seen only as it comes
            is_fed = [stream.arrivals == 0 for stream in streams_of(result.model)]
            is_idle |= is_fed & (rates * result.time[1] * result.replications < _FEWEST_SEEN)
        return np.where(is_idle, np.nan, by_column(self.curves(result)))

    def overall_curve(self, result: Result) -> Floats:
        chosen = list(self.columns if self.is_good else refusable(result.model))
        rates = by_column(result.arrival_rate)[:, chosen]
        curve = weighted(by_column(self.curves(result))[:, chosen], rates)
        return np.where(rates.sum(axis=1) < _NOBODY * rates.max(), np.nan, curve)

    def worst(self, values: Any) -> float:
        return float((np.fmin if self.is_good else np.fmax).reduce(values, axis=None))


def within_of(result: Result) -> tuple[float, ...]:
    """Give each stream's time for the service level, or nothing if none was asked for."""
    if isinstance(result, JoinedResult):
        parts = (zip(part.names, within_of(part), strict=False) for part in result._parts)
        named = {name: time for pairs in parts for name, time in pairs}
        return tuple(named.get(name, 0.0) for name in result.names) if named else ()
    times = answer_times(result._solved)
    return times if any(times) or result._solved._provenance.answer_times else ()


def _may_refuse(model: Model, k: int) -> bool:
    waiting, pools = streams_of(model)[k].waiting, pools_of(model)
    is_limited = any(pools[pool] != math.inf for pool in needs_of(model)[k])
    return waiting.room < math.inf if waiting else is_limited


class Gauges:
    """The gauges of some runs of one model, or of its scenarios."""

    def __init__(self, results: Sequence[Result], settings: Settings) -> None:
        self.settings, self.model, self.names = settings, results[0].model, results[0].names
        self.within, who = within_of(results[0]), everyone(self.model)
        asking = refusable(self.model)
        self._stay = min(stay_moments(streams_of(self.model)[k].service)[0] for k in asking)

        def where(holds: Callable[[Model, int], object]) -> list[int]:
            return [k for k in asking if any(holds(each.model, k) for each in results)]

        lined = where(lambda model, k: streams_of(model)[k].waiting)
        leaving = where(lambda model, k: getattr(streams_of(model)[k].waiting, "patience", None))
        self.delayed = Gauge(
            "delayed",
            f"share of {who} that have to wait",
            lined,
            lambda result: result.delayed_share,
            lambda result: result.delayed,
        )
        self.wait = Gauge(
            "mean wait",
            "mean wait, over all who arrive",
            lined,
            lambda result: result.mean_wait,
            lambda result: result.wait,
            self.time_text,
            is_time=True,
        )
        self.abandoned = Gauge(
            "give up",
            f"share of {who} that give up",
            leaving,
            lambda result: result.abandoned_share,
            lambda result: result.abandoning,
        )
        self.refused = Gauge(
            "refused",
            f"share of {who} refused",
            where(_may_refuse),
            lambda result: result.lost_share,
            lambda result: result.blocking,
        )
        self.lost = self.abandoned if leaving else self.refused
        if leaving and self.refused.columns:
            self.lost = Gauge(
                "lost",
                f"share of {who} that give up or are refused",
                sorted({*leaving, *self.refused.columns}),
                lambda result: result.lost_share + result.abandoned_share,
                lambda result: result.blocking + result.abandoning,
            )
        self.used = Gauge(
            "in use" if has_own_words(self.model) else "utilisation",
            f"{self.model.words.servers} in use, on average",
            (),
            lambda result: result.utilisation,
            lambda result: result.busy,
        )
        self.level = self.level_of(timed(lined, self.within) if self.within else [])

    def level_of(self, columns: Sequence[int]) -> Gauge:
        """Give the service level of these streams, over all offered."""
        times = {self.within[k] for k in columns}
        when = self.prompt_text(times.pop()) if len(times) == 1 else "in time"
        return Gauge(
            when,
            f"Service level: served {when}, of all offered",
            columns,
            lambda result: result.service_level(self.within),
            lambda result: result.served_within(self.within),
            is_good=True,
        )

    @property
    def headline(self) -> Gauge:
        """The one to show where there is room for only one."""
        return next(each for each in (self.level, self.wait, self.lost) if each.columns)

    @property
    def drawn(self) -> list[Gauge]:
        return [each for each in (self.level, self.wait, self.delayed, self.lost) if each.columns]

    @property
    def listed(self) -> list[Gauge]:
        every = (self.delayed, self.wait, self.abandoned, self.refused)
        return [each for each in every if each.columns]

    def label(self, gauge: Gauge, k: int) -> str:
        """Name a stream's curve, with its time where those of a service level differ."""
        differ = gauge.is_good and len({self.within[j] for j in gauge.columns}) > 1
        return f"{self.names[k]} {self.prompt_text(self.within[k])}" if differ else self.names[k]

    def prompt_text(self, within: float) -> str:
        return f"within {self.time_text(within)}" if within else "at once"

    def definition(self) -> list[str]:
        """Say what a table's service levels count, if it has any."""
        if not self.level.columns:
            return []
        text = f"The service level is the share of all offered that are served {self.level.heading}"
        if len({self.within[k] for k in self.level.columns}) > 1:
            text += f": {listed([self.label(self.level, k) for k in self.level.columns])}"
        return [
            f"{text}."
            + " Any who give up or are refused count against it." * bool(self.lost.columns)
        ]

    def unit_for(self, time: float) -> tuple[str, float]:
        """Give the unit in which to state a wait, and how many of it make one of model time."""
        if self.settings.time_unit is None:
            return "", 1.0
        seconds = SECONDS_IN[self.settings.time_unit]
        unit = natural_unit(max(time, _FINEST_UNIT * self._stay) * seconds)
        return f" {SHORT_UNITS[unit]}", seconds / SECONDS_IN[unit]

    def time_text(self, time: float, stderr: float | None = None) -> str:
        """Give "12.3 s" or "200 ms", with a 95% interval for a `stderr`."""
        if math.isinf(time):
            return "for ever"
        unit, scale = self.unit_for(time * (1 + 1e-9))
        margin = "" if stderr is None else f" +/- {float(f'{CONFIDENCE * stderr * scale:.2g}'):g}"
        figure = f"<{_LEAST_SHOWN}" if 0 < time * scale < _LEAST_SHOWN else amount(time * scale)
        return figure + margin + unit
