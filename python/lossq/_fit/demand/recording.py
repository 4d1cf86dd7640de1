"""How a log was kept: when, through how many servers, and how sharply.

Times are hours on the station's clock, from the start of the cycle in which the record begins.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.cycle.timeline import within
from lossq._logs.capacity import Capacity
from lossq._time.units import FIRST_MONDAY, HOUR

# Rounding blurs a log once a step holds this many arrivals, or is this share of the mean stay.
_CROWDED_STEP, _COARSE_STEP = 0.5, 0.05
_SLIGHT_BLUR = 0.5  # in the variance of the number present; with less, a log can prove its room
_TIE = 1e-7  # hours
_UNSEEN_AGES = 400


class RecordedVisits(NamedTuple):
    """Visits, and which of their departures are missing or bare dates."""

    arrival: Floats
    departure: Floats
    is_lost: Mask
    is_bare: Mask

    def take(self, chosen: Mask) -> RecordedVisits:
        return RecordedVisits._make(column[chosen] for column in self)


@dataclass(frozen=True)
class Recording:
    """A log, and what is needed to record any other visits as it recorded its own."""

    rows: RecordedVisits  # open stays are completed
    zero: float  # on the station's clock, in seconds
    start: float
    end: float
    blanks: Floats  # (2, stretches left out)
    capacity: Capacity  # infinite, unless it limited the log
    step: float  # to which times are rounded down
    is_coarse: bool  # whether that hides much
    has_bare_departures: bool

    @classmethod
    def of(cls, estimate: Estimate) -> Recording:
        visits, record, period = estimate.visits, estimate.record, estimate.options.bins.period
        zero = float(visits.clock.wall(record.start))
        zero -= (zero - FIRST_MONDAY) % period

        def hours(instants: Floats | float) -> Floats:
            return (visits.clock.smooth_wall(instants) - zero) / HOUR

        arrival = hours(visits.arrival)
        ended = np.isfinite(visits.departure)
        departure = hours(np.where(ended, visits.departure, visits.arrival + estimate.whole_stays))
        is_lost = np.isnan(visits.stay) & (visits.given_stay is None)
        is_bare = np.broadcast_to(visits.is_bare, arrival.shape) & ~is_lost
        rows = RecordedVisits(arrival, np.maximum(departure, arrival), is_lost, is_bare)
        rates, step = estimate.profile.rates.sum(axis=0), visits.resolution / HOUR
        crowded = step * rates @ rates > _CROWDED_STEP * rates.sum()
        coarse = step >= min(1, _COARSE_STEP * estimate.mean_stay)
        return cls(
            rows,
            zero,
            start=float(hours(record.start)),
            end=float(hours(record.end)),
            blanks=hours(estimate.blanks),
            capacity=Capacity(hours(estimate.capacity.changes), estimate.capacity.servers),
            step=0.0 if visits.counted else step,
            is_coarse=bool(crowded or coarse) and not visits.counted,
            has_bare_departures=visits.has_bare_departures,
        )

    @cached_property
    def load(self) -> float:
        """The mean number present."""
        inside = self.watches(self.rows.arrival)
        return float((self.rows.departure - self.rows.arrival)[inside].sum() / self.hours_watched)

    @property
    def hours_watched(self) -> float:
        return float(self.end - self.start - np.diff(self.blanks, axis=0).sum())

    @property
    def is_limited(self) -> bool:
        return bool(np.isfinite(self.capacity.servers[0]))

    @property
    def usual_servers(self) -> float:
        """The number of servers on average, while there were any."""
        lengths = np.diff(
            np.clip(np.r_[-np.inf, self.capacity.changes, np.inf], self.start, self.end)
        )
        servers = self.capacity.servers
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

    @property
    def unlogged(self) -> Floats:
        """The stretches whose arrivals are missing: before the log, and in each gap."""
        return np.hstack([[[-np.inf], [min(self.start, self.rows.arrival[0])]], self.blanks])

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
        self, arrival: Floats, departure: Floats, random: np.random.Generator
    ) -> RecordedVisits:
        """Mark as many departures missing, or bare, as the log has."""
        chance = random.random(arrival.size)
        is_lost = chance < self.rows.is_lost.mean()
        return RecordedVisits(arrival, departure, is_lost, chance > 1 - self.rows.is_bare.mean())

    def guess(self, rows: RecordedVisits, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Forget the times that the log could not show, and draw them afresh.

        The real log and a simulated one pass through this alike, so they can be compared.
        """
        arrival, departure = rows.arrival, rows.departure
        if not self.is_blurred:
            if self.step:
                arrival, departure = _floor(arrival, self.step), _floor(departure, self.step)
                arrival += _TIE * random.random(arrival.size)  # the order of the rows is no guide
            return arrival, np.maximum(departure, arrival)
        if self.step:
            arrival = _floor(arrival, self.step) + self.step * random.random(arrival.size)
        steps = np.where(rows.is_bare, 24.0, self.step)
        first = np.where(steps > 0, _floor(departure, np.maximum(steps, 1e-9)), departure)
        earliest = np.maximum(first, arrival)
        departure = earliest + np.maximum(first + steps - earliest, 0) * random.random(first.size)
        if rows.is_lost.any() and not rows.is_lost.all():
            known = (departure - arrival)[~rows.is_lost]
            drawn = known[random.integers(known.size, size=rows.is_lost.sum())]
            departure[rows.is_lost] = arrival[rows.is_lost] + drawn
        return arrival, departure


def _floor(times: Floats, step: Floats | float) -> Floats:
    return np.asarray(np.floor(times / step + 1e-6) * step)  # a time on a step may be a hair short
