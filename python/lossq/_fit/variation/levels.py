"""Busy and quiet spells, fitted so that the model loses what the demand behind the log would.

Two kinds of statistic are matched: that demand's loss over a range of servers, which plans rest on,
and the spread of the number present about its cycle, which settles the quiet side. Both are linear
in the weights of the levels, so least squares over a grid of factors gives a start, which is then
thinned to a few levels. The loss of a level comes from Erlang B, corrected by the solver.
"""

import contextlib
import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.arrivals import Levels
from lossq._api.runs.stationary import erlang_b
from lossq._core import ConvergenceError
from lossq._fit.checks.losses import LossCurve, model_losses
from lossq._fit.cycle.periodic import CELLS_AN_HOUR, cell_rates
from lossq._fit.demand.recovery import Completed, Demand
from lossq._logs.numerics import Indices, census, scipy

_MOST_LEVELS = 5  # each costs a solve of its own
_PRICE_OF_A_LEVEL = 2.0  # in squared standard errors; lower buys levels that change no plan
_TARGETS = (0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)  # where the loss is matched
_LOSS_ERROR = 0.04  # relative: no loss is matched more closely than this
_LOST_TOGETHER = 2.0  # losses come in runs, so their count varies more than a Poisson one
_QUANTILES = np.array([0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97])  # of the number present
_QUANTILE_SAMPLE = 200  # the most observations that those count for, against the loss
_CENSUSES = 8  # completions of the log from which they are taken
_MOMENTS = 96  # of the cycle, each standing for an equal share of its arrivals
_MEAN_ERROR = 0.002  # holds the mean factor in place
_SMALLEST_FACTORS = (0.01, 0.9)
_RAREST_AT_MOST = 0.02  # long spells still have short peaks
_GRID_SIZES = (50, 200)  # the fewest and the most factors
_CORRECTIONS = 3
_CORRECTED_AT = 4  # numbers of servers at which the solver corrects Erlang B
_CLOSE_ENOUGH = 0.15  # a correction smaller than this is the last


class _Mix(NamedTuple):
    roots: Floats  # of the factors: on this scale, Poisson noise is the same at every level
    weights: Floats

    def merged(self, first: int) -> Self:
        """Join two neighbours, keeping the mean."""
        pair = slice(first, first + 2)
        roots, weights = np.delete(self.roots, first), np.delete(self.weights, first)
        weights[first] = self.weights[pair].sum()
        roots[first] = math.sqrt(self.weights[pair] @ self.roots[pair] ** 2 / weights[first])
        return self._replace(roots=roots, weights=weights)

    def levels(self) -> Levels:
        factors = self.roots**2 / (self.weights @ self.roots**2)
        return Levels(factors.tolist(), self.weights.tolist())


def fit_levels(
    demand: Demand, completions: list[Completed], curve: LossCurve, forced: bool
) -> Levels | None:
    """Give the fewest levels that explain the log; None if one does."""
    estimate = demand.estimate
    fitted = _LevelFit(demand, completions, curve)
    mix = fitted.thinned(2 if forced else 1)
    rows = np.unique(np.linspace(0, fitted.servers.size - 1, _CORRECTED_AT).round().astype(int))
    # Erlang B alone is near enough for a model that will not solve.
    with contextlib.suppress(ConvergenceError):
        for _ in range(_CORRECTIONS):
            model = replace(estimate.model, demand=mix.levels())
            servers = fitted.servers[rows].tolist()
            solved = model_losses(model, servers, estimate.period)
            change = fitted.correct(mix, rows, solved)
            mix = fitted.thinned(2 if forced else 1)
            if change < _CLOSE_ENOUGH:
                break
    return mix.levels() if mix.roots.size > 1 else None


