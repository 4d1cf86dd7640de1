"""When each row of a table of rates or servers starts, and where it says so, ends."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats
from lossq._model_file.table_request import TableRequest
from lossq._tables.dates import read_stamps
from lossq._tables.numbers import read_numbers
from lossq._tables.table import Table, is_blank
from lossq._time import times_of_day
from lossq._time.dates import date_readings
from lossq._time.times_of_day import clock_seconds, split_range, split_weekdays, weekdays_in
from lossq._time.units import DAY, EPOCH, HOUR, SECONDS_IN, WEEKDAYS, unit_in_name
from lossq._words.phrases import match_key

SAMPLE_ROWS = 24  # that show how a column is written; all of them would slow a long table down
_PADDED = re.compile(r"0\d[.,]?\d\d")  # 08.30 or 0830: decimals are not written so
_OF_A_CYCLE = re.compile(r"(?i)of[ _]?(?:the[ _])?(?:day|week|year)")  # "Hour of day" is in hours
_TWO_PLACES = re.compile(r"\d\d?[.,]\d\d")
_ROLES = {
    "day": r"date|(?:week ?)?days?(?: ?(?:of ?(?:the )?week|name))?|dow|datum|tag|jour",
    "hour": r"(?:hours?|hr|time)(?: ?(?:of ?(?:the )?day|ending|slot|band))?|slot|stunde|heure",
    "start": r"(?:shift |time )?(?:starts?|from|begins?)(?: ?(?:time|hour))?",
    "end": r"(?:shift |time )?(?:ends?|to|until|finish|stop)(?: ?(?:time|hour))?",
}
_DATE_THEN_TIMES = re.compile(r"(.{6,}?)[ t](\d\d?[:.]\d\d.*)")


class ModelTimes(NamedTuple):
    """Model times, NaN where a cell holds none. Dates count from the midnight of `first_date`."""

    times: Floats
    by_clock: bool = False
    first_date: dt.date | None = None


def with_cells(table: Table, column: str, cells: Sequence[object]) -> Table:
    """Give a table of `cells` that were cut from the rows of `table`, once or twice over."""
    return replace(
        table, columns={column: list(cells)}, rows=table.rows * (len(cells) // len(table.rows))
    )


def read_model_times(table: Table, column: str, request: TableRequest, is_bare: bool) -> ModelTimes:
    """Read a column. `is_bare` says that it stands alone, as format 1 first knew it."""
    numbers = read_numbers(table, column, request.decimal)
    cells = table.columns[column]
    texts = np.flatnonzero(np.isnan(numbers))[:SAMPLE_ROWS]
    if all(np.isnan(clock_seconds(cells[i])) for i in texts):
        if np.isnan(numbers).all():
            return read_dates(table, column, request)
        return _plain(table, column, numbers, request, is_bare)
    spelt = np.array([clock_seconds(cell) for cell in cells])
    # A number among clock times counts hours, as in "8-12:30".
    seconds = np.where(np.isnan(spelt) & (numbers % 1 == 0) & (not is_bare), numbers * HOUR, spelt)
    return ModelTimes(
        seconds / request.unit_seconds(f"times such as {table.cite(column, 0)}"), True
    )


def read_dates(table: Table, column: str, request: TableRequest) -> ModelTimes:
    wall = read_stamps(table, [column], request.date_order)[0].wall
    if np.isnan(wall).all():
        return ModelTimes(wall)
    zero = np.nanmin(wall) // DAY * DAY
    unit = request.unit_seconds(f"times such as {table.cite(column, 0)}")
    return ModelTimes((wall - zero) / unit, True, (EPOCH + dt.timedelta(seconds=zero)).date())


def _plain(
    table: Table, column: str, numbers: Floats, request: TableRequest, is_bare: bool
) -> ModelTimes:
    unit, own = request.times_in, request.settings.time_unit
    if unit is None and own is not None:
        is_clock = _is_clock(table, column, numbers, request, is_bare)
        unit = "clock" if is_clock else _unit_of(column, numbers, request, is_bare)
    if unit is None or unit == own:
        return ModelTimes(numbers)
    seconds = _as_clock(numbers) if unit == "clock" else numbers * SECONDS_IN[unit]
    return ModelTimes(seconds / request.unit_seconds("times with their own unit"), unit == "clock")


def _unit_of(column: str, numbers: Floats, request: TableRequest, is_bare: bool) -> str | None:
    """Give the unit to convert the numbers from, if it is not the model's."""
    spans_a_day = request.is_daily or (not is_bare and request.day > 1)
    named, own = unit_in_name(_OF_A_CYCLE.sub("", column)), request.settings.time_unit
    unit = named or ("hours" if spans_a_day and 1 < np.nanmax(numbers) <= 24 else own)
    if unit is None or unit == own:
        return None
    clash = f"column {column!r} {'is' if named else 'seems to be'} in {unit}"
    clash += f", but the model is in {own}"
    advice = request.advice("times_in", unit)
    if request.format == 1 and is_bare:
        request.notes.append(
            f"{clash}. Format 1 converts nothing, so its numbers were read as {own}; to convert "
            f"them, {advice}"
        )
        return None
    if is_bare or not named:
        request.notes.append(f"{clash}, so the times were converted; to confirm it, {advice}")
    return unit


