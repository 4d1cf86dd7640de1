"""How fast a log takes admissions, against the free servers that it shows.

A sharp log admits at the offered rate while a server is free, and not at all otherwise. A log of
dates, or with departures missing, only suggests the number free. What it should admit then is
measured by simulating the pool at several levels of demand, and recording it in the same way.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats
from lossq._fit.cycle.periodic import Cumulative
from lossq._fit.cycle.rhythm import at_hours
from lossq._fit.demand.recording import Recording, Sampler, admitted
from lossq._logs.numerics import Held, Indices, of_rows
from lossq._logs.visits import Capacity

PART_HOURS = 4  # of the day; what a guessed number free means depends on the time
_PARTS = 24 // PART_HOURS
_BANDS = np.array([-15, -7, -3, -1, 0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])  # of those free
STATES = (_BANDS.size + 1) * _PARTS
_HAS_ROOM = np.repeat(np.r_[0, _BANDS] > 0, _PARTS)

_FEWEST_STAYS = 100  # mean stays in each simulation, so that a large pool fills many times
_MOST_VISITS, _LONGEST = 300_000, 400_000  # and hours: each bounds the time taken
# The logarithm of the share admitted is a parabola in that of the level. These are its terms'
# precisions, which matter only in states that the simulations seldom reach.
_PRECISIONS = np.array([0.25, 4.0, 8.0])
_FEW_REFUSED = 0.1  # of those admitted
_NEWTON_STEPS = 12

# From logarithms of levels, the share admitted in each state; of each size in turn, if they differ.
Admitting = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Headroom:
    """A log cut at each arrival, departure and edge, into intervals with a number `free`."""

    times: Floats  # one more than the intervals
    slot: Indices  # the last edge passed
    free: Floats
    admits: NDArray[Any]  # whether an arrival ends it; with no limit, how many came in it
    part: Indices  # of the day
    rows: Indices | None  # of those arrivals, if visits have sizes

    @classmethod
    def of(
        cls, arrival: Floats, departure: Floats, held: Held, edges: Floats, servers: Floats
    ) -> Self:
        """Cut from the first of `edges` to the last; `servers[i]` holds from `edges[i]` on."""
        part = ((edges[1:] + edges[:-1]) / 2 // PART_HOURS % _PARTS).astype(np.intp)
        if held is None and np.isinf(servers).all():  # the room never changes, so edges will do
            came = np.diff(np.searchsorted(np.sort(arrival), edges))
            return cls(edges, np.arange(came.size), servers, came, part, None)
        if held is None:  # sorted runs merge faster
            arrival, departure = np.sort(arrival), np.sort(departure)
        # At one instant, departures go first and arrivals last.
        times = np.concatenate([departure, edges, arrival])
        order, size = np.argsort(times, kind="stable"), np.ones(arrival.size, np.intp)
        size = size if held is None else held
        change = np.concatenate([-size, np.zeros(edges.size, np.intp), size])[order]
        first, last = np.flatnonzero(change == 0)[[0, -1]]
        slot = np.cumsum(change[first:last] == 0) - 1
        free = servers[slot] - np.cumsum(change)[first:last]
        admits, order = change[first + 1 : last + 1] > 0, order[first : last + 1]
        rows = None if held is None else order[1:][admits] - departure.size - edges.size
        return cls(times[order], slot, free, admits, part[slot], rows)

    def for_size(self, size: int, size_of: Held) -> Self:
        """Keep the arrivals of one size, and count as `free` only what leaves room for them."""
        if size_of is None:
            return self
        admits = self.admits.copy()
        admits[self.admits] = size_of[self.rows] == size
        return replace(self, free=self.free - (size - 1), admits=admits)

    @property
    def state(self) -> Indices:
        return np.searchsorted(_BANDS, self.free, "right") * _PARTS + self.part


def when_free(logs: Floats) -> Floats:
    """Give the share that a sharp log admits: all while a server is free, whatever the level."""
    return np.outer(_HAS_ROOM, np.ones(logs.size))


def by_simulation(
    recording: Recording,
    sampler: Sampler,
    hours: Cumulative | None,
    logs: Sequence[float],
    visits: int,
) -> Admitting:
    """Measure the share admitted at levels with these `logs`, if departures keep these `hours`."""
    rate = sampler.expected.mean
    length = min(
        max(visits / rate, _FEWEST_STAYS * sampler.mean_stay), _MOST_VISITS / rate, _LONGEST
    )
    period, span = sampler.expected.period, recording.end - recording.start
    # A very busy log that covers only part of its cycle is simulated over only that part.
    length = (
        math.ceil(length / period) * period if length > period else min(period, max(length, span))
    )
    tallies = [_tally(recording, sampler, hours, math.exp(log), length) for log in logs]
    came, due = np.transpose(tallies, (1, 2, 0))
    terms = _poisson_regression(came, due, np.vander(logs, 3, increasing=True))
    return lambda at: np.exp(terms @ np.vander(np.clip(at, logs[0], logs[-1]), 3, True).T)


def _tally(
    recording: Recording, sampler: Sampler, hours: Cumulative | None, level: float, length: float
) -> tuple[Floats, Floats]:
    """Simulate one level, and give the arrivals admitted and those due in each state."""
    random = np.random.default_rng(round(1000 * level))  # the same for any hours, so they compare
    start, end = recording.start, recording.start + length
    arrival, departure, held = sampler.draw(start, end, level, random)
    departure = at_hours(hours, arrival, departure)
    capacity = Capacity.constant(recording.usual_servers)
    edges = np.r_[start, PART_HOURS * np.arange(start // PART_HOURS + 1, end / PART_HOURS), end]
    fits = admitted(arrival, departure, held, capacity)
    arrival, departure = recording.guess(recording.record(arrival, departure, held, random), random)
    sizes = of_rows(held, fits)
    shown = Headroom.of(arrival[fits], departure[fits], sizes, edges, capacity.at(edges))
    came, refused, expected = np.zeros((3, count := STATES * recording.sizes.size))
    for size, arrivals in sampler.by_size.items():
        is_refused = ~fits & (arrival > start) & (arrival < end) & (held is None or held == size)
        interval = np.searchsorted(shown.times, arrival[is_refused]) - 1
        own = shown.for_size(size, sizes)
        state = own.state + STATES * np.searchsorted(recording.sizes, size)
        came += np.bincount(state, own.admits, count)
        refused += np.bincount(state[interval], minlength=count)
        expected += np.bincount(state, level * np.diff(arrivals.by(shown.times)), count)
    # Counting who came removes most of the noise, but a guessed time of arrival lets the state
    # depend on who is yet to come, wherever many are refused.
    is_tangled = recording.is_coarse & (refused > _FEW_REFUSED * came)
    return came, np.where(is_tangled, expected, came + refused)


def _poisson_regression(came: Floats, due: Floats, powers: Floats) -> Floats:
    """Give the terms, for each row, with which `due * exp(terms @ powers.T)` best fits `came`."""
    terms = np.zeros((len(came), powers.shape[1]))
    for _ in range(_NEWTON_STEPS):
        expected = due * np.exp(terms @ powers.T)
        slope = (came - expected) @ powers - terms * _PRECISIONS
        curvature = np.einsum("sl,li,lj->sij", expected, powers, powers) + np.diag(_PRECISIONS)
        terms += np.linalg.solve(curvature, slope[..., None])[..., 0].clip(-1, 1)
    return terms
