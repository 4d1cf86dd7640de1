"""Recorded visits through a pool of servers, with no model."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from lossq import _core
from lossq._models.arrivals import Piecewise, as_servers
from lossq._runs.replay_times import on_one_axis
from lossq._support import convert

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """What became of recorded visits in a pool of servers."""

    servers: float | Piecewise
    is_lost: NDArray[np.bool_]
    """For each visit, in the order given."""
    lost_times: NDArray[Any]
    """When those who were lost arrived, rising: numbers, or ``datetime64`` on the local clock."""

    @property
    def offered(self) -> int:
        """The number of visits."""
        return len(self.is_lost)

    @property
    def lost(self) -> int:
        return len(self.lost_times)

    @property
    def lost_share(self) -> float:
        return self.lost / max(self.offered, 1)

    def __repr__(self) -> str:
        return f"<Replay: {self.lost:,} of {self.offered:,} visits lost ({self.lost_share:.4g})>"


class Visits:
    """Recorded visits, sorted once. `clock` is each arrival's time on the clock of a schedule."""

    def __init__(
        self,
        arrivals: ArrayLike,
        departures: ArrayLike,
        *,
        time_unit: str = "hours",
        origin: Any = None,
        clock: ArrayLike | None = None,
    ) -> None:
        self._times = on_one_axis(arrivals, departures, time_unit, origin)
        self._clock = self._times.clock if clock is None else convert.floats("clock", clock, 1)
        self._sorted = _core.Visits(self._times.arrivals, self._times.departures)

    def replay(self, servers: float | Piecewise) -> Replay:
        if convert.is_number(servers) and servers == math.inf:
            is_lost = np.zeros(len(self._times.arrivals), dtype=bool)
        else:
            servers, schedule = as_servers(servers)
            clock = self._clock if isinstance(servers, Piecewise) else np.empty(0)
            is_lost = self._sorted.is_lost(schedule, clock).view(bool)
        lost_times = self._times.shown[np.flatnonzero(is_lost)]
        # NumPy sorts dates several times faster as the integers that they are.
        lost_times.view(np.int64 if lost_times.dtype.kind == "M" else np.float64).sort()
        return Replay(servers, is_lost, lost_times)

    def servers_needed(self) -> NDArray[np.int64]:
        """Per visit: it is lost with a constant number of servers just when they are fewer."""
        return self._sorted.servers_needed()


@overload
def replay(
    arrivals: ArrayLike,
    departures: ArrayLike,
    servers: float | Piecewise,
    *,
    time_unit: str = ...,
    origin: Any = ...,
) -> Replay: ...


@overload
def replay(
    arrivals: ArrayLike,
    departures: ArrayLike,
    servers: Iterable[float | Piecewise],
    *,
    time_unit: str = ...,
    origin: Any = ...,
) -> list[Replay]: ...


def replay(
    arrivals: ArrayLike,
    departures: ArrayLike,
    servers: Any,
    *,
    time_unit: str = "hours",
    origin: Any = None,
) -> Replay | list[Replay]:
    """Run recorded visits through a pool that starts empty, and see who is turned away.

    A departure goes before an arrival at the same instant. Visits may be in any order; those that
    arrive at one instant go in the order given.

    Args:
        arrivals: numbers, or dates and times from NumPy, pandas or `datetime`.
        departures: likewise. A stay whose departure is missing or infinite lasts to the end.
        servers: a number, or a `Piecewise` schedule. Several give a list of replays.
        time_unit: with dates, the unit of a schedule's times, from "seconds" to "weeks".
        origin: with dates, a schedule's time 0 on the local clock. The default is the start of
            the Monday on or before the first arrival.
    """
    visits = Visits(arrivals, departures, time_unit=time_unit, origin=origin)
    if isinstance(servers, Iterable) and not (
        isinstance(servers, str) or convert.is_number(servers)
    ):
        return [visits.replay(each) for each in servers]
    return visits.replay(servers)
