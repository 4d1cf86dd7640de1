"""From visits to the rate and the stays of one average cycle."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import CustomerClass, MultiClassQueue, Queue
from lossq._api.models.service import Deterministic, Distribution
from lossq._api.models.views import streams_of, with_streams
from lossq._fit.cycle.limit import census_full_share, passes, waited
from lossq._fit.cycle.options import ModelOptions
from lossq._fit.cycle.periodic import by_arrival, cell_rates, offered_load
from lossq._fit.cycle.rates import Profile, estimate_profile
from lossq._fit.cycle.stays import StayFit, borrowed_stays, fit_each_stay, fit_stay
from lossq._fit.cycle.timed_stays import Sample, find_timed_stay
from lossq._fit.cycle.timeline import Record, Timeline, find_record
from lossq._logs.numerics import spread_evenly
from lossq._logs.visits import Capacity, Visits
from lossq._time.units import FIRST_MONDAY, HOUR

# The share of the peak load by which a simpler stay may miss. Lower buys parts, and slower solves.
_LOAD_SLACK = 0.01


@dataclass(frozen=True)
class Estimate:
    """The average cycle of a log, before any busy and quiet spells."""

    visits: Visits
    options: ModelOptions
    ceiling: int | None  # the servers, if they limited what the log could show
    record: Record
    profile: Profile
    stays: tuple[StayFit, ...]  # everyone's, then each class's
    services: tuple[Distribution, ...]  # one for each row of the profile's rates
    whole_stays: Floats  # of every visit, in seconds; those still open are drawn
    line: int | None = None  # the servers, if visits waited for them
    timeline: Timeline | None = None  # of the record; it is large, so a `Fit` does not keep it
    in_rhythm: tuple[Distribution | None, ...] = ()  # each class's stay, if departures keep hours
    unlogged_room: int | None = None  # of a line, if those who find it full leave no row

    @property
    def period(self) -> float:
        """The length of the cycle, in hours."""
        return self.options.bins.period / HOUR

    @property
    def capacity(self) -> Capacity:
        """The servers that limited what the log could show; infinite if none did."""
        return self.options.capacity if self.ceiling else Capacity.constant(np.inf)

    @property
    def census_full_share(self) -> float:
        return census_full_share(self.visits, self.options.capacity)

    @property
    def lacks_hours(self) -> bool:
        """Whether neither the log nor the user says at what time of day departures are."""
        return self.visits.has_bare_departures and not self.options.departure_hour_given

    @property
    def may_have_spells(self) -> bool:
        return self.options.levels is not False

    @property
    def model_services(self) -> tuple[Distribution, ...]:
        pairs = zip_longest(self.in_rhythm, self.services)
        return tuple(in_rhythm or service for in_rhythm, service in pairs)

    @property
    def blanks(self) -> Floats:
        """The stretches of the record that are left out: (2, stretches)."""
        return self.record.blanks if self.options.skip_gaps else np.empty((2, 0))

    @property
    def in_record(self) -> Mask:
        return self.record.holds(self.visits.arrival)

    @property
    def arrivals(self) -> Piecewise:
        return self._cyclic(self.profile.rates.sum(axis=0))

    @property
    def mean_stay(self) -> float:
        """Of all classes together, in hours."""
        return self.stays[0].service.mean

    @property
    def size_moments(self) -> tuple[float, float]:
        """The mean size of a visit that is present, and of the visit that holds a busy server."""
        loads = self.profile.rates.sum(axis=1) * [each.mean for each in self.services]
        sizes = np.array(self.visits.sizes)
        return float(loads @ sizes / loads.sum()), float(loads @ sizes**2 / (loads @ sizes))

    def members(self, number: int) -> Mask:
        """Tell which visits of the record are of a class, and have a stay."""
        known = self.in_record & ~np.isnan(self.visits.stay)
        return np.asarray(known & (self.visits.class_of == number))

    def cell_rates(self, number: int) -> Floats:
        """Give a class's rate in each cell of the cycle."""
        return cell_rates(self._cyclic(self.profile.rates[number]))

    def when(self, instant: float) -> dt.datetime | float:
        """Give an instant by the station's clock, or in hours for a log of plain numbers."""
        dated = self.options.dated
        return self.visits.clock.moment(instant) if dated else (instant - FIRST_MONDAY) / HOUR

    def _cyclic(self, rates: Floats) -> Piecewise:
        times = np.arange(rates.size) * (self.options.bins.width / HOUR)
        return Piecewise(times.tolist(), rates.tolist(), period=self.period)

    @cached_property
    def model(self) -> Queue | MultiClassQueue:
        servers = self.options.servers or self.profile.peak_occupancy
        if not self.visits.class_names:
            return Queue(servers, self.arrivals, self.model_services[0])
        rates, visits = map(self._cyclic, self.profile.rates), self.visits
        members = zip(rates, self.model_services, visits.sizes, visits.class_names, strict=True)
        classes = [CustomerClass(rate, stay, size, name=name) for rate, stay, size, name in members]
        return MultiClassQueue(servers, classes)

    @cached_property
    def load(self) -> Floats:
        """The offered load in each cell of the cycle, in visits."""
        loads = [offered_load(self.cell_rates(k), own) for k, own in enumerate(self.model_services)]
        return np.asarray(np.sum(loads, axis=0))


