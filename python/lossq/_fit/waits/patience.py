"""Patience, from those who gave up and, as censored, from those who were served first.

The likelihood counts those who gave up against the time waited, in cells of the wait. Both totals
are right on average however coarsely times are rounded.
"""

import math
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._api.models.service import Deterministic, Distribution, Empirical, Exponential
from lossq._logs.numerics import scipy
from lossq._logs.stay_families import FAMILIES, Family

_CELLS = 60
_FIRST_CELL = 1.5  # steps of the log's times, within which rounding hides the shape
_FEWEST_FOR_A_SHAPE = 30  # who gave up
# The deviance that each further parameter must explain, at the least. The mean of a richer family
# rests on a tail that the log hardly shows, so it has to be plainly better.
_PRICE = 10.0
_BLUR = 0.15  # how far rounding bends the hazard, if its step is as long as the usual wait
_FEWEST_TIMED_OUT, _JITTER, _STRAYS = 3, 0.05, 0.05  # the last two are shares
# A family gives way to the log's own curve if it misses the share gone by some time: by a part of
# all, a part of that share, and so many standard errors together.
_TOLERABLE, _TOLERABLE_PART, _DEVIATES = 0.005, 0.04, 3.5
_TAIL_POINTS, _TAIL_SHARE = 12, 0.25  # the tail keeps the hazard of that share of the latest to go
_ROUGH = 0.25  # the relative error of the curve at which the tail takes over
_REACH = 5.0  # of the search, in the logarithm of the mean


class PatienceFit(NamedTuple):
    """In hours. `survival` is the log's own curve at `times`, which end with its longest wait."""

    name: str
    patience: Distribution | None
    gave_up: int
    times: Floats
    survival: Floats


class _Tally:
    """Cell i ends at `edges[i]`."""

    def __init__(self, wait: Floats, gave_up: Mask, step: float) -> None:
        gone, waits = np.sort(wait[gave_up]), np.sort(wait[wait > 0])
        edges = np.r_[np.quantile(gone, np.linspace(0, 1, _CELLS + 1)[1:]), waits[-1]]
        edges = np.unique(np.maximum(np.round(edges / step) + 0.5, _FIRST_CELL)) * step
        self.edges, self.widths = edges, np.diff(edges, prepend=0.0)
        cell = np.searchsorted(edges, gone)
        self.gone = np.bincount(cell, minlength=edges.size)
        self.means = np.maximum(np.bincount(cell, gone, edges.size) / self.gone.clip(1), step / 4)
        shorter = np.searchsorted(waits, edges)
        spent = np.r_[0.0, np.cumsum(waits)][shorter] + edges * (waits.size - shorter)
        self.waited = np.diff(spent, prepend=0.0)
        # Kaplan and Meier, with those served at the same rounded time at risk for half of it.
        times, counts = np.unique(gone, return_counts=True)
        served = np.sort(wait[~gave_up & (wait > 0)])
        outlast = sum(served.size - np.searchsorted(served, times + s * step / 2) for s in (-1, 1))
        at_risk = outlast / 2 + np.cumsum(counts[::-1])[::-1]
        passed = np.searchsorted(times, edges)
        self.survival = np.r_[1.0, np.cumprod(1 - counts / at_risk)][passed]
        self.variance = np.r_[0.0, np.cumsum(counts / at_risk**2)][passed]  # of its logarithm

    def deviance(self, survival: Floats) -> float:
        hazard = np.diff(-np.log(np.maximum(survival, 1e-300)), prepend=0.0) / self.widths
        return float(2 * (hazard @ self.waited - self.gone @ np.log(np.maximum(hazard, 1e-300))))


def fit_patience(wait: Floats, gave_up: Mask, step: float) -> PatienceFit:
    """`step` is that to which waits are rounded; 0 if they are not."""
    count, total = int(gave_up.sum()), float(wait.sum())
    if not count or not total:
        return PatienceFit("none", None, count, np.empty(0), np.empty(0))
    step = step or total / wait.size * 1e-6
    tally = _Tally(wait, gave_up, step)
    name, patience = _best_law(tally, wait, gave_up, step)
    return PatienceFit(name, patience, count, tally.edges, tally.survival)


