"""Loss against the number of servers: of a log by replay, and of a model by solving it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import MultiClassQueue, Queue
from lossq._api.models.views import streams_of
from lossq._api.planning.sweep import sweep
from lossq._api.runs.replay import Replay, Replayer
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.demand.recording import Sampler
from lossq._logs.numerics import Held, Indices, census, in_order, of_rows
from lossq._time.units import FIRST_MONDAY, HOUR, SECONDS_IN

# It bounds the error at the worst moment. That of the whole cycle's loss is under 1% of itself.
_TOLERANCE = 0.01
_MOST_SOLVED = 8  # classes; with more, one simulation is quicker than a solve for each size
_SIMULATED = 300_000  # visits at each level of demand, or whole cycles of up to so many times that
_MOST_OVER = 10
_REPLAYS = 24  # numbers of servers at which visits with sizes are replayed, at the least
_REPLAYED = 30_000_000  # visits, in all the replays of a log


class Losses:
    """The visits that each number of servers would lose. With `most`, none is."""

    def __init__(self, arrival: Floats, departure: Floats, held: Held) -> None:
        self._visits, self.size = Replayer(arrival, departure, sizes=held), arrival.size
        self._needed = self._visits.servers_needed() if held is None else None
        if self._needed is not None:
            self.most = int(self._needed.max(initial=0))
        else:  # one who leaves at once still needs room
            ends = np.maximum(departure, np.nextafter(arrival, np.inf))
            self.most = int(census(arrival, ends, arrival, held, after=True).max(initial=0))

    def by_part(
        self, part: Indices, parts: int, servers: Indices, replays: int = _REPLAYS
    ) -> Floats:
        """Give a row for each part, over `servers` that rise evenly from 0. Part -1 is left out."""
        if self._needed is not None:
            stride, top = int(servers[1]), servers.size + 1
            strides = np.minimum(np.ceil(np.arange(self.most + 1) / stride), top - 1)
            cells = (strides.astype(np.intp) + top)[self._needed]
            cells += part * top
            needing = np.bincount(cells, minlength=(parts + 1) * top).reshape(-1, top)[1:]
            return np.asarray(np.cumsum(needing[:, :0:-1], axis=1)[:, ::-1], dtype=float)
        # With sizes, one more server may lose other visits, so each number takes its own replay.
        tried = np.unique(np.linspace(0, self.most, replays).round())
        lost = [np.bincount(part[self._visits.is_lost(n)] + 1, None, parts + 1) for n in tried]
        roots = np.sqrt(np.transpose(lost)[1:])
        return np.array([np.interp(servers, tried, row) ** 2 for row in roots])


@dataclass(frozen=True)
class LossCurve:
    """`lost[s]` visits are lost with s servers. The last entry is the first zero."""

    lost: Floats

    @classmethod
    def of(
        cls, arrival: Floats, departure: Floats, held: Held, counted: Mask | None = None
    ) -> Self:
        """Replay the visits; those not `counted` only hold servers."""
        return cls.counting(Losses(arrival, departure, held), counted)

    @classmethod
    def counting(cls, losses: Losses, counted: Mask | None) -> Self:
        part = np.zeros(losses.size, np.intp) if counted is None else counted - np.intp(1)
        # The log's own curve gives `servers_needed`, so it is worth more replays.
        replays = _REPLAYS if counted is not None else max(_REPLAYS, _REPLAYED // losses.size)
        replays = min(replays, losses.most + 1)
        (lost,) = losses.by_part(part, 1, np.arange(max(losses.most, 1) + 1), replays)
        lost = np.minimum.accumulate(np.round(lost, 6))
        return cls(lost[: np.count_nonzero(lost) + 1])

    @classmethod
    def median(cls, curves: Sequence[Self]) -> Self:
        """Unlike the mean, this is not moved by one wild draw."""
        servers = np.arange(max(curve.lost.size for curve in curves), dtype=float)
        lost = np.median([curve.lost_at(servers) for curve in curves], axis=0)
        return cls(lost[: np.count_nonzero(lost) + 1])

    @property
    def offered(self) -> float:
        return float(self.lost[0])

    def lost_at(self, servers: Floats | float) -> Floats:
        return np.asarray(np.interp(servers, np.arange(self.lost.size), self.lost))

    def servers_for(self, target: float) -> int:
        return int(np.argmax(self.lost <= target * self.offered))


def recorded_visits(estimate: Estimate, by_time: bool = False) -> tuple[Floats, Floats, Held]:
    """Give the arrivals, departures and sizes of the record, in the order of its rows or times."""
    visits, chosen = estimate.visits, np.flatnonzero(estimate.in_record)
    position = visits.position[chosen]
    chosen = chosen[in_order(visits.arrival[chosen], position) if by_time else position.argsort()]
    return visits.arrival[chosen], visits.departure[chosen], of_rows(visits.held, chosen)


def replay_log(estimate: Estimate, servers: float | Piecewise, time_unit: str | None) -> Replay:
    """Replay the record. A schedule runs by the station's clock, from the first cycle's start."""
    arrival, departure, held = recorded_visits(estimate)
    wall, period = estimate.visits.clock.wall(arrival), estimate.options.bins.period
    replay = Replayer(arrival, departure, cycle_hours(wall, period), held).replay(servers)
    return replace(replay, lost_times=shown_times(np.sort(wall[replay.is_lost]), time_unit))


def cycle_hours(wall: Floats, period: float) -> Floats:
    """Give the hours since the start of the cycle in which the first time falls."""
    zero = wall.min() - (wall.min() - FIRST_MONDAY) % period
    return np.asarray((wall - zero) / HOUR)


def shown_times(wall: Floats, time_unit: str | None) -> np.ndarray:
    """Give times as the log had them: dates, or else plain numbers in its unit."""
    if time_unit is None:
        return np.round(wall * 1e6).astype("datetime64[us]")
    return (wall - FIRST_MONDAY) / SECONDS_IN[time_unit]


def model_losses(model: Queue | MultiClassQueue, servers: Sequence[int], period: float) -> Floats:
    """Give the share of all arrivals that the model's cycle loses at each number of servers."""
    if len(streams_of(model)) > _MOST_SOLVED:
        return _simulated_losses(model, servers, period)
    rows = sweep(model, servers, period / 24, period=period, tolerance=_TOLERANCE, progress=False)
    return np.asarray(rows.turned_away, dtype=float)


def _simulated_losses(
    model: Queue | MultiClassQueue, servers: Sequence[int], period: float
) -> Floats:
    sampler, lost, levels = Sampler(model), np.zeros(len(servers)), model.demand
    for factor, weight in zip(levels.factors, levels.weights, strict=True) if levels else [(1, 1)]:
        end = _SIMULATED / (factor * sampler.expected.mean)
        end = math.ceil(end / period) * period if end > period / _MOST_OVER else end
        arrival, departure, held = sampler.draw(0, end, factor, np.random.default_rng(0))
        curve = LossCurve.of(arrival, departure, held, arrival >= 0)
        lost += weight * factor * curve.lost_at(np.array(servers, float)) / curve.offered
    return lost
