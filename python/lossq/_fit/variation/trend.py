"""How the level moves over the record: a trend or a step, and the outlook for the days ahead."""

import math
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._fit.cycle.expected import Days, ExpectedArrivals
from lossq._fit.demand.recovery import Demand

_FEWEST_BLOCKS = 8
_MOST_BLOCKS = 120
_SHORTEST_SIDE = 4  # blocks: a shorter lull at either end is more often a holiday than a change
_BEYOND_CHANCE = 16.0  # the variance explained over that of the noise
_PRICE_OF_A_DATE = 3.0  # what a step must explain beyond a line, in the same unit
_MOST_CORRELATION = 0.7  # allowed for between blocks; more would hide a trend behind its seasons
_RECOVERED = 2.0  # deviates by which the last block must have left a step behind
_SMALLEST_CHANGE = math.log(1.15)
_YEAR = 364  # days, in whole weeks
_HALF_LIVES = (0.5, 1, 2, 4, 8, 16, 32, 64)  # days
_USUAL_HALF_LIFE = 16  # days; a log is rarely long enough to show that another is better
_PRIOR_ARRIVALS = 30.0  # the weight of the log's average, which steadies a small station's level
_MOST_TRUST = 1.25  # above 1, to undo that weight and the lag behind a lasting change
_PRICE_OF_A_HALF_LIFE = (
    4.0  # the variance that another half-life must explain, over that of the noise
)
_LOWEST = 0.02
_FEWEST_DAYS = 4


class Change(NamedTuple):
    """Levels are relative to the average of the record; `since` starts the recent one."""

    of_stays: bool
    is_step: bool
    before: float
    recent: float
    since: float


def find_changes(expected: ExpectedArrivals, demand: Demand) -> list[Change]:
    """Find the latest lasting change in the arrivals, and in the stays."""
    days = expected.days()
    with_room = demand.with_room(days)
    series = [(False, with_room.arrivals, with_room.expected, 1.0)]
    scores = expected.stay_scores
    if scores.std() > 1e-9 and not expected.estimate.visits.given_stay:
        day = np.repeat(np.arange(days.arrivals.size), days.arrivals.astype(int))
        totals = np.bincount(day, scores / scores.mean(), days.arrivals.size)
        series.append(
            (True, totals.astype(float), days.arrivals, float(scores.var() / scores.mean() ** 2))
        )
    changes = []
    for of_stays, amounts, weights, noise in series:
        found, first = None, 0
        while later := _change(amounts[first:], weights[first:], noise):
            is_step, before, recent, cut = later
            first += cut
            if _is_seasonal(amounts, weights, first, recent):
                break
            found = Change(of_stays, is_step, before, recent, float(days.edges[first]))
            if not is_step:
                break
        changes += [found] if found else []
    return changes


