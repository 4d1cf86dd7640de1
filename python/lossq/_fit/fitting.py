"""`fit`: a model of the demand and the stays, from a log of visits."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np

from lossq._api.convert import Floats
from lossq._api.extras import require
from lossq._api.models.labels import Words, as_words
from lossq._api.models.service import Distribution
from lossq._api.models.views import with_provenance
from lossq._fit.cycle.estimate import Choices, estimate_cycle
from lossq._fit.cycle.record import Record
from lossq._fit.cycle.stays import CRITERIA, DISTRIBUTIONS
from lossq._fit.cycle.timeline import Bins
from lossq._fit.demand.recovery import recover_demand
from lossq._fit.findings import (
    ceiling_notes,
    change_finding,
    hours_findings,
    levels_finding,
    stay_findings,
    thin_evidence,
    turnaround_notes,
)
from lossq._fit.fit import Evidence, Fit, Gap
from lossq._fit.variation.search import find_variation
from lossq._logs.capacity import ServersHad, check_servers
from lossq._logs.options import Log, LogOptions, Moment, Where, check_layout
from lossq._logs.reading import read_log
from lossq._logs.visits import Visits
from lossq._tables.output import LOG, inputs_as
from lossq._time.units import DAY, FIRST_MONDAY, HOUR, SECONDS_IN, WEEK
from lossq._words.names import check_choice

PERIODS = {"day": DAY, "week": WEEK}
_MAX_BINS = 7 * 24 * 60


def fit(
    log: Log,
    arrival: str | Sequence[str],
    departure: str | Sequence[str] | None = None,
    period: str = "week",
    servers: ServersHad | None = None,
    *,
    duration: str | None = None,
    class_column: str | None = None,
    count_column: str | None = None,
    stay: Distribution | float | str | None = None,
    skip_gaps: bool = False,
    start: Moment | None = None,
    end: Moment | None = None,
    where: Where | None = None,
    blanks: str = "auto",
    drop_repeats: bool = False,
    bin_width: float | None = None,
    distribution: str = "auto",
    criterion: str = "aic",
    timed_stays: bool | None = None,
    levels: bool | None = None,
    words: Words | tuple[str, str] | None = None,
    date_order: str | None = None,
    swapped_dates: str = "stop",
    departure_hour: float | None = None,
    timezone: str | dt.tzinfo | None = None,
    utc: bool = False,
    time_unit: str | None = None,
    duration_unit: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Estimate the arrival rate through the day or week, and the stay, from a log of visits.

    Args:
        log: A CSV, TSV or workbook file (packed with gzip or zip, or not), a pandas DataFrame, or
            a list of them, with one row per visit.
        arrival: The column of arrival times, or a pair of columns: date, then time or hour.
        departure: Likewise for departures. A time without a date takes the arrival's.
        period: The cycle over which demand repeats, "day" or "week".
        servers: The servers the station had. With it the rate is the offered one, those turned
            away included; without it, the rate of those admitted. If they changed, give the number
            from each date on: `{"2024-01-01": 28, "2024-06-01": 32}`.
        duration: A column of stays, in place of `departure`.
        class_column: A column of classes, each to get its own rate and stay.
        count_column: For a log of counts: the arrivals in the interval that `arrival` starts.
        stay: For a log without stays: a distribution in hours, or a mean, such as 2 or "20min".
        skip_gaps: Treat long silences as missing record, not as time without demand.
        start: When the record begins; by default, at its first arrival.
        end: When the record ends; by default, at its last arrival.
        where: The rows to keep, such as `{"site": "A"}` or `{"site": ["A", "B"]}`.
        blanks: What a missing departure is: "open" (a stay still going on), "lost" (its arrival
            counts, its stay does not) or "drop"; "auto" estimates the share lost.
        drop_repeats: Count rows that are the same in every column once.
        bin_width: The hours for which the rate is held constant: 1, or 24 for a log of dates.
        distribution: "auto", "exponential", "lognormal", "gamma", "weibull", "two-phase" or
            "empirical". Naming one keeps one stay for all times of arrival.
        criterion: How "auto" ranks the families: "aic", "bic" or "ks".
        timed_stays: Whether the model's stay depends on the time of arrival (`ByArrival`). By
            default it does if the log shows that.
        levels: Likewise, whether the model has busy and quiet spells (`Levels`).
        words: What to call the servers and the customers, such as `("beds", "patients")`.
        date_order: "dmy", "mdy" or "ymd", for dates that could be read in more than one way.
        swapped_dates: If some dates seem to have day and month swapped: "stop", "mend" or "ignore".
        departure_hour: The usual hour of departures that are bare dates, beside timed arrivals.
        timezone: The station's zone, such as "Europe/Paris", to allow for clock changes.
        utc: Times without an offset are in UTC, not in `timezone`.
        time_unit: The unit of arrivals and departures that are plain numbers, such as "hours".
        duration_unit: The unit of `duration`, if neither its name nor its cells give one.
        decimal: The decimal mark, "." or ",", for numbers that could be read either way.
        sheet: The workbook's sheet, if more than one has the columns.
        encoding: The text encoding, if the guess is wrong.

    Returns:
        The fit, in hours, with time zero at midnight (on Monday, for a week).
    """
    check_choice("period", period, PERIODS)
    check_choice("distribution", distribution, DISTRIBUTIONS)
    check_choice("criterion", criterion, CRITERIA)
    timed_stays, levels = _switch("timed_stays", timed_stays), _switch("levels", levels)
    layout = check_layout(
        arrival,
        departure,
        duration=duration,
        class_column=class_column,
        count_column=count_column,
        stay=stay,
        where=where,
        start=start,
        end=end,
        blanks=blanks,
        drop_repeats=drop_repeats,
        swapped_dates=swapped_dates,
        departure_hour=departure_hour,
        date_order=date_order,
        timezone=timezone,
        utc=utc,
        time_unit=time_unit,
        duration_unit=duration_unit,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
    )
    changes, words = check_servers(servers), as_words(words)
    require("scipy.optimize", "data")

    notes: list[str] = []
    visits, capacity = read_log(log, layout, notes, changes)
    last = visits.arrival[-1] if visits.end is None else np.nextafter(visits.end, -np.inf)
    choices = Choices(
        bins=_bins(PERIODS[period], bin_width, visits.resolution),
        servers=None if capacity is None else int(capacity.at(np.array(last))),
        skip_gaps=bool(skip_gaps),
        distribution=distribution,
        criterion=criterion,
        timed_stays=timed_stays,
        levels=levels,
        dated=time_unit is None,
        schedule=capacity,
        departure_hour_given=departure_hour is not None,
    )
    found = _fit_visits(visits, layout, choices, words, notes)
    cycle = {key: getattr(found._cycle, key) for key in ("time_unit", "origin", "period", "step")}
    inputs = inputs_as(LOG, log if isinstance(log, list | tuple) else [log])
    return replace(found, model=with_provenance(found.model, **cycle, inputs=inputs))


