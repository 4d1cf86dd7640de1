"""Departures that are a time without a date: past midnight, a slip of the clock, or "never"."""

from __future__ import annotations

import math

import numpy as np

from lossq._files.durations import DAY, HOUR
from lossq._fitting.clock import Array
from lossq._fitting.layout import Layout
from lossq._fitting.lost_share import estimate_losses
from lossq._fitting.sieve import Sieve
from lossq._fitting.visits import Mask, common_step
from lossq._fitting.wording import count_of, length_text, share_text

SLIP = 65 * 60.0  # the most by which two clocks differ: summer time, and a little more
_SLIP_SIZES = (SLIP, 15 * 60.0, 5 * 60.0)
_NEARLY_A_DAY = 4 * HOUR  # stays this close to a day show how many real ones a slip could pass for
_LAST_QUARTER = 18 * HOUR  # about as many stays last over a day as last from here to a day
_TOLERABLE_WRAP = 0.04  # the share of the mean stay that may be lost unseen, without stopping
_FEW = 3


def dated_by_arrival(arrival: Array, departure: Array, kept: Mask) -> bool:
    """Tell whether an export gave each departure the date of its arrival, even past midnight."""
    stay = (departure - arrival)[kept]
    backward = stay[stay < -SLIP]
    if backward.size < _FEW or np.median(backward) > -DAY / 2:
        return False
    return not np.any(abs(departure // DAY - arrival // DAY)[kept] > 0)


def drop_never_served(sieve: Sieve, layout: Layout, stay: Array, at_zero: Mask) -> Mask:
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


def _chance_of_length(ended: Array, lengths: Array) -> Array:
    """Give the chance that a stay is logged as exactly each length, by those about as long."""
    step = max(common_step(ended), 1.0)
    step = min(step, common_step(lengths) or step)
    reach, ranked = np.maximum(lengths / 10, step / 2), np.sort(ended)
    near = np.searchsorted(ranked, lengths + reach) - np.searchsorted(ranked, lengths - reach)
    return np.asarray(near / ended.size * step / (2 * reach))


def find_slips(stay: Array, rolled: Mask, known: Mask) -> Mask:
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
    sieve: Sieve, layout: Layout, stay: Array, rolled: Mask, undated: Mask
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
