"""The long-run formulas, for rates that do not change."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lossq import _core
from lossq._api import convert
from lossq._api.convert import Floats


def _broadcast(formula: Callable[[Floats, Floats], Any], **arguments: ArrayLike) -> Any:
    first, second = (convert.floats(name, value) for name, value in arguments.items())
    if first.shape != second.shape:
        try:
            first, second = np.broadcast_arrays(first, second)
        except ValueError:
            raise ValueError(
                f"{' and '.join(arguments)} must broadcast together, "
                f"got shapes {first.shape} and {second.shape}"
            ) from None
    return formula(first.ravel(), second.ravel()).reshape(first.shape)[()]


def erlang_b(servers: ArrayLike, load: ArrayLike) -> Any:
    """The long-run share of arrivals lost, where `load` is arrival rate times mean stay.

    `servers` may be fractional or ``math.inf``. The arguments broadcast.
    """
    return _broadcast(_core.erlang_b, servers=servers, load=load)


def erlang_b_servers(load: ArrayLike, target: ArrayLike, *, fractional: bool = False) -> Any:
    """The fewest servers whose Erlang B blocking is at most `target`. The arguments broadcast.

    With `fractional` they are not rounded up, so that the blocking equals `target`.
    """
    formula = _core.erlang_b_fractional_servers if fractional else _core.erlang_b_servers
    return _broadcast(formula, load=load, target=target)


def erlang_b_load(servers: ArrayLike, target: ArrayLike) -> Any:
    """The load at which Erlang B blocking equals `target`. The arguments broadcast."""
    return _broadcast(_core.erlang_b_load, servers=servers, target=target)


def erlang_c(servers: ArrayLike, load: ArrayLike) -> Any:
    """The long-run share of arrivals who wait, if all may wait and none gives up.

    Stays are exponential. It is 1 where `load` is at least `servers`, which may be fractional or
    ``math.inf``. The arguments broadcast.
    """
    return _broadcast(_core.erlang_c, servers=servers, load=load)


class SteadyLine(NamedTuple):
    """The long run of a line. The shares and `mean_wait` are over all who are offered."""

    refused: float
    delayed: float
    abandoned: float
    service_level: float
    mean_wait: float
    queue: float
    utilisation: float


def steady_line(
    servers: int,
    load: float,
    *,
    room: float = math.inf,
    patience: float = math.inf,
    within: float = 0,
    sources: int | None = None,
) -> SteadyLine:
    """Erlang C, A and their kin, in mean stays. With `sources`, `load` is per idle source."""
    whole = convert.whole("servers", servers)
    sources = None if sources is None else convert.whole("sources", sources)
    return SteadyLine(*_core.steady_line(whole, load, room, patience, within, sources))


def kaufman_roberts(servers: int, loads: ArrayLike, sizes: ArrayLike) -> Floats:
    """The long-run blocking of each class, which holds ``sizes[k]`` servers per customer.

    `loads` are arrival rate times mean stay.
    """
    given = enumerate(convert.float_tuple("sizes", sizes))
    blocking = _core.kaufman_roberts(
        convert.whole("servers", servers),
        convert.float_tuple("loads", loads),
        [convert.whole(f"sizes[{k}]", size) for k, size in given],
    )
    return np.array(blocking)
