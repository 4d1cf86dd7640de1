"""The times of recorded visits, whether numbers or dates, as numbers on one axis."""

import contextlib
import datetime as dt
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.waiting import Waiting, as_waiting
from lossq._api.runs.replay import Replay, Replayer, draw_patience, replay_line
from lossq._time.dates import utc_and_local
from lossq._time.units import SECONDS_IN

_DATES = "datetime64[us]"  # fine enough for any log, and wide enough for any year
# Dates in these units are left as they are, which is quicker.
_TICKS_IN_SECOND = {np.dtype(f"M8[{u}]"): 1000**i for i, u in enumerate(("s", "ms", "us", "ns"))}


class _Dates(NamedTuple):
    instants: NDArray[np.datetime64]
    local: NDArray[np.datetime64]
    zones: Sequence[dt.tzinfo] = ()  # none, one for all, or one for each date that is known

    def in_microseconds(self) -> Self:
        return self._replace(instants=self.instants.astype(_DATES), local=self.local.astype(_DATES))


class _Times(NamedTuple):
    arrivals: Floats
    departures: Floats
    clock: Floats | None = None
    sizes: Floats | None = None


def _is_missing(value: Any) -> bool:
    # pandas' NA refuses to say whether it equals itself.
    same = value == value
    return value is None or not (isinstance(same, bool | np.bool_) and same)


def _from_objects(name: str, values: list[Any]) -> _Dates:
    present = np.array([not _is_missing(value) for value in values], dtype=bool)
    known = list(compress(values, present))
    for value in known:
        if not isinstance(value, dt.date | np.datetime64):
            raise convert.wrong_type(name, value, "all numbers or all dates")
    zones = [zone for value in known if (zone := getattr(value, "tzinfo", None)) is not None]
    if 0 < len(zones) < len(known):
        raise ValueError(f"some {name} have a time zone and others do not")
    local = np.full(len(values), "NaT", dtype=_DATES)
    local[present] = np.array([v.replace(tzinfo=None) for v in known] if zones else known, _DATES)
    instants = local.copy()
    if zones:
        instants[present] -= np.array([v.utcoffset() for v in known], dtype="timedelta64[us]")
    return _Dates(instants, local, zones)


def _read(name: str, values: Any) -> _Dates | Floats:
    if (zone := getattr(getattr(values, "dtype", None), "tz", None)) is not None:  # pandas
        return _Dates(*utc_and_local(getattr(values, "dt", values)), [zone])
    array = np.asanyarray(values)
    if array.ndim == 1 and array.dtype.kind == "M":
        dates = np.ma.filled(array, np.datetime64("NaT", "s"))
        return _Dates(dates, dates)
    if array.ndim == 1 and array.dtype.kind in "OUST":
        items = array.tolist()
        if any(isinstance(each, str | bytes) for each in items):
            raise convert.wrong_type(name, items, "numbers or dates, not text (`fit` reads text)")
        if any(isinstance(each, dt.date | np.datetime64) for each in items):
            return _from_objects(name, items)
        return convert.floats(name, [np.nan if _is_missing(each) else each for each in items], 1)
    return convert.floats(name, array, 1)


def _time_zero(origin: Any, arrivals: _Dates) -> np.datetime64:
    """Give a schedule's time 0 on the clock of the arrivals."""
    if origin is None:
        day = arrivals.local[arrivals.local.view(np.int64).argmin()].astype("datetime64[D]")
        return np.datetime64(np.busday_offset(day, 0, roll="backward", weekmask="Mon"))
    if not isinstance(origin, str | dt.date | np.datetime64) or _is_missing(origin):
        raise convert.wrong_type("origin", origin, "a date, or a date and time")
    moment: Any = _parsed(origin) if isinstance(origin, str) else origin
    if isinstance(moment, dt.datetime) and moment.utcoffset() is not None:
        moment = _on_clock_of(arrivals, moment)
    return np.datetime64(moment, "us")


def _parsed(origin: str) -> dt.datetime | np.datetime64:
    text = origin.strip()
    with contextlib.suppress(ValueError):
        if text[10:11] in ("T", " "):  # NumPy would turn an offset into UTC, and forget it
            return dt.datetime.fromisoformat(text)
        if not np.isnat(date := np.datetime64(text, "us")):
            return date
    raise ValueError(f"origin must be a date such as '2024-01-31', got {origin!r}")


def _on_clock_of(arrivals: _Dates, origin: dt.datetime) -> dt.datetime:
    """Give what the clock of the arrivals showed at the instant `origin`."""
    zones, advice = arrivals.zones, "give origin without a zone, as their clock showed it"
    if not zones:
        raise ValueError(f"origin has a time zone, but arrivals do not; give them one, or {advice}")
    if len(zones) > 1:  # they may be bare offsets, which hold only near their own arrivals
        order, instants = np.argsort(arrivals.instants), arrivals.instants
        earlier = np.count_nonzero(instants < _from_objects("origin", [origin]).instants)
        zones = [zones[i] for i in order[max(earlier - 1, 0) : earlier + 1]]
    shown = {origin.astimezone(zone).replace(tzinfo=None) for zone in zones}
    if (own := origin.replace(tzinfo=None)) in shown:
        return own
    if len(shown) > 1:
        raise ValueError(f"the arrivals on either side of origin differ in their offsets; {advice}")
    return shown.pop()


