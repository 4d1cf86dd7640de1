"""Values that stand for "not yet" or "not known", and others too far out to be believed."""

from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.draft import Draft
from lossq._logs.numerics import chance_of_at_least
from lossq._logs.times import NEVER
from lossq._logs.visits import MATERIAL
from lossq._tables.table import distinct
from lossq._time.clock import Stamps, by_day, day_of, into_day
from lossq._time.dates import date_readings, split_time
from lossq._time.units import DAY, YEAR, length_text
from lossq._words.messages import Message
from lossq._words.phrases import counted, share_text

ENOUGH_TO_JUDGE = 20
_FEWEST_TO_COMPARE = 4
# The days from which databases, workbooks and Unix count; the last also as seen west of Greenwich.
_DAY_ZEROS = np.array(
    [
        *("0001-01-01", "1601-01-01", "1677-09-21", "1753-01-01", "1800-01-01", "1899-12-30"),
        *("1899-12-31", "1900-01-01", "1901-01-01", "1904-01-01", "1969-12-31", "1970-01-01"),
    ],
    dtype="datetime64[D]",
).astype(float)
_FAR = 5  # times the longest stay before it; heavy tails seldom jump so far
_EXTREME = 50  # times the usual long stay
_ONE_IN = 200  # the usual long stay is outlasted by one in so many
_RARE = 0.003  # the chance of taking real stays of a year for mistyped ones
_CROWD = 4  # times the most departures that share any other moment


def drop_unusable_arrivals(log: Draft) -> Draft:
    """Set aside the rows whose arrival is missing, unreadable, or in a wrong year."""
    wall, columns, before = log.came.wall, log.options.arrival, log.size + len(log.table.overlong)
    log = log.without(log.came.blank, lambda _: "no arrival time")
    log = log.without_cells(~(abs(wall) < NEVER), "arrival", columns, "is not a date and time")
    strays = _stray_arrivals(wall, log.kept)
    log = log.without_cells(strays, "arrival", columns, "is far from all the others")
    if (unused := before - require_most_rows(log).size) <= max(1, MATERIAL * before):
        return log
    return log.noting(
        f"{counted(unused, 'rows')} had no usable arrival. If they were visits, the rate is "
        f"{share_text(unused / before)} too low.",
        unused / before,
    )


def require_most_rows(log: Draft) -> Draft:
    total = log.faulty + log.size
    if log.size and log.faulty <= max(total / 2, min(total - 1, 10)):
        return log
    unused, shown = len(log.reasons), log.rows_set_aside[:3]
    reasons = "; ".join(f"row {row}: {getattr(why, 'fact', why)}" for row, why in shown)
    fact = (
        f"{unused:,} of {counted(unused + log.size, 'rows')} cannot be used, so the columns may be "
        f"wrong or misread ({reasons})"
    )
    advised = next((why for _, why in shown if isinstance(why, Message)), Message(""))
    raise log.error(Message(fact, advised.advice, *advised.options))


