"""The next hours or days, from those present at a moment of the log."""

from __future__ import annotations

import datetime as dt
import math
import os
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.door import present
from lossq._api.models.arrivals import Levels, Piecewise
from lossq._api.models.kinds import Model
from lossq._api.models.scaling import scaled
from lossq._api.models.service import ByArrival, Distribution, Exponential, Mixture
from lossq._api.models.views import has_lines, has_sizes, streams_of, with_provenance, with_streams
from lossq._api.runs.result import Result, by_column
from lossq._api.runs.simulate import simulate
from lossq._api.runs.solve import solve
from lossq._fit.clock_changes import EITHER_SIDE, ForecastHours
from lossq._fit.cycle.estimate import Estimate, estimate_cycle, with_rates
from lossq._fit.cycle.expected import ExpectedArrivals
from lossq._fit.cycle.periodic import part_at
from lossq._fit.cycle.rhythm import find_rhythm
from lossq._fit.demand.recovery import Demand, recover_demand
from lossq._fit.variation.trend import Outlook, find_changes, outlook
from lossq._logs.numerics import census
from lossq._logs.options import A_ZONE
from lossq._logs.visits import Visits
from lossq._time.clock import Clock
from lossq._time.units import DAY, HOUR, length_text
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted

if TYPE_CHECKING:
    import pandas as pd

BAND = (0.05, 0.95)
_LONGEST_SILENCE = 7.0  # expected arrivals; after a longer one, the log has stopped taking them
_SMALLEST_DOUBT = 0.02  # below this, doubt about the level is not worth three solves
_NORMAL_POINTS = np.array([-math.sqrt(3), 0.0, math.sqrt(3)]), np.array([1, 4, 1]) / 6
_REPLICATIONS = 500
_OVERSTAY_SHARE = 1e-6
# With stays of whole hours, those present then leave at few times. Finer costs the solver steps.
_SPENT_STEP = 0.25
_OFF_THE_CLOCK = "So far ahead, the hours that stays keep do not follow the change of the clocks."


class ForecastStart(NamedTuple):
    """Where a forecast starts. `level` is that of demand, over the average of the log."""

    instant: float
    clock: Clock
    dated: bool
    present: int
    level: float
    scales: tuple[float, float]  # of the arrivals and the stays, as asked
    most_seen: int | None  # stands for the servers, if nobody has said how many there are
    in_line: int = 0  # of those present


