"""Any kind of model, read and varied as pools and streams."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from lossq import _core
from lossq._api.models.arrivals import Sampled, ServerCount, as_servers, is_function
from lossq._api.models.kinds import (
    CustomerClass,
    Model,
    MultiClassQueue,
    Network,
    Queue,
    as_model,
    column_names,
)
from lossq._api.models.system import Stream, System
from lossq._api.models.value import FrozenDict

AnyModel = TypeVar("AnyModel", bound=Model)

_VISITS = {MultiClassQueue: "classes", Network: "stations", System: "streams"}


def _visits_field(model: Model) -> str | None:
    return next((name for kind, name in _VISITS.items() if isinstance(model, kind)), None)


def _copied(model: AnyModel, **fields: object) -> AnyModel:
    """Unlike `replace`, this does not build the stays again, which for SciPy's takes a while."""
    copy = object.__new__(type(model))
    copy._set(**(vars(model) | fields))
    return copy


def visits_of(model: Model) -> Sequence[Queue | CustomerClass | Stream]:
    """What stands behind each column of a result."""
    name = _visits_field(model)
    return getattr(model, name) if name else (cast(Queue, model),)


def with_visits(model: AnyModel, changes: Sequence[Mapping[str, Any]]) -> AnyModel:
    """The model with some fields replaced in each of `visits_of(model)`."""
    pairs = zip(visits_of(model), changes, strict=True)
    visits = [replace(visit, **change) if change else visit for visit, change in pairs]
    name = _visits_field(model)
    return cast(AnyModel, replace(cast(Any, model), **{name: visits}) if name else visits[0])


def has_pool_axis(model: Model) -> bool:
    """Whether what is given per pool has an axis for it."""
    return isinstance(model, Network | System)


def pool_names(model: Model) -> tuple[str, ...]:
    if isinstance(model, System):
        return tuple(model.pools)
    if isinstance(model, Network):
        return column_names(model)
    return (model.name or model.words.servers,)


def pool_servers(model: Model) -> tuple[ServerCount, ...]:
    if isinstance(model, System):
        return tuple(model.pools.values())
    if isinstance(model, Network):
        return tuple(station.servers for station in model.stations)
    return (model.servers,)


def with_servers(model: AnyModel, servers: Sequence[ServerCount]) -> AnyModel:
    """The model with other servers, one entry per pool. They may be too few for a stream."""
    names = pool_names(model)
    if len(servers) != len(names):
        raise ValueError(
            f"servers must hold one entry for each of {len(names)} pools, got {len(servers)}"
        )
    given = [as_servers(each) for each in servers]
    twin = model._model.with_servers([in_core for _, in_core in given])
    twin.callers = model._model.callers
    counts = [count for count, _ in given]
    fields: dict[str, object]
    if isinstance(model, System):
        fields = {"pools": FrozenDict(zip(names, counts, strict=True)), "_any_servers": True}
    elif isinstance(model, Network):
        pairs = zip(model.stations, counts, strict=True)
        fields = {"stations": tuple(with_servers(station, [count]) for station, count in pairs)}
    else:
        fields = {"servers": counts[0]}
    return _copied(model, _twin=twin, **fields)


def with_provenance(model: AnyModel, **fields: Any) -> AnyModel:
    """The same model, knowing more of where it came from. It compares equal to the original."""
    return _copied(model, _provenance=model._provenance._replace(**fields))


def inputs_of(model: Model) -> dict[str, str]:
    """The files that the model or its stations were made from, and what each one is."""
    parts = (model, *getattr(model, "stations", ()))
    return dict(pair for part in parts for pair in part._provenance.inputs)


def needs_of(model: Model) -> list[Mapping[str, int]]:
    """The servers that each stream holds, by the name of their pool."""
    if isinstance(model, System):
        return [stream.needs or {} for stream in model.streams]
    pools, visits = pool_names(model), visits_of(model)
    return [{pools[k % len(pools)]: getattr(each, "size", 1)} for k, each in enumerate(visits)]


def as_system(model: Model) -> System:
    """The `System` that the model is a short way to write."""
    if isinstance(model, System):
        return model
    pools, names, streams = pool_names(model), column_names(model), []
    for k, (visit, needs) in enumerate(zip(visits_of(model), needs_of(model), strict=True)):
        row = model.routing[k] if isinstance(model, Network) else np.empty(0)
        then = {names[j]: row[j] for j in row.nonzero()[0]}
        streams.append(
            Stream(names[k], visit.service, visit.arrivals, needs, then=then, initial=visit.initial)
        )
    return System(
        dict(zip(pools, pool_servers(model), strict=True)),
        streams,
        model.name,
        demand=model.demand,
        words=model.words,
        _provenance=model._provenance,
        _any_servers=True,
    )


def sampled(
    model: AnyModel,
    length: float,
    step: float,
    periodic: bool = False,
    tolerance: float | None = None,
    *,
    label: str = "",
) -> AnyModel:
    """The model as a run of this `length` sees it. `label` goes before the core's complaints."""
    core = as_model("model", model)
    functions = [is_function(visit.arrivals) for visit in visits_of(model)]
    if not any(functions):
        return model
    rates = _core.sampled_rates(core, length, step, periodic, tolerance, label)
    changes = [
        {"arrivals": Sampled(*rate.pieces())} if is_sampled else {}
        for rate, is_sampled in zip(rates, functions, strict=True)
    ]
    return with_visits(model, changes)
