"""Fitting the stay by maximum likelihood, allowing for open stays and rounded times."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._api.models.scaling import scaled_stay
from lossq._api.models.service import Deterministic, Distribution, Empirical
from lossq._fit.cycle.borrowing import FEW_STAYS, Lender
from lossq._logs.numerics import common_step, scipy
from lossq._logs.stay_families import FAMILIES, Family
from lossq._logs.visits import Visits
from lossq._time.units import HOUR

DISTRIBUTIONS = ("auto", *dict.fromkeys(family.name for family in FAMILIES), "empirical")
_CELLS = 600
_ROUNDING_MATTERS = 100  # steps; to average the survival further out only costs time
# A family gives way to the log's own stays if it misses them by enough to matter, and by more than
# chance would once in a hundred logs (Kolmogorov and Smirnov).
_TOLERABLE_KS, _CRITICAL_KS = 0.03, 1.63
_FEWEST_FOR_A_SHAPE = 5
_EMPIRICAL_POINTS = 200
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class Candidate(NamedTuple):
    """A family's best fit. Lower is better in each score; `ks` is Kolmogorov-Smirnov distance."""

    name: str
    service: Distribution
    aic: float
    bic: float
    ks: float


@dataclass(frozen=True)
class StayFit:
    """The stay chosen and why, with the log's own survival curve; all in hours."""

    name: str
    service: Distribution
    reason: str
    candidates: tuple[Candidate, ...]
    times: Floats
    survival: Floats


class _Tally:
    """Stays counted into cells, so that the cost of a fit does not grow with the log."""

    def __init__(self, ended: Floats, spent: Floats, step: float) -> None:
        self.step, self.size = step, ended.size + spent.size
        self.total = float(ended.sum() + (spent + step / 2).sum())
        shortest, longest = ended[ended > 0].min(), max(ended.max(), spent.max(initial=0))
        steps = np.round(np.geomspace(max(shortest, step), max(longest, step), _CELLS) / step)
        # Cell i ends at edges[i]; the first cell starts at zero.
        self.edges = (np.unique(np.r_[steps[0] - 1, steps, steps[-1] + 1]) + 0.5) * step
        cells = self.edges.size
        self._rounded = int(np.searchsorted(self.edges, _ROUNDING_MATTERS * step))
        near = self.edges[: self._rounded, None] + _NODES * step / 2
        self._points = np.r_[near.ravel(), self.edges[self._rounded :]]
        cell = np.searchsorted(self.edges, ended := np.sort(ended))
        self.ended = np.bincount(cell, minlength=cells)
        self.means = np.bincount(cell, ended, cells) / np.maximum(self.ended, 1)
        # An open stay is known to outlast the edge nearest the time it has spent.
        middles = (np.r_[0.0, self.edges[:-1]] + self.edges) / 2
        outlasted = np.searchsorted(middles, spent + step / 2) - 1
        self.open = np.bincount(outlasted[outlasted >= 0], minlength=cells)
        self.unstarted = int(np.count_nonzero(outlasted < 0))
        self.at_risk = np.cumsum((self.ended + self.open)[::-1])[::-1]
        self.survival = np.cumprod(1 - self.ended / np.maximum(self.at_risk, 1), dtype=np.float64)
        self.scv = float(np.clip(ended.var() / ended.mean() ** 2, 2e-4, 50))

    def modelled(self, family: Family, mean: float, shape: Floats) -> Floats:
        """Give the chance that a stay is logged as beyond each edge.

        With both ends rounded down to the step, that is the mean survival over one step.
        """
        survival = family.survival(self._points / mean, shape)
        averaged = survival[: self._rounded * _NODES.size].reshape(-1, _NODES.size) @ _WEIGHTS / 2
        return np.concatenate([averaged, survival[self._rounded * _NODES.size :]])

    def log_likelihood(self, survival: Floats) -> float:
        # Near 1, a difference of survivals is lost in rounding.
        floor = np.where(survival > 0.5, 1e-15, 1e-300)
        chance = np.maximum(-np.diff(survival, prepend=1.0), floor)
        return float(self.ended @ np.log(chance) + self.open @ np.log(np.maximum(survival, 1e-300)))

    def remaining(self, family: Family, mean: float, shape: Floats) -> Floats:
        grid = np.geomspace(self.edges[0], 1e6 * max(mean, self.edges[-1]), 6000)
        survival = family.survival(grid / mean, shape)
        areas = np.diff(grid) * (survival[1:] + survival[:-1]) / 2
        ahead = np.cumsum(areas[::-1])[::-1] / np.maximum(survival[:-1], 1e-300)
        return np.asarray(np.interp(self.edges, grid[:-1], ahead))


