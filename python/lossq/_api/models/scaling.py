"""A model with more demand, or longer stays."""

from dataclasses import replace
from typing import Any

import numpy as np

from lossq._api import convert
from lossq._api.models import scipy_stays, service
from lossq._api.models.arrivals import Arrivals, Interpolated, Piecewise, ScaledFunction, Sinusoid
from lossq._api.models.kinds import as_model
from lossq._api.models.views import AnyModel, streams_of, with_streams


def _scaled_rate(rate: Arrivals, factor: float) -> Arrivals:
    if isinstance(rate, Sinusoid):
        return replace(rate, mean=rate.mean * factor)
    if isinstance(rate, Piecewise | Interpolated):
        return replace(rate, values=[value * factor for value in rate.values])
    return ScaledFunction(rate, factor) if callable(rate) else rate * factor


def _scaled_scipy(stay: Any, factor: float) -> Any:
    if scipy_stays.is_mixture(stay):
        mixture = service.Mixture(weights=stay.weights, components=stay.components)
        return scaled_stay(mixture, factor)
    if scipy_stays.is_discrete(stay):
        values, weights = scipy_stays.atoms("service", stay)
        return service.Empirical(samples=values * factor, weights=weights)
    return scipy_stays.stretched(stay, factor)


def scaled_stay(stay: Any, factor: float) -> Any:
    """A stay of the same kind and shape, `factor` times as long."""
    match stay:
        case service.PhaseType():
            return replace(stay, generator=(np.array(stay.generator) / factor).tolist())
        case service.Empirical():
            return replace(stay, samples=stay.samples * factor)
        case service.Mixture():
            return replace(stay, components=[scaled_stay(each, factor) for each in stay.components])
        case service.ByArrival():
            return replace(stay, services=[scaled_stay(each, factor) for each in stay.services])
        case service.WithTurnaround():
            longer = scaled_stay(stay.service, factor)
            return service.WithTurnaround(longer, stay.turnaround * factor)
        case service.Quartiles():
            return replace(stay, **{name: x * factor for name, x in stay._arguments().items()})
        case service.Distribution():
            return replace(stay, mean=stay.mean * factor)  # type: ignore[type-var]
    return _scaled_scipy(stay, factor)


def scaled(model: AnyModel, arrivals: float = 1, stays: float = 1) -> AnyModel:
    """The model with every external rate multiplied by `arrivals`, and every stay by `stays`.

    The times already spent in `initial` are kept, but for any that a shortened stay could not
    outlast: those shrink with it.
    """
    arrivals, stays = convert.number("arrivals", arrivals), convert.number("stays", stays)
    in_core = as_model("model", model).scaled(arrivals, stays)
    changes: list[dict[str, Any]] = []
    for stream, elapsed in zip(streams_of(model), in_core.elapsed(), strict=True):
        changes.append({})
        if arrivals != 1:
            changes[-1]["arrivals"] = _scaled_rate(stream.arrivals, arrivals)
        if stays != 1:
            stay = scaled_stay(stream.service, stays)
            changes[-1].update(service=stay, initial=elapsed or stream.initial)
    return with_streams(model, changes)