def _from_dates(
    arrivals: _Dates, departures: _Dates, unit_seconds: float, origin: Any, sizes: Floats | None
) -> _Times:
    kind = arrivals.local.dtype
    if bool(arrivals.zones) != bool(departures.zones) and not np.isnat(departures.local).all():
        raise ValueError("arrivals and departures must both have a time zone, or neither")
    if (missing := np.flatnonzero(np.isnat(arrivals.local))).size:
        raise ValueError(f"arrivals[{missing[0]}] must be a date, got NaT")
    if len(arrivals.local) == len(departures.local):
        for row in np.flatnonzero(departures.instants < arrivals.instants)[:1]:
            raise ValueError(
                f"departures[{row}] must be no earlier than its arrival, "
                f"{arrivals.local[row]}, got {departures.local[row]}"
            )
    zero, ticks = _time_zero(origin, arrivals), unit_seconds * _TICKS_IN_SECOND[kind]

    def since_zero(dates: NDArray[np.datetime64]) -> Floats:
        whole = dates.view(np.int64) - zero.astype(kind).view(np.int64)
        times: Floats = np.divide(whole, ticks, out=whole.view(np.float64))
        times[np.isnat(dates)] = np.nan
        return times

    clock = since_zero(arrivals.local) if arrivals.zones else None
    return _Times(since_zero(arrivals.instants), since_zero(departures.instants), clock, sizes)


def _on_one_axis(
    arrivals: Any, departures: Any, time_unit: str, origin: Any, sizes: Any
) -> tuple[_Times, NDArray[Any]]:
    """Give the visits, and their arrivals as the user knows them."""
    unit = SECONDS_IN.get(convert.text("time_unit", time_unit).removesuffix("s") + "s")
    if unit is None:
        raise ValueError(f"time_unit must be one of {', '.join(SECONDS_IN)}, got {time_unit!r}")
    came, left = _read("arrivals", arrivals), _read("departures", departures)
    if sizes is not None:
        sizes, count = convert.floats("sizes", sizes, 1), len(getattr(came, "local", came))
        if sizes.size != count:
            raise ValueError(
                f"sizes must have one entry for each of the {count:,} arrivals, got {sizes.size:,}"
            )
    if isinstance(came, _Dates) and not isinstance(left, _Dates) and np.isnan(left).all():
        left = _from_objects("departures", [None] * len(left))
    if isinstance(came, _Dates) and isinstance(left, _Dates):
        if len(came.local) == 0:
            return _Times(np.empty(0), np.empty(len(left.local))), came.local
        if came.local.dtype != left.local.dtype or came.local.dtype not in _TICKS_IN_SECOND:
            came, left = came.in_microseconds(), left.in_microseconds()
        return _from_dates(came, left, unit, origin, sizes), came.local
    if isinstance(came, _Dates) or isinstance(left, _Dates):
        raise TypeError("arrivals and departures must both be numbers, or both be dates")
    if origin is not None:
        raise ValueError("origin is for times that are dates, but arrivals are numbers")
    return _Times(came, left, sizes=sizes), came


@overload
def replay(
    arrivals: ArrayLike,
    departures: ArrayLike,
    servers: float | Piecewise,
    *,
    time_unit: str = ...,
    origin: Any = ...,
    sizes: ArrayLike | None = ...,
    waiting: Waiting | None = ...,
    seed: int = ...,
) -> Replay: ...


@overload
def replay(
    arrivals: ArrayLike,
    departures: ArrayLike,
    servers: Iterable[float | Piecewise],
    *,
    time_unit: str = ...,
    origin: Any = ...,
    sizes: ArrayLike | None = ...,
    waiting: Waiting | None = ...,
    seed: int = ...,
) -> list[Replay]: ...


def replay(
    arrivals: ArrayLike,
    departures: ArrayLike,
    servers: Any,
    *,
    time_unit: str = "hours",
    origin: Any = None,
    sizes: ArrayLike | None = None,
    waiting: Waiting | None = None,
    seed: int = 0,
) -> Replay | list[Replay]:
    """Run recorded visits through a pool that starts empty, and see who is turned away or waits.

    A departure goes before an arrival at the same instant. Visits may be in any order; those that
    arrive at one instant go in the order given.

    Args:
        arrivals: numbers, or dates and times from NumPy, pandas or `datetime`.
        departures: likewise. A stay whose departure is missing or infinite lasts to the end.
        servers: a number, or a `Piecewise` schedule. Several give a list of replays.
        time_unit: with dates, the unit of a schedule's times, of patience and of waits, from
            "seconds" to "weeks".
        origin: with dates, a schedule's time 0. Without a zone it is on the clock of the arrivals;
            with one it is that instant, and the arrivals need a zone too. The default is the start
            of the Monday on or before the first arrival.
        sizes: the number of servers that each visit holds. It is lost unless that many are free.
        waiting: lets those who find no server wait. The time from arrival to departure is then the
            length of service, which starts when the wait ends.
        seed: for drawing each visit's patience, which is the same for all `servers`.
    """
    times, shown = _on_one_axis(arrivals, departures, time_unit, origin, sizes)
    run = partial(Replayer(*times).replay, shown=shown)  # which also checks the times
    as_waiting(waiting)
    if waiting is not None:
        run = partial(
            replay_line,
            times.arrivals,
            times.departures - times.arrivals,
            patience=draw_patience(waiting.patience, len(shown), seed),
            room=waiting.room,
            sizes=times.sizes,
            clock=times.clock,
            shown=shown,
        )
    if isinstance(servers, str) or convert.is_number(servers) or not isinstance(servers, Iterable):
        return run(servers)
    return [run(each) for each in servers]