def fit_stay(visits: Visits, chosen: Mask, distribution: str, criterion: str) -> StayFit:
    """Fit the stay of the `chosen` visits, of which at least one is measured."""
    ended, spent = (visits.stay[chosen & each] / HOUR for each in (visits.measured, visits.is_open))
    step = common_step(visits.stay[visits.measured])
    if not ended.any():
        # All that the log says is that they are shorter than one step.
        ended, step, distribution = ended + (step / 4 or 1.0) / HOUR, 0.0, "exponential"
    tally = _Tally(ended, spent, step / HOUR or float(ended.mean()) * 1e-6)
    fitted = [_fit_family(family, tally) for family in FAMILIES]
    fitted.sort(key=lambda pair: getattr(pair[0], criterion))
    best_of_each: dict[str, Candidate] = {}
    for candidate, _ in fitted:
        best_of_each.setdefault(candidate.name, candidate)
    best, tail = fitted[0]

    name, reason = distribution, "as asked"
    service: Distribution
    if distribution in best_of_each:
        service = best_of_each[distribution].service
    elif distribution == "empirical":
        service = _empirical(tally, tail)
    elif ended.size < _FEWEST_FOR_A_SHAPE:
        name, reason = "exponential", "too few stays to show a shape"
        service = best_of_each[name].service
    elif np.ptp(ended) == 0 and spent.max(initial=0) <= ended[0]:
        name, reason = "deterministic", "every stay is the same"
        service = Deterministic(mean=float(ended[0]))
    elif best.ks > max(_TOLERABLE_KS, _CRITICAL_KS / math.sqrt(ended.size)):
        name, service = "empirical", _empirical(tally, tail)
        reason = f"the best family, {best.name}, misses the log's stays by {best.ks:.1%}"
    else:
        name, service, reason = best.name, best.service, f"lowest {criterion.upper()}"
    seen = tally.at_risk > 0
    candidates = tuple(best_of_each.values())
    return StayFit(name, service, reason, candidates, tally.edges[seen], tally.survival[seen])


def _fit_family(family: Family, tally: _Tally) -> tuple[Candidate, Floats]:
    """Give the family's best fit, and its mean remaining stay at each edge.

    Blocking depends on the mean far more than on the shape, and the likeliest member of a wrong
    family has a wrong mean. So the mean is the log's own, with open stays completed by the family.
    """
    mean = tally.total / tally.size
    starts = family.starts(tally.scv)
    if tally.open.any() or tally.unstarted:
        guess = math.log(tally.total / tally.ended.sum())
        free = _likeliest(tally, family, None, [[guess, *start] for start in starts])
        free_mean, starts = math.exp(free[0]), [list(free[1:])]
        to_come = tally.open @ tally.remaining(family, free_mean, free[1:])
        mean += float(to_come + tally.unstarted * free_mean) / tally.size
    shape = _likeliest(tally, family, mean, starts)
    survival = tally.modelled(family, mean, shape)
    deviance, parameters = -2 * tally.log_likelihood(survival), 1 + shape.size
    # Where open stays leave few at risk, the log's own curve is too rough to judge by.
    sound = np.cumsum(tally.open) - tally.open <= 3 * tally.at_risk + 0.05 * tally.size
    candidate = Candidate(
        family.name,
        family.build(mean, shape),
        aic=deviance + 2 * parameters,
        bic=deviance + math.log(tally.size) * parameters,
        ks=float(abs(survival - tally.survival)[sound].max()),
    )
    return candidate, tally.remaining(family, mean, shape)