class _LevelFit:
    """What the log shows, beside what one level at each factor of a grid would show."""

    def __init__(self, demand: Demand, completions: list[Completed], curve: LossCurve) -> None:
        estimate = demand.estimate
        arrived = np.cumsum(cell_rates(estimate.arrivals))
        cells = np.searchsorted(arrived, (np.arange(_MOMENTS) + 0.5) / _MOMENTS * arrived[-1])
        load = np.maximum(estimate.load[cells], 1e-9)
        ratios = _present_over_load(demand, completions, cells, load)

        mean_size, usual_size = estimate.size_moments
        top = math.sqrt(max(2 * curve.lost.size / mean_size / np.median(load), 2))
        size = int(np.clip(5 * top * math.sqrt(load.max()), *_GRID_SIZES))
        # No level is quieter than the quietest moment of the log.
        smallest = np.clip(ratios.min() if ratios.size else 0, *_SMALLEST_FACTORS)
        self.roots = np.linspace(math.sqrt(smallest), top, size)
        factors, loads = self.roots**2, load[:, None] * self.roots**2

        # Nor is any rarer than one spell in the whole log.
        self._rarest = math.log(
            min(demand.spell_length / demand.recording.hours_watched, _RAREST_AT_MOST)
        )

        self.servers = np.unique([max(curve.servers_for(target), 1) for target in _TARGETS])
        self.lost, self.offered = curve.lost_at(self.servers), curve.offered
        # Visits with sizes lose about as they would in groups of servers (Hayward).
        groups = np.maximum(np.round(self.servers / usual_size), 1).astype(int)
        pairs = zip(groups, mean_size * groups / self.servers, strict=True)
        blocking = np.array([erlang_b(n, loads * scale).mean(axis=0) for n, scale in pairs])
        limits = np.quantile(ratios, _QUANTILES) if ratios.size else np.empty(0)
        below = scipy().special.pdtr(np.floor(np.outer(limits, load) + 1e-9)[:, :, None], loads)
        self.table = np.vstack([blocking * factors * self.offered, below.mean(axis=1), factors])
        shares = [np.mean(ratios <= limit + 1e-9) for limit in limits]
        self.shown = np.r_[self.lost, shares, 1.0]
        # The number present takes about two stays to forget itself.
        hours = demand.recording.hours_watched
        sample = np.clip(hours / (2 * estimate.mean_stay), 1, _QUANTILE_SAMPLE)
        self.errors = np.r_[
            np.sqrt(_LOST_TOGETHER * (self.lost + 1) + (_LOSS_ERROR * self.lost) ** 2),
            np.sqrt(_QUANTILES * (1 - _QUANTILES) / sample)[: limits.size],
            _MEAN_ERROR,
        ]
        self.correction = np.ones(len(self.table))
        self._between = scipy().interpolate.PchipInterpolator(self.roots, self.table, axis=1)
        # If no levels can explain the spread, as with bookings, it must not overrule the loss.
        spread = slice(self.servers.size, -1)
        misses = self._misses(self._on_grid(slice(spread.start, None)))[spread]
        self.errors[spread] *= max(math.sqrt(misses @ misses), 1.0)

    def correct(self, mix: _Mix, rows: Indices, solved: Floats) -> float:
        """Scale the losses to the solver's at these rows; give the size of the change."""
        guessed = (self._modelled(mix)[rows], solved * self.offered)
        change = np.log((guessed[1] + 0.1) / (guessed[0] + 0.1))
        self.correction[: self.servers.size] *= np.exp(
            np.interp(self.servers, self.servers[rows], change)
        )
        return float(abs(change).max())

    def thinned(self, fewest: int) -> _Mix:
        """Start from the best weights on the grid, then merge levels while that costs little."""
        mix = self._on_grid(slice(None))
        if mix.roots.size < fewest:
            mix = _Mix(np.sqrt([0.99, 1.01]), np.full(2, 0.5))
        options = []
        while True:
            if mix.roots.size <= _MOST_LEVELS:
                options.append(mix := self._polished(mix))
            if mix.roots.size <= fewest:
                return min(options, key=lambda o: self._cost(o) + _PRICE_OF_A_LEVEL * o.roots.size)
            mix = min(map(mix.merged, range(mix.roots.size - 1)), key=self._cost)

    def _on_grid(self, rows: slice) -> _Mix:
        """Give the weights on the grid that best match these rows."""
        scaled = (self.table * (self.correction / self.errors)[:, None])[rows]
        system = np.vstack([scaled, np.full(self.roots.size, 1 / _MEAN_ERROR)])
        wanted = np.r_[(self.shown / self.errors)[rows], 1 / _MEAN_ERROR]
        nnls = scipy().optimize.nnls
        weights = nnls(system, wanted, maxiter=100 * self.roots.size)[0]
        return _Mix(self.roots[weights > 0], weights[weights > 0] / weights.sum())

    def _modelled(self, mix: _Mix) -> Floats:
        return np.asarray(self._between(mix.roots) @ mix.weights * self.correction)

    def _misses(self, mix: _Mix) -> Floats:
        """Give each row's miss in standard errors; a loss's is on a scale with even noise."""
        modelled, losses = self._modelled(mix), slice(self.servers.size)
        misses = (modelled - self.shown) / self.errors
        counts = np.maximum([modelled[losses], self.lost], 0.0) + 1
        even = 2 / _LOSS_ERROR * np.arcsinh(_LOSS_ERROR * np.sqrt(counts / _LOST_TOGETHER))
        misses[losses] = even[0] - even[1]
        return np.asarray(misses)

    def _cost(self, mix: _Mix) -> float:
        return float(np.sum(self._misses(mix) ** 2))

    def _polished(self, mix: _Mix) -> _Mix:
        count = mix.roots.size

        def unpacked(point: Floats) -> _Mix:
            order, weights = np.argsort(point[:count]), np.exp(point[count:])
            return _Mix(point[order], weights[order] / weights.sum())

        low, high = np.repeat([[self.roots[0], self._rarest], [self.roots[-1], 0.0]], count, axis=1)
        found = scipy().optimize.least_squares(
            lambda point: self._misses(unpacked(point)),
            np.clip(np.r_[mix.roots, np.log(mix.weights)], low, high),
            bounds=(low, high),
            x_scale=np.repeat([0.1, 1.0], count),
            ftol=1e-3,
            max_nfev=40,
        )
        return unpacked(found.x)


def _present_over_load(
    demand: Demand, completions: list[Completed], cells: Floats, load: Floats
) -> Floats:
    """Give the number present over the offered load, at these cells of each cycle."""
    period = demand.estimate.period
    moments = np.arange(0, demand.recording.end, period)[:, None] + (cells + 0.5) / CELLS_AN_HOUR
    settled = demand.admissions.slots.is_settled(moments)
    present = (census(*each[:2], moments, after=True) for each in completions[:_CENSUSES])
    return np.concatenate([(each / load)[settled] for each in present])
