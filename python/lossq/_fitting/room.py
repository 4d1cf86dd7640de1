"""Departures that had to be guessed, brought forward where the log shows that a server was free."""

from __future__ import annotations

import heapq

import numpy as np

from lossq._fitting.clock import Array


def make_room(arrival: Array, departure: Array, earliest: Array, servers: Array) -> Array:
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
