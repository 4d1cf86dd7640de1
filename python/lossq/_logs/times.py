"""The arrivals and departures of a log as its clock showed them, from one column or two."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.options import LogOptions
from lossq._tables.dates import read_stamps
from lossq._tables.table import Table
from lossq._tables.times_of_day import holds_times, read_times, time_of_day
from lossq._time.clock import Clock, Stamps
from lossq._time.units import DAY

YEAR = 365.25 * DAY
NEVER = 1000 * YEAR  # no real moment is this far from 1970
_UNSET_DATE = re.compile(r"[-0/.: T]*0[-0/.: T]*|[-+]?infinity", re.IGNORECASE)


@dataclass
class LoggedTimes:
    """The cells of `departure` that are `undated` hold seconds since midnight."""

    arrival: Stamps
    departure: Stamps | None
    undated: Mask
    borrows_offset: Mask | bool = False  # from the arrival, so it says nothing of the clock
    leeway: Floats | float = 0.0  # how much earlier a departure that was given a time may have been
    is_bare: Mask | bool = False  # which departures were given one


def read_logged_times(table: Table, layout: LogOptions) -> LoggedTimes:
    """Read the columns of arrival and departure."""
    arrival, departure = layout.arrival, layout.departure
    if len(departure) == 1 and layout.time_unit is None:
        cells = table.columns[departure[0]]
        if isinstance(cells, list) and holds_times(cells, numbers_too=len(arrival) == 2):
            departure = (arrival[0], departure[0])
    given = [parts for parts in (arrival, departure) if parts]
    names = list(dict.fromkeys(parts[0] for parts in given))
    stamps = read_stamps(table, names, layout.date_order, layout.time_unit, layout.decimal)
    dates = dict(zip(names, stamps, strict=True))
    names = [parts[1] for parts in given if len(parts) == 2]
    times = dict(zip(names, read_times(table, names), strict=True)) if names else {}

    came = dates[arrival[0]]
    if len(arrival) == 2:
        came = _joined(came, times[arrival[1]])
    undated = np.zeros(len(table.rows), dtype=bool)
    if not departure:
        return LoggedTimes(came, None, undated)
    if len(departure) == 1:
        left = dates[departure[0]]
        return LoggedTimes(came, left, _read_leftovers(table, departure[0], left))
    date, time = dates[departure[0]], times[departure[1]]
    if departure[0] == arrival[0]:
        return LoggedTimes(came, time, ~time.blank)
    undated = date.blank & (time.wall > 0)
    wall = np.where(undated, 0, date.wall // DAY * DAY) + np.where(time.blank, 0, time.wall)
    return LoggedTimes(came, Stamps(wall, time.offset, date.blank & ~undated), undated)


def _joined(date: Stamps, time: Stamps) -> Stamps:
    return Stamps(date.wall // DAY * DAY + time.wall, time.offset, date.blank | time.blank)


def _read_leftovers(table: Table, column: str, stamps: Stamps) -> Mask:
    """Among dates, read 0000-00-00 and 0:00:00 as blank, and any other bare time as undated."""
    undated = np.zeros_like(stamps.blank)
    for index in np.flatnonzero(np.isnan(stamps.wall) & ~stamps.blank).tolist():
        cell = table.columns[column][index]
        seconds, offset = time_of_day(cell)
        if seconds > 0:
            stamps.wall[index], stamps.offset[index], undated[index] = seconds, offset, True
        elif seconds == 0 or _UNSET_DATE.fullmatch(str(cell).strip()):
            stamps.blank[index] = True
    return undated


def read_moment(name: str, value: object, layout: LogOptions, clock: Clock) -> float:
    """Give the instant that the argument `name` states, by the station's clock if unmarked."""
    cell = getattr(value, "start_time", value)  # a pandas Period
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]")
    table = Table(name, {name: [cell.item() if isinstance(cell, np.generic) else cell]}, [1])
    try:
        (stamps,) = read_stamps(table, [name], layout.date_order, layout.time_unit)
        instants: Floats = clock.instants(stamps) if clock.is_placed else stamps.wall
        instant = float(instants[0])
    except ValueError:
        instant = math.nan
    if not abs(instant) < NEVER:
        wanted = "a number" if layout.time_unit else "a date such as '2024-01-31 08:00'"
        raise ValueError(f"{name} must be {wanted}, got {value!r}")
    return instant
