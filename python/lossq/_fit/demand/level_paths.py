"""The level of demand in each block of a record, given how likely the log is at each level.

Demand is either steady, or comes in spells: each lasts a random time, at a level drawn afresh.
Many such laws are weighed by how well they explain the whole log, as hidden Markov models. So what
a full pool hides in one spell is judged by what it shows around it, and in the others.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from lossq._api.convert import Floats
from lossq._logs.numerics import Indices

LOGS = 0.25 * np.sinh(np.linspace(-3.4, 3.4, 45))  # of the levels: fine near 1, and out to 40 times
_WIDTHS = np.gradient(LOGS)
_SPREADS = (0.02, 0.07, 0.13, 0.22, 0.4)  # of the logarithm, among ordinary spells
# The share of spells that are surges, and the logarithm of their usual level.
_SURGES = ((0.0, 1.0), *itertools.product((0.04, 0.15), (0.3, 0.55, 1.1)))
_SURGE_SPREAD = 0.3  # of that logarithm, relative to itself
_LULLS, _FREAKS = 0.01, 1e-4  # the shares of spells at any lower level, and at any level at all
_CENTRES = np.arange(-3, 3)  # the ordinary level, in steps; surges put it below the mean
_CENTRE_STEP = 0.04  # at the least; it is a standard error in a short log
_LENGTHS = 6  # of spell, from one block to a third of the record
_STEADY_LOGS = np.linspace(-1.5, 1.5, 601)
_BEST_LAWS = 200
_PATHS = 48

Likelihood = Callable[[Floats], Floats]  # its logarithm for each block, at logarithms of levels


@dataclass(frozen=True)
class Paths:
    """Draws of the logarithm of the level, as (draws, blocks)."""

    logs: Floats
    evidence: float  # the logarithm of the odds of spells against steady demand
    spell_length: float  # their usual length, in blocks


class Weighing:
    """How well steady demand, and each law of spells if `with_spells`, explains a log.

    To save time, it tries only the laws that did best in a `like` weighing of the same log.
    """

    _best: Indices

    def __init__(
        self, by_block: Likelihood, in_all: Likelihood, with_spells: bool, like: Self | None
    ) -> None:
        steady = in_all(_STEADY_LOGS)[0]
        self._steady = np.exp(steady - steady.max())
        self.steady_log = float(np.average(_STEADY_LOGS, weights=self._steady))
        error = math.sqrt(np.average((_STEADY_LOGS - self.steady_log) ** 2, weights=self._steady))
        step = max(error, _CENTRE_STEP)
        # Both kinds of demand get the same flat prior on their ordinary level.
        cell = (_STEADY_LOGS[1] - _STEADY_LOGS[0]) / (step * _CENTRES.size)
        self._of_steady = float(steady.max() + math.log(self._steady.sum() * cell))

        table = by_block(LOGS)
        self._likelihoods = np.exp(np.maximum(table - table.max(axis=1, keepdims=True), -40))
        lengths = np.geomspace(1, max(len(table) / 3, 1), _LENGTHS)
        laws, priors = _laws(self.steady_log + step * _CENTRES)
        tried = np.arange(_LENGTHS * len(laws)) if like is None else like._best
        self._laws, self._lengths = laws[tried % len(laws)], lengths[tried // len(laws)]
        self._of_laws = np.full(tried.size, -np.inf)
        if with_spells:
            self._of_laws = self._scores() + table.max(axis=1).sum()
            self._of_laws += np.log(priors[tried % len(laws)] / _LENGTHS)
        self._best = tried[np.argsort(-self._of_laws)[:_BEST_LAWS]]

    @property
    def score(self) -> float:
        """The logarithm of the chance of the log, under either kind of demand."""
        return float(np.logaddexp.reduce(np.r_[self._of_steady, self._of_laws]))

    def _scores(self) -> Floats:
        laws = np.ascontiguousarray(self._laws.T, dtype=np.float32)
        lasting = (1 - 1 / self._lengths).astype(np.float32)
        fresh, chances, totals = laws * (1 - lasting), laws.copy(), []
        for likelihood in self._likelihoods.astype(np.float32):
            totals.append(likelihood @ chances)
            chances *= likelihood[:, None]
            chances *= lasting / totals[-1]
            chances += fresh
        return np.asarray(np.log(totals).sum(axis=0, dtype=float))

    def paths(self, drawn: bool = True) -> Paths:
        """Say how likely spells are. Only a pool that was full needs their levels `drawn`."""
        odds = np.exp(np.r_[self._of_steady, self._of_laws] - self.score)
        evidence = float(np.logaddexp.reduce(self._of_laws)) - self._of_steady
        length = math.exp(np.average(np.log(self._lengths), weights=odds[1:] + 1e-300))
        logs = self._levels(odds) if drawn else np.zeros((1, len(self._likelihoods)))
        return Paths(logs, evidence, length)

    def _levels(self, odds: Floats) -> Floats:
        """Draw laws in proportion to their odds, and a path of levels from each."""
        random = np.random.default_rng(0)
        evenly = (np.arange(_PATHS) + 0.5) / _PATHS
        drawn = np.searchsorted(np.cumsum(odds), evenly) - 1
        laws, count = drawn[drawn >= 0], int(np.count_nonzero(drawn < 0))
        shares = (np.arange(count) + 0.5) / max(count, 1) * self._steady.sum()
        steady = np.interp(shares, np.cumsum(self._steady) - self._steady / 2, _STEADY_LOGS)
        logs = np.repeat(steady[:, None], len(self._likelihoods), axis=1)
        if laws.size:
            logs = np.vstack([logs, self._draw(self._laws[laws], self._lengths[laws], random)])
        return random.permutation(logs)

    def _draw(self, laws: Floats, lengths: Floats, random: np.random.Generator) -> Floats:
        """Filter forwards, and then sample backwards."""
        ending, filtered, chances = 1 / lengths[:, None], [], laws
        for likelihood in self._likelihoods:
            chances = chances * likelihood
            filtered.append(chances / chances.sum(axis=1, keepdims=True))
            chances = filtered[-1] * (1 - ending) + laws * ending
        rows, path, onward = np.arange(len(laws)), [], np.ones(laws.shape)
        for chances in reversed(filtered):
            sums = np.cumsum(chances * onward, axis=1)
            path.append((sums < sums[:, -1:] * random.random((rows.size, 1))).sum(axis=1))
            onward = np.repeat(ending * laws[rows, path[-1], None], LOGS.size, axis=1)
            onward[rows, path[-1]] += 1 - ending[:, 0]
        return np.asarray(LOGS[np.array(path[::-1]).T])


def _laws(centres: Floats) -> tuple[Floats, Floats]:
    """Give the chance of each level under each law, and the prior chance of the law."""

    def bell(centre: float, spread: float) -> Floats:
        heights = np.exp(-0.5 * ((LOGS - centre) / np.maximum(spread, _WIDTHS / 2)) ** 2) * _WIDTHS
        return np.asarray(heights / heights.sum())

    laws, priors = [], []
    for centre in centres:
        rare = _LULLS * bell(centre - 1, 1) * (centre > LOGS) + _FREAKS * bell(centre, 2)
        surges = [bell(centre + size, _SURGE_SPREAD * size) for _, size in _SURGES]
        for ordinary in (bell(centre, spread) for spread in _SPREADS):
            for (share, _), surge in zip(_SURGES, surges, strict=True):
                laws.append((1 - share - rare.sum()) * ordinary + share * surge + rare)
                priors.append(1 if share else len(_SURGES) - 1)  # as likely without as with
    return np.array(laws), np.array(priors) / sum(priors)
