"""Arrival rates, their busy and quiet spells, and schedules of servers."""

import math
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lossq import _core
from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.models.value import Value


class _Curve(Value):
    _rate: _core.Rate

    def __call__(self, time: ArrayLike) -> Any:
        """The value at a time, or at each of an array of times."""
        return self._rate.at(convert.floats("time", time))


@dataclass(frozen=True, eq=False, repr=False)
class Sinusoid(_Curve):
    """The rate ``mean * (1 + relative_amplitude * sin(2 pi t / period))``."""

    mean: float
    relative_amplitude: float
    period: float

    def __post_init__(self) -> None:
        given = {name: convert.number(name, value) for name, value in self._arguments().items()}
        self._set(**given, _rate=_core.Rate.sinusoid(*given.values()))


@dataclass(frozen=True, eq=False, repr=False)
class _Table(_Curve):
    times: Sequence[float]
    values: Sequence[float]
    period: float | None = None

    def _build(self, make: Callable[..., _core.Rate]) -> None:
        times = convert.float_tuple("times", self.times)
        values = convert.float_tuple("values", self.values)
        period = convert.optional_number("period", self.period)
        self._set(times=times, values=values, period=period, _rate=make(times, values, period))


@dataclass(frozen=True, eq=False, repr=False)
class Piecewise(_Table):
    """A rate or a number of servers: ``values[i]`` holds from ``times[i]`` on.

    The first time is 0, unless there is a `period`: then the last value holds until it.
    """

    def __post_init__(self) -> None:
        self._build(_core.Rate.piecewise)


@dataclass(frozen=True, eq=False, repr=False)
class Interpolated(_Table):
    """A rate along straight lines between points.

    It is level outside them. With a `period` it runs from the last point back to the first.
    """

    def __post_init__(self) -> None:
        self._build(_core.Rate.interpolated)


@dataclass(frozen=True, eq=False, repr=False)
class Sampled(_Curve):
    """What a run saw of a rate function: each piece's start, first value and last value."""

    pieces: Floats
    period: float

    def __post_init__(self) -> None:
        self._set(_rate=_core.Rate.from_pieces(self.pieces, self.period))


@dataclass(frozen=True, eq=False, repr=False)
class ScaledFunction(Value):
    """A rate function times a factor."""

    function: Callable[[Any], Any]
    factor: float

    def __call__(self, time: Any) -> Any:
        rate = self.function(time)
        # Anything else is left for the check that names it.
        is_numeric = isinstance(rate, np.ndarray | bool | np.bool_) or convert.is_number(rate)
        return self.factor * rate if is_numeric else rate


Arrivals: TypeAlias = float | Sinusoid | Piecewise | Interpolated | Callable[[Any], Any]
ServerCount: TypeAlias = int | float | Piecewise


def is_function(arrivals: Arrivals) -> bool:
    return callable(arrivals) and not isinstance(arrivals, _Curve)


class _InBatches:
    """Calls a user's rate function on a whole array if it can take one, else time by time."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._takes_arrays = True

    def _one_by_one(self, times: Floats) -> Floats:
        values = [self._function(time) for time in times.tolist()]
        for time, value in zip(times, values, strict=True):
            if type(value) is not float and not isinstance(value, bool | np.bool_):
                convert.number(f"arrivals at time {time:g}", value)
        return np.array(values, dtype=np.float64)

    def _all_at_once(self, times: Floats) -> Floats | None:
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self._function(times.copy()))
        except Exception:
            return None  # A real fault is raised again, intact, by the calls one by one.
        if values.shape != times.shape or values.dtype.kind not in "iufb":
            return None
        # A function can accept an array and still mean something else by it.
        probes = [0, len(times) // 3, -1]
        expected = self._one_by_one(times[probes])
        agrees = np.abs(values[probes] - expected) <= 1e-9 * np.abs(expected)
        return values.astype(np.float64, copy=False) if agrees.all() else None

    def __call__(self, times: Floats) -> Floats:
        if self._takes_arrays and len(times) > 3:
            values = self._all_at_once(times)
            if values is not None:
                return values
            self._takes_arrays = False
        return self._one_by_one(times)


def as_rate(arrivals: Any) -> tuple[Arrivals, _core.Rate, object]:
    """The value to keep, its twin in the core, and what must live as long as the twin does."""
    if isinstance(arrivals, _Curve):
        return arrivals, arrivals._rate, None
    if callable(arrivals):
        # The collector cannot see into the core, so a strong reference from there would keep for
        # ever a function that refers back to its model, as a bound method of its owner does.
        caller = _InBatches(arrivals)
        return arrivals, _core.Rate.function(weakref.proxy(caller)), caller
    if not convert.is_number(arrivals):
        allowed = "a number, a function of time, Sinusoid, Piecewise or Interpolated"
        raise convert.wrong_type("arrivals", arrivals, allowed)
    rate = convert.number("arrivals", arrivals)
    return rate, _core.Rate(rate), None


def as_servers(servers: object) -> tuple[ServerCount, _core.Servers]:
    """The value to keep, and its twin in the core."""
    if isinstance(servers, Piecewise):
        return servers, _core.Servers.piecewise(servers.times, servers.values, servers.period)
    if not convert.is_number(servers):
        raise convert.wrong_type("servers", servers, "a whole number, a Piecewise or math.inf")
    if servers == math.inf:
        return math.inf, _core.Servers.unlimited()
    count = convert.whole("servers", servers)
    return count, _core.Servers(count)


@dataclass(frozen=True, eq=False, repr=False)
class Levels(Value):
    """For the share ``weights[i]`` of the time, every external rate is ``factors[i]`` times itself.

    Give it to a model as `demand`. A spell is taken to last long against a stay.
    """

    factors: Sequence[float]
    weights: Sequence[float]

    def __post_init__(self) -> None:
        factors = convert.float_tuple("factors", self.factors)
        weights = convert.float_tuple("weights", self.weights)
        self._set(factors=factors, weights=weights, _levels=_core.Levels(factors, weights))
