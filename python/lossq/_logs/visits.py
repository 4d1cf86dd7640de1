"""The usable visits of a log."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats, Mask
from lossq._api.models.service import Distribution
from lossq._time.clock import Clock
from lossq._time.units import DAY


class SetAside(NamedTuple):
    """A row that the fit did not use."""

    row: int
    reason: str


@dataclass(frozen=True)
class Visits:
    """Visits in order of arrival. An open stay holds the time spent so far; an unknown one, NaN."""

    arrival: Floats
    stay: Floats
    is_open: Mask
    departure: Floats  # infinite if present at `as_of`; a plausible one if the log gives none
    position: NDArray[np.intp]  # the order in the log
    class_of: NDArray[np.intp]
    class_names: tuple[str, ...]
    clock: Clock
    resolution: float  # the step in which arrivals are recorded
    start: float | None
    end: float | None
    as_of: float  # the last moment of which the log knows
    set_aside: tuple[SetAside, ...]
    warnings: tuple[str, ...] = ()  # the notes whose assumption moves the answer
    given_stay: Distribution | None = None  # from the user, for a log without stays
    class_stays: tuple[Distribution, ...] = ()  # likewise, if they differ by class
    counted: bool = False  # the log has counts, so the moment of each arrival is made up
    weight: float = 1.0  # the arrivals that each visit stands for
    is_bare: Mask | bool = False  # the departure is a date, beside an arrival with a time

    @property
    def has_bare_departures(self) -> bool:
        """Whether most departures are dates without a time."""
        dated = self.resolution == DAY or np.mean(self.is_bare) > 0.5
        return bool(dated) and self.given_stay is None

    @property
    def measured(self) -> Mask:
        """Which stays the log gives from start to end."""
        return ~self.is_open & ~np.isnan(self.stay)


def common_step(seconds: Floats) -> float:
    """Give the largest part of a day that divides every value, or 0 if not even a second does."""
    whole = np.round(seconds)
    if np.any(abs(seconds - whole) > 1e-3):
        return 0.0
    return float(math.gcd(int(np.gcd.reduce(whole.astype(np.int64))), int(DAY)))