class Forecast(Result):
    """A `Result` whose time is in hours from `start`. Print it for a summary.

    Attributes:
        notes: What to know before trusting it.
    """

    _start: ForecastStart
    _past: Floats  # hours before the start, and the number then present
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls, result: Result, start: ForecastStart, past: Floats, notes: tuple[str, ...]
    ) -> Forecast:
        """Forecasts come from `Fit.forecast`; this constructor is not public."""
        forecast = object.__new__(cls)
        forecast.__dict__.update(result.__dict__, _start=start, _past=past, notes=notes)
        return forecast

    @property
    def start(self) -> dt.datetime | None:
        """The moment of time 0, by the station's clock; None for a log of plain numbers."""
        return self._start.clock.moment(self._start.instant) if self._start.dated else None

    @property
    def level(self) -> float:
        """The demand that the recent past suggests, over the average of the log."""
        return self._start.level

    @cached_property
    def dates(self) -> tuple[dt.datetime, ...] | None:
        """Each time by the station's clock; None for a log of plain numbers."""
        instants = self._start.instant + self.time * HOUR
        return tuple(map(self._start.clock.moment, instants)) if self._start.dated else None

    @property
    def expected(self) -> Floats:
        """The mean number present, of all classes together."""
        return np.asarray(by_column(self.busy).sum(axis=1))

    @property
    def band(self) -> Floats:
        """The 5% and 95% quantiles of the number present: ``(2, N)``."""
        return np.array([(self._cumulative < q - 1e-9).sum(axis=1) for q in BAND], dtype=float)

    @property
    def chance_full(self) -> Floats:
        """The chance that there is no room for one more visit, at each time."""
        chances = np.diff(self._cumulative, axis=1, prepend=0.0)
        free = self._room[:, None] - np.arange(chances.shape[1])
        sizes = [getattr(each, "size", 1) for each in streams_of(self.model)]
        full = [(chances * (free < size)).sum(axis=1) for size in sizes]
        return np.asarray(np.clip(np.average(full, 0, np.ravel(self.offered) + 1e-300), 0.0, 1.0))

    @property
    def _room(self) -> Floats:
        most = self._start.most_seen
        return self.servers if most is None else np.full(self.time.size, float(most))

    def _on_axis(self, hours: Floats) -> Any:
        """Give rising times as dates, if there are any. They stand still while an hour repeats."""
        if self.start is None:
            return hours
        instant, clock = self._start.instant, self._start.clock
        gained = clock.offset_at(instant + hours * HOUR) - clock.offset_at(instant)
        shown = np.maximum.accumulate(np.round(hours * 3.6e6 + gained * 1e3))
        return np.datetime64(self.start) + shown.astype("timedelta64[ms]")

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self.distribution(), axis=1)

    @property
    def _waits(self) -> dict[str, Floats]:
        """The number in line, and what those who arrive at each time will meet, if any wait."""
        if not has_lines(self.model):
            return {}
        rates = by_column(self.arrival_rate) + 1e-300
        curves = {
            name: by_column(getattr(self, name)) for name in ("delayed", "abandoning", "wait")
        }
        means = {name: np.average(curve, 1, rates) for name, curve in curves.items()}
        return {"queue": by_column(self.queue).sum(axis=1), **means}

    def to_frame(self, *args: Any, **options: Any) -> pd.DataFrame:
        """The frame of a `Result`, with the date, the band and the chance of being full."""
        frame = super().to_frame(*args, **options)
        rows = np.searchsorted(self.time, frame["time"])
        if (dates := self.dates) is not None:
            frame.insert(1, "date", [dates[row] for row in rows])
        cells = (rows, *self._frame_columns(frame))
        low, high = (end[cells] for end in self.band)
        return frame.assign(low=low, high=high, chance_full=self.chance_full[cells])

    def _frame_columns(self, frame: Any) -> tuple[Any, ...]:
        return ()

    @property
    def _answer(self) -> Any:
        return present().ForecastAnswer({"": self})

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the number present and the chance of being full; with options, as for a `Result`."""
        if ax is None and not options:
            return self._answer.draw()
        return super().plot(ax, **options)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page to hand over."""
        present().write_page(self._answer.page(), path, self.model)

    def __str__(self) -> str:
        return str(self._answer.text())


def last_moment(estimate: Estimate) -> float:
    """Give the log's end: the last moment at which it still knows who has come."""
    visits, record = estimate.visits, estimate.record
    if visits.end is not None:
        return visits.end
    known = visits.as_of + (visits.resolution if visits.is_of_dates else 0.0)
    bins = estimate.options.bins
    silence = np.arange(record.end, min(known, record.end + 1e4 * bins.width), bins.width)
    due = estimate.profile.rates.sum(axis=0)[bins.index(visits.clock.wall(silence))]
    hours = np.minimum(known - silence, bins.width) / HOUR
    still_admitting = visits.is_open.any() and due @ hours <= _LONGEST_SILENCE
    if still_admitting or not np.any((visits.departure <= visits.arrival[-1]) & (visits.stay > 0)):
        return known
    return record.end if visits.is_of_dates else float(visits.arrival[-1])


class Prepared(NamedTuple):
    """A forecast that has yet to be solved."""

    model: Model
    start: ForecastStart
    past: Floats
    notes: tuple[str, ...]

    def solved(self, horizon: float, step: float) -> Forecast:
        if has_lines(self.model) and has_sizes(self.model):  # which no method solves
            result = simulate(self.model, horizon, step, _REPLICATIONS, progress=False)
        else:
            result = solve(self.model, horizon, step, progress=False)
        return Forecast.of(result, *self[1:])


def checked_horizon(horizon: float) -> float:
    if not 0 < (hours := convert.number("horizon", horizon)) < math.inf:
        raise ValueError(f"horizon must be a finite number of hours above 0, got {hours:g}")
    return hours


def checked_start(whole: Estimate, at: float | None) -> float:
    end = last_moment(whole)
    if at is not None and at > max(end, whole.record.end) + DAY:
        last = f"at {whole.visits.clock.moment(end)}" if whole.options.dated else "before then"
        raise ValueError(f"at is past the log, which ends {last}; leave it out to start there")
    return end if at is None else at


