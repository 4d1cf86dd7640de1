"""The table of rates, or of servers, that a model file points to."""

import datetime as dt
import json
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._model_file.table_request import TABLE_KEYS, TableRequest, rate_factor
from lossq._model_file.table_times import RowTimes, check_cells, read_row_times, role_of
from lossq._tables.margins import total_rows, unit_in_row, units_row
from lossq._tables.numbers import read_numbers
from lossq._tables.reading import read_table
from lossq._tables.table import Table, is_blank
from lossq._time.dates import month_start
from lossq._time.times_of_day import days_after_origin
from lossq._time.units import WEEKDAYS, rate_span_in_name, span_seconds
from lossq._words.messages import Message
from lossq._words.phrases import match_key, rows_text

# Clocks go back once a year, in the small hours. Any other repeated row is a mistake.
_LATEST_CLOCK_CHANGE, _DAYS_BETWEEN_CHANGES = 4, 300

_PLACES = 9  # of model time: times that agree this far are the same
_GAPS_SHOWN = 3
_ROUNDED = 0.01  # the share by which a total may differ from the sum of its rounded parts


class TableCurve(NamedTuple):
    """Points in order of time, and the date of time zero if the table has dates."""

    times: list[float]
    values: list[float]
    zero: dt.date | None


def read_curve(request: TableRequest) -> TableCurve:
    """Read the table. Each row matters, so a bad one is an error."""
    try:
        return _widest_curve(request)
    except ValueError as fault:
        if isinstance(fault.args[0], Message):
            raise ValueError(_with_keys(fault.args[0])) from None
        raise


def _with_keys(text: str) -> str:
    """Spell a message's options as the keys of a table. Advice on any other option is dropped."""
    if not isinstance(text, Message) or not text.options:
        return text
    if any(option.name not in TABLE_KEYS for option in text.options):
        return text.fact
    keys = (f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in text.options)
    return str(Message(text.fact, text.advice.format(*keys)))


def _widest_curve(request: TableRequest) -> TableCurve:
    """Read the columns asked for, along with any that complete them."""
    asked = list(dict.fromkeys([*request.times, request.values]))
    table = _read(request, asked)
    beside = _completing_columns(table, asked)
    if not beside:
        return _curve(table, request)
    try:
        return _curve(_read(request, [*asked, *beside]), request)
    except ValueError as fault:
        if request.format > 1:
            raise
        # Format 1 lets a table hold anything in the columns that were not asked for.
        reason = _with_keys(fault.args[0]).removeprefix(f"{table.source}: ")
        request.notes[:] = [f"the columns {', '.join(map(repr, beside))} were not used: {reason}"]
        try:
            return _curve(table, request)
        except ValueError:
            raise fault from None


def _curve(table: Table, request: TableRequest) -> TableCurve:
    table, request = _without_margins(table, request)
    rows = read_row_times(_with_months(table, request.times[0]), request)
    values = read_numbers(table, request.values, request.decimal)
    check_cells(table, request.values, values, "a number of 0 or more")
    values = values * rate_factor(request)
    rows = rows.take(np.argsort(rows.starts, kind="stable"))
    if rows.ends is None:
        rows = _without_clock_changes(rows, request)
        _check_distinct(rows, request)
        if request.is_stepped:
            rows = _without_closing_row(rows, values, request)
    _check_span(rows, request)
    rows, zero = _lined_up(rows, request)
    if rows.ends is None:
        _note_long_row(rows, values[rows.row], request)
        times, values = _from_starts(rows, values[rows.row], request)
    else:
        times, values = _from_ranges(rows, rows.ends, values[rows.row], request)
    request.notes.extend(map(_with_keys, table.notes))
    return TableCurve(times.tolist(), values.tolist(), zero)


def _without_margins(table: Table, request: TableRequest) -> tuple[Table, TableRequest]:
    """Leave out the totals and a row of units, and take the units from it."""
    labels = [name for name in table.columns if name != request.values]
    unused, last = total_rows(table, labels), len(table.rows) - 1
    values = np.nan_to_num(read_numbers(table, request.values, request.decimal))
    # The word "Total" may stand in a column that was not read.
    if last > 0 and all(is_blank(table.columns[name][last]) for name in labels):
        unused[last] = math.isclose(values[last], values[~unused][:-1].sum(), rel_tol=_ROUNDED)
    if unused.any():
        places = rows_text(np.flatnonzero(unused).tolist(), table.place)
        request.notes.append(f"the totals in {places} were left out")
    if units := units_row(table, request.times, request.values):
        unused[0] = True
        span = rate_span_in_name(units[request.values]) if request.is_rate else None
        unit = unit_in_row(units[request.times[-1]])
        if request.settings.time_unit:
            per = request.per or (span_seconds(span) if span else None)
            request = replace(request, per=per, times_in=request.times_in or unit)
        used = "".join(
            [
                f"; times are in {request.times_in}" * bool(request.times_in),
                f"; rates are per {span}" * bool(span and request.per == span_seconds(span)),
            ]
        )
        request.notes.append(f"row {table.place(0)} was read as the units{used}")
    if unused.all():
        raise ValueError(f"{table.source} has only totals and units")
    return table.take(np.flatnonzero(~unused)), request


