"""How a log was kept, and visits drawn from its model, to be recorded in the same way.

Times are hours on the station's clock, from the start of the cycle in which the record begins.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import MultiClassQueue, Queue
from lossq._api.models.views import streams_of
from lossq._api.runs.replay import Replayer
from lossq._fit.cycle.compact import equally_likely
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.cycle.periodic import Cumulative, part_at, parts_of
from lossq._fit.cycle.timeline import within
from lossq._logs.numerics import Held
from lossq._logs.steps import COARSE_STEP
from lossq._logs.visits import Capacity
from lossq._time.units import FIRST_MONDAY, HOUR

_CROWDED_STEP = 0.5  # arrivals; with so many in a step, rounding blurs a log however long the stays
_SLIGHT_BLUR = 0.5  # in the variance of the number present; with less, a log can prove its room
_TIE = 1e-7  # hours
_HAIR = 1e-9  # hours, by which a time on a step may fall short of it
_UNSEEN_AGES = 400
_LEAD_STAYS = 20  # mean stays for which a run goes before it counts, to fill the pool


class RecordedVisits(NamedTuple):
    """Visits, and which of their departures are missing or bare dates."""

    arrival: Floats
    departure: Floats
    is_lost: Mask
    is_bare: Mask
    held: Held

    def take(self, chosen: Mask) -> "RecordedVisits":
        return RecordedVisits._make(None if own is None else own[chosen] for own in self)


class Recording:
    """A log, and what is needed to record any other visits as it recorded its own."""

    def __init__(self, estimate: Estimate) -> None:
        visits, record, capacity = estimate.visits, estimate.record, estimate.capacity
        self._clock, first = visits.clock, float(visits.clock.wall(record.start))
        self._zero = first - (first - FIRST_MONDAY) % estimate.options.bins.period
        self.start, self.end = float(self.hours(record.start)), float(self.hours(record.end))
        self.blanks = self.hours(estimate.blanks)  # (2, stretches left out)
        self.capacity = Capacity(self.hours(capacity.changes), capacity.servers)

        arrival, ended = self.hours(visits.arrival), np.isfinite(visits.departure)
        completed = np.where(ended, visits.departure, visits.arrival + estimate.whole_stays)
        departure = np.maximum(self.hours(completed), arrival)
        is_lost = np.isnan(visits.stay) & (visits.given_stay is None)
        is_bare = visits.is_bare & ~is_lost
        self.rows = RecordedVisits(arrival, departure, is_lost, is_bare, visits.held)
        self.sizes, of_class = np.unique(visits.sizes, return_inverse=True)
        self.classes = of_class == np.arange(self.sizes.size)[:, None]  # those of each size
        # Of the model, which may round a visit's own.
        self.size_of = None if visits.held is None else np.take(visits.sizes, visits.class_of)

        rates, step = estimate.profile.rates.sum(axis=0), visits.resolution / HOUR
        crowded = step * rates @ rates > _CROWDED_STEP * rates.sum()
        coarse = visits.is_spread or step >= min(1, COARSE_STEP * estimate.mean_stay)
        self.step = 0.0 if visits.counted else step  # to which times are rounded down
        self.is_coarse = bool(crowded or coarse) and not visits.counted  # that hides much
        self.has_fine_stays, self._is_stamped_at_end = (
            visits.has_fine_stays,
            visits.is_stamped_at_end,
        )
        self.has_bare_departures = visits.has_bare_departures
        self.is_limited = bool(np.isfinite(capacity.servers[0]))  # by its servers
        self.hours_watched = float(self.end - self.start - np.diff(self.blanks, axis=0).sum())
        # The stretches whose arrivals are missing: before the log, and in each gap.
        self.unlogged = np.hstack([[[-np.inf], [min(self.start, arrival[0])]], self.blanks])

    def hours(self, instants: Floats | float) -> Floats:
        """Put instants on the axis of the recording."""
        return (self._clock.smooth_wall(instants) - self._zero) / HOUR

    @cached_property
    def load(self) -> float:
        """The mean number of servers in use."""
        rows = self.rows
        work = (rows.departure - rows.arrival) * (1 if rows.held is None else rows.held)
        return float(work[self.watches(rows.arrival)].sum() / self.hours_watched)

    @property
    def usual_servers(self) -> float:
        """The number of servers on average, while there were any."""
        servers, edges = self.capacity.servers, np.r_[-np.inf, self.capacity.changes, np.inf]
        lengths = np.diff(np.clip(edges, self.start, self.end))
        return float(np.round(np.average(servers, weights=lengths * (servers > 0) + 1e-9)))

    @cached_property
    def blur(self) -> float:
        """The variance of a guess at the number present, from missing and rounded times."""
        rate = self.rows.arrival.size / self.hours_watched
        rounded = 24 * self.rows.is_bare.mean() + 2 * self.step * self.is_coarse
        # An event is on the wrong side of a moment of its step a sixth of the time.
        return float(self.rows.is_lost.mean() * self.load + rate * rounded / 6)

    @property
    def is_blurred(self) -> bool:
        """Whether the log leaves it in doubt how many were present at a given moment."""
        return self.is_coarse or self.has_bare_departures or self.blur > _SLIGHT_BLUR

    def watches(self, times: Floats) -> Mask:
        return (times >= self.start) & (times < self.end) & ~within(times, *self.blanks)

    def unseen(self, times: Floats) -> Floats:
        """Give the mean number present who came while arrivals went unlogged."""
        stays = np.sort(self.rows.departure - self.rows.arrival)
        ages = np.r_[0.0, np.geomspace(1e-4, 1, _UNSEEN_AGES) * max(stays[-1], 1e-9)]
        shorter = np.searchsorted(stays, ages)
        spent = np.r_[0.0, np.cumsum(stays)][shorter] + ages * (stays.size - shorter)
        total = np.zeros(times.size)
        for first, last in self.unlogged.T:
            total += np.interp(times - first, ages, spent) - np.interp(times - last, ages, spent)
        return total * (self.load / (spent[-1] or 1.0))

    def fewest_so_far(self, counts: Floats, times: Floats) -> Floats:
        """Give the running minimum of counts at rising times, started anew after each gap."""
        drop = np.searchsorted(self.unlogged[1], times) * (np.ptp(counts) + 1)
        return np.asarray(np.minimum.accumulate(counts - drop) + drop)

    def record(
        self, arrival: Floats, departure: Floats, held: Held, random: np.random.Generator
    ) -> RecordedVisits:
        """Mark as many departures missing, or bare, as the log has."""
        chance = random.random(arrival.size)
        is_lost = chance < self.rows.is_lost.mean()
        is_bare = chance > 1 - self.rows.is_bare.mean()
        return RecordedVisits(arrival, departure, is_lost, is_bare, held)

    def guess(self, rows: RecordedVisits, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Forget the times that the log could not show, and draw them afresh.

        The real log and a simulated one pass through this alike, so they can be compared.
        """
        arrival, departure = rows.arrival, rows.departure
        if self.has_fine_stays:
            stamp = departure if self._is_stamped_at_end else arrival
            spread = self.step if self.is_blurred else min(_TIE, self.step / 1000)
            shift = _floor(stamp, self.step) + spread * random.random(stamp.size) - stamp
            return _with_lost_drawn(
                arrival + shift, departure + shift, rows.is_lost & self.is_blurred, random
            )
        if not self.is_blurred:
            if self.step:
                arrival, departure = _floor(arrival, self.step), _floor(departure, self.step)
                # The order of the rows is no guide.
                arrival += min(_TIE, self.step / 1000) * random.random(arrival.size)
            return arrival, np.maximum(departure, arrival)
        if self.step:
            arrival = _floor(arrival, self.step) + self.step * random.random(arrival.size)
        steps = np.where(rows.is_bare, 24.0, self.step)
        first = np.where(steps > 0, _floor(departure, np.maximum(steps, 1e-9)), departure)
        earliest = np.maximum(first, arrival)
        departure = earliest + np.maximum(first + steps - earliest, 0) * random.random(first.size)
        return _with_lost_drawn(arrival, departure, rows.is_lost, random)


