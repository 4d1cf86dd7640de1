"""What the fit assumed, what it found beyond one rate and one stay, and what it doubts."""

import math
from collections.abc import Iterator

import numpy as np

from lossq._api.models.arrivals import Levels
from lossq._api.models.service import ByArrival, Exponential
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.cycle.periodic import CELLS_AN_HOUR, cell_rates, part_of_cells, parts_of
from lossq._fit.cycle.rates import MORE_SERVERS
from lossq._fit.cycle.timeline import Bins
from lossq._fit.demand.recovery import Demand
from lossq._fit.variation.search import Ceiling, Variation
from lossq._fit.variation.trend import Change
from lossq._logs.numerics import common_step
from lossq._logs.visits import UNMEASURED, Finding
from lossq._time.units import DAY, FIRST_MONDAY, HOUR, SECONDS_IN, WEEK, WEEKDAYS, length_text
from lossq._words.messages import Message, Option
from lossq._words.phrases import amount, capital, counted, listed

_WORTH_SAYING = 0.07  # a level or a stay nearer than this to the others is not named
_FEWEST_SPELLS = 4
_MOST = 2 / 3  # of the departures
_FEWEST_TO_PLAN = 50  # visits; fewer after a fall in demand may be stragglers
_FEWEST_TIES = 30
_MANY_TIES = 0.2  # of the visits
_IN_ORDER = 0.9  # of the ties
_COARSE = 0.01  # a step in the times, over the mean stay, below which their order hardly matters
_FRACTIONS = {1 / 10: "a tenth", 1 / 5: "a fifth", 1 / 4: "a quarter", 1 / 3: "a third"}
_TIMES_OF_DAY = {
    "in the morning": range(4, 12),
    "in the afternoon": range(12, 17),
    "in the evening": range(17, 22),
    "at night": (22, 23, 0, 1, 2, 3),
}
_SPELLS = (("hour", 16 * HOUR), ("day", 5 * DAY), ("week", 5 * WEEK), ("month", math.inf))


def find_all(
    admitted: Estimate, demand: Demand, variation: Variation, noun: str, time_unit: str | None
) -> tuple[Finding, ...]:
    """Give every finding of a fit, from reading on. `noun` is the word for servers."""
    estimate, levels = demand.estimate, variation.levels
    patterns = [*_timed_stays(estimate), *_hours_of_departure(demand)]
    patterns += [_levels(levels, variation.length)] if levels else []
    changes = (_change(change, estimate, time_unit) for change in variation.changes)
    of_servers = (*_ceilings(estimate, variation, noun), *_turnaround(demand, noun))
    findings = (
        *estimate.visits.findings,
        *map(Finding, _gaps(estimate)),
        *admitted.profile.findings,
        *map(Finding, _stays(estimate)),
        *demand.findings,
        *map(Finding, _replays(estimate, variation)),
        *(Finding(text, kind="pattern") for text in patterns),
        *(Finding(text, UNMEASURED, "pattern") for text in changes),
        *(Finding(text, UNMEASURED) for text in of_servers),
        *(Finding(text, UNMEASURED, "doubt") for text in _thin_evidence(variation, noun)),
        *map(Finding, () if variation.line else _only_admitted(estimate)),
    )
    return tuple(dict.fromkeys(findings))


def _gaps(estimate: Estimate) -> Iterator[str]:
    record, count = estimate.record, estimate.record.gaps.shape[1]
    if count == 0:
        return
    share = np.diff(record.blanks, axis=0).sum() / (record.end - record.start)
    found = f"The record has {counted(count, 'long gaps')}, {share:.0%} of its time"
    if estimate.options.skip_gaps:
        yield f"{found}, left out of the fit."
    else:
        advice = "If the record is missing or the station was closed, leave them out with {}."
        found += ", counted as time without demand, which lowers the rate."
        yield Message(found, advice, Option("skip_gaps", True))
    weekdays = Bins(DAY, 7).index(estimate.visits.clock.wall(record.gaps[1]))
    if estimate.period == 24 and np.bincount(weekdays).max() >= max(3, 0.7 * count):
        yield Message("The gaps come weekly", "{} would model that.", Option("period", "week"))


def _stays(estimate: Estimate) -> Iterator[str]:
    visits, ended = estimate.visits, estimate.in_record & estimate.visits.measured
    if isinstance(visits.given_stay, Exponential):
        yield (
            "The log gives no single stays, so they were taken as exponential. Blocking depends on "
            "their mean far more than on their shape."
        )
    elif visits.given_stay is None:
        yield from _coarse_stays(estimate)
        for number, name in enumerate(visits.class_names):
            if not (own := visits.stay[ended & (visits.class_of == number)]).size:
                yield f"No stay of class {name!r} has ended; it was given the stay of all."
            elif not own.any():
                mean = length_text(estimate.stays[1 + number].service.mean * HOUR)
                yield f"Every stay of class {name!r} is zero; it was given a mean of {mean}."
    if estimate.options.timed_stays and all(len(parts_of(s)) == 1 for s in estimate.services):
        yield "The log has too few different stays to tell them apart by time of arrival."


