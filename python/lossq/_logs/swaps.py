"""Dates whose day and month a spreadsheet has swapped, which it can do only up to the 12th."""

from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.draft import Draft
from lossq._logs.numerics import Indices, chance_of_at_least
from lossq._time.clock import by_day, day_of, midnight_of
from lossq._time.units import DAY, HOUR, length_text
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted

_NEAR = 14 * DAY  # in an unbroken record, each date is this near to one that cannot be swapped
_SURE_IN_A_MONTH = 19
_LEAST_SHIFT = 25 * DAY  # a swap moves a date by more
_FALSE_ALARM = 0.003  # the chance that swaps would explain so many real long stays
_SPREAD = 200 * DAY  # over which a swap scatters a date, allowing for those that it cannot move
_LEAST_EXPLAINED = 0.4  # of the reversed rows; chance explains a tenth or so
_BANDS = 16
_ROUNDS = 30  # of estimating how common each way of swapping is
_MOST_SWAPPABLE = 0.7  # the share of stays with a date up to the 12th at either end, at most


def _swapped(wall: Floats) -> Floats:
    """Give each moment with day and month exchanged, where that makes a date."""
    return np.asarray(wall + by_day(day_of(wall), _shift_by_swap))


def _shift_by_swap(numbers: Floats) -> Floats:
    days = numbers.astype("datetime64[D]")
    years, months = days.astype("datetime64[Y]"), days.astype("datetime64[M]")
    month, day = (months - years).astype(int), (days - months).astype(int)
    other = (years.astype("datetime64[M]") + day).astype("datetime64[D]") + month
    return np.where(day < 12, (other - days).astype(int) * DAY, 0.0)


