"""Missing departures: which stays are still going on, and which ended unrecorded."""

import heapq
import math
from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.draft import Draft
from lossq._logs.lost_share import estimate_lost_share
from lossq._logs.numerics import Held, count_by, spread_evenly
from lossq._logs.visits import MATERIAL
from lossq._time.units import length_text
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted, share_text

_MOST_CANDIDATES = 6  # for the moment of the export
_FEWEST_RUNNERS = 10


def refuse_long_runners(log: Draft) -> Draft:
    """Stop if blanks seem to mean "before the log" and "after it", as in a window of a trace.

    Rows with neither time may also be visits that never took place, so it takes all three kinds.
    """
    no_start, no_end, choice = log.came.blank, log.left.blank, log.options.blanks
    neither, only_end, only_start = (
        int(np.count_nonzero(rows))
        for rows in (no_start & no_end, no_start & ~no_end, ~no_start & no_end)
    )
    many = max(MATERIAL * no_start.size, _FEWEST_RUNNERS)
    if choice in ("auto", "open") and min(neither, only_start) >= many and only_end >= many / 2:
        fact = (
            f"{neither + only_end:,} rows have no arrival, and {neither:,} of those no departure "
            f"either; {only_start:,} more have only an arrival. If a blank means before or after "
            f"the log, {neither + only_start:,} are present at its end, and {neither:,} outlast it "
            "at both ends, so it cannot show how long they stay."
        )
        advice = "To fit only the visits with both times, give {}, and add servers for the rest"
        raise log.error(Message(fact, advice, Option("blanks", "drop")))
    return log


def drop_blanks(log: Draft) -> Draft:
    count = int(np.count_nonzero(log.blank & log.kept))
    if log.options.blanks != "drop" or not count:
        return log
    text = (
        f"{counted(count, 'rows')} without a departure went unused, as asked. That lowers the rate "
        f"by {share_text(count / log.size)}, and the mean stay too if long stays were still open."
    )
    return log.noting(text, count / log.size).without(log.blank, lambda _: "no departure", False)


def settle_blanks(log: Draft) -> Draft:
    """Run open stays to the end of the record, and draw the departures that are unknown."""
    arrival, stay, class_of, choice = log.began, log.stay, log.group_of, log.options.blanks
    done, blank = log.ended, log.kept & log.blank
    part_of = log.table.part_of
    known_until = np.full(arrival.size, -math.inf)
    for part in [None] if part_of is None else np.unique(part_of[log.kept]):
        rows = log.kept if part is None else log.kept & (part_of == part)
        known_until[rows] = _export_moment(arrival, stay, rows, blank, done)
    latest = known_until == known_until.max()
    as_of = max(float(known_until.max()), -math.inf if log.end is None else log.end)
    age = np.where(latest, as_of, known_until) - arrival

    is_open = blank.copy()
    if choice == "lost":
        is_open[:] = False
    elif choice == "auto" and blank.any():
        # An `end` past the last row says that no one came, but not that no one left.
        seen = (known_until - arrival)[blank]
        _, chances = estimate_lost_share(stay[done], seen, class_of[done], class_of[blank])
        is_open[blank] = _round_chances(chances, seen)
    log = _note_blanks(log, age, is_open)

    departure = arrival + stay
    guessed = log.kept & ~done & ~(is_open & latest)
    # A lost departure has happened by now, and that of a stay seen open in an old file had not.
    low, high = np.where(is_open, age, 0), np.where(is_open | ~blank, math.inf, age)
    # Every file leaves its long stays open, so those that ended are too short to stand for them.
    cut_short = is_open & np.any(is_open & ~latest)
    for number in np.unique(class_of[guessed]):
        rows, alike = guessed & (class_of == number), class_of == number
        alike = alike if (alike & done).any() else log.kept
        ended, spent = np.sort(stay[alike & done]), np.sort(age[alike & cut_short])
        departure[rows] = arrival[rows] + _draw_stays(ended, spent, low[rows], high[rows])
    departure[is_open & latest] = math.inf
    stay = np.where(is_open, age, stay)
    if log.wait is not None:
        departure = np.where(done, log.arrival + stay, departure - log.wait)
    return replace(log, stay=stay, is_open=is_open, departure=departure, as_of=as_of)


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