def _coarse_stays(estimate: Estimate) -> Iterator[str]:
    visits, ended = estimate.visits, estimate.in_record & estimate.visits.measured
    if zeros := int(np.count_nonzero(visits.stay[ended] == 0)):
        step = common_step(visits.stay[ended])
        shorter = f"shorter than the log's step of {length_text(step)}" if step else "very short"
        yield (
            f"{counted(zeros, 'stays')} of zero {'was' if zeros == 1 else 'were'} kept, as "
            f"{shorter}. The mean is not raised for them: rounding both ends of a stay shortens "
            "some and lengthens others equally."
        )
    if visits.is_of_dates:
        yield (
            "The log has dates without times, so the rate is constant within each day, and "
            "occupancy is known only at midnight. A station that is fuller by day needs more, "
            "which the range of a plan allows for."
        )
    known = estimate.in_record & ~np.isnan(visits.stay)
    if (still_open := visits.is_open[known].sum() / max(known.sum(), 1)) > 0.25:
        yield (
            f"{still_open:.0%} of the stays are still open, so the mean stay rests largely on the "
            "shape of the fitted tail."
        )


def _replays(estimate: Estimate, variation: Variation) -> Iterator[str]:
    if variation.is_too_large:
        yield "There is too much demand to replay, so the model has no busy spells."
    visits = estimate.visits
    tied = (np.diff(visits.arrival) == 0) & (np.diff(visits.stay) > 0)
    many = tied.sum() > max(_MANY_TIES * tied.size, _FEWEST_TIES)
    coarse = visits.resolution > _COARSE * estimate.mean_stay * HOUR
    if many and coarse and np.mean(np.diff(visits.position)[tied] > 0) > _IN_ORDER:
        yield (
            "Among arrivals logged at the same time, the rows put the shorter stays first. A "
            "replay takes them in that order, and so loses less than a station could that does not "
            "know who will leave first. The model and its check allow for this."
        )


def _only_admitted(estimate: Estimate) -> Iterator[str]:
    visits = estimate.visits
    if estimate.options.servers is None and not visits.given_stay and visits.wait is None:
        yield Message(
            "The rate is that of those admitted: anyone turned away is not in the log.",
            "For the offered rate, say how many servers there were, as in {} (the most present at "
            "once, which the model uses).",
            Option("servers", estimate.profile.peak_occupancy),
        )


def part_text(stay: ByArrival, part: int) -> str:
    """Give "08:00 to 12:00" or "Fri 17:00 to Mon 06:00"."""

    def clock(hours: float) -> str:
        day = f"{WEEKDAYS[int(hours // 24)][:3].title()} " if stay.period != 24 else ""
        return f"{day}{int(hours % 24):02d}:00"

    return f"{clock(stay.times[part])} to {clock(stay.times[(part + 1) % len(stay.times)])}"


def _timed_stays(estimate: Estimate) -> Iterator[str]:
    """Say when stays are longest, for each class whose stay depends on the time."""
    for name, stay in zip(estimate.visits.class_names or [None], estimate.services, strict=True):
        if not isinstance(stay, ByArrival):
            continue
        means = np.array([part.mean for part in stay.services]) * HOUR
        longest, shortest = int(means.argmax()), int(means.argmin())
        subject = "Stays" if name is None else f"Stays of class {name!r}"
        if means[longest] < (1 + _WORTH_SAYING) * means[shortest]:
            yield f"{subject} are about as long at any time of arrival, but vary in spread."
            continue
        yield (
            f"{subject} are longer {_when(estimate, stay, longest)}: {length_text(means[longest])} "
            f"for arrivals from {part_text(stay, longest)}, against "
            f"{length_text(means[shortest])} from {part_text(stay, shortest)}."
        )


def _hours_of_departure(demand: Demand) -> Iterator[str]:
    """Say at what hours departures gather, if the model follows them."""
    if not any(demand.estimate.in_rhythm):
        return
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
    yield f"{found}."


