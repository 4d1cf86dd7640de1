"""What reading gives: the usable visits, the servers, the rows set aside and the findings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._api.models.service import Distribution
from lossq._logs.numerics import Held, Indices
from lossq._time.clock import Clock, Moment, held_at
from lossq._time.units import DAY

MATERIAL = 0.02  # a finding that moves the load by this share is a warning
UNMEASURED = 1.0  # the effect of one that surely does, though the log cannot say how far
ServersHad: TypeAlias = int | Mapping[Moment | None, int] | Iterable[tuple[Moment | None, int]]
DatedServers: TypeAlias = tuple[tuple[Any, int], ...]  # the date None is "from the start"


class Finding(NamedTuple):
    """Something assumed, a pattern in the log, or a doubt about the model."""

    text: str
    effect: float = 0.0  # the share by which it moves the load
    kind: Literal["assumption", "pattern", "doubt"] = "assumption"

    @property
    def is_warning(self) -> bool:
        return abs(self.effect) >= MATERIAL


class SetAside(NamedTuple):
    row: int
    reason: str


@dataclass(frozen=True, kw_only=True)
class Visits:
    """Visits in order of arrival. An open stay holds the time spent so far; an unknown one, NaN.

    In a log with waits, `departure` is when each would have left if served at once. So the visits
    are the demand, whatever the servers were, and `service` tells when they really held them.
    """

    arrival: Floats
    stay: Floats
    is_open: Mask
    departure: Floats  # infinite if present at `as_of`; a plausible one if the log gives none
    is_bare: Mask  # the departure is a date, beside an arrival with a time
    position: Indices  # the order in the log
    class_of: Indices
    follows: Indices  # the `position` of the stay that a transfer came from, or else -1
    held: Held = None
    wait: Floats | None = None  # until service, giving up, or else `as_of`
    is_served: Mask | None = None
    gave_up: Mask | None = None
    class_names: tuple[str, ...] = ()
    class_sizes: tuple[int, ...] = ()  # the servers that each class holds, in a log with sizes
    clock: Clock = field(default_factory=Clock)
    resolution: float = 0.0  # the step in which arrivals are recorded
    has_fine_stays: bool = False  # their lengths are not rounded to that step
    is_spread: bool = False  # and each arrival has been put at a random moment of it
    is_stamped_at_end: bool = False  # the step is that of the departures
    start: float | None = None
    end: float | None = None
    as_of: float = np.nan  # the last moment of which the log knows
    set_aside: tuple[SetAside, ...] = ()
    findings: tuple[Finding, ...] = ()
    given_stay: Distribution | None = None  # from the user, for a log without stays
    class_stays: tuple[Distribution, ...] = ()  # likewise, if they differ by class
    counted: bool = False  # the log has counts, so the moment of each arrival is made up
    census: tuple[Floats, Floats] | None = None  # times and numbers present, if the log is one
    weight: float = 1.0  # the arrivals that each visit stands for

    def take(self, chosen: Indices | Mask) -> Self:
        arrays = {name: own for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        size = int(np.count_nonzero(chosen)) if chosen.dtype == bool else chosen.size
        taken: dict[str, Any] = {
            name: np.broadcast_to(own[0], size) if own.size and not own.strides[0] else own[chosen]
            for name, own in arrays.items()
        }
        return replace(self, **taken)

    @property
    def began(self) -> Floats:
        """When each stay began, or the wait for it ended."""
        return self.arrival if self.wait is None else self.arrival + self.wait

    @property
    def service(self) -> Self:
        """The visits that were served, each from the start of its service. They are not sorted."""
        if self.wait is None or self.is_served is None:
            return self
        held = replace(self, arrival=self.began, departure=self.departure + self.wait, wait=None)
        return held.take(self.is_served)

    @property
    def has_bare_departures(self) -> bool:
        """Whether most departures are dates without a time."""
        dated = self.is_of_dates or np.mean(self.is_bare) > 0.5
        return bool(dated) and self.given_stay is None

    @property
    def sizes(self) -> tuple[int, ...]:
        """The servers that a visit of each class holds; a log without classes has one."""
        return self.class_sizes or (1,) * max(len(self.class_names), 1)

    @property
    def is_of_dates(self) -> bool:
        """Whether a time in the log stands for a whole day, and not for a moment."""
        return self.resolution == DAY and not self.is_spread

    @property
    def rounding(self) -> float:
        """The step to which `arrival` is rounded down; 0 if its moments were made up."""
        return 0.0 if self.counted or self.is_spread else self.resolution

    @property
    def measured(self) -> Mask:
        """Which stays the log gives from start to end."""
        return ~self.is_open & ~np.isnan(self.stay)


@dataclass(frozen=True)
class Capacity:
    """`servers[i + 1]` holds from `changes[i]` on."""

    changes: Floats
    servers: Floats

    @classmethod
    def constant(cls, servers: float) -> Self:
        return cls(np.empty(0), np.array([servers], dtype=float))

    def at(self, times: Floats | float) -> Floats:
        return held_at(self.changes, self.servers, times)


def check_servers(name: str, servers: object) -> DatedServers:
    if isinstance(servers, str) or not isinstance(servers, Iterable):
        return ((None, _count(servers, fewest=1)),)
    pairs = list(servers.items() if hasattr(servers, "items") else servers)
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise ValueError(
            f"{name} must be a whole number, or the number from each date on, as in "
            f"{{'2024-01-01': 28, '2024-06-01': 32}}; got {servers!r}"
        )
    return tuple((date, _count(count, fewest=0)) for date, count in pairs)


def _count(servers: object, fewest: int) -> int:
    if isinstance(servers, float) and servers.is_integer():
        servers = int(servers)
    if isinstance(servers, bool) or not isinstance(servers, Integral) or int(servers) < fewest:
        raise ValueError(f"servers must be a whole number of at least {fewest}, got {servers!r}")
    return int(servers)