def _with_months(table: Table, column: str) -> Table:
    """Read a column of months, such as 2024-01, as their first days."""
    cells = table.columns[column]
    if not all(map(month_start, cells)):
        return table
    return replace(table, columns=table.columns | {column: list(map(month_start, cells))})


def _completing_columns(table: Table, asked: list[str]) -> list[str]:
    """Find the other columns that may hold days, hours or the ends of ranges."""
    taken, keys = set(map(match_key, asked)), list(map(match_key, table.header))
    return [
        name.strip()
        for name, key in zip(table.header, keys, strict=True)
        if role_of(key) and key not in taken and keys.count(key) == 1
    ]


def _read(request: TableRequest, names: list[str]) -> Table:
    table = read_table(request.path, names, sheet=request.sheet, encoding=request.encoding)
    if table.overlong:
        raise ValueError(f"{table.source}: row {table.overlong[0]} has more cells than the header")
    return table


def _without_clock_changes(rows: RowTimes, request: TableRequest) -> RowTimes:
    """Drop the second run of the night hour that comes twice when the clocks go back."""
    is_repeat = np.diff(rows.starts, prepend=-1) == 0
    if rows.first_date is None or not is_repeat.any():
        return rows
    days, hours = np.divmod(np.round(rows.starts * 24 / request.day, _PLACES), 24)
    nights = np.unique(days[is_repeat])
    is_hourly = np.median(np.diff(rows.starts[~is_repeat], prepend=0)) <= request.day / 24 * 1.001
    is_one_hour = np.ptp(hours[is_repeat]) < 1 and hours[is_repeat].max() < _LATEST_CLOCK_CHANGE
    if not (is_hourly and is_one_hour and (np.diff(nights) > _DAYS_BETWEEN_CHANGES).all()):
        return rows
    request.notes.append(
        f"{rows.cite(is_repeat.argmax())} comes twice, as when the clocks go "
        f"back; {is_repeat.sum()} of {len(is_repeat):,} rows were left out for that reason"
    )
    return rows.take(~is_repeat)


def _check_distinct(rows: RowTimes, request: TableRequest) -> None:
    if (repeats := np.flatnonzero(np.diff(rows.starts) == 0)).size:
        fact = f"{rows.cite(repeats[0] + 1)} repeats row {rows.table.rows[rows.row[repeats[0]]]}"
        others = len(request.times) == 1 and len(rows.table.header) > 2
        hint = f'; if a column holds the day, name both: times = ["Day", "{rows.column}"]'
        raise ValueError(f"{request.path}: {fact}{hint if others else ''}")


def _without_closing_row(rows: RowTimes, values: Floats, request: TableRequest) -> RowTimes:
    """Deal with a row at the very end of the cycle, such as hour 24."""
    starts, period = rows.starts, request.period
    closes_a_day = math.isclose(starts[-1], round(starts[-1] / request.day) * request.day)
    if len(starts) < 2 or not (math.isclose(starts[-1], period) if period else closes_a_day):
        return rows
    if starts[0] == 0:
        is_repeat = period is not None and values[rows.row[0]] == values[rows.row[-1]]
        return rows.take(slice(-1)) if is_repeat else rows
    # Hours 1 to 24, or days 1 to 7, number the intervals; shifts at 8, 16 and 24 start then.
    is_short = starts[0] <= max(request.day / 24, 1) * (1 + 1e-9)
    if is_short and np.allclose(np.diff(starts), starts[0]):
        first = f"{request.moment(0)} to {request.moment(starts[0])}"
        request.notes.append(
            f"the times run from {starts[0]:g} to {starts[-1]:g}, so each was read as the end of "
            f"its interval, and the first row covers {first}; if they are starts, write the last "
            "one as 0"
        )
        return rows._replace(starts=np.concatenate([[0.0], starts[:-1]]))
    if period is None:
        return rows
    return rows._replace(row=np.roll(rows.row, 1), starts=np.concatenate([[0.0], starts[:-1]]))


def _check_span(rows: RowTimes, request: TableRequest) -> None:
    period, settings = request.period, request.settings
    # A line may end on a point at the period itself, but no step can start there.
    late = rows.starts.searchsorted(period or math.inf, "left" if request.is_stepped else "right")
    if late < len(rows.starts):
        raise ValueError(
            f"{request.path}: {rows.cite(late)} is past the period of {period:g}; "
            f"the table runs to {rows.starts[-1]:g}, so lengthen the period or shorten the table"
        )
    covered = period or settings.length
    if rows.is_one_day and covered > request.day * (1 + 1e-9):
        request.notes.append(
            "the clock times cover only the first day; to repeat them every day, give the table "
            f"period = {request.day:g}"
        )


