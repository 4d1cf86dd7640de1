"""Arrival rates per bin: arrivals over the time in which one could have been logged."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._fit.cycle.borrowing import Lender, towards
from lossq._fit.cycle.pooling import pooled_rates
from lossq._fit.cycle.timeline import Bins, Record, Timeline, found_no_room, surely_needed, within
from lossq._logs.visits import UNMEASURED, Capacity, Finding, Visits
from lossq._time.units import DAY, HOUR, length_text
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted

MORE_SERVERS = "If the station had more than {}, give that number."
_HARDLY_EVER = 0.1  # of the time
_STEADY_ARRIVALS = 20  # in a bin, for its own share of time with room to be trusted
_FEW_ARRIVALS = 10  # in a bin; their count is over 30% off by chance
# A warm-up outlasts this share of the stays, but takes at most this share of its stretch of record.
_MOST_STAYS, _LONGEST_WARM_UP = 0.95, 0.2
_PEAK_DEVIATIONS = 5  # by so many a long record passes its mean number present, at the most


@dataclass(frozen=True)
class Profile:
    """What the log shows in each bin of the cycle; rates are per hour."""

    bins: Bins
    rates: Floats  # (classes, bins)
    counts: Floats
    exposure_hours: Floats
    admitted_rates: Floats  # NaN in bins never watched
    occupancy: Floats  # likewise
    occupancy_hours: Floats
    peak_occupancy: int
    full_share: float
    findings: tuple[Finding, ...] = ()

    def smoothed(self, lender: Lender | None, visits: Visits) -> Self:
        """Take the noise out of the rates of a pool with few visits, with sizes or with waits.

        A few large visits in one bin, or one shift's luck, would otherwise pass for a peak.
        """
        hours, borrows = self.exposure_hours, lender and lender.rates.size == self.bins.count
        has_waits = visits.wait is not None
        if not (borrows or visits.class_sizes or has_waits) or not self.counts.any():
            return self
        total = towards(lender.rates if lender and borrows else self._daily(), self.counts, hours)
        scale = self.rates.sum(axis=0) @ hours / self.counts.sum()
        if borrows:  # its classes are too small to show shapes of their own
            if has_waits:  # nobody would serve those who came in its closed hours
                total = total * (pooled_rates(self.counts[None], hours, self._days)[0] > 0)
                total *= self.counts.sum() / (total @ hours)
            rates = np.outer(self.rates @ hours / self.counts.sum(), total)
        elif has_waits:
            counts = np.round(self.rates * hours / scale)
            rates = np.where(hours > 0, scale * pooled_rates(counts, hours, self._days), self.rates)
        else:
            rates = scale * np.array(
                [towards(total, own * hours / scale, hours) for own in self.rates]
            )
        noise = _thin_bins(self.counts[None], hours, self.bins) if hours.all() or borrows else ()
        findings = tuple(each for each in self.findings if each not in noise)
        return replace(self, rates=rates, findings=findings)

    @property
    def _days(self) -> int:
        days = max(round(self.bins.period / DAY), 1)
        return 1 if self.bins.count % days else days

    def _daily(self) -> Floats:
        """Give the shape of the average day, in each bin of the cycle."""
        days = self._days
        counts, hours = (own.reshape(days, -1).sum(0) for own in (self.counts, self.exposure_hours))
        return np.tile(towards(np.ones(counts.size), counts, hours), days)


def estimate_profile(
    visits: Visits, record: Record, bins: Bins, capacity: Capacity, skip_gaps: bool
) -> tuple[Profile, Timeline]:
    blanks = record.blanks if skip_gaps else np.empty((2, 0))
    warm_ups = _warm_ups(visits, record, blanks, bins)
    cuts = np.r_[record.start, record.end, blanks.ravel(), warm_ups.ravel()]
    timeline = Timeline(visits, bins, np.clip(cuts, record.start, record.end), capacity)
    full = timeline.full
    # Once the log shows the station full, nobody from before the log is left in it.
    full_at = np.r_[timeline.starts[full], np.inf]
    warm_ups[1] = np.minimum(warm_ups[1], full_at[np.searchsorted(full_at, warm_ups[0])])

    watched, arrivals = (
        record.holds(instants) & ~within(instants, *blanks)
        for instants in (timeline.starts, visits.arrival)
    )
    settled = watched & ~within(timeline.starts, *warm_ups)
    arrival_bin = bins.index(visits.clock.wall(visits.arrival))
    watched_hours = timeline.seconds_per_bin(watched) / HOUR
    peak, servers = int(timeline.occupancy.max()), capacity.at(visits.arrival)
    if visits.has_fine_stays and not visits.is_spread:  # some only seem to meet
        peak = int(surely_needed(visits).max())
    overflow = arrivals & found_no_room(visits, capacity)
    findings = []
    if overflow.any() or (peak > capacity.servers.max() and not visits.is_spread):
        given = round(servers[overflow].min(initial=capacity.servers.max()))
        fact = (
            f"The log shows up to {peak:,} present at once, with room for {given:,}. The rate "
            f"leaves out {counted(int(overflow.sum()), 'arrivals')} who found the station full."
        )
        findings.append(Finding(Message(fact, MORE_SERVERS, Option("servers", given))))

    classes = max(len(visits.class_names), 1)
    cells = (visits.class_of * bins.count + arrival_bin)[arrivals]
    counts = np.bincount(cells, minlength=classes * bins.count).reshape(classes, -1).astype(float)
    settled_hours = timeline.seconds_per_bin(settled) / HOUR
    held = timeline
    if visits.wait is not None:
        held = Timeline(visits.service, bins, np.clip(cuts, record.start, record.end), capacity)
        settled = ~within(held.starts, *blanks) & ~within(held.starts, *warm_ups)
        peak = int(held.occupancy.max())
    busy_hours = held.seconds_per_bin(settled * held.occupancy) / HOUR
    occupancy = _ratio(busy_hours * visits.weight, settled_hours)
    if visits.weight > 1:  # scaling up a sample of the visits would scale up its chance peaks too
        load = np.nanmax(occupancy, initial=0)
        peak = round(min(peak * visits.weight, load + _PEAK_DEVIATIONS * np.sqrt(load)))
    profile = Profile(
        bins=bins,
        rates=_rates(counts, watched_hours) * visits.weight,
        counts=counts.sum(axis=0),
        exposure_hours=watched_hours,
        admitted_rates=_ratio(counts.sum(axis=0) * visits.weight, watched_hours),
        occupancy=occupancy,
        occupancy_hours=settled_hours,
        peak_occupancy=max(round(peak * min(visits.weight, 1)), 1),
        full_share=float(
            timeline.seconds_per_bin(full & watched).sum() / HOUR / watched_hours.sum()
        ),
        findings=(*findings, *_thin_bins(counts, watched_hours, bins)),
    )
    return profile, timeline


class Exposure(NamedTuple):
    """The arrivals while there was room for them, and the hours with room: (sizes, bins)."""

    came: Floats
    hours: Floats
    classes: Mask  # those of each size: (sizes, classes)


def with_offered_rates(admitted: Profile, exposure: Exposure) -> Profile:
    """Give each size its offered rates. The rest of the profile is that of the commonest."""
    if len(exposure.came) == 1:
        return _offered(admitted, exposure.came[0], exposure.hours[0])
    rates, watched, each, crowded = admitted.rates.copy(), admitted.exposure_hours, [], 0
    for came, hours, classes in zip(*exposure, strict=True):
        crowded += hours.sum() < _HARDLY_EVER * watched.sum() and came.sum() < _STEADY_ARRIVALS
        # One more arrival, at the rate admitted, bounds a size that had room only for moments.
        spare = watched / max(rates[classes].sum(axis=0) @ watched, 1)
        hours = (hours + spare) * came.sum() / (came.sum() + 1)
        each.append(_offered(replace(admitted, rates=rates[classes]), came, hours))
        rates[classes] = each[-1].rates
    commonest = each[int(exposure.came.sum(axis=1).argmax())]
    text = "The largest visits hardly ever had room, so many more may have been turned away."
    findings = (*commonest.findings, *[Finding(text, UNMEASURED)] * bool(crowded))
    return replace(commonest, rates=rates, counts=exposure.came.sum(axis=0), findings=findings)


def _offered(admitted: Profile, came: Floats, exposure: Floats) -> Profile:
    if not came.any() or not exposure.any():
        text = (
            "The log never shows an arrival while the station surely had room, so the rate is only "
            "that of those admitted. It may be too short, or the number of servers wrong."
        )
        return replace(admitted, findings=(Finding(text),))
    crowded = exposure < _HARDLY_EVER * admitted.exposure_hours
    thin = int(np.count_nonzero(crowded & (came < _FEW_ARRIVALS)))
    # Dividing by a noisy share of time overstates the rate, so thin bins share it with neighbours.
    reach = min(int(_STEADY_ARRIVALS / np.average(came, weights=came)), (came.size - 1) // 2)
    with_room, watched = (
        np.convolve(np.pad(hours, reach, "wrap"), np.ones(2 * reach + 1), "valid")
        for hours in (exposure, admitted.exposure_hours)
    )
    exposure = admitted.exposure_hours * with_room / np.maximum(watched, 1e-300)
    # All classes of one size find the station full alike, so each keeps its share of a bin.
    shares = admitted.rates / np.maximum(admitted.rates.sum(axis=0), 1e-300)
    findings = _thin_bins(shares * came, exposure, admitted.bins, thin)
    rates = _rates(shares * came, exposure)
    return replace(admitted, rates=rates, counts=came, exposure_hours=exposure, findings=findings)


def _warm_ups(visits: Visits, record: Record, blanks: Floats, bins: Bins) -> Floats:
    """Give the times, as each stretch of record opens, when unlogged customers may be present."""
    starts = np.r_[visits.arrival[0], blanks[1]]
    ends = np.r_[blanks[0], record.end]
    most_stays = np.quantile(
        np.minimum(visits.departure, visits.as_of) - visits.arrival, _MOST_STAYS
    )
    lengths = np.minimum(most_stays, (ends - starts) * _LONGEST_WARM_UP)
    return np.array([starts, starts + np.where(lengths > bins.width, lengths, 0.0)])


def _ratio(amount: Floats, hours: Floats) -> Floats:
    return amount / np.where(hours > 0, hours, np.nan)


def _rates(counts: Floats, exposure: Floats) -> Floats:
    average = counts.sum(axis=1, keepdims=True) / exposure.sum()
    return np.where(exposure == 0, average, _ratio(counts, exposure))


def _thin_bins(
    counts: Floats, exposure: Floats, bins: Bins, crowded: int = 0
) -> tuple[Finding, ...]:
    """Say where the rate rests on little: in bins that were `crowded`, never seen, or small."""
    if crowded:
        text = (
            f"In {counted(crowded, 'bins')} the station hardly ever had room, so the offered rate "
            "there rests on a few arrivals and may be far off."
        )
    elif unseen := np.count_nonzero(exposure == 0):
        text = (
            f"The log never shows the station, with room to spare, in {unseen} of the "
            f"{bins.count} bins ({length_text(float(unseen * bins.width))} of the cycle). They "
            "were given the average rate; a longer log, a shorter period or wider bins would "
            "avoid that."
        )
    elif bins.count > 1 and (usual := np.average(counts.sum(0), 0, counts.sum(0))) < _FEW_ARRIVALS:
        cures = [Option("bin_width", next(h for h in (1, 4, 24, 168) if h * HOUR > bins.width))]
        cures += [Option("period", "day")] * (bins.period > DAY)
        advice = f"Pool them with wider bins, as in {', or with '.join(['{}'] * len(cures))}."
        fact = f"With about {usual:.0f} arrivals in a bin, the rate is mostly noise."
        text = Message(fact, advice, *cures)
    else:
        return ()
    return (Finding(text),)
