"""How finely a model must be shown, so that no swing of its rates falls between two points."""

from __future__ import annotations

import math

import numpy as np

from lossq._api.models.arrivals import Interpolated, Piecewise, Sampled, Sinusoid
from lossq._api.models.kinds import Model
from lossq._api.models.service import ByArrival
from lossq._api.models.views import pool_servers, visits_of
from lossq._api.runs.result import Result

_LEAST_STEPS = 480  # in any run, for smooth curves
_STEPS_PER_CYCLE = 24  # a daily cycle by the hour
_MOST_VALUES = 1_000_000  # in a curve over all its columns, for memory and the size of files
_MOST_MULTIPLES = 12  # of the longest period, in the search for one that all share
_ROUNDING = 1e-9

Curve = Sinusoid | Piecewise | Interpolated | ByArrival | Sampled


def curves_of(model: Model, servers: bool = True) -> list[Curve]:
    """Give every part of a model that changes with time."""
    parts = [part for visit in visits_of(model) for part in (visit.arrivals, visit.service)]
    return [part for part in (*parts, *pool_servers(model) * servers) if isinstance(part, Curve)]


def _step_for(curve: Curve) -> float:
    if isinstance(curve, Sampled):
        # A function has no stated period, but it turns twice in each of its cycles.
        starts, values, _ = np.reshape(curve.pieces, (-1, 3)).T
        slopes = np.sign(np.diff(values))
        turns = np.count_nonzero(np.diff(slopes[slopes != 0]))
        return float(2 * starts[-1] / turns / _STEPS_PER_CYCLE) if turns else math.inf
    step = (curve.period or math.inf) / _STEPS_PER_CYCLE
    if isinstance(curve, Sinusoid) or len(curve.times) < 3:
        return step
    return min(step, float(np.median(np.diff(curve.times))))


def _needed_step(model: Model) -> float:
    return min(map(_step_for, curves_of(model)), default=math.inf)


def default_step(model: Model, span: float) -> float:
    """Give a step that divides the span, and follows every cycle and table of the model."""
    most = _MOST_VALUES // len(visits_of(model))
    needed = math.ceil(min(span / _needed_step(model) * (1 - _ROUNDING), most))
    return span / max(needed, _LEAST_STEPS)


def common_period(model: Model, day: float | None) -> float | None:
    """Give a period with which demand repeats, if there is one: for steady demand, the day."""
    periods = [curve.period for curve in curves_of(model, servers=False)]
    if not all(periods):
        return None
    stated = [period for period in periods if period] or [day or 1.0]
    for multiple in range(1, _MOST_MULTIPLES + 1):
        rounds = multiple * max(stated) / np.array(stated)
        if np.allclose(rounds, rounds.round(), rtol=_ROUNDING):
            return multiple * max(stated)
    return None


def mean_rates(model: Model, span: float) -> list[float]:
    """Give each column's rate of arrivals from outside, averaged from time zero to `span`."""
    step = default_step(model, span)
    middles = np.arange(step / 2, span, step)
    rates = (visit.arrivals for visit in visits_of(model))
    return [float(np.mean(rate(middles)) if callable(rate) else rate) for rate in rates]


def finely(result: Result) -> Result:
    """Give the result, run again if its step is too long to show the swings of its model."""
    run, solved = result._run, result._solved
    step = default_step(solved, float(result.time[-1]))
    if run.step <= max(step, _needed_step(solved)) * (1 + _ROUNDING):
        return result
    finer = run._replace(step=step)
    return Result(result.model, finer, finer(solved._model, None, None), solved)
