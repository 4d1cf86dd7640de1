"""A sample of stays as a distribution that is short to write and quick to solve."""

import math

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.service import Distribution, Empirical, LogNormal, Mixture

_POINTS = 40  # fewer are quicker to solve, more follow the log closer
_FITTED_POINTS = 300
# The shares of the points at which components start: in even parts, or with one for a rare tail.
_STARTS = ((), (0.5,), (0.93,), (0.33, 0.67), (0.45, 0.93))
_ROUNDS = 80
_NARROWEST = 0.03  # the spread of a component's logarithm; less is no smoother than points
_WIDEST = 50.0  # its SCV
_NEAR_ENOUGH = 0.02  # in the share of customers, and of the time that they spend
_QUANTILES = 2048


def equally_likely(stay: Distribution) -> Floats:
    """Give the means of equally likely slices of a stay, so that its tail keeps its weight."""
    if isinstance(stay, Empirical):
        order = np.argsort(stay.samples)
        values = stay.samples[order]
        masses = np.ones(order.size) if stay.weights is None else stay.weights[order]
    else:
        ages = np.r_[0.0, stay.mean * np.geomspace(1e-4, 1e4, _QUANTILES)]
        values = (ages[1:] + ages[:-1]) / 2
        masses = np.maximum(-np.diff(np.r_[1.0, stay.survival(ages[1:])]), 0)
    shares, totals = (np.r_[0.0, np.cumsum(each)] for each in (masses, masses * values))
    means = np.diff(np.interp(np.linspace(0, shares[-1], _QUANTILES + 1), shares, totals))
    return np.asarray(means * (stay.mean / means.mean()))


def as_points(stays: Floats, most: int = _POINTS) -> Empirical:
    """Merge stays into a few points, keeping the mean; half of them follow the time spent."""
    values, counts = np.unique(stays, return_counts=True)
    share = np.cumsum(counts / counts.sum() + counts * values / stays.sum()) / 2
    point = np.unique(np.ceil(share * most - 1e-9), return_inverse=True)[1]
    merged = np.bincount(point, counts)
    means = np.bincount(point, counts * values) / merged
    return Empirical(samples=means, weights=merged / merged.sum())


def as_smooth(stays: Floats) -> Distribution:
    """Give the fewest log-normals that follow the stays, or else points; the mean is kept.

    A smooth stay solves several times as fast as one of points.
    """
    fine = as_points(stays, _FITTED_POINTS)
    values, shares = fine.samples, np.asarray(fine.weights)
    ages = np.r_[values[0] / 2, (values[1:] + values[:-1]) / 2]
    chance = 1 / math.sqrt(stays.size)
    for cuts in _STARTS:
        smooth = _lognormals(values, shares, cuts)
        misses = smooth.survival(ages) - fine.survival(ages)
        in_time = np.cumsum(misses * np.diff(values, prepend=0.0)) / fine.mean
        if max(abs(misses).max(), abs(in_time).max()) <= _NEAR_ENOUGH + chance:
            return smooth
    return as_points(stays)


def _lognormals(values: Floats, shares: Floats, cuts: tuple[float, ...]) -> Distribution:
    """Fit a mixture to the logarithms by expectation-maximisation, holding each part's mean."""
    logs = np.log(np.maximum(values, 1e-2 * (shares @ values)))
    band, components = np.searchsorted(cuts, np.linspace(0, 1, values.size)), len(cuts) + 1
    held = (band == np.arange(components)[:, None]) * shares + 1e-12
    for _ in range(_ROUNDS if components > 1 else 1):
        weights = held.sum(axis=1)
        means, centres = held @ values / weights, held @ logs / weights
        variances = np.maximum(held @ logs**2 / weights - centres**2, _NARROWEST**2)
        exponent = -((logs - centres[:, None]) ** 2) / (2 * variances[:, None])
        density = (weights / np.sqrt(variances))[:, None] * np.exp(exponent) + 1e-300
        held = shares * density / density.sum(axis=0) + 1e-12
    scvs = np.expm1(np.minimum(variances, math.log1p(_WIDEST)))
    parts = [LogNormal(mean=mean, scv=scv) for mean, scv in zip(means, scvs, strict=True)]
    if components == 1:
        return parts[0]
    return Mixture(weights=(weights / weights.sum()).tolist(), components=parts)
