"""When the station was being watched: the two ends of the record, and the gaps in it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lossq._api.convert import Floats
from lossq._fit.cycle.timeline import Bins, Timeline, within
from lossq._logs.capacity import Capacity
from lossq._logs.visits import Visits
from lossq._time.units import HOUR

_SHORTEST_GAP = 6 * HOUR
_FALSE_GAP_CHANCE = 1e-3  # of finding any gap in a whole record that has none


@dataclass(frozen=True)
class Record:
    """A gap runs from one arrival to the next; its blank is the part taken as unwatched."""

    start: float
    end: float
    gaps: Floats  # (2, gaps)
    blanks: Floats  # (2, gaps)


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


def _beyond_chance(
    timeline: Timeline, counts: Floats, blanks: Floats
) -> np.typing.NDArray[np.bool_]:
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