def _stray_arrivals(wall: Floats, kept: Mask) -> Mask:
    """Find the odd arrival in a wrong year, which would stretch the record and thin the rate."""
    unset = np.isin(day_of(wall), _DAY_ZEROS)
    times = np.unique(wall[kept & ~unset])
    if times.size == 0:
        return np.zeros_like(kept)
    few = max(1, times.size // _ONE_IN) if times.size >= ENOUGH_TO_JUDGE else 0
    low, high = times[few], times[-1 - few]
    reach = max(high - low, 0.75 * YEAR)
    return np.asarray((wall < low - reach) | (wall > high + reach))


def date_far_times(log: Draft) -> Draft:
    """Among times of day, let a cell such as 2079-06-06 00:00 keep its date, to be judged by it."""
    if not log.undated.any():
        return log
    cells, codes = distinct(log.table.columns[log.options.departure[-1]])
    texts = [split_time(str(cell))[0] for cell in cells]
    # Six digits or fewer may be a time.
    dated = (text for text in set(texts) if sum(map(str.isdecimal, text)) > 6)
    dates = {text: min(date_readings(text).values(), default=np.nan) for text in dated}
    date = np.array([dates.get(text, np.nan) for text in texts])[codes]
    far = log.undated & (date > log.came.wall[log.kept].max() + YEAR)
    left = replace(log.left, wall=np.where(far, date, log.left.wall))
    return replace(log, left=left, undated=log.undated & ~far)


def blank_placeholder_dates(log: Draft) -> Draft:
    """Take as missing the departures such as 2099-12-31, 1900-01-01, or the export's moment."""
    arrival, departure = log.came.wall, log.dated_departures
    known = log.kept & ~np.isnan(departure)
    first, last = arrival[log.kept].min(), arrival[log.kept].max()
    found = _far_placeholders(arrival, departure, known, (first, last))
    found |= _export_moment(arrival, departure, known & ~found, last)
    if found.any():
        ordinary = known & ~found
        before = abs(departure - arrival)[known].mean()
        effect = f" As a date it would make the mean stay {length_text(before)}."
        shows = ordinary.any() and departure[found].min() - last > YEAR
        log = log.noting(_placeholder_text(log, found, "departure") + effect * bool(shows))
    blank = log.left.blank | found
    return replace(log, left=Stamps(np.where(blank, np.nan, log.left.wall), log.left.offset, blank))


def _far_placeholders(
    arrival: Floats, departure: Floats, known: Mask, span: tuple[float, float]
) -> Mask:
    first, last = span
    if not np.any(known & ((departure < first - YEAR) | (departure > last + YEAR / 4))):
        return np.zeros_like(known)
    is_shared = known & ((departure < first - YEAR) | (departure > last + YEAR))
    _, which, counts = np.unique(departure[is_shared], return_inverse=True, return_counts=True)
    is_shared[is_shared] = counts[which] > 1

    unset = np.isin(day_of(departure), _DAY_ZEROS) | is_shared | (departure < first - 40 * YEAR)
    unset |= (ends_year := _ends_year(departure))
    found = known & unset & (departure < first - YEAR)
    late = departure - last
    beyond = known & (late >= _first_jump(arrival[known & ~found], departure[known & ~found], last))
    # A swap of day and month moves a date by less than a year, and never to the end of a month.
    repeated = is_shared & (late > YEAR)
    # One with a time of day is more likely mistyped, which a long log can tell later.
    distant = (late > 5 * YEAR) & ((into_day(departure) == 0) | (known.sum() < ENOUGH_TO_JUDGE))
    found |= beyond & (repeated | distant | ends_year)
    return np.asarray(found | (known & ((late > 40 * YEAR) | (departure > NEVER))))


def _placeholder_text(log: Draft, found: Mask, role: str) -> str:
    cell = log.cell(log.options.departure or (log.options.duration or "",), int(found.argmax()))
    return (
        f"The {role} {cell} is a placeholder, so {counted(int(found.sum()), f'{role}s')} counted "
        f"as missing ({log.rows(found)})."
    )


def _ends_year(wall: Floats) -> Mask:
    def starts_year(days: Floats) -> Mask:
        dates = days.astype("datetime64[D]")
        return np.asarray(dates == dates.astype("datetime64[Y]"))

    return by_day(day_of(wall) + 1, starts_year)


def _first_jump(arrival: Floats, departure: Floats, last: float) -> float:
    """Give the time after the last arrival from which departures are cut off from the rest."""
    stay, is_late = departure - arrival, departure > last
    order = np.argsort(departure[is_late])
    late = departure[is_late][order] - last
    longest = np.maximum.accumulate(np.r_[stay[~is_late].max(initial=0), stay[is_late][order]])
    jumps = late > np.maximum(_FAR * longest[:-1], YEAR / 4)
    return float(late[jumps.argmax()]) if jumps.any() else np.inf


def _export_moment(arrival: Floats, departure: Floats, known: Mask, last: float) -> Mask:
    """Find the stays that an export closed, all at the moment when it was made."""
    latest = known & (departure == departure[known].max(initial=-np.inf)) & (departure >= last)
    others = known & ~latest
    closed = np.unique(arrival[latest]).size
    if np.count_nonzero(others) < ENOUGH_TO_JUDGE or closed <= _CROWD:
        return np.zeros_like(known)
    sharing = np.unique(departure[others], return_counts=True)[1].max()
    return np.asarray(latest & (closed > _CROWD * sharing))


def blank_placeholder_durations(log: Draft) -> Draft:
    """Take as missing a duration such as 9999 or -1, repeated far from all the others."""
    stay, column = log.stay, log.options.duration or ""
    known = log.kept & ~np.isnan(stay)
    values, counts = np.unique(stay[known], return_counts=True)
    found = np.zeros_like(known)
    if values.size < 2:
        return log
    longest = known & (stay == values[-1])
    nines = log.cell((column,), int(longest.argmax())).strip("'").removesuffix(".0")
    enough = counts[:-1].sum() >= ENOUGH_TO_JUDGE and values[-1] > _FAR * values[-2] > 0
    if (nines.startswith("999") and values[-1] > 2 * values[-2]) or (
        enough and counts[-1] > 1 and values[-1] > YEAR
    ):
        found |= longest
    if values[0] < 0 <= values[1] and counts[0] > 1:
        found |= known & (stay == values[0])
    if found.any():
        log = log.noting(_placeholder_text(log, found, "duration"))
    return replace(log, stay=np.where(found, np.nan, stay), blank=log.blank | found)


def _a_year_late(stay: Floats, done: Mask, outlasts_log: Mask) -> Mask:
    """Find ordinary stays with a year added: they crowd just past a year, and not before it."""
    beyond, ordinary = stay - 364 * DAY, stay[done & (stay < 364 * DAY)]
    if ordinary.size < 0.75 * done.sum():
        return np.zeros_like(done)
    width = np.quantile(ordinary, 0.9) + 3 * DAY
    just_past = done & (beyond >= 0) & (beyond <= width)
    count, before = int(just_past.sum()), np.count_nonzero(ordinary > YEAR / 2)
    chance = width / (width + YEAR / 2)
    possible = done & (beyond >= 0) & (beyond <= max(ordinary.max(), width))
    if chance_of_at_least(count, count + int(before), chance) < _RARE:
        return np.asarray(possible)
    return np.asarray(possible & outlasts_log & (ordinary.max() < YEAR / 4))


def forget_unbelievable_stays(log: Draft) -> Draft:
    """Take the stays with a wrong year as unknown, and point out others far beyond the rest."""
    arrival, stay, done = log.arrival, log.stay, log.ended
    if np.count_nonzero(done) < _FEWEST_TO_COMPARE:
        return log
    first, last = arrival[log.kept].min(), arrival[log.kept].max()
    departure = arrival + stay
    cut_off = done & (departure - last >= _first_jump(arrival[done], departure[done], last))
    ranked = np.sort(stay[done & ~cut_off] if cut_off.sum() <= done.sum() / 4 else stay[done])
    usual = ranked[-1 - max(1, ranked.size // _ONE_IN)]
    extreme = done & (stay > _EXTREME * usual) & (usual > 0)
    impossible = extreme & (stay > last - first) & (done.sum() >= ENOUGH_TO_JUDGE)
    impossible |= _a_year_late(stay, done, departure > last + YEAR / 2)
    for chosen, text in (
        (impossible, "is far beyond any other, so it seems mistyped. Only the arrival counts"),
        (extreme & ~impossible, "is far beyond the others; check it. It was kept"),
    ):
        if chosen.any():
            with_it, without = (
                stay[(done & ~extreme & ~impossible) | m].mean() for m in (chosen, False)
            )
            log = log.noting(
                f"The stay in {log.rows(chosen)} {text}. The mean stay is "
                f"{length_text(with_it)} with it, and {length_text(without)} without.",
                with_it / without - 1,
            )
    return replace(log, stay=np.where(impossible, np.nan, stay))