def with_rates(model: Queue | MultiClassQueue, rates: Floats) -> Queue | MultiClassQueue:
    """Give a fitted model other values for the rate of each class."""
    own: Any = streams_of(model)[0].arrivals
    return with_streams(model, [{"arrivals": replace(own, values=row.tolist())} for row in rates])


def estimate_cycle(visits: Visits, options: ModelOptions) -> Estimate:
    ceiling, capacity = options.servers, options.capacity
    has_all = visits.given_stay or visits.wait is not None  # who came, whatever the servers
    is_passed = has_all or ceiling is None or passes(visits, options.bins, capacity)
    line = ceiling if not is_passed and waited(visits, capacity) else None
    if is_passed or line:
        ceiling, capacity = None, Capacity.constant(np.inf)
    record = find_record(visits, options.bins, capacity)
    profile, timeline = estimate_profile(visits, record, options.bins, capacity, options.skip_gaps)
    profile = profile.smoothed(options.lender, visits)
    in_record = record.holds(visits.arrival)
    stays = borrowed_stays(visits, in_record, options.lender)
    stays = stays or fit_each_stay(visits, in_record, options.distribution, options.criterion)
    services = tuple(stay.service for stay in stays[-len(profile.rates) :])
    whole_stays = _whole_stays(visits, services)
    plain = Estimate(
        visits, options, ceiling, record, profile, stays, services, whole_stays, line, timeline
    )
    wanted = options.timed_stays
    if wanted is False or (wanted is None and options.distribution != "auto"):
        return plain
    return replace(plain, services=tuple(_timed_service(plain, k) for k in range(len(services))))


def _whole_stays(visits: Visits, services: tuple[Distribution, ...]) -> Floats:
    """Complete each open stay with a draw from the fitted stay, given the time that it has run."""
    stays = np.where(visits.measured, visits.stay, visits.departure - visits.arrival)
    for number, service in enumerate(services):
        chosen = np.isinf(stays) & (visits.class_of == number)
        if not chosen.any():
            continue
        spent = visits.stay[chosen]
        ends = lengths_beyond(service, spent / HOUR, spread_evenly(spent.size))
        stays[chosen] = np.maximum(ends * HOUR, spent)
    return stays


def lengths_beyond(law: Distribution, spent: Floats, chances: Floats) -> Floats:
    """Give the length that each outlasts with its chance, having lasted for `spent`."""
    if isinstance(law, Deterministic):
        return np.full(spent.size, law.mean)
    ages = law.mean * np.geomspace(1e-4, 1e4, 4000)
    places = np.searchsorted(-law.survival(ages), -law.survival(spent) * chances)
    return np.asarray(ages[np.minimum(places, ages.size - 1)])


def _timed_service(plain: Estimate, number: int) -> Distribution:
    visits, options, service = plain.visits, plain.options, plain.services[number]
    members = plain.members(number)
    if visits.given_stay or not visits.measured[members].any():
        return service
    wall = visits.clock.wall(visits.began)
    sample = Sample(wall[members], plain.whole_stays[members] / HOUR, visits.resolution)
    rates, period = plain.cell_rates(number), options.bins.period
    slack = _LOAD_SLACK * plain.load.max() / np.sqrt(len(plain.services))
    found = find_timed_stay(sample, service, rates, period, slack, bool(options.timed_stays))
    if found is None:
        return service
    split, timed = found
    if options.distribution in ("auto", "empirical"):
        return timed
    parts = [members & (split.part_of(wall) == part) for part in range(split.times.size)]
    named = [
        fit_stay(visits, part, options.distribution, options.criterion).service
        if visits.measured[part].any()
        else service
        for part in parts
    ]
    return by_arrival(split.times, named, split.period, rates)