def _best_law(tally: _Tally, wait: Floats, gave_up: Mask, step: float) -> tuple[str, Distribution]:
    if time_out := _time_out(wait, gave_up, step):
        return "time-out", Deterministic(mean=time_out)
    count, mean = int(gave_up.sum()), float(wait.sum() / gave_up.sum())
    best: tuple[str, Distribution] = "exponential", Exponential(mean=mean)
    if count < _FEWEST_FOR_A_SHAPE or tally.edges.size < 3:
        return best
    least, price = tally.deviance(np.exp(-tally.edges / mean)), max(_PRICE, math.log(count))
    price += count * (_BLUR * step / max(wait[gave_up].mean(), step / 2)) ** 2
    for family in (each for each in FAMILIES if each.bounds):
        deviance, patience = _likeliest(family, tally, mean)
        if (cost := deviance + price * len(family.bounds)) < least:
            least, best = cost, (family.name, patience)
    survival = best[1].survival(tally.edges)
    hazards = np.diff(-np.log(np.maximum(survival, 1e-300)), prepend=0.0)
    variance = np.cumsum(hazards * tally.widths / np.maximum(tally.waited, 1e-300))
    noise = (
        _DEVIATES
        * np.maximum(survival, tally.survival)
        * np.sqrt(np.fmax(variance, tally.variance))
    )
    # The curve is blurred over a step either way.
    blur = best[1].survival(tally.edges - step) - survival
    allowed = _TOLERABLE + _TOLERABLE_PART * (1 - survival) + noise + blur
    misses = abs(survival - tally.survival) > allowed
    return ("empirical", _empirical(tally)) if misses.any() else best


def _time_out(wait: Floats, gave_up: Mask, step: float) -> float | None:
    """Give the wait at which nearly all who gave up did so, if hardly anyone outlasted it."""
    gone = wait[gave_up]
    middle = np.sort(gone)[gone.size // 2]
    usual = gone[abs(gone - middle) < 1.5 * step].mean()
    # Rounding spreads one length over two steps.
    reach = max(_JITTER * usual, 0.999 * step)
    on_time = (abs(gone - usual) <= reach) & (gone > 0)
    strays = np.count_nonzero(~on_time) + np.count_nonzero(wait[~gave_up] > usual + reach)
    if gone.size < _FEWEST_TIMED_OUT or strays > _STRAYS * gone.size:
        return None
    return float(gone[on_time].mean())


def _likeliest(family: Family, tally: _Tally, mean: float) -> tuple[float, Distribution]:
    def cost(point: Floats) -> float:
        return tally.deviance(family.survival(tally.edges / (mean * math.exp(point[0])), point[1:]))

    bounds, minimize = ((-_REACH, _REACH), *family.bounds), scipy().optimize.minimize
    results = []
    for shape in family.starts(1.0):
        start = np.array([0.0, *shape])
        simplex = np.vstack([start, start - 0.2 * np.eye(start.size)])
        options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-2}
        results.append(minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options))
    best = min(results, key=lambda result: result.fun)
    return float(best.fun), family.build(mean * math.exp(best.x[0]), best.x[1:])


def _empirical(tally: _Tally) -> Distribution:
    """Give the log's own curve, and from where few are left to show it, an exponential tail."""
    sound = max(int(np.count_nonzero(tally.variance < _ROUGH**2)), 1)
    survival = tally.survival[:sound]
    late = np.cumsum(tally.gone) > (1 - _TAIL_SHARE) * tally.gone.sum()
    ahead = tally.waited[late].sum() / tally.gone[late].sum()
    points = -np.log((np.arange(_TAIL_POINTS)[::-1] + 0.5) / _TAIL_POINTS)
    values = np.r_[tally.means[:sound], tally.edges[sound - 1] + ahead * points / points.mean()]
    tail = np.full(_TAIL_POINTS, survival[-1] / _TAIL_POINTS)
    masses = np.r_[-np.diff(survival, prepend=1.0), tail]
    return Empirical(samples=values[masses > 0], weights=masses[masses > 0] / masses.sum())
