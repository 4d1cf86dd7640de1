"""Recorded visits through a pool of servers, with no model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lossq import _core
from lossq._api.convert import Floats, Mask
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

    def __init__(
        self,
        arrivals: Floats,
        departures: Floats,
        clock: Floats | None = None,
        sizes: NDArray[Any] | None = None,
    ) -> None:
        self._arrivals, self._clock = arrivals, _or_empty(clock)
        self._sorted = _core.RecordedVisits(arrivals, departures, _or_empty(sizes))

    def is_lost(self, servers: float | Piecewise) -> Mask:
        clock = self._clock if isinstance(servers, Piecewise) else np.empty(0)
        return self._sorted.is_lost(as_servers(servers)[1], clock).view(bool)

    def replay(self, servers: float | Piecewise, shown: NDArray[Any] | None = None) -> Replay:
        """`shown` has the arrivals as the user knows them, for `lost_times`."""
        is_lost = self.is_lost(servers)
        lost_times = (self._arrivals if shown is None else shown)[np.flatnonzero(is_lost)]
        # NumPy sorts dates several times faster as the integers that they are.
        lost_times.view(np.int64 if lost_times.dtype.kind == "M" else np.float64).sort()
        return Replay(as_servers(servers)[0], is_lost, lost_times)

    def servers_needed(self) -> NDArray[np.int64]:
        """Per visit without sizes: it is lost just when a constant number of servers is less."""
        return self._sorted.servers_needed()


def replay_paths(
    arrivals: Floats,
    departures: Floats,
    pool: NDArray[np.integer],
    sizes: NDArray[Any] | None,
    follows: NDArray[np.integer],
    servers: Sequence[float | Piecewise],
    clock: Floats | None = None,
) -> tuple[Mask, Mask]:
    """Tell which visits to several pools are lost, and which are offered at all.

    `pool` indexes `servers`. `follows` has the row whose end starts each visit, or -1. That row
    must not arrive later, and unless it is admitted, the visit is neither offered nor lost.
    """
    pools = [as_servers(each)[1] for each in servers]
    is_lost, is_offered = _core.replay_paths(
        arrivals, departures, pool, _or_empty(sizes), follows, pools, _or_empty(clock)
    )
    return is_lost.view(bool), is_offered.view(bool)


def _or_empty(values: NDArray[Any] | None) -> NDArray[Any]:
    return np.empty(0) if values is None else values
