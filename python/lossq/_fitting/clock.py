"""The station's wall clock: stays run on true time, but demand follows the clock."""

from __future__ import annotations

import datetime as dt
import zoneinfo
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from lossq._files.date_spellings import EPOCH
from lossq._files.dates import Stamps
from lossq._files.durations import DAY, HOUR, WEEK

Array = NDArray[np.float64]

_EARLIEST, _LATEST = -70 * 365 * DAY, 230 * 365 * DAY


@dataclass(frozen=True)
class Clock:
    """Offsets from UTC; `offsets[i + 1]` holds from the instant `changes[i]` on."""

    changes: Array = field(default_factory=lambda: np.empty(0))
    offsets: Array = field(default_factory=lambda: np.zeros(1))
    is_placed: bool = True  # false if the log does not say how its clock stands to UTC

    def offset_at(self, instants: Array) -> Array:
        return self.offsets[np.searchsorted(self.changes, instants, side="right")]

    def wall(self, instants: Array) -> Array:
        return instants + self.offset_at(instants)

    def smooth_wall(self, instants: Array) -> Array:
        """Like `wall`, but each change is spread over twice its size, so that no order is lost."""
        if not self.changes.size:
            return self.wall(instants)
        knots = np.c_[self.changes, self.changes + 2 * abs(np.diff(self.offsets))].ravel()
        return instants + np.interp(instants, knots, np.repeat(self.offsets, 2)[1:-1])

    def instants(self, stamps: Stamps, second_pass: bool = False) -> Array:
        """Give true times. In the hour that a clock repeats, `second_pass` takes the later."""
        before, after = self.offsets[:-1], self.offsets[1:]
        switch = self.changes + (after if second_pass else np.maximum(before, after))
        local = self.offsets[np.searchsorted(switch, stamps.wall, side="right")]
        return stamps.wall - np.where(np.isnan(stamps.offset), local, stamps.offset)

    def moment(self, instant: float) -> dt.datetime:
        """Give the date and time that the clock showed."""
        return EPOCH + dt.timedelta(seconds=round(float(self.wall(np.array(instant)))))


def find_clock(
    columns: Sequence[Stamps], timezone: str | dt.tzinfo | None, notes: list[str]
) -> Clock:
    """Take the clock from `timezone`, or else from the offsets that the log's times carry."""
    wall = np.concatenate([column.wall for column in columns])
    offset = np.concatenate([column.offset for column in columns])
    known = ~np.isnan(wall)
    if timezone is not None:
        return _zone_clock(timezone, wall[known])
    marked = known & ~np.isnan(offset)
    if not marked.any():
        return Clock(is_placed=False)
    if not np.array_equal(marked, known):
        raise ValueError(
            "some times in the log carry an offset from UTC and others do not; name the zone of "
            "the others, as in `timezone='Europe/Paris'`"
        )
    advice = "for the station's own clock, name its zone, as in `timezone='Europe/Paris'`."
    if not offset[known].any():
        notes.append(f"Times are in UTC, and so are the hours of the rate; {advice}")
        return Clock()
    instants, offsets = (wall - offset)[known], offset[known]
    order = np.argsort(instants)
    instants, offsets = instants[order], offsets[order]
    steps = np.flatnonzero(np.diff(offsets)) + 1
    # One place changes its clock by an hour or so, and weeks apart.
    if np.ptp(offsets) <= 2 * HOUR and np.all(np.diff(instants[steps]) > WEEK):
        return Clock(instants[steps], offsets[np.r_[0, steps]])
    values, counts = np.unique(offsets, return_counts=True)
    usual = values[counts.argmax()]
    notes.append(
        f"Times carry different offsets from UTC. The hours of the rate are in the commonest, "
        f"UTC{usual / HOUR:+g}; {advice}"
    )
    return Clock(offsets=np.array([usual]))


def _zone_clock(name: str | dt.tzinfo, times: Array) -> Clock:
    try:
        zone = name if isinstance(name, dt.tzinfo) else zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"timezone {name!r} is unknown; use a name such as 'Europe/Paris' or 'UTC'"
        ) from None

    def offsets_at(instants: Array) -> Array:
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
