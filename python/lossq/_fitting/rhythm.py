"""Stays that end at set times, as when a ward discharges in the afternoon and less at weekends.

Such stays are taken to run on a clock that is fast while people leave and slow while they do not.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lossq._files.dates import FIRST_MONDAY
from lossq._files.durations import DAY, HOUR
from lossq._fitting.clock import Array
from lossq._fitting.compact import as_points
from lossq._fitting.estimate import Estimate
from lossq._fitting.pace import normal_deviate
from lossq._fitting.timed_stays import Indices, part_at
from lossq._models.service import ByArrival, Empirical

_SHORTEST_MEAN = 6.0  # hours; shorter stays span too few hours for the clock to matter
_CELLS_AN_HOUR = 10
_POINTS = 120  # of each hour's stay; fewer are quicker to solve, and coarser for long stayers
_ROUNDS = 6
# Departures added to each hour of the day, and each day of the week, to draw its speed towards 1.
_HOUR_PRIOR, _DAY_PRIOR = 2.0, 30.0
_BEYOND_CHANCE = 3.3  # normal deviates
_LEAST_MOVED = 0.04  # the share of departures at other hours than expected; less is not worth it


class _Clock:
    """Runs at `speeds[h]` in hour h of the cycle, and is on time again after each cycle."""

    def __init__(self, speeds: Array) -> None:
        self.period = speeds.size
        self.speeds = speeds / speeds.mean()
        self.hours = np.arange(self.period + 1.0)
        self.readings = np.r_[0.0, np.cumsum(self.speeds)]

    def reading(self, hours: Array) -> Array:
        return self._carry(hours, self.hours, self.readings)

    def hour_of(self, readings: Array) -> Array:
        return self._carry(readings, self.readings, self.hours)

    def _carry(self, values: Array, source: Array, target: Array) -> Array:
        cycles, rest = np.divmod(values, self.period)
        return np.asarray(cycles * self.period + np.interp(rest, source, target))

    def spans(self, came: Array, stays: Array) -> Array:
        """Give each stay as this clock times it."""
        return np.maximum(self.reading(came + stays) - self.reading(came), 0.0)


def stay_in_rhythm(estimate: Estimate, number: int, stretch: float) -> ByArrival | None:
    """Give a class a stay for each hour of arrival, or None if its departures keep no hours.

    The stays are made `stretch` times as long, and still end at the usual times.
    """
    visits, choices, service = estimate.visits, estimate.choices, estimate.services[number]
    if choices.timed_stays is False or choices.distribution != "auto":
        return None
    if visits.resolution > HOUR or choices.period % DAY or service.mean < _SHORTEST_MEAN:
        return None
    members = estimate.in_record & (visits.class_of == number) & ~np.isnan(visits.stay)
    came = (visits.clock.wall(visits.arrival[members]) - FIRST_MONDAY) / HOUR
    stays = estimate.whole_stays[members] / HOUR
    part = part_at(service, came)
    clock = _fit_clock(came, stays, part, round(choices.period / HOUR)) if stays.any() else None
    if clock is None:
        return None

    spans = clock.spans(came, stays) * stretch
    middles: Array = np.linspace(0.5, clock.period - 0.5, clock.period)
    parts = part_at(service, middles)
    points = {each: as_points(_or_all(spans, part == each), _POINTS) for each in set(parts)}
    hourly = [
        _hourly_stay(clock, middle, points[each])
        for middle, each in zip(middles, parts, strict=True)
    ]
    return ByArrival(clock.hours[:-1].tolist(), hourly, clock.period)


def _hourly_stay(clock: _Clock, came: Array, spans: Empirical) -> Empirical:
    """Turn spans on the clock into stays of whole hours, which leave the solver few stops."""
    stays = clock.hour_of(clock.reading(came) + spans.samples) - came
    hours, rest = np.divmod(np.maximum(stays, 0.0), 1)
    samples, place = np.unique(np.r_[hours, hours + 1], return_inverse=True)
    shares = np.bincount(place, (np.array([1 - rest, rest]) * np.asarray(spans.weights)).ravel())
    return Empirical(samples=samples[shares > 0], weights=shares[shares > 0])


def _or_all(spans: Array, chosen: NDArray[np.bool_]) -> Array:
    return spans[chosen] if spans[chosen].any() else spans


def _fit_clock(came: Array, stays: Array, part: Indices, period: int) -> _Clock | None:
    """Find the speeds, by hour of the day and day of the week, that explain when stays end."""
    seen = np.bincount(np.floor(came + stays).astype(np.intp) % period, minlength=period)
    seen = seen.reshape(-1, 24)
    by_day, by_hour = np.ones(len(seen)), np.ones(24)
    clock = _Clock(np.ones(period))
    for count in range(_ROUNDS):
        due = _departures_due(clock, came, stays, part).reshape(seen.shape)
        if count == 0 and not any(_differ(seen.sum(axis), due.sum(axis)) for axis in (0, 1)):
            return None
        by_hour = (seen.sum(axis=0) + _HOUR_PRIOR) / (due.sum(axis=0) / by_hour + _HOUR_PRIOR)
        by_day = (seen.sum(axis=1) + _DAY_PRIOR) / (due.sum(axis=1) / by_day + _DAY_PRIOR)
        by_hour, by_day = by_hour / by_hour.mean(), by_day / by_day.mean()
        clock = _Clock(np.outer(by_day, by_hour).ravel())
    return clock


def _departures_due(clock: _Clock, came: Array, stays: Array, part: Indices) -> Array:
    """Give the departures in each hour of the cycle, if any stay of a part could be anyone's."""
    cells = clock.period * _CELLS_AN_HOUR

    def spectrum(readings: Array) -> NDArray[np.complex128]:
        cell = np.floor(readings * _CELLS_AN_HOUR).astype(np.intp) % cells
        counts = np.bincount(part * cells + cell, minlength=(part.max() + 1) * cells)
        return np.fft.rfft(counts.reshape(-1, cells))

    # Starts are rounded down and spans to the nearest, so that their sums are rounded down.
    starts = spectrum(clock.reading(came))
    spans = spectrum(clock.spans(came, stays) + 0.5 / _CELLS_AN_HOUR)
    ends = np.fft.irfft(starts * spans / np.maximum(starts[:, :1].real, 1), cells).sum(axis=0)
    so_far = np.r_[0.0, np.cumsum(np.maximum(ends, 0.0))]
    by_each_hour = np.interp(clock.readings * _CELLS_AN_HOUR, np.arange(cells + 1), so_far)
    return np.asarray(np.diff(by_each_hour))


def _differ(seen: Array, due: Array) -> bool:
    if seen.size < 2 or abs(seen - due).sum() / 2 < _LEAST_MOVED * seen.sum():
        return False
    chi_squared = float(((seen - due) ** 2 / (due + 1)).sum())
    return normal_deviate(chi_squared / (seen.size - 1), seen.size - 1) > _BEYOND_CHANCE
