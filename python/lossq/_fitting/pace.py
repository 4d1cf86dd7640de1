"""How the arrivals ran, through the record, against what the average cycle expects."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lossq._files.durations import DAY, HOUR
from lossq._fitting.clock import Array
from lossq._fitting.estimate import Estimate
from lossq._fitting.timeline import Timeline, within

_SMALLEST_WINDOW = 4.0  # expected arrivals
_FEWEST_WINDOWS = 3
_BEYOND_CHANCE = 3.3  # normal deviates: over all sizes of window, about 1 Poisson log in 200
_LONGEST_COUNTED = 0.95  # a quantile of the stays, so that a few long ones make no spell


class Scatter(NamedTuple):
    """How far totals scatter beyond chance, in windows that each expect `size` arrivals."""

    deviate: float
    size: float
    variance: float  # of the level from one window to another


class Days(NamedTuple):
    """The record in days by the station's clock."""

    edges: Array
    arrivals: Array
    expected: Array


class Pace:
    """Time is measured in expected arrivals, in which a Poisson log has a rate of one.

    That clock stops while the log could record nobody: in a gap left out, or with no room.
    """

    def __init__(self, estimate: Estimate) -> None:
        visits, record = estimate.visits, estimate.record
        self.estimate = estimate
        cuts = np.clip(np.r_[record.start, record.end, estimate.blanks.ravel()], *self.span)
        self.timeline = timeline = Timeline(visits, estimate.choices.bins, cuts)
        self.watched = ~within(timeline.starts, *estimate.blanks)
        self.watched_time = float(timeline.lengths @ self.watched)
        self.full = timeline.occupancy >= (estimate.ceiling or math.inf)
        self.due = np.maximum(timeline.expected(estimate.profile.rates.sum(axis=0) / HOUR), 0.0)
        seen = np.r_[0.0, np.cumsum(self.due * (self.watched & ~self.full))]
        self.counted = estimate.in_record & ~within(visits.arrival, *estimate.blanks)
        self.total = int(self.counted.sum())
        self._seen = seen * (self.total / (seen[-1] or 1.0))
        # A rounded time stands for any moment of its step.
        steps = np.random.default_rng(0).random(visits.arrival.size) * (not visits.counted)
        self.moments = visits.arrival + visits.resolution * steps
        self._places = np.sort(self.expected_by(self.moments[self.counted]))

    @property
    def span(self) -> tuple[float, float]:
        return self.estimate.record.start, self.estimate.record.end

    def expected_by(self, instants: Array) -> Array:
        """Give the arrivals that the log should have recorded before each instant."""
        return np.asarray(np.interp(instants, self.timeline.edges, self._seen))

    def instant_of(self, expected: Array) -> Array:
        """Invert `expected_by`."""
        return np.asarray(np.interp(expected, self._seen, self.timeline.edges))

    def days(self, last_edge: float | None = None) -> Days:
        """Count by day: from midnight to midnight, or else back from `last_edge`."""
        start, end = self.span
        if last_edge is None:
            last_edge = end + float(-self.estimate.visits.clock.wall(np.array(end)) % DAY)
        edges = last_edge - DAY * np.arange(math.ceil((last_edge - start) / DAY), -1, -1)
        arrived = np.searchsorted(self.estimate.visits.arrival[self.counted], edges)
        arrived[-1] = self.total
        return Days(edges, np.diff(arrived).astype(float), np.diff(self.expected_by(edges)))

    def level_at(self, instants: Array) -> Array:
        """Give the level of demand around each instant, drawn towards 1 as far as it is noise."""
        scatter = self.of_arrivals
        if scatter.deviate < _BEYOND_CHANCE:
            return np.ones(instants.size)
        place, reach = self.expected_by(instants), scatter.size / 4
        ends = np.clip([place - reach, place + reach], 0, self.total)
        arrived = np.diff(np.searchsorted(self._places, ends), axis=0)[0]
        prior = 1 / scatter.variance
        return np.asarray((arrived + prior) / (ends[1] - ends[0] + prior))

    @property
    def spell(self) -> float | None:
        """How long busy and quiet spells last, in seconds; None if chance explains the log."""
        scatter = max(self.of_arrivals, self.of_stays)
        if scatter.deviate < _BEYOND_CHANCE:
            return None
        return scatter.size / self.total * self.watched_time

    @cached_property
    def of_arrivals(self) -> Scatter:
        """The scatter of the counts, in the longest windows that keep half of what is clearest."""
        found = [Scatter(0.0, self.total, 0.0)]
        for windows in self._window_counts(_SMALLEST_WINDOW):
            size = self.total / windows
            counts = np.histogram(self._places, windows, (0, self.total))[0]
            ratio = float(counts.var(ddof=1)) / size
            freedom = (windows - 1) / (1 + 0.5 / size)  # small counts scatter more than normal ones
            found.append(Scatter(normal_deviate(ratio, freedom), size, (ratio - 1) / size))
        clearest = max(found)
        kept = (each for each in found[1:] if each.variance >= clearest.variance / 2)
        return max(kept, key=lambda each: each.size, default=clearest)._replace(
            deviate=clearest.deviate
        )

    @cached_property
    def stay_scores(self) -> Array:
        """The stay of each counted visit over the mean of its class, with the longest cut short."""
        stays = self.estimate.whole_stays[self.counted]
        members = self.estimate.visits.class_of[self.counted]
        means = np.bincount(members, stays) / np.maximum(np.bincount(members), 1)
        scores = stays / np.where(means > 0, means, 1.0)[members]
        return np.asarray(np.minimum(scores, np.quantile(scores, _LONGEST_COUNTED)))

    @cached_property
    def of_stays(self) -> Scatter:
        """Likewise for the stays, in windows long enough to hide the time of day."""
        found, scores = [Scatter(0.0, self.total, 0.0)], self.stay_scores
        a_day = self.total * DAY / self.watched_time
        if scores.std() > 1e-9:
            for windows in self._window_counts(max(a_day, 8 * _SMALLEST_WINDOW)):
                size = self.total // windows
                means = scores[: size * windows].reshape(windows, size).mean(axis=1)
                ratio = float(means.var(ddof=1) * size / scores.var())
                found.append(Scatter(normal_deviate(ratio, windows - 1), size, 0.0))
        return max(found)

    def _window_counts(self, smallest: float) -> list[int]:
        most = int(self.total / smallest)
        halved = (most >> halvings for halvings in range(most.bit_length()))
        return [windows for windows in halved if windows >= _FEWEST_WINDOWS]


def normal_deviate(ratio: float, freedom: float) -> float:
    """Turn chi-squared over its degrees of freedom into a normal deviate (Wilson and Hilferty)."""
    spread = 2 / (9 * freedom)
    return (math.cbrt(ratio) - 1 + spread) / math.sqrt(spread)