def _fit_visits(
    visits: Visits, layout: LogOptions, choices: Choices, words: Words, notes: list[str]
) -> Fit:
    demand = recover_demand(estimate_cycle(visits, choices, notes), notes)
    estimate = demand.estimate
    record, stays, spells = estimate.record, estimate.stays, find_variation(demand, notes)
    spelt = partial(_spelt_as_start, visits, layout)
    changes = [change_finding(change, estimate, spelt) for change in spells.changes]
    findings = [*stay_findings(estimate), *hours_findings(demand)]
    if spells.levels is not None:
        findings.append(levels_finding(spells.levels, spells.length))
    of_servers = ceiling_notes(estimate, spells.ceiling) + turnaround_notes(demand, words.servers)
    warnings = [*visits.warnings, *changes, *of_servers, *thin_evidence(spells, words.servers)]
    notes += of_servers
    if choices.servers is None and not visits.given_stay:
        notes.append(
            "The rate is that of those admitted: anyone turned away is not in the log. For the "
            "offered rate, say how many servers there were, as in "
            f"`servers={estimate.model.servers}` (the most present at once, which the model uses)."
        )
    model = replace(estimate.model, demand=spells.levels, words=words)
    return Fit(
        arrivals=estimate.arrivals,
        service=stays[0].service,
        model=model,
        period=choices.period / HOUR,
        servers=choices.servers,
        distribution=stays[0].name,
        candidates=stays[0].candidates,
        visits=round(visits.arrival.size * visits.weight),
        open_stays=int(visits.is_open.sum()),
        set_aside=visits.set_aside,
        gaps=tuple(_span(visits, a, b, choices.dated) for a, b in record.gaps.T.tolist()),
        notes=tuple(dict.fromkeys(notes)),
        findings=(*findings, *changes),
        _evidence=Evidence(
            profile=estimate.profile,
            stays=stays,
            span=_span(visits, record.start, record.end, choices.dated),
            history=_history(visits, record),
            gap_days=(record.gaps - record.start) / DAY,
            gaps_skipped=choices.skip_gaps,
            counted_at_bin_ends=visits.resolution == choices.bins.width,
            estimate=estimate,
            layout=layout,
            spells=spells,
            warnings=tuple(warnings),
        ),
    )


def _switch(name: str, value: object) -> bool | None:
    if value is None or (isinstance(value, str) and value == "auto"):
        return None
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True, False, or None to let the log decide; got {value!r}")
    return bool(value)


def _bins(period: float, hours: object, resolution: float) -> Bins:
    if hours is None:
        hours = max(resolution / HOUR, 1)
    count = period / (float(hours) * HOUR) if isinstance(hours, Real) and float(hours) > 0 else 0
    if not 1 <= count <= _MAX_BINS or not math.isclose(count, round(count), rel_tol=1e-4):
        raise ValueError(
            f"bin_width must divide the period's {period / HOUR:g} hours into at most "
            f"{_MAX_BINS:,} equal parts, got {hours!r}"
        )
    width = period / round(count)
    if resolution >= HOUR and width % resolution:
        raise ValueError(
            f"bin_width must be a multiple of {resolution / HOUR:g}, the step in hours in which "
            f"the log gives its arrivals, got {hours!r}"
        )
    return Bins(width, round(count))


def _spelt_as_start(visits: Visits, layout: LogOptions, instant: float) -> str | float:
    """Give the value of `start` that means this midnight."""
    if layout.time_unit is None:
        return f"{visits.clock.moment(instant + DAY / 2):%Y-%m-%d}"
    number = round((instant - FIRST_MONDAY) / SECONDS_IN[layout.time_unit], 4)
    return int(number) if number.is_integer() else number


def _history(visits: Visits, record: Record) -> Floats:
    parts = min(max(round((record.end - record.start) / DAY), 1), 1000)
    counts = np.histogram(visits.arrival, parts, (record.start, record.end))[0]
    return np.asarray(counts * visits.weight)


def _span(visits: Visits, start: float, end: float, dated: bool) -> Gap:
    hours = (end - start) / HOUR
    if dated:
        return Gap(visits.clock.moment(start), visits.clock.moment(end), hours)
    return Gap((start - FIRST_MONDAY) / HOUR, (end - FIRST_MONDAY) / HOUR, hours)
