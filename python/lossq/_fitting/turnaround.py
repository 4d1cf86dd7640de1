"""The time for which a server stays out of use after a logged departure, as for cleaning."""

from __future__ import annotations

import numpy as np

from lossq._fitting.clock import Array
from lossq._fitting.headroom import Headroom
from lossq._fitting.pace import shortfall

_WAITS = np.geomspace(1 / 60, 24, 100)  # hours
_BEYOND_CHANCE = 10.0  # the log-likelihood ratio
_MOST_ADMITTED = 0.35  # of the usual arrivals, while it lasts


def find_turnaround(shown: Headroom, departure: Array, rates: Array, step: float) -> float:
    """Give the hours after a departure for which the last free server is hardly ever taken, or 0.

    `rates` has the usual arrivals an hour in each interval of `shown`; times are in whole `step`s.
    """
    left = np.r_[-np.inf, np.sort(departure)]
    last = np.flatnonzero((shown.free == 1) & (shown.times[:-1] >= left[1]))
    since = left[np.searchsorted(left, shown.times[last], "right") - 1]
    first_age, last_age = shown.times[last] - since, shown.times[last + 1] - since
    waits = _WAITS[2 * step < _WAITS]
    came = np.searchsorted(np.sort(last_age[shown.admits[last]]), waits)
    due = np.array([rates[last] @ (np.clip(w, first_age, last_age) - first_age) for w in waits])
    evidence = shortfall(came.astype(float), due, _MOST_ADMITTED)
    return float(waits[evidence.argmax()]) if evidence.max(initial=0) > _BEYOND_CHANCE else 0.0
