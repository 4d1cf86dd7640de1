"""Rows that an export, or the joining of two, has written twice."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats, Mask
from lossq._logs.sieve import Sieve
from lossq._logs.visits import common_step
from lossq._time.units import HOUR
from lossq._words.phrases import share_text

_WORTH_A_NOTE = 0.005  # of the rows


def settle_repeats(
    sieve: Sieve, arrival: Floats, stay: Floats | None, blank: Mask, drop: bool
) -> None:
    """Set aside repeated rows if asked; else point them out, unless chance explains them.

    Without `stay` the rows are counts, and no two should be alike.
    """
    table, rows = sieve.table, np.flatnonzero(sieve.kept)
    if table.fingerprints is None:
        return
    _, first, which = np.unique(table.fingerprints[rows], return_index=True, return_inverse=True)
    original = np.arange(arrival.size)
    original[rows] = rows[first[which]]
    _match_open_stays(sieve, arrival, blank, original)
    repeated = original != np.arange(arrival.size)
    count, total = int(repeated.sum()), rows.size
    if count == 0:
        return
    found = f"{count:,} of {total:,} rows repeat another ({sieve.rows(repeated)})"
    effect = share_text(count / total)
    if drop:
        sieve.drop(repeated, lambda i: f"repeats row {table.place(original[i])}", faulty=False)
        sieve.note(f"{found}. They were set aside, as asked, which lowers the rate by {effect}.")
        return
    across = table.part_of is not None and np.any(table.part_of != table.part_of[original])
    if (
        across
        or stay is None
        or count > max(_WORTH_A_NOTE * total, _most_by_chance(arrival[rows], stay[rows], count))
    ):
        sieve.note(
            f"{found}, and each was counted. If they are the same visits, `drop_repeats=True` "
            f"sets them aside, which lowers the rate by {effect}.",
            count / total,
        )


def _match_open_stays(
    sieve: Sieve, arrival: Floats, blank: Mask, original: NDArray[np.intp]
) -> None:
    """Point each stay that is open in one file to the row of another file that ends it."""
    part_of = sieve.table.part_of
    unique = sieve.kept & (original == np.arange(arrival.size))
    ended, still = np.flatnonzero(unique & ~blank), np.flatnonzero(unique & blank)
    if part_of is None or ended.size == 0 or still.size == 0:
        return
    if np.unique(arrival[ended]).size < 0.9 * ended.size:
        return  # a moment of arrival does not single out a visit
    ended = ended[np.argsort(arrival[ended])]
    match = ended[np.minimum(np.searchsorted(arrival[ended], arrival[still]), ended.size - 1)]
    same = (arrival[match] == arrival[still]) & (part_of[match] != part_of[still])
    original[still[same]] = match[same]


def _most_by_chance(arrival: Floats, stay: Floats, repeats: int) -> float:
    """Bound the repeats that coarse times would give, by the visits that are one step apart."""
    step = common_step(arrival)
    if step == 0:
        return 0.0
    length = np.unique(np.nan_to_num(stay, nan=-1.0), return_inverse=True)[1]
    keys = np.round((arrival - arrival.min()) / step).astype(np.int64) * (length.max() + 1) + length
    distinct = np.unique(keys)
    near_misses = np.count_nonzero(np.isin(keys + length.max() + 1, distinct))
    # Other columns, such as a number for each visit, tell some of these coincidences apart.
    told_apart = keys.size - distinct.size - repeats
    return 2 * max(near_misses - told_apart, 0) + 3 * math.sqrt(near_misses + (step >= HOUR))
