"""The record: its ends and gaps, and its intervals of constant occupancy, folded on to a cycle."""

import math
from dataclasses import dataclass

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.numerics import Indices, census, count_by, of_rows
from lossq._logs.visits import Capacity, Visits
from lossq._time.units import FIRST_MONDAY, HOUR

_SHORTEST_GAP = 6 * HOUR
_FALSE_GAP_CHANCE = 1e-3  # of finding any gap in a whole record that has none


@dataclass(frozen=True)
class Bins:
    """`count` equal parts of a cycle that starts on a Monday at midnight."""

    width: float
    count: int

    @property
    def period(self) -> float:
        """The length of the cycle, in seconds."""
        return float(round(self.width * self.count))

    def place(self, wall: Floats) -> tuple[Floats, Indices, Floats]:
        """Give each time's cycle, its bin, and how far into the bin it is."""
        whole, into = np.divmod(wall - FIRST_MONDAY, self.width)
        cycle, index = np.divmod(whole, self.count)
        return cycle, index.astype(np.intp), into


class Timeline:
    """Intervals in which the occupancy, the servers, the clock and the state of the record hold."""

    def __init__(self, visits: Visits, bins: Bins, cuts: Floats, capacity: Capacity) -> None:
        self.bins = bins
        lasting = visits.departure > visits.arrival
        self._entries, self._exits = visits.arrival[lasting], visits.departure[lasting]
        self._held = of_rows(visits.held, lasting)
        changes = visits.clock.changes_between(cuts.min(), cuts.max()), capacity.changes
        edges = np.unique(np.concatenate([visits.arrival, self._exits, *changes, cuts]))
        self.edges = edges[(edges >= cuts.min()) & (edges <= cuts.max())]
        self.starts, ends = self.edges[:-1], self.edges[1:]
        self.lengths = ends - self.starts
        self.occupancy = census(self._entries, self._exits, self.starts, self._held, after=True)
        self.servers = capacity.at(self.starts)
        self.full = self.occupancy + min(visits.sizes) > self.servers
        offset = visits.clock.offset_at(self.starts)
        start_cycle, self._start_bin, self._start_into = bins.place(self.starts + offset)
        end_cycle, self._end_bin, self._end_into = bins.place(ends + offset)
        self._cycles = end_cycle - start_cycle

    def found_no_room(self, visits: Visits, capacity: Capacity) -> Mask:
        """Tell who did not fit beside those there before and still there after they came."""
        entered = count_by(self._entries, visits.arrival, self._held)
        found = entered - count_by(self._exits, visits.arrival, self._held, after=True)
        return found + (1 if visits.held is None else visits.held) > capacity.at(visits.arrival)

    def seconds_per_bin(self, weights: Floats | Mask) -> Floats:
        """Add up the time that the intervals spend in each bin, each times its weight."""

        def up_to(index: Indices, into: Floats) -> Floats:
            ending = np.bincount(index, weights, self.bins.count)
            beyond = ending.sum() - np.cumsum(ending)
            partial = np.bincount(index, weights * into, self.bins.count)
            return np.asarray(beyond * self.bins.width + partial)

        whole_cycles = float((self._cycles * weights).sum()) * self.bins.width
        total = whole_cycles + up_to(self._end_bin, self._end_into)
        total -= up_to(self._start_bin, self._start_into)
        return np.where(total > 1e-3, total, 0.0)  # what cancels leaves rounding error

    def expected(self, rates: Floats) -> Floats:
        """Give the arrivals expected in each interval, at `rates` per second in each bin."""
        before = np.r_[0.0, np.cumsum(rates * self.bins.width)]
        by_end = before[self._end_bin] + rates[self._end_bin] * self._end_into
        by_start = before[self._start_bin] + rates[self._start_bin] * self._start_into
        return np.asarray(self._cycles * before[-1] + by_end - by_start)


def within(instants: Floats, starts: Floats, ends: Floats) -> Mask:
    """Tell which instants fall in any of the intervals [start, end)."""
    opened = np.searchsorted(np.sort(starts), instants, "right")
    return opened > np.searchsorted(np.sort(ends), instants, "right")


@dataclass(frozen=True)
class Record:
    """A gap runs from one arrival to the next; its blank is the part taken as unwatched."""

    start: float
    end: float
    gaps: Floats  # (2, gaps)
    blanks: Floats  # (2, gaps)

    def holds(self, instants: Floats) -> Mask:
        return (instants >= self.start) & (instants < self.end)


def find_record(visits: Visits, bins: Bins, capacity: Capacity) -> Record:
    """Find the span of the log, and the silences in it that are too long to be chance."""
    arrival = visits.arrival
    spacing = np.ptp(arrival) / max(arrival.size - 1, 1) or math.inf

    # Watching began some time before an arrival and went on after it: about the usual spacing,
    # though a log is likelier still to have been cut at the edge of a bin.
    def watched_from(instants: Floats) -> Floats:
        into = bins.place(visits.clock.wall(instants))[2]
        return instants - np.minimum(into, spacing)

    def watched_until(instants: Floats) -> Floats:
        left = bins.width - bins.place(visits.clock.wall(instants))[2]
        return instants + np.maximum(np.minimum(left, spacing), visits.resolution)

    start = watched_from(arrival[:1])[0] if visits.start is None else visits.start
    end = watched_until(arrival[-1:])[0] if visits.end is None else visits.end
    inside = arrival[(arrival >= start) & (arrival < end)]
    if inside.size == 0:
        raise ValueError(
            f"no arrival falls between start and end; the log runs from "
            f"{visits.clock.moment(arrival[0])} to {visits.clock.moment(arrival[-1])}"
        )
    marks = np.r_[start, inside, end]
    long = np.flatnonzero(np.diff(marks) >= _SHORTEST_GAP + visits.resolution)
    gaps = np.array([marks[long], marks[long + 1]])
    blanks = np.array(
        [
            np.where(long == 0, start, watched_until(gaps[0])),
            np.where(long == inside.size, end, watched_from(gaps[1])),
        ]
    )
    if long.size:
        timeline = Timeline(visits, bins, np.r_[start, end, blanks.ravel()], capacity)
        counts = np.bincount(bins.place(visits.clock.wall(inside))[1], minlength=bins.count)
        real = _beyond_chance(timeline, counts.astype(float), blanks)
        gaps, blanks = gaps[:, real], blanks[:, real]
    return Record(float(start), float(end), gaps, blanks)


def _beyond_chance(timeline: Timeline, counts: Floats, blanks: Floats) -> Mask:
    # A full station logs no arrivals either, and that is no gap.
    # Nor is it sure to have room while it is as full as it has yet been seen.
    most = np.maximum(np.maximum.accumulate(timeline.occupancy), 1)
    has_room = timeline.occupancy < np.minimum(timeline.servers, most)
    first, last = np.searchsorted(timeline.edges, blanks)
    threshold = math.log(counts.sum() / _FALSE_GAP_CHANCE)
    real = np.zeros(blanks.shape[1], dtype=bool)
    # Gaps thin the rate, so each one found may show up smaller ones.
    for _ in range(10):
        watched = ~within(timeline.starts, blanks[0, real], blanks[1, real])
        exposure = timeline.seconds_per_bin(watched & has_room)
        # A bin that was nearly always full says little about its rate.
        exposure = np.maximum(exposure, timeline.bins.width)
        missed = np.r_[0.0, np.cumsum(timeline.expected(counts / exposure) * has_room)]
        found = real | (missed[last] - missed[first] > threshold)
        if np.array_equal(found, real):
            break
        real = found
    return real
