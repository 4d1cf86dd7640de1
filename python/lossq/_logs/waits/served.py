"""When service began, from a column of moments or of waits, and who was never served."""

import re
from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs import lengths, placeholders, times
from lossq._logs.columns import cells
from lossq._logs.draft import Draft
from lossq._logs.numerics import common_step
from lossq._logs.visits import MATERIAL
from lossq._logs.waits.wait_lengths import end_with_waits, settle_blank_waits
from lossq._tables.numbers import read_durations
from lossq._tables.table import blanks_among
from lossq._time.units import FIRST_MONDAY, length_text
from lossq._words.phrases import share_text

_SLIP = 0.05  # of the usual visit; a time so little out of order is a slip between two clocks
_FAR, _ONE_IN = 8, 200  # a wait is far out at so many times that which one in so many outlasts
_DIGIT = re.compile("[1-9]")


def read_served(log: Draft) -> Draft:
    """Give each row that was served its `wait`."""
    columns, own = log.options.served_column, _as_departures(log)
    wait = own.stay.copy()
    # A zero for "never" would be a midnight, or the start of a log of numbers.
    zero = log.kept & _ends_at_nothing(own)
    whole = np.where(_ends_at_nothing(log), 0, np.fmax(log.stay, 0)) if log.options.departure else 0
    is_inside = (wait >= 0) & (wait <= whole)
    never = own.left.blank | (zero & ~is_inside[zero].all())
    for row in np.flatnonzero(log.kept & np.isnan(wait) & ~never).tolist():
        never[row] = not _DIGIT.search(str(own.table.columns[own.options.departure[-1]][row]))
    wait[never] = np.nan
    log = replace(log, is_served=~never, wait=wait)
    unread = np.isnan(wait) & ~never
    return _in_order(log, "start of service", columns, unread, "is not a date and time")


def _as_departures(log: Draft) -> Draft:
    """Read the moments of service in all the forms that departures may take."""
    columns = log.options.served_column
    options = replace(log.options, departure=columns, duration=None, served_column=())
    own = replace(Draft.of(log.table, options), kept=log.kept)
    if options.time_unit:
        return lengths.measure_stays(times.find_clock(times.read_times(own)))
    for rule in (
        cells.join_date_parts,
        cells.place_zone_names,
        times.read_times,
        placeholders.date_far_times,
        placeholders.blank_placeholder_dates,
        times.borrow_offsets,
        lengths.date_departures,
        times.find_clock,
        lengths.measure_stays,
    ):
        own = rule(own)
    return own


def read_waits(log: Draft) -> Draft:
    """Take the waits as they are written. A visit that spent no time beyond its wait gave up."""
    options, name = log.options, log.options.wait_column or ""
    wait = read_durations(log.table, name, options.duration_unit, options.decimal)
    blank = blanks_among(log.table.columns[name], unread := np.isnan(wait))
    if options.departure:
        log = end_with_waits(replace(log, wait=wait, is_served=~_ends_at_nothing(log)))
    else:
        log = replace(log, wait=wait, is_served=~log.blank & (log.stay != 0))
    log = settle_blank_waits(log, blank)
    return _in_order(log, "wait", (name,), unread & ~blank, "is not a length of time")


def _ends_at_nothing(log: Draft) -> Mask:
    """Tell which departures are a zero that may stand for none."""
    return lengths.ends_at_zero(log) | (log.left.wall <= FIRST_MONDAY) & (log.stay < 0)


def _in_order(log: Draft, role: str, columns: tuple[str, ...], unread: Mask, what: str) -> Draft:
    """Set aside the rows whose service is not within their visit, but for slips."""
    assert log.wait is not None and log.is_served is not None
    wait, before = log.wait, log.size
    whole: Floats = np.where(log.stay >= 0, log.stay, np.nan)
    step = common_step(log.arrival[log.kept]) * (not log.options.time_unit)
    slip = max(_SLIP * np.median(log.stay[log.ended]) if log.ended.any() else 0.0, step)
    if not log.options.departure:
        whole = np.full(wait.size, np.nan)
    early = "is negative" if log.options.wait_column else "is before the arrival"
    late = "outlasts the visit" if log.options.wait_column else "is after the departure"
    faults = ((unread, what), (wait < -slip, early), (wait > whole + slip, late))
    faulty = log.kept & np.any([rows for rows, _ in faults], axis=0)
    for rows, why in faults:
        log = log.without_cells(rows, role, columns, why)
    if (share := 1 - log.size / before) > MATERIAL:
        log = log.noting(
            f"The {role} cannot be used in {log.rows(faulty)}. Setting that aside lowers the rate "
            f"by {share_text(share)}.",
            share,
        )
    assert log.is_served is not None
    wait = np.clip(wait, 0, np.where(np.isnan(whole), np.inf, whole))
    if not log.options.departure:
        return replace(log, wait=wait)
    # Logs leave out the end of a service that never began.
    no_end = ~log.is_served & _ends_at_nothing(log)
    left = replace(log.left, wall=np.where(no_end, np.nan, log.left.wall))
    stay, blank = np.where(no_end, np.nan, log.stay), log.blank | no_end
    return replace(log, wait=wait, left=left, stay=stay, blank=blank, undated=log.undated & ~no_end)


def report_far_waits(log: Draft) -> Draft:
    """Point out the waits far beyond the rest, such as those of calls left hanging."""
    assert log.wait is not None
    wait, known = log.wait, log.kept & (log.wait >= 0)
    waited = wait[known & (wait > 0)]
    if waited.size < _ONE_IN:
        return log
    if not (far := known & (wait > _FAR * np.quantile(waited, 1 - 1 / _ONE_IN))).any():
        return log
    with_it, without = wait[known].mean(), wait[known & ~far].mean()
    return log.noting(
        f"The wait in {log.rows(far)} is far beyond the others; check it. It was kept. The mean "
        f"wait is {length_text(with_it)} with it, and {length_text(without)} without.",
        with_it / without - 1,
    )


def split_stays(log: Draft) -> Draft:
    """Part each visit into its wait and its stay. The stay of one never served is unknown."""
    assert log.wait is not None and log.is_served is not None
    served, has_departures = log.is_served, bool(log.options.departure)
    if log.size and not (served & log.kept).any():
        column = " and ".join(map(repr, log.options.served_column or [log.options.wait_column]))
        raise log.error(f"nobody was served, by column {column}, so there is no stay to fit")
    spent = np.where(has_departures | (log.stay > 0), log.stay, np.nan)
    wait = np.where(np.isnan(log.wait), spent, log.wait)
    stay = np.round(log.stay - wait, 9) if has_departures else log.stay
    return replace(log, wait=wait, stay=np.where(served, stay, np.nan), blank=log.blank & served)
