"""What can be read off a log: the real one, or one simulated from its model.

The model is run through the servers that the log had, and recorded as the log was: with the same
gaps, rounding and missing departures.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._fit.checks.losses import LossCurve
from lossq._fit.cycle.timeline import within
from lossq._fit.demand.forward import admitted
from lossq._fit.demand.recording import Rows
from lossq._fit.demand.recovery import Demand

_GUESSES = 4  # of a blurred log
_RUN_VISITS = 30_000  # a longer log is simulated in parts
_LEVEL_VISITS = 1_000_000  # in all the runs at one level, unless that is under two
_FEWEST_CENSUSES = 200  # a short log is counted more often than hourly


class Observation(NamedTuple):
    """The settled part of a stretch of one log."""

    hours: float
    moments: Floats  # at which the log shows the `census`
    census: Floats
    replay: LossCurve  # of the visits recorded


class Simulated(NamedTuple):
    """Logs of the model at one level of demand, which holds for this `weight` of the time."""

    weight: float
    logs: list[Observation]
    losses: list[LossCurve]  # of all who came, which no real log shows


def observe_log(demand: Demand, random: np.random.Generator) -> list[Observation]:
    """Observe the real log; several times, if that takes guesses."""
    recording = demand.recording
    return [
        _observe(demand, recording.rows, recording.start, recording.end, random)
        for _ in range(_GUESSES if recording.is_blurred else 1)
    ]


def simulate_logs(
    demand: Demand, factor: float, weight: float, count: int, random: np.random.Generator
) -> Simulated:
    """Observe up to `count` logs of the model with its rates multiplied by `factor`."""
    recording, sampler, period = demand.recording, demand.sampler, demand.estimate.period
    cycles = math.ceil(_RUN_VISITS / (factor * sampler.expected.mean * period))
    length = min(cycles * period, recording.end - recording.start)
    visits = factor * sampler.expected.mean * length
    count = min(count, max(int(_LEVEL_VISITS / visits), 2))
    found = Simulated(weight, [], [])
    for start in np.linspace(recording.start, recording.end - length, count):
        arrival, departure = sampler.draw(start, start + length, factor, random)
        unlogged = within(arrival, *recording.unlogged)
        gone_by = demand.admissions.slots.seen_by(arrival[unlogged])
        departure[unlogged] = np.minimum(departure[unlogged], gone_by)
        held_until = departure + demand.admissions.turnaround
        is_logged = admitted(arrival, held_until, recording.capacity) & ~unlogged
        rows = recording.record(arrival, departure, random).take(is_logged)
        log = _observe(demand, rows, start, start + length, random)
        if log.moments.size:
            counted = (arrival >= start) & demand.admissions.slots.is_settled(arrival)
            found.logs.append(log)
            found.losses.append(LossCurve.of(arrival, departure, counted))
    return found


def _observe(
    demand: Demand, rows: Rows, start: float, end: float, random: np.random.Generator
) -> Observation:
    recording, is_settled = demand.recording, demand.admissions.slots.is_settled
    arrival, departure = recording.guess(rows, random)
    if recording.has_bare_departures:
        moments = 24 * np.arange(start // 24 + 1, end // 24 + 1)
    else:
        step = min(1.0, (recording.end - recording.start) / _FEWEST_CENSUSES)
        moments = step * np.arange(np.ceil(start / step) + 0.5, end / step)
    moments = moments[is_settled(np.nextafter(moments, -np.inf))]
    came, left = (np.searchsorted(np.sort(times), moments) for times in (arrival, departure))
    counted = (arrival >= start) & (arrival < end) & is_settled(arrival)
    replay = LossCurve.of(arrival, departure, counted)
    hours = demand.admissions.slots.hours_settled(start, end)
    return Observation(hours, moments, (came - left).astype(float), replay)