def _with_lost_drawn(
    arrival: Floats, departure: Floats, is_lost: Mask, random: np.random.Generator
) -> tuple[Floats, Floats]:
    if is_lost.any() and not is_lost.all():
        known = (departure - arrival)[~is_lost]
        departure[is_lost] = (
            arrival[is_lost] + known[random.integers(known.size, size=is_lost.sum())]
        )
    return arrival, departure


def _floor(times: Floats, step: Floats | float) -> Floats:
    return np.asarray(np.floor((times + _HAIR) / step + 1e-6) * step)


class Sampler:
    """Draws the visits of a fitted model, at its own rates or at these, by class and bin."""

    def __init__(self, model: Queue | MultiClassQueue, rates: Floats | None = None) -> None:
        members: Any = streams_of(model)
        rates = np.array([each.arrivals.values for each in members]) if rates is None else rates
        services, period = [each.service for each in members], members[0].arrivals.period
        sizes = [getattr(each, "size", 1) for each in members]
        self.expected = Cumulative(rates.sum(axis=0), period)
        self.by_size = {
            size: Cumulative(own, period)
            for size in sorted(set(sizes))
            if (own := rates[np.equal(sizes, size)].sum(axis=0)).any()
        }
        self._sizes = np.array(sizes)[rates.any(axis=1)] if max(sizes) > 1 else None
        self._classes = [
            (Cumulative(own, period), stay, np.array(list(map(equally_likely, parts_of(stay)))))
            for own, stay in zip(rates, services, strict=True)
            if own.any()
        ]
        means = [stay.mean for stay in services]
        self.mean_stay = float(np.average(means, weights=rates.sum(axis=1)))

    def draw(
        self, start: float, end: float, factor: float, random: np.random.Generator
    ) -> tuple[Floats, Floats, Held]:
        """Give arrivals, departures and sizes until `end`, from long enough before `start`."""
        span = np.array([start - min(_LEAD_STAYS * self.mean_stay, 3 * (end - start)), end])
        arrivals, stays = [], []
        for expected, stay, table in self._classes:
            first, last = expected.by(span)
            places = np.cumsum(random.exponential(size=random.poisson(factor * (last - first)) + 1))
            came = expected.hour_of(first + places[:-1] * ((last - first) / places[-1]))
            arrivals.append(came)
            stays.append(
                table[part_at(stay, came), random.integers(table.shape[1], size=came.size)]
            )
        arrival = np.concatenate(arrivals)
        held = None if self._sizes is None else np.repeat(self._sizes, list(map(len, arrivals)))
        return arrival, arrival + np.concatenate(stays), held


def admitted(arrival: Floats, departure: Floats, held: Held, capacity: Capacity) -> Mask:
    if np.isinf(capacity.servers[0]) or not arrival.size:
        return np.ones(arrival.size, dtype=bool)
    era = np.searchsorted(capacity.changes, arrival, "right")
    schedule = Piecewise(list(range(capacity.servers.size)), capacity.servers.tolist())
    return ~Replayer(arrival, departure, era.astype(float), held).is_lost(schedule)
