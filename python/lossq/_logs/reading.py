"""From a log and the options that describe it, to its visits."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats, Mask
from lossq._logs import counts
from lossq._logs.bare_dates import drop_times_of_departure, place_departures
from lossq._logs.blanks import Settled, refuse_long_runners, settle_blanks
from lossq._logs.capacity import Capacity, Changes, make_room, read_capacity
from lossq._logs.classes import read_classes
from lossq._logs.lengths import dated_by_arrival, stays_from_departures, stays_from_durations
from lossq._logs.options import Log, LogOptions
from lossq._logs.placeholders import placeholder_dates, stray_arrivals, unbelievable_stays
from lossq._logs.repeats import settle_repeats
from lossq._logs.sieve import MATERIAL, Sieve
from lossq._logs.sources import read_cells
from lossq._logs.swaps import settle_swaps
from lossq._logs.times import NEVER, LoggedTimes, read_logged_times, read_moment
from lossq._logs.visits import Visits, common_step
from lossq._logs.zones import find_clock, mark_utc
from lossq._tables.numbers import read_durations
from lossq._time.clock import Clock, Stamps
from lossq._time.units import DAY, HOUR
from lossq._words.phrases import count_of, share_text


def read_log(
    log: Log, layout: LogOptions, notes: list[str], servers: Changes
) -> tuple[Visits, Capacity | None]:
    """Read a log, set aside the rows that make no sense, and note what was assumed."""
    sieve = Sieve(read_cells(log, layout))
    moments = read_logged_times(sieve.table, layout)
    if moments.departure is not None:
        refuse_long_runners(sieve, moments.arrival.blank, moments.departure.blank, layout.blanks)
    _sift_arrivals(sieve, layout, moments.arrival)
    if layout.time_unit is None:
        _settle_dates(sieve, layout, moments)
    clock = _find_clock(sieve, layout, moments)
    arrival = clock.instants(moments.arrival)
    start, end = (
        None if value is None else read_moment(name, value, layout, clock)
        for name, value in (("start", layout.start), ("end", layout.end))
    )
    if start is not None and end is not None and start >= end:
        raise ValueError(f"start must be before end, got {layout.start!r} and {layout.end!r}")
    capacity = None
    if servers:
        first = arrival[sieve.kept].min() if start is None else start
        last = arrival[sieve.kept].max() if end is None else np.nextafter(end, -np.inf)
        capacity = read_capacity(servers, layout, clock, first, last)

    if layout.count_column is not None:
        visits = _from_counts(sieve, layout, layout.count_column, clock, arrival)
    else:
        counts.refuse_hidden_counts(sieve, layout, moments.arrival.wall)
        visits = _from_rows(sieve, layout, clock, arrival, moments, end, capacity)
    notes += sieve.table.notes
    visits = replace(
        visits,
        start=visits.start if start is None else start,
        end=visits.end if end is None else end,
        set_aside=sieve.set_aside,
        warnings=tuple(sieve.warnings),
    )
    return visits, capacity


def _sift_arrivals(sieve: Sieve, layout: LogOptions, came: Stamps) -> None:
    before = sieve.size + len(sieve.table.overlong)
    sieve.drop(came.blank, lambda _: "no arrival time")
    sieve.drop_cell(~(abs(came.wall) < NEVER), "arrival", layout.arrival, "is not a date and time")
    strays = stray_arrivals(came.wall, sieve.kept)
    sieve.drop_cell(strays, "arrival", layout.arrival, "is far from all the others")
    sieve.require_most()
    if (unused := before - sieve.size) > max(1, MATERIAL * before):
        sieve.note(
            f"{count_of(unused, 'row')} had no usable arrival. If they were visits, the rate is "
            f"{share_text(unused / before)} too low.",
            unused / before,
        )


def _settle_dates(sieve: Sieve, layout: LogOptions, moments: LoggedTimes) -> None:
    """Mend, in place, the dates that do not mean what they say; give each departure a date."""
    came, left = moments.arrival, moments.departure
    if left is not None:
        dated = np.where(moments.undated, np.nan, left.wall)
        left.blank[placeholder_dates(sieve, came.wall, dated, layout.departure)] = True
        left.wall[left.blank] = np.nan
    settle_swaps(sieve, moments, layout.swapped_dates)
    if left is None:
        return
    dated = np.where(moments.undated, np.nan, left.wall)
    # What has no date, or no time, has no offset of its own either.
    unmarked = np.isnan(left.offset) & (
        moments.undated | (dated % DAY == 0) & (layout.timezone is None)
    )
    if not drop_times_of_departure(sieve, came.wall, dated):
        moments.is_bare, moments.leeway = place_departures(sieve, came.wall, dated, layout)
    left.wall[:] = np.where(moments.undated, came.wall // DAY * DAY + left.wall, dated)
    left.offset[unmarked] = came.offset[unmarked]
    moments.borrows_offset = unmarked
    if dated_by_arrival(came.wall, left.wall, sieve.kept):
        moments.undated = ~left.blank


def _find_clock(sieve: Sieve, layout: LogOptions, moments: LoggedTimes) -> Clock:
    columns = [stamps for stamps in (moments.arrival, moments.departure) if stamps is not None]
    for stamps in columns:
        stamps.wall[~sieve.kept] = np.nan
    dates_only = not any(np.nan_to_num(stamps.wall % DAY).any() for stamps in columns)
    # A date is the same day in any zone, unless it is marked as a moment and a zone is asked for.
    if dates_only and (layout.timezone is None or np.isnan(moments.arrival.offset).all()):
        for stamps in columns:
            stamps.offset[:] = np.nan
        return Clock(is_placed=False)
    mark_utc(sieve.table, layout, columns)
    if layout.timezone is None:
        columns[1:] = [
            replace(s, wall=np.where(moments.borrows_offset, np.nan, s.wall)) for s in columns[1:]
        ]
    return find_clock(columns, layout.timezone, sieve.table.notes)


def _from_rows(
    sieve: Sieve,
    layout: LogOptions,
    clock: Clock,
    arrival: Floats,
    moments: LoggedTimes,
    end: float | None,
    capacity: Capacity | None,
) -> Visits:
    stay, blank = np.full(arrival.size, np.nan), np.zeros(arrival.size, dtype=bool)
    if (left := moments.departure) is not None:
        stay = stays_from_departures(sieve, layout, clock, arrival, left, moments.undated)
        blank = left.blank
    elif layout.duration is not None:
        stay, blank = stays_from_durations(sieve, layout, layout.duration)
    sieve.require_most()
    stay = np.round(stay, 5)  # the error of subtracting two large numbers
    settle_repeats(sieve, arrival, stay, blank, layout.drop_repeats)
    if layout.stay is None:
        _require_a_stay(sieve, stay)
        stay[unbelievable_stays(sieve, arrival, stay)] = np.nan
    if layout.blanks == "drop":
        _drop_blanks(sieve, blank)
    class_of, names = read_classes(sieve, layout.class_column)
    if layout.stay is None:
        settled = settle_blanks(sieve, arrival, stay, blank, class_of, layout.blanks, end)
    else:
        departure = arrival + counts.draw_stays(layout.stay, arrival.size)
        settled = Settled(stay, blank, departure, float(arrival[sieve.kept].max()))
    rows = np.flatnonzero(sieve.kept)
    step = common_step(clock.wall(arrival[rows]))
    visits = _in_order(arrival, settled, class_of, names, rows, clock, step)
    if capacity is not None and layout.stay is None:
        earliest = arrival + np.nan_to_num(settled.stay) - moments.leeway
        # Where departures get lost, a stay that seems open may have ended too.
        some_lost = np.any(blank & sieve.kept & ~settled.is_open)
        present = np.isinf(settled.departure)
        earliest[present] = arrival[present] if some_lost else np.inf
        visits = _within_servers(visits, earliest[visits.position], capacity)
    is_bare = np.broadcast_to(moments.is_bare, arrival.shape)[visits.position]
    return replace(visits, given_stay=layout.stay, is_bare=is_bare)


def _within_servers(visits: Visits, earliest: Floats, capacity: Capacity) -> Visits:
    # Rounding error must not make a recorded departure seem a guess.
    earliest = np.where(visits.departure > earliest + 1, earliest, visits.departure)
    departure = make_room(visits.arrival, visits.departure, earliest, capacity.at(visits.arrival))
    gone = np.isinf(visits.departure) & np.isfinite(departure)
    stay = np.where(gone, np.nan, visits.stay)
    return replace(visits, departure=departure, stay=stay, is_open=visits.is_open & ~gone)


def _require_a_stay(sieve: Sieve, stay: Floats) -> None:
    if np.isnan(stay[sieve.kept]).all():
        raise sieve.stop(
            "no stay has ended, so there is no stay to fit; in place of departures, give the mean, "
            "as in `stay='2h'`"
        )


def _drop_blanks(sieve: Sieve, blank: Mask) -> None:
    if count := int(np.count_nonzero(blank & sieve.kept)):
        sieve.note(
            f"{count_of(count, 'row')} without a departure went unused, as asked. That lowers the "
            f"rate by {share_text(count / sieve.size)}, and the mean stay too if long stays were "
            "still open.",
            count / sieve.size,
        )
        sieve.drop(blank, lambda _: "no departure", faulty=False)


def _from_counts(
    sieve: Sieve, layout: LogOptions, column: str, clock: Clock, starts: Floats
) -> Visits:
    numbers = counts.read_counts(sieve, layout, column)
    sieve.require_most()
    settle_repeats(sieve, starts, None, ~sieve.kept, layout.drop_repeats)
    class_of, names = read_classes(sieve, layout.class_column)
    spread = counts.spread_counts(sieve, clock.wall(starts), starts, numbers, class_of)
    stays = [] if layout.stay is None else [layout.stay]
    if layout.duration is not None:
        means = read_durations(sieve.table, layout.duration, layout.duration_unit, layout.decimal)
        stays = counts.stays_from_means(sieve, means, numbers, class_of, len(names))
    size, class_of = spread.row.size, class_of[spread.row]
    scale = np.array([stay.mean / stays[0].mean for stay in stays[1:]])
    lengths = counts.draw_stays(stays[0], size) * (scale[class_of] if scale.size else 1)
    settled = Settled(
        np.full(size, np.nan), np.zeros(size, bool), spread.arrival + lengths, spread.end
    )
    step = min(spread.interval, DAY)
    return replace(
        _in_order(spread.arrival, settled, class_of, names, np.arange(size), clock, step),
        start=spread.start,
        end=spread.end,
        given_stay=stays[0],
        class_stays=tuple(stays[1:]),
        counted=True,
        weight=spread.weight,
    )


def _in_order(
    arrival: Floats,
    settled: Settled,
    class_of: NDArray[np.intp],
    class_names: tuple[str, ...],
    rows: NDArray[np.intp],
    clock: Clock,
    step: float,
) -> Visits:
    rows = rows[np.lexsort((class_of[rows], settled.stay[rows], arrival[rows]))]
    return Visits(
        arrival=arrival[rows],
        stay=settled.stay[rows],
        is_open=settled.is_open[rows],
        departure=settled.departure[rows],
        position=rows,
        class_of=class_of[rows],
        class_names=class_names,
        clock=clock,
        resolution=step if step == DAY else math.gcd(int(step), int(HOUR)) if step >= 1 else 0.0,
        start=None,
        end=None,
        as_of=settled.as_of,
        set_aside=(),
    )
