"""The three kinds of model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from lossq import _core
from lossq._models.arrivals import Arrivals, Piecewise, as_rate, as_servers
from lossq._models.service import as_service
from lossq._models.value import Value
from lossq._support import convert
from lossq._support.convert import Floats

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class _Named(Value):
    name: str | None

    def _check_name(self) -> None:
        if self.name is not None:
            convert.text("name", self.name)


def _customers(owner: Queue | CustomerClass, size: int) -> _core.CustomerClass:
    """Normalises the fields that a queue and a class share."""
    arrivals, rate = as_rate(owner.arrivals)
    is_count = np.ndim(owner.initial) == 0
    count = convert.whole("initial", owner.initial) if is_count else 0
    elapsed = () if is_count else convert.float_tuple("initial", owner.initial)
    owner._check_name()
    owner._set(arrivals=arrivals, initial=elapsed or count)
    return _core.CustomerClass(rate, as_service("service", owner.service), size, count, elapsed)


def _members(name: str, value: object, kind: type) -> tuple[Any, ...]:
    members = convert.items(name, value, f"a list of {kind.__name__}")
    for index, member in enumerate(members):
        if not isinstance(member, kind):
            raise convert.wrong_type(f"{name}[{index}]", member, f"a {kind.__name__}")
    return members


class _Model(_Named):
    _model: _core.Model


@dataclass(frozen=True, eq=False, repr=False)
class Queue(_Model):
    """Servers that turn an arrival away when all of them are busy.

    `initial` is the number present at time 0, or the time that each of them has already spent.
    """

    servers: int | Piecewise
    arrivals: Arrivals
    service: Any
    initial: int | Sequence[float] = 0
    name: str | None = None

    def __post_init__(self) -> None:
        servers, schedule = as_servers(self.servers)
        self._set(servers=servers, _model=_core.Model.multi_class(schedule, [_customers(self, 1)]))


@dataclass(frozen=True, eq=False, repr=False)
class CustomerClass(_Named):
    """Customers who each need `size` servers at once. `initial` counts customers."""

    arrivals: Arrivals
    service: Any
    size: int = 1
    initial: int | Sequence[float] = 0
    name: str | None = None

    def __post_init__(self) -> None:
        size = convert.whole("size", self.size)
        self._set(size=size, _customers=_customers(self, size))


@dataclass(frozen=True, eq=False, repr=False)
class MultiClassQueue(_Model):
    """Several classes that share the same servers."""

    servers: int | Piecewise
    classes: Sequence[CustomerClass]
    name: str | None = None

    def __post_init__(self) -> None:
        self._check_name()
        servers, schedule = as_servers(self.servers)
        classes = _members("classes", self.classes, CustomerClass)
        model = _core.Model.multi_class(schedule, [each._customers for each in classes])
        self._set(servers=servers, classes=classes, _model=model)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Network(_Model):
    """Queues joined by ``routing[i][j]``, the chance of going on from station i to station j.

    A customer who is blocked anywhere leaves the network.
    """

    stations: tuple[Queue, ...]
    routing: Floats
    name: str | None = None

    def __init__(
        self, stations: Sequence[Queue], routing: ArrayLike, name: str | None = None
    ) -> None:
        queues = _members("stations", stations, Queue)
        models = [queue._model for queue in queues]
        _core.Model.network(models, [])  # Refuses too many stations before the matrix is copied.
        dense = routing.toarray() if hasattr(routing, "toarray") else routing
        matrix = convert.frozen_floats("routing", dense, 2)
        if matrix.shape != (len(queues),) * 2:
            raise ValueError(
                f"routing must be {len(queues)} by {len(queues)} to match stations, "
                f"got shape {matrix.shape}"
            )
        rows, columns = np.nonzero(matrix)
        routes = list(zip(rows.tolist(), columns.tolist(), matrix[rows, columns], strict=True))
        self._set(stations=queues, routing=matrix, name=name)
        self._check_name()
        self._set(_model=_core.Model.network(models, routes))


Model: TypeAlias = Queue | MultiClassQueue | Network


def as_model(name: str, model: object) -> _core.Model:
    if not isinstance(model, _Model):
        raise convert.wrong_type(name, model, "a Queue, MultiClassQueue or Network")
    return model._model


def stations_of(model: Model) -> Sequence[Queue | MultiClassQueue]:
    return model.stations if isinstance(model, Network) else (model,)


def column_names(model: Model) -> tuple[str, ...]:
    """One distinct label for each column of the model's results."""
    if isinstance(model, Queue):
        return (model.name or "queue",)
    word = "station" if isinstance(model, Network) else "class"
    members = model.stations if isinstance(model, Network) else model.classes
    names = [member.name or f"{word} {i}" for i, member in enumerate(members, 1)]
    if len(set(names)) == len(names):
        return tuple(names)
    return tuple(f"{name} ({i})" for i, name in enumerate(names, 1))
