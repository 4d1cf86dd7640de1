"""The length of each stay, from its departure or its duration."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.draft import Draft
from lossq._logs.lost_share import estimate_lost_share
from lossq._logs.numerics import common_step
from lossq._logs.options import A_STAY, A_ZONE
from lossq._logs.placeholders import blank_placeholder_durations
from lossq._logs.times import NEVER
from lossq._logs.visits import MATERIAL, UNMEASURED
from lossq._tables.numbers import read_durations
from lossq._tables.table import blanks_among
from lossq._time.clock import into_day, midnight_of
from lossq._time.units import DAY, HOUR, length_text, unit_in_name
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted, listed, share_text

_STRAY_ROWS = 3  # so few faulty rows are more likely junk than visits
_SLIP = 65 * 60.0  # the most by which two clocks differ: summer time, and a little more
_SLIP_SIZES = (_SLIP, 15 * 60.0, 5 * 60.0)
_NEARLY_A_DAY = 4 * HOUR  # stays this close to a day show how many real ones a slip could pass for
_LAST_QUARTER = 18 * HOUR  # about as many stays last over a day as last from here to a day
_TOLERABLE_WRAP = 0.04  # the share of the mean stay that may be lost unseen, without stopping
_FEW = 3
_ROUNDINGS = 4  # of the last bit, in reading two times and taking one from the other
_PLACES = 12  # of a second, to which a duration is kept
_FIGURES = re.compile(r"\d\D+\d")  # a length in some form, unlike a word or an error cell
_MOST_LOOKED_AT = 1000
_AS_LOST = Option("blanks", "lost")


def date_departures(log: Draft) -> Draft:
    """Put the departures that are times of day on the date of their arrival."""
    day = midnight_of(log.came.wall)
    wall = np.where(log.undated, day + log.left.wall, log.left.wall)
    log, stay = replace(log, left=replace(log.left, wall=wall)), (wall - log.came.wall)[log.kept]
    # An export may have given each departure the date of its arrival, even past midnight.
    backward, same_day = stay[stay < -_SLIP], not np.any(abs(midnight_of(wall) - day)[log.kept] > 0)
    if backward.size >= _FEW and np.median(backward) <= -DAY / 2 and same_day:
        return replace(log, undated=~log.left.blank)
    return log


def measure_stays(log: Draft) -> Draft:
    """Time each stay. An undated one that ends before it starts passes midnight, or is a slip."""

    def until(wall: Floats) -> Floats:
        stamps = replace(log.left, wall=wall)
        first, second = (log.clock.instants(stamps, later) - log.arrival for later in (False, True))
        return np.where(first < 0, second, first)

    stay = until(log.left.wall)
    if (rolled := log.undated & (stay < 0)).any():
        stay, timed = np.where(rolled, until(log.left.wall + DAY), stay), ~ends_at_zero(log)
        stay[_find_slips(stay, rolled & timed, log.kept & timed & (stay >= 0))] -= DAY
    # Drop the digits that are only the error of subtracting two large numbers.
    error = _ROUNDINGS * np.spacing(max(abs(log.arrival[log.kept]).max(), DAY))
    stay = np.round(stay, math.floor(-math.log10(error)))
    return replace(log, stay=stay, blank=log.left.blank, rolled=rolled)


def ends_at_zero(log: Draft) -> Mask:
    return np.asarray(log.undated & (log.left.wall == midnight_of(log.clock.wall(log.arrival))))


def drop_faulty_departures(log: Draft) -> Draft:
    """Find the departures that are unreadable, or before their arrivals."""
    stay, hour = log.stay, into_day(log.left.wall) / HOUR
    at_night = (stay < 0) & (stay > -HOUR) & (hour < 4) & (hour > 0) & (not log.clock.is_placed)
    advice = "if the clocks went back, name the zone, as in {}"
    faults = (
        (np.isnan(log.left.wall) & ~log.blank, Message("is not a date and time")),
        (at_night, Message("is before the arrival", advice, A_ZONE)),
        (stay < 0, Message("is before the arrival")),
    )
    return _without_faults(log, "departure", log.options.departure, faults)


def read_stays(log: Draft) -> Draft:
    """Add up the columns of durations. If a part is missing or faulty, so is the whole."""
    options, stays, blanks = log.options, [], []
    for name in options.durations:
        log = _read_duration(replace(log, options=replace(options, duration=name)), name)
        stays.append(log.stay)
        blanks.append(log.blank)
    least = np.min(stays, axis=0)
    stay = np.round(np.where(least < 0, least, np.sum(stays, axis=0)), _PLACES)
    log = replace(log, options=options, stay=stay, blank=np.any(blanks, axis=0))
    if len(stays) == 1:
        return log
    return log.noting(f"Each stay is the sum of {listed([*map(repr, options.durations)])}.")


def _read_duration(log: Draft, name: str) -> Draft:
    options = log.options
    stay = read_durations(log.table, name, options.duration_unit, options.decimal)
    blank = blanks_among(log.table.columns[name], unread := np.isnan(stay))
    if options.duration_unit is None and (unit := unit_in_name(name)) and not unread.all():
        log = log.noting(f"The durations in {name!r} were read as {unit}, as its name says.")
    return blank_placeholder_durations(replace(log, stay=stay, blank=blank))


def drop_faulty_durations(log: Draft) -> Draft:
    unread, columns = log.kept & np.isnan(log.stay) & ~log.blank, log.options.durations
    cells = [log.cell(columns, index) for index in np.flatnonzero(unread)[:_MOST_LOOKED_AT]]
    if len(written := [cell for cell in cells if _FIGURES.search(cell)]) > _STRAY_ROWS:
        log = log.noting(
            f"Durations such as {written[0]} cannot be read. If only long stays are written "
            "like that, the mean stay is too short, and a plan too small.",
            UNMEASURED,
        )
    faults = (
        (~(log.stay < NEVER) & ~log.blank, Message("is not a length of time")),
        (log.stay < 0, Message("is negative")),
    )
    return _without_faults(log, "duration", columns, faults)


def _without_faults(
    log: Draft, role: str, columns: tuple[str, ...], faults: Sequence[tuple[Mask, Message]]
) -> Draft:
    """Set aside the rows whose stay cannot be used; if the rate would show it, only the stay."""
    faulty, blanks = log.kept & np.any([rows for rows, _ in faults], axis=0), log.options.blanks
    count, share = int(faulty.sum()), faulty.sum() / max(log.size, 1)
    log = replace(log, stay=np.where(faulty, np.nan, log.stay))
    many = count > _STRAY_ROWS and share > MATERIAL and blanks != "drop"
    if count and share <= 0.5 and (many or blanks == "lost"):
        first = int(faulty.argmax())
        why = next(what.fact for rows, what in faults if rows[first])
        fact = (
            f"The {role} cannot be used in {counted(count, 'rows')}, {share_text(share)} of all "
            f"({log.rows(faulty)}): the first, {log.cell(columns, first)}, {why}. The arrivals "
            "count, and their stays are taken to be like the rest."
        )
        advice = f"{{}} sets them aside, which lowers the rate by {share_text(share)}."
        return log.noting(Message(fact, advice, Option("blanks", "drop")), share)
    for rows, what in faults:
        log = log.without_cells(rows, role, columns, what)
    if share <= MATERIAL:
        return log
    fact = (
        f"The {role} cannot be used in {log.rows(faulty)}. Setting that aside lowers the rate by "
        f"{share_text(share)}"
    )
    return log.noting(Message(fact, "to count the arrivals, give {}.", _AS_LOST), share)


def require_a_stay(log: Draft) -> Draft:
    if not log.ended.any():
        fact = "no stay has ended, so there is no stay to fit"
        raise log.error(Message(fact, "in place of departures, give the mean, as in {}", A_STAY))
    return log


def drop_never_served(log: Draft) -> Draft:
    """Set aside the rows that end at 0:00:00 and are too long for that to be midnight."""
    at_zero = ends_at_zero(log) & log.kept
    stay, done, never = log.stay, log.ended & ~at_zero, np.zeros_like(at_zero)
    if not at_zero.any() or not done.any():
        return log
    # To be still there at midnight is like being still there at the end of a log.
    ages = np.where(stay > 0, stay, DAY)[at_zero]
    if estimate_lost_share(stay[done], ages, log.class_of[done], log.class_of[at_zero])[0] > 0:
        never[at_zero] = _chance_of_length(stay[done], ages) < at_zero.sum() / log.size
    if not never.any():
        return log
    as_midnight, without = (stay[done | rows].mean() for rows in (at_zero, at_zero & ~never))
    rise = never.sum() / (log.size - never.sum())
    fact = (
        f"An end at 0:00 was taken to mean never served, in {log.rows(never)}. As midnight "
        f"(write 24:00 for that) it would make the mean stay {length_text(as_midnight)}, not "
        f"{length_text(without)}."
    )
    log = replace(log, stay=np.where(never, np.nan, stay))
    if log.options.blanks == "lost":
        return log.noting(f"{fact} The arrivals count, as asked.", rise)
    advice = f"To count these arrivals, which raises the rate by {share_text(rise)}, give {{}}."
    log = log.noting(Message(fact, advice, _AS_LOST), rise)
    return log.without_cells(never, "departure", log.options.departure, "stands for never", False)


def _chance_of_length(ended: Floats, lengths: Floats) -> Floats:
    """Give the chance that a stay is logged as exactly each length, by those about as long."""
    step = max(common_step(ended), 1.0)
    step = min(step, common_step(lengths) or step)
    reach, ranked = np.maximum(lengths / 10, step / 2), np.sort(ended)
    near = np.searchsorted(ranked, lengths + reach) - np.searchsorted(ranked, lengths - reach)
    return np.asarray(near / ended.size * step / (2 * reach))


def _find_slips(stay: Floats, rolled: Mask, known: Mask) -> Mask:
    """Find the stays of nearly a day that are really ends a little before their starts."""
    short_of_a_day = DAY - stay
    nearly = np.count_nonzero(known & (short_of_a_day > _SLIP) & (short_of_a_day <= _NEARLY_A_DAY))
    for size in _SLIP_SIZES:
        suspects = known & rolled & (short_of_a_day <= size)
        count, expected = np.count_nonzero(suspects), nearly * size / (_NEARLY_A_DAY - _SLIP)
        # If most stays are like that, they are shifts of a day.
        if expected + 3 * math.sqrt(expected) < count <= np.count_nonzero(known) / 2:
            return suspects
    return np.zeros_like(known)


def report_rollovers(log: Draft) -> Draft:
    """Count the stays past midnight, and stop if some may well have lasted days."""
    stay, done, options = log.stay, log.ended, log.options
    if not (rolled := log.rolled & done).any():
        return log
    long = np.count_nonzero(done & log.undated & (stay > _LAST_QUARTER))
    # Shifts of a fixed length have no tail, and a dated departure shows its own.
    has_tail = np.count_nonzero(done & (stay > DAY / 2) & (stay <= _LAST_QUARTER)) >= long / 2
    unseen = long * DAY / stay[done].sum() if long > _FEW and has_tail else 0.0
    doubt = (
        f"{counted(int(long), 'stays')} of over 18 hours suggest that others passed 24, which a "
        f"time without a date cannot show; the mean may be {share_text(unseen)} longer or more"
    )
    if unseen > _TOLERABLE_WRAP and len(options.departure) == 1:
        advice = (
            "Name a column with the date of departure, or a duration. If no stay lasts a day, say "
            "so by naming the arrival's date for the departure too: {}, then {}"
        )
        pair = (Option("departure", name) for name in (options.arrival[0], options.departure[0]))
        raise log.error(Message(f"{doubt}.", advice, *pair))
    return log.noting(
        f"In {counted(int(rolled.sum()), 'stays')} the end is earlier in the day than the start, "
        f"and was taken as past midnight ({log.rows(rolled)}). That is "
        f"{share_text(stay[rolled].sum() / stay[done].sum())} of all the time spent."
        + (f" But {doubt}." if unseen > _TOLERABLE_WRAP / 2 else ""),
        unseen,
    )