def _change(
    amounts: Floats, weights: Floats, noise: float
) -> tuple[bool, float, float, int] | None:
    """Give whether it is a step, the early and the recent level, and the day the latter starts."""
    weeks = amounts.size // 7
    length = 7 * math.ceil(weeks / _MOST_BLOCKS) if weeks >= _FEWEST_BLOCKS else 1
    starts = np.arange(amounts.size % length, amounts.size, length)
    total, weight = np.add.reduceat(amounts, starts), np.add.reduceat(weights, starts)
    seen = weight > 1e-9
    starts, level, weight = starts[seen], total[seen] / weight[seen], weight[seen]
    if starts.size < _FEWEST_BLOCKS:
        return None

    cut = _best_cut(level * weight, weight, _SHORTEST_SIDE, starts.size - _SHORTEST_SIDE)
    late = np.arange(starts.size) >= cut
    step = np.where(late, *(np.average(level, weights=weight * side) for side in (late, ~late)))
    line = np.polyval(np.polyfit(starts, level, 1, w=np.sqrt(weight)), starts)
    flat = np.average(level, weights=weight)
    step_miss, line_miss, flat_miss = (weight @ (level - fit) ** 2 for fit in (step, line, flat))
    noise = max(noise, min(step_miss, line_miss) / (starts.size - 3))
    is_step = bool(step_miss + _PRICE_OF_A_DATE * noise < line_miss)
    misses = (level - (step if is_step else line)) * np.sqrt(weight)
    linked = np.clip(misses[1:] @ misses[:-1] / (noise * starts.size), 0, _MOST_CORRELATION)
    if flat_miss - misses @ misses < _BEYOND_CHANCE * noise * (1 + linked) / (1 - linked):
        return None

    if is_step and misses[-1] * np.sign(flat - step[-1]) > _RECOVERED * math.sqrt(noise):
        return None  # it has already gone back

    if is_step:
        early = day = _best_cut(amounts, weights, starts[cut - 1] + 1, starts[cut + 1] - 1)
    else:
        quarter = max(starts.size // 4, 2)
        early, day = starts[quarter], starts[-quarter]
    before = float(amounts[:early].sum() / weights[:early].sum())
    recent = float(amounts[day:].sum() / weights[day:].sum())
    if min(before, recent) <= 0 or abs(math.log(recent / before)) < _SMALLEST_CHANGE:
        return None
    return is_step, before, recent, int(day)


def _best_cut(amounts: Floats, weights: Floats, first: int, last: int) -> int:
    """Give the place, from `first` to `last`, at which two levels fit best."""
    before = np.cumsum(weights)[first - 1 : last]
    excess = np.cumsum(amounts - weights * amounts.sum() / weights.sum())[first - 1 : last]
    return first + int(np.argmax(excess**2 / np.maximum(before * (weights.sum() - before), 1e-9)))


def _is_seasonal(amounts: Floats, weights: Floats, first: int, recent: float) -> bool:
    """Tell whether the same weeks of the year before were at the recent level too."""
    then = slice(first - _YEAR, -_YEAR)
    if first < _YEAR or amounts.size - first > _YEAR or not amounts[then].any():
        return False
    return abs(math.log(recent * weights[then].sum() / amounts[then].sum())) < _SMALLEST_CHANGE / 2


class Outlook(NamedTuple):
    """A multiple of the average rate, and its standard deviation relative to itself."""

    level: float
    doubt: float


def outlook(days: Days, horizon: float, memory: float) -> Outlook:
    """Weigh the recent days as would have best foretold the next `horizon` days in this log.

    The doubt is the error that remained, beyond Poisson noise, over spells of `memory` days.
    """
    count, excess = days.arrivals.size, days.arrivals - days.expected
    if count < _FEWEST_DAYS:
        return Outlook(1.0, 0.0)
    ahead = int(np.clip(math.ceil(horizon), 1, count // _FEWEST_DAYS))

    def to_come(first: int) -> tuple[Floats, Floats]:
        """After each day: the relative excess from `first` to `ahead` days on, and its weight."""
        ends = np.minimum(np.arange(1, count + 1) + np.array([[first], [ahead]]), count)
        amount, weight = (
            np.diff(np.r_[0.0, np.cumsum(daily)][ends], axis=0)[0]
            for daily in (excess, days.expected)
        )
        return amount / np.maximum(weight, 1e-9), weight

    def lately(half_life: float) -> Floats:
        """After each day: the relative excess of the days so far, the older ones fading."""
        fading = 0.5 ** (np.arange(min(count, 10 * half_life)) / half_life)
        seen = np.convolve(days.expected, fading)[:count] + _PRIOR_ARRIVALS
        return np.asarray(np.convolve(excess, fading)[:count] / seen)

    future, weight = to_come(0)
    foretold = lately(_USUAL_HALF_LIFE)
    least_miss = float(weight @ (future - foretold) ** 2)
    least_miss -= _PRICE_OF_A_HALF_LIFE * ahead * max(least_miss / count, 1.0)
    for recent in map(lately, _HALF_LIVES):
        trust = np.clip((weight * recent) @ future / (weight @ recent**2 + 1e-12), 0, _MOST_TRUST)
        if (miss := float(weight @ (future - trust * recent) ** 2)) < least_miss:
            least_miss, foretold = miss, trust * recent

    future, weight = to_come(max(ahead - max(round(memory), 1), 0))
    scale = np.maximum(1 + foretold, _LOWEST)
    unexplained = weight @ (future - foretold) ** 2 - scale @ (weight > 0)
    variance = max(unexplained, 0.0) / max(weight @ scale**2, 1e-9)
    return Outlook(float(scale[-1]), math.sqrt(variance))