def demand_known_at(whole: Estimate, at: float) -> Demand:
    # Spells are left to the recent level, which is all that a forecast needs of them.
    steady = replace(whole.options, levels=False)
    return recover_demand(estimate_cycle(_known_at(whole.visits, at, whole.record.start), steady))


def prepare(
    whole: Estimate,
    demand: Demand,
    like: Model,
    span: tuple[float, float],
    servers: Any,
    arrivals: float,
    stays: float,
    rates: Floats | None = None,
) -> Prepared:
    """Model a `span` from an instant for some hours, with any other `rates` for each class.

    `like` lends its words, and any line with its staffing.
    """
    (at, horizon), visits = span, demand.estimate.visits
    estimate = demand.estimate
    expected, mean_stay = ExpectedArrivals(estimate), estimate.mean_stay
    ahead = outlook(demand.with_room(expected.days(at)), horizon / 24, 2 * mean_stay / 24)
    recent_stays = math.prod(c.recent for c in find_changes(expected, demand) if c.of_stays)

    model = replace(estimate.model, demand=_doubt_as_levels(ahead), words=like.words)
    model = model if rates is None else with_rates(model, rates)
    model = scaled(model, ahead.level * arrivals, recent_stays * stays)
    hours, present = ForecastHours(visits.clock, at, horizon), np.isinf(visits.departure)
    spent = np.maximum(at - expected.moments, 0.0) / HOUR
    in_line, lines = np.zeros_like(present), [each.waiting for each in streams_of(like)]
    if visits.wait is not None:
        in_line = ~(np.asarray(visits.is_served) | np.asarray(visits.gave_up))
        present, spent = present | in_line, np.maximum(spent - visits.wait / HOUR, 0.0) * ~in_line
    changes, off_the_clock = [], False
    for number, member in enumerate(streams_of(model)):
        elapsed = spent[present & (visits.class_of == number)]
        stay = member.service
        if rhythm := find_rhythm(estimate, number, recent_stays * stays, always_weekly=True):
            stay = rhythm.stay()
        if keeps_hours := bool(rhythm or estimate.in_rhythm[number]):
            elapsed = (np.floor(elapsed / _SPENT_STEP) + 0.5) * _SPENT_STEP
        service = _lasting(hours.stay(stay, elapsed, keeps_hours), elapsed)
        off_the_clock |= hours.loses_an_hour(stay)
        rate = hours.curve(member.arrivals)
        changes.append({"arrivals": rate, "service": service, "initial": elapsed.tolist() or 0})
        changes[-1] |= {} if visits.wait is None else {"waiting": lines[number]}
    model = with_streams(model, changes)
    # A rate of those admitted has had its losses already, so nobody is turned away again.
    servers = _servers_from(whole, at) if servers is None else servers
    servers = like.servers if servers is None and visits.wait is not None else servers  # type: ignore[union-attr]
    most_seen = estimate.profile.peak_occupancy if servers is None else None
    model = replace(model, servers=math.inf if servers is None else hours.curve(servers))
    dated, count, scales = whole.options.dated, int(present.sum()), (arrivals, stays)
    start = ForecastStart(at, visits.clock, dated, count, ahead.level, scales, most_seen)
    start = start._replace(in_line=int(in_line.sum()))
    model = with_provenance(model, time_unit="hours", inputs=like._provenance.inputs)

    notes = _notes(whole, estimate, at, most_seen) + [_OFF_THE_CLOCK] * off_the_clock
    if recent_stays != 1:
        recent = length_text(recent_stays * mean_stay * HOUR)
        notes.append(f"Stays have changed during the log; their recent mean, {recent}, is used.")
    return Prepared(model, start, _recent_census(visits.service, at, horizon), tuple(notes))


def _servers_from(estimate: Estimate, at: float) -> int | Piecewise | None:
    """Give the servers that the user stated, with any changes, in hours from `at`."""
    if estimate.options.servers is None:
        return None
    capacity = estimate.options.capacity
    times = np.r_[at, capacity.changes[capacity.changes > at]]
    counts = capacity.at(times)
    schedule = Piecewise(((times - at) / HOUR).tolist(), counts.tolist())
    return schedule if times.size > 1 else int(counts[0])


