"""The usable visits of a log, and the reason for each row that is not one."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lossq._files.dates import Stamps, read_stamps
from lossq._files.durations import DAY, HOUR, read_durations
from lossq._files.tables import Table, is_blank, show
from lossq._files.text import tidy
from lossq._fitting.clock import Array, Clock, find_clock
from lossq._fitting.sources import Layout, column_key, read_log
from lossq._fitting.wording import count_of, length_text, rows_text
from lossq._models.service import Distribution

MAX_CLASSES = 100
_YEAR = 365.25 * DAY
_NEVER = 1000 * _YEAR  # databases write 9999-12-31 or 2999-12-31 for "not yet"
_ENOUGH_TO_JUDGE = 20

Mask = NDArray[np.bool_]
Moment = str | float | dt.date


class SetAside(NamedTuple):
    """A row that the fit did not use."""

    row: int
    reason: str


@dataclass(frozen=True)
class Visits:
    """Visits in order of arrival. An open stay holds the time spent so far; an unknown one, NaN."""

    arrival: Array
    stay: Array
    is_open: Mask
    class_of: NDArray[np.intp]
    class_names: tuple[str, ...]
    clock: Clock
    resolution: float  # the step in which arrivals are recorded
    start: float | None
    end: float | None
    set_aside: tuple[SetAside, ...]
    departure: Array  # infinite if open; a plausible one if the stay is unknown
    as_of: float  # the last moment of which the log knows
    given_stay: Distribution | None = None  # from the user, for a log without stays
    counted: bool = False  # the log has counts, so the moment of each arrival is made up
    warnings: tuple[str, ...] = ()  # the notes whose assumption moves the answer

    @property
    def measured(self) -> Mask:
        """Which stays the log gives from start to end."""
        return ~self.is_open & ~np.isnan(self.stay)


class _Sieve:
    """Keeps, for each row, the first reason found against it."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.kept: Mask = np.ones(len(table.rows), dtype=bool)
        self.set_aside = [SetAside(row, "more cells than the header has") for row in table.overlong]

    def drop(self, faulty: Mask, reason: Callable[[int], str]) -> None:
        for index in np.flatnonzero(faulty & self.kept).tolist():
            self.set_aside.append(SetAside(self.table.rows[index], reason(index)))
        self.kept &= ~faulty

    def drop_cell(self, faulty: Mask, role: str, column: str, fault: str) -> None:
        self.drop(faulty, lambda i: f"{role} {show(self.table.columns[column][i])} {fault}")

    def rows(self, chosen: Mask) -> list[int]:
        return [self.table.rows[index] for index in np.flatnonzero(chosen)]

    def require_most(self) -> None:
        total = len(self.set_aside) + int(self.kept.sum())
        if len(self.set_aside) > max(total / 2, min(total - 1, 10)):
            reasons = "; ".join(f"row {r}: {why}" for r, why in sorted(self.set_aside)[:3])
            raise ValueError(
                f"{self.table.source}: {len(self.set_aside):,} of {count_of(total, 'row')} cannot "
                f"be used, so the columns may be wrong or misread ({reasons})"
            )


