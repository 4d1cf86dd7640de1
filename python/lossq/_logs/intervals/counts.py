"""Logs that give no stays, or only the number or the rate of arrivals in each interval."""

import math
from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.service import Exponential
from lossq._logs.columns.names import kind_of_number
from lossq._logs.draft import Draft
from lossq._logs.numerics import Indices
from lossq._logs.options import A_STAY
from lossq._logs.visits import UNMEASURED
from lossq._tables.margins import total_rows, unit_in_row, units_row
from lossq._tables.numbers import read_durations, read_numbers
from lossq._time.units import DAY, HOUR, WEEK, length_text, rate_span_in_name, span_seconds
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted, share_text

MOST_VISITS = 1_000_000  # beyond this, each stands for several
_MONTH = 28 * DAY
_LONGEST_HOLD = 6 * HOUR  # of a rate, over missing samples; a longer silence is a gap
_SAME_SPAN = 0.1  # the share by which months, say, differ in length


def drop_margins(log: Draft) -> Draft:
    """Set aside the totals, and take the units from a row of them below the header."""
    options, table = log.options, log.table
    labels = [*options.arrival, *filter(None, (options.class_column, options.pool_column))]
    if (totals := total_rows(table, labels)).any():
        log = log.without(totals, lambda _: "is a total", faulty=False)
    if not (units := units_row(table, options.arrival, options.number_column)):
        return log
    rate_unit = options.rate_unit or rate_span_in_name(units[options.number_column])
    duration_unit = options.duration_unit or unit_in_row(units.get(options.duration or "", ""))
    log = replace(log, options=replace(options, rate_unit=rate_unit, duration_unit=duration_unit))
    return log.without(np.arange(totals.size) == 0, lambda _: "gives the units", faulty=False)


def read_counts(log: Draft) -> Draft:
    column = log.options.number_column
    log = replace(log, count=read_numbers(log.table, column, log.options.decimal))
    return log.without_cells(~(log.count >= 0), "count", (column,), "is not a number of 0 or more")


def spread_counts(log: Draft) -> Draft:
    """Put visits in place of the rows, each of which has the count of an interval."""
    starts, interval, lengths = _intervals(log)
    name = log.options.number_column
    text = f"Each count was taken for the {_interval_text(interval)} from its time on."
    log = _note_intervals(log, text, starts, interval, has_zeros=not log.count[log.kept].all())
    span = log.options.rate_unit or rate_span_in_name(name)
    if span and not math.isclose(span_seconds(span), interval, rel_tol=_SAME_SPAN):
        fact = f"Column {name!r} seems to be a rate per {span}, but was read as counts."
        log = log.noting(
            Message(fact, "If it is, give {}.", Option("rate_column", name)), UNMEASURED
        )
    if kind_of_number(name) == "census_column":
        fact = f"Column {name!r} seems to be the number present, but was read as arrivals."
        advice = Message(fact, "If it is, give {}.", Option("census_column", name))
        log = log.noting(advice, UNMEASURED)
    return spread(with_mean_stays(log), lengths, interval)


def spread_rates(log: Draft) -> Draft:
    """Likewise for samples of the rate, each of which holds until the next."""
    name = log.options.number_column
    if (span := log.options.rate_unit or rate_span_in_name(name)) is None:
        fact = f"the name of column {name!r} does not say what its rates are per"
        raise log.error(Message(fact, "say so, as in {}", Option("rate_unit", "second")))
    starts, interval, lengths = _intervals(log)
    times, when = np.unique(log.arrival, return_inverse=True)
    times = np.where(np.bincount(when, log.kept) > 0, times, np.inf)
    following = np.minimum.accumulate(np.r_[times[1:], np.inf][::-1])[::-1][when]
    holds = following - log.arrival <= max(_LONGEST_HOLD, (1 + _SAME_SPAN) * interval)
    lengths = np.where(holds, following - log.arrival, lengths)
    text = f"Each value of {name!r} was taken as arrivals per {span}, until the next sample."
    if np.diff(starts).max() > max(_LONGEST_HOLD, (1 + _SAME_SPAN) * interval):
        log = _note_intervals(log, text, starts, interval, has_zeros=True)
    else:
        log = log.noting(text)
    log = replace(log, count=log.count * lengths / span_seconds(span))
    return spread(with_mean_stays(log), lengths, interval)