def _draw_stays(ended: Floats, spent: Floats, low: Floats, high: Floats) -> Floats:
    """Draw, for each pair of bounds, one of the sorted stays that lie between them.

    Each open stay passes its weight on to those that outlast what it has `spent` (Kaplan-Meier).
    """
    longer = ended.size - np.searchsorted(ended, spent) + np.arange(spent.size)[::-1]
    gains = np.cumprod(np.r_[1.0, 1 + 1 / np.maximum(longer, 1)])
    totals = np.r_[0.0, np.cumsum(gains[np.searchsorted(spent, ended, "right")])]
    first, last = totals[np.searchsorted(ended, low)], totals[np.searchsorted(ended, high, "right")]
    index = np.searchsorted(totals, first + spread_evenly(low.size) * (last - first), "right") - 1
    return np.asarray(np.clip(ended[np.minimum(index, ended.size - 1)], low, high))


def _note_blanks(log: Draft, age: Floats, is_open: Mask) -> Draft:
    if not (blank := log.kept & log.blank).any():
        return log
    ended = log.stay[log.ended]

    def least_mean(open_ones: Mask) -> float:
        return float(np.r_[ended, age[open_ones]].mean()) or math.ulp(0)

    if (lost := blank & ~is_open).any():
        verdict = "was taken as lost, as asked" if log.options.blanks == "lost" else "seems lost"
        message = Message(
            f"The departure in {log.rows(lost)} {verdict}, not still to come: "
            f"{int(lost.sum()):,} of {int(blank.sum()):,} missing, and "
            f"{share_text(lost.sum() / log.size)} of all visits. The arrivals count, but the "
            "stays do not.",
            "Taken as still open, with {}, they would make the mean stay at least "
            f"{length_text(least_mean(blank))}.",
            Option("blanks", "open"),
        )
        log = log.noting(message, least_mean(blank) / least_mean(is_open) - 1)
    doubtful = is_open & (age > 2 * ended.max())
    effect = least_mean(is_open) / least_mean(is_open & ~doubtful) - 1
    if effect >= MATERIAL:
        fact = (
            f"Check that the stay in {log.rows(doubtful)} is really still open: it is over twice "
            f"the longest that ended, and raises the mean stay by {share_text(effect)} or more."
        )
        advice = "If missing departures were lost, give {}."
        log = log.noting(Message(fact, advice, Option("blanks", "lost")), effect)
    return log


def make_room(log: Draft) -> Draft:
    """Bring guessed departures forward, where they would leave no server for a later arrival."""
    assert log.capacity is not None
    if log.wait is not None:  # an arrival did not need room
        return log
    earliest = log.arrival + np.nan_to_num(log.stay) - np.nan_to_num(log.leeway)
    present = np.isinf(log.departure)
    # Where departures get lost, a stay that seems open may have ended too.
    some_lost = np.any(log.blank & ~log.is_open)
    earliest[present] = log.arrival[present] if some_lost else np.inf
    # Rounding error must not make a recorded departure seem a guess.
    earliest = np.where(log.departure > earliest + 1, earliest, log.departure)
    servers = log.capacity.at(log.arrival)
    departure = _with_room(log.arrival, log.departure, earliest, servers, log.held)
    gone = present & np.isfinite(departure)
    stay = np.where(gone, np.nan, log.stay)
    return replace(log, departure=departure, stay=stay, is_open=log.is_open & ~gone)


def _with_room(
    arrival: Floats, departure: Floats, earliest: Floats, servers: Floats, held: Held
) -> Floats:
    """Give departures, none before its `earliest`, that leave room for each sorted arrival."""
    if not (guessed := np.flatnonzero(earliest < departure)).size:
        return departure
    size = np.ones(arrival.size, np.intp) if held is None else held
    present, freed = np.cumsum(size) - count_by(departure, arrival, held, after=True), 0
    waiting = guessed[np.argsort(-earliest[guessed])].tolist()
    movable: list[tuple[float, int]] = []
    moved: list[
        tuple[float, int]
    ] = []  # their old departures, until which `present` still counts them
    departure = departure.copy()
    for index in np.flatnonzero(present > servers).tolist():
        now = arrival[index]
        while waiting and earliest[waiting[-1]] < now:
            visit = waiting.pop()
            heapq.heappush(movable, (departure[visit], visit))
        while moved and moved[0][0] <= now:
            freed -= size[heapq.heappop(moved)[1]]
        while movable and present[index] - freed > servers[index]:
            due, visit = heapq.heappop(movable)
            if due > now:
                heapq.heappush(moved, (due, visit))
                freed += size[visit]
                departure[visit] = (max(earliest[visit], arrival[index - 1]) + now) / 2
    return departure
