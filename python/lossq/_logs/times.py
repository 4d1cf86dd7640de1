"""The times of a log: as its clock showed them, in one column or two, and as true instants."""

import math
import re
from copy import deepcopy
from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats
from lossq._logs.draft import Draft
from lossq._logs.options import A_ZONE, LogOptions
from lossq._logs.visits import Capacity
from lossq._tables.dates import read_stamps
from lossq._tables.table import Table
from lossq._tables.times_of_day import holds_times, read_times_of_day
from lossq._time.clock import Clock, Stamps, find_zone, into_day, midnight_of
from lossq._time.dates import month_start, with_offset, zone_name_in, zone_names
from lossq._time.times_of_day import time_of_day
from lossq._time.units import HOUR, WEEK, YEAR
from lossq._words.messages import Message, Option

NEVER = 1000 * YEAR  # no real moment is this far from 1970
_UNSET_DATE = re.compile(r"[-0/.: T]*0[-0/.: T]*|[-+]?infinity", re.IGNORECASE)
_NAME_THE_ZONE = "for the station's own clock, name its zone, as in {}."


def read_times(log: Draft) -> Draft:
    table, options = log.table, log.options
    arrival, departure = options.arrival, options.departure
    if len(departure) == 1 and not options.time_unit:
        cells, numbers_too = table.columns[departure[0]], len(arrival) == 2
        if holds_times(cells, numbers_too):
            departure = (arrival[0], departure[0])
    given = [parts for parts in (arrival, departure) if parts]
    names = list(dict.fromkeys(parts[0] for parts in given))
    stamps = read_stamps(table, names, options.date_order, options.time_unit, options.decimal)
    dates = dict(zip(names, stamps, strict=True))
    names = [parts[1] for parts in given if len(parts) == 2]
    times = dict(zip(names, read_times_of_day(table, names), strict=True)) if names else {}

    came = dates[arrival[0]]
    if len(arrival) == 2:
        time = times[arrival[1]]
        came = Stamps(midnight_of(came.wall) + time.wall, time.offset, came.blank | time.blank)
    log = replace(log, came=came)
    if len(departure) < 2:
        return _with_leftovers(log, dates[departure[0]]) if departure else log
    date, time = dates[departure[0]], times[departure[1]]
    if departure[0] == arrival[0]:
        return replace(log, left=time, undated=~time.blank)
    undated = date.blank & (time.wall > 0)
    wall = np.where(undated, 0, midnight_of(date.wall)) + np.where(time.blank, 0, time.wall)
    return replace(log, left=Stamps(wall, time.offset, date.blank & ~undated), undated=undated)


def _with_leftovers(log: Draft, dates: Stamps) -> Draft:
    """Among dates, read 0000-00-00 and 0:00:00 as blank, and any other bare time as undated."""
    left, undated = deepcopy(dates), log.undated.copy()
    for index in np.flatnonzero(np.isnan(left.wall) & ~left.blank).tolist():
        cell = log.table.columns[log.options.departure[0]][index]
        seconds, offset = time_of_day(cell)
        if seconds > 0:
            left.wall[index], left.offset[index], undated[index] = seconds, offset, True
        elif seconds == 0 or _UNSET_DATE.fullmatch(str(cell).strip()):
            left.blank[index] = True
    return replace(log, left=left, undated=undated)


def borrow_offsets(log: Draft) -> Draft:
    """Give the arrival's offset to a departure that has no date, or no time, and so none."""
    is_date = (into_day(log.dated_departures) == 0) & (log.options.timezone is None)
    borrows = np.isnan(log.left.offset) & (log.undated | is_date)
    left = replace(log.left, offset=np.where(borrows, log.came.offset, log.left.offset))
    return replace(log, left=left, borrows_offset=borrows)


def find_clock(log: Draft) -> Draft:
    """Take the clock from the zone, or else from the offsets that the log's times carry."""
    came, left = (replace(s, wall=np.where(log.kept, s.wall, np.nan)) for s in (log.came, log.left))
    log, zone = replace(log, came=came, left=left), log.options.timezone
    dates_only = not any(np.nan_to_num(into_day(stamps.wall)).any() for stamps in (came, left))
    # A date is the same day in any zone, unless it is marked as a moment and a zone is asked for.
    if dates_only and (zone is None or np.isnan(came.offset).all()):
        came, left = (replace(s, offset=np.full_like(s.offset, np.nan)) for s in (came, left))
        log = replace(log, came=came, left=left, clock=Clock(is_placed=False))
    elif zone is None:
        log = _clock_from_offsets(_mark_utc(log))
    else:
        log = replace(_mark_utc(log), clock=Clock(zone=find_zone(zone)))
    return replace(log, arrival=log.clock.instants(log.came))