def _known_at(visits: Visits, at: float, record_start: float) -> Visits:
    """Give the log as an export at that instant would have shown it."""
    latest = at - visits.resolution if visits.is_of_dates else at
    visits = visits.take(visits.arrival <= latest)
    arrival, is_open = visits.arrival, visits.departure > latest
    stay = np.where(is_open, latest - arrival, visits.stay)
    if visits.wait is not None:
        is_over = visits.began <= latest
        is_served, gave_up = (is_over & np.asarray(m) for m in (visits.is_served, visits.gave_up))
        is_open = is_served & (visits.departure + visits.wait > latest)
        stay = np.where(is_open, latest - visits.began, np.where(is_served, visits.stay, np.nan))
        wait = np.minimum(visits.wait, latest - arrival)
        visits = replace(visits, wait=wait, is_served=is_served, gave_up=gave_up)
    if not np.any(~is_open & (stay > 0) & (arrival >= record_start)):
        raise ValueError(
            "at is too early: no stay in the record had ended by then, so there is nothing to "
            "forecast from"
        )
    departure = np.where(is_open, np.inf, visits.departure)
    end = float(np.nextafter(at, np.inf)) if arrival[-1] == at else at
    return replace(visits, stay=stay, is_open=is_open, departure=departure, end=end, as_of=latest)


def _doubt_as_levels(ahead: Outlook) -> Levels | None:
    if ahead.doubt < _SMALLEST_DOUBT:
        return None
    points, weights = _NORMAL_POINTS
    factors = np.exp(math.sqrt(math.log1p(ahead.doubt**2)) * points)
    return Levels((factors / (weights @ factors)).tolist(), weights.tolist())


def _lasting(service: Distribution, elapsed: Floats) -> Distribution:
    """Give the stay a faint tail if someone present has already outlasted all of it."""
    if isinstance(service, ByArrival):
        own = part_at(service, EITHER_SIDE - elapsed)
        parts = enumerate(service.services)
        lasting = [_lasting(part, elapsed[(own == i).any(axis=0)]) for i, part in parts]
        return replace(service, services=lasting)
    if not elapsed.size or service.survival(elapsed.max()) > _OVERSTAY_SHARE:
        return service
    tail = Exponential(mean=float(elapsed.max()) / 2)
    return Mixture(weights=[1 - _OVERSTAY_SHARE, _OVERSTAY_SHARE], components=[service, tail])


def _recent_census(visits: Visits, at: float, horizon: float) -> Floats:
    """Give hours before the start and the number then present, to draw beside the forecast."""
    hours = np.linspace(max(-horizon, (visits.arrival.min() - at) / HOUR), 0, 300)
    instants = at + hours * HOUR - (visits.resolution if visits.is_of_dates else 0.0)
    return np.array([hours, census(visits.arrival, visits.departure, instants, visits.held, True)])


def _notes(whole: Estimate, known: Estimate, at: float, most_seen: int | None) -> list[str]:
    visits, usual = whole.visits, float(known.load.mean())
    notes = [each.text for each in visits.findings if each.is_warning]
    if most_seen is not None:
        fact = (
            f"Nobody is turned away in this forecast, and full means {most_seen:,} or more, the "
            "most that the log shows at once."
        )
        notes.append(Message(fact, "Give the real size, as in {}.", Option("servers", most_seen)))
    if visits.clock.zone is None and visits.clock.changes.size:
        fact = "The clocks changed during the log, but this forecast knows of no change after it."
        notes.append(Message(fact, "To follow them, name the zone, as in {}.", A_ZONE))
    longest = np.quantile(known.whole_stays, 0.95)
    if not visits.is_open.any() and usual > 3 and visits.as_of - at < longest / 10:
        notes.append(
            "No stay is open at the end of the log. If it lists only visits that have ended, those "
            "still present are missing, and the forecast starts too low."
        )
    visits = visits.service
    if guessed := np.count_nonzero(np.isnan(visits.stay) & (abs(at - visits.arrival) < longest)):
        notes.append(
            f"For {counted(int(guessed), 'recent visits')} with no usable departure, whether it "
            "had ended by the start was drawn from the stays of the others."
        )
    return notes
