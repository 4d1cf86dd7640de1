"""Signs that a log was held down by a limit on servers that the fit was not told of."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._fit.cycle.expected import ExpectedArrivals, shortfall
from lossq._fit.demand.recovery import Demand

_BEYOND_CHANCE = 10.0  # the log-likelihood ratio; chance reaches it in about 1 log in 1,000
_MOST_ADMITTED = 0.5  # of the usual arrivals; above this, demand is only more even than Poisson
_NOBODY_UNSEEN = 0.01  # on average


class Ceiling(NamedTuple):
    """From `crowded` present on, arrivals fall away; the log never passes `peak`."""

    crowded: int
    peak: int
    share_of_time: float


def find_ceiling(expected: ExpectedArrivals, demand: Demand) -> Ceiling | None:
    """Compare the arrivals logged at the highest numbers present with those that were due."""
    timeline, arrival = expected.timeline, expected.estimate.visits.arrival[expected.counted]
    has_room, recording = expected.watched & ~expected.full, demand.recording
    if demand.admissions.was_full:
        # Where the number present is in doubt, arrivals fall away below a known ceiling anyway.
        hours = demand.hours_at(timeline.starts)
        is_sure = not recording.is_blurred and not demand.admissions.turnaround
        has_room &= (recording.unseen(hours) < _NOBODY_UNSEEN) & is_sure
    levels = int(timeline.occupancy.max()) + 1
    before = np.maximum(np.searchsorted(timeline.edges, arrival) - 1, 0)

    def from_each_level_up(amounts: Floats) -> Floats:
        by_level = np.bincount(timeline.occupancy, amounts * has_room, levels)
        return np.cumsum(by_level[::-1], dtype=np.float64)[::-1]

    # A rounded time hides the order within its step, so an arrival counts in the step before.
    came = from_each_level_up(np.bincount(before, minlength=has_room.size).astype(float))
    shifted = expected.expected_by(timeline.edges + expected.estimate.visits.resolution)
    due = from_each_level_up(
        np.diff(shifted) if expected.estimate.ceiling is None else expected.due
    )
    evidence = shortfall(came, due, _MOST_ADMITTED)
    crowded = int(evidence.argmax())
    if evidence[crowded] < _BEYOND_CHANCE or crowded == 0:
        return None
    share = np.average(timeline.occupancy >= crowded, weights=timeline.lengths * expected.watched)
    return Ceiling(crowded, levels - 1, float(share))
