"""The families of stay distribution that the fit tries, each as a mean and a shape."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models import service
from lossq._api.models.service import Distribution
from lossq._logs.numerics import scipy

_LOG_SCV = (math.log(1e-4), math.log(100.0))
_LOG_POWER = (math.log(0.23), math.log(120.0))  # Weibull's
_PHASES = ((-7.0, 7.0), (0.1, 9.0))  # the log-odds of the fast one, and the log-ratio of the means


@dataclass(frozen=True)
class Family:
    """`survival` takes times in units of the mean; `starts` takes the stays' own SCV."""

    name: str
    bounds: tuple[tuple[float, float], ...]
    starts: Callable[[float], list[list[float]]]
    survival: Callable[[Floats, Floats], Any]
    build: Callable[[float, Floats], Distribution]


def _lognormal(x: Floats, shape: Floats) -> Any:
    variance = math.log1p(math.exp(shape[0]))
    return scipy().special.ndtr(-(np.log(x) + variance / 2) / math.sqrt(variance))


def _gamma(x: Floats, shape: Floats) -> Any:
    order = math.exp(-shape[0])
    return scipy().special.gammaincc(order, order * x)


def _weibull(x: Floats, shape: Floats) -> Any:
    power = math.exp(shape[0])
    return np.exp(-np.exp(np.minimum(power * (np.log(x) + math.lgamma(1 + 1 / power)), 700)))


def _build_weibull(mean: float, shape: Floats) -> Distribution:
    inverse = math.exp(-shape[0])
    scv = math.expm1(math.lgamma(1 + 2 * inverse) - 2 * math.lgamma(1 + inverse))
    return service.Weibull(mean=mean, scv=scv)


def _parallel_phases(shape: Floats) -> tuple[float, float, float]:
    """Give the chance of the fast phase, and both phases' means, from log-odds and log-ratio."""
    chance, ratio = 1 / (1 + math.exp(-shape[0])), math.exp(shape[1])
    fast = 1 / (chance + (1 - chance) * ratio)
    return chance, fast, fast * ratio


def _parallel(x: Floats, shape: Floats) -> Any:
    chance, fast, slow = _parallel_phases(shape)
    return chance * np.exp(-x / fast) + (1 - chance) * np.exp(-x / slow)


def _build_parallel(mean: float, shape: Floats) -> Distribution:
    chance, fast, slow = _parallel_phases(shape)
    scv = 2 * (chance * fast**2 + (1 - chance) * slow**2) - 1
    return service.HyperExponential(mean=mean, scv=scv, fast_share=chance * fast)


def _series(x: Floats, shape: Floats) -> Any:
    short, long = shape[0], 1 - shape[0]
    return (long * np.exp(-x / long) - short * np.exp(-x / short)) / (long - short)


def _build_series(mean: float, shape: Floats) -> Distribution:
    first, second = 1 / (mean * float(shape[0])), 1 / (mean * float(1 - shape[0]))
    return service.PhaseType(initial=[1.0, 0.0], generator=[[-first, first], [0.0, -second]])


def _by_scv(name: str, survival: Callable[[Floats, Floats], Any], kind: Any) -> Family:
    """Give a family whose shape is the logarithm of its SCV."""

    def build(mean: float, shape: Floats) -> Any:
        return kind(mean=mean, scv=math.exp(shape[0]))

    return Family(name, (_LOG_SCV,), lambda scv: [[math.log(scv)]], survival, build)


def _build_exponential(mean: float, _: Floats) -> Distribution:
    return service.Exponential(mean=mean)


FAMILIES = (
    Family("exponential", (), lambda _: [[]], lambda x, _: np.exp(-x), _build_exponential),
    _by_scv("lognormal", _lognormal, service.LogNormal),
    _by_scv("gamma", _gamma, service.Gamma),
    Family("weibull", (_LOG_POWER,), lambda v: [[-0.54 * math.log(v)]], _weibull, _build_weibull),
    Family("two-phase", _PHASES, lambda _: [[-1.0, 2.0], [2.0, 2.0]], _parallel, _build_parallel),
    Family("two-phase", ((0.01, 0.4999),), lambda _: [[0.3]], _series, _build_series),
)
