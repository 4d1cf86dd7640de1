"""The path of each case from pool to pool, in a table of transfers or a log of events."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.draft import Draft
from lossq._logs.labels import label_key, read_names
from lossq._logs.numerics import Indices, common_step
from lossq._logs.visits import MATERIAL, UNMEASURED
from lossq._tables.table import distinct, is_blank
from lossq._time.units import DAY, length_text
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted, listed, match_key, suggestion

_MOSTLY_LAST = 0.5  # an event that is its case's last more often than this is a way out
_NEARLY_ALWAYS = 0.9  # of the rows of an event, which leaves room for slips in the log
_TRANSFER_GAP = 0.1  # of the mean stay: a case that comes back later than this came from outside
# If so many of the stays that overlap end together, the departure is that of the whole visit.
_MOSTLY_SHARED, _FEWEST_SHARED = 0.8, 3
_SAME = 1e-3  # seconds: times so near differ only by rounding error
_MOST_SHOWN = 6


def _codes(log: Draft, column: str) -> Indices:
    """Number the rows by what they have in a column; -1 where that is blank."""
    values, codes = distinct(log.table.columns[column])
    numbers: dict[str, int] = {}
    keys = [-1 if is_blank(v) else numbers.setdefault(label_key(v), len(numbers)) for v in values]
    return np.asarray(np.array(keys, dtype=np.intp)[codes])


def _is_last(case: Indices) -> Mask:
    return np.append(case[1:] != case[:-1], True)


def _matching(log: Draft, patterns: Sequence[str], names: Sequence[str]) -> Mask:
    """Find the events with these names; failing that, those whose names start with such words."""
    found = np.zeros(len(names), dtype=bool)
    for pattern in patterns:
        whole = re.escape(match_key(pattern)).replace(r"\*", ".*")
        for form in (whole, rf"{whole}\b.*"):
            if any(matches := [bool(re.fullmatch(form, match_key(name))) for name in names]):
                break
        else:
            raise log.error(f"there is no event {pattern!r}{suggestion(pattern, names)}")
        found |= matches
    return found


def _some(names: Sequence[str], chosen: Mask) -> str:
    shown = [repr(names[k]) for k in np.flatnonzero(chosen).tolist()]
    more = len(shown) - _MOST_SHOWN
    return listed(shown[:_MOST_SHOWN] + [f"{more:,} more"] * (more > 0))


def _by_case(log: Draft, chosen: Mask, case: Indices) -> Indices:
    """Give the rows by case and time. Ties go as in the log, or back if it has the newest first."""
    rows = np.flatnonzero(chosen)
    rows = rows[np.lexsort((log.arrival[rows], case[rows]))]
    is_step = (np.diff(log.arrival[rows]) > 0) & (np.diff(case[rows]) == 0)
    if np.sign(np.diff(rows))[is_step].sum() >= 0:
        return rows
    return np.asarray(rows[np.lexsort((-rows, log.arrival[rows], case[rows]))])


def last_of_case(log: Draft) -> Mask:
    """Find the rows at the last moment of their case."""
    return _at_last_moment(log, _codes(log, log.options.case_column or ""))


def _at_last_moment(log: Draft, case: Indices) -> Mask:
    rows, is_last = _by_case(log, log.kept, case), np.zeros(case.size, bool)
    is_last[rows] = log.arrival[rows] == log.arrival[rows][_run_ends(case[rows])]
    return is_last


def _ways_out(log: Draft, event: Indices, count: int, case: Indices, place: Indices) -> Mask:
    """Find the events that nearly always follow another in their pool, and close that spell."""
    rows = np.flatnonzero(log.kept & (place >= 0))
    if not rows.size:
        return np.zeros(count, dtype=bool)
    spell = case * (place.max() + 1) + place
    rows = rows[np.lexsort((log.arrival[rows], spell[rows]))]
    event, spell, time = event[rows], spell[rows], log.arrival[rows]
    last = _run_ends(np.cumsum(np.append(False, (np.diff(spell) != 0) | (np.diff(time) > 0))))

    def nearly_always(holds: Mask) -> Mask:
        return np.bincount(event, holds, count) > _NEARLY_ALWAYS * np.bincount(event, None, count)

    follows = nearly_always((last > 0) & (spell[last - 1] == spell))
    return follows & nearly_always((_is_last(spell) | ~follows[np.roll(event, -1)])[last])


def _roles(log: Draft, case: Indices, place: Indices) -> tuple[Draft, Mask, Mask]:
    """Tell which rows start a stay, and which only end one."""
    options, event, names = log.options, log.pool_of, log.pool_names
    if options.event_column is not None:
        log, event, names = read_names(log, options.event_column, "event")
    elif options.pool_column is None:
        fact = "no column says which events start and end a stay"
        cures = Option("pool_column", "Ward"), Option("event_column", "Event")
        raise log.error(Message(fact, "name that of the pools, as in {}, or else {}", *cures))
    starts, ends = (_matching(log, own, names) for own in (options.start_event, options.end_event))
    if (starts & ends).any():
        raise log.error(f"{_some(names, starts & ends)} cannot both start and end a stay")
    if not ends.any():
        last, every = (
            np.bincount(event, w, len(names)) for w in (_at_last_moment(log, case), log.kept)
        )
        ends = (last > _MOSTLY_LAST * every) | _ways_out(log, event, len(names), case, place)
        ends &= ~starts
    if not options.start_event:
        starts = ~ends
    is_nowhere = _codes(log, options.pool_column) < 0 if options.pool_column else False
    fact = f"A stay starts at {_some(names, starts) or 'no event'}, and lasts until the next of "
    fact += f"these in its case, or until {_some(names, ends)}." if ends.any() else "these."
    advice = "Otherwise, name the events that start a stay with {}, and those that end it with {}."
    cures = Option("start_event", "NAME"), Option("end_event", "NAME")
    is_stated = options.start_event and options.end_event
    is_guess = not options.start_event and not options.end_event and not options.event_column
    log = log.noting(fact if is_stated else Message(fact, advice, *cures), UNMEASURED * is_guess)
    is_start = log.kept & starts[event] & ~np.asarray(is_nowhere)
    if not is_start.any():
        fact = "no event starts a stay"
        raise log.error(Message(fact, "name those that do, as in {}", cures[0]))
    return log, is_start, log.kept & (ends[event] | starts[event]) & ~is_start


def _run_ends(keys: Indices) -> Indices:
    """Give the last place in each one's run of equal keys."""
    is_last = _is_last(keys)
    return np.flatnonzero(is_last)[np.cumsum(is_last) - is_last]


