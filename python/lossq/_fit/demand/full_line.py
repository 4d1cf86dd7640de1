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


class FullLine(NamedTuple):
    """The `exposure` is to a line with room, and it had none in the `intervals`: (2, count)."""

    room: int
    exposure: Exposure
    intervals: Floats


def find_full_line(estimate: Estimate, line: LoggedLine) -> FullLine | None:
    """Find a length at which the line often stands, and nobody comes though many are due."""
    visits, record, profile = estimate.visits, estimate.record, estimate.profile
    if line.room < np.inf or visits.weight != 1:
        return None
    in_line = replace(visits, departure=line.ends - line.ringing, held=None)
    cuts = np.clip(
        np.r_[record.start, record.end, estimate.blanks.ravel()], record.start, record.end
    )
    timeline = Timeline(in_line, profile.bins, cuts, Capacity.constant(np.inf))
    watched, room = ~within(timeline.starts, *estimate.blanks), int(timeline.occupancy.max())
    is_full = watched & (timeline.occupancy == room)
    spells = np.count_nonzero(is_full[1:] & ~is_full[:-1])
    full, hours = (timeline.seconds_per_bin(each) / HOUR for each in (is_full, watched))
    if not room or spells < FEWEST_SIGNS:
        return None
    # Rounding holds the line still for a step, whatever its room.
    unrounded = 1 - spells * max(line.step, visits.resolution) / HOUR / full.sum()
    if unrounded * (full @ np.nan_to_num(profile.admitted_rates)) < FEWEST_SIGNS:
        return None
    came = np.nan_to_num(profile.admitted_rates) * hours
    classes = np.ones((1, len(profile.rates)), dtype=bool)
    exposure = Exposure(came[None], np.maximum(hours - full, 0)[None], classes)
    return FullLine(room, exposure, np.array([timeline.starts, timeline.edges[1:]])[:, is_full])