def _band(stay: Floats) -> Indices:
    """Number the bands of under a day, one day, two or three, four to seven, and so on."""
    doublings = np.frexp(np.nan_to_num(stay).clip(0) // DAY)[1]
    return np.asarray(np.minimum(doublings, _BANDS - 1), dtype=np.intp)


class _Readings:
    """Each row's two readings of each date, judged against the rows that have only one."""

    def __init__(self, arrival: Floats, departure: Floats) -> None:
        self.arrivals = (arrival, _swapped(arrival))
        self.departures = (departure, _swapped(departure))
        fixed = arrival == self.arrivals[1]
        self._sure_days = np.unique(midnight_of(arrival[fixed]))
        stay = departure - arrival
        sure = stay[fixed & (departure == self.departures[1]) & (stay >= 0)]
        if sure.size < 3:
            sure = stay[(stay >= 0) & (stay < _LEAST_SHIFT)]
        self._sure = sure
        self.reach = max(2 * np.quantile(sure, 0.95) if sure.size else 0.0, HOUR)
        self.longest = max(sure.max(initial=0), self.reach)
        self.astray = tuple(self._far_from_sure(moments) for moments in self.arrivals)

    def _far_from_sure(self, moments: Floats) -> Mask:
        if self._sure_days.size < 3:
            return np.zeros(moments.size, dtype=bool)

        def is_far(days: Floats) -> Mask:
            low, high = (np.searchsorted(self._sure_days, days * DAY + d) for d in (-_NEAR, _NEAR))
            return np.asarray(low == high)

        return by_day(np.ceil(moments / DAY), is_far)

    def astray_by_chance(self, days: int) -> float:
        """Give the chance that a log this sparse has so many days far from the sure ones."""
        months = np.unique((self._sure_days // DAY).astype("datetime64[D]").astype("datetime64[M]"))
        busy = min(self._sure_days.size / (_SURE_IN_A_MONTH * months.size), 1.0)
        others = np.unique(self.arrivals[0] // DAY).size - self._sure_days.size
        return chance_of_at_least(days, others, (1 - busy) ** (_NEAR / DAY))

    def stay(self, first: int, second: int) -> Floats:
        return self.departures[second] - self.arrivals[first]

    def likelihood(self, first: int, second: int) -> Floats:
        """Give the density of each row's stay among the sure ones, in bands that double."""
        stay = self.stay(first, second)
        counts = np.bincount(_band(self._sure), minlength=_BANDS) + 0.5 ** np.arange(1, _BANDS + 1)
        density = counts / 2.0 ** np.maximum(np.arange(_BANDS) - 1, 0)
        is_possible = ~(stay <= -DAY) & ~self.astray[first]
        return np.where(np.isnan(stay), 1.0, density[_band(stay)]) * is_possible

    def fits(self, first: int, second: int, reach: float) -> Mask:
        stay = self.stay(first, second)
        return ~(stay <= -DAY) & ~(stay > reach) & (~self.astray[first] | (first == 0))


_WAYS = ((0, 0), (0, 1), (1, 0), (1, 1))  # whether the arrival, and the departure, is swapped


def settle_swaps(log: Draft) -> Draft:
    if log.options.swapped_dates == "ignore":
        return log
    kept, came, left = log.kept, log.came.wall.copy(), log.dated_departures
    readings = _Readings(came[kept], left[kept])
    if (signs := _signs(readings)) is None:
        return log
    if log.options.swapped_dates == "stop":
        rows = np.zeros_like(kept)
        rows[kept] = signs[0]
        fact = (
            f"a swap of day and month explains {signs[1]} ({log.rows(rows)}), so other dates up "
            "to the 12th may be swapped too"
        )
        advice = "export the log again, or give {} (or 'ignore', if the dates are right)"
        raise log.error(Message(fact, advice, Option("swapped_dates", "mend")))
    arrival, mended = _mended(readings)
    changed = np.zeros_like(kept)
    changed[kept] = (arrival != readings.arrivals[0]) | (abs(mended - readings.departures[0]) > 0)
    text = f"Day and month were swapped back in {log.rows(changed)}."
    before, after = (stay[stay >= 0] for stay in (readings.stay(0, 0), mended - arrival))
    if before.size and after.size:
        text += (
            f" The stays that ended have a mean of {length_text(after.mean())}; as written, "
            f"{length_text(before.mean())}."
        )
    came[kept], left[kept] = arrival, mended
    log = replace(log.with_departures(left), came=replace(log.came, wall=came))
    return log.noting(text, changed.sum() / log.size)


def _signs(readings: _Readings) -> tuple[Mask, str] | None:
    """Give the rows that a swap would explain, and what is odd about them, if not by chance."""
    backward = (written := readings.stay(0, 0)) < -DAY
    odd = backward | (written > max(readings.longest, _LEAST_SHIFT))
    if not odd.any() and not readings.astray[0].any():
        return None
    explained = np.any([readings.fits(*way, readings.reach) for way in _WAYS[1:]], axis=0)
    count, reversed_count = int((odd & explained).sum()), int((backward & explained).sum())
    chance = min(readings.reach / _SPREAD, _MOST_SWAPPABLE)
    # A repeated row is no further evidence.
    distinct = [np.unique(readings.arrivals[0][rows]).size for rows in (odd & explained, odd)]
    by_chance = chance_of_at_least(distinct[0], distinct[1], chance)
    # Swaps that leave most of the reversed rows unexplained are not their cause.
    if reversed_count > _LEAST_EXPLAINED * backward.sum() and (
        by_chance < 10 * _FALSE_ALARM or reversed_count > max(2, _MOST_SWAPPABLE * backward.sum())
    ):
        what = counted(reversed_count, "reversed rows")
        return backward & explained, f"{what}, with the departure before the arrival"
    if by_chance < _FALSE_ALARM and count > _LEAST_EXPLAINED * backward.sum():
        return odd & explained, counted(count, "very long stays")
    astray, homing = readings.astray[0], readings.astray[0] & ~readings.astray[1]
    days = [np.unique(readings.arrivals[0][rows] // DAY).size for rows in (homing, astray)]
    if (
        days[0] >= max(2, _MOST_SWAPPABLE * days[1])
        and readings.astray_by_chance(days[0]) < _FALSE_ALARM
    ):
        return homing, f"{counted(int(homing.sum()), 'arrivals')} far from all the others"
    return None


def _mended(readings: _Readings) -> tuple[Floats, Floats]:
    """Take each row's likeliest way, by its stay and by how common each way is in the log."""
    likelihoods = np.array([readings.likelihood(*way) for way in _WAYS])
    likelihoods[:, ~likelihoods.any(axis=0)] = 1
    shares = np.full((len(_WAYS), 1), 1 / len(_WAYS))
    for _ in range(_ROUNDS):
        chances = shares * likelihoods
        shares = ((chances / chances.sum(axis=0)).sum(axis=1, keepdims=True) + 1) / chances.shape[1]
    first, second = np.array(_WAYS)[(shares * likelihoods).argmax(axis=0)].T
    return np.choose(first, readings.arrivals), np.choose(second, readings.departures)
