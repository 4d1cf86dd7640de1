"""Recorded visits through a pool of servers, with no model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lossq import _core
from lossq._api.convert import Floats
from lossq._api.models.arrivals import Piecewise, as_servers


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


class Replayer:
    """Recorded visits, sorted once. `clock` is each arrival's time on the clock of a schedule."""

    def __init__(self, arrivals: Floats, departures: Floats, clock: Floats | None = None) -> None:
        self._arrivals, self._clock = arrivals, np.empty(0) if clock is None else clock
        self._sorted = _core.RecordedVisits(arrivals, departures)

    def replay(self, servers: float | Piecewise, shown: NDArray[Any] | None = None) -> Replay:
        """`shown` has the arrivals as the user knows them, for `lost_times`."""
        servers, schedule = as_servers(servers)
        clock = self._clock if isinstance(servers, Piecewise) else np.empty(0)
        is_lost = self._sorted.is_lost(schedule, clock).view(bool)
        lost_times = (self._arrivals if shown is None else shown)[np.flatnonzero(is_lost)]
        # NumPy sorts dates several times faster as the integers that they are.
        lost_times.view(np.int64 if lost_times.dtype.kind == "M" else np.float64).sort()
        return Replay(servers, is_lost, lost_times)

    def servers_needed(self) -> NDArray[np.int64]:
        """Per visit: it is lost with a constant number of servers just when they are fewer."""
        return self._sorted.servers_needed()
