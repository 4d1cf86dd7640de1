"""The servers that a pool had while its log was kept."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from lossq._api.convert import Floats
from lossq._time.clock import Moment

ServersHad: TypeAlias = int | Mapping[Moment | None, int] | Iterable[tuple[Moment | None, int]]
DatedServers: TypeAlias = tuple[tuple[Any, int], ...]  # the date None is "from the start"


@dataclass(frozen=True)
class Capacity:
    """`servers[i + 1]` holds from `changes[i]` on."""

    changes: Floats
    servers: Floats

    @classmethod
    def constant(cls, servers: float) -> Capacity:
        return cls(np.empty(0), np.array([servers], dtype=float))

    def at(self, times: Floats | float) -> Floats:
        return np.asarray(self.servers[np.searchsorted(self.changes, times, "right")])


def check_servers(name: str, servers: object) -> DatedServers:
    """Check a number or a dated schedule."""
    if isinstance(servers, str) or not isinstance(servers, Iterable):
        return ((None, _count(servers, fewest=1)),)
    pairs = list(servers.items() if hasattr(servers, "items") else servers)
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise ValueError(
            f"{name} must be a whole number, or the number from each date on, as in "
            f"{{'2024-01-01': 28, '2024-06-01': 32}}; got {servers!r}"
        )
    return tuple((date, _count(count, fewest=0)) for date, count in pairs)


def _count(servers: object, fewest: int) -> int:
    if isinstance(servers, float) and servers.is_integer():
        servers = int(servers)
    if isinstance(servers, bool) or not isinstance(servers, Integral) or int(servers) < fewest:
        raise ValueError(f"servers must be a whole number of at least {fewest}, got {servers!r}")
    return int(servers)
