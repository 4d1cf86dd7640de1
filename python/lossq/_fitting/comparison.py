"""What a log shows, beside what logs simulated from its model show.

The model is run through the servers that the log had, and recorded as the log was: with the same
gaps, rounding and missing departures. Nothing that the log could not show is compared.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lossq._fitting.clock import Array
from lossq._fitting.demand import Demand
from lossq._fitting.forward import Sampler, admitted
from lossq._fitting.losses import LossCurve
from lossq._fitting.recording import Rows
from lossq._fitting.timeline import within
from lossq._models.levels import Levels

_RUNS = 16  # shared among the levels
_FEWEST_RUNS = 3  # at each level
_RUN_VISITS = 30_000  # a longer log is simulated in parts
_GUESSES = 4  # of a blurred log
_FEWEST_CENSUSES = 200  # a short log is counted more often than hourly
_DEVIATES = 3.0
# How far each figure may be off, as a share of itself, before a plan would notice.
_IMMATERIAL = {"admissions": 0.03, "present": 0.03, "spread": 0.12, "fullest": 0.03, "full": 0.15}
_LOSS_DEVIATES = 2.5
_RUN_LENGTH = 0.6  # losses come in runs of about this times the root of the servers
_NEAR_ENOUGH = 0.02  # of the servers: a miss smaller than this changes no plan by much


class Figure(NamedTuple):
    """A figure of the log. Logs simulated from the model show from `low` to `high`."""

    name: str
    log: float
    model: float
    low: float
    high: float

    @property
    def agrees(self) -> bool:
        return self.low <= self.log <= self.high

    @property
    def miss(self) -> float:
        """How far the log is from the model, where 1 is the edge of agreement."""
        edge = self.high if self.log > self.model else self.low
        return abs(self.log - self.model) / max(abs(edge - self.model), 1e-12)


@dataclass(frozen=True)
class Comparison:
    """`replays` has the share of the recorded visits that each number of servers would lose."""

    figures: tuple[Figure, ...]
    replays: dict[int, Figure]
    fullest_hour: int | None  # None if the log shows only who is present at midnight
    admitted_share: float  # of the model's demand
    model_losses: LossCurve  # of all that demand, an hour

    @property
    def misfit(self) -> float:
        """The sum of the squared misses, in about standard errors."""
        # The replays say much the same thing, so together they count as one figure.
        replays = np.mean([figure.miss**2 for figure in self.replays.values()])
        return _DEVIATES**2 * float(sum(figure.miss**2 for figure in self.figures) + replays)


class _Run(NamedTuple):
    """What one log shows, in the part of the record that it covers."""

    hours: float
    admissions: int
    moments: Array
    census: Array
    replay: LossCurve


def compare(demand: Demand, levels: Levels | None, servers: list[int]) -> Comparison:
    """Compare the log with the model of its demand at these `levels`; replay both on `servers`."""
    recording, random = demand.recording, np.random.default_rng(2)
    span = recording.start, recording.end
    logs = [
        _observe(demand, recording.rows, span, random)
        for _ in range(_GUESSES if recording.is_blurred else 1)
    ]
    groups = [
        (weight, runs)
        for factor, weight in zip(
            *(levels.factors, levels.weights) if levels else ([1], [1]), strict=True
        )
        if (runs := list(_simulate(demand, factor, weight, random)))
    ]
    weights = np.array([weight for weight, _ in groups]) / sum(weight for weight, _ in groups)
    usual = _usual_census([[run for run, _ in runs] for _, runs in groups], weights, demand)
    fullest = None if recording.has_bare_departures else _fullest_hour(logs[0])
    sizes = np.outer([1, 1 + _NEAR_ENOUGH, 1 - _NEAR_ENOUGH], servers)

    def figures(run: _Run) -> Array:
        """These are means over time, so the levels mix in proportion to their weights."""
        hour = np.floor(run.moments % 24) == fullest
        return np.array(
            [
                24 * run.admissions / run.hours,
                run.census.mean(),
                np.mean((run.census - usual[_place(run.moments, demand)]) ** 2),
                run.census[hour].mean() if hour.any() else run.census.mean(),
                np.mean(run.census >= recording.capacity.at(run.moments)),
                *run.replay.lost_at(sizes[0]) / run.hours,
            ]
        )

    shown = np.mean(list(map(figures, logs)), axis=0)
    mean, variance = np.zeros((2, shown.size))
    every_size = np.arange(
        max(all_.lost.size for _, runs in groups for _, all_ in runs), dtype=float
    )
    losses = LossCurve(np.zeros(every_size.size))
    for weight, (_, runs) in zip(weights, groups, strict=True):
        hours = np.array([run.hours for run, _ in runs])
        each = np.array([figures(run) for run, _ in runs])
        mean += weight * np.average(each, axis=0, weights=hours)
        # Chance moves both the log and the mean of the runs.
        scatter = each.var(axis=0) * len(runs) / max(len(runs) - 1, 1)
        variance += weight * scatter * (hours.mean() / logs[0].hours + weight / len(runs))
        losses.lost[:] += weight * sum(all_.lost_at(every_size) for _, all_ in runs) / hours.sum()

    found = []
    for number, (name, share) in enumerate(_IMMATERIAL.items()):
        power = 2 if name == "spread" else 1
        margin = _DEVIATES * math.sqrt(variance[number]) + power * share * mean[number]
        values = shown[number], mean[number], max(mean[number] - margin, 0), mean[number] + margin
        found.append(Figure(name, *(float(value ** (1 / power)) for value in values)))
    unseen = {"fullest": fullest is None, "full": not demand.admissions.was_full}
    per_log = logs[0].hours
    noise = loss_noise(sizes[0])
    middle, fewest, most = losses.lost_at(sizes) * per_log
    below = middle - np.maximum(np.sqrt(fewest) - noise, 0) ** 2
    above = (np.sqrt(most) + noise) ** 2 - middle
    log, model = (values[len(found) :] * per_log for values in (shown, mean))
    shares = np.array([log, model, model - below, model + above]) / max(logs[0].admissions, 1)
    return Comparison(
        tuple(figure for figure in found if not unseen.get(figure.name)),
        {s: Figure("replay", *row) for s, row in zip(servers, shares.T.tolist(), strict=True)},
        fullest,
        admitted_share=min(mean[0] / 24 / (losses.offered or math.inf), 1.0),
        model_losses=losses,
    )


def loss_noise(servers: Array | int) -> Array:
    """Give how far chance moves the root of the number lost."""
    return np.asarray(_LOSS_DEVIATES / 2 * np.sqrt(1 + _RUN_LENGTH * np.sqrt(servers)))


def _simulate(
    demand: Demand, factor: float, weight: float, random: np.random.Generator
) -> Iterator[tuple[_Run, LossCurve]]:
    """Give logs of the model at one level, each with the loss of all who came to it."""
    recording, sampler, period = demand.recording, demand.sampler, demand.estimate.period
    cycles = math.ceil(_RUN_VISITS / (factor * sampler.expected.mean * period))
    length = min(cycles * period, recording.end - recording.start)
    count = max(round(_RUNS * weight), _FEWEST_RUNS)
    for start in np.linspace(recording.start, recording.end - length, count):
        arrival, departure = sampler.draw(start, start + length, factor, random)
        is_logged = admitted(arrival, departure, recording.capacity)
        is_logged &= ~within(arrival, *recording.unlogged)
        rows = recording.record(arrival, departure, random).take(is_logged)
        run = _observe(demand, rows, (start, start + length), random)
        if run.moments.size:
            counted = (arrival >= start) & demand.admissions.is_settled(arrival)
            yield run, LossCurve.of(arrival, departure, counted)


def _observe(
    demand: Demand, rows: Rows, span: tuple[float, float], random: np.random.Generator
) -> _Run:
    recording = demand.recording
    arrival, departure = recording.guess(rows, random)
    step = 24.0 if recording.has_bare_departures else 1.0
    step = min(step, (recording.end - recording.start) / _FEWEST_CENSUSES) if step == 1 else step
    moments = step * (np.arange(span[0] // step, span[1] / step + 1) + 0.5 * (step < 24))
    moments = moments[(moments >= span[0]) & (moments <= span[1])]
    moments = moments[demand.admissions.is_settled(moments - 1e-9)]
    census = np.searchsorted(np.sort(arrival), moments) - np.searchsorted(
        np.sort(departure), moments
    )
    counted = (arrival >= span[0]) & (arrival < span[1]) & demand.admissions.is_settled(arrival)
    replay = LossCurve.of(arrival, departure, counted)
    return _Run(
        demand.admissions.hours_settled(*span),
        int(counted.sum()),
        moments,
        census.astype(float),
        replay,
    )


def _place(moments: Array, demand: Demand) -> np.typing.NDArray[np.intp]:
    return (moments % demand.estimate.period).astype(np.intp)


def _usual_census(groups: list[list[_Run]], weights: Array, demand: Demand) -> Array:
    """Give the model's mean number present in each hour of the cycle."""
    hours = round(demand.estimate.period)
    usual = np.zeros(hours)
    for runs, weight in zip(groups, weights, strict=True):
        place = _place(np.concatenate([run.moments for run in runs]), demand)
        total = np.bincount(place, np.concatenate([run.census for run in runs]), hours)
        usual += weight * total / np.maximum(np.bincount(place, minlength=hours), 1)
    return usual


def _fullest_hour(log: _Run) -> int:
    hour = (log.moments % 24).astype(np.intp)
    counts = np.maximum(np.bincount(hour, minlength=24), 1)
    return int((np.bincount(hour, log.census, 24) / counts).argmax())