def read_visits(
    log: object, layout: Layout, start: Moment | None, end: Moment | None, notes: list[str]
) -> Visits:
    """Read a log, and set aside the rows that make no sense."""
    table, stamps = read_log(log, layout)
    for column in stamps[1:]:
        column.blank[column.wall > _NEVER] = True
        column.wall[column.blank] = np.nan
    dates_only = not any(np.nan_to_num(column.wall % DAY).any() for column in stamps)
    if dates_only and layout.timezone is None:
        stamps = [Stamps(s.wall, np.full_like(s.wall, np.nan), s.blank) for s in stamps]
    clock = find_clock(stamps, layout.timezone, notes)
    if dates_only and np.isnan(stamps[0].offset).all():
        clock = Clock()
    arrival = clock.instants(stamps[0])

    sieve = _Sieve(table)
    name = column_key(layout.arrival)
    sieve.drop(stamps[0].blank, lambda _: "no arrival time")
    sieve.drop_cell(~(abs(arrival) < _NEVER), "arrival", name, "is not a date and time")
    if layout.duration is None:
        stay, is_open = _stays_from_departures(sieve, layout, clock, arrival, stamps[1])
    else:
        stay, is_open = _stays_from_durations(sieve, layout, layout.duration)
    sieve.drop_cell(_strays(arrival, sieve.kept), "arrival", name, "is far from all the others")
    sieve.require_most()
    notes += table.notes

    first, last = _limit("start", start, layout, clock), _limit("end", end, layout, clock)
    if first is not None and last is not None and first >= last:
        raise ValueError(f"start must be before end, got {start!r} and {end!r}")
    # Round off the error of subtracting two large numbers.
    stay = np.round(stay, 5)
    _settle_long_stays(sieve, arrival, stay, is_open, last, notes)
    class_of, class_names = _classes(table, layout.class_column, sieve.kept)

    kept = np.flatnonzero(sieve.kept)
    kept = kept[np.lexsort((class_of[kept], stay[kept], arrival[kept]))]
    step = common_step(clock.wall(arrival[kept]))
    return Visits(
        arrival=arrival[kept],
        stay=stay[kept],
        is_open=is_open[kept],
        class_of=class_of[kept],
        class_names=class_names,
        clock=clock,
        resolution=step if step == DAY else math.gcd(int(step), int(HOUR)) if step else 0.0,
        start=first,
        end=last,
        set_aside=tuple(sorted(sieve.set_aside)),
        departure=np.where(is_open, np.inf, arrival + np.nan_to_num(stay))[kept],
        as_of=float(np.nanmax((arrival + stay)[kept])),
    )


def common_step(seconds: Array) -> float:
    """Give the largest part of a day that divides every value, or 0 if not even a second does."""
    whole = np.round(seconds)
    if np.any(abs(seconds - whole) > 1e-3):
        return 0.0
    return float(math.gcd(int(np.gcd.reduce(whole.astype(np.int64))), int(DAY)))


def _stays_from_departures(
    sieve: _Sieve, layout: Layout, clock: Clock, arrival: Array, departure: Stamps
) -> tuple[Array, Mask]:
    name = column_key(layout.departure)
    stay = clock.instants(departure) - arrival
    stay = np.where(stay < 0, clock.instants(departure, second_pass=True) - arrival, stay)
    if len(layout.departure) == 2 and layout.departure[0] == layout.arrival[0]:
        stay[stay < 0] += DAY  # one date for both times, and the stay ran past midnight
    if not np.nan_to_num(departure.wall % DAY).any() and np.any(clock.wall(arrival) % DAY > 0):
        sieve.table.notes.append(
            "Every departure is at midnight, though arrivals have times of day. If the departures "
            "are bare dates, the stays come out too short; a column of durations would avoid that."
        )
    unreadable = np.isnan(stay) & ~departure.blank
    sieve.drop_cell(unreadable, "departure", name, "is not a date and time")
    if np.isnan(departure.offset).all() and layout.timezone is None:
        hour = (departure.wall % DAY) / HOUR
        sieve.drop_cell(
            (stay < 0) & (stay > -HOUR) & (hour < 4) & (hour > 0),
            "departure",
            name,
            "is before the arrival; if the clocks went back, name the zone, as in "
            "`timezone='Europe/Paris'`",
        )
    sieve.drop_cell(stay < 0, "departure", name, "is before the arrival")
    return stay, departure.blank.copy()


def _stays_from_durations(sieve: _Sieve, layout: Layout, name: str) -> tuple[Array, Mask]:
    stay = read_durations(sieve.table, name, layout.duration_unit, layout.decimal)
    is_open = np.array([is_blank(cell) for cell in sieve.table.columns[name]], dtype=bool)
    sieve.drop_cell(~(stay < _NEVER) & ~is_open, "duration", name, "is not a length of time")
    sieve.drop_cell(stay < 0, "duration", name, "is negative")
    return stay, is_open


