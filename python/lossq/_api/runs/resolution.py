"""How a model changes with time, and how finely it must be shown."""

import numpy as np

from lossq import _core
from lossq._api.models.arrivals import Interpolated, Piecewise, Sampled, Sinusoid
from lossq._api.models.kinds import Model
from lossq._api.models.service import ByArrival
from lossq._api.models.views import pool_servers, streams_of, was_function
from lossq._api.runs.result import Result

Curve = Sinusoid | Piecewise | Interpolated | ByArrival | Sampled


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


def finely(result: Result) -> Result:
    """Give the result, run again if its step is too long to show the swings of its model."""
    return result._finer or result
