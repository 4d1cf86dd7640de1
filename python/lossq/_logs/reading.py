"""From a log and the options that describe it, to its visits: the rules, in their order."""

from collections.abc import Callable
from dataclasses import fields, replace

from lossq._logs import (
    bare_dates,
    blanks,
    labels,
    lengths,
    paths,
    placeholders,
    sizes,
    steps,
    times,
)
from lossq._logs.columns import cells, clues
from lossq._logs.columns.guess import guess_columns
from lossq._logs.draft import Draft
from lossq._logs.intervals import census, counts
from lossq._logs.numerics import in_order
from lossq._logs.options import Kind, LogOptions
from lossq._logs.repeats import settle_repeats
from lossq._logs.sources import Log, read_cells
from lossq._logs.swaps import settle_swaps
from lossq._logs.visits import Capacity, Finding, Visits
from lossq._logs.waits import served, stages, unserved
from lossq._logs.waits.evidence import shows_a_line

Rules = tuple[tuple[Callable[[Draft], Draft], set[Kind]], ...]


def _rows_in_use(log: Draft) -> Draft:
    return log if log.kept.all() else log.take(log.kept)


def _sort_visits(log: Draft) -> Draft:
    return log.take(in_order(log.arrival, log.stay, log.class_of))


# Each rule, and what a log must have for it to apply. It may count on the rules before it.
RULES: Rules = (
    # Cells that the readers of dates and numbers know.
    (counts.drop_margins, {"counts"}),
    (cells.join_date_parts, set()),
    (cells.date_months, {"dates"}),
    (cells.place_zone_names, {"dates"}),
    (cells.take_unit_of_times, {"dates"}),
    # Times as written: `came` and `left`.
    (times.read_times, set()),
    (stages.fill_arrivals, {"dates", "visits"}),
    (stages.fill_departures, {"dates", "departures", "served times"}),
    (blanks.refuse_long_runners, {"departures"}),
    (placeholders.drop_unusable_arrivals, set()),
    (placeholders.date_far_times, {"dates", "departures"}),
    (placeholders.blank_placeholder_dates, {"dates", "departures"}),
    (clues.refuse_cancelled, {"dates", "departures"}),
    (settle_swaps, {"dates"}),
    (times.borrow_offsets, {"dates", "departures"}),
    (bare_dates.cut_departures_to_dates, {"dates", "departures"}),
    (bare_dates.time_bare_departures, {"dates", "departures"}),
    (lengths.date_departures, {"dates", "departures"}),
    # True times: `clock`, `arrival`, `start` and `end`.
    (times.find_clock, set()),
    (times.read_bounds, set()),
    # What each row stands for: its `count`, or its `stay`.
    (counts.read_counts, {"counts"}),
    (counts.read_mean_stays, {"counts"}),
    (counts.note_bare_stay, {"no stays"}),
    (clues.refuse_hidden_counts, {"visits"}),
    (clues.refuse_hidden_hours, {"counts", "dates"}),
    (lengths.measure_stays, {"departures"}),
    (lengths.read_stays, {"durations"}),
    (served.read_served, {"served times"}),
    (served.read_waits, {"wait lengths"}),
    (lengths.drop_never_served, {"departures"}),
    (lengths.report_rollovers, {"departures"}),
    (lengths.drop_faulty_departures, {"departures"}),
    (lengths.drop_faulty_durations, {"durations"}),
    (sizes.read_sizes, {"sizes"}),
    (placeholders.require_most_rows, set()),
    (settle_repeats, set()),
    (served.split_stays, {"waits"}),
    (served.report_far_waits, {"waits"}),
    (steps.count_back, {"ends"}),
    (labels.read_classes, {"classes"}),
    (labels.read_pools, {"pools"}),
    (clues.refuse_hidden_events, {"events", "pools"}),
    (paths.join_events, {"events"}),
    (paths.join_stays, {"paths", "stays"}),
    (labels.drop_unwanted_pools, {"paths"}),
    (lengths.require_a_stay, {"stays"}),
    (unserved.settle_unserved, {"waits"}),
    (placeholders.forget_unbelievable_stays, {"stays"}),
    (blanks.drop_blanks, {"stays"}),
    # Whole visits: `departure`, `is_open` and `as_of`.
    (blanks.settle_blanks, {"stays"}),
)
# These go on from there, for the rows of one pool.
POOL_RULES: Rules = (
    (labels.drop_empty_classes, {"classes"}),
    (times.read_capacity, {"servers"}),
    (sizes.class_by_size, {"sizes"}),
    (counts.spread_counts, {"totals"}),
    (counts.spread_rates, {"rates"}),
    (census.follow_census, {"census"}),
    (counts.draw_departures, {"no stays"}),
    (_rows_in_use, set()),  # from here on, the arrays no longer follow the table
    (steps.find_step, set()),
    (steps.spread_arrivals, {"durations"}),
    (_sort_visits, set()),
    (blanks.make_room, {"stays", "servers"}),
)


def _applied(rules: Rules, log: Draft) -> Draft:
    for rule, kinds in rules:
        if kinds <= log.options.kinds:
            log = rule(log)
    return log


def read_rows(source: Log, options: LogOptions) -> Draft:
    """Read a log, set aside the rows that make no sense, and say what was assumed."""
    guess = guess_columns(source, options)
    if guess[0].served_column == options.served_column:
        return _read(source, *guess)
    # A line that was only guessed has to show in the times.
    try:
        if shows_a_line(log := _read(source, *guess)):
            return log
    except ValueError as error:
        try:
            plain = guess_columns(source, options, may_add_line=False)
        except ValueError:
            raise error from None
        return _read(source, *plain)
    return _read(source, *guess_columns(source, options, may_add_line=False))


def _read(source: Log, options: LogOptions, guesses: list[Finding]) -> Draft:
    table = labels.wanted_rows(read_cells(source, options), options)
    log = _applied(RULES, replace(Draft.of(table, options), source=source))
    return replace(log, findings=(*guesses, *map(Finding, log.table.notes), *log.findings))


def visits_of(log: Draft) -> tuple[Visits, Capacity | None]:
    """Finish reading the rows in use, which are those of one pool."""
    log = _applied(POOL_RULES, log)
    log = replace(log, set_aside=log.rows_set_aside)
    return Visits(**{each.name: getattr(log, each.name) for each in fields(Visits)}), log.capacity
