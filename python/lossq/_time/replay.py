"""The times of recorded visits, whether numbers or dates, as numbers on one axis."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.models.arrivals import Piecewise
from lossq._api.runs.replay import Replay, Replayer
from lossq._time.units import SECONDS_IN

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


_DATES = "datetime64[us]"  # fine enough for any log, and wide enough for any year
# Dates in these units are left as they are, which is quicker.
_TICKS_IN_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class Times(NamedTuple):
    arrivals: Floats
    departures: Floats
    shown: NDArray[Any]
    """The arrivals as the user knows them."""
    clock: Floats
    """The arrivals on the clock of a schedule; empty if that is the same axis."""


class _Dates(NamedTuple):
    instants: NDArray[np.datetime64]
    local: NDArray[np.datetime64]
    has_zone: bool

    def in_microseconds(self) -> _Dates:
        return _Dates(self.instants.astype(_DATES), self.local.astype(_DATES), self.has_zone)


def _is_missing(value: Any) -> bool:
    # pandas' NA refuses to say whether it equals itself.
    same = value == value
    return value is None or not (isinstance(same, bool | np.bool_) and same)


def _from_objects(name: str, values: list[Any]) -> _Dates:
    known = [value for value in values if not _is_missing(value)]
    for value in known:
        if not isinstance(value, dt.date | np.datetime64):
            raise convert.wrong_type(name, value, "all numbers or all dates")
    zoned = {getattr(value, "tzinfo", None) is not None for value in known}
    if len(zoned) > 1:
        raise ValueError(f"some {name} have a time zone and others do not")
    present = np.array([not _is_missing(value) for value in values], dtype=bool)
    local = np.full(len(values), "NaT", dtype=_DATES)
    if zoned != {True}:
        local[present] = np.array(known, dtype=_DATES)
        return _Dates(local, local, False)
    local[present] = np.array([value.replace(tzinfo=None) for value in known], dtype=_DATES)
    instants = local.copy()
    instants[present] -= np.array([value.utcoffset() for value in known], dtype="timedelta64[us]")
    return _Dates(instants, local, True)


def _read(name: str, values: Any) -> _Dates | Floats:
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:  # pandas, with a zone
        zoned = getattr(values, "dt", values)
        instants, local = zoned.tz_convert(None), zoned.tz_localize(None)
        return _Dates(np.asarray(instants), np.asarray(local), True)
    array = np.asanyarray(values)
    if array.ndim == 1 and array.dtype.kind == "M":
        dates = np.ma.filled(array, np.datetime64("NaT", "s"))
        return _Dates(dates, dates, False)
    if array.ndim == 1 and array.dtype.kind in "OUST":
        items = array.tolist()
        if any(isinstance(each, str | bytes) for each in items):
            raise convert.wrong_type(name, items, "numbers or dates, not text (`fit` reads text)")
        if any(isinstance(each, dt.date | np.datetime64) for each in items):
            return _from_objects(name, items)
        return convert.floats(name, [np.nan if _is_missing(each) else each for each in items], 1)
    return convert.floats(name, array, 1)


def _first_monday(local: NDArray[np.datetime64]) -> np.datetime64:
    day = local[local.view(np.int64).argmin()].astype("datetime64[D]")
    monday: np.datetime64 = np.busday_offset(day, 0, roll="backward", weekmask="Mon")
    return monday


def _read_origin(origin: Any) -> np.datetime64:
    if not isinstance(origin, str | dt.date | np.datetime64) or _is_missing(origin):
        raise convert.wrong_type("origin", origin, "a date, or a date and time")
    if isinstance(origin, dt.datetime):
        origin = origin.replace(tzinfo=None)
    try:
        return np.datetime64(origin, "us")
    except ValueError:
        raise ValueError(f"origin must be a date such as '2024-01-31', got {origin!r}") from None


def _from_dates(arrivals: _Dates, departures: _Dates, unit_seconds: float, origin: Any) -> Times:
    kind = arrivals.local.dtype
    if kind != departures.local.dtype or np.datetime_data(kind) not in [
        (u, 1) for u in _TICKS_IN_SECOND
    ]:
        arrivals, departures = arrivals.in_microseconds(), departures.in_microseconds()
        kind = np.dtype(_DATES)
    if arrivals.has_zone != departures.has_zone and not np.isnat(departures.local).all():
        raise ValueError("arrivals and departures must both have a time zone, or neither")
    if (missing := np.flatnonzero(np.isnat(arrivals.local))).size:
        raise ValueError(f"arrivals[{missing[0]}] must be a date, got NaT")
    if len(arrivals.local) == len(departures.local):
        for row in np.flatnonzero(departures.instants < arrivals.instants)[:1]:
            raise ValueError(
                f"departures[{row}] must be no earlier than its arrival, "
                f"{arrivals.local[row]}, got {departures.local[row]}"
            )
    zero = _first_monday(arrivals.local) if origin is None else _read_origin(origin)
    ticks = unit_seconds * _TICKS_IN_SECOND[np.datetime_data(kind)[0]]

    def since_zero(dates: NDArray[np.datetime64]) -> Floats:
        whole = dates.view(np.int64) - zero.astype(kind).view(np.int64)
        times: Floats = np.divide(whole, ticks, out=whole.view(np.float64))
        times[np.isnat(dates)] = np.nan
        return times

    clock = since_zero(arrivals.local) if arrivals.has_zone else np.empty(0)
    return Times(
        since_zero(arrivals.instants), since_zero(departures.instants), arrivals.local, clock
    )


def _on_one_axis(arrivals: Any, departures: Any, time_unit: str, origin: Any) -> Times:
    unit = SECONDS_IN.get(convert.text("time_unit", time_unit).removesuffix("s") + "s")
    if unit is None:
        raise ValueError(f"time_unit must be one of {', '.join(SECONDS_IN)}, got {time_unit!r}")
    came, left = _read("arrivals", arrivals), _read("departures", departures)
    if isinstance(came, _Dates) and not isinstance(left, _Dates) and np.isnan(left).all():
        left = _from_objects("departures", [None] * len(left))
    if isinstance(came, _Dates) and isinstance(left, _Dates):
        if len(came.local) == 0:
            return Times(np.empty(0), np.empty(len(left.local)), came.local, np.empty(0))
        return _from_dates(came, left, unit, origin)
    if isinstance(came, _Dates) or isinstance(left, _Dates):
        raise TypeError("arrivals and departures must both be numbers, or both be dates")
    if origin is not None:
        raise ValueError("origin is for times that are dates, but arrivals are numbers")
    return Times(came, left, came, np.empty(0))


@overload
def replay(
    arrivals: ArrayLike,
    departures: ArrayLike,
    servers: float | Piecewise,
    *,
    time_unit: str = ...,
    origin: Any = ...,
) -> Replay: ...


@overload
def replay(
    arrivals: ArrayLike,
    departures: ArrayLike,
    servers: Iterable[float | Piecewise],
    *,
    time_unit: str = ...,
    origin: Any = ...,
) -> list[Replay]: ...


def replay(
    arrivals: ArrayLike,
    departures: ArrayLike,
    servers: Any,
    *,
    time_unit: str = "hours",
    origin: Any = None,
) -> Replay | list[Replay]:
    """Run recorded visits through a pool that starts empty, and see who is turned away.

    A departure goes before an arrival at the same instant. Visits may be in any order; those that
    arrive at one instant go in the order given.

    Args:
        arrivals: numbers, or dates and times from NumPy, pandas or `datetime`.
        departures: likewise. A stay whose departure is missing or infinite lasts to the end.
        servers: a number, or a `Piecewise` schedule. Several give a list of replays.
        time_unit: with dates, the unit of a schedule's times, from "seconds" to "weeks".
        origin: with dates, a schedule's time 0 on the local clock. The default is the start of
            the Monday on or before the first arrival.
    """
    times = _on_one_axis(arrivals, departures, time_unit, origin)
    visits = Replayer(times.arrivals, times.departures, times.clock)
    if isinstance(servers, Iterable) and not (
        isinstance(servers, str) or convert.is_number(servers)
    ):
        return [visits.replay(each, times.shown) for each in servers]
    return visits.replay(servers, times.shown)