def _strays(arrival: Array, kept: Mask) -> Mask:
    """Find the odd arrival in a wrong year, which would stretch the record and thin the rate."""
    times = np.sort(arrival[kept])
    if times.size < _ENOUGH_TO_JUDGE:
        return np.zeros_like(kept)
    few = max(1, times.size // 200)
    low, high = times[few], times[-1 - few]
    reach = max(high - low, 0.75 * _YEAR)
    return np.asarray((arrival < low - reach) | (arrival > high + reach))


def _settle_long_stays(
    sieve: _Sieve, arrival: Array, stay: Array, is_open: Mask, end: float | None, notes: list[str]
) -> None:
    """Run open stays to the end of the record, and mark as unknown the stays past belief."""
    done = sieve.kept & ~is_open
    if not done.any():
        raise ValueError(f"{sieve.table.source}: no stay has ended, so there is no stay to fit")
    last_arrival = arrival[sieve.kept].max()
    ranked = np.sort(stay[done])
    can_judge = ranked.size >= _ENOUGH_TO_JUDGE
    usual = ranked[-1 - max(1, ranked.size // 200)] if can_judge else 0.0
    if usual > 0:
        extreme = done & (stay > 50 * usual)
        impossible = extreme & (stay > last_arrival - arrival[sieve.kept].min())
        if impossible.any():
            notes.append(
                f"The stay in {rows_text(sieve.rows(impossible))} is longer than the whole record "
                "and far beyond any other. The arrival is counted, but not the stay."
            )
        if (extreme & ~impossible).any():
            notes.append(
                f"Check the stay in {rows_text(sieve.rows(extreme & ~impossible))}: it is over "
                f"{length_text(50 * usual)}, far beyond the others, and weighs on the mean."
            )
        stay[impossible] = np.nan
        done &= ~impossible
    record_end = max(last_arrival, (arrival + stay)[done].max(), -math.inf if end is None else end)
    stay[is_open] = record_end - arrival[is_open]
    longest = stay[done].max()
    forgotten = sieve.kept & is_open & (stay > 5 * longest)
    if can_judge and longest > 0 and forgotten.any():
        notes.append(
            f"The departure in {rows_text(sieve.rows(forgotten))} seems lost, not still to come: "
            f"the stay would be over five times the longest that ended ({length_text(longest)}). "
            "The arrival is counted, but not the stay."
        )
        stay[forgotten], is_open[forgotten] = np.nan, False
    if (doubtful := sieve.kept & is_open & (stay > 2 * longest)).any():
        notes.append(
            f"Check that the stay in {rows_text(sieve.rows(doubtful))} is really still open: it "
            "is over twice the longest that ended, and weighs on the mean."
        )


def _limit(name: str, value: Moment | None, layout: Layout, clock: Clock) -> float | None:
    if value is None:
        return None
    table = Table(name, {name: [value]}, [1])
    try:
        (stamps,) = read_stamps(table, [name], layout.date_order, layout.time_unit)
        instant = float(clock.instants(stamps)[0])
    except ValueError:
        instant = math.nan
    if not abs(instant) < _NEVER:
        wanted = "a number" if layout.time_unit else "a date such as '2024-01-31 08:00'"
        raise ValueError(f"{name} must be {wanted}, got {value!r}")
    return instant


def _classes(
    table: Table, column: str | None, kept: Mask
) -> tuple[NDArray[np.intp], tuple[str, ...]]:
    class_of = np.zeros(len(kept), dtype=np.intp)
    if column is None:
        return class_of, ()
    every: Sequence[object] = table.columns[column]
    cells = [every[index] for index in np.flatnonzero(kept).tolist()]
    label = {cell: _class_name(cell) for cell in set(cells)}
    names = sorted(set(label.values()))
    if len(names) > MAX_CLASSES:
        raise ValueError(
            f"{table.source}: column {column!r} has {len(names):,} different values, and the limit "
            f"is {MAX_CLASSES} classes"
        )
    number = {cell: names.index(name) for cell, name in label.items()}
    class_of[kept] = [number[cell] for cell in cells]
    return class_of, tuple(names)


def _class_name(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)  # a workbook holds the class 2 as 2.0
    return ("" if cell is None else tidy(str(cell))) or "(no class)"
