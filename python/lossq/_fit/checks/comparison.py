"""A log's statistics, beside those of logs simulated from its model.

The model is run through the servers that the log had, and recorded as the log was: with the same
gaps, rounding and missing departures. Nothing that the log could not show is compared, so no error
in the model can vouch for itself.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.arrivals import Levels
from lossq._fit.checks.losses import LossCurve
from lossq._fit.cycle.timeline import within
from lossq._fit.demand.recording import RecordedVisits, admitted
from lossq._fit.demand.recovery import Demand
from lossq._logs.numerics import Indices, census

REPLAYED = "share of those admitted who would not fit in"
_RUNS = 24  # shared among the levels
_FEWEST_RUNS = 4  # at each level
_DEVIATES = 3.0
# How far each statistic may be off, as a share of itself, before a plan would notice. The spread
# is compared as a variance.
_IMMATERIAL = {"admissions": 0.04, "present": 0.04, "spread": 0.35, "fullest": 0.04, "full": 0.2}
_LOSS_DEVIATES = 2.5
_RUN_LENGTH = 0.6  # losses come in runs of about this times the root of the servers
_NEAR_ENOUGH = 0.02  # of the servers: a miss smaller than this changes no plan by much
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


class Statistic(NamedTuple):
    """A statistic of the log. Logs simulated from the model show from `low` to `high`."""

    name: str
    log: float
    model: float
    low: float
    high: float

    @property
    def agrees(self) -> bool:
        return self.low <= self.log <= self.high

    @property
    def is_replay(self) -> bool:
        return self.name.startswith(REPLAYED)

    @property
    def miss(self) -> float:
        """How far the log is from the model, where 1 is the edge of agreement."""
        edge = self.high if self.log > self.model else self.low
        return abs(self.log - self.model) / max(abs(edge - self.model), 1e-12)


@dataclass(frozen=True)
class LogComparison:
    """`replays` has the share of the recorded visits that each number of servers would lose."""

    statistics: tuple[Statistic, ...]
    replays: dict[int, Statistic]
    fullest_hour: int | None  # None if the log shows only who is present at midnight
    admitted_share: float  # of the model's demand
    model_losses: LossCurve  # of all that demand, an hour

    @property
    def agrees(self) -> bool:
        return all(each.agrees for each in (*self.statistics, *self.replays.values()))

    @property
    def misfit(self) -> float:
        """The sum of the squared misses, in about standard errors."""
        # The replays say much the same thing, so together they count as one statistic.
        replays = np.mean([each.miss**2 for each in self.replays.values()])
        return _DEVIATES**2 * float(sum(each.miss**2 for each in self.statistics) + replays)


def compare_with_log(
    demand: Demand, levels: Levels | None, servers: list[int]
) -> LogComparison | None:
    """Compare the log with its model at these `levels`; None if it is too short for that."""
    random = np.random.default_rng(2)
    real = _observe_log(demand, random)
    mix = zip(levels.factors, levels.weights, strict=True) if levels else [(1.0, 1.0)]
    simulated = [
        _simulate_logs(demand, factor, weight, max(round(_RUNS * weight), _FEWEST_RUNS), random)
        for factor, weight in mix
    ]
    if not real[0].moments.size or not all(level.logs for level in simulated):
        return None
    busiest = _mean_by_hour(real[:1], 24).argmax()
    fullest = None if demand.recording.has_bare_departures else int(busiest)
    statistics = _statistics(demand, real, simulated, fullest)

    top = max(curve.lost.size for level in simulated for curve in level.losses)
    losses = LossCurve(_hourly(simulated, lambda level: level.losses, np.arange(float(top))))
    sizes = np.array([0, *servers], dtype=float)
    recorded = _hourly(simulated, lambda level: [log.replay for log in level.logs], sizes)
    return LogComparison(
        statistics,
        dict(zip(servers, _replays(real, sizes[1:], recorded[1:], losses), strict=True)),
        fullest,
        admitted_share=min(float(recorded[0]) / (losses.offered or math.inf), 1.0),
        model_losses=losses,
    )


def _statistics(
    demand: Demand, real: list[Observation], simulated: list[Simulated], fullest: int | None
) -> tuple[Statistic, ...]:
    hours = round(demand.estimate.period)
    usual = sum(level.weight * _mean_by_hour(level.logs, hours) for level in simulated)

    def values(log: Observation) -> list[float]:
        """These are all means over time, so the levels mix in proportion to their weights."""
        at_fullest = log.census[_hour(log.moments, 24) == fullest]
        return [
            24 * log.replay.offered / log.hours,
            log.census.mean(),
            np.mean((log.census - np.take(usual, _hour(log.moments, hours))) ** 2),
            at_fullest.mean() if at_fullest.size else log.census.mean(),
            float(np.mean(log.census >= demand.recording.capacity.at(log.moments))),
        ]

    mean, variance = np.zeros((2, len(_IMMATERIAL)))
    for weight, logs, _ in simulated:
        each, lengths = np.array(list(map(values, logs))), [log.hours for log in logs]
        mean += weight * np.average(each, axis=0, weights=lengths)
        # Chance moves both the real log and the mean of the simulated ones.
        scatter = each.var(axis=0) * len(logs) / max(len(logs) - 1, 1)
        variance += weight * scatter * (np.mean(lengths) / real[0].hours + weight / len(logs))
    margin = np.hypot(_DEVIATES * np.sqrt(variance), mean * list(_IMMATERIAL.values()))
    shown = np.mean(list(map(values, real)), axis=0)
    rows = np.array([shown, mean, np.maximum(mean - margin, 0), mean + margin]).T
    unseen = {"fullest": fullest is None, "full": not demand.admissions.was_full}
    return tuple(
        Statistic(name, *(np.sqrt(row) if name == "spread" else row).tolist())
        for name, row in zip(_IMMATERIAL, rows, strict=True)
        if not unseen.get(name)
    )


def _replays(
    real: list[Observation], sizes: Floats, model: Floats, losses: LossCurve
) -> list[Statistic]:
    """Set the log's replays beside the `model`'s; their noise is that of all the `losses`."""
    middle, fewest, most = (
        losses.lost_at(sizes * (1 + side * _NEAR_ENOUGH)) * real[0].hours for side in (0, 1, -1)
    )
    below = middle - np.maximum(np.sqrt(fewest) - loss_noise(sizes), 0) ** 2
    above = (np.sqrt(most) + loss_noise(sizes)) ** 2 - middle
    log = np.mean([each.replay.lost_at(sizes) for each in real], axis=0)
    model = model * real[0].hours
    shares = np.array([log, model, model - below, model + above]) / max(real[0].replay.offered, 1)
    return [Statistic(REPLAYED, *row) for row in shares.T.tolist()]


def loss_noise(servers: Floats | int) -> Floats:
    """Give how far chance moves the root of the number lost."""
    return np.asarray(_LOSS_DEVIATES / 2 * np.sqrt(1 + _RUN_LENGTH * np.sqrt(servers)))


def _hourly(
    simulated: list[Simulated], curves: Callable[[Simulated], list[LossCurve]], sizes: Floats
) -> Floats:
    """Give the visits lost an hour with each number of servers, over all the levels."""
    total = np.zeros(sizes.size)
    for level in simulated:
        lost = np.sum([curve.lost_at(sizes) for curve in curves(level)], axis=0)
        total += level.weight * lost / sum(log.hours for log in level.logs)
    return total


def _hour(moments: Floats, period: int) -> Indices:
    return (moments % period).astype(np.intp)


def _mean_by_hour(logs: list[Observation], period: int) -> Floats:
    hour = _hour(np.concatenate([log.moments for log in logs]), period)
    total = np.bincount(hour, np.concatenate([log.census for log in logs]), period)
    return np.asarray(total / np.maximum(np.bincount(hour, minlength=period), 1))


def _observe_log(demand: Demand, random: np.random.Generator) -> list[Observation]:
    """Observe the real log; several times, if that takes guesses."""
    recording = demand.recording
    return [
        _observe(demand, recording.rows, recording.start, recording.end, random)
        for _ in range(_GUESSES if recording.is_blurred else 1)
    ]


def _simulate_logs(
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
        arrival, departure, held = sampler.draw(start, start + length, factor, random)
        unlogged = within(arrival, *recording.unlogged)
        gone_by = demand.admissions.slots.seen_by(arrival[unlogged])
        departure[unlogged] = np.minimum(departure[unlogged], gone_by)
        held_until = departure + demand.admissions.turnaround
        is_logged = admitted(arrival, held_until, held, recording.capacity) & ~unlogged
        rows = recording.record(arrival, departure, held, random).take(is_logged)
        log = _observe(demand, rows, start, start + length, random)
        if log.moments.size:
            counted = (arrival >= start) & demand.admissions.slots.is_settled(arrival)
            found.logs.append(log)
            found.losses.append(LossCurve.of(arrival, departure, held, counted))
    return found


def _observe(
    demand: Demand, rows: RecordedVisits, start: float, end: float, random: np.random.Generator
) -> Observation:
    recording, is_settled = demand.recording, demand.admissions.slots.is_settled
    arrival, departure = recording.guess(rows, random)
    if recording.has_bare_departures:
        moments = 24 * np.arange(start // 24 + 1, end // 24 + 1)
    else:
        step = min(1.0, (recording.end - recording.start) / _FEWEST_CENSUSES)
        moments = step * np.arange(np.ceil(start / step) + 0.5, end / step)
    moments = moments[is_settled(np.nextafter(moments, -np.inf))]
    counted = (arrival >= start) & (arrival < end) & is_settled(arrival)
    replay = LossCurve.of(arrival, departure, rows.held, counted)
    hours = demand.admissions.slots.hours_settled(start, end)
    present = census(arrival, departure, moments, rows.held).astype(float)
    return Observation(hours, moments, present, replay)
