"""Stays that end at set times, as when a ward discharges in the afternoon and less at weekends.

Such stays are taken to run on a clock that is fast while people leave and slow while they do not.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats
from lossq._api.models.service import ByArrival, Distribution, Empirical
from lossq._fit.cycle.compact import as_points, equally_likely
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.cycle.expected import normal_deviate
from lossq._fit.cycle.periodic import Cumulative, by_arrival, part_at, parts_of
from lossq._logs.numerics import Indices
from lossq._time.units import FIRST_MONDAY, HOUR

_SHORTEST_MEAN = 6.0  # hours; shorter stays span too few hours for the clock to matter
_CELLS_AN_HOUR = 10
_POINTS = 120  # of each hour's stay; fewer are quicker to solve, and coarser for long stayers
_ROUNDS = 6
# Departures added to each hour of the day, and each day of the week, to draw its speed towards 1.
_HOUR_PRIOR, _DAY_PRIOR = 2.0, 30.0
_BEYOND_CHANCE = 3.3  # normal deviates
_LEAST_MOVED = 0.04  # the share of departures at other hours than expected; less is not worth it
_AROUND_THE_HOUR = 2.0  # the standard deviation, in hours, of departures around the usual one
_WIDTHS = (1, 2, 3, 4)  # hours of arrival that may share a stay
_MOST_VALUES = 3000  # in all the stays of a model; a cycle takes time in proportion to them


class Rhythm(NamedTuple):
    """The `clock` of a class's departures, and the `points` of each part of its `service`."""

    clock: Cumulative
    service: Distribution
    points: list[Empirical]  # as that clock times them
    keeps_dates: bool = False  # they are true lengths, and only move within their last day

    @property
    def period(self) -> int:
        """The hours after which the stays repeat."""
        return round(max(self.clock.period, getattr(self.service, "period", 0)))

    def stays_from(self, hour: Floats) -> tuple[Floats, Floats]:
        """Give the lengths of stay for arrivals at an hour, and their chances."""
        clock, own = self.clock, self.points[int(part_at(self.service, hour))]
        if self.keeps_dates:
            return at_hours(clock, hour, hour + own.samples) - hour, np.asarray(own.weights)
        return clock.hour_of(clock.by(hour) + own.samples) - hour, np.asarray(own.weights)

    def stay(self, width: int = 1, rates: Floats | None = None) -> ByArrival:
        """Give a stay for each `width` hours of arrival, weighed by the `rates` of a cycle."""
        starts = np.arange(0.0, self.period, width)
        stays = [_on_grid(*self.stays_from(start + width / 2), width) for start in starts]
        return by_arrival(starts, stays, self.period, rates)

    def compact_stay(self, estimate: Estimate, number: int) -> ByArrival:
        """Likewise, for one class of a model, as finely as the model can afford."""
        for width in _WIDTHS:
            values = _on_grid(*self.stays_from(np.array(0.0)), width).samples.size
            if len(estimate.services) * values * self.period / width <= _MOST_VALUES:
                break
        return self.stay(width, estimate.cell_rates(number))


def may_keep_hours(estimate: Estimate, service: Distribution) -> bool:
    """Tell whether the options allow a stay to have a rhythm, and it is long enough for one."""
    options = estimate.options
    allowed = options.timed_stays is not False and options.distribution == "auto"
    allowed &= estimate.visits.wait is None  # the departures of its demand are not the real ones
    return allowed and not estimate.visits.given_stay and service.mean >= _SHORTEST_MEAN


def find_rhythm(
    estimate: Estimate, number: int, stretch: float = 1.0, always_weekly: bool = False
) -> Rhythm | None:
    """Fit the clock to the times of a class's departures; None if they keep no hours.

    The stays are made `stretch` times as long, and still end at the usual times.
    """
    visits, service = estimate.visits, estimate.services[number]
    if not may_keep_hours(estimate, service) or visits.resolution > HOUR or estimate.lacks_hours:
        return None
    members = estimate.members(number)
    came = (visits.clock.wall(visits.arrival[members]) - FIRST_MONDAY) / HOUR
    stays, part = estimate.whole_stays[members] / HOUR, part_at(service, came)
    if not stays.any():
        return None
    if visits.has_bare_departures:  # all put at the usual hour, around which they really scatter
        scatter = np.random.default_rng(0).normal(0, _AROUND_THE_HOUR, stays.size)
        stays = stays + np.clip(scatter, -stays, stays)
    period = round(estimate.period)
    seen, due = _departures(Cumulative.clock(np.ones(period)), came, stays, part)
    hours_differ, days_differ = (_differ(seen.sum(axis), due.sum(axis)) for axis in (0, 1))
    if not (hours_differ or days_differ):
        return None
    clock = _fit_clock(came, stays, part, period if days_differ or always_weekly else 24)
    spans = _spans(clock, came, stays) * stretch
    by_part = [spans[part == each] for each in range(len(parts_of(service)))]
    points = [as_points(own if own.any() else spans, _POINTS) for own in by_part]
    return Rhythm(clock, service, points)