def _as_clock(numbers: Floats) -> Floats:
    return times_of_day.clock_digits(numbers, 100 if np.nanmax(numbers) >= 100 else 1)


def _is_clock(
    table: Table, column: str, numbers: Floats, request: TableRequest, is_bare: bool
) -> bool:
    """Tell whether 8.30 or 830 is half past eight."""
    known = ~np.isnan(numbers)
    seconds, values = _as_clock(numbers)[known], np.unique(numbers[known])
    in_hours = request.settings.time_unit == "hours"
    if not (seconds <= DAY).all() or not (in_hours or request.is_daily or not is_bare):
        return False
    texts = [str(cell).strip() for cell in table.columns[column]]
    is_padded = any(map(_PADDED.fullmatch, texts))
    if values[-1] >= 100:
        return is_padded or (request.is_daily and values[-1] > request.day)
    minutes = set(seconds % HOUR / 60)
    is_even = len(values) > 2 and np.allclose(np.diff(values), values[1] - values[0])
    if is_even or minutes <= {0, 25, 50}:
        return is_padded and minutes == {0}
    index = int(np.flatnonzero(known)[(seconds % HOUR).argmax()])
    clock = "{:02.0f}:{:02.0f}".format(*divmod(seconds[(seconds % HOUR).argmax()] / 60, 60))
    example, own = table.cite(column, index), request.settings.time_unit or "hours"
    if is_padded or (all(map(_TWO_PLACES.fullmatch, texts)) and minutes <= {0, 15, 30, 45}):
        advice = request.advice("times_in", own)
        request.notes.append(f"{example} was read as {clock}; if it is a decimal, {advice}")
        return True
    if all(minute % 5 == 0 for minute in minutes) and values[-1] > 1:
        doubt = f"{example} may be {numbers[index]:g} {own} or the clock time {clock}"
        advice = request.advice("times_in", "clock")
        if request.format >= 2 or not is_bare:
            raise ValueError(f'{request.path}: {doubt}; {advice}, or times_in = "{own}"')
        request.notes.append(f"{doubt}, and was read as the first; for the second, {advice}")
    return False


class RowTimes(NamedTuple):
    """A row for several days stands here once for each; `row` is its place in the table."""

    table: Table
    column: str
    row: NDArray[np.intp]
    starts: Floats
    ends: Floats | None
    first_date: dt.date | None
    is_one_day: bool = False  # clock times, and no days

    def take(self, chosen: Any) -> Self:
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
        offsets = [
            times_of_day.days_after_origin(each, request.settings) for row in named for each in row
        ]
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
    if not (numbers >= 0).all():
        bad = table.cite(column, int((numbers >= 0).argmin()))
        raise ValueError(f"{table.source}: {bad} is not {what}")
