"""Small numerical tools that reading and fitting share."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats
from lossq._api.extras import require
from lossq._time.units import DAY

Indices: TypeAlias = NDArray[np.intp]

_GOLDEN = (math.sqrt(5) - 1) / 2


def scipy() -> Any:
    """Give SciPy, which loads each of its parts on first use."""
    return require("scipy", "data")


def spread_evenly(count: int) -> Floats:
    """Give numbers between 0 and 1 that serve as random ones, with less noise in their mean."""
    return np.asarray((0.5 + _GOLDEN * np.arange(count)) % 1)


def chance_of_at_least(count: int, trials: int, chance: float) -> float:
    """Give the binomial tail."""
    return float(scipy().special.bdtrc(count - 1, trials, chance)) if count else 1.0


def common_step(seconds: Floats) -> float:
    """Give the largest part of a day that divides every value, or 0 if not even a second does."""
    whole = np.round(seconds)
    if np.any(abs(seconds - whole) > 1e-3):
        return 0.0
    return float(math.gcd(int(np.gcd.reduce(whole.astype(np.int64))), int(DAY)))


def census(arrival: Floats, departure: Floats, moments: Floats, after: bool = False) -> Indices:
    """Count those present just before each moment, or just `after` it."""
    came, left = (
        np.searchsorted(np.sort(times), moments, "right" if after else "left")
        for times in (arrival, departure)
    )
    return came - left
