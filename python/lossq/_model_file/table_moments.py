"""Cells that each hold one moment: a plain number, a clock time or a date."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._model_file.table_request import TableRequest
from lossq._tables.dates import read_stamps
from lossq._tables.numbers import read_numbers
from lossq._tables.table import Table
from lossq._time.durations import unit_in_name
from lossq._time.times_of_day import clock_digits, clock_seconds
from lossq._time.units import DAY, EPOCH, HOUR, SECONDS_IN

SAMPLE_ROWS = 24  # that show how a column is written; all of them would slow a long table down
_PADDED = re.compile(r"0\d[.,]?\d\d")  # 08.30 or 0830: decimals are not written so
_OF_A_CYCLE = re.compile(r"(?i)of[ _]?(?:the[ _])?(?:day|week|year)")  # "Hour of day" is in hours
_TWO_PLACES = re.compile(r"\d\d?[.,]\d\d")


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
    """Read dates, with or without their times."""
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
    return clock_digits(numbers, 100 if np.nanmax(numbers) >= 100 else 1)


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
