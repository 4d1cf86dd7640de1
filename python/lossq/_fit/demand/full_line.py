"""A line that fills, in a log that leaves out those who find it full."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.cycle.rates import Exposure
from lossq._fit.cycle.timeline import Timeline, within
from lossq._logs.visits import Capacity
from lossq._logs.waits.order import FEWEST_SIGNS, LoggedLine
from lossq._time.units import HOUR

# A wait whose end was guessed may pass the room: by so many places, for this share of those due.
_OVERSHOOT, _STRAYS = 3, 0.03
_LOGGED = 0.5  # if this share of those due leave at once in the log, it has the refused


class FullLine(NamedTuple):
    """The `exposure` is to a line with room, and it had none in the `intervals`: (2, count)."""

    room: int
    exposure: Exposure
    intervals: Floats


def find_full_line(estimate: Estimate, line: LoggedLine) -> FullLine | None:
    """Find a length at which the line often stands, and nobody comes though many are due."""
    visits, record, profile = estimate.visits, estimate.record, estimate.profile
    if not line.room or visits.weight != 1:
        return None
    in_line = replace(visits, departure=line.ends - line.ringing, held=None)
    cuts = np.clip(
        np.r_[record.start, record.end, estimate.blanks.ravel()], record.start, record.end
    )
    timeline = Timeline(in_line, profile.bins, cuts, Capacity.constant(np.inf))
    watched, length = ~within(timeline.starts, *estimate.blanks), timeline.occupancy
    rates, step = np.nan_to_num(profile.admitted_rates), max(line.step, visits.resolution) / HOUR
    hours, longest = timeline.seconds_per_bin(watched) / HOUR, int(length.max())
    left_at_once = line.arrival[line.is_refused | (line.has_left & (line.wait == 0))]
    for room in range(max(longest - _OVERSHOOT, 1), longest + 1):
        is_full = watched & (length >= room)
        if (spells := np.count_nonzero(is_full[1:] & ~is_full[:-1])) < FEWEST_SIGNS:
            continue
        full = timeline.seconds_per_bin(is_full) / HOUR
        # Rounding holds the line still for a step, whatever its room.
        due = (full @ rates) * (1 - spells * step / full.sum())
        joined = np.diff(np.maximum(length, room)).clip(0).sum()
        intervals = np.array([timeline.starts, timeline.edges[1:]])[:, is_full]
        logged = np.count_nonzero(within(left_at_once, *intervals))
        if due >= max(FEWEST_SIGNS, joined / _STRAYS, logged / _LOGGED):
            classes = np.ones((1, len(profile.rates)), dtype=bool)
            exposure = Exposure((rates * hours)[None], np.maximum(hours - full, 0)[None], classes)
            return FullLine(room, exposure, intervals)
    return None
