"""How the arrivals ran, through the record, against what the average cycle expects."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.cycle.timeline import within
from lossq._time.units import DAY, HOUR

_SMALLEST_WINDOW = 32  # stays
_FEWEST_WINDOWS = 3
_BEYOND_CHANCE = 3.3  # normal deviates: over all sizes of window, about 1 steady log in 200
_LONGEST_COUNTED = 0.95  # a quantile of the stays, so that a few long ones make no spell


class Days(NamedTuple):
    """The record in days by the station's clock."""

    edges: Floats
    arrivals: Floats
    expected: Floats


class ExpectedArrivals:
    """Time is measured in expected arrivals, in which a Poisson log has a rate of one.

    That clock stops while the log could record nobody: in a gap left out, or with no room.
    """

    def __init__(self, estimate: Estimate) -> None:
        visits, record = estimate.visits, estimate.record
        self.estimate = estimate
        self.span = record.start, record.end
        assert estimate.timeline is not None
        self.timeline = timeline = estimate.timeline
        self.watched = ~within(timeline.starts, *estimate.blanks)
        self.watched_time = float(timeline.lengths.sum(where=self.watched))
        self.full = timeline.full
        self._seen = np.r_[0.0, np.where(self.watched & ~self.full, self.due, 0.0)]
        np.cumsum(self._seen, out=self._seen)
        self.counted = estimate.in_record & ~within(visits.arrival, *estimate.blanks)
        self.total = int(self.counted.sum())
        self._seen *= self.total / (self._seen[-1] or 1.0)

    @property
    def due(self) -> Floats:
        """The arrivals expected in each interval of the timeline."""
        return self.timeline.expected(self.estimate.profile.rates.sum(axis=0) / HOUR)

    @cached_property
    def moments(self) -> Floats:
        """The arrivals, where a rounded time stands for any moment of its step."""
        visits = self.estimate.visits
        steps = np.random.default_rng(0).random(visits.arrival.size)
        return visits.arrival + visits.rounding * steps

    def expected_by(self, instants: Floats) -> Floats:
        """Give the arrivals that the log should have recorded before each instant."""
        return np.asarray(np.interp(instants, self.timeline.edges, self._seen))

    def days(self, last_edge: float | None = None) -> Days:
        """Count by day: from midnight to midnight, or else back from `last_edge`."""
        start, end = self.span
        if last_edge is None:
            last_edge = end + float(-self.estimate.visits.clock.wall(end) % DAY)
        edges = last_edge - DAY * np.arange(math.ceil((last_edge - start) / DAY), -1, -1)
        arrived = np.searchsorted(self.estimate.visits.arrival[self.counted], edges)
        arrived[-1] = self.total
        return Days(edges, np.diff(arrived).astype(float), np.diff(self.expected_by(edges)))

    @cached_property
    def stay_scores(self) -> Floats:
        """The stay of each counted visit over the mean of its class, with the longest cut short."""
        stays = self.estimate.whole_stays[self.counted]
        members = self.estimate.visits.class_of[self.counted]
        means = np.bincount(members, stays) / np.maximum(np.bincount(members), 1)
        scores = stays / np.where(means > 0, means, 1.0)[members]
        return np.asarray(np.minimum(scores, np.quantile(scores, _LONGEST_COUNTED)))

    @property
    def spell_length(self) -> float | None:
        """The seconds that spells of longer and shorter stays last; None if there are none."""
        scores, variance, found = self.stay_scores, self.stay_scores.var(), [(0.0, 0)]
        # Windows must be long enough to hide the time of day.
        most = int(self.total / max(self.total * DAY / self.watched_time, _SMALLEST_WINDOW))
        for windows in (most >> halvings for halvings in range(most.bit_length())):
            if windows >= _FEWEST_WINDOWS and variance > 1e-18:
                size = self.total // windows
                means = scores[: size * windows].reshape(windows, size).mean(axis=1)
                ratio = float(means.var(ddof=1) * size / variance)
                found.append((normal_deviate(ratio, windows - 1), size))
        deviate, size = max(found)
        return size / self.total * self.watched_time if deviate >= _BEYOND_CHANCE else None


def shortfall(came: Floats, due: Floats, most: float) -> Floats:
    """Give the log-likelihood ratio for so few coming; 0 where over `most` of those due came."""
    evidence = due - came - came * np.log(np.maximum(due, 1e-9) / np.maximum(came, 1e-9))
    return np.where(came > most * due, 0.0, evidence)


def normal_deviate(ratio: float, freedom: float) -> float:
    """Turn chi-squared over its degrees of freedom into a normal deviate (Wilson and Hilferty)."""
    spread = 2 / (9 * freedom)
    return (math.cbrt(ratio) - 1 + spread) / math.sqrt(spread)
