"""The record as spells of constant occupancy, folded on to the bins of a day or a week."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats, Mask
from lossq._logs.capacity import Capacity
from lossq._logs.visits import Visits
from lossq._time.units import FIRST_MONDAY


@dataclass(frozen=True)
class Bins:
    """`count` equal parts of a cycle that starts on a Monday at midnight."""

    width: float
    count: int

    def place(self, wall: Floats) -> tuple[Floats, NDArray[np.int64], Floats]:
        """Give each time's cycle, its bin, and how far into the bin it is."""
        whole, into = np.divmod(wall - FIRST_MONDAY, self.width)
        cycle, index = np.divmod(whole, self.count)
        return cycle, index.astype(np.int64), into


class Timeline:
    """Spells in which the occupancy, the servers, the clock and the state of the record hold."""

    def __init__(self, visits: Visits, bins: Bins, cuts: Floats, capacity: Capacity) -> None:
        self.bins = bins
        lasting = visits.departure > visits.arrival
        self._entries, self._exits = visits.arrival[lasting], np.sort(visits.departure[lasting])
        changes = visits.clock.changes, capacity.changes
        edges = np.unique(np.concatenate([visits.arrival, self._exits, *changes, cuts]))
        self.edges = edges[(edges >= cuts.min()) & (edges <= cuts.max())]
        self.starts, ends = self.edges[:-1], self.edges[1:]
        self.lengths = ends - self.starts
        self.occupancy = self._present(self.starts, arrivals_too=True)
        self.servers = capacity.at(self.starts)
        self.full = self.occupancy >= self.servers
        offset = visits.clock.offset_at(self.starts)
        start_cycle, self._start_bin, self._start_into = bins.place(self.starts + offset)
        end_cycle, self._end_bin, self._end_into = bins.place(ends + offset)
        self._cycles = end_cycle - start_cycle

    def found_on_arrival(self, instants: Floats) -> NDArray[np.intp]:
        """Count those there before each instant and still there after it."""
        return self._present(instants, arrivals_too=False)

    def _present(self, instants: Floats, arrivals_too: bool) -> NDArray[np.intp]:
        entered = np.searchsorted(self._entries, instants, "right" if arrivals_too else "left")
        return entered - np.searchsorted(self._exits, instants, "right")

    def seconds_per_bin(self, weights: Floats | Mask) -> Floats:
        """Add up the time that the spells spend in each bin, each spell times its weight."""

        def up_to(index: NDArray[np.int64], into: Floats) -> Floats:
            ending = np.bincount(index, weights, self.bins.count)
            beyond = ending.sum() - np.cumsum(ending)
            partial = np.bincount(index, weights * into, self.bins.count)
            return np.asarray(beyond * self.bins.width + partial)

        whole_cycles = float((self._cycles * weights).sum()) * self.bins.width
        total = whole_cycles + up_to(self._end_bin, self._end_into)
        total -= up_to(self._start_bin, self._start_into)
        return np.where(total > 1e-3, total, 0.0)  # what cancels leaves rounding error

    def expected(self, rates: Floats) -> Floats:
        """Give the arrivals expected in each spell, at `rates` per second in each bin."""
        before = np.r_[0.0, np.cumsum(rates * self.bins.width)]
        by_end = before[self._end_bin] + rates[self._end_bin] * self._end_into
        by_start = before[self._start_bin] + rates[self._start_bin] * self._start_into
        return np.asarray(self._cycles * before[-1] + by_end - by_start)


def within(instants: Floats, starts: Floats, ends: Floats) -> Mask:
    """Tell which instants fall in any of the intervals [start, end)."""
    opened = np.searchsorted(np.sort(starts), instants, "right")
    return opened > np.searchsorted(np.sort(ends), instants, "right")
