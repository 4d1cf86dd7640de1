"""The record: its ends and gaps, and its intervals of constant occupancy, folded on to a cycle."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.numerics import Indices, count_by, of_rows
from lossq._logs.visits import Capacity, Visits
from lossq._time.clock import Clock
from lossq._time.units import FIRST_MONDAY, HOUR

_SLIVER = 1e-3  # seconds; less time in a bin is only rounding
_SHORTEST_GAP = 6 * HOUR
_FALSE_GAP_CHANCE = 1e-3  # of finding any gap in a whole record that has none
_GAP_ROUNDS = 10  # of the search for gaps, at most
_NEARLY = 0.99  # of a step: an arrival in the step before surely came first


@dataclass(frozen=True)
class Bins:
    """`count` equal parts of a cycle that starts on a Monday at midnight."""

    width: float
    count: int

    @property
    def period(self) -> float:
        """The length of the cycle, in seconds."""
        return float(round(self.width * self.count))

    def into(self, wall: Floats) -> Floats:
        """Give how far into its bin each time is."""
        return np.asarray((wall - FIRST_MONDAY) % self.width)

    def index(self, wall: Floats) -> Indices:
        """Give the bin of each time. On a long log, `%` would take several times as long."""
        whole = np.subtract(wall, FIRST_MONDAY)
        whole /= self.width
        index = np.floor(whole, out=whole).astype(np.intp)
        index -= index // self.count * self.count
        return np.asarray(index)

    def edges(self, clock: Clock, first: float, last: float) -> Floats:
        """Give the instants between these at which a bin starts, or the clock changes."""
        changes = clock.changes_between(first, last)
        edges = [changes]
        for start, end in pairwise(np.r_[first, changes, last]):
            zero = FIRST_MONDAY - clock.offset_at(start)
            numbers = np.arange(np.ceil((start - zero) / self.width), (end - zero) / self.width)
            edges.append(zero + numbers * self.width)
        return np.concatenate(edges)


class Timeline:
    """Intervals in which the occupancy, the servers, the bin and the state of the record hold."""

    def __init__(self, visits: Visits, bins: Bins, cuts: Floats, capacity: Capacity) -> None:
        first, last = cuts.min(), cuts.max()
        cuts = np.concatenate([cuts, capacity.changes, bins.edges(visits.clock, first, last)])
        cuts = np.unique(np.clip(cuts, first, last))
        times, present = _occupancy(visits, cuts)
        is_edge = np.r_[times[1:] > times[:-1], True] & (times >= first) & (times <= last)
        self.bins, self.edges, self.occupancy = bins, times[is_edge], present[is_edge][:-1]
        self.starts, self.lengths = self.edges[:-1], np.diff(self.edges)
        intervals = np.diff(np.searchsorted(self.edges, cuts))  # from each cut to the next
        middles = visits.clock.wall(cuts[:-1]) + np.diff(cuts) / 2
        self._bin = np.repeat(bins.index(middles), intervals)
        servers = capacity.at(cuts[:-1])
        self.servers = (
            np.repeat(servers, intervals) if capacity.changes.size else capacity.at(first)
        )
        self.full = self.occupancy > self.servers - min(visits.sizes)

    def seconds_per_bin(self, weights: Floats | Mask) -> Floats:
        """Add up the time that the intervals spend in each bin, each times its weight."""
        total = np.bincount(self._bin, self.lengths * weights, self.bins.count)
        return np.where(total > _SLIVER, total, 0.0)

    def expected(self, rates: Floats) -> Floats:
        """Give the arrivals expected in each interval, at `rates` per second in each bin."""
        return np.asarray(rates[self._bin] * self.lengths)


def _occupancy(visits: Visits, cuts: Floats) -> tuple[Floats, Indices]:
    """Give every arrival, departure and cut in order, with the servers then in use."""
    exits = np.maximum(visits.departure, visits.arrival)
    size = np.ones(exits.size, np.int8) if visits.held is None else visits.held
    if visits.held is None:  # sorted runs merge faster
        exits.sort()
    times = np.concatenate([visits.arrival, exits, cuts])
    order = np.argsort(times, kind="stable")
    changes = np.concatenate([size, -size, np.zeros(cuts.size, size.dtype)])[order]
    return times[order], np.cumsum(changes, dtype=np.intp, out=order)


def surely_needed(visits: Visits) -> Indices:
    """Give the servers of each visit, and of those there before and still there after it came."""
    doubt, held = visits.resolution * visits.has_fine_stays, visits.held
    enters, leaves = visits.arrival + _NEARLY * doubt, visits.departure - doubt
    lasting = leaves > enters
    entered = count_by(enters[lasting], visits.arrival, of_rows(held, lasting))
    gone = count_by(leaves[lasting], visits.arrival, of_rows(held, lasting), after=True)
    return entered - gone + (1 if held is None else held)


def found_no_room(visits: Visits, capacity: Capacity) -> Mask:
    if np.isinf(capacity.servers).all():
        return np.zeros(visits.arrival.size, dtype=bool)
    return surely_needed(visits) > capacity.at(visits.arrival)


def within(instants: Floats, starts: Floats, ends: Floats) -> Mask:
    """Tell which instants fall in any of the intervals [start, end)."""
    if not starts.size:
        return np.zeros(instants.shape, dtype=bool)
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
        into = bins.into(visits.clock.wall(instants))
        return instants - np.minimum(into, spacing)

    def watched_until(instants: Floats) -> Floats:
        left = bins.width - bins.into(visits.clock.wall(instants))
        return instants + np.maximum(np.minimum(left, spacing), visits.rounding)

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
        counts = np.bincount(bins.index(visits.clock.wall(inside)), minlength=bins.count)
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
    for _ in range(_GAP_ROUNDS):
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
