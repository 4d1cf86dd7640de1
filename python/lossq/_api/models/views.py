"""Any kind of model, read and varied as pools and streams."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from lossq import _core
from lossq._api import convert
from lossq._api.models import arrivals
from lossq._api.models.arrivals import Sampled, ServerCount, as_servers, is_function
from lossq._api.models.kinds import CustomerClass, Model, Network, Queue, as_model, column_names
from lossq._api.models.service import ByArrival
from lossq._api.models.system import Stream, System
from lossq._api.models.value import FrozenDict

AnyModel = TypeVar("AnyModel", bound=Model)
Curve = arrivals.Sinusoid | arrivals.Piecewise | arrivals.Interpolated | ByArrival | Sampled


def _stream_field(model: Model) -> str | None:
    return next((name for name in ("classes", "stations", "streams") if hasattr(model, name)), None)


def _copied(model: AnyModel, **fields: object) -> AnyModel:
    """Unlike `replace`, this does not build the stays again, which for SciPy's takes a while."""
    copy = object.__new__(type(model))
    copy._set(**(vars(model) | fields))
    return copy


def streams_of(model: Model) -> Sequence[Queue | CustomerClass | Stream]:
    """What stands behind each column of a result."""
    name = _stream_field(model)
    return getattr(model, name) if name else (cast(Queue, model),)


def with_streams(model: AnyModel, changes: Sequence[Mapping[str, Any]]) -> AnyModel:
    """The model with some fields replaced in each of `streams_of(model)`."""
    pairs = zip(streams_of(model), changes, strict=True)
    streams = [replace(stream, **change) if change else stream for stream, change in pairs]
    name = _stream_field(model)
    return cast(AnyModel, replace(cast(Any, model), **{name: streams}) if name else streams[0])


def was_function(model: Model) -> list[bool]:
    """For each stream, whether its rate is what a run saw of a function."""
    return [isinstance(stream.arrivals, Sampled) for stream in streams_of(model)]


def has_pool_axis(model: Model) -> bool:
    """Whether what is given per pool has an axis for it."""
    return isinstance(model, Network | System)


def pool_names(model: Model) -> tuple[str, ...]:
    return model._names.pools


def pool_servers(model: Model) -> tuple[ServerCount, ...]:
    if isinstance(model, System):
        return tuple(model.pools.values())
    if isinstance(model, Network):
        return tuple(station.servers for station in model.stations)
    return (model.servers,)


def pools_of(model: Model) -> dict[str, ServerCount]:
    return dict(zip(pool_names(model), pool_servers(model), strict=True))


def with_servers(model: AnyModel, servers: Sequence[ServerCount]) -> AnyModel:
    """The model with other servers, one entry per pool. They may be too few for a stream."""
    given = [as_servers(each) for each in servers]
    twin = model._model.with_servers([schedule for _, schedule in given])
    twin.callers = model._model.callers
    counts = [count for count, _ in given]
    fields: dict[str, object]
    if isinstance(model, System):
        fields = {"pools": FrozenDict(zip(model.pools, counts, strict=True)), "_any_servers": True}
    elif isinstance(model, Network):
        pairs = zip(model.stations, counts, strict=True)
        fields = {"stations": tuple(with_servers(station, [count]) for station, count in pairs)}
    else:
        fields = {"servers": counts[0]}
    return _copied(model, _model=twin, **fields)


def in_core(servers: Sequence[ServerCount]) -> list[_core.Servers]:
    return [as_servers(each)[1] for each in servers]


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
    pools, streams = pool_names(model), streams_of(model)
    return [{pools[k % len(pools)]: getattr(each, "size", 1)} for k, each in enumerate(streams)]


def has_sizes(model: Model) -> bool:
    """Whether anyone holds several servers of one pool."""
    return any(count > 1 for needs in needs_of(model) for count in needs.values())


def has_lines(model: Model) -> bool:
    """Whether anyone may wait."""
    return any(stream.waiting for stream in streams_of(model))


def as_answer_times(model: Model, within: Any) -> tuple[float, ...]:
    """A time for each column, from one for all, one for each, or by name for all who may wait."""
    if isinstance(within, Mapping):
        names, streams = column_names(model), streams_of(model)
        times = {
            model._names.stream_index(name, "within"): convert.number("within", time)
            for name, time in within.items()
        }
        if missing := [names[k] for k, own in enumerate(streams) if own.waiting and k not in times]:
            raise ValueError(
                "within needs a time for each stream that can wait, and has none for "
                + ", ".join(map(repr, missing))
            )
        return tuple(times.get(k, 0.0) for k in range(len(names)))
    if np.ndim(within):
        return convert.float_tuple("within", within)
    return (convert.number("within", within),) * len(column_names(model))


def answer_times(model: Model) -> tuple[float, ...]:
    """The times for which a run of the model finds its service levels unasked."""
    return tuple(model._model.answer_times())


def with_answer_times(model: AnyModel, within: Any) -> AnyModel:
    """An equal model, whose results have the service level at `within` without a second run."""
    times = as_answer_times(model, within)
    twin = model._model.with_answer_times(times)
    twin.callers = model._model.callers
    return with_provenance(_copied(model, _model=twin), answer_times=times)


def as_system(model: Model) -> System:
    """The `System` that the model is a short way to write."""
    if isinstance(model, System):
        return model
    pools, names, streams = pool_names(model), column_names(model), []
    for k, (own, needs) in enumerate(zip(streams_of(model), needs_of(model), strict=True)):
        row = model.routing[k] if isinstance(model, Network) else np.empty(0)
        then = {names[j]: row[j] for j in row.nonzero()[0]}
        kept: dict[str, Any] = {"initial": own.initial, "waiting": own.waiting}
        streams.append(Stream(names[k], own.service, own.arrivals, needs, then=then, **kept))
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
    functions = [is_function(stream.arrivals) for stream in streams_of(model)]
    if not any(functions):
        return model
    rates = _core.sampled_rates(core, length, step, periodic, tolerance, label)
    changes = [
        {"arrivals": Sampled(*rate.pieces())} if is_sampled else {}
        for rate, is_sampled in zip(rates, functions, strict=True)
    ]
    return with_streams(model, changes)


def curves_of(model: Model) -> list[Curve]:
    """Give every part of a model that changes with time."""
    parts = [part for stream in streams_of(model) for part in (stream.arrivals, stream.service)]
    return [part for part in (*parts, *pool_servers(model)) if isinstance(part, Curve)]


def default_step(model: Model, span: float) -> float:
    """Give a step that divides the span, and follows every cycle and table of the model."""
    return _core.default_step(model._model, span, was_function(model))


def common_period(model: Model, day: float | None) -> float | None:
    """Give a period with which demand repeats, if there is one: for steady demand, the day."""
    period = _core.demand_period(model._model)
    return None if period is None else period or day or 1.0


def mean_rates(model: Model, span: float) -> list[float]:
    """Give each column's rate of arrivals from outside, averaged from time zero to `span`."""
    step = default_step(model, span)
    middles = np.arange(step / 2, span, step)
    rates = (stream.arrivals for stream in streams_of(model))
    return [float(np.mean(rate(middles)) if callable(rate) else rate) for rate in rates]
