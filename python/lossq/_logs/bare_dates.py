"""Dates without times, in a log whose other moments have them."""

import math
from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.draft import Draft
from lossq._logs.numerics import scipy, spread_evenly
from lossq._logs.placeholders import ENOUGH_TO_JUDGE
from lossq._logs.stay_families import FAMILIES, Family
from lossq._logs.visits import UNMEASURED
from lossq._time.clock import day_of, into_day, midnight_of
from lossq._time.units import DAY, HOUR, length_text
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted, share_text

_MOST_SAME_DAY = 0.5  # beyond this share, dates say too little of the stay
_WILD = 1e-8  # the least chance of any stay, so that a mistyped one cannot bend the law
_SHAPES = ("lognormal", "gamma")


def time_bare_departures(log: Draft) -> Draft:
    """Give a time of day to each departure that is a bare date."""
    arrival, departure, options = log.came.wall, log.dated_departures, log.options
    known = log.kept & (day_of(departure) >= day_of(arrival))
    hour = options.departure_hour
    bare = _bare(arrival, departure, known, sure=hour is not None)
    # Shifts that all end at the coming midnight are told from dates only by how they are written.
    overnight = hour is None and np.all((day_of(departure) - day_of(arrival))[bare] == 1)
    if not bare.any() or (overnight and ":" in log.cell(options.departure, int(bare.argmax()))):
        return log
    came, timed = arrival[bare], known & ~bare & (departure >= arrival)
    low, high = np.maximum(departure[bare] - came, 0), departure[bare] + DAY - came
    ended, count = (departure - arrival)[timed], int(bare.sum())
    same_day = np.count_nonzero(low == 0)
    if hour is not None:
        stay = high - DAY + hour * HOUR
        stay = np.where(stay > 0, stay, high / 2)
        how = f"at hour {hour:g}, as asked, or halfway to midnight for those who came later"
    elif same_day > _MOST_SAME_DAY * count and ended.size < min(ENOUGH_TO_JUDGE, count):
        fact = (
            f"the departures are dates without times, and {same_day:,} of {count:,} are on the day "
            "of arrival, so they say little of the stay"
        )
        advice = "give the usual hour, as in {}, or in place of departures a mean, as in {}"
        raise log.error(Message(fact, advice, Option("departure_hour", 17), Option("stay", "3h")))
    else:
        stay = _draw_within(low, high, ended)
        mean_hour = float(np.mean((came + stay) % DAY)) / HOUR
        how = f"at a time that suits the lengths of stay, on average hour {mean_hour:.0f}"
    departure[bare] = came + np.round(stay / 60) * 60 if stay.min() > 60 else came + np.round(stay)
    leeway = np.zeros(arrival.size)
    leeway[bare] = departure[bare] - came - low
    log = replace(log.with_departures(departure), is_bare=bare, leeway=leeway)
    per_hour = count * HOUR / (stay.sum() + ended.sum())
    fact = (
        f"In {counted(count, 'rows')} the departure is a date without a time. Each was first "
        f"put {how}. Each hour later would add {share_text(per_hour)} to the mean stay"
    )
    if hour is not None:
        return log.noting(f"{fact}.")
    advice = "if you know the usual hour, give it, as in {}."
    return log.noting(Message(fact, advice, Option("departure_hour", 14)), 2 * per_hour)


def _bare(arrival: Floats, departure: Floats, known: Mask, sure: bool) -> Mask:
    """Tell dates from true midnights. A workbook does not, so this goes by their numbers."""
    midnight = known & (into_day(departure) == 0)
    count, timed = np.count_nonzero(midnight), known & ~midnight
    if count == 0 or np.mean(into_day(arrival[known]) > 0) < 0.5:
        return np.zeros_like(known)
    same_day = day_of(departure) == day_of(arrival)
    if sure or not timed.any():
        return np.asarray(midnight)
    commonest = np.unique(into_day(departure[timed]), return_counts=True)[1].max()
    # Those sent away at a real midnight leave on the next date; bare dates often do not.
    by_chance = (1 - same_day[timed].mean()) ** count
    is_real = not same_day[midnight].any() and by_chance < 0.05
    return midnight if count > 2 * commonest + 2 and not is_real else np.zeros_like(known)


def _draw_within(low: Floats, high: Floats, ended: Floats) -> Floats:
    """Draw each stay between its bounds, from the law likeliest to give them and `ended`."""
    # Cells that widen with the stay, so that a long log has few of them.
    edges = np.unique(np.geomspace(1.0, max(high.max(), ended.max(initial=0)) + DAY, 1200).round())
    edges = np.r_[0.0, edges]
    cell = np.searchsorted(edges, ended, "right")
    first = np.r_[np.searchsorted(edges, low, "right") - 1, cell - 1]
    last = np.r_[np.searchsorted(edges, high), cell]
    pairs, counts = np.unique(first * edges.size + last, return_counts=True)
    first, last = np.divmod(pairs, edges.size)

    def survival(family: Family, point: Floats) -> Floats:
        return np.append(1.0, family.survival(edges[1:] / math.exp(point[0]), point[1:]))

    def cost(point: Floats, family: Family) -> float:
        curve = survival(family, point)
        return float(-counts @ np.log(np.maximum(curve[first] - curve[last], _WILD)))

    minimize = scipy().optimize.minimize
    guess = math.log(max(np.median(ended if ended.size >= ENOUGH_TO_JUDGE else low + high), 1.0))
    fits = [
        (minimize(cost, [guess, 0.2], (f,), "Nelder-Mead", bounds=[(0, 30), *f.bounds]), f)
        for f in FAMILIES
        if f.name in _SHAPES
    ]
    best, family = min(fits, key=lambda pair: pair[0].fun)
    # The small slope keeps the curve falling where the family has underflowed.
    falling = np.log(np.maximum(survival(family, best.x), 1e-300)) - 1e-12 * edges
    top, bottom = (np.interp(bound, edges, falling) for bound in (low, high))
    drawn = top + np.log1p(spread_evenly(low.size) * np.expm1(bottom - top))
    return np.asarray(np.clip(np.interp(-drawn, -falling, edges), low, high))


def cut_departures_to_dates(log: Draft) -> Draft:
    """If only the departures have times, cut them down to dates."""
    arrival, departure = log.came.wall, log.dated_departures
    known = log.kept & (departure >= arrival)
    only_departures = not np.any(into_day(arrival[known])) and np.any(into_day(departure[known]))
    if known.sum() < ENOUGH_TO_JUDGE or not only_departures:
        return log
    written, dated = (
        (ends - arrival)[known].mean() for ends in (departure, midnight_of(departure))
    )
    start = "Every arrival is at midnight, though departures have times of day."
    if dated < DAY / 2:
        return log.noting(
            f"{start} If the arrivals are bare dates, the mean stay of {length_text(written)} is "
            "far too long; a column of durations would avoid that.",
            UNMEASURED,
        )
    return log.with_departures(np.where(known, midnight_of(departure), departure)).noting(
        f"{start} So both were read as dates, which makes the mean stay {length_text(dated)}; from "
        f"midnight it would be {length_text(written)}.",
        written / dated - 1,
    )
