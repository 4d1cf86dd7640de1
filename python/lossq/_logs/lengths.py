"""The length of each stay, from its departure or its duration."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.lost_share import estimate_losses
from lossq._logs.options import LogOptions
from lossq._logs.placeholders import placeholder_durations
from lossq._logs.sieve import MATERIAL, Sieve
from lossq._logs.times import NEVER
from lossq._logs.visits import common_step
from lossq._tables.numbers import read_durations
from lossq._tables.table import is_blank
from lossq._time.clock import Clock, Stamps
from lossq._time.units import DAY, HOUR, length_text
from lossq._words.phrases import count_of, share_text

_STRAY_ROWS = 3  # so few faulty rows are more likely junk than visits

SLIP = 65 * 60.0  # the most by which two clocks differ: summer time, and a little more
_SLIP_SIZES = (SLIP, 15 * 60.0, 5 * 60.0)
_NEARLY_A_DAY = 4 * HOUR  # stays this close to a day show how many real ones a slip could pass for
_LAST_QUARTER = 18 * HOUR  # about as many stays last over a day as last from here to a day
_TOLERABLE_WRAP = 0.04  # the share of the mean stay that may be lost unseen, without stopping
_FEW = 3


def stays_from_departures(
    sieve: Sieve, layout: LogOptions, clock: Clock, arrival: Floats, left: Stamps, undated: Mask
) -> Floats:
    """Give the stays, NaN where blank or unknown. Those `undated` are on their arrival's date."""

    def until(wall: Floats) -> Floats:
        stamps = Stamps(wall, left.offset, left.blank)
        stay = clock.instants(stamps) - arrival
        return np.where(stay < 0, clock.instants(stamps, second_pass=True) - arrival, stay)

    stay = until(left.wall)
    never = np.zeros_like(undated)
    if undated.any():
        at_zero = undated & (left.wall == clock.wall(arrival) // DAY * DAY)
        rolled = undated & (stay < 0)
        stay = np.where(rolled, until(left.wall + DAY), stay)
        slips = find_slips(stay, rolled & ~at_zero, sieve.kept & ~at_zero & (stay >= 0))
        stay[slips] -= DAY
        never = drop_never_served(sieve, layout, stay, at_zero)
        stay[never] = np.nan
        report_rollovers(sieve, layout, stay, rolled, undated)
    hour = left.wall % DAY / HOUR
    at_night = (stay < 0) & (stay > -HOUR) & (hour < 4) & (hour > 0) & (not clock.is_placed)
    faults = (
        (np.isnan(stay) & ~left.blank & ~never, "is not a date and time"),
        (
            at_night,
            "is before the arrival; if the clocks went back, name the zone, as in "
            "`timezone='Europe/Paris'`",
        ),
        (stay < 0, "is before the arrival"),
    )
    return _without_faults(sieve, layout, stay, "departure", layout.departure, faults)


def stays_from_durations(sieve: Sieve, layout: LogOptions, name: str) -> tuple[Floats, Mask]:
    """Give the stays, NaN where blank or unknown, and which are blank."""
    stay = read_durations(sieve.table, name, layout.duration_unit, layout.decimal)
    blank = np.array([is_blank(cell) for cell in sieve.table.columns[name]], dtype=bool)
    blank |= placeholder_durations(sieve, stay, name)
    stay[blank] = np.nan
    faults = ((~(stay < NEVER) & ~blank, "is not a length of time"), (stay < 0, "is negative"))
    return _without_faults(sieve, layout, stay, "duration", (name,), faults), blank


def _without_faults(
    sieve: Sieve,
    layout: LogOptions,
    stay: Floats,
    role: str,
    columns: tuple[str, ...],
    faults: Sequence[tuple[Mask, str]],
) -> Floats:
    """Set aside the rows whose stay cannot be used; if the rate would show it, only the stay."""
    faulty = sieve.kept & np.any([rows for rows, _ in faults], axis=0)
    count, share = int(faulty.sum()), faulty.sum() / max(sieve.size, 1)
    many = count > _STRAY_ROWS and share > MATERIAL and layout.blanks != "drop"
    if count and share <= 0.5 and (many or layout.blanks == "lost"):
        first = int(faulty.argmax())
        why = next(what for rows, what in faults if rows[first]).partition(";")[0]
        sieve.note(
            f"The {role} cannot be used in {count_of(count, 'row')}, {share_text(share)} of all "
            f"({sieve.rows(faulty)}): the first, {sieve.cell(columns, first)}, {why}. The arrivals "
            "count, and their stays are taken to be like the rest. `blanks='drop'` sets them "
            f"aside, which lowers the rate by {share_text(share)}.",
            share,
        )
    else:
        for rows, what in faults:
            sieve.drop_cell(rows, role, columns, what)
        if share > MATERIAL:
            sieve.note(
                f"The {role} cannot be used in {sieve.rows(faulty)}. Setting that aside lowers the "
                f"rate by {share_text(share)}; to count the arrivals, give `blanks='lost'`.",
                share,
            )
    return np.where(faulty, np.nan, stay)


def dated_by_arrival(arrival: Floats, departure: Floats, kept: Mask) -> bool:
    """Tell whether an export gave each departure the date of its arrival, even past midnight."""
    stay = (departure - arrival)[kept]
    backward = stay[stay < -SLIP]
    if backward.size < _FEW or np.median(backward) > -DAY / 2:
        return False
    return not np.any(abs(departure // DAY - arrival // DAY)[kept] > 0)


def drop_never_served(sieve: Sieve, layout: LogOptions, stay: Floats, at_zero: Mask) -> Mask:
    """Set aside the rows that end at 0:00:00 and are too long for that to be midnight.

    `stay` runs to that midnight. Give the rows that are to count as arrivals all the same.
    """
    at_zero, done = at_zero & sieve.kept, sieve.kept & ~at_zero & (stay >= 0)
    never = np.zeros_like(at_zero)
    if not at_zero.any() or not done.any():
        return never
    # To be still there at midnight is like being still there at the end of a log.
    ages = np.where(stay > 0, stay, DAY)[at_zero]
    if estimate_losses(stay[done], ages).share > 0:
        never[at_zero] = _chance_of_length(stay[done], ages) < at_zero.sum() / sieve.size
    if not never.any():
        return never
    count, counted = int(never.sum()), layout.blanks == "lost"
    as_midnight, without = (stay[done | rows].mean() for rows in (at_zero, at_zero & ~never))
    rise = count / (sieve.size - count)
    sieve.note(
        f"An end at 0:00 was taken to mean never served, in {sieve.rows(never)}. As midnight "
        f"(write 24:00 for that) it would make the mean stay {length_text(as_midnight)}, not "
        f"{length_text(without)}. "
        + (
            "The arrivals count, as asked."
            if counted
            else f"To count these arrivals, which raises the rate by {share_text(rise)}, give "
            "`blanks='lost'`."
        ),
        rise,
    )
    if not counted:
        sieve.drop_cell(never, "departure", layout.departure, "stands for never", faulty=False)
    return never


def _chance_of_length(ended: Floats, lengths: Floats) -> Floats:
    """Give the chance that a stay is logged as exactly each length, by those about as long."""
    step = max(common_step(ended), 1.0)
    step = min(step, common_step(lengths) or step)
    reach, ranked = np.maximum(lengths / 10, step / 2), np.sort(ended)
    near = np.searchsorted(ranked, lengths + reach) - np.searchsorted(ranked, lengths - reach)
    return np.asarray(near / ended.size * step / (2 * reach))


def find_slips(stay: Floats, rolled: Mask, known: Mask) -> Mask:
    """Find the stays of nearly a day that are really ends a little before their starts."""
    short_of_a_day = DAY - stay
    nearly = np.count_nonzero(known & (short_of_a_day > SLIP) & (short_of_a_day <= _NEARLY_A_DAY))
    for size in _SLIP_SIZES:
        suspects = known & rolled & (short_of_a_day <= size)
        count, expected = np.count_nonzero(suspects), nearly * size / (_NEARLY_A_DAY - SLIP)
        # If most stays are like that, they are shifts of a day.
        if expected + 3 * math.sqrt(expected) < count <= np.count_nonzero(known) / 2:
            return suspects
    return np.zeros_like(known)


def report_rollovers(
    sieve: Sieve, layout: LogOptions, stay: Floats, rolled: Mask, undated: Mask
) -> None:
    """Count the stays past midnight, and stop if some may well have lasted days."""
    done = sieve.kept & (stay >= 0)
    rolled = rolled & done
    if not rolled.any():
        return
    long = np.count_nonzero(done & undated & (stay > _LAST_QUARTER))
    # Shifts of a fixed length have no tail, and a dated departure shows its own.
    has_tail = np.count_nonzero(done & (stay > DAY / 2) & (stay <= _LAST_QUARTER)) >= long / 2
    unseen = long * DAY / stay[done].sum() if long > _FEW and has_tail else 0.0
    doubt = (
        f"{count_of(int(long), 'stay')} of over 18 hours suggest that others passed 24, which a "
        f"time without a date cannot show; the mean may be {share_text(unseen)} longer or more"
    )
    if unseen > _TOLERABLE_WRAP and len(layout.departure) == 1:
        raise sieve.stop(
            f"{doubt}. Name a column with the date of departure, or a duration. If no stay lasts "
            "a day, say so by naming the arrival's date for the departure too: "
            f"`departure={layout.arrival[0]!r}`, then `departure={layout.departure[0]!r}`"
        )
    sieve.note(
        f"In {count_of(int(rolled.sum()), 'stay')} the end is earlier in the day than the start, "
        f"and was taken as past midnight ({sieve.rows(rolled)}). That is "
        f"{share_text(stay[rolled].sum() / stay[done].sum())} of all the time spent."
        + (f" But {doubt}." if unseen > _TOLERABLE_WRAP / 2 else ""),
        unseen,
    )
