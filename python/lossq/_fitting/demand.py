"""The demand behind a log: the offered rate, its spells, and the hours of departure.

All of it is inferred from the admissions that the log shows. Those who were refused are drawn
last, to say what more servers would have carried, and nothing is inferred from them again.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lossq._fitting.admissions import Admissions
from lossq._fitting.clock import Array
from lossq._fitting.cumulative import Cumulative
from lossq._fitting.departure_hours import USUAL_DOUBT, find_hours
from lossq._fitting.estimate import Estimate
from lossq._fitting.forward import Sampler
from lossq._fitting.headroom import Admitting, by_simulation, when_free
from lossq._fitting.level_paths import Paths
from lossq._fitting.rates import with_offered_rates
from lossq._fitting.recording import Recording
from lossq._fitting.rhythm import at_hours, find_rhythm, may_keep_hours, rhythm_within_dates
from lossq._fitting.visits import Mask

_ROUNDS = 3  # of weighing the spells and estimating the rates, which depend on each other
_SETTLED = 0.03  # a smaller change in the rates ends them
# The logarithms of the levels at which a blurred log is simulated, and the visits at each.
_LOGS, _VISITS = (-0.8, -0.4, -0.2, -0.07, 0.07, 0.2, 0.4, 0.7, 1.1), 50_000
_SHORTEST_MEAN = 18.0  # hours; the dates of shorter stays say nothing of their hours
_COMPLETIONS = (3, 24)  # the fewest and the most
_COMPLETED_VISITS = 200_000  # in all of them, if that many allows
_MOST_REFUSED = 2_000_000  # bounds time and memory
_NEARBY = 0.25  # the share of its bin's visits, nearest in date, from which a stay is borrowed


class Completed(NamedTuple):
    """The log with the refused drawn in. Visits that are not `counted` only hold servers."""

    arrival: Array
    departure: Array
    counted: Mask


@dataclass(frozen=True)
class Demand:
    """`paths` multiply `rates`, which those of the `estimate` improve on a little."""

    estimate: Estimate
    admissions: Admissions
    rates: Array
    paths: Paths
    admitting: Admitting
    hours: Cumulative | None  # that bare departures were found to keep
    hour_doubt: float  # the standard error of their mean time of day

    @property
    def recording(self) -> Recording:
        return self.admissions.recording

    @cached_property
    def sampler(self) -> Sampler:
        return _sampler(self.estimate)

    @property
    def spell(self) -> float:
        """How long spells last, in hours."""
        span = self.recording.end - self.recording.start
        return self.paths.spell * span / self.admissions.blocks

    def completions(self) -> list[Completed]:
        """Draw what may have come, several times; none, if it is too much to hold."""
        recording, admissions = self.recording, self.admissions
        rows, random = recording.rows, np.random.default_rng(1)
        offered = self.rates.mean() * np.exp(self.paths.logs).mean() * recording.hours_watched
        if self.estimate.visits.weight != 1 or offered > rows.arrival.size + _MOST_REFUSED:
            return []
        count = int(np.clip(_COMPLETED_VISITS // offered, *_COMPLETIONS))
        completed = []
        for number in range(count if admissions.was_full else 1):
            guess = number % len(admissions.guesses)
            arrival, guessed = admissions.guesses[guess]
            stay = np.where(rows.is_lost, guessed - arrival, rows.departure - rows.arrival)
            if admissions.was_full:
                path = self.paths.logs[number]
                drawn, replaced = admissions.hidden(guess, path, self.rates, self.admitting, random)
                stay = np.r_[stay[~replaced], self._borrowed(stay, drawn, random)]
                arrival = np.r_[arrival[~replaced], drawn]
            counts = admissions.is_settled if admissions.was_full else recording.watches
            departure = at_hours(self.hours, arrival, arrival + stay)
            completed.append(Completed(arrival, departure, counts(arrival)))
        return completed

    def _borrowed(self, stays: Array, refused: Array, random: np.random.Generator) -> Array:
        """Give each of the refused the stay of a real visit, from a like time of cycle and date."""
        real, period = self.recording.rows.arrival, self.estimate.period
        real_bin, own_bin = (
            (times % period * (self.rates.size / period) + 1e-6).astype(np.intp)
            for times in (real, refused)
        )
        order = np.argsort(real_bin, kind="stable")
        first, last = np.searchsorted(real_bin[order], [own_bin, own_bin + 1])
        first, last = np.where(first < last, [first, last], [[0], [real.size]])
        date = np.clip(np.searchsorted(real, refused) / real.size - _NEARBY / 2, 0, 1 - _NEARBY)
        picks = first + ((last - first) * (date + _NEARBY * random.random(refused.size))).astype(
            int
        )
        return np.asarray(stays[order[picks]])


def recover_demand(admitted: Estimate, notes: list[str]) -> Demand:
    """Go from the rates of those admitted to the offered ones, and give the stays their hours."""
    recording = Recording.of(admitted)
    hours_unknown = recording.has_bare_departures and not admitted.choices.departure_hour_given
    estimate = admitted
    if not hours_unknown:
        classes = len(admitted.services)
        rhythms = (find_rhythm(admitted, number) for number in range(classes))
        estimate = replace(
            admitted, in_rhythm=tuple(r and r.compact_stay(classes) for r in rhythms)
        )
    spells, random = admitted.choices.levels is not False, np.random.default_rng(0)
    rates = admitted.profile.rates.sum(axis=0) / admitted.visits.weight
    admissions = Admissions(recording, rates, admitted.period)
    admitting, hours, doubt = when_free, None, USUAL_DOUBT * hours_unknown
    if not admissions.was_full:
        paths = admissions.weigh(rates, admitting, spells).paths(random)
        return Demand(estimate, admissions, rates, paths, admitting, hours, doubt)

    def updated(logs: Array, notes: list[str]) -> Estimate:
        came, exposure = admissions.exposure(logs, admitting)
        return replace(
            estimate, profile=with_offered_rates(admitted.profile, came, exposure, notes)
        )

    steady = np.zeros((1, admissions.blocks))
    if recording.is_blurred:
        rough = admitted.profile.rates / max(1 - admitted.profile.full_share, 0.5)
        sampler, rates = Sampler(rough, estimate.model_services, estimate.period), rough.sum(axis=0)
        mean = estimate.stays[0].service
        search = hours_unknown and may_keep_hours(estimate, mean) and mean.mean >= _SHORTEST_MEAN
        found = find_hours(admissions, sampler, rates, spells, search)
        hours, admitting, doubt = found.clock, found.admitting, found.doubt * hours_unknown
        estimate = updated(found.weighing.paths(random).logs, [])
    else:
        estimate = updated(steady, [])
    for _ in range(1 if recording.is_blurred else _ROUNDS):
        rates = estimate.profile.rates.sum(axis=0)
        if recording.is_blurred:
            admitting = by_simulation(recording, _sampler(estimate), hours, _LOGS, _VISITS)
        paths, said = admissions.weigh(rates, admitting, spells).paths(random), list[str]()
        estimate = updated(paths.logs, said)
        if abs(estimate.profile.rates.sum(axis=0) - rates).sum() < _SETTLED * rates.sum():
            break
    notes += said
    if hours is not None:
        rhythms = (rhythm_within_dates(hours, service) for service in estimate.services)
        stays = tuple(rhythm.compact_stay(len(estimate.services)) for rhythm in rhythms)
        estimate = replace(estimate, in_rhythm=stays)
    return Demand(estimate, admissions, rates, paths, admitting, hours, doubt)


def _sampler(estimate: Estimate) -> Sampler:
    return Sampler(estimate.profile.rates, estimate.model_services, estimate.period)
