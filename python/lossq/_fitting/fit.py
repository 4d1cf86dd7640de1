"""`fit`: the arrival rate and the stay, from a log of visits."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np

from lossq._files.dates import FIRST_MONDAY
from lossq._files.durations import DAY, HOUR, WEEK
from lossq._files.text import check_choice
from lossq._fitting.clock import Array
from lossq._fitting.layout import Log, Moment, Where, check_layout
from lossq._fitting.rates import Profile, estimate_profile
from lossq._fitting.reading import read_log
from lossq._fitting.record import Record, find_record
from lossq._fitting.report import Evidence, Fit, Gap
from lossq._fitting.stays import CRITERIA, DISTRIBUTIONS, StayFit
from lossq._fitting.timeline import Bins
from lossq._fitting.visit_stays import fit_each_stay
from lossq._fitting.visits import Visits
from lossq._fitting.wording import count_of
from lossq._models.arrivals import Piecewise
from lossq._models.kinds import CustomerClass, MultiClassQueue, Queue
from lossq._models.service import Distribution
from lossq._support.extras import require

PERIODS = {"day": DAY, "week": WEEK}
_MAX_BINS = 7 * 24 * 60


def fit(
    log: Log,
    arrival: str | Sequence[str],
    departure: str | Sequence[str] | None = None,
    period: str = "week",
    servers: int | None = None,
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
            away included; without it, the rate of those admitted.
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
    servers = _server_count(servers)
    require("scipy.optimize", "data")

    notes: list[str] = []
    visits = read_log(log, layout, notes)
    bins = _bins(PERIODS[period], bin_width, visits.resolution)
    ceiling = None if visits.given_stay else servers
    record = find_record(visits, bins, ceiling)
    notes += _gap_notes(visits, record, bins, skip_gaps)
    profile = estimate_profile(visits, record, bins, ceiling, skip_gaps, notes)
    if servers is None:
        notes.append(
            "The rate is that of those admitted: anyone turned away is not in the log. For the "
            "offered rate, say how many servers there were, as in "
            f"`servers={profile.peak_occupancy}` (the most present at once, which the model uses)."
        )

    usable = (visits.arrival >= record.start) & (visits.arrival < record.end)
    stays = fit_each_stay(visits, usable, distribution, criterion, notes)
    arrivals = _cyclic_rate(profile.rates.sum(axis=0), bins)
    dated = time_unit is None
    return Fit(
        arrivals=arrivals,
        service=stays[0].service,
        model=_model(visits, profile, arrivals, stays, servers or profile.peak_occupancy),
        period=PERIODS[period] / HOUR,
        servers=servers,
        distribution=stays[0].name,
        candidates=stays[0].candidates,
        visits=visits.arrival.size,
        open_stays=int(visits.is_open.sum()),
        set_aside=visits.set_aside,
        gaps=tuple(_span(visits, a, b, dated) for a, b in record.gaps.T.tolist()),
        notes=tuple(dict.fromkeys(notes)),
        _evidence=Evidence(
            profile=profile,
            stays=stays,
            span=_span(visits, record.start, record.end, dated),
            history=_history(visits, record),
            gap_days=(record.gaps - record.start) / DAY,
            gaps_skipped=bool(skip_gaps),
            counted_at_bin_ends=visits.resolution == bins.width,
        ),
    )


def _server_count(servers: object) -> int | None:
    if servers is None:
        return None
    if isinstance(servers, float) and servers.is_integer():
        servers = int(servers)
    if isinstance(servers, bool) or not isinstance(servers, Integral) or int(servers) < 1:
        raise ValueError(f"servers must be a whole number of at least 1, got {servers!r}")
    return int(servers)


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


def _gap_notes(visits: Visits, record: Record, bins: Bins, skipped: bool) -> list[str]:
    count = record.gaps.shape[1]
    if count == 0:
        return []
    share = np.diff(record.blanks, axis=0).sum() / (record.end - record.start)
    found = f"The record has {count_of(count, 'long gap')}, {share:.0%} of its time"
    notes = [
        f"{found}, left out of the fit."
        if skipped
        else f"{found}, counted as time without demand, which lowers the rate. If the record is "
        "missing or the station was closed, leave them out with `skip_gaps=True`."
    ]
    weekdays = Bins(DAY, 7).place(visits.clock.wall(record.gaps[1]))[1]
    if bins.width * bins.count == DAY and np.bincount(weekdays).max() >= max(3, 0.7 * count):
        notes.append("The gaps come weekly, which `period='week'` would model.")
    return notes


def _cyclic_rate(rates: Array, bins: Bins) -> Piecewise:
    times = np.arange(bins.count) * (bins.width / HOUR)
    return Piecewise(times.tolist(), rates.tolist(), period=round(bins.count * bins.width) / HOUR)


def _model(
    visits: Visits, profile: Profile, arrivals: Piecewise, stays: Sequence[StayFit], servers: int
) -> Queue | MultiClassQueue:
    if not visits.class_names:
        return Queue(servers, arrivals, stays[0].service)
    classes = [
        CustomerClass(_cyclic_rate(rates, profile.bins), stay.service, name=name)
        for name, rates, stay in zip(visits.class_names, profile.rates, stays[1:], strict=True)
    ]
    return MultiClassQueue(servers, classes)


def _history(visits: Visits, record: Record) -> Array:
    parts = min(max(round((record.end - record.start) / DAY), 1), 1000)
    return np.histogram(visits.arrival, parts, (record.start, record.end))[0].astype(float)


def _span(visits: Visits, start: float, end: float, dated: bool) -> Gap:
    hours = (end - start) / HOUR
    if dated:
        return Gap(visits.clock.moment(start), visits.clock.moment(end), hours)
    return Gap((start - FIRST_MONDAY) / HOUR, (end - FIRST_MONDAY) / HOUR, hours)
