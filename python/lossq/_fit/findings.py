"""What the fit found beyond one rate and one stay, in plain words."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from lossq._api.models.levels import Levels
from lossq._api.models.service import ByArrival
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.cycle.load import CELLS_AN_HOUR, cell_rates, part_of_cells
from lossq._fit.demand.recovery import Demand
from lossq._fit.variation.ceiling import Ceiling
from lossq._fit.variation.search import Variation
from lossq._fit.variation.trend import Change
from lossq._time.units import DAY, HOUR, WEEK, WEEKDAYS, length_text
from lossq._words.phrases import capital, count_of, listed

_WORTH_SAYING = 0.07  # a level or a stay nearer than this to the others is not named
_FEWEST_SPELLS = 4
_MOST = 2 / 3  # of the departures
_FEWEST_TO_PLAN = 50  # visits; fewer after a fall in demand may be stragglers
_FRACTIONS = {1 / 10: "a tenth", 1 / 5: "a fifth", 1 / 4: "a quarter", 1 / 3: "a third"}
_TIMES_OF_DAY = {
    "in the morning": range(4, 12),
    "in the afternoon": range(12, 17),
    "in the evening": range(17, 22),
    "at night": (22, 23, 0, 1, 2, 3),
}
_SPELLS = (("hour", 16 * HOUR), ("day", 5 * DAY), ("week", 5 * WEEK), ("month", math.inf))


def part_text(stay: ByArrival, part: int) -> str:
    """Give "08:00 to 12:00" or "Fri 17:00 to Mon 06:00"."""

    def clock(hours: float) -> str:
        day = f"{WEEKDAYS[int(hours // 24)][:3].title()} " if stay.period != 24 else ""
        return f"{day}{int(hours % 24):02d}:00"

    return f"{clock(stay.times[part])} to {clock(stay.times[(part + 1) % len(stay.times)])}"


def stay_findings(estimate: Estimate) -> list[str]:
    """Say when stays are longest, for each class whose stay depends on the time."""
    found = []
    for name, stay in zip(estimate.visits.class_names or [None], estimate.services, strict=True):
        if not isinstance(stay, ByArrival):
            continue
        means = np.array([part.mean for part in stay.services]) * HOUR
        longest, shortest = int(means.argmax()), int(means.argmin())
        subject = "Stays" if name is None else f"Stays of class {name!r}"
        if means[longest] < (1 + _WORTH_SAYING) * means[shortest]:
            found.append(f"{subject} are about as long at any time of arrival, but vary in spread.")
            continue
        found.append(
            f"{subject} are longer {_when(estimate, stay, longest)}: {length_text(means[longest])} "
            f"for arrivals from {part_text(stay, longest)}, against "
            f"{length_text(means[shortest])} from {part_text(stay, shortest)}."
        )
    return found


def hours_findings(demand: Demand) -> list[str]:
    """Say at what hours departures gather, if the model follows them."""
    if not any(demand.estimate.in_rhythm):
        return []
    if demand.hours is None:
        rows = demand.recording.rows
        shares = np.bincount((rows.departure[~rows.is_lost] % 24).astype(int), minlength=24)
    else:
        shares = np.diff(demand.hours.totals)
    sums = np.cumsum(np.r_[0, shares, shares]) / shares.sum()
    lengths = np.searchsorted(sums, sums[:24] + _MOST) - np.arange(24)
    first = int(lengths.argmin())
    hours = f"between {first:02d}:00 and {(first + lengths[first] - 1) % 24 + 1:02d}:00"
    pattern = f"most departures are {hours}"
    if lengths[first] > 12:
        pattern = "departures are uneven through the day or week"
    found = f"{capital(pattern)}, and the model follows them"
    if demand.hours is not None:
        found = f"The days that were full suggest that {pattern}, and the model follows them"
    if demand.recording.step == 24:
        found += ". It spreads arrivals evenly through the day, so its times are only a guide"
    return [f"{found}."]


def _when(estimate: Estimate, stay: ByArrival, part: int) -> str:
    """Name the time in which most of a part's arrivals fall."""
    rates = cell_rates(estimate.arrivals)
    rates *= part_of_cells(np.array(stay.times), stay.period or 24, rates.size) == part
    hours = np.arange(rates.size) // CELLS_AN_HOUR
    if stay.period == 24:
        return max(_TIMES_OF_DAY, key=lambda name: rates @ np.isin(hours % 24, _TIMES_OF_DAY[name]))
    by_day = np.bincount(hours // 24, rates) / rates.sum()
    if by_day.max() > 0.8:
        return f"on {WEEKDAYS[int(by_day.argmax())].title()}s"
    return "at the weekend" if by_day[5:].sum() > 0.6 else "in one part of the week"


def levels_finding(levels: Levels, spell: float) -> str:
    """Give "One day in 10 is a third busier than usual", for spells of about this length."""
    unit = next(name for name, longest in _SPELLS if spell < longest)
    weights = np.array(levels.weights)
    factors = np.array(levels.factors) / levels.factors[int(weights.argmax())]
    # The busiest first, since it is the one that sets the plan.
    clauses = [
        f"{_how_often(weights[i], unit)} {_how_busy(factors[i])}"
        for i in np.argsort(-factors)
        if abs(factors[i] - 1) >= _WORTH_SAYING
    ]
    if not clauses:
        return f"Demand varies only a little from {unit} to {unit}."
    clauses[0] += " as usual" if clauses[0].endswith("as busy") else " than usual"
    return f"{capital(listed(clauses))}."


def _how_often(share: float, unit: str) -> str:
    if share > 0.37:
        return f"half the {unit}s are" if share > 0.45 else f"two {unit}s in 5 are"
    return f"one {unit} in {float(f'{1 / share:.2g}'):,.0f} is"


def _how_busy(factor: float) -> str:
    if factor >= 1.95:
        return f"{factor:.2g} times as busy" if factor < 10 else f"{factor:,.0f} times as busy"
    change = abs(factor - 1)
    named = (name for size, name in _FRACTIONS.items() if abs(change / size - 1) < 0.06)
    return f"{next(named, f'{change:.0%}')} {'busier' if factor > 1 else 'quieter'}"


def change_finding(change: Change, estimate: Estimate, spelt: Callable[[float], object]) -> str:
    """Give the size of a trend or step, the recent level, and how to plan for that level."""
    ratio, since = change.recent / change.before, spelt(change.since)
    size = f"{ratio:.2g}-fold" if ratio >= 2 else f"by {abs(ratio - 1):.0%}"
    recent = estimate.in_record & (estimate.visits.arrival >= change.since)
    if change.of_stays:
        subject = f"Stays {'lengthened' if ratio > 1 else 'shortened'} {size}"
        level = f"they average {length_text(float(estimate.whole_stays[recent].mean()))}"
        overall = length_text(estimate.stays[0].service.mean * HOUR)
    else:
        subject = f"Demand {'rose' if ratio > 1 else 'fell'} {size}"
        daily = 24 * float(np.mean(estimate.arrivals.values))
        level, overall = f"it is {_figure(change.recent * daily)} arrivals a day", _figure(daily)
    when = f"in a step around {since}. Since then" if change.is_step else ""
    when = when or f"from the first quarter of the record to the last. Since {since}"
    advice = f"Unless that is a season, plan for the recent level with `start={since!r}`."
    if not change.of_stays and ratio < 1 and recent.sum() < _FEWEST_TO_PLAN:
        advice = (
            f"That is only {count_of(int(recent.sum()), 'visit')}. If they are stragglers, leave "
            f"them out with `end={since!r}`."
        )
    return (
        f"{subject} {when} {level}, against {overall} over the whole log, which the model "
        f"describes. {advice}"
    )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def thin_evidence(spells: Variation, noun: str) -> list[str]:
    """Warn if a level far above the usual one rests on a spell or two."""
    if spells.levels is None or spells.replays is None:
        return []
    factors, weights = spells.levels.factors, spells.levels.weights
    usual, time = factors[int(np.argmax(weights))], weights[-1] * spells.watched
    if factors[-1] < 2 * usual or time > _FEWEST_SPELLS * spells.length:
        return []
    return [
        f"The busiest spells are only about {length_text(time)} of the log, so how often they come "
        f"is a guess, and a plan rests on it.{spells.replays.needs_text(noun)}"
    ]


def turnaround_notes(demand: Demand, noun: str) -> list[str]:
    """Say if servers seem to stay out of use after each stay, which the model leaves out."""
    if not (hours := demand.admissions.turnaround):
        return []
    return [
        f"When nearly all {noun} are taken, one that comes free stays empty for about "
        f"{length_text(round(hours * 60) * 60)}, as if for cleaning. The rate allows for that, but "
        "the stays do not: to plan for it, add a turnaround of that length."
    ]


def ceiling_notes(estimate: Estimate, ceiling: Ceiling | None) -> list[str]:
    """Say if the log passes the servers given, or seems to have been full below them."""
    notes = [] if ceiling is None else [_unstated_ceiling(ceiling, estimate.ceiling)]
    servers = estimate.choices.servers
    if servers is not None and estimate.ceiling is None and not estimate.visits.given_stay:
        notes.append(
            f"The log often shows more than `servers={servers}` present, up to "
            f"{estimate.profile.peak_occupancy:,}, so that was no limit on it. The rate is that of "
            "all who are in the log."
        )
    return notes


def _unstated_ceiling(ceiling: Ceiling, servers: int | None) -> str:
    peak, share = f"{ceiling.peak:,}", f"{max(ceiling.share_of_time, 0.01):.0%}"
    if ceiling.crowded == ceiling.peak:
        sign = f"The log often sits at {peak} present ({share} of the time) and never passes it"
    else:
        sign = (
            f"Arrivals fall away once {ceiling.crowded:,} are present ({share} of the time), and "
            f"the log never passes {peak}"
        )
    if servers is not None and servers <= ceiling.peak:
        return (
            f"{sign}. Some of `servers={servers}` may have been out of use at times; if so, the "
            "offered rate is too low, and so is a plan."
        )
    given = "" if servers is None else f", though `servers={servers}` leaves room"
    return (
        f"{sign}{given}. If the station was full then, those turned away are missing from the "
        f"rate, and a plan will be too small: give `servers={ceiling.peak}` to recover them."
    )
