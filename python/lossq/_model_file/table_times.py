"""When each row of a table of rates or servers starts, and where it says so, ends."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats
from lossq._model_file.table_moments import (
    SAMPLE_ROWS,
    ModelTimes,
    read_dates,
    read_model_times,
    with_cells,
)
from lossq._model_file.table_request import TableRequest
from lossq._tables.numbers import read_numbers
from lossq._tables.table import Table, is_blank
from lossq._time.dates import date_readings
from lossq._time.times_of_day import (
    clock_seconds,
    days_after_origin,
    split_range,
    split_weekdays,
    weekdays_in,
)
from lossq._time.units import DAY, HOUR, WEEKDAYS
from lossq._words.names import match_key

_ROLES = {
    "day": r"date|(?:week ?)?days?(?: ?(?:of ?(?:the )?week|name))?|dow|datum|tag|jour",
    "hour": r"(?:hours?|hr|time)(?: ?(?:of ?(?:the )?day|ending|slot|band))?|slot|stunde|heure",
    "start": r"(?:shift |time )?(?:starts?|from|begins?)(?: ?(?:time|hour))?",
    "end": r"(?:shift |time )?(?:ends?|to|until|finish|stop)(?: ?(?:time|hour))?",
}
_DATE_THEN_TIMES = re.compile(r"(.{6,}?)[ t](\d\d?[:.]\d\d.*)")


class RowTimes(NamedTuple):
    """A row for several days stands here once for each; `row` is its place in the table."""

    table: Table
    column: str
    row: NDArray[np.intp]
    starts: Floats
    ends: Floats | None
    first_date: dt.date | None
    is_one_day: bool = False  # clock times, and no days

    def take(self, chosen: Any) -> RowTimes:
        ends = None if self.ends is None else self.ends[chosen]
        return self._replace(row=self.row[chosen], starts=self.starts[chosen], ends=ends)

    def cite(self, index: int | np.intp) -> str:
        return self.table.cite(self.column, self.row[index])


def role_of(name: str) -> str | None:
    """Tell by its name whether a column holds days, hours, starts or ends."""
    words = match_key(name.replace("_", " "))
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, words)), None)


def read_row_times(table: Table, request: TableRequest) -> RowTimes:
    """Read the times in the columns asked for, and in those beside them that complete them."""
    day_column, column = _day_and_time_columns(table, request)
    days, cells = _split_days(table.columns[column])
    if day_column is not None:
        days = table.columns[day_column]
    ends_column = _beside(table, column, "end") if role_of(column) == "start" else []
    if ends_column:
        cells = [*cells, *table.columns[ends_column[0]]]
    elif _are_ranges(cells[:SAMPLE_ROWS]):
        ranges = [split_range(cell) for cell in cells]
        cells = [each[side] if each else "" for side in (0, 1) for each in ranges]
    count = len(table.rows)
    is_bare = days is None and len(cells) == count
    moments = read_model_times(with_cells(table, column, cells), column, request, is_bare)
    check_cells(table, column, moments.times[:count], "a time of 0 or more")
    starts, ends = moments.times[:count], None
    if len(cells) > count:
        ends = moments.times[count:]
        check_cells(table, (ends_column or [column])[0], ends, "the end of a range")
        is_by_day = moments.by_clock or ends.max() <= request.day
        ends = _exclusive(starts, ends, request.day if is_by_day else 0, moments, request)
        check_cells(table, column, np.where(ends > starts, 0, np.nan), "a rising range")
    if (first_date := moments.first_date) is not None or days is None:
        is_one_day = moments.by_clock and not first_date and starts.max() <= request.day
        return RowTimes(table, column, np.arange(count), starts, ends, first_date, is_one_day)
    check_cells(table, column, request.day * (1 + 1e-9) - starts, "a time of day")
    row, midnights, first_date = _read_days(table, day_column or column, days, request)
    ends = None if ends is None else midnights + ends[row]
    return RowTimes(table, column, row, midnights + starts[row], ends, first_date)


def _beside(table: Table, column: str, *roles: str) -> list[str]:
    """Give the other columns in these roles, with the most varied first."""
    found = [name for name in table.columns if role_of(name) in roles and name != column]
    return sorted(found, key=lambda name: -len(set(table.columns[name])))


def _day_and_time_columns(table: Table, request: TableRequest) -> tuple[str | None, str]:
    if len(request.times) == 2:
        first, second = request.times
        is_swapped = role_of(second) == "day" and role_of(first) != "day"
        return (second, first) if is_swapped else (first, second)
    column = request.times[0]
    cells = table.columns[column]
    repeats = len(set(cells)) < len(cells)
    if role_of(column) == "day":
        hours = _beside(table, column, "hour", "start")
        return (column, hours[0]) if repeats and hours else (None, column)
    days = [name for name in _beside(table, column, "day") if len(set(table.columns[name])) > 1]
    first_time = (split_range(cells[0]) or cells)[0]
    # Beside times that count on through the week, the days are only labels.
    is_time_of_day = clock_seconds(first_time) <= DAY or (
        request.day > 1 and (read_numbers(table, column, request.decimal) < request.day).all()
    )
    needs_days = repeats or (is_time_of_day and not request.is_daily)
    return days[0] if days and needs_days else None, column


def _split_days(cells: list[object]) -> tuple[Sequence[object] | None, Sequence[object]]:
    """Cut the day off "Tue 08:30", or the date off a range such as "2024-05-06 08:00-12:00"."""
    if any(split_weekdays(cell)[0] for cell in cells[:SAMPLE_ROWS]):
        days, times = zip(*map(split_weekdays, cells), strict=True)
        return [days[0] or "mon", *days[1:]], times
    dated = [_DATE_THEN_TIMES.fullmatch(match_key(str(cell))) for cell in cells[:SAMPLE_ROWS]]
    ranges = [split_range(found[2]) for found in dated if found and date_readings(found[1])]
    # An offset from UTC looks like the end of a range, but changes by an hour at most.
    ends = [clock_seconds(each[1]) for each in ranges if each]
    if len(ends) < len(dated) or not np.ptp(ends) > HOUR:
        return None, cells
    dated = [_DATE_THEN_TIMES.fullmatch(match_key(str(cell))) for cell in cells]
    return [found and found[1] for found in dated], [found and found[2] for found in dated]


def _are_ranges(cells: Sequence[object]) -> bool:
    return sum(split_range(cell) is not None for cell in cells) * 2 >= len(cells)


def _exclusive(
    starts: Floats, ends: Floats, day: float, moments: ModelTimes, request: TableRequest
) -> Floats:
    """Carry ends past midnight, and past their last tick where they name it, as 08:59 does."""
    if moments.by_clock:
        second = request.day / DAY
        ticks = np.round(ends / second)
        if (ticks % 60 == 59).all():
            ends = (ticks + 1) * second
        else:
            ends = np.where(ticks % 300 == 240, (ticks + 60) * second, ends)
    elif day:
        hour = day / 24
        # "0-7, 8-15, 16-23" names whole hours, which shows in that they then fill the day.
        first, last, after = (set(np.round(t % day, 9)) for t in (starts, ends, ends + hour))
        if after == first and (last != first or (starts == ends).all()):
            ends = ends + hour
    return np.where((ends <= starts) & (moments.first_date is None), ends + day, ends)


def _read_days(
    table: Table, column: str, cells: Sequence[object], request: TableRequest
) -> tuple[NDArray[np.intp], Floats, dt.date | None]:
    """Give the rows, the midnight that each counts from, and the first date if they are dated."""
    # Spreadsheets name a day once, above its hours.
    filled = list(cells)
    for i in range(1, len(filled)):
        filled[i] = filled[i - 1] if is_blank(filled[i]) else filled[i]
    days, rows = with_cells(table, column, filled), np.arange(len(cells))
    day = DAY / request.unit_seconds(f"days such as {table.cite(column, 0)}")
    if weekdays_in(filled[0]):
        named = [weekdays_in(cell) or [] for cell in filled]
        counts = np.array([len(each) for each in named])
        check_cells(table, column, counts - 1.0, "a day of the week")
        offsets = [days_after_origin(each, request.settings) for row in named for each in row]
        return np.repeat(rows, counts), np.array(offsets) * day, None
    numbers = read_numbers(days, column, request.decimal)
    if ((numbers % 1 == 0) & (numbers < 10_000)).all():  # larger ones are dates
        if request.settings.origin in WEEKDAYS:
            request.notes.append(
                f"day {numbers.min():g} in column {column!r} was taken to be the origin, "
                f"{request.settings.weekday(0)}; if it is not, write the days by name"
            )
        return rows, (numbers - numbers.min()) * day, None
    dates = read_dates(days, column, request)
    check_cells(table, column, dates.times, "a day or a date")
    return rows, np.floor(dates.times / day + 1e-9) * day, dates.first_date


def check_cells(table: Table, column: str, numbers: Floats, what: str) -> None:
    """Refuse the first cell whose number is missing or negative."""
    if not (numbers >= 0).all():
        bad = table.cite(column, int((numbers >= 0).argmin()))
        raise ValueError(f"{table.source}: {bad} is not {what}")
