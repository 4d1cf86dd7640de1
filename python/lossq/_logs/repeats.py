"""Rows that an export, or the joining of two, has written twice."""

import math

import numpy as np

from lossq._api.convert import Floats
from lossq._logs.draft import Draft
from lossq._logs.numerics import Indices, common_step
from lossq._time.units import HOUR
from lossq._words.messages import Message, Option
from lossq._words.phrases import share_text

_WORTH_A_NOTE = 0.005  # of the rows


def settle_repeats(log: Draft) -> Draft:
    """Set aside repeated rows if asked; else point them out, unless chance explains them."""
    table, rows, arrival = log.table, np.flatnonzero(log.kept), log.arrival
    if table.fingerprints is None:
        return log
    original, marks = np.arange(arrival.size), table.fingerprints[rows]
    if not np.diff(np.sort(marks)).all():  # far quicker than finding which
        _, first, which = np.unique(marks, return_index=True, return_inverse=True)
        original[rows] = rows[first[which]]
    original = _match_open_stays(log, original)
    repeated = original != np.arange(arrival.size)
    count, total = int(repeated.sum()), rows.size
    if count == 0:
        return log
    found = f"{count:,} of {total:,} rows repeat another ({log.rows(repeated)})"
    effect = share_text(count / total)
    if log.options.drop_repeats:
        return log.without(
            repeated, lambda i: f"repeats row {table.place(original[i])}", faulty=False
        ).noting(f"{found}. They were set aside, as asked, which lowers the rate by {effect}.")
    across = table.part_of is not None and np.any(table.part_of != table.part_of[original])
    # No two counts should be alike, and no two files should overlap.
    if not across and not log.options.count_column:
        by_chance = _most_by_chance(arrival[rows], log.stay[rows], count)
        if count <= max(_WORTH_A_NOTE * total, by_chance):
            return log
    advice = "If they are the same visits, {} sets them aside, which lowers the rate by " + effect
    message = Message(f"{found}, and each was counted.", f"{advice}.", Option("drop_repeats", True))
    return log.noting(message, count / total)


def _match_open_stays(log: Draft, original: Indices) -> Indices:
    """Point each stay that is open in one file to the row of another file that ends it."""
    part_of, arrival, blank = log.table.part_of, log.arrival, log.blank
    unique = log.kept & (original == np.arange(arrival.size))
    ended, still = np.flatnonzero(unique & ~blank), np.flatnonzero(unique & blank)
    if part_of is None or ended.size == 0 or still.size == 0:
        return original
    if np.unique(arrival[ended]).size < 0.9 * ended.size:
        return original  # a moment of arrival does not single out a visit
    ended = ended[np.argsort(arrival[ended])]
    match = ended[np.minimum(np.searchsorted(arrival[ended], arrival[still]), ended.size - 1)]
    same = (arrival[match] == arrival[still]) & (part_of[match] != part_of[still])
    matched = original.copy()
    matched[still[same]] = match[same]
    return matched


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
