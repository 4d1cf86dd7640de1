"""The station's wall clock: stays run on true time, but demand follows the clock."""

from __future__ import annotations

import datetime as dt
import zoneinfo
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats
from lossq._time.units import DAY, EPOCH, HOUR

_EARLIEST, _LATEST = -70 * 365 * DAY, 230 * 365 * DAY


@dataclass(frozen=True)
class Clock:
    """Offsets from UTC; `offsets[i + 1]` holds from the instant `changes[i]` on."""

    changes: Floats = field(default_factory=lambda: np.empty(0))
    offsets: Floats = field(default_factory=lambda: np.zeros(1))
    is_placed: bool = True  # false if the log does not say how its clock stands to UTC

    def offset_at(self, instants: Floats) -> Floats:
        return self.offsets[np.searchsorted(self.changes, instants, side="right")]

    def wall(self, instants: Floats) -> Floats:
        return instants + self.offset_at(instants)

    def smooth_wall(self, instants: Floats) -> Floats:
        """Like `wall`, but each change is spread over twice its size, so that no order is lost."""
        if not self.changes.size:
            return self.wall(instants)
        knots = np.c_[self.changes, self.changes + 2 * abs(np.diff(self.offsets))].ravel()
        return instants + np.interp(instants, knots, np.repeat(self.offsets, 2)[1:-1])

    def instants(self, stamps: Stamps, second_pass: bool = False) -> Floats:
        """Give true times. In the hour that a clock repeats, `second_pass` takes the later."""
        before, after = self.offsets[:-1], self.offsets[1:]
        switch = self.changes + (after if second_pass else np.maximum(before, after))
        local = self.offsets[np.searchsorted(switch, stamps.wall, side="right")]
        return stamps.wall - np.where(np.isnan(stamps.offset), local, stamps.offset)

    def moment(self, instant: float) -> dt.datetime:
        """Give the date and time that the clock showed."""
        return EPOCH + dt.timedelta(seconds=round(float(self.wall(np.array(instant)))))


def zone_clock(name: str | dt.tzinfo, times: Floats) -> Clock:
    try:
        zone = name if isinstance(name, dt.tzinfo) else zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"timezone {name!r} is unknown; use a name such as 'Europe/Paris' or 'UTC'"
        ) from None

    def offsets_at(instants: Floats) -> Floats:
        start = EPOCH.replace(tzinfo=dt.UTC)
        local = ((start + dt.timedelta(seconds=t)).astimezone(zone) for t in instants.tolist())
        return np.array([(m.utcoffset() or dt.timedelta()).total_seconds() for m in local])

    first, last = np.clip([times.min(), times.max()] if times.size else [0, 0], _EARLIEST, _LATEST)
    days = np.arange(first // DAY - 2, last // DAY + 3) * DAY
    daily = offsets_at(days)
    steps = np.flatnonzero(np.diff(daily))
    quarters = np.arange(0, DAY + 1, HOUR / 4)
    changes = [
        days[i] + quarters[(offsets_at(days[i] + quarters) != daily[i]).argmax()] for i in steps
    ]
    return Clock(np.array(changes), daily[np.r_[0, steps + 1]])


@dataclass(frozen=True)
class Stamps:
    """Moments as written, in seconds; NaN where there is no moment, or no offset from UTC."""

    wall: NDArray[np.float64]
    offset: NDArray[np.float64]
    blank: NDArray[np.bool_]
