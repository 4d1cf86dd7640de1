"""From a log and the options that describe it, to its visits: the rules, in their order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lossq._logs import bare_dates, blanks, counts, lengths, placeholders, times
from lossq._logs.capacity import Capacity
from lossq._logs.cells import Log, read_cells, read_classes
from lossq._logs.draft import Draft
from lossq._logs.numerics import common_step
from lossq._logs.options import LogOptions
from lossq._logs.repeats import settle_repeats
from lossq._logs.swaps import settle_swaps
from lossq._logs.visits import Finding, Visits
from lossq._time.units import DAY, HOUR


def _always(_: LogOptions) -> bool:
    return True


def _departures(options: LogOptions) -> bool:
    return bool(options.departure)


def _dated_departures(options: LogOptions) -> bool:
    return bool(options.departure) and options.has_dates()


def _durations(options: LogOptions) -> bool:
    return options.has_stays() and not options.departure


def _order_visits(log: Draft) -> Draft:
    rows = np.flatnonzero(log.kept)
    order = np.lexsort((log.class_of[rows], log.stay[rows], log.arrival[rows]))
    step = log.step or common_step(log.clock.wall(log.arrival[rows]))
    return replace(log, position=rows[order], step=step)


# Each rule, and the logs to which it applies. It may count on what the rules before it have set.
RULES: tuple[tuple[Callable[[Draft], Draft], Callable[[LogOptions], bool]], ...] = (
    # Times as written: `came` and `left`.
    (times.read_times, _always),
    (blanks.refuse_long_runners, _departures),
    (placeholders.drop_unusable_arrivals, _always),
    (placeholders.blank_placeholder_dates, _dated_departures),
    (settle_swaps, LogOptions.has_dates),
    (times.borrow_offsets, _dated_departures),
    (bare_dates.cut_departures_to_dates, _dated_departures),
    (bare_dates.time_bare_departures, _dated_departures),
    (lengths.date_departures, _dated_departures),
    # True times: `clock`, `arrival`, `start`, `end` and `capacity`.
    (times.find_clock, _always),
    (times.read_bounds, _always),
    (times.read_capacity, lambda options: options.servers is not None),
    # What each row stands for: its `count`, or its `stay`.
    (counts.read_counts, LogOptions.is_of_counts),
    (counts.refuse_hidden_counts, lambda options: not (options.departure or options.count_column)),
    (lengths.measure_stays, _departures),
    (lengths.drop_never_served, _departures),
    (lengths.report_rollovers, _departures),
    (lengths.drop_faulty_departures, _departures),
    (lengths.read_stays, _durations),
    (placeholders.blank_placeholder_durations, _durations),
    (lengths.drop_faulty_durations, _durations),
    (placeholders.require_most_rows, _always),
    (settle_repeats, _always),
    (lengths.require_a_stay, LogOptions.has_stays),
    (placeholders.forget_unbelievable_stays, LogOptions.has_stays),
    (blanks.drop_blanks, lambda options: options.blanks == "drop"),
    (read_classes, _always),
    # Whole visits: `departure`, `is_open` and `as_of`.
    (blanks.settle_blanks, LogOptions.has_stays),
    (counts.spread_counts, LogOptions.is_of_counts),
    (counts.draw_departures, lambda options: not options.has_stays()),
    (_order_visits, _always),
    (blanks.make_room, lambda options: options.has_stays() and options.servers is not None),
)


def read_log(source: Log, options: LogOptions) -> tuple[Visits, Capacity | None]:
    """Read a log, set aside the rows that make no sense, and say what was assumed."""
    log = Draft.of(read_cells(source, options), options)
    for rule, applies in RULES:
        if applies(options):
            log = rule(log)
    rows, step = log.position, log.step
    visits = Visits(
        arrival=log.arrival[rows],
        stay=log.stay[rows],
        is_open=log.is_open[rows],
        departure=log.departure[rows],
        position=rows,
        class_of=log.class_of[rows],
        class_names=log.class_names,
        clock=log.clock,
        resolution=step if step == DAY else math.gcd(int(step), int(HOUR)) if step >= 1 else 0.0,
        start=log.start,
        end=log.end,
        as_of=log.as_of,
        set_aside=log.set_aside,
        findings=(*map(Finding, log.table.notes), *log.findings),
        given_stay=next(iter(log.given_stays), None),
        class_stays=log.given_stays[1:],
        counted=options.is_of_counts(),
        weight=log.weight,
        is_bare=log.is_bare[rows],
    )
    return visits, log.capacity
