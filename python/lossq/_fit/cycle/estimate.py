"""From visits to the rate and the stays of one average cycle."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import CustomerClass, MultiClassQueue, Queue
from lossq._api.models.service import Distribution
from lossq._fit.cycle.load import cell_rates, offered_load
from lossq._fit.cycle.rates import Profile, estimate_profile, passes
from lossq._fit.cycle.record import Record, find_record
from lossq._fit.cycle.stays import StayFit, fit_each_stay, fit_stay
from lossq._fit.cycle.timed_stays import Sample, find_timed_stay
from lossq._fit.cycle.timeline import Bins
from lossq._logs.blanks import spread_evenly
from lossq._logs.capacity import Capacity
from lossq._logs.visits import Visits
from lossq._time.units import DAY, HOUR
from lossq._words.phrases import count_of

# The share of the peak load by which a simpler stay may miss. Lower buys parts, and slower solves.
_LOAD_SLACK = 0.01


@dataclass(frozen=True)
class Choices:
    """The checked options of `fit` that bear on the model."""

    bins: Bins
    servers: int | None
    skip_gaps: bool
    distribution: str
    criterion: str
    timed_stays: bool | None
    levels: bool | None
    dated: bool  # the log has dates, not plain numbers
    schedule: Capacity | None = None  # `servers` is its number at the end of the record
    departure_hour_given: bool = False

    @property
    def capacity(self) -> Capacity:
        """The servers that the user gave; infinite if none."""
        return self.schedule or Capacity.constant(self.servers or np.inf)

    @property
    def period(self) -> float:
        """The length of the cycle, in seconds."""
        return float(round(self.bins.width * self.bins.count))


@dataclass(frozen=True)
class Estimate:
    """The average cycle of a log, before any busy and quiet spells."""

    visits: Visits
    choices: Choices
    ceiling: int | None  # the servers, if they limited what the log could show
    record: Record
    profile: Profile
    stays: tuple[StayFit, ...]  # everyone's, then each class's
    services: tuple[Distribution, ...]  # one for each row of the profile's rates
    whole_stays: Floats  # of every visit, in seconds; those still open are drawn
    in_rhythm: tuple[Distribution | None, ...] = ()  # each class's stay, if departures keep hours

    @property
    def period(self) -> float:
        """The length of the cycle, in hours."""
        return self.choices.period / HOUR

    @property
    def capacity(self) -> Capacity:
        """The servers that limited what the log could show; infinite if none did."""
        return self.choices.capacity if self.ceiling else Capacity.constant(np.inf)

    @property
    def lacks_hours(self) -> bool:
        """Whether neither the log nor the user says at what time of day departures are."""
        return self.visits.has_bare_departures and not self.choices.departure_hour_given

    @property
    def model_services(self) -> tuple[Distribution, ...]:
        pairs = zip_longest(self.in_rhythm, self.services)
        return tuple(in_rhythm or service for in_rhythm, service in pairs)

    @property
    def blanks(self) -> Floats:
        """The stretches of the record that are left out: (2, stretches)."""
        return self.record.blanks if self.choices.skip_gaps else np.empty((2, 0))

    @property
    def in_record(self) -> Mask:
        return _in_record(self.visits, self.record)

    @property
    def arrivals(self) -> Piecewise:
        return _cyclic_rate(self.profile.rates.sum(axis=0), self.choices)

    def cell_rates(self, number: int) -> Floats:
        """Give a class's rate in each cell of the cycle."""
        return cell_rates(_cyclic_rate(self.profile.rates[number], self.choices))

    @cached_property
    def model(self) -> Queue | MultiClassQueue:
        servers = self.choices.servers or self.profile.peak_occupancy
        if not self.visits.class_names:
            return Queue(servers, self.arrivals, self.model_services[0])
        members = zip(self.visits.class_names, self.profile.rates, self.model_services, strict=True)
        classes = [
            CustomerClass(_cyclic_rate(rates, self.choices), service, name=name)
            for name, rates, service in members
        ]
        return MultiClassQueue(servers, classes)

    @cached_property
    def load(self) -> Floats:
        """The offered load in each cell of the cycle."""
        loads = [offered_load(self.cell_rates(k), own) for k, own in enumerate(self.model_services)]
        return np.asarray(np.sum(loads, axis=0))


