"""The station's wall clock: stays run on true time, but demand follows the clock."""

import datetime as dt
import zoneinfo
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats, Mask
from lossq._time.units import DAY, EPOCH, HOUR

Moment: TypeAlias = str | float | dt.date | np.datetime64

_YEAR_DAYS = 365  # a zone is looked up this many days at a time
_YEARS = (-70, 230)  # from 1970; beyond them, a zone keeps its offset


def held_at(changes: Floats, values: Floats, times: Floats | float) -> Floats:
    """Read a step function, in which `values[i + 1]` holds from `changes[i]` on."""
    if not changes.size:
        return np.full(np.shape(times), values[0])
    return np.asarray(values[np.searchsorted(changes, times, side="right")])


def day_of(wall: Floats) -> Floats:
    """Number the days from 1970. NumPy's `//` and `%` take several times as long."""
    days = np.asarray(wall / DAY)
    return np.floor(days, out=days)


def midnight_of(wall: Floats) -> Floats:
    return day_of(wall) * DAY


def into_day(wall: Floats) -> Floats:
    return wall - midnight_of(wall)


def by_day(days: Floats, function: Callable[[Floats], NDArray[Any]]) -> NDArray[Any]:
    """Work out a function of whole days once for each day. An unknown one counts as any."""
    first = float(np.nan_to_num(np.fmin.reduce(days, initial=np.inf), posinf=0))
    since = days - first
    np.fmax(since, 0, out=since)
    if (count := since.max(initial=0) + 1) > days.size:
        return function(first + since)
    return function(first + np.arange(count))[since.astype(np.intp)]


@dataclass(frozen=True)
class Stamps:
    """Moments as written, in seconds; NaN where there is no moment, or no offset from UTC."""

    wall: Floats
    offset: Floats
    blank: Mask


@dataclass(frozen=True)
class Clock:
    """Offsets from UTC. `offsets[i + 1]` holds from `changes[i]` on; after those, the `zone`'s."""

    changes: Floats = field(default_factory=lambda: np.empty(0))
    offsets: Floats = field(default_factory=lambda: np.zeros(1))
    is_placed: bool = True  # false if the log does not say how its clock stands to UTC
    zone: dt.tzinfo | None = None

    def offset_at(self, instants: Floats | float) -> Floats:
        changes, offsets = self._around(instants)
        return held_at(changes, offsets, instants)

    def wall(self, instants: Floats | float) -> Floats:
        return instants + self.offset_at(instants)

    def smooth_wall(self, instants: Floats | float) -> Floats:
        """Like `wall`, but each change is spread over twice its size, so that no order is lost."""
        changes, offsets = self._around(instants)
        if not changes.size:
            return self.wall(instants)
        knots = np.c_[changes, changes + 2 * abs(np.diff(offsets))].ravel()
        return np.asarray(instants + np.interp(instants, knots, np.repeat(offsets, 2)[1:-1]))

    def instants(self, stamps: Stamps, second_pass: bool = False) -> Floats:
        """Give true times. In the hour that a clock repeats, `second_pass` takes the later."""
        changes, offsets = self._around(stamps.wall)
        switch = changes + (offsets[1:] if second_pass else np.maximum(offsets[:-1], offsets[1:]))
        local = held_at(switch, offsets, stamps.wall)
        return stamps.wall - np.where(np.isnan(stamps.offset), local, stamps.offset)

    def moment(self, instant: float) -> dt.datetime:
        return EPOCH + dt.timedelta(seconds=round(float(self.wall(instant))))

    def changes_between(self, first: float, last: float) -> Floats:
        changes = self._around(np.array([first, last]))[0]
        return changes[(changes >= first) & (changes <= last)]

    def _around(self, times: Floats | float) -> tuple[Floats, Floats]:
        """Give changes and offsets that hold from well before these times until well after."""
        if self.zone is None:
            return self.changes, self.offsets
        days = np.append(times, self.changes[-1:]) / DAY
        days = days[np.isfinite(days)]
        ends = (days.min() - 2, days.max() + 2) if days.size else (0, 0)
        first, last = np.clip(np.floor_divide(ends, _YEAR_DAYS), *_YEARS).astype(int)
        for year in set(range(first, last + 1)) - self._years.keys():
            self._years[year] = _offsets_in(self.zone, year)
        since, offsets = np.hstack([self._years[year] for year in range(first, last + 1)])
        new = np.flatnonzero(np.diff(offsets)) + 1
        if not self.changes.size:
            return since[new], offsets[np.r_[0, new]]
        new = new[since[new] > self.changes[-1]]
        return np.r_[self.changes, since[new]], np.r_[self.offsets, offsets[new]]

    @cached_property
    def _years(self) -> dict[int, Floats]:
        return {}


def _offsets_in(zone: dt.tzinfo, year: int) -> Floats:
    """Give the start of a year and each change in it, above the offset from then on."""

    def offsets_at(instants: Floats) -> Floats:
        start = EPOCH.replace(tzinfo=dt.UTC)
        local = ((start + dt.timedelta(seconds=t)).astimezone(zone) for t in instants.tolist())
        return np.array([(m.utcoffset() or dt.timedelta()).total_seconds() for m in local])

    days: Floats = (year * _YEAR_DAYS + np.arange(_YEAR_DAYS + 1, dtype=np.float64)) * DAY
    daily, quarters = offsets_at(days), np.arange(0, DAY + 1, HOUR / 4)
    steps = np.flatnonzero(np.diff(daily))
    into = [quarters[(offsets_at(days[i] + quarters) != daily[i]).argmax()] for i in steps]
    return np.array([np.r_[days[0], days[steps] + into], daily[np.r_[0, steps + 1]]])


def find_zone(name: str | dt.tzinfo) -> dt.tzinfo:
    """Look a zone up by its name. UTC needs no database."""
    if isinstance(name, dt.tzinfo):
        return name
    if name.upper() in ("UTC", "ETC/UTC"):
        return dt.UTC
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        cause = "is unknown; use a name such as 'Europe/Paris' or 'UTC'"
        if not zoneinfo.available_timezones():
            cause = "needs a time zone database, and this system has none; run pip install tzdata"
        raise ValueError(f"timezone {name!r} {cause}") from None
