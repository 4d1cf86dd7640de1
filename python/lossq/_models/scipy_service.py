"""Frozen `scipy.stats` distributions as service times. SciPy itself is never imported."""

import math
from typing import Any

import numpy as np

from lossq import _core
from lossq._support.convert import Floats

_FAMILIES = {
    "expon": "gamma",
    "erlang": "gamma",
    "gamma": "gamma",
    "lognorm": "lognormal",
    "weibull_min": "weibull",
}
_NEGLIGIBLE = 1e-12
_MOST_VALUES = 2**22


def _from_discrete(name: str, frozen: Any, mean: float) -> _core.Service:
    if hasattr(frozen.dist, "xk"):
        values = frozen.dist.xk + (frozen.support()[0] - frozen.dist.xk.min())
        return _core.Service.empirical(values, frozen.dist.pk)
    count = 64
    while count <= _MOST_VALUES:
        values = frozen.support()[0] + np.arange(count, dtype=np.float64)
        weights = frozen.pmf(values)
        if weights @ values >= mean * (1 - 1e-9):
            return _core.Service.empirical(values, weights)
        count *= 4
    raise ValueError(f"{name} takes more than the limit of {_MOST_VALUES:,} different values")


def from_scipy(name: str, frozen: Any) -> _core.Service:
    label = f"scipy.stats.{frozen.dist.name}"
    if np.ndim(frozen.support()[0]) > 0:
        raise ValueError(f"{name} must be one distribution, got {label} with array parameters")
    mean, least = float(frozen.mean()), float(frozen.support()[0])
    if least < 0 and (negative := float(frozen.cdf(-1e-300))) > _NEGLIGIBLE:
        raise ValueError(f"{name} must not be negative, got {label}, with P(< 0) = {negative:.3g}")
    if not 0 < mean < math.inf:
        raise ValueError(f"{name} must have a positive, finite mean, got {label} with mean {mean}")
    if hasattr(frozen.dist, "pmf"):
        return _from_discrete(name, frozen, mean)
    if least == 0 and frozen.dist.name in _FAMILIES:
        make = getattr(_core.Service, _FAMILIES[frozen.dist.name])
        service: _core.Service = make(mean, float(frozen.var()) / mean**2)
        return service

    def survival(x: Floats) -> Any:
        with np.errstate(all="ignore"):
            return frozen.sf(x)

    return _core.Service.from_survival(survival, mean)
