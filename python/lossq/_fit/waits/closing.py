"""The hours in which nobody is served, and how long staff stay on for those left in line."""

from typing import NamedTuple

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.cycle.pooling import SILENCE, runs_of
from lossq._logs.numerics import Indices
from lossq._logs.waits.order import LoggedLine
from lossq._time.units import FIRST_MONDAY, HOUR

_PARTS = 4  # of a bin, to which the time of closing is rounded up
_STRAYS = 0.1  # of those who come in a closed bin may be served in it, as on one late night
_LONG_WAIT = 0.99  # a quantile; staff stay that long, since the model's line may outlast the log's
_MARGIN = 2  # on that time if nobody gives up, since anyone left over then waits until morning


class Opening(NamedTuple):
    """For each part of each bin: the bin whose servers are on duty, or -1 for none."""

    staff_of: Indices
    period: float

    def schedule(self, servers: Indices) -> int | Piecewise:
        """Give the servers through the cycle, from a number for each bin or one for all."""
        each = np.broadcast_to(servers, self.staff_of.size // _PARTS)
        parts = np.where(self.staff_of < 0, 0, each[self.staff_of])
        changes = np.flatnonzero(np.diff(parts, prepend=-1))
        if changes.size == 1:
            return int(parts[0])
        times = changes * self.period / parts.size
        return Piecewise(times.tolist(), parts[changes].tolist(), self.period)


def find_opening(estimate: Estimate, line: LoggedLine, is_patient: bool) -> Opening:
    """`is_patient` tells whether any class never gives up."""
    bins, profile, wall = estimate.options.bins, estimate.profile, estimate.visits.clock.wall
    served, width = line.is_served, bins.width / _PARTS
    arrival, began = wall(line.arrival), wall(line.ends[served])
    came = bins.index(arrival)
    part = ((began - FIRST_MONDAY) % bins.period // width).astype(np.intp)
    starts = np.bincount(part, minlength=bins.count * _PARTS).reshape(-1, _PARTS)
    arrivals = np.bincount(came, minlength=bins.count)
    prompt = np.bincount(came[served], came[served] == part // _PARTS, bins.count)
    hours = profile.exposure_hours
    staff_of = np.repeat(np.arange(bins.count), _PARTS)
    is_idle = (prompt <= _STRAYS * arrivals) & (hours > 0)
    for run in [] if is_idle.all() else runs_of(is_idle):
        is_silent = hours[run].sum() * served.sum() / hours.sum() >= SILENCE
        is_shown = is_silent and (arrivals[run].any() or not is_patient)
        if not is_shown and profile.rates[:, run].any():
            continue
        # The line is worked off for as long as each bin has starts.
        working = run[np.logical_and.accumulate(starts[run].any(axis=1))]
        overtime = np.flatnonzero(starts[working]).max(initial=-1) + 1.0
        closing = FIRST_MONDAY + run[0] * bins.width
        if overtime or not np.any((closing - arrival) % bins.period < line.wait):
            # Those who wait for the doors to open say nothing of how long a line lasts.
            waits = line.wait[served & ~is_idle[came] & (line.wait < run.size * bins.width)]
            long_wait = np.quantile(np.r_[0.0, waits], _LONG_WAIT)
            overtime = max(overtime, long_wait / width) * (_MARGIN**is_patient)
        parts, end = (run[:, None] * _PARTS + np.arange(_PARTS)).ravel(), int(np.ceil(overtime))
        if end < parts.size or working.size < run.size:
            # The last bin of the line has too few starts to show its own servers.
            last = max(working.size - 1, 0) * _PARTS
            staff_of[parts[last:end]], staff_of[parts[end:]] = staff_of[parts[last] - 1], -1
    return Opening(staff_of, bins.period / HOUR)
