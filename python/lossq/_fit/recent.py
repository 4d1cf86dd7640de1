"""The level of demand that the recent past suggests for the days ahead."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._fit.cycle.expected import Days

_HALF_LIVES = (0.5, 1, 2, 4, 8, 16, 32, 64)  # days
_USUAL_HALF_LIFE = 16  # days; a log is rarely long enough to show that another is better
_PRIOR_ARRIVALS = 30.0  # the weight of the log's average, which steadies a small station's level
_MOST_TRUST = 1.25  # above 1, to undo that weight and the lag behind a lasting change
_BEYOND_CHANCE = 4.0  # the variance that another half-life must explain, over that of the noise
_LOWEST = 0.02
_FEWEST_DAYS = 4


class Outlook(NamedTuple):
    """A multiple of the average rate, and its standard deviation relative to itself."""

    level: float
    doubt: float


def outlook(days: Days, horizon: float, memory: float) -> Outlook:
    """Weigh the recent days as would have best foretold the next `horizon` days in this log.

    The doubt is the error that remained, beyond Poisson noise, over spells of `memory` days.
    """
    count, excess = days.arrivals.size, days.arrivals - days.expected
    if count < _FEWEST_DAYS:
        return Outlook(1.0, 0.0)
    ahead = int(np.clip(math.ceil(horizon), 1, count // _FEWEST_DAYS))

    def to_come(first: int) -> tuple[Floats, Floats]:
        """After each day: the relative excess from `first` to `ahead` days on, and its weight."""
        ends = np.minimum(np.arange(1, count + 1) + np.array([[first], [ahead]]), count)
        amount, weight = (
            np.diff(np.r_[0.0, np.cumsum(daily)][ends], axis=0)[0]
            for daily in (excess, days.expected)
        )
        return amount / np.maximum(weight, 1e-9), weight

    def lately(half_life: float) -> Floats:
        """After each day: the relative excess of the days so far, the older ones fading."""
        fading = 0.5 ** (np.arange(min(count, 10 * half_life)) / half_life)
        seen = np.convolve(days.expected, fading)[:count] + _PRIOR_ARRIVALS
        return np.asarray(np.convolve(excess, fading)[:count] / seen)

    future, weight = to_come(0)
    foretold = lately(_USUAL_HALF_LIFE)
    least_miss = float(weight @ (future - foretold) ** 2)
    least_miss -= _BEYOND_CHANCE * ahead * max(least_miss / count, 1.0)
    for recent in map(lately, _HALF_LIVES):
        trust = np.clip((weight * recent) @ future / (weight @ recent**2 + 1e-12), 0, _MOST_TRUST)
        if (miss := float(weight @ (future - trust * recent) ** 2)) < least_miss:
            least_miss, foretold = miss, trust * recent

    future, weight = to_come(max(ahead - max(round(memory), 1), 0))
    scale = np.maximum(1 + foretold, _LOWEST)
    unexplained = weight @ (future - foretold) ** 2 - scale @ (weight > 0)
    variance = max(unexplained, 0.0) / max(weight @ scale**2, 1e-9)
    return Outlook(float(scale[-1]), math.sqrt(variance))
