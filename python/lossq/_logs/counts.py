"""Logs that give no stays, or only the number of arrivals in each interval."""

import re
from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.service import Distribution, Exponential
from lossq._logs.draft import Draft
from lossq._logs.options import A_STAY
from lossq._tables.numbers import read_durations, read_numbers
from lossq._time.units import DAY, HOUR, WEEK, length_text
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted, match_key, share_text

_MOST_VISITS = 1_000_000  # beyond this, each stands for several
_MONTH = 28 * DAY
_COUNT_WORDS = re.compile(
    r"\b(?:count|n|arrivals|admissions|calls|visits|requests|sessions|trips|volume|total)\b"
)


def refuse_hidden_counts(log: Draft) -> Draft:
    """Stop if each row is an interval, whose count is in a column that was not named."""
    used = set(map(match_key, log.options.names))
    others = [name for name in log.table.header if match_key(name) not in used]
    named = [name for name in others if _COUNT_WORDS.search(match_key(name).replace("_", " "))]
    if log.options.departure or not named or log.size < 4:
        return log
    steps = np.diff(np.sort(log.came.wall[log.kept]))
    usual = float(np.median(steps))
    if usual > 0 and np.mean(steps == usual) > 0.9:
        fact = f"there is a row every {length_text(usual)}, so these seem to be counts, not visits"
        column = Option("count_column", named[0])
        raise log.error(Message(fact, "name their column, as in {}", column))
    return log


def read_counts(log: Draft) -> Draft:
    column = log.options.count_column or ""
    log = replace(log, count=read_numbers(log.table, column, log.options.decimal))
    return log.without_cells(~(log.count >= 0), "count", (column,), "is not a number of 0 or more")


def spread_counts(log: Draft) -> Draft:
    """Spread each row's arrivals evenly through its interval. They take the place of the rows."""
    rows, arrival, counts = np.flatnonzero(log.kept), log.arrival, log.count
    wall = log.clock.wall(arrival)
    starts = np.unique(wall[rows])
    if starts.size < 2 or not counts[rows].any():
        raise log.error("a log of counts needs two intervals or more, and a count above zero")
    # The usual short step, since intervals may be left out and stamps may be a little off.
    interval = float(np.quantile(np.diff(starts), 0.1, method="lower"))
    interval = round(interval / 60) * 60.0 if interval > 50 else interval
    lengths = np.full(rows.size, interval)
    if _MONTH <= interval < 2 * _MONTH:
        months = (wall[rows] // DAY).astype("datetime64[D]").astype("datetime64[M]")
        lengths = ((months + 1).astype("datetime64[D]") - months).astype(float) * DAY
    log = _note_intervals(log, starts, interval, has_zeros=not counts[rows].all())

    weight = max(float(counts[rows].sum()) / _MOST_VISITS, 1.0)
    # Round in order of the week, so that each of its hours keeps its total of fractions.
    order = np.lexsort((wall[rows] % WEEK, log.class_of[rows]))
    whole = np.empty(rows.size, dtype=np.intp)
    whole[order] = np.diff(np.round(np.cumsum(counts[rows][order]) / weight), prepend=0)
    if not whole.any():
        raise log.error("the counts add up to less than one arrival")
    of = np.repeat(np.arange(rows.size), whole)
    rank = np.arange(of.size) - (np.cumsum(whole) - whole)[of]
    phase = np.random.default_rng(0).random(rows.size)
    end = float((arrival[rows] + lengths).max())
    means = _stays_from_means(log, log.options.duration) if log.options.duration else ()
    return replace(
        log.take(rows[of]),
        arrival=arrival[rows][of] + lengths[of] * (rank + phase[of]) / whole[of],
        position=np.arange(of.size),
        resolution=min(interval, DAY),
        start=float(arrival[rows].min()) if log.start is None else log.start,
        end=end if log.end is None else log.end,
        as_of=end,
        given_stay=means[0] if means else log.given_stay,
        class_stays=means[1:],
        counted=True,
        weight=weight,
    )


def _note_intervals(log: Draft, starts: Floats, interval: float, has_zeros: bool) -> Draft:
    length = "month" if _MONTH <= interval < 2 * _MONTH else length_text(interval)
    text = f"Each count was taken for the {length} from its time on."
    possible = starts.size
    if interval < _MONTH and np.ptp(starts) / interval < _MOST_VISITS:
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


def _stays_from_means(log: Draft, column: str) -> tuple[Distribution, ...]:
    """Give everyone's stay, then each class's, from the mean stay in each interval."""
    means = read_durations(log.table, column, log.options.duration_unit, log.options.decimal)
    known = log.kept & (means > 0) & (log.count > 0)
    if not known.any():
        fact = "no interval with arrivals has a mean stay"
        raise log.error(Message(fact, "give one, as in {}", A_STAY))
    groups = [known, *(known & (log.class_of == k) for k in range(len(log.class_names)))]
    chosen = (rows if rows.any() else known for rows in groups)
    hours = (np.average(means[rows], weights=log.count[rows]) / HOUR for rows in chosen)
    return tuple(Exponential(mean=mean) for mean in hours)


def draw_departures(log: Draft) -> Draft:
    """Give each visit a stay from the one that was given, the same each time."""
    stay = log.given_stay
    assert stay is not None
    hours = np.r_[0.0, stay.mean * np.geomspace(1e-4, 1e4, 8000)]
    chances = np.random.default_rng(0).random(log.arrival.size)
    lengths = np.interp(chances, 1 - stay.survival(hours), hours) * HOUR
    if log.class_stays:
        lengths *= np.array([own.mean / stay.mean for own in log.class_stays])[log.class_of]
    as_of = float(np.fmax(log.as_of, log.arrival[log.kept].max()))
    return replace(log, departure=log.arrival + lengths, as_of=as_of)
