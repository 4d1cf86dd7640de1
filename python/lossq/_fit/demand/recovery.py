"""The demand behind a log: the offered rate, its spells, and the hours of departure.

All of it is inferred from the admissions that the log shows, and when it had room for them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lossq._api.convert import Floats
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.cycle.expected import Days
from lossq._fit.cycle.periodic import Cumulative
from lossq._fit.cycle.rates import with_offered_rates
from lossq._fit.cycle.rhythm import Rhythm, find_rhythm, may_keep_hours, rhythm_within_dates
from lossq._fit.demand.admissions import Admissions
from lossq._fit.demand.departure_hours import USUAL_DOUBT, find_hours
from lossq._fit.demand.forward import Sampler
from lossq._fit.demand.headroom import Admitting, by_simulation, when_free
from lossq._fit.demand.level_paths import Paths
from lossq._fit.demand.recording import Recording
from lossq._logs.visits import Finding
from lossq._time.units import HOUR

_ROUNDS = 3  # of weighing the spells and estimating the rates, which depend on each other
_SETTLED = 0.03  # a smaller change in the rates ends them
# The logarithms of the levels at which a blurred log is simulated, and the visits at each.
_LOGS, _VISITS = (-0.8, -0.4, -0.2, -0.07, 0.07, 0.2, 0.4, 0.7, 1.1), 50_000
_SHORTEST_MEAN = 18.0  # hours; the dates of shorter stays say nothing of their hours


@dataclass(frozen=True)
class Demand:
    """`paths` multiply `rates`, which those of the `estimate` improve on a little."""

    estimate: Estimate
    admissions: Admissions
    rates: Floats
    paths: Paths
    admitting: Admitting = when_free
    hours: Cumulative | None = None  # that bare departures were found to keep
    hour_doubt: float = 0.0  # the standard error of their mean time of day
    findings: tuple[Finding, ...] = ()  # on the offered rates

    @property
    def recording(self) -> Recording:
        return self.admissions.recording

    @cached_property
    def sampler(self) -> Sampler:
        estimate = self.estimate
        return Sampler(estimate.profile.rates, estimate.model_services, estimate.period)

    @property
    def spell_length(self) -> float:
        """How long spells last, in hours."""
        span = self.recording.end - self.recording.start
        return self.paths.spell_length * span / self.admissions.slots.blocks

    def hours_at(self, instants: Floats) -> Floats:
        """Put instants on the axis of the recording."""
        return (self.estimate.visits.clock.smooth_wall(instants) - self.recording.zero) / HOUR

    def with_room(self, days: Days) -> Days:
        """Count the same days by what the pool had room to admit, if it was ever full."""
        if not self.admissions.was_full:
            return days
        came, due = self.admissions.so_far(self.hours_at(days.edges), self.rates, self.admitting)
        return Days(days.edges, np.diff(came), np.diff(due) * came[-1] / (due[-1] or 1.0))


def recover_demand(admitted: Estimate) -> Demand:
    """Go from the rates of those admitted to the offered ones, and give the stays their hours."""
    rhythms = [find_rhythm(admitted, number) for number in range(len(admitted.services))]
    admitted = _in_rhythm(admitted, rhythms)
    rates = admitted.profile.rates.sum(axis=0) / admitted.visits.weight
    admissions = Admissions(Recording.of(admitted), rates, admitted.period)
    if not admissions.was_full:
        paths = admissions.weigh(rates, when_free, admitted.may_have_spells).paths()
        doubt = USUAL_DOUBT * admitted.lacks_hours
        return Demand(admitted, admissions, rates, paths, hour_doubt=doubt)
    if admissions.recording.is_blurred:
        return _from_blurred_log(admitted, admissions)
    return _from_sharp_log(admitted, admissions)


def _from_sharp_log(admitted: Estimate, admissions: Admissions) -> Demand:
    estimate = _offered(admitted, admissions.exposure(when_free))
    findings = estimate.profile.findings
    for _ in range(_ROUNDS):
        rates = estimate.profile.rates.sum(axis=0)
        paths = admissions.weigh(rates, when_free, admitted.may_have_spells).paths()
        estimate = _offered(admitted, admissions.exposure(when_free, paths.logs))
        if abs(estimate.profile.rates.sum(axis=0) - rates).sum() < _SETTLED * rates.sum():
            break
    return Demand(estimate, admissions, rates, paths, findings=findings)


def _from_blurred_log(admitted: Estimate, admissions: Admissions) -> Demand:
    """Find the hours and rough rates by short simulations, and then the rest by longer ones."""
    stay = admitted.stays[0].service
    search = admitted.lacks_hours and may_keep_hours(admitted, stay) and stay.mean >= _SHORTEST_MEAN
    found = find_hours(admitted, admissions, search)
    rates = found.rates.sum(axis=0)
    sampler = Sampler(found.rates, admitted.model_services, admitted.period)
    admitting = by_simulation(admissions.recording, sampler, found.clock, _LOGS, _VISITS)
    paths = admissions.weigh(rates, admitting, admitted.may_have_spells).paths()
    estimate = _offered(admitted, admissions.exposure(admitting, paths.logs))
    if found.clock is not None:
        rhythms = [rhythm_within_dates(found.clock, own) for own in estimate.services]
        estimate = _in_rhythm(estimate, rhythms)
    doubt, findings = found.doubt * admitted.lacks_hours, estimate.profile.findings
    return Demand(estimate, admissions, rates, paths, admitting, found.clock, doubt, findings)


def _in_rhythm(estimate: Estimate, rhythms: Sequence[Rhythm | None]) -> Estimate:
    stays = (each and each.compact_stay(estimate, number) for number, each in enumerate(rhythms))
    return replace(estimate, in_rhythm=tuple(stays))


def _offered(admitted: Estimate, exposure: tuple[Floats, Floats]) -> Estimate:
    return replace(admitted, profile=with_offered_rates(admitted.profile, *exposure))
