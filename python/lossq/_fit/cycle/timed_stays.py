"""Stays that depend on the time of arrival: whether the log shows them, and where they change."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.service import ByArrival, Distribution
from lossq._fit.cycle.compact import as_points, as_smooth
from lossq._fit.cycle.periodic import by_arrival, offered_load
from lossq._fit.cycle.timeline import Bins
from lossq._logs.numerics import Indices
from lossq._time.units import DAY, HOUR

_MOST_PARTS = 6  # each part adds to the cost of every solve
_FEWEST_IN_A_PART = 30
_STARTS = 24  # cells tried as the first cut: all those of a day
_AGES = 64  # at which survival curves are compared
_LONGEST_COMPARED = 0.99  # a quantile, so that a few very long stays are not taken for a pattern
# What a part must explain, in variances of one stay. Chance reaches it in under 1 log in 100.
_PRICE_OF_A_PART = 12.0


class Sample(NamedTuple):
    """Stays in hours, and the wall-clock time in seconds at which each began."""

    wall: Floats
    stay: Floats
    resolution: float

    @property
    def width(self) -> float:
        """Of the cells of the cycle, between which a split may cut."""
        return DAY if self.resolution > HOUR else HOUR


class Split(NamedTuple):
    """The day or the week cut into parts, which start at `times` (hours)."""

    times: Floats
    period: float
    explained: float

    @property
    def worth(self) -> float:
        """What it explains beyond its price; above zero, the split is no accident."""
        return self.explained - _PRICE_OF_A_PART * (self.times.size - 1)

    def part_of(self, wall: Floats) -> Indices:
        hour = Bins(HOUR, round(self.period)).index(wall)
        return np.asarray((np.searchsorted(self.times, hour, "right") - 1) % self.times.size)


def find_timed_stay(
    sample: Sample, plain: Distribution, rates: Floats, period: float, slack: float, forced: bool
) -> tuple[Split, ByArrival] | None:
    """Give the fewest parts whose load is within `slack` of the best split's; None for one part."""
    fewest = max(min(_FEWEST_IN_A_PART, sample.stay.size // 4), 1) if forced else _FEWEST_IN_A_PART
    if sample.stay.size < 2 * fewest or not rates.any():
        return None
    ages, table = _tally(sample, period)
    days = [
        table.reshape(round(period / cycle), -1, ages.size) for cycle in _cycles(sample, period)
    ]
    splits = [s for own in days for s in _best_splits(own.sum(axis=0), ages, sample.width, fewest)]
    best = max(splits, key=lambda split: split.worth, default=None)
    if best is None or (best.worth <= 0 and not forced):
        return None

    # Open stays were completed at random; the plain fit has the better mean.
    stays = sample.stay * (plain.mean / (sample.stay.mean() or np.inf))
    stays = np.maximum(stays, 1e-6 * plain.mean)

    def stay_of(split: Split, compact: Callable[[Floats], Distribution]) -> ByArrival:
        part = split.part_of(sample.wall)
        parts = [compact(stays[part == i]) for i in range(split.times.size)]
        return by_arrival(split.times, parts, split.period, rates)

    load = offered_load(rates, stay_of(best, as_points))

    def is_near(stay: Distribution, limit: float) -> bool:
        return bool(abs(offered_load(rates, stay) - load).max() <= limit)

    if not forced and is_near(as_points(stays), 2 * slack):
        return None
    alike = (split for split in splits if split.period == best.period)
    chosen = next(s for s in alike if s is best or is_near(stay_of(s, as_points), slack))
    return chosen, stay_of(chosen, as_smooth)


def _cycles(sample: Sample, period: float) -> list[float]:
    return sorted(cycle for cycle in {DAY, period} if cycle > sample.width)


def _tally(sample: Sample, period: float) -> tuple[Floats, Indices]:
    """Give the ages to compare, and count the stays by the cell of the cycle and the nearest."""
    ranked, cells = np.sort(sample.stay), round(period / sample.width)
    places = np.linspace(0, _LONGEST_COMPARED, _AGES) * (ranked.size - 1)
    below = places.astype(np.intp)
    ages = np.unique(ranked[below] + places % 1 * (ranked[below + 1] - ranked[below]))
    cell = Bins(sample.width, cells).index(sample.wall)
    outlasted = np.searchsorted((ages[1:] + ages[:-1]) / 2, sample.stay)
    return ages, np.bincount(cell * ages.size + outlasted, minlength=cells * ages.size)


def _best_splits(table: Indices, ages: Floats, width: float, fewest: int) -> Iterator[Split]:
    """Give the split into 2, 3, ... parts that best tells the survival curves apart.

    The score is the squared distance between curves, since the number present is their integral.
    """
    if ages.size < 2:
        return
    cells, beyond = len(table), np.cumsum(table[:, ::-1], axis=1)[:, ::-1]
    counts, survival = beyond[:, 0], beyond[:, 1:].sum(axis=0) / table.sum()
    variance = survival * (1 - survival) @ np.diff(ages)
    excess = (beyond[:, 1:] - np.outer(counts, survival)) * np.sqrt(np.diff(ages) / variance)

    # score[i, j] is that of one part from cell i to cell j, over two turns of the cycle.
    sums = np.cumsum(np.vstack([0 * excess[:1], excess, excess]), axis=0)
    sizes = np.cumsum(np.r_[0, counts, counts])
    products, size = sums @ sums.T, sizes - sizes[:, None]
    squares = np.diag(products) + np.diag(products)[:, None] - 2 * products
    score = np.where(size >= fewest, squares / np.maximum(size, 1), -np.inf)

    # A cycle has no first cell, so try those at which a cut into two parts does best.
    in_two = (score[:cells] + score[:, cells:-1].T).max(axis=1)
    best: dict[int, tuple[float, list[int]]] = {}
    for first in np.argsort(-np.where(counts > 0, in_two, -np.inf), kind="stable")[:_STARTS]:
        turn = score[first : first + cells + 1, first : first + cells + 1]
        total, choices = turn[0], []
        for parts in range(2, _MOST_PARTS + 1):
            options = total[:, None] + turn
            choices.append(cells - options[::-1].argmax(axis=0))
            total = options.max(axis=0)
            if total[-1] > best.get(parts, (-np.inf,))[0]:
                cuts = [cells]
                for choice in reversed(choices):
                    cuts.append(choice[cuts[-1]])
                best[parts] = (total[-1], cuts + np.array(first))
    for _, (explained, starts) in sorted(best.items()):
        yield Split(
            np.sort(np.mod(starts, cells)) * (width / HOUR), cells * width / HOUR, float(explained)
        )
