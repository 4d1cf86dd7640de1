"""How fast a log takes admissions, against the free servers that it shows.

A sharp log admits at the offered rate while a server is free, and not at all otherwise. A log of
dates, or with departures missing, only suggests the number free. What it should admit then is
measured by simulating the pool at several levels of demand, and recording it in the same way.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._fit.cycle.periodic import Cumulative
from lossq._fit.cycle.rhythm import at_hours
from lossq._fit.demand.recording import Recording, Sampler, admitted
from lossq._logs.numerics import Indices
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

Admitting = Callable[[Floats], Floats]  # from logarithms of levels, the share admitted by state


@dataclass(frozen=True)
class Headroom:
    """A log cut at each arrival, departure and edge, into intervals with a number `free`."""

    times: Floats  # one more than the intervals
    slot: Indices  # the last edge passed
    free: Floats
    admits: Mask  # whether an arrival ends it
    part: Indices  # of the day

    @classmethod
    def of(cls, arrival: Floats, departure: Floats, edges: Floats, servers: Floats) -> Self:
        """Cut from the first of `edges` to the last; `servers[i]` holds from `edges[i]` on."""
        # At one instant, departures go first and arrivals last.
        times = np.concatenate([np.sort(departure), edges, np.sort(arrival)])
        order = np.argsort(times, kind="stable")
        change = np.repeat(np.array([-1, 0, 1]), [departure.size, edges.size, arrival.size])[order]
        first, last = np.flatnonzero(change == 0)[[0, -1]]
        slot = np.cumsum(change[first:last] == 0) - 1
        part = ((edges[1:] + edges[:-1]) / 2 // PART_HOURS % _PARTS).astype(np.intp)
        free = servers[slot] - np.cumsum(change)[first:last]
        admits = change[first + 1 : last + 1] == 1
        return cls(times[order[first : last + 1]], slot, free, admits, part[slot])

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
    arrival, departure = sampler.draw(start, end, level, random)
    departure = at_hours(hours, arrival, departure)
    capacity = Capacity.constant(recording.usual_servers)
    edges = np.r_[start, PART_HOURS * np.arange(start // PART_HOURS + 1, end / PART_HOURS), end]
    fits = admitted(arrival, departure, capacity)
    arrival, departure = recording.guess(recording.record(arrival, departure, random), random)
    shown = Headroom.of(arrival[fits], departure[fits], edges, capacity.at(edges))
    turned_away = arrival[~fits & (arrival > start) & (arrival < end)]
    refusals = np.bincount(np.searchsorted(shown.times, turned_away) - 1, minlength=shown.slot.size)
    state = shown.state
    came, refused, expected = (
        np.bincount(state, each, STATES)
        for each in (shown.admits, refusals, level * np.diff(sampler.expected.by(shown.times)))
    )
    # Counting who came removes most of the noise, but a guessed time of arrival lets the state
    # depend on who is yet to come, wherever many are refused.
    is_tangled = recording.is_coarse & (refused > _FEW_REFUSED * came)
    return came.astype(float), np.where(is_tangled, expected, came + refused)


def _poisson_regression(came: Floats, due: Floats, powers: Floats) -> Floats:
    """Give the terms, for each row, with which `due * exp(terms @ powers.T)` best fits `came`."""
    terms = np.zeros((len(came), powers.shape[1]))
    for _ in range(_NEWTON_STEPS):
        expected = due * np.exp(terms @ powers.T)
        slope = (came - expected) @ powers - terms * _PRECISIONS
        curvature = np.einsum("sl,li,lj->sij", expected, powers, powers) + np.diag(_PRECISIONS)
        terms += np.linalg.solve(curvature, slope[..., None])[..., 0].clip(-1, 1)
    return terms
