"""From a log and the options that describe it, to its visits: the rules, in their order."""

import math
from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np

from lossq._logs import bare_dates, blanks, counts, lengths, placeholders, times
from lossq._logs.cells import Log, read_cells, read_classes
from lossq._logs.draft import Draft
from lossq._logs.numerics import common_step
from lossq._logs.options import Kind, LogOptions
from lossq._logs.repeats import settle_repeats
from lossq._logs.swaps import settle_swaps
from lossq._logs.visits import Capacity, Finding, Visits
from lossq._time.units import DAY, HOUR


def _sort_visits(log: Draft) -> Draft:
    """Keep only the rows in use, in order of arrival, and find the step of their times."""
    rows = np.flatnonzero(log.kept)
    log = log.take(rows[np.lexsort((log.class_of[rows], log.stay[rows], log.arrival[rows]))])
    step = log.resolution or common_step(log.clock.wall(log.arrival))
    step = step if step == DAY else math.gcd(int(step), int(HOUR)) if step >= 1 else 0.0
    return replace(log, resolution=step)


# Each rule, and what a log must have for it to apply. It may count on the rules before it.
RULES: tuple[tuple[Callable[[Draft], Draft], set[Kind]], ...] = (
    # Times as written: `came` and `left`.
    (times.read_times, set()),
    (blanks.refuse_long_runners, {"departures"}),
    (placeholders.drop_unusable_arrivals, set()),
    (placeholders.date_far_times, {"dates", "departures"}),
    (placeholders.blank_placeholder_dates, {"dates", "departures"}),
    (settle_swaps, {"dates"}),
    (times.borrow_offsets, {"dates", "departures"}),
    (bare_dates.cut_departures_to_dates, {"dates", "departures"}),
    (bare_dates.time_bare_departures, {"dates", "departures"}),
    (lengths.date_departures, {"dates", "departures"}),
    # True times: `clock`, `arrival`, `start`, `end` and `capacity`.
    (times.find_clock, set()),
    (times.read_bounds, set()),
    (times.read_capacity, {"servers"}),
    # What each row stands for: its `count`, or its `stay`.
    (counts.read_counts, {"counts"}),
    (counts.refuse_hidden_counts, {"visits"}),
    (lengths.measure_stays, {"departures"}),
    (lengths.drop_never_served, {"departures"}),
    (lengths.report_rollovers, {"departures"}),
    (lengths.drop_faulty_departures, {"departures"}),
    (lengths.read_stays, {"durations"}),
    (placeholders.blank_placeholder_durations, {"durations"}),
    (lengths.drop_faulty_durations, {"durations"}),
    (placeholders.require_most_rows, set()),
    (settle_repeats, set()),
    (lengths.require_a_stay, {"stays"}),
    (placeholders.forget_unbelievable_stays, {"stays"}),
    (blanks.drop_blanks, {"stays"}),
    (read_classes, set()),
    # Whole visits: `departure`, `is_open` and `as_of`.
    (blanks.settle_blanks, {"stays"}),
    (counts.spread_counts, {"counts"}),
    (counts.draw_departures, {"no stays"}),
    (_sort_visits, set()),  # from here on, the arrays no longer follow the table
    (blanks.make_room, {"stays", "servers"}),
)


def read_log(source: Log, options: LogOptions) -> tuple[Visits, Capacity | None]:
    """Read a log, set aside the rows that make no sense, and say what was assumed."""
    log = Draft.of(read_cells(source, options), options)
    for rule, kinds in RULES:
        if kinds <= options.kinds:
            log = rule(log)
    findings = (*map(Finding, log.table.notes), *log.findings)
    log = replace(log, set_aside=log.rows_set_aside, findings=findings)
    return Visits(**{each.name: getattr(log, each.name) for each in fields(Visits)}), log.capacity