def _likeliest(tally: _Tally, family: Family, mean: float | None, starts: list[Any]) -> Floats:
    """Search over the shape; if `mean` is None, over its logarithm too, which comes first."""
    guess = [] if mean is not None else starts[0][:1]
    bounds = (*((each - 3, each + 3) for each in guess), *family.bounds)
    if not bounds:
        return np.empty(0)

    def cost(point: Floats) -> float:
        trial = (math.exp(point[0]), point[1:]) if mean is None else (mean, point)
        return -tally.log_likelihood(tally.modelled(family, *trial))

    low, high = np.transpose(bounds)
    results, minimize = [], scipy().optimize.minimize
    for start in np.clip(starts, low, high):
        inward = np.where(start < (low + high) / 2, 1, -1) * np.minimum(0.2, (high - low) / 4)
        simplex = np.vstack([start, start + np.diag(inward)])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-3}
        results.append(minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options))
    return np.asarray(min(results, key=lambda result: result.fun).x)


def _empirical(tally: _Tally, remaining: Floats) -> Distribution:
    """Give the Kaplan-Meier estimate, merged into few enough points to read, with its mean kept."""
    last = np.flatnonzero(tally.at_risk)[-1]
    values = np.r_[tally.means, tally.edges[last] + remaining[last]]
    masses = np.r_[-np.diff(tally.survival, prepend=1.0), tally.survival[-1]]
    values, masses = values[masses > 0], masses[masses > 0]
    if values.size > _EMPIRICAL_POINTS:
        # Half the points follow the customers and half the time they spend, to keep the tail.
        share = np.cumsum(masses + masses * values / (masses @ values)) / 2
        group = np.unique(np.ceil(share * _EMPIRICAL_POINTS), return_inverse=True)[1]
        merged = np.bincount(group, masses)
        values, masses = np.bincount(group, masses * values) / merged, merged
    return Empirical(samples=values, weights=masses / masses.sum())


def borrowed_stays(visits: Visits, in_record: Mask, lender: Lender | None) -> tuple[StayFit, ...]:
    """Stretch the lender's stay to a pool's own mean, if the pool has too few for a shape."""
    ended = np.sort(visits.stay[in_record & visits.measured]) / HOUR
    if lender is None or visits.given_stay or ended.size >= FEW_STAYS:
        return ()
    spent = np.nansum(visits.stay[in_record]) / HOUR
    mean = lender.mean_stay(spent / max(ended.size, 1), max(ended.size, int(spent > 0)))
    stay = scaled_stay(lender.stay, mean / lender.stay.mean)
    survival = np.linspace(1, 0, ended.size + 1)[1:]
    found = StayFit("borrowed", stay, "the shape of all pools", (), ended, survival)
    return (found,) * (1 + len(visits.class_names))


def fit_each_stay(
    visits: Visits, in_record: Mask, distribution: str, criterion: str
) -> tuple[StayFit, ...]:
    if (given := visits.given_stay) is not None:
        each, none = visits.class_stays or [given] * len(visits.class_names), np.empty(0)
        return tuple(StayFit("given", s, "not fitted", (), none, none) for s in (given, *each))
    if not visits.stay[in_record & visits.measured].any():
        raise ValueError(
            "no stay in the record ended later than it began, so there is no stay to fit; "
            "the log needs times of day as well as dates, or durations"
        )
    fits = [fit_stay(visits, in_record, distribution, criterion)]
    for number in range(len(visits.class_names)):
        members = in_record & (visits.class_of == number)
        has_own = visits.measured[members].any()
        fits.append(fit_stay(visits, members, distribution, criterion) if has_own else fits[0])
    return tuple(fits)
