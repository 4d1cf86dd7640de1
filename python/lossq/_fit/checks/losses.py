"""Loss against the number of servers: of a log by replay, and of a model by solving it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import MultiClassQueue, Queue
from lossq._api.planning.sweep import sweep
from lossq._api.runs.replay import Replay, Replayer
from lossq._fit.cycle.estimate import Estimate
from lossq._time.units import FIRST_MONDAY, HOUR, SECONDS_IN

# It bounds the error at the worst moment. That of the whole cycle's loss is under 1% of itself.
_TOLERANCE = 0.01


@dataclass(frozen=True)
class LossCurve:
    """`lost[s]` visits are lost with s servers. The last entry is the first zero."""

    lost: Floats

    @classmethod
    def of(cls, arrival: Floats, departure: Floats, counted: Mask | None = None) -> Self:
        """Replay the visits; those not `counted` only hold servers."""
        needed = Replayer(arrival, departure).servers_needed()
        needing = np.bincount(needed if counted is None else needed[counted], minlength=1)
        return cls((needing.sum() - np.cumsum(needing)).astype(float))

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


def recorded_visits(estimate: Estimate) -> tuple[Floats, Floats]:
    """Give the arrivals and departures of the record, in the order of its rows."""
    visits, chosen = estimate.visits, np.flatnonzero(estimate.in_record)
    chosen = chosen[np.argsort(visits.position[chosen], kind="stable")]
    return visits.arrival[chosen], visits.departure[chosen]


def replay_log(estimate: Estimate, servers: float | Piecewise, time_unit: str | None) -> Replay:
    """Replay the record. A schedule runs by the station's clock, from the first cycle's start."""
    arrival, departure = recorded_visits(estimate)
    wall, period = estimate.visits.clock.wall(arrival), estimate.options.bins.period
    zero = wall.min() - (wall.min() - FIRST_MONDAY) % period
    replay = Replayer(arrival, departure, clock=(wall - zero) / HOUR).replay(servers)
    lost = np.sort(wall[replay.is_lost])
    if time_unit is not None:
        return replace(replay, lost_times=(lost - FIRST_MONDAY) / SECONDS_IN[time_unit])
    return replace(replay, lost_times=np.round(lost * 1e6).astype("datetime64[us]"))


def model_losses(model: Queue | MultiClassQueue, servers: Sequence[int], period: float) -> Floats:
    """Give the share of all arrivals that the model's cycle loses at each number of servers."""
    rows = sweep(model, servers, period / 24, period=period, tolerance=_TOLERANCE, progress=False)
    return np.asarray(rows.turned_away, dtype=float)