def estimate_cycle(visits: Visits, choices: Choices, notes: list[str]) -> Estimate:
    """Estimate the rates of those admitted, and the stays."""
    ceiling, capacity = choices.servers, choices.capacity
    if visits.given_stay or (ceiling is not None and passes(visits, choices.bins, capacity)):
        ceiling, capacity = None, Capacity.constant(np.inf)
    record = find_record(visits, choices.bins, capacity)
    notes += _gap_notes(visits, record, choices)
    profile = estimate_profile(visits, record, choices.bins, capacity, choices.skip_gaps, notes)
    usable = _in_record(visits, record)
    stays = fit_each_stay(visits, usable, choices.distribution, choices.criterion, notes)
    services = tuple(stay.service for stay in stays[-len(profile.rates) :])
    whole_stays = _whole_stays(visits, services)
    plain = Estimate(visits, choices, ceiling, record, profile, stays, services, whole_stays)
    wanted = choices.timed_stays
    if wanted is False or (wanted is None and choices.distribution != "auto"):
        return plain
    timed = tuple(_timed_service(plain, number) for number in range(len(services)))
    if wanted and timed == services:
        notes.append("The log has too few different stays to tell them apart by time of arrival.")
    return replace(plain, services=timed)


def _in_record(visits: Visits, record: Record) -> Mask:
    return (visits.arrival >= record.start) & (visits.arrival < record.end)


def _cyclic_rate(rates: Floats, choices: Choices) -> Piecewise:
    times = np.arange(choices.bins.count) * (choices.bins.width / HOUR)
    return Piecewise(times.tolist(), rates.tolist(), period=choices.period / HOUR)


def _whole_stays(visits: Visits, services: tuple[Distribution, ...]) -> Floats:
    """Complete each open stay with a draw from the fitted stay, given the time that it has run."""
    stays = np.where(visits.measured, visits.stay, visits.departure - visits.arrival)
    for number, service in enumerate(services):
        chosen = np.isinf(stays) & (visits.class_of == number)
        if not chosen.any():
            continue
        spent = visits.stay[chosen]
        ages = service.mean * np.geomspace(1e-4, 1e4, 4000)
        survival = service.survival(ages)
        drawn = service.survival(spent / HOUR) * spread_evenly(spent.size)
        ends = ages[np.minimum(np.searchsorted(-survival, -drawn), ages.size - 1)]
        stays[chosen] = np.maximum(ends * HOUR, spent)
    return stays


def _timed_service(plain: Estimate, number: int) -> Distribution:
    visits, choices, service = plain.visits, plain.choices, plain.services[number]
    members = plain.in_record & (visits.class_of == number) & ~np.isnan(visits.stay)
    if visits.given_stay or not visits.measured[members].any():
        return service
    wall = visits.clock.wall(visits.arrival)
    sample = Sample(wall[members], plain.whole_stays[members] / HOUR, visits.resolution)
    rates = plain.cell_rates(number)
    slack = _LOAD_SLACK * plain.load.max() / np.sqrt(len(plain.services))
    found = find_timed_stay(
        sample, service, rates, choices.period, slack, forced=bool(choices.timed_stays)
    )
    if found is None:
        return service
    split, timed = found
    if choices.distribution in ("auto", "empirical"):
        return timed
    parts = [members & (split.part_of(wall) == part) for part in range(split.times.size)]
    named = [
        fit_stay(visits, part, choices.distribution, choices.criterion).service
        if visits.measured[part].any()
        else service
        for part in parts
    ]
    return split.stay(named, rates)


def _gap_notes(visits: Visits, record: Record, choices: Choices) -> list[str]:
    count = record.gaps.shape[1]
    if count == 0:
        return []
    share = np.diff(record.blanks, axis=0).sum() / (record.end - record.start)
    found = f"The record has {count_of(count, 'long gap')}, {share:.0%} of its time"
    notes = [
        f"{found}, left out of the fit."
        if choices.skip_gaps
        else f"{found}, counted as time without demand, which lowers the rate. If the record is "
        "missing or the station was closed, leave them out with `skip_gaps=True`."
    ]
    weekdays = Bins(DAY, 7).place(visits.clock.wall(record.gaps[1]))[1]
    if choices.period == DAY and np.bincount(weekdays).max() >= max(3, 0.7 * count):
        notes.append("The gaps come weekly, which `period='week'` would model.")
    return notes
