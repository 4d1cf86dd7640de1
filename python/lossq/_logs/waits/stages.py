"""Logs with times for each stage of a call, and 0:00:00 where a stage did not happen."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs import labels, times
from lossq._logs.columns.cells import with_column
from lossq._logs.columns.names import step_of_visit
from lossq._logs.draft import Draft
from lossq._logs.sources import read_cells
from lossq._tables.numbers import read_durations
from lossq._tables.table import is_blank
from lossq._tables.times_of_day import holds_times
from lossq._time.clock import into_day
from lossq._time.units import HOUR
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted, match_key, share_text

# A heap has so many rows, such a share of all, and so many times those of any other time of day.
_FEWEST, _LEAST_SHARE, _HEAP = 10, 0.002, 3
_NEARLY_ALL = 0.9
_SOME = 0.25  # of those who skipped the line are served, at the least
_SAME_MOMENT = 5.0  # seconds, between leaving the line and being answered


def fill_arrivals(log: Draft) -> Draft:
    """Find arrivals heaped at 0:00. One who skipped the line arrived as service began."""
    clock = into_day(log.came.wall)
    zero, timed = clock == 0, clock > 0
    count = int(zero.sum())
    if count <= _LEAST_SHARE * zero.size or not timed.any():
        return log
    name, has_waits = log.options.arrival[-1], "waits" in log.options.kinds
    fact = (
        f"{name!r} is at exactly 0:00 in {counted(count, 'rows')}, {share_text(zero.mean())} of all"
    )
    if has_waits and (mended := _with_skipped_line(log, zero, fact)):
        return mended
    if min(count, timed.sum()) < _FEWEST:
        return log
    if count <= _HEAP * np.unique(clock[timed], return_counts=True)[1].max():
        return log
    advice = "If that stands for no time, name a column that every visit has, as in {}."
    cures = [Option("arrival", "COLUMN")]
    if len(log.options.arrival) > 1:
        advice += " If those rows are no visits, leave them out with {}."
        cures.append(Option("where", f"{name}!={log.table.columns[name][int(zero.argmax())]}"))
    is_stray = _are_out_of_order(log.came.wall, zero, timed)
    if is_stray and has_waits:
        fact += ", and they lie among the rows of later hours, so it seems to be a placeholder."
        raise log.error(Message(fact, advice, *cures))
    if is_stray or has_waits:
        fact = f"The arrival in {fact} ({log.rows(zero)}), which makes a peak at midnight."
        return log.noting(Message(fact, advice, *cures), zero.mean())
    return log


def _are_out_of_order(wall: Floats, zero: Mask, timed: Mask) -> bool:
    """Tell whether the rows are in order of arrival, but for those at 0:00."""
    steps = np.diff(wall[timed])
    for sign in (1, -1):
        if np.mean(sign * steps >= 0) >= _NEARLY_ALL:
            own, is_timed, is_zero = wall[::sign], timed[::sign], zero[::sign]
            before = own[np.maximum.accumulate(np.arange(own.size) * is_timed)]
            return bool(np.mean((before > own)[is_zero]) > 0.5)
    return False


def _with_skipped_line(log: Draft, zero: Mask, fact: str) -> Draft | None:
    """Mend the rows in which the log's other column for the wait is empty too."""
    options = log.options
    log, served = (log, options.served_column[-1]) if options.served_column else _add(log, "served")
    if options.wait_column:
        waits = read_durations(
            log.table, options.wait_column, options.duration_unit or "seconds", options.decimal
        )
    else:
        log, left = _add(log, "left line")
        waits = _clock(log, left) if left else np.ones(zero.size)
    skipped, name = zero & ~(waits > 0), options.arrival[-1]
    if not served or skipped.sum() < _NEARLY_ALL * zero.sum():
        return None
    start = _clock(log, served)
    forms = {
        holds_times(log.table.columns[each], len(options.arrival) > 1) for each in (name, served)
    }
    # A true midnight without a wait is served at midnight.
    if np.mean(start[skipped] > HOUR) < _SOME or len(forms) > 1:
        return None
    log = _filled(log, name, skipped & (start > 0), served).noting(
        f"Column {fact}. That is a placeholder for no wait, so those who were served arrive at "
        f"their {served!r}."
    )
    return _without_passers(log, skipped & (start == 0))


def fill_departures(log: Draft) -> Draft:
    """Take the end of the wait as the departure of those never served, if they have no other."""
    options = log.options
    if not (empty := log.kept & ~(into_day(log.left.wall) > 0)).any():
        return log
    wider, left = _add(log, "left line")
    if not left:
        return log
    start, end = _clock(wider, options.served_column[-1]), _clock(wider, left)
    both, unserved = (start > 0) & (end > 0), empty & (start == 0)
    is_end = not both.any() or np.mean(abs(start - end)[both] <= _SAME_MOMENT) >= _NEARLY_ALL
    if not is_end or not (gone := unserved & (end > 0)).any():
        return log
    log = _filled(wider, options.departure[-1], gone, left).noting(
        f"The departure of {counted(int(gone.sum()), 'visits')} never served was taken from "
        f"{left!r}."
    )
    # A blank may be one who is still in line.
    passed, cells = unserved & ~gone, log.table.columns[left]
    passed[passed] = [not is_blank(cells[row]) for row in np.flatnonzero(passed).tolist()]
    return _without_passers(log, passed)


def _without_passers(log: Draft, rows: Mask) -> Draft:
    if not rows.any():
        return log
    return log.without(rows, lambda _: "neither waited nor was served", False).noting(
        f"{counted(int(rows.sum()), 'visits')} neither waited nor began service, as when callers "
        f"hang up in a menu. They are no demand on the servers, and were set aside "
        f"({log.rows(rows)})."
    )


def _add(log: Draft, step: str) -> tuple[Draft, str | None]:
    """Read as well the one unnamed column whose name is that of a step of the visit."""
    used = set(map(match_key, log.options.names))
    names = [n for n in log.table.header if step_of_visit(n) == step and match_key(n) not in used]
    if len(names) != 1:
        return log, None
    if names[0] in log.table.columns:
        return log, names[0]
    # It was not asked for, so a fault in it is none of the log's.
    with suppress(ValueError):
        known = tuple(name for name in log.options.names if name in log.table.header)
        options = replace(log.options, arrival=(*known, names[0]), departure=(), duration=None)
        table = labels.wanted_rows(read_cells(log.source, options), options)
        wider = replace(log, table=with_column(log.table, names[0], table.columns[names[0]]))
        if len(table.rows) == len(log.table.rows) and _clock(wider, names[0]).any():
            return wider, names[0]
    return log, None


def _clock(log: Draft, name: str) -> Floats:
    """Give a column's times of day in seconds, with 0 for none."""
    options = replace(log.options, departure=(name,), duration=None, served_column=())
    return np.nan_to_num(into_day(times.read_times(Draft.of(log.table, options)).left.wall))


def _filled(log: Draft, name: str, rows: Mask, other: str) -> Draft:
    pairs = zip(log.table.columns[name], log.table.columns[other], rows.tolist(), strict=True)
    cells = [theirs if is_chosen else own for own, theirs, is_chosen in pairs]
    return times.read_times(replace(log, table=with_column(log.table, name, cells)))