def _mark_utc(log: Draft) -> Draft:
    """Give unmarked times the offset of UTC, if the user or the name of their column says so."""
    options, marked = log.options, []
    if options.time_unit:
        return log
    if options.timezone is None:
        fact = "The arrivals seem to be in UTC, and so are the hours of the rate"
        named = any(map(_names_utc, options.arrival))
        return log.noting(Message(fact, _NAME_THE_ZONE, A_ZONE)) if named else log
    for names, stamps in ((options.arrival, log.came), (options.departure, log.left)):
        is_utc = options.utc or any(map(_names_utc, names))
        unmarked = np.isnan(stamps.offset) & ~np.isnan(stamps.wall) & is_utc
        if unmarked.any() and not options.utc:
            log = log.noting(f"The times in {names[-1]!r} were read as UTC, as its name says.")
        marked.append(replace(stamps, offset=np.where(unmarked, 0.0, stamps.offset)))
    return replace(log, came=marked[0], left=marked[1])


def _names_utc(column: str) -> bool:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", column).lower()
    return bool(re.search(r"(?<![a-z])(?:utc|gmt)(?![a-z]| ?[-+] ?\d)", spaced))


def _clock_from_offsets(log: Draft) -> Draft:
    is_read = ~np.isnan(log.came.wall), ~np.isnan(log.left.wall) & ~log.borrows_offset
    if all(
        np.isnan(s.offset).all(where=own)
        for s, own in zip((log.came, log.left), is_read, strict=True)
    ):
        return replace(log, clock=Clock(is_placed=False))
    wall = np.r_[log.came.wall, log.left.wall][np.r_[is_read]]
    offsets = np.r_[log.came.offset, log.left.offset][np.r_[is_read]]
    if np.isnan(offsets).any():
        fact = "some times in the log carry an offset from UTC and others do not"
        raise ValueError(Message(fact, "name the zone of the others, as in {}", A_ZONE))
    if not offsets.any():
        fact = "Times are in UTC, and so are the hours of the rate"
        return log.noting(Message(fact, _NAME_THE_ZONE, A_ZONE))
    instants = wall - offsets
    order = np.argsort(instants)
    instants, offsets = instants[order], offsets[order]
    steps = np.flatnonzero(np.diff(offsets)) + 1
    # One place changes its clock by an hour or so, and weeks apart.
    if np.ptp(offsets) <= 2 * HOUR and np.all(np.diff(instants[steps]) > WEEK):
        zone = getattr(log.table.columns[log.options.arrival[0]], "tz", None)  # a DataFrame's
        return replace(log, clock=Clock(instants[steps], offsets[np.r_[0, steps]], zone=zone))
    values, counts = np.unique(offsets, return_counts=True)
    usual = values[counts.argmax()]
    fact = (
        "Times carry different offsets from UTC. The hours of the rate are in the commonest, "
        f"UTC{usual / HOUR:+g}"
    )
    log = replace(log, clock=Clock(offsets=np.array([usual])))
    return log.noting(Message(fact, _NAME_THE_ZONE, A_ZONE))


def read_bounds(log: Draft) -> Draft:
    """Place the start and the end of the record, where they are given."""
    options = log.options
    start, end = (
        None if value is None else read_moment(name, value, options, log.clock)
        for name, value in (("start", options.start), ("end", options.end))
    )
    if start is not None and end is not None and start >= end:
        raise ValueError(f"start must be before end, got {options.start!r} and {options.end!r}")
    return replace(log, start=start, end=end)


def read_capacity(log: Draft) -> Draft:
    options, clock, arrival = log.options, log.clock, log.arrival[log.kept]
    first = arrival.min() if log.start is None else log.start
    last = arrival.max() if log.end is None else np.nextafter(log.end, -np.inf)
    dated = sorted(
        (-np.inf if date is None else read_moment("a date in servers", date, options, clock), count)
        for date, count in options.servers or ()
    )
    instants, servers = np.array(dated, dtype=float).T
    if np.unique(instants).size < instants.size:
        raise ValueError("servers gives two numbers for one date")
    if instants[0] > first:
        begins = "its first arrival" if options.time_unit else str(clock.moment(first))
        raise ValueError(f"servers must say how many there were when the log begins, at {begins}")
    if servers[np.searchsorted(instants, last, "right") - 1] == 0:
        advice = "end the record before it closed, with {}"
        raise ValueError(Message("servers ends at 0", advice, Option("end", "DATE")))
    known = np.r_[instants[1:], np.inf] > first
    return replace(log, capacity=Capacity(instants[known][1:], servers[known]))


def read_moment(name: str, value: object, options: LogOptions, clock: Clock) -> float:
    """Give the instant that the argument `name` states, by the station's clock if unmarked."""
    cell = getattr(value, "start_time", value)  # a pandas Period
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]")
    if options.timezone is not None and zone_name_in(cell):
        cell = with_offset(cell, zone_names(find_zone(options.timezone)))
    cell = month_start(cell) or cell
    table = Table(name, {name: [cell.item() if isinstance(cell, np.generic) else cell]}, [1])
    try:
        (stamps,) = read_stamps(table, [name], options.date_order, options.time_unit)
        instants: Floats = clock.instants(stamps) if clock.is_placed else stamps.wall
        instant = float(instants[0])
    except ValueError:
        instant = math.nan
    if not abs(instant) < NEVER:
        wanted = "a number" if options.time_unit else "a date such as '2024-01-31 08:00'"
        raise ValueError(f"{name} must be {wanted}, got {value!r}")
    return instant
