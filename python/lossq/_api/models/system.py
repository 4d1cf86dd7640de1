"""Pools of servers, and the streams of visits that use them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from lossq import _core
from lossq._api import convert
from lossq._api.models.arrivals import Arrivals, ServerCount, as_servers
from lossq._api.models.base import BaseModel, adopt_stream, members
from lossq._api.models.value import FrozenDict, Value
from lossq._api.models.waiting import Waiting
from lossq._api.warn import warn

_Entry = TypeVar("_Entry")


@contextmanager
def _naming(owner: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise (TypeError if isinstance(error, TypeError) else ValueError)(
            f"{owner}: {error}"
        ) from None


def _by_name(
    name: str, given: object, example: str, read: Callable[[str, Any], _Entry]
) -> FrozenDict[_Entry]:
    if given is not None and not isinstance(given, Mapping):
        raise convert.wrong_type(name, given, f"a dict such as {example}")
    return FrozenDict(
        (str(convert.text(f"each key of {name}", key)), read(f"{name}[{key!r}]", value))
        for key, value in (given or {}).items()
    )


def _pool(name: str, servers: object) -> tuple[ServerCount, _core.Servers]:
    with _naming(name):
        return as_servers(servers)


@dataclass(frozen=True, eq=False, repr=False)
class Stream(Value):
    """One kind of visit to a `System`.

    Args:
        arrivals: the rate from outside.
        needs: the servers held at once in each pool. A stream that needs none is never refused.
        reserve: a visit is refused unless this many stay free after it, in each pool it needs.
        then: the chances of the next stream when the stay ends. The servers are freed first.
        overflow: the chances of trying another stream at once, when refused or on giving up.
        initial: the number present at time 0, or the time that each has already spent.
        waiting: the line that a visit joins when it finds no server.
    """

    name: str
    service: Any
    arrivals: Arrivals = 0.0
    needs: Mapping[str, int] | None = None
    reserve: int = 0
    then: Mapping[str, float] | None = None
    overflow: Mapping[str, float] | None = None
    initial: int | Sequence[float] = 0
    waiting: Waiting | None = None

    def __post_init__(self) -> None:
        if not convert.text("the name of a stream", self.name):
            raise ValueError("the name of a stream must not be empty")
        with _naming(f"stream {self.name!r}"):
            self._set(
                _states_needs=self.needs is not None,
                needs=_by_name("needs", self.needs, '{"ward": 1}', convert.whole),
                reserve=convert.whole("reserve", self.reserve),
                then=_by_name("then", self.then, '{"recovery": 0.5}', convert.number),
                overflow=_by_name("overflow", self.overflow, '{"annex": 1.0}', convert.number),
            )
            parts = (*adopt_stream(self), self.reserve, self.needs, self.then, self.overflow)
            self._set(_twin=_core.Stream(self.name, *parts))


@dataclass(frozen=True, eq=False, repr=False)
class System(BaseModel):
    """Named `pools` of servers, and the `streams` of visits that use them.

    Each pool is a whole number, a `Piecewise`, or ``math.inf``.
    """

    pools: Mapping[str, ServerCount]
    streams: Sequence[Stream]
    name: str | None = None
    # A plan or a sweep may try a pool that is too small for a stream's needs.
    _any_servers: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        pools = _by_name("pools", self.pools, '{"ward": 30}', _pool)
        streams: tuple[Stream, ...] = members("streams", self.streams, Stream)
        twins = [stream.__dict__["_twin"] for stream in streams]
        servers = [twin for _, twin in pools.values()]
        checked = [as_servers(math.inf)[1]] * len(pools) if self._any_servers else servers
        model = _core.Model.system(dict(zip(pools, checked, strict=True)), twins)
        self._set(pools=FrozenDict((name, n) for name, (n, _) in pools.items()), streams=streams)
        model = model.with_servers(servers) if self._any_servers else model
        self._adopt(model, self.name, streams)
        if pools and not any(stream.__dict__["_states_needs"] for stream in streams):
            example = {next(iter(pools)): 1}
            warn(UserWarning(f"no stream needs a server, so none is refused; give needs={example}"))

    def _has_unmet_needs(self) -> bool:
        try:
            if self._any_servers:
                replace(self, _any_servers=False)
        except ValueError:
            return True
        return False

    def _key(self) -> tuple[object, ...]:
        return (*super()._key(), tuple(self.pools))  # Their order is that of a result's columns.
