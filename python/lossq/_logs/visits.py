"""What reading gives: the usable visits of a log, the rows set aside, and the findings."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self, cast

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._api.models.service import Distribution
from lossq._logs.numerics import Indices
from lossq._time.clock import Clock
from lossq._time.units import DAY

MATERIAL = 0.02  # a finding that moves the load by this share is a warning
UNMEASURED = 1.0  # the effect of one that surely does, though the log cannot say how far


class Finding(NamedTuple):
    """Something assumed, a pattern in the log, or a doubt about the model."""

    text: str
    effect: float = 0.0  # the share by which it moves the load
    kind: Literal["assumption", "pattern", "doubt"] = "assumption"

    @property
    def is_warning(self) -> bool:
        return abs(self.effect) >= MATERIAL


class SetAside(NamedTuple):
    """A row that the fit did not use."""

    row: int
    reason: str


@dataclass(frozen=True, kw_only=True)
class Visits:
    """Visits in order of arrival. An open stay holds the time spent so far; an unknown one, NaN."""

    arrival: Floats
    stay: Floats
    is_open: Mask
    departure: Floats  # infinite if present at `as_of`; a plausible one if the log gives none
    is_bare: Mask  # the departure is a date, beside an arrival with a time
    position: Indices  # the order in the log
    class_of: Indices
    class_names: tuple[str, ...] = ()
    clock: Clock = field(default_factory=Clock)
    resolution: float = 0.0  # the step in which arrivals are recorded
    start: float | None = None
    end: float | None = None
    as_of: float = np.nan  # the last moment of which the log knows
    set_aside: tuple[SetAside, ...] = ()
    findings: tuple[Finding, ...] = ()
    given_stay: Distribution | None = None  # from the user, for a log without stays
    class_stays: tuple[Distribution, ...] = ()  # likewise, if they differ by class
    counted: bool = False  # the log has counts, so the moment of each arrival is made up
    weight: float = 1.0  # the arrivals that each visit stands for

    def take(self, chosen: Indices | Mask) -> Self:
        """Give some of the visits."""
        arrays = {name: own for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        return replace(self, **{name: cast(Any, own[chosen]) for name, own in arrays.items()})

    @property
    def has_bare_departures(self) -> bool:
        """Whether most departures are dates without a time."""
        dated = self.is_of_dates or np.mean(self.is_bare) > 0.5
        return bool(dated) and self.given_stay is None

    @property
    def is_of_dates(self) -> bool:
        """Whether a time in the log stands for a whole day, and not for a moment."""
        return self.resolution == DAY

    @property
    def measured(self) -> Mask:
        """Which stays the log gives from start to end."""
        return ~self.is_open & ~np.isnan(self.stay)
