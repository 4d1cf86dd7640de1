"""The demand behind a log: the offered rate, its spells, and the hours of departure.

All of it is inferred from the admissions that the log shows, and when it had room for them. Only
then are those who were refused drawn in, to say what more servers would have carried.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._fit.cycle import rhythm
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.cycle.expected import Days
from lossq._fit.cycle.periodic import Cumulative
from lossq._fit.cycle.rates import Exposure, with_offered_rates
from lossq._fit.demand.admissions import Admissions
from lossq._fit.demand.departure_hours import USUAL_DOUBT, find_hours
from lossq._fit.demand.full_line import FullLine, find_full_line
from lossq._fit.demand.headroom import Admitting, by_simulation, when_free
from lossq._fit.demand.level_paths import Paths
from lossq._fit.demand.recording import Recording, Sampler
from lossq._logs.numerics import Held, Indices, of_rows
from lossq._logs.visits import UNMEASURED, Finding
from lossq._logs.waits.order import LoggedLine
from lossq._words.phrases import percent

_ROUNDS = 3  # of weighing the spells and estimating the rates, which depend on each other
_SETTLED = 0.03  # a smaller change in the rates ends them
# The logarithms of the levels at which a blurred log is simulated, and the visits at each.
_LOGS, _VISITS = (-0.8, -0.4, -0.2, -0.07, 0.07, 0.2, 0.4, 0.7, 1.1), 50_000
_SHORTEST_MEAN = 18.0  # hours; the dates of shorter stays say nothing of their hours
_COMPLETIONS = (5, 24)  # the fewest and the most
_COMPLETED_VISITS = 300_000  # in all of them, if that many allows
_MOST_REFUSED = 2_000_000  # bounds time and memory
MOST_FULL = 0.8  # of the samples of a census; a fuller one hardly shows how many came
_NEARBY = 0.25  # the share of its bin's visits, nearest in date, from which a stay is borrowed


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
    full_line: FullLine | None = None  # if those who found it so are not in the log

    @property
    def recording(self) -> Recording:
        return self.admissions.recording

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.estimate.model)

    @property
    def spell_length(self) -> float:
        """How long spells last, in hours."""
        span = self.recording.end - self.recording.start
        return self.paths.spell_length * span / self.admissions.slots.blocks

    def with_room(self, days: Days) -> Days:
        """Count the same days by what the pool had room to admit, if it was ever full."""
        if not self.admissions.was_full:
            return days
        edges = self.recording.hours(days.edges)
        came, due = self.admissions.so_far(edges, self.rates, self.admitting)
        return Days(days.edges, np.diff(came), np.diff(due) * came[-1] / (due[-1] or 1.0))


def recover_demand(admitted: Estimate) -> Demand:
    """Go from the rates of those admitted to the offered ones, and give the stays their hours."""
    rhythms = [rhythm.find_rhythm(admitted, number) for number in range(len(admitted.services))]
    admitted = _in_rhythm(admitted, rhythms)
    if admitted.census_full_share:
        return _from_full_census(admitted)
    rates = admitted.profile.rates / admitted.visits.weight
    admissions = Admissions(Recording(admitted), rates, admitted.period)
    if not admissions.was_full:
        paths = admissions.weigh(rates, when_free, admitted.may_have_spells).paths(drawn=False)
        doubt = USUAL_DOUBT * admitted.lacks_hours
        demand = Demand(admitted, admissions, rates, paths, hour_doubt=doubt)
        has_waits = admitted.visits.wait is not None
        full = find_full_line(admitted, LoggedLine(admitted.visits)) if has_waits else None
        return _from_full_line(demand, full) if full else demand
    if admissions.recording.is_blurred:
        return _from_blurred_log(admitted, admissions)
    return _from_sharp_log(admitted, admissions)


def _from_full_census(admitted: Estimate) -> Demand:
    """Random arrivals find a pool full as often as its samples do."""
    full = admitted.census_full_share
    demand = recover_demand(replace(admitted, visits=replace(admitted.visits, census=None)))
    rates = admitted.profile.rates / (1 - min(full, MOST_FULL))
    profile = replace(admitted.profile, rates=rates, full_share=full)
    text = (
        f"The pool is full in {percent(full)} of the samples, so that share of arrivals was taken "
        "to have been turned away. If it is fuller between samples, the rate is too low."
    )
    finding = Finding(text, UNMEASURED * (full > MOST_FULL))
    return replace(demand, estimate=replace(admitted, profile=profile), findings=(finding,))


def _from_full_line(admitted: Demand, full: FullLine) -> Demand:
    estimate = replace(_offered(admitted.estimate, full.exposure), unlogged_room=full.room)
    share = float(1 - admitted.rates.sum() / estimate.profile.rates.sum())
    text = (
        f"The line often stands at {full.room:,} and never passes it, so that is taken as its "
        f"room. Those who found it full, about {percent(share)} of all who came, are not in the "
        "log. The rate includes them; the check on the waits and a replay do not."
    )
    findings = (Finding(text, UNMEASURED), *estimate.profile.findings)
    return replace(admitted, estimate=estimate, findings=findings, full_line=full)


def _from_sharp_log(admitted: Estimate, admissions: Admissions) -> Demand:
    estimate = _offered(admitted, admissions.exposure(when_free))
    findings = estimate.profile.findings
    for _ in range(_ROUNDS):
        rates = estimate.profile.rates
        paths = admissions.weigh(rates, when_free, admitted.may_have_spells).paths()
        estimate = _offered(admitted, admissions.exposure(when_free, paths.logs))
        if abs((estimate.profile.rates - rates).sum(axis=0)).sum() < _SETTLED * rates.sum():
            break
    return Demand(estimate, admissions, rates, paths, findings=findings)


def _from_blurred_log(admitted: Estimate, admissions: Admissions) -> Demand:
    """Find the hours and rough rates by short simulations, and then the rest by longer ones."""
    stay = admitted.stays[0].service
    search = (
        admitted.lacks_hours
        and rhythm.may_keep_hours(admitted, stay)
        and stay.mean >= _SHORTEST_MEAN
    )
    found = find_hours(admitted, admissions, search)
    rates, sampler = found.rates, Sampler(admitted.model, found.rates)
    admitting = by_simulation(admissions.recording, sampler, found.clock, _LOGS, _VISITS)
    paths = admissions.weigh(rates, admitting, admitted.may_have_spells).paths()
    estimate = _offered(admitted, admissions.exposure(admitting, paths.logs))
    if found.clock is not None:
        rhythms = [rhythm.rhythm_within_dates(found.clock, own) for own in estimate.services]
        estimate = _in_rhythm(estimate, rhythms)
    doubt, findings = found.doubt * admitted.lacks_hours, estimate.profile.findings
    return Demand(estimate, admissions, rates, paths, admitting, found.clock, doubt, findings)


def _in_rhythm(estimate: Estimate, rhythms: Sequence[rhythm.Rhythm | None]) -> Estimate:
    stays = (each and each.compact_stay(estimate, number) for number, each in enumerate(rhythms))
    return replace(estimate, in_rhythm=tuple(stays))


def _offered(admitted: Estimate, exposure: Exposure) -> Estimate:
    profile = with_offered_rates(admitted.profile, exposure)
    return replace(admitted, profile=profile.smoothed(admitted.options.lender, admitted.visits))


class Completed(NamedTuple):
    """Visits in hours. Those that are not `counted` only hold servers."""

    arrival: Floats
    departure: Floats
    held: Held
    counted: Mask


def complete(demand: Demand) -> list[Completed]:
    """Draw what may have come, several times; none, if it is too much to hold."""
    recording, admissions = demand.recording, demand.admissions
    rows, random = recording.rows, np.random.default_rng(1)
    offered = demand.sampler.expected.mean * recording.hours_watched
    if demand.estimate.visits.weight != 1 or offered > rows.arrival.size + _MOST_REFUSED:
        return []
    count = int(np.clip(_COMPLETED_VISITS // offered, *_COMPLETIONS)) if admissions.was_full else 1
    completed = []
    for number, path in enumerate(demand.paths.logs[:count]):
        guess = number % len(admissions.guesses)
        arrival, guessed = admissions.guesses[guess]
        stay = np.where(rows.is_lost, guessed - arrival, rows.departure - rows.arrival)
        held = rows.held
        if admissions.was_full:
            hidden = list(admissions.hidden(guess, path, demand.rates, demand.admitting, random))
            kept = ~np.any([replaced for *_, replaced in hidden], axis=0)
            picks = (_like_visits(demand, drawn, alike, random) for drawn, alike, _ in hidden)
            like = np.concatenate([np.flatnonzero(kept), *picks])
            arrival = np.concatenate([arrival[kept], *(drawn for drawn, *_ in hidden)])
            stay, held = stay[like], of_rows(held, like)
        elif demand.full_line:
            drawn = _unlogged(demand, demand.full_line, random)
            anyone = np.ones(arrival.size, dtype=bool)
            like = np.r_[np.arange(arrival.size), _like_visits(demand, drawn, anyone, random)]
            arrival, stay, held = np.r_[arrival, drawn], stay[like], of_rows(held, like)
        counts = admissions.slots.is_settled if admissions.was_full else recording.watches
        departure = rhythm.at_hours(demand.hours, arrival, arrival + stay)
        completed.append(Completed(arrival, departure, held, counts(arrival)))
    return completed


def _unlogged(demand: Demand, full: FullLine, random: np.random.Generator) -> Floats:
    """Draw those who found the line full."""
    starts, ends = map(demand.recording.hours, full.intervals)
    due = demand.sampler.expected.by(ends) - demand.sampler.expected.by(starts)
    interval = np.repeat(np.arange(due.size), random.poisson(due.clip(0)))
    return np.asarray(random.uniform(starts[interval], ends[interval]))


def _like_visits(
    demand: Demand, drawn: Floats, among: Mask, random: np.random.Generator
) -> Indices:
    """Pick a real visit for each arrival drawn, from a like time of the cycle and a like date."""
    real, period = demand.recording.rows.arrival[among], demand.estimate.period
    real_bin, own_bin = (
        (times % period * (demand.rates.shape[1] / period) + 1e-6).astype(np.intp)
        for times in (real, drawn)
    )
    order = np.argsort(real_bin, kind="stable")
    first, last = np.searchsorted(real_bin[order], [own_bin, own_bin + 1])
    first, last = np.where(first < last, [first, last], [[0], [real.size]])
    date = np.clip(np.searchsorted(real, drawn) / real.size - _NEARBY / 2, 0, 1 - _NEARBY)
    picks = first + ((last - first) * (date + _NEARBY * random.random(drawn.size))).astype(int)
    return np.asarray(np.flatnonzero(among)[order[picks]])