def _ties_in_order(
    log: Draft, rows: Indices, case: Indices, place: Indices, is_end: Mask
) -> Indices:
    """At one moment of a case, a stay starts and then ends, unless that is plainly a move."""
    time = log.arrival[rows]
    moment = np.cumsum(np.append(False, _is_last(case)[:-1] | (np.diff(time) > 0)))
    # Of several starts, the last is in a pool that is not left then.
    spot = moment * (place.max() + 2) + place
    order = np.lexsort((~np.isin(spot, spot[is_end]), moment))
    rows, place, spot, is_end = rows[order], place[order], spot[order], is_end[order]
    after = np.minimum(_run_ends(moment) + 1, rows.size - 1)
    ends_older = np.bincount(moment, is_end & ~np.isin(spot, spot[~is_end])) > 0
    goes_on = np.where(place >= 0, ends_older[moment[after]], is_end[after])
    is_move = goes_on & (case[after] == case) & (time[after] > time)
    entered = np.full(rows.size, -1)
    entered[moment[~is_end]] = place[~is_end]
    is_move |= (place >= 0) & (place != entered[moment])
    return rows[np.lexsort((np.where(is_move, -1, 1) * is_end, moment))]


def _is_left_already(case: Indices, place: Indices, is_end: Mask) -> Mask:
    """Find the ends that a pool logged only after the next pool had logged its start."""
    starts, count = np.flatnonzero(~is_end), np.cumsum(~is_end)
    present, former = (starts[np.maximum(count - back, 0)] for back in (1, 2))
    return np.asarray(
        is_end & (case[former] == case) & (place == place[former]) & (place != place[present])
    )


def join_events(log: Draft) -> Draft:
    """Let each event that starts a stay stand for it, until the case's next move."""
    options = log.options
    case = _codes(log, options.case_column or "")
    has_places = options.event_column and options.pool_column
    place = _codes(log, options.pool_column or "") if has_places else np.full(case.size, -1)
    log, is_start, is_end = _roles(log.without(case < 0, lambda _: "no case"), case, place)
    rows = _by_case(log, is_start | is_end, case)
    rows = _ties_in_order(log, rows, case[rows], place[rows], is_end[rows])
    rows = rows[~_is_left_already(case[rows], place[rows], is_end[rows])]
    stay = np.full(case.size, np.nan)
    lengths = np.append(np.diff(log.arrival[rows]), np.nan)
    stay[rows] = np.where(_is_last(case[rows]), np.nan, lengths)
    return replace(log, kept=is_start, stay=stay, blank=np.isnan(stay))


def _latest_so_far(case: Indices, departure: Floats) -> Indices:
    """Of the stays up to each one in its case, give the one that ends last."""
    order = np.lexsort((departure, case))
    return order[np.maximum.accumulate(np.argsort(order))]


