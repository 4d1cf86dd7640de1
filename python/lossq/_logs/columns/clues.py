"""Columns that were not named, and that show the named ones to be misread."""

from collections.abc import Iterator

import numpy as np

from lossq._api.convert import Mask
from lossq._logs.columns.names import Name, kind_of_number
from lossq._logs.draft import Draft
from lossq._logs.labels import label
from lossq._logs.numerics import Indices
from lossq._logs.paths import last_of_case
from lossq._logs.sources import read_sample
from lossq._logs.visits import MATERIAL
from lossq._tables.table import Table, distinct, is_blank
from lossq._tables.times_of_day import holds_times
from lossq._time.clock import day_of, into_day
from lossq._time.units import length_text
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted, match_key

_NEARLY_ALL = 0.9
_FEWEST_ODD = 10  # rows, to tell anything from
_ROWS_SEARCHED = 50_000
_MOST_STATES = 20
_NUMBERS = {"count_column": "counts", "rate_column": "rates", "census_column": "a census"}


def _unnamed(log: Draft) -> list[str]:
    used = set(map(match_key, log.options.names))
    return [name for name in log.table.header if match_key(name) not in used]


def _others(log: Draft, rows: int) -> Table:
    """Read the first rows of the unnamed columns. They only give advice, so may be missing."""
    unnamed = set(map(match_key, _unnamed(log)))
    try:
        table = read_sample(log.source, log.options.sheet, log.options.encoding, rows)
    except (ValueError, TypeError):
        return Table("", {})
    table.columns = {name: v for name, v in table.columns.items() if match_key(name) in unnamed}
    return table


def _tallies(
    log: Draft, marked: Mask
) -> Iterator[tuple[str, list[object], Indices, Indices, Indices]]:
    """For each unnamed column: its name, its values, the rows seen, and their counts by value."""
    others, part_of = _others(log, _ROWS_SEARCHED), log.table.part_of
    own = np.flatnonzero(log.kept & (True if part_of is None else part_of == 0))
    _, here, there = np.intersect1d(np.array(log.table.rows)[own], others.rows, return_indices=True)
    for name, column in others.columns.items():
        cells, codes = distinct(column)
        every, odd = (np.bincount(codes[there], w, len(cells)) for w in (None, marked[own[here]]))
        yield name, cells, own[here], every, odd


def refuse_hidden_events(log: Draft) -> Draft:
    """Stop if another column tells the last event of a case far better than that of the pools."""
    options = log.options
    if options.event_column or options.start_event or options.end_event or not _unnamed(log):
        return log
    is_last = last_of_case(log)

    def misses(every: Indices, last: Indices) -> float:
        return float(np.minimum(last, every - last).sum())

    for name, cells, rows, every, last in _tallies(log, is_last):
        by_pool = misses(*(np.bincount(log.pool_of[rows], w) for w in (None, is_last[rows])))
        is_better = misses(every, last) < by_pool / 2 and by_pool >= _FEWEST_ODD
        if is_better and np.count_nonzero(every) <= _MOST_STATES:
            ending = label(cells[int(last.argmax())])
            fact = f"column {name!r} seems to name the events, since cases end with {ending!r}"
            raise log.error(Message(fact, "give it as {}", Option("event_column", name)))
    return log


def refuse_hidden_counts(log: Draft) -> Draft:
    """Stop if each row is an interval, whose count is in a column that was not named."""
    named = [Option(kind, name) for name in _unnamed(log) if (kind := kind_of_number(name))]
    if log.options.departure or not named:
        return log
    times, rows = np.unique(log.came.wall[log.kept], return_counts=True)
    # Each time may have a row for each pool or class, but then every time has as many.
    if times.size < 4 or np.mean(rows == np.median(rows)) < _NEARLY_ALL:
        return log
    steps = np.diff(times)
    usual = float(np.median(steps))
    if usual > 0 and np.mean(steps == usual) > _NEARLY_ALL:
        kind = _NUMBERS[named[0].name]
        fact = f"there is a row every {length_text(usual)}, so these seem to be {kind}, not visits"
        raise log.error(Message(fact, "name their column, as in {}", named[0]))
    return log


def refuse_hidden_hours(log: Draft) -> Draft:
    """Stop if the counts of one date would be added up, though a column gives their hours."""
    wall, options = log.came.wall[log.kept], log.options
    if np.any(into_day(wall)) or 2 * np.unique(wall).size > wall.size or not _unnamed(log):
        return log
    for name, cells in _others(log, _ROWS_SEARCHED).columns.items():
        words = Name.of(name)
        is_hour = words.is_of_time_of_day and not words.subject
        if len(set(cells)) > 1 and holds_times(cells, numbers_too=is_hour):
            fact = f"each date has several rows, and column {name!r} seems to give their times"
            advice = "name it after the date, as in " + " ".join(["{}"] * 2)
            pair = (Option("arrival", each) for each in (options.arrival[0], name))
            raise log.error(Message(fact, advice, *pair))
    return log


def refuse_cancelled(log: Draft) -> Draft:
    """Stop if the rows that end before they start are those with one status, such as cancelled."""
    backward = log.kept & (day_of(log.dated_departures) < day_of(log.came.wall))
    count = int(backward.sum())
    many = count >= max(_FEWEST_ODD, MATERIAL * log.size)
    if not many or log.options.blanks in ("drop", "lost") or not _unnamed(log):
        return log
    for name, cells, _, every, odd in _tallies(log, backward):
        states = np.flatnonzero(2 * odd > every)
        explains = odd[states].sum() >= max(_NEARLY_ALL * odd.sum(), _FEWEST_ODD)
        if explains and states.size < np.count_nonzero(every) <= _MOST_STATES:
            values = ["" if is_blank(cells[i]) else label(cells[i]) for i in states]
            fact = (
                f"the departure is before the arrival in {counted(count, 'rows')}, and those have "
                f"{' or '.join(map(repr, values))} in column {name!r}"
            )
            advice = f"if they never came, leave them out with {' '.join(['{}'] * len(values))}"
            raise log.error(
                Message(fact, advice, *(Option("where", f"{name}!={v}") for v in values))
            )
    return log