def _intervals(log: Draft) -> tuple[Floats, float, Floats]:
    """Give the distinct times by the clock, their usual step, and the length of each row."""
    wall = np.where(log.kept, log.clock.wall(log.arrival), 0)
    starts = np.unique(wall[log.kept])
    if starts.size < 2 or not log.count[log.kept].any():
        raise log.error("a log of counts needs two intervals or more, and a count above zero")
    # The usual short step, since intervals may be left out and stamps may be a little off.
    interval = float(np.quantile(np.diff(starts), 0.1, method="lower"))
    interval = round(interval / 60) * 60.0 if interval > 50 else interval
    if not _MONTH <= interval < 2 * _MONTH:
        return starts, interval, np.full(wall.size, interval)
    months = (wall // DAY).astype("datetime64[D]").astype("datetime64[M]")
    return starts, interval, ((months + 1).astype("datetime64[D]") - months).astype(float) * DAY


def _interval_text(interval: float) -> str:
    return "month" if _MONTH <= interval < 2 * _MONTH else length_text(interval)


def spread(log: Draft, lengths: Floats, interval: float) -> Draft:
    """Spread each row's arrivals evenly through its length."""
    rows = np.flatnonzero(log.kept)
    arrival, counts, lengths = log.arrival[rows], log.count[rows], lengths[rows]
    weight = max(float(counts.sum()) / MOST_VISITS, 1.0)
    # Round in order of the week, so that each of its hours keeps its total of fractions.
    order = np.lexsort((log.clock.wall(arrival) % WEEK, log.class_of[rows]))
    whole = np.empty(rows.size, dtype=np.intp)
    whole[order] = np.diff(np.round(np.cumsum(counts[order]) / weight), prepend=0)
    if not whole.any():
        raise log.error("the counts add up to less than one arrival")
    of = np.repeat(np.arange(rows.size), whole)
    rank = np.arange(of.size) - (np.cumsum(whole) - whole)[of]
    phase = np.random.default_rng(0).random(rows.size)
    record = float(arrival.min()), float((arrival + lengths).max())
    arrival = arrival[of] + lengths[of] * (rank + phase[of]) / whole[of]
    return replace(as_visits(log, rows[of], arrival, record, interval), weight=weight)


def as_visits(
    log: Draft, rows: Indices, arrival: Floats, record: tuple[float, float], interval: float
) -> Draft:
    """Put made-up visits in place of the rows that they come from."""
    return replace(
        log.take(rows),
        arrival=arrival,
        position=np.arange(rows.size),
        resolution=min(interval, DAY),
        start=record[0] if log.start is None else log.start,
        end=record[1] if log.end is None else log.end,
        as_of=record[1],
        counted=True,
    )


def _note_intervals(
    log: Draft, text: str, starts: Floats, interval: float, has_zeros: bool
) -> Draft:
    possible = starts.size
    if interval < _MONTH and np.ptp(starts) / interval < MOST_VISITS:
        # An hour that never has a row is one when the station is closed.
        slots = np.round((starts - starts[0]) / interval)
        per_day = max(round(DAY / interval), 1)
        possible = int(np.isin(np.arange(slots[-1] + 1) % per_day, slots % per_day).sum())
    if (absent := possible - starts.size) <= 0:
        return log.noting(text)
    text += (
        f" {counted(absent, 'intervals')} of {possible:,} had no count, and so no arrivals. If "
        f"those were ordinary ones, the rate is {share_text(absent / possible)} too low"
    )
    message = Message(text, "{} leaves out long runs of them.", Option("skip_gaps", True))
    # A table that has zeros would not leave them out.
    return log.noting(message, absent / possible * has_zeros)


def read_mean_stays(log: Draft) -> Draft:
    options = log.options
    parts = (
        read_durations(log.table, name, options.duration_unit, options.decimal)
        for name in options.durations
    )
    return replace(log, mean_stay=sum(parts, np.zeros(log.kept.size)))


def with_mean_stays(log: Draft) -> Draft:
    """Give everyone's stay and each class's, if a column has the mean stay in each interval."""
    if not log.options.duration:
        return log
    means = log.mean_stay
    known = log.kept & (means > 0) & (log.count > 0)
    if not known.any():
        fact = "no interval with arrivals has a mean stay"
        raise log.error(Message(fact, "give one, as in {}", A_STAY))
    groups = [known, *(known & (log.class_of == k) for k in range(len(log.class_names)))]
    chosen = (rows if rows.any() else known for rows in groups)
    hours = (np.average(means[rows], weights=log.count[rows]) / HOUR for rows in chosen)
    everyone, *each = (Exponential(mean=mean) for mean in hours)
    return replace(log, given_stay=everyone, class_stays=tuple(each))


def note_bare_stay(log: Draft) -> Draft:
    """Say that a stay without a unit is in hours. As text it could have had one, so that warns."""
    if (bare := log.options.bare_stay) is None:
        return log
    fact = f"The stay of {bare} has no unit, and was taken as hours."
    message = Message(
        fact, "Give its unit, as in {} or {}.", *(Option("stay", f"{bare}{unit}") for unit in "hd")
    )
    return log.noting(message, UNMEASURED * isinstance(bare, str))


def draw_departures(log: Draft) -> Draft:
    """Give each visit that has none a stay from the one that was given, the same each time."""
    stay = log.given_stay
    assert stay is not None
    hours = np.r_[0.0, stay.mean * np.geomspace(1e-4, 1e4, 8000)]
    chances = np.random.default_rng(0).random(log.arrival.size)
    lengths = np.interp(chances, 1 - stay.survival(hours), hours) * HOUR
    if log.class_stays:
        lengths *= np.array([own.mean / stay.mean for own in log.class_stays])[log.class_of]
    as_of = float(np.fmax(log.as_of, log.arrival[log.kept].max()))
    departure = np.where(np.isnan(log.departure), log.arrival + lengths, log.departure)
    return replace(log, departure=departure, as_of=as_of)