def _ended_by_the_next(log: Draft, rows: Indices, case: Indices) -> tuple[Mask, Mask]:
    """Find the stays whose departure is missing or a date, and those with their whole visit's."""
    arrival, is_bare, has_next = log.arrival[rows], log.is_bare[rows], ~_is_last(case)
    departure, following = arrival + log.stay[rows], np.append(arrival[1:], np.inf)
    is_near = is_bare & (abs(following - departure) < DAY)
    is_near |= np.isnan(departure) & (following - arrival <= log.stay[log.ended].max())
    is_inside = has_next & ~is_near & (following < departure)
    is_shared = is_inside & (
        abs(np.roll(departure, -1) - departure) < np.where(is_bare, DAY, _SAME)
    )
    is_later = following > arrival
    usual = max(_MOSTLY_SHARED * np.sum(is_inside & is_later), _FEWEST_SHARED)
    return is_near & has_next, is_shared & (np.sum(is_shared & is_later) >= usual)


def join_stays(log: Draft) -> Draft:
    """Link each stay to the one that it follows. A move within a pool is no new stay."""
    case = _codes(log, log.options.case_column or "")
    rows = _by_case(log, log.kept & (case >= 0), case)
    if rows.size < 2 or not log.ended.any():
        return log
    rows = rows[
        np.lexsort((np.nan_to_num(log.stay[rows], nan=np.inf), log.arrival[rows], case[rows]))
    ]
    case, arrival = case[rows], log.arrival[rows]
    is_near, is_shared = _ended_by_the_next(log, rows, case)
    is_shown, ended = is_near | is_shared, log.stay[log.ended]
    departure = np.where(is_shown, np.append(arrival[1:], np.inf), arrival + log.stay[rows])
    if is_shared.any():
        ended = (departure - arrival)[log.ended[rows]]
        log = log.noting(
            "The rows of a case share one departure, so that was taken as the end of the whole "
            "visit, and each earlier stay as ending when the next one starts.",
            UNMEASURED,
        )

    step = common_step(arrival)
    slack = max(_TRANSFER_GAP * ended.mean(), step if step < DAY else 0.0)
    before = np.append(0, _latest_so_far(case, np.nan_to_num(departure, nan=-np.inf))[:-1])
    gap = np.where(np.roll(_is_last(case), 1), np.inf, arrival - departure[before])
    is_joined, kind = abs(gap) <= slack, log.group_of[rows]
    departure[before[is_joined]] = np.minimum(departure[before[is_joined]], arrival[is_joined])
    is_same = is_joined & (kind == kind[before])
    if log.options.size_column is not None:
        size = _codes(log, log.options.size_column)[rows]
        is_same &= size == size[before]
    first = np.where(is_same, before, np.arange(rows.size))
    while not np.array_equal(first, first[first]):
        first = first[first]
    last = np.zeros_like(first)
    np.maximum.at(last, first, np.arange(rows.size))
    last = last[first]

    def placed(old: Floats | Mask | Indices, new: Floats | Mask | Indices) -> np.ndarray:
        every = old.copy()
        every[rows] = new
        return every

    is_timed = is_shown[last]
    log = replace(
        log,
        kept=placed(log.kept, ~is_same),
        stay=placed(log.stay, np.round(departure[last] - arrival, 6)),
        blank=placed(log.blank, log.blank[rows][last] & ~is_timed),
        is_bare=placed(log.is_bare, log.is_bare[rows][last] & ~is_timed),
        leeway=placed(log.leeway, log.leeway[rows][last] * ~is_timed),
        follows=placed(log.follows, np.where(is_joined, log.position[rows[first[before]]], -1)),
    )
    return _noting_joins(log, slack, is_same, is_joined, placed(log.kept & False, gap < -slack))


def _noting_joins(
    log: Draft, slack: float, is_same: Mask, is_joined: Mask, overlaps: Mask
) -> Draft:
    text = (
        f"A stay that starts within {length_text(slack)} of the end of its case's last one is a "
        f"move: {counted(int((is_joined & ~is_same).sum()), 'transfers')}, and "
        f"{counted(int(is_same.sum()), 'moves')} within a pool, which make no new stay."
    )
    if not overlaps.any():
        return log.noting(text)
    return log.noting(text).noting(
        f"In {log.rows(overlaps)} a stay starts well before the last one of its case ends. Both "
        "hold a server then, and the later one counts as an arrival from outside. If the times are "
        "those of the whole visit, name the columns of each stay.",
        overlaps.sum() / log.size if overlaps.sum() > MATERIAL * log.size else 0.0,
    )