def _when(estimate: Estimate, stay: ByArrival, part: int) -> str:
    rates = cell_rates(estimate.arrivals)
    rates *= part_of_cells(np.array(stay.times), stay.period or 24, rates.size) == part
    hours = np.arange(rates.size) // CELLS_AN_HOUR
    if stay.period == 24:
        return max(_TIMES_OF_DAY, key=lambda name: rates @ np.isin(hours % 24, _TIMES_OF_DAY[name]))
    by_day = np.bincount(hours // 24, rates) / rates.sum()
    if by_day.max() > 0.8:
        return f"on {WEEKDAYS[int(by_day.argmax())].title()}s"
    return "at the weekend" if by_day[5:].sum() > 0.6 else "in one part of the week"


def _levels(levels: Levels, length: float) -> str:
    """Give "One day in 10 is a third busier than usual", for spells of about this length."""
    unit = next(name for name, longest in _SPELLS if length < longest)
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


def _change(change: Change, estimate: Estimate, time_unit: str | None) -> str:
    """Give the size of a trend or step, the recent level, and how to plan for that level."""
    ratio, since = change.recent / change.before, _as_bound(change.since, estimate, time_unit)
    size = f"{ratio:.2g}-fold" if ratio >= 2 else f"by {abs(ratio - 1):.0%}"
    recent = estimate.in_record & (estimate.visits.arrival >= change.since)
    if change.of_stays:
        subject = f"Stays {'lengthened' if ratio > 1 else 'shortened'} {size}"
        level = f"they average {length_text(float(estimate.whole_stays[recent].mean()))}"
        overall = length_text(estimate.mean_stay * HOUR)
    else:
        subject = f"Demand {'rose' if ratio > 1 else 'fell'} {size}"
        daily = 24 * float(np.mean(estimate.arrivals.values))
        level, overall = f"it is {amount(change.recent * daily)} arrivals a day", amount(daily)
    when = f"in a step around {since}. Since then" if change.is_step else ""
    when = when or f"from the first quarter of the record to the last. Since {since}"
    fact = f"{subject} {when} {level}, against {overall} over the whole log, which the model "
    fact += "describes."
    if not change.of_stays and ratio < 1 and recent.sum() < _FEWEST_TO_PLAN:
        fact += f" That is only {counted(int(recent.sum()), 'visits')}."
        advice = "If they are stragglers, leave them out with {}."
        return Message(fact, advice, Option("end", since))
    advice = "Unless that is a season, plan for the recent level with {}."
    return Message(fact, advice, Option("start", since))


def _as_bound(midnight: float, estimate: Estimate, time_unit: str | None) -> str | float:
    """Give the value of `start` or `end` that means this instant."""
    if time_unit is None:
        return f"{estimate.when(midnight + DAY / 2):%Y-%m-%d}"
    number = round((midnight - FIRST_MONDAY) / SECONDS_IN[time_unit], 4)
    return int(number) if number.is_integer() else number


def _thin_evidence(variation: Variation, noun: str) -> Iterator[str]:
    """Warn if a level far above the usual one rests on a spell or two."""
    if variation.levels is None or variation.replays is None:
        return
    factors, weights = variation.levels.factors, variation.levels.weights
    usual, time = factors[int(np.argmax(weights))], weights[-1] * variation.watched
    if factors[-1] >= 2 * usual and time <= _FEWEST_SPELLS * variation.length:
        yield (
            f"The busiest spells are only about {length_text(time)} of the log, so how often they "
            f"come is a guess, and a plan rests on it.{variation.replays.needs_text(noun)}"
        )


def _turnaround(demand: Demand, noun: str) -> Iterator[str]:
    """Say if servers seem to stay out of use after each stay, which the model leaves out."""
    if hours := demand.admissions.turnaround:
        yield (
            f"When nearly all {noun} are taken, one that comes free stays empty for about "
            f"{length_text(round(hours * 60) * 60)}, as if for cleaning. The rate allows for that, "
            "but the stays do not: to plan for it, add a turnaround of that length."
        )


def _ceilings(estimate: Estimate, variation: Variation, noun: str) -> Iterator[str]:
    """Say if the log seems to have been full below the servers given, or refused nobody there."""
    if estimate.visits.wait is not None:
        return
    if variation.line:
        yield (
            f"When all {counted(variation.line, noun)} are taken, the next visit starts as soon as "
            "there is room, so visits seem to wait in a line. The rate is that of those served, "
            "without any who gave up, and the share turned away stands for those who would find "
            "no room at once."
        )
        return
    if variation.ceiling is not None:
        yield _unstated_ceiling(variation.ceiling, estimate.ceiling, noun)
    servers = estimate.options.servers
    census = estimate.visits.census
    is_passed = census[1].max() > (servers or 0) if census else not estimate.visits.given_stay
    if servers is not None and is_passed and not (estimate.ceiling or estimate.census_full_share):
        fact = (
            f"The log often shows more than {servers:,} present, up to "
            f"{estimate.profile.peak_occupancy:,}, so that was no limit on it. The rate is that of "
            "all who are in the log."
        )
        yield Message(fact, MORE_SERVERS, Option("servers", servers))


def _unstated_ceiling(ceiling: Ceiling, servers: int | None, noun: str) -> str:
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
            f"{sign}. Some of the {counted(servers, noun)} may have been out of use at times; if "
            "so, the offered rate is too low, and so is a plan."
        )
    given = "" if servers is None else f", though there is room for {servers:,}"
    fact = (
        f"{sign}{given}. If the station was full then, those turned away are missing from the "
        "rate, and a plan will be too small"
    )
    return Message(fact, "give {} to recover them.", Option("servers", ceiling.peak))
