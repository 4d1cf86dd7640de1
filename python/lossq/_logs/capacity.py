"""The servers that a pool had while its log was kept."""

from __future__ import annotations

import datetime as dt
import heapq
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from lossq._api.convert import Floats
from lossq._logs.options import LogOptions, Moment
from lossq._logs.times import read_moment
from lossq._time.clock import Clock

ServersHad: TypeAlias = int | Mapping[Moment | None, int] | Iterable[tuple[Moment | None, int]]
Changes = list[tuple[Any, int]]  # the date None is "from the start"


@dataclass(frozen=True)
class Capacity:
    """`servers[i + 1]` holds from `changes[i]` on."""

    changes: Floats
    servers: Floats

    @classmethod
    def constant(cls, servers: float) -> Capacity:
        return cls(np.empty(0), np.array([servers], dtype=float))

    def at(self, times: Floats) -> Floats:
        return self.servers[np.searchsorted(self.changes, times, "right")]


def check_servers(servers: object) -> Changes:
    """Check a number or a dated schedule, before any file is opened."""
    if servers is None:
        return []
    if isinstance(servers, str) or not isinstance(servers, Iterable):
        return [(None, _count(servers, fewest=1))]
    pairs = list(servers.items() if hasattr(servers, "items") else servers)
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise ValueError(
            "servers must be a whole number, or the number from each date on, as in "
            f"`servers={{'2024-01-01': 28, '2024-06-01': 32}}`; got {servers!r}"
        )
    return [(date, _count(count, fewest=0)) for date, count in pairs]


def _count(servers: object, fewest: int) -> int:
    if isinstance(servers, float) and servers.is_integer():
        servers = int(servers)
    if isinstance(servers, bool) or not isinstance(servers, Integral) or int(servers) < fewest:
        raise ValueError(f"servers must be a whole number of at least {fewest}, got {servers!r}")
    return int(servers)


def read_capacity(
    changes: Changes, layout: LogOptions, clock: Clock, first: float, last: float
) -> Capacity:
    """Place a schedule on the log's clock, for a record from `first` to `last`."""
    dated = sorted(
        (-np.inf if date is None else read_moment("a date in servers", date, layout, clock), count)
        for date, count in changes
    )
    instants, servers = np.array(dated, dtype=float).T
    if np.unique(instants).size < instants.size:
        raise ValueError("servers gives two numbers for one date")
    if instants[0] > first:
        begins: dt.datetime | str = "its first arrival" if layout.time_unit else clock.moment(first)
        raise ValueError(f"servers must say how many there were when the log begins, at {begins}")
    if servers[np.searchsorted(instants, last, "right") - 1] == 0:
        raise ValueError("servers ends at 0; end the record before it closed, with `end=DATE`")
    known = np.r_[instants[1:], np.inf] > first
    return Capacity(instants[known][1:], servers[known])


def make_room(arrival: Floats, departure: Floats, earliest: Floats, servers: Floats) -> Floats:
    """Give departures, none before its `earliest`, that leave a server for each sorted arrival."""
    present = np.arange(1, arrival.size + 1) - np.searchsorted(np.sort(departure), arrival, "right")
    guessed = np.flatnonzero(earliest < departure)
    waiting = guessed[np.argsort(-earliest[guessed])].tolist()
    movable: list[tuple[float, int]] = []
    moved: list[float] = []  # their old departures, until which `present` still counts them
    departure = departure.copy()
    for index in np.flatnonzero(present > servers).tolist() if waiting else ():
        now = arrival[index]
        while waiting and earliest[waiting[-1]] < now:
            visit = waiting.pop()
            heapq.heappush(movable, (departure[visit], visit))
        while moved and moved[0] <= now:
            heapq.heappop(moved)
        while movable and present[index] - len(moved) > servers[index]:
            due, visit = heapq.heappop(movable)
            if due > now:
                heapq.heappush(moved, due)
                departure[visit] = (max(earliest[visit], arrival[index - 1]) + now) / 2
    return departure
