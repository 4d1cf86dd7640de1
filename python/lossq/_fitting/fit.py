"""`fit`: the arrival rate and the stay, from a log of visits."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from lossq._files.date_spellings import DATE_ORDERS
from lossq._files.dates import FIRST_MONDAY
from lossq._files.durations import DAY, HOUR, SECONDS_IN, WEEK
from lossq._files.text import check_choice, match_key
from lossq._fitting.clock import Array
from lossq._fitting.rates import Profile, estimate_profile
from lossq._fitting.record import Record, find_record
from lossq._fitting.report import Evidence, Fit, Gap
from lossq._fitting.sources import Layout
from lossq._fitting.stays import CRITERIA, DISTRIBUTIONS, StayFit, fit_stays
from lossq._fitting.timeline import Bins
from lossq._fitting.visits import Mask, Moment, Visits, common_step, read_visits
from lossq._fitting.wording import count_of, length_text
from lossq._models.arrivals import Piecewise
from lossq._models.kinds import CustomerClass, MultiClassQueue, Queue
from lossq._support.extras import require

if TYPE_CHECKING:
    import pandas as pd

PERIODS = {"day": DAY, "week": WEEK}
_MAX_BINS = 7 * 24 * 60


def fit(
    log: str | os.PathLike[str] | pd.DataFrame,
    arrival: str | Sequence[str],
    departure: str | Sequence[str] | None = None,
    period: str = "week",
    servers: int | None = None,
    *,
    duration: str | None = None,
    class_column: str | None = None,
    skip_gaps: bool = False,
    start: Moment | None = None,
    end: Moment | None = None,
    bin_width: float | None = None,
    distribution: str = "auto",
    criterion: str = "aic",
    date_order: str | None = None,
    timezone: str | None = None,
    time_unit: str | None = None,
    duration_unit: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Estimate the arrival rate through the day or week, and the stay, from a log of visits.

    Args:
        log: A CSV, TSV or workbook file, or a pandas DataFrame, with one row per visit.
        arrival: The column of arrival times, or a pair of columns: date, then time.
        departure: Likewise for departures. An empty cell is a stay still going on.
        period: The cycle over which demand repeats, "day" or "week".
        servers: The servers the station had. With it the rate is the offered one, those turned
            away included; without it, the rate of those admitted.
        duration: A column of stays, in place of `departure`.
        class_column: A column of classes, each to get its own rate and stay.
        skip_gaps: Treat long silences as missing record, not as time without demand.
        start: When the record begins; by default, at its first arrival.
        end: When the record ends; by default, at its last arrival.
        bin_width: The hours for which the rate is held constant: 1, or 24 for a log of dates.
        distribution: "auto", "exponential", "lognormal", "gamma", "weibull", "two-phase" or
            "empirical".
        criterion: How "auto" ranks the families: "aic", "bic" or "ks".
        date_order: "dmy", "mdy" or "ymd", for dates that could be read in more than one way.
        timezone: The station's zone, such as "Europe/Paris", to allow for clock changes.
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
    for name, value, choices in (
        ("date_order", date_order, DATE_ORDERS),
        ("time_unit", time_unit, tuple(SECONDS_IN)),
        ("duration_unit", duration_unit, tuple(SECONDS_IN)),
        ("decimal", decimal, (".", ",")),
    ):
        if value is not None:
            check_choice(name, value, choices)
    if (departure is None) == (duration is None):
        raise ValueError("name one column for the end of a stay: either departure or duration")
    layout = Layout(
        arrival=_columns("arrival", arrival, most=2),
        departure=() if departure is None else _columns("departure", departure, most=2),
        duration=None if duration is None else _columns("duration", duration)[0],
        class_column=None if class_column is None else _columns("class_column", class_column)[0],
        sheet=sheet,
        encoding=encoding,
        date_order=date_order,
        decimal=decimal,
        timezone=timezone,
        time_unit=time_unit,
        duration_unit=duration_unit,
    )
    if list(map(match_key, layout.arrival)) == list(map(match_key, layout.departure)):
        raise ValueError(f"arrival and departure name the same column, {arrival!r}")
    servers = _server_count(servers)
    require("scipy.optimize", "data")

    notes: list[str] = []
    visits = read_visits(log, layout, start, end, notes)
    bins = _bins(PERIODS[period], bin_width, visits.resolution)
    record = find_record(visits, bins, servers)
    notes += _gap_notes(visits, record, bins, skip_gaps)
    profile = estimate_profile(visits, record, bins, servers, skip_gaps, notes)
    if servers is None:
        notes.append(
            "The rate is that of those admitted: anyone turned away is not in the log. For the "
            "offered rate, say how many servers there were, as in "
            f"`servers={profile.peak_occupancy}` (the most present at once, which the model uses)."
        )

    usable = ~np.isnan(visits.stay) & (visits.arrival >= record.start)
    usable &= visits.arrival < record.end
    stays = _fit_each_stay(visits, usable, distribution, criterion, notes)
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


def _columns(name: str, value: object, most: int = 1) -> tuple[str, ...]:
    parts = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not 1 <= len(parts) <= most or not all(isinstance(p, str) and p.strip() for p in parts):
        pair = ", or a date column and a time column" if most == 2 else ""
        raise TypeError(f"{name} must be the name of a column{pair}, got {value!r}")
    return parts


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


def _fit_each_stay(
    visits: Visits, usable: Mask, distribution: str, criterion: str, notes: list[str]
) -> tuple[StayFit, ...]:
    """Fit the stay of everyone together, then of each class."""
    ended = visits.stay[usable & ~visits.is_open]
    if not ended.any():
        raise ValueError(
            "no stay in the record ended later than it began, so there is no stay to fit; "
            "the log needs times of day as well as dates, or durations"
        )
    step = common_step(ended)
    if zeros := np.count_nonzero(ended == 0):
        shorter = f"shorter than the log's step of {length_text(step)}" if step else "very short"
        notes.append(
            f"{count_of(int(zeros), 'stay')} of zero {'was' if zeros == 1 else 'were'} kept, as "
            f"{shorter}. The mean is not raised for them: rounding both ends of a stay shortens "
            "some and lengthens others equally."
        )
    if visits.resolution == DAY:
        notes.append(
            "The log has dates without times, so the rate is constant within each day, and "
            "occupancy is known only at midnight. A station that is fuller by day turns away more "
            "than this model shows."
        )
    if visits.is_open[usable].mean() > 0.25:
        notes.append(
            f"{visits.is_open[usable].mean():.0%} of the stays are still open, so the mean stay "
            "rests largely on the shape of the fitted tail."
        )

    def fit_among(chosen: Mask) -> StayFit:
        done, spent = visits.stay[chosen & ~visits.is_open], visits.stay[chosen & visits.is_open]
        if not done.any():
            # All that the log says is that they are shorter than one step.
            done = np.full(done.size, step / 4 or 1.0)
            return fit_stays(done, spent, 0.0, "exponential", criterion)
        return fit_stays(done, spent, step, distribution, criterion)

    fits = [fit_among(usable)]
    for number, name in enumerate(visits.class_names):
        members = usable & (visits.class_of == number)
        done = visits.stay[members & ~visits.is_open]
        fits.append(fit_among(members) if done.size else fits[0])
        if not done.size:
            notes.append(f"No stay of class {name!r} has ended; it was given the stay of all.")
        elif not done.any():
            mean = length_text(fits[-1].service.mean * HOUR)
            notes.append(f"Every stay of class {name!r} is zero; it was given a mean of {mean}.")
    return tuple(fits)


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