def _lined_up(rows: RowTimes, request: TableRequest) -> tuple[RowTimes, dt.date | None]:
    """Put dates on their own day of the week, where `origin` names that of time zero."""
    if rows.first_date is None or request.settings.origin not in WEEKDAYS:
        return rows, rows.first_date
    days = days_after_origin(rows.first_date.weekday(), request.settings)
    shift = days * request.day
    ends = None if rows.ends is None else rows.ends + shift
    moved = rows._replace(starts=rows.starts + shift, ends=ends)
    if days and request.period is None:
        weekday = WEEKDAYS[rows.first_date.weekday()]
        before = "have no arrivals" if request.is_rate else "take the first row's value"
        request.notes.append(
            f"the table starts on {weekday.title()} {rows.first_date}, but time 0 is a "
            f"{(request.settings.origin or '').title()}, so the days before it {before}; to start "
            f'with the table, set origin = "{weekday}"'
        )
    return moved, rows.first_date - dt.timedelta(days=days)


def _note_long_row(rows: RowTimes, rates: Floats, request: TableRequest) -> None:
    """Catch a table of opening hours, whose last rate would run all night."""
    if not (request.is_rate and request.is_stepped and request.period and len(rows.starts) > 5):
        return
    lengths = np.diff(rows.starts, append=rows.starts[0] + request.period)
    usual = np.median(lengths)
    is_long = (lengths > 3 * usual) & (rates > rates.mean() / 2)
    if is_long.any() and np.isclose(lengths, usual).mean() >= 0.8:
        extra = ((lengths - usual) * rates)[is_long].sum() / (lengths @ rates)
        first = int(is_long.argmax())
        request.notes.append(
            f"the rate at {rows.cite(first)} holds for "
            f"{lengths[first]:g}, where most rows hold for {usual:g}, and such time brings "
            f"{extra:.0%} of all arrivals; if there are none then, add a row with 0"
        )


def _from_starts(rows: RowTimes, values: Floats, request: TableRequest) -> tuple[Floats, Floats]:
    times = rows.starts
    period = request.period or math.inf
    if times[-1] > period or (times[-1] == period and request.is_stepped):
        times, order = np.unique(np.round(times, _PLACES) % period, return_index=True)
        return times, values[order]
    if request.period is None and rows.first_date and times[0] >= request.day:
        if not request.is_rate:
            return np.insert(times, 0, 0), np.insert(values, 0, values[0])
        # An interpolated rate needs a point just before the table, or it would climb for days.
        before = [0.0] if request.is_stepped else [0.0, times[0] * (1 - 1e-6)]
        return np.concatenate([before, times]), np.concatenate([np.zeros(len(before)), values])
    return times, values


def _from_ranges(
    rows: RowTimes, ends: Floats, values: Floats, request: TableRequest
) -> tuple[Floats, Floats]:
    """Give each range its value, and the time between ranges 0."""
    period = request.period
    starts, ends = np.round(rows.starts, _PLACES), np.round(ends, _PLACES)
    following = np.append(starts[1:], round(starts[0] + (period or math.inf), _PLACES))
    if (clashes := np.flatnonzero(ends > following)).size:
        first, second = rows.row[clashes[0]], rows.row[(clashes[0] + 1) % len(starts)]
        what = f"row {rows.table.rows[second]}" if first != second else "itself, one period later"
        raise ValueError(f"{request.path}: {rows.cite(clashes[0])} overlaps {what}")
    is_gap = ends < following
    gaps = list(zip(ends[is_gap].tolist(), following[is_gap].tolist(), strict=True))
    if period is None:
        end = request.settings.length
        gaps = [(a, min(b, end)) for a, b in [(0, starts[0]), *gaps] if a < min(b, end)]
    if gaps:
        shown = [f"{request.moment(a)} to {request.moment(b)}" for a, b in gaps[:_GAPS_SHOWN]]
        left_out = f"no range covers {', '.join(shown)}{', ...' * (len(gaps) > _GAPS_SHOWN)}"
        if not request.is_stepped:
            raise ValueError(f'{request.path}: {left_out}; fill it, or use kind = "piecewise"')
        what = "arrivals" if request.is_rate else "servers"
        request.notes.append(f"{left_out}, so there are no {what} then")
    if request.is_stepped:
        times, values = np.append(starts, ends[is_gap]), np.append(values, np.zeros(is_gap.sum()))
    else:
        times = (starts + ends) / 2
    if period is not None:
        times = np.round(times % period, _PLACES) % round(period, _PLACES)
    elif request.is_stepped and starts[0] > 0:
        times, values = np.append(times, 0), np.append(values, 0)
    order = np.argsort(times)
    return times[order], values[order]
