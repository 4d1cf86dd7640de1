"""The short ways to write a system."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lossq import _core
from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.models import base
from lossq._api.models.arrivals import Arrivals, Levels, ServerCount, as_servers
from lossq._api.models.base import BaseModel, Nouns, Provenance, Words
from lossq._api.models.system import System
from lossq._api.models.value import Value
from lossq._api.models.waiting import Waiting


def _customers(owner: Queue | CustomerClass, size: int) -> _core.CustomerClass:
    rate, service, initial, waiting = base.adopt_stream(owner)
    return _core.CustomerClass(rate, service, size, initial, waiting)


@dataclass(frozen=True, eq=False, repr=False)
class Queue(BaseModel):
    """Servers that turn an arrival away when all of them are busy, unless there is `waiting`.

    `initial` is the number present at time 0, or the time that each of them has already spent.
    With `waiting`, those beyond the servers are in line.
    """

    servers: ServerCount
    arrivals: Arrivals
    service: Any
    initial: int | Sequence[float] = 0
    name: str | None = None
    waiting: Waiting | None = None

    def __post_init__(self) -> None:
        servers, schedule = as_servers(self.servers)
        self._set(servers=servers)
        model = _core.Model.multi_class(schedule, [_customers(self, 1)])
        self._adopt(model, self.name, [self], _core.Names.queue)


@dataclass(frozen=True, eq=False, repr=False)
class CustomerClass(Value):
    """Customers who each need `size` servers at once. `initial` counts customers."""

    arrivals: Arrivals
    service: Any
    size: int = 1
    initial: int | Sequence[float] = 0
    name: str | None = None
    waiting: Waiting | None = None

    def __post_init__(self) -> None:
        base.check_name(self.name)
        size = convert.whole("size", self.size)
        self._set(size=size, _customers=_customers(self, size))


@dataclass(frozen=True, eq=False, repr=False)
class MultiClassQueue(BaseModel):
    """Several classes that share the same servers."""

    servers: ServerCount
    classes: Sequence[CustomerClass]
    name: str | None = None
    _nouns = Nouns("class")

    def __post_init__(self) -> None:
        servers, schedule = as_servers(self.servers)
        classes = base.members("classes", self.classes, CustomerClass)
        model = _core.Model.multi_class(schedule, [each._customers for each in classes])
        self._set(servers=servers, classes=classes)
        self._adopt(model, self.name, classes, _core.Names.multi_class)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Network(BaseModel):
    """Queues joined by ``routing[i][j]``, the chance of going on from station i to station j.

    A customer who is blocked anywhere leaves the network.
    """

    stations: tuple[Queue, ...]
    routing: Floats
    name: str | None = None
    _nouns = Nouns("station", "station")

    def __init__(
        self,
        stations: Sequence[Queue],
        routing: ArrayLike,
        name: str | None = None,
        *,
        demand: Levels | None = None,
        words: Words | tuple[str, str] | None = None,
        _provenance: Provenance = Provenance(),  # noqa: B008
    ) -> None:
        queues = base.members("stations", stations, Queue)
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
        self._set(demand=demand, words=words, _provenance=_provenance)
        self._adopt(_core.Model.network(models, routes), name, queues, _core.Names.network)


Model: TypeAlias = Queue | MultiClassQueue | Network | System


def as_model(name: str, model: object) -> _core.Model:
    if not isinstance(model, BaseModel):
        raise convert.wrong_type(name, model, "a Queue, MultiClassQueue, Network or System")
    return model._model


def column_names(model: Model) -> tuple[str, ...]:
    """One distinct label for each column of the model's results."""
    return model._names.streams
