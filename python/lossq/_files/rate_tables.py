"""The table of rates, or of servers, that a model file points to."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lossq._files.date_spellings import WEEKDAYS, split_time
from lossq._files.dates import read_stamps
from lossq._files.durations import DAY, SECONDS_IN, spelt_duration
from lossq._files.numbers import read_numbers
from lossq._files.settings import Settings
from lossq._files.tables import Table, read_table


def read_curve(
    path: Path, times: str, values: str, settings: Settings, options: dict[str, str]
) -> tuple[list[float], list[float]]:
    """Read two columns in order of time. Each row matters, so a bad one is an error."""
    table = read_table(
        path, [times, values], sheet=options.get("sheet"), encoding=options.get("encoding")
    )
    if table.overlong:
        raise ValueError(f"{path}: row {table.overlong[0]} has more cells than the header has")
    when = read_numbers(table, times, options.get("decimal"))
    if np.isnan(when).all():
        when = _spelt_times(table, times, settings, options.get("date_order"))
    amount = read_numbers(table, values, options.get("decimal"))
    for column, numbers, what in ((times, when, "a time"), (values, amount, "a number")):
        if not (numbers >= 0).all():
            bad = table.cite(column, int((numbers >= 0).argmin()))
            raise ValueError(f"{path}: {bad} is not {what} of 0 or more")
    order = np.argsort(when, kind="stable")
    if (repeats := np.flatnonzero(np.diff(when[order]) == 0)).size:
        first, second = order[repeats[0] : repeats[0] + 2]
        raise ValueError(f"{path}: {table.cite(times, second)} repeats row {table.rows[first]}")
    for note in table.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return when[order].tolist(), amount[order].tolist()


def _spelt_times(
    table: Table, column: str, settings: Settings, date_order: str | None
) -> NDArray[np.float64]:
    """Read 08:30 or Tue 08:30, or else dates, which count from midnight before the first."""
    seconds = np.array([clock_time(cell, settings) for cell in table.columns[column]])
    if np.isnan(seconds).all():
        wall = read_stamps(table, [column], date_order)[0].wall
        seconds = wall - np.fmin.reduce(wall) // DAY * DAY
    if settings.time_unit is None and not np.isnan(seconds).all():
        raise ValueError(
            f"{table.source} has times such as {table.cite(column, 0)}, so the model file needs "
            'a time_unit, such as time_unit = "hours"'
        )
    return np.asarray(seconds / SECONDS_IN[settings.time_unit or "hours"])


def clock_time(cell: object, settings: Settings) -> float:
    """Give the seconds from time zero to 08:30 or Tue 08:30, or NaN."""
    if isinstance(cell, str) and np.isnan(spelt_duration(cell)) and cell.strip():
        day, seconds, _ = split_time(cell)
        day = day.strip(" ,.").lower()
        if not day:
            return seconds
        first = WEEKDAYS.index(settings.origin) if settings.origin in WEEKDAYS else 0
        for number, name in enumerate(WEEKDAYS):
            if len(day) >= 3 and name.startswith(day):
                return (number - first) % 7 * DAY + seconds
    return spelt_duration(cell)
