"""Missing departures: which stays are still going on, and which ended unrecorded."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats, Mask
from lossq._logs.lost_share import estimate_losses
from lossq._logs.sieve import MATERIAL, Sieve
from lossq._time.units import length_text
from lossq._words.phrases import share_text

_MOST_CANDIDATES = 6  # for the moment of the export
_FEWEST_RUNNERS = 10
_GOLDEN = (math.sqrt(5) - 1) / 2


class Settled(NamedTuple):
    """For each row, what `Visits` holds under the same names."""

    stay: Floats
    is_open: Mask
    departure: Floats
    as_of: float


def spread_evenly(count: int) -> Floats:
    """Give numbers between 0 and 1 that serve as random ones, with less noise in their mean."""
    return np.asarray((0.5 + _GOLDEN * np.arange(count)) % 1)


def refuse_long_runners(sieve: Sieve, no_start: Mask, no_end: Mask, choice: str) -> None:
    """Stop if blanks seem to mean "before the log" and "after it", as in a window of a trace.

    Rows with neither time may also be visits that never took place, so it takes all three kinds.
    """
    neither, only_end, only_start = (
        int(np.count_nonzero(rows))
        for rows in (no_start & no_end, no_start & ~no_end, ~no_start & no_end)
    )
    many = max(MATERIAL * no_start.size, _FEWEST_RUNNERS)
    if choice in ("auto", "open") and min(neither, only_start) >= many and only_end >= many / 2:
        raise sieve.stop(
            f"{neither + only_end:,} rows have no arrival, and {neither:,} of those no departure "
            f"either; {only_start:,} more have only an arrival. If a blank means before or after "
            f"the log, {neither + only_start:,} are present at its end, and {neither:,} outlast it "
            "at both ends, so it cannot show how long they stay. To fit only the visits that have "
            "both times, give `blanks='drop'`, and add servers for the rest"
        )


def settle_blanks(
    sieve: Sieve,
    arrival: Floats,
    stay: Floats,
    blank: Mask,
    class_of: NDArray[np.intp],
    choice: str,
    end: float | None,
) -> Settled:
    """Run open stays to the end of the record. `stay` is NaN where it is blank or unknown."""
    done, blank = sieve.kept & ~np.isnan(stay), sieve.kept & blank
    part_of = sieve.table.part_of
    known_until = np.full(arrival.size, -math.inf)
    for part in [None] if part_of is None else np.unique(part_of[sieve.kept]):
        rows = sieve.kept if part is None else sieve.kept & (part_of == part)
        known_until[rows] = _export_moment(arrival, stay, rows, blank, done)
    latest = known_until == known_until.max()
    as_of = max(float(known_until.max()), -math.inf if end is None else end)
    age = np.where(latest, as_of, known_until) - arrival

    is_open = blank.copy()
    if choice == "lost":
        is_open[:] = False
    elif choice == "auto" and blank.any():
        # An `end` past the last row says that no one came, but not that no one left.
        seen = (known_until - arrival)[blank]
        losses = estimate_losses(stay[done], seen, class_of[done], class_of[blank])
        is_open[blank] = _round_chances(losses.open_chance, seen)
    _report(sieve, choice, stay, age, blank, is_open)

    departure = arrival + stay
    guessed = sieve.kept & ~done & ~(is_open & latest)
    # A lost departure has happened by now, and that of a stay seen open in an old file had not.
    low, high = np.where(is_open, age, 0), np.where(is_open | ~blank, math.inf, age)
    for number in np.unique(class_of[guessed]):
        rows, alike = guessed & (class_of == number), done & (class_of == number)
        drawn = _draw_stays(np.sort(stay[alike if alike.any() else done]), low[rows], high[rows])
        departure[rows] = arrival[rows] + drawn
    departure[is_open & latest] = math.inf
    return Settled(np.where(is_open, age, stay), is_open, departure, as_of)


def _export_moment(arrival: Floats, stay: Floats, rows: Mask, blank: Mask, done: Mask) -> float:
    """Give the last moment of which a file knows.

    That is its last departure, unless a few are only planned or mistyped: those would make every
    open stay look old.
    """
    last = arrival[rows].max()
    left = (arrival + stay)[rows & done]
    moments = np.r_[last, np.sort(left[left > last])]
    came = arrival[rows & blank]
    if came.size == 0 or moments.size == 1:
        return float(moments[-1])
    before_jumps = np.argsort(np.diff(moments))[-_MOST_CANDIDATES:]
    ended = np.sort(stay[done])

    def log_likelihood(index: int) -> float:
        lasting = 1 - np.searchsorted(ended, moments[index] - came) / (ended.size + 1)
        shares = np.geomspace(0.1, came.size, 20) / (ended.size + came.size)
        blanks = max(
            np.log(p + (1 - p) * lasting).sum() + ended.size * np.log1p(-p) for p in shares
        )
        # Each departure after the export is as unlikely as one row in the whole log.
        return float(blanks - (moments.size - 1 - index) * math.log(ended.size + 1))

    return float(moments[max([moments.size - 1, *before_jumps], key=log_likelihood)])


def _round_chances(chances: Floats, ages: Floats) -> Mask:
    """Choose stays to be open so that, above any age, their number is the expected one."""
    order = np.argsort(-ages, kind="stable")
    chosen = np.empty(ages.size, dtype=bool)
    chosen[order] = np.diff(np.floor(np.cumsum(chances[order]) + 0.5), prepend=0) > 0
    return chosen


def _draw_stays(ended: Floats, low: Floats, high: Floats) -> Floats:
    """Draw, for each pair of bounds, one of the sorted stays that lie between them."""
    first, last = np.searchsorted(ended, low), np.searchsorted(ended, high, "right")
    index = first + (spread_evenly(low.size) * (last - first)).astype(np.intp)
    return np.clip(ended[np.minimum(index, ended.size - 1)], low, high)


def _report(
    sieve: Sieve, choice: str, stay: Floats, age: Floats, blank: Mask, is_open: Mask
) -> None:
    done, lost = sieve.kept & ~np.isnan(stay), blank & ~is_open

    def least_mean(open_ones: Mask) -> float:
        return float(np.r_[stay[done], age[open_ones]].mean()) or math.ulp(0)

    if lost.any():
        effect = least_mean(blank) / least_mean(is_open) - 1
        verdict = "was taken as lost, as asked" if choice == "lost" else "seems lost"
        sieve.note(
            f"The departure in {sieve.rows(lost)} {verdict}, not still to come: "
            f"{int(lost.sum()):,} of {int(blank.sum()):,} missing, and "
            f"{share_text(lost.sum() / sieve.size)} of all visits. The arrivals count, but the "
            "stays do not. Taken as still open, with "
            f"`blanks='open'`, they would make the mean stay at least "
            f"{length_text(least_mean(blank))}.",
            effect,
        )
    doubtful = is_open & (age > 2 * stay[done].max())
    effect = least_mean(is_open) / least_mean(is_open & ~doubtful) - 1
    if effect >= MATERIAL:
        sieve.note(
            f"Check that the stay in {sieve.rows(doubtful)} is really still open: it is over twice "
            f"the longest that ended, and raises the mean stay by {share_text(effect)} or more. "
            "If missing departures were lost, give `blanks='lost'`.",
            effect,
        )
