"""The log, filled out with the visits that it could not show.

Those who came before it began or during a gap still held servers, and those who found the station
full were demand too. Without them, a replay loses less than the station would.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lossq._files.dates import FIRST_MONDAY
from lossq._files.durations import HOUR
from lossq._fitting.clock import Array
from lossq._fitting.pace import Pace
from lossq._fitting.visits import Mask

_MOST_MADE_UP = 2_000_000  # bounds time and memory
_NEARBY = 0.25  # the share of its bin's visits, nearest in date, from which a stay is borrowed


class Filled(NamedTuple):
    """Visits in seconds. The loss is that of the `counted`; the others only hold servers."""

    arrival: Array
    departure: Array
    counted: Mask


def fill_out(pace: Pace) -> Filled | None:
    """Add seeded visits at the fitted rate; None if the log holds too little of the demand."""
    estimate, timeline, random = pace.estimate, pace.timeline, np.random.default_rng(1)
    visits, (start, end) = estimate.visits, pace.span
    longest = min(estimate.whole_stays.max(), end - start)
    gaps = np.c_[[-np.inf, min(start, visits.arrival[0])], estimate.blanks]
    gaps[0] = np.clip(np.r_[start, gaps[1, 1:]] - longest, gaps[0], gaps[1])
    refusing = pace.full & pace.watched
    spells = np.c_[gaps, [timeline.starts[refusing], timeline.edges[1:][refusing]]]

    bins, offset = estimate.choices.bins, visits.clock.offset_at(spells[0])
    edges = np.arange(bins.count + 1) * bins.width
    by_edge = np.r_[0.0, np.cumsum(estimate.profile.rates.sum(axis=0) * bins.width / HOUR)]
    cycles, into = np.divmod(spells + offset - FIRST_MONDAY, edges[-1])
    first, last = cycles * by_edge[-1] + np.interp(into, edges, by_edge)
    due = np.maximum(last - first, 0.0) * pace.level_at(spells.mean(axis=0))
    if visits.weight != 1 or due[gaps.shape[1] :].sum() > _MOST_MADE_UP:
        return None
    spell = np.repeat(np.arange(due.size), random.poisson(due))
    places = first[spell] + (last - first)[spell] * random.random(spell.size)
    cycles, into = np.divmod(places, by_edge[-1])
    wall = FIRST_MONDAY + cycles * edges[-1] + np.interp(into, by_edge, edges)

    arrival = np.r_[pace.moments, wall - offset[spell]]
    stay = np.r_[estimate.whole_stays, _borrowed_stays(pace, wall, random)]
    return Filled(arrival, arrival + stay, np.r_[pace.counted, spell >= gaps.shape[1]])


def _borrowed_stays(pace: Pace, wall: Array, random: np.random.Generator) -> Array:
    """Give each made-up visit the stay of a real one, from a like time of the cycle and date."""
    visits, bins = pace.estimate.visits, pace.estimate.choices.bins
    real = visits.clock.wall(visits.arrival[pace.counted])
    real_bin, own_bin = bins.place(real)[1], bins.place(wall)[1]
    order = np.argsort(real_bin, kind="stable")
    first, last = np.searchsorted(real_bin[order], [own_bin, own_bin + 1])
    first, last = np.where(first < last, [first, last], [[0], [real.size]])
    date = np.clip(np.searchsorted(real, wall) / real.size - _NEARBY / 2, 0, 1 - _NEARBY)
    picks = first + ((last - first) * (date + _NEARBY * random.random(wall.size))).astype(int)
    return np.asarray(pace.estimate.whole_stays[pace.counted][order[picks]])
