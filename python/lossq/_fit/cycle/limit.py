"""Signs that the servers of a pool turned nobody away: the log passes them, or visits waited."""

import math

import numpy as np

from lossq._fit.cycle.timeline import Bins, Timeline, found_no_room
from lossq._logs.numerics import census
from lossq._logs.visits import Capacity, Visits

_FEWEST_PAST_A_CEILING = 5  # arrivals; fewer may be slips in the log
_MOST_PAST_A_CEILING = 0.25  # of the arrivals due while it is reached
_AT_ONCE = 0.02  # of the time between arrivals, or two steps of the log's times if that is longer
_MOST_CROWDED = 0.2  # arrivals in such a moment; with more, a busy pool looks like one with a line
_MOMENTS_AFTER = 4  # in which random arrivals would take four times as many, not under half
_FEWEST_WAITING = 0.05  # of the visits


def census_full_share(visits: Visits, capacity: Capacity) -> float:
    """Give the share of a census's samples that reach the servers; 0 if most go on past them."""
    if visits.census is None:
        return 0.0
    free = capacity.at(visits.census[0]) - visits.census[1]
    return 0.0 if np.sum(free < 0) > np.sum(free == 0) else float(np.mean(free <= 0))


def passes(visits: Visits, bins: Bins, capacity: Capacity) -> bool:
    """Tell whether arrivals keep coming when all servers are taken, so that they are no ceiling."""
    came = np.count_nonzero(found_no_room(visits, capacity))
    if came < _FEWEST_PAST_A_CEILING or not np.ptp(visits.arrival):
        return False
    timeline = Timeline(visits, bins, visits.arrival[[0, -1]], capacity)
    counts = np.bincount(bins.index(visits.clock.wall(visits.arrival)), minlength=bins.count)
    seconds = np.maximum(timeline.seconds_per_bin(np.ones(timeline.lengths.size)), bins.width)
    sizes = np.sort([1] if visits.held is None else visits.held)
    too_large = (
        1 - np.searchsorted(sizes, timeline.servers - timeline.occupancy, "right") / sizes.size
    )
    due = timeline.expected(counts / seconds) @ too_large
    return bool(came > _MOST_PAST_A_CEILING * due)


def waited(visits: Visits, capacity: Capacity) -> bool:
    """Tell whether room is taken as soon as it opens, as it is from a line, and not by chance."""
    arrival = visits.arrival
    spacing = np.ptp(arrival) / arrival.size
    moment = max(_AT_ONCE * spacing, 2 * visits.resolution)
    if moment > _MOST_CROWDED * spacing or visits.has_bare_departures:
        return False

    def had_no_room(earlier: float) -> int:
        busy = census(arrival, visits.departure, arrival - earlier, visits.held)
        size = 1 if visits.held is None else visits.held
        return int(np.count_nonzero(busy + size > capacity.at(arrival - earlier)))

    at_once = had_no_room(moment)
    if at_once < _FEWEST_WAITING * arrival.size:
        return False
    later = max(had_no_room((1 + _MOMENTS_AFTER) * moment) - at_once, 0)
    return at_once > 2 * later + 3 * math.sqrt(at_once)
