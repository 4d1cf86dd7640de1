"""The hours of departures that a log gives as bare dates, judged by whom a full pool admitted.

If servers come free early in the day, a full pool admits as many as leave that day. If they come
free late, it cannot. So each guess at the hours is simulated, and weighed against the log.
"""

import math
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.cycle.periodic import Cumulative
from lossq._fit.cycle.rates import with_offered_rates
from lossq._fit.demand.admissions import Admissions
from lossq._fit.demand.headroom import by_simulation
from lossq._fit.demand.level_paths import Weighing
from lossq._fit.demand.recording import Sampler

USUAL_DOUBT = 2.5  # hours, in the mean time of bare departures, if the log cannot tell it
_LOGS = (-0.4, -0.15, 0.0, 0.2, 0.6)  # of the levels simulated
# The visits at each must far outnumber the log's, or noise would pick the hours.
_TIMES_THE_LOG, _VISITS = 6, (10_000, 50_000)
_MOST_FULL = 0.5  # of the time, for a first guess at the offered rate
_MOVES = 2  # from the best guess so far, to the best of its neighbours
_STEP_HOURS = 2.0  # of a move, at a concentration of 1
_STEP_FACTOR = 1.6  # of a move in the concentration
_NO_HOURS = 0.4  # the prior chance that departures keep none
# Otherwise they are likelier by day. That settles a log which surges could explain as well.
_USUAL_HOUR, _USUAL_CONCENTRATION = 14.0, 1.5
_ALIKE = 0.1  # guesses that move a smaller share of the departures share their prior chance
_HOURS = np.arange(24) + 0.5


class Bell(NamedTuple):
    """Departures gathered on the clock face (von Mises). At 3.5 they scatter by about two hours."""

    hour: float
    concentration: float

    @property
    def speeds(self) -> Floats:
        heights = np.exp(self.concentration * np.cos(2 * np.pi * (_HOURS - self.hour) / 24))
        return np.asarray(heights / heights.mean())


_ANY_HOUR = Bell(0, 0)
_FIRST_GUESSES = [Bell(hour, 3) for hour in range(4, 20, 3)]
_FIRST_GUESSES += [Bell(hour, 0.5) for hour in range(2, 24, 6)]
_FIRST_GUESSES += [Bell(1.5, 30)]  # everyone leaves before anyone comes, as in a hotel


class DepartureHours(NamedTuple):
    """The `clock` that departures keep, if any, and the offered `rates` of each class under it."""

    clock: Cumulative | None
    doubt: float  # the standard error of their mean time of day, in hours
    rates: Floats


class _Trial(NamedTuple):
    bell: Bell
    score: float  # the logarithm of the chance of the log
    rates: Floats
    weighing: Weighing


def find_hours(admitted: Estimate, admissions: Admissions, search: bool) -> DepartureHours:
    """Weigh the log with departures at any hour, and if `search`, with them at set hours."""
    trials: list[_Trial] = []

    def best_of(bells: list[Bell], rates: Floats) -> _Trial:
        for bell in bells:
            like = trials[0].weighing if trials else None
            trials.append(_try(admitted, admissions, bell, rates, like))
        return max(trials[-len(bells) :], key=lambda trial: trial.score)

    rough = admitted.profile.rates / (1 - min(admitted.profile.full_share, _MOST_FULL))
    plain = best_of([_ANY_HOUR], rough)
    if not search:
        return DepartureHours(None, USUAL_DOUBT, plain.rates)
    best = best_of(_FIRST_GUESSES, plain.rates)
    # The rates depend on the hours, so each move starts from those of the best guess.
    for _ in range(_MOVES):
        hour, concentration = best.bell
        later = _STEP_HOURS / math.sqrt(concentration)
        moved = [Bell(hour + side * later, concentration) for side in (0, -1, 1)]
        best = best_of(moved, best.rates)
        factors = 1 / _STEP_FACTOR, _STEP_FACTOR
        sharper = best_of([Bell(best.bell.hour, concentration * f) for f in factors], best.rates)
        best = max(best, sharper, key=lambda trial: trial.score)

    guesses, odds = np.array([trial.bell.speeds for trial in trials]), _odds(trials)
    keeps_hours = odds[1:].sum() > odds[0]
    speeds = np.average(guesses, axis=0, weights=odds) if keeps_hours else guesses[0]
    doubt = math.sqrt(np.average(((guesses - speeds) @ _HOURS / 24) ** 2, weights=odds))
    if not keeps_hours:
        return DepartureHours(None, doubt, plain.rates)
    rates = np.average([trial.rates for trial in trials], axis=0, weights=odds)
    return DepartureHours(Cumulative.clock(speeds), doubt, rates)


def _odds(trials: list[_Trial]) -> Floats:
    """Give the posterior odds of the trials, of which the first keeps no hours."""
    speeds = np.array([trial.bell.speeds for trial in trials[1:]])
    alike = (abs(speeds[:, None] - speeds).mean(axis=2) / 2 < _ALIKE).sum(axis=1)
    priors = speeds @ Bell(_USUAL_HOUR, _USUAL_CONCENTRATION).speeds / alike
    scores = np.array([trial.score for trial in trials])
    priors = np.r_[_NO_HOURS, (1 - _NO_HOURS) * priors / priors.sum()]
    return np.asarray(priors * np.exp(scores - scores.max()))


def _try(
    admitted: Estimate, admissions: Admissions, bell: Bell, rates: Floats, like: Weighing | None
) -> _Trial:
    """Simulate these hours at these rates, fit the rates to them, and weigh the log."""
    recording = admissions.recording
    visits = int(np.clip(_TIMES_THE_LOG * recording.rows.arrival.size, *_VISITS))
    sampler = Sampler(admitted.model, rates)
    clock = Cumulative.clock(bell.speeds) if bell.concentration else None
    admitting = by_simulation(recording, sampler, clock, _LOGS, visits)
    exposure = admissions.exposure(admitting)
    shaped = with_offered_rates(admitted.profile, exposure).rates
    shaped *= rates.sum() / shaped.sum()  # the level is the weighing's to find
    total = exposure.classes @ shaped
    weighing = admissions.weigh(shaped, admitting, admitted.may_have_spells, like)
    score = weighing.score + np.sum(exposure.came * np.log(np.where(total > 0, total, 1)))
    return _Trial(bell, float(score), shaped * math.exp(weighing.steady_log), weighing)
