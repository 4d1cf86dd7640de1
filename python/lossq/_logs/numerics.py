"""Small numerical tools that reading and fitting share."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats, Mask
from lossq._api.extras import require
from lossq._time.units import DAY

Indices: TypeAlias = NDArray[np.intp]
Held: TypeAlias = Indices | None  # the servers that each visit holds; None if each holds one

_GOLDEN = (math.sqrt(5) - 1) / 2
_GLANCE = 100  # values, which spare a look at the rest if they are not whole
LAST_BIT = 1e-6  # seconds, lost in adding times or taking one from another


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
    """Give the largest part of a day or a second that divides every value; 0 if under 1 ms."""
    for parts, within in ((1, DAY), (1000, 1000)):
        if _are_whole(seconds[:_GLANCE] * parts) and _are_whole(scaled := seconds * parts):
            steps = np.gcd.reduce(np.round(scaled).astype(np.int64))
            return math.gcd(int(steps), int(within)) / parts
    return 0.0


def _are_whole(numbers: Floats) -> bool:
    return not np.any(abs(numbers - np.round(numbers)) > 1e-3)


def in_order(times: Floats, *keys: NDArray[Any]) -> Indices:
    """Give the rows by time, then by each key, then as they are: a quicker `lexsort`.

    Plain numbers sort fastest, so each holds a rough time above its row. Only ties are left.
    """
    bits = times.size.bit_length()
    rough = (times - times.min()) / (np.ptp(times) or 1.0) * 2.0 ** (62 - bits)
    numbers = np.sort(rough.astype(np.int64) << bits | np.arange(times.size))
    order, same = numbers & ((1 << bits) - 1), np.diff(numbers >> bits) == 0
    tied = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
    rows = order[tied]
    order[tied] = rows[np.lexsort([each[rows] for each in (*keys[::-1], times)])]
    return np.asarray(order)


def next_start(arrival: Floats, wait: Floats, moments: Floats) -> Floats:
    """Give the first start of service among those who arrive after each moment, or infinity."""
    order = np.argsort(arrival)
    first = np.minimum.accumulate(np.r_[(arrival + wait)[order], np.inf][::-1])[::-1]
    return np.asarray(first[np.searchsorted(arrival[order], moments, "right")])


def of_rows(held: Held, rows: Indices | Mask) -> Held:
    return None if held is None else held[rows]


def count_by(times: Floats, moments: Floats, held: Held = None, after: bool = False) -> Indices:
    """Count the times before each moment, or before just `after` it, each as its servers."""
    order = None if held is None else np.argsort(times)
    ranked = np.sort(times) if order is None else times[order]
    count = np.searchsorted(ranked, moments, "right" if after else "left")
    return count if held is None else np.r_[0, np.cumsum(held[order])][count]


def census(
    arrival: Floats, departure: Floats, moments: Floats, held: Held = None, after: bool = False
) -> Indices:
    """Count the servers in use just before each moment, or just `after` it."""
    return count_by(arrival, moments, held, after) - count_by(departure, moments, held, after)
