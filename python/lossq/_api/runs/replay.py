"""Recorded visits through a pool of servers, with no model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lossq import _core
from lossq._api import convert
from lossq._api.convert import Floats, Mask
from lossq._api.models.arrivals import Piecewise, as_servers
from lossq._api.models.service import as_service

_TIME_FUZZ = 4e-15  # as in the core: times closer than this share of themselves are one moment


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """What became of recorded visits in a pool of servers."""

    servers: float | Piecewise
    is_lost: NDArray[np.bool_]
    """For each visit, in the order given."""
    lost_times: NDArray[Any]
    """When those who were lost arrived, rising: numbers, or ``datetime64`` on the local clock."""
    _waits: Floats | None = field(default=None, kw_only=True)
    _is_abandoned: Mask | None = field(default=None, kw_only=True)
    _rounding: float = field(default=0.0, kw_only=True)
    """How far off a wait may be, as the difference of two times."""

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

    @property
    def waits(self) -> Floats:
        """Each visit's time in line; infinite for one that is never served and never gives up."""
        return np.zeros(self.offered) if self._waits is None else self._waits

    @property
    def is_abandoned(self) -> NDArray[np.bool_]:
        """For each visit, whether it gave up waiting. Those that are lost were refused."""
        return np.zeros(self.offered, bool) if self._is_abandoned is None else self._is_abandoned

    @property
    def delayed_share(self) -> float:
        """The share of all visits that joined the line."""
        return int(np.count_nonzero((self.waits > 0) | self.is_abandoned)) / max(self.offered, 1)

    @property
    def abandoned_share(self) -> float:
        return int(np.count_nonzero(self.is_abandoned)) / max(self.offered, 1)

    @property
    def mean_wait(self) -> float:
        """Over all visits, with those that were refused or gave up."""
        return float(self.waits.sum()) / max(self.offered, 1)

    def service_level(self, within: float, of: str = "offered") -> float:
        """The share of all visits that were served after a wait of at most `within`.

        ``of="answered"`` leaves out those that were refused or gave up.
        """
        if of not in ("offered", "answered"):
            raise ValueError(f"of must be 'offered' or 'answered', got {of!r}")
        if isinstance(within, Mapping):
            raise convert.wrong_type("within", within, "one time for all the visits of a replay")
        if not 0 <= (within := convert.number("within", within)) < math.inf:
            raise ValueError(f"within must be a finite number, 0 or more, got {within}")
        waits = self.waits[~(self.is_lost | self.is_abandoned)]
        prompt = int(np.count_nonzero(waits <= within + self._rounding))
        return prompt / max(self.offered if of == "offered" else waits.size, 1)

    def __repr__(self) -> str:
        text = f"{self.lost:,} of {self.offered:,} visits lost ({self.lost_share:.4g})"
        if self._waits is not None:
            for name in ("delayed_share", "abandoned_share", "mean_wait"):
                text += f", {name.replace('_', ' ')} {getattr(self, name):.4g}"
        return f"<Replay: {text}>"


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
        lost_times = _lost_times(self._arrivals if shown is None else shown, is_lost)
        return Replay(as_servers(servers)[0], is_lost, lost_times)

    def servers_needed(self) -> NDArray[np.int64]:
        """Per visit without sizes: it is lost just when a constant number of servers is less."""
        return self._sorted.servers_needed()


def replay_line(
    arrivals: Floats,
    stays: Floats,
    servers: float | Piecewise,
    patience: Floats | None = None,
    room: ArrayLike = math.inf,
    priority: ArrayLike = 0,
    sizes: NDArray[Any] | None = None,
    clock: Floats | None = None,
    shown: NDArray[Any] | None = None,
) -> Replay:
    """Replay visits that can wait, given the length of each one's service and its patience.

    One that is infinite or NaN never ends. `room` and `priority` are one for all, or one each.
    `clock` and `shown` are as for `Replayer`, but the clock, the schedule and the waits are all in
    the unit of `arrivals`.
    """
    given, pool = as_servers(servers)
    rooms, priorities = (np.broadcast_to(each, arrivals.shape) for each in (room, priority))
    optional = _or_empty(patience), rooms, priorities, _or_empty(sizes), _or_empty(clock)
    waits, is_lost, is_abandoned = _core.replay_line(arrivals, stays, *optional, pool)
    return Replay(
        given,
        is_lost.view(bool),
        _lost_times(arrivals if shown is None else shown, is_lost),
        _waits=waits,
        _is_abandoned=is_abandoned.view(bool),
        _rounding=_TIME_FUZZ * np.abs(arrivals).max(initial=0),
    )


def draw_patience(patience: object, count: int, seed: int) -> Floats | None:
    """Draw from the `patience` of a `Waiting`, for `replay_line`."""
    seed = convert.seed(seed)
    if patience is None:
        return None
    return _core.draw_patience(as_service("patience", patience), count, seed)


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


def _lost_times(arrivals: NDArray[Any], is_lost: NDArray[Any]) -> NDArray[Any]:
    times = arrivals[np.flatnonzero(is_lost)]
    # NumPy sorts dates several times faster as the integers that they are.
    times.view(np.int64 if times.dtype.kind == "M" else np.float64).sort()
    return times


def _or_empty(values: NDArray[Any] | None) -> NDArray[Any]:
    return np.empty(0) if values is None else values