def at_hours(clock: Cumulative | None, arrival: Floats, departure: Floats) -> Floats:
    """Move departures that are spread over their dates to the hours that `clock` keeps."""
    if clock is None:
        return departure
    moved = clock.hour_of(departure)
    return np.where(moved > arrival, moved, departure)


def rhythm_within_dates(clock: Cumulative, service: Distribution) -> Rhythm:
    """Give a stay that was fitted to bare dates these hours of departure, and keep its dates."""
    points = [as_points(equally_likely(part), _POINTS) for part in parts_of(service)]
    return Rhythm(clock, service, points, keeps_dates=True)


def _on_grid(stays: Floats, weights: Floats, width: int) -> Empirical:
    """Share each stay between the multiples of `width` around it: the solver then stops seldom."""
    steps, rest = np.divmod(np.maximum(stays, 0.0) / width, 1)
    samples, place = np.unique(np.r_[steps, steps + 1] * width, return_inverse=True)
    shares = np.bincount(place, (np.array([1 - rest, rest]) * weights).ravel())
    return Empirical(samples=samples[shares > 0], weights=shares[shares > 0])


def _spans(clock: Cumulative, came: Floats, stays: Floats) -> Floats:
    """Give each stay as this clock times it."""
    return np.maximum(clock.by(came + stays) - clock.by(came), 0.0)


def _fit_clock(came: Floats, stays: Floats, part: Indices, period: int) -> Cumulative:
    """Find the speeds, by hour of the day and day of the week, that explain when stays end."""
    by_day, by_hour = np.ones(period // 24), np.ones(24)
    clock = Cumulative.clock(np.ones(period))
    for _ in range(_ROUNDS):
        seen, due = _departures(clock, came, stays, part)
        by_hour = (seen.sum(axis=0) + _HOUR_PRIOR) / (due.sum(axis=0) / by_hour + _HOUR_PRIOR)
        by_day = (seen.sum(axis=1) + _DAY_PRIOR) / (due.sum(axis=1) / by_day + _DAY_PRIOR)
        by_hour, by_day = by_hour / by_hour.mean(), by_day / by_day.mean()
        clock = Cumulative.clock(np.outer(by_day, by_hour).ravel())
    return clock


def _departures(
    clock: Cumulative, came: Floats, stays: Floats, part: Indices
) -> tuple[Floats, Floats]:
    """Give the departures by day and hour: as seen, and if any stay of a part could be anyone's."""
    period = round(clock.period)
    cells = period * _CELLS_AN_HOUR

    def spectrum(readings: Floats) -> NDArray[np.complex128]:
        cell = np.floor(readings * _CELLS_AN_HOUR).astype(np.intp) % cells
        counts = np.bincount(part * cells + cell, minlength=(part.max() + 1) * cells)
        return np.fft.rfft(counts.reshape(-1, cells))

    # Starts are rounded down and spans to the nearest, so that their sums are rounded down.
    starts = spectrum(clock.by(came))
    spans = spectrum(_spans(clock, came, stays) + 0.5 / _CELLS_AN_HOUR)
    ends = np.fft.irfft(starts * spans / np.maximum(starts[:, :1].real, 1), cells).sum(axis=0)
    so_far = np.r_[0.0, np.cumsum(np.maximum(ends, 0.0))]
    due = np.diff(np.interp(clock.totals * _CELLS_AN_HOUR, np.arange(cells + 1), so_far))
    seen = np.bincount(np.floor(came + stays).astype(np.intp) % period, minlength=period)
    return seen.reshape(-1, 24).astype(float), due.reshape(-1, 24)


def _differ(seen: Floats, due: Floats) -> bool:
    if seen.size < 2 or abs(seen - due).sum() / 2 < _LEAST_MOVED * seen.sum():
        return False
    chi_squared = float(((seen - due) ** 2 / (due + 1)).sum())
    return normal_deviate(chi_squared / (seen.size - 1), seen.size - 1) > _BEYOND_CHANCE
