"""Columns of dates and times, with the order of day and month settled for the whole table."""

import datetime as dt
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats
from lossq._tables.column import Column, column_of
from lossq._tables.numbers import read_numbers
from lossq._tables.shapes import shapes_of, split_off_clock
from lossq._tables.table import LEAST_VALID, Table, blanks_among, is_blank, sample_of
from lossq._time.clock import Clock, Stamps
from lossq._time.dates import DATE_ORDERS, date_readings, split_time
from lossq._time.times_of_day import THROUGH
from lossq._time.units import DAY, EPOCH, FIRST_MONDAY, SECONDS_IN
from lossq._words.messages import Message, Option

_SERIAL_DAY_OF_EPOCH = 25569
_DAYS_FROM_1900_TO_1904 = 1462
_YEAR_2, _YEAR_100 = ((dt.datetime(year, 1, 1) - EPOCH).total_seconds() for year in (2, 100))
LEAST_EPOCH = 3e8  # seconds; a larger count is a date, as Unix time is
_UNIX_UNITS = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
_LAST_DAYS = (2958465, 253402214400)  # 9999-12-31, as it is counted
_LAST_SECONDS = (253402300799.0 * per_second for per_second in _UNIX_UNITS.values())
_UNSET = (0, -1, *_LAST_DAYS, *_LAST_SECONDS, 2**31 - 1, 2**32 - 1, 2.0**63, -(2.0**63))
_DATE_NUMBERS = (19e6, 22e6)  # between them, a number is a date such as 20240131
_RANGE = re.compile(rf"(?<= )(\d\d?:\d\d){THROUGH}(\d\d?):\d\d *$")
_RANGE_SAMPLE = 2000
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_BEYOND_CHANCE = 20  # so many values of Unix time do not all look like dates

# For each count of digits, the ways to spell them that the other readers know.
_FORMS: dict[int, tuple[Callable[[str], str], ...]] = {
    6: (lambda d: f"{d[:2]}-{d[2:4]}-{d[4:]}",),
    8: (lambda d: f"{d} 00:00",),
    10: (
        lambda d: f"{d[:4]}-{d[4:6]}-{d[6:8]} {d[8:]}:00" if d[:2] in ("19", "20") else "",
        lambda d: f"{d[:2]}-{d[2:4]}-{d[4:6]} {d[6:8]}:{d[8:]}",
    ),
    12: (lambda d: d if d[:2] in ("19", "20") else "", lambda d: f"{d[:6]} {d[6:]}"),
}


@dataclass
class _Column:
    name: str
    stamps: Stamps
    spelling: NDArray[np.intp]  # index into `readings`, or -1 for a cell that is settled
    readings: list[dict[str, float]]

    def cite(self, table: Table, spelling: int) -> str:
        return table.cite(self.name, int((self.spelling == spelling).argmax()))


def read_stamps(
    table: Table,
    columns: Sequence[str],
    date_order: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
) -> list[Stamps]:
    """Read columns of moments. With `time_unit`, they are plain numbers that count from zero."""
    if time_unit is not None:
        return [_counted(table, name, SECONDS_IN[time_unit], decimal) for name in columns]
    parsed = [_take_apart(table, name, date_order) for name in columns]
    order = date_order or _settle_order(table, parsed)
    for column in parsed:
        if date_order is None:
            _check_half_converted(table, column, order)
        days = np.array([*(r.get(order, math.nan) for r in column.readings), 0.0])
        column.stamps.wall[:] += days[column.spelling]
        _read_day_counts(table, column, decimal)
        _complete_years(table, column)
    return [column.stamps for column in parsed]


def _counted(table: Table, name: str, unit: float, decimal: str | None) -> Stamps:
    wall = FIRST_MONDAY + read_numbers(table, name, decimal) * unit
    blank = blanks_among(table.columns[name], np.isnan(wall))
    return Stamps(wall, np.full_like(wall, np.nan), blank)


def _typed_stamps(cells: Column) -> Stamps:
    blank = ~cells.is_packed
    utc = (cells.values - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    utc[blank] = np.nan
    if cells.tz is None:
        return Stamps(utc, np.full_like(utc, np.nan), blank)
    offset = np.where(blank, np.nan, Clock(zone=cells.tz).offset_at(utc))
    return Stamps(utc + offset, offset, blank)


def _made_alike(cells: Column) -> tuple[Column, Floats]:
    """Give cells that are read the same way but mostly repeat, and the seconds to add to each."""
    if cells.kind != "S":
        # Counts are read later, from the table, so here one will do for them all.
        numbers = cells.values if cells.kind != "m" else np.zeros(len(cells))
        is_date = (_DATE_NUMBERS[0] < numbers) & (numbers < _DATE_NUMBERS[1])
        return replace(cells, values=np.where(is_date, numbers, 0)), np.zeros(len(cells))
    shapes, shape_of = shapes_of(cells)
    cells, seconds = split_off_clock(cells, shapes, shape_of)
    # If it is no date with the digits of a year in front, then it is none with any.
    texts = (shape.decode("ascii", "replace") for shape in shapes.values.tolist())
    is_count = np.array([_is_count(text.replace("11", "20", 1)) for text in texts], dtype=bool)
    if is_count.any():
        cells.values[is_count[shape_of]] = b"0"
    return cells, seconds


def _take_apart(table: Table, name: str, date_order: str | None) -> _Column:
    cells = column_of(table.columns[name])
    if cells.kind == "M":
        return _Column(name, _typed_stamps(cells), np.full(len(cells), -1, dtype=np.intp), [])
    cells, seconds = _made_alike(_starts_of_ranges(_spell_out_digits(cells, date_order)))
    cells, which = cells.unique()
    wall, offset = np.full((2, len(cells)), np.nan)
    blank = np.zeros(len(cells), dtype=bool)
    spelling = np.full(len(cells), -1, dtype=np.intp)
    spellings: dict[str, int] = {}
    for index, cell in enumerate(cells):
        if isinstance(cell, str):
            cell = _iso(cell) or cell
        elif isinstance(cell, int | float) and _DATE_NUMBERS[0] < cell < _DATE_NUMBERS[1]:
            cell = _digits(cell) or cell
        if not isinstance(cell, dt.date) or cell != cell:  # NaT passes for a date
            if is_blank(cell):
                blank[index] = True
            elif isinstance(cell, str) and not _is_count(cell):
                date, wall[index], offset[index] = split_time(cell)
                spelling[index] = spellings.setdefault(date, len(spellings))
        elif not isinstance(cell, dt.datetime):
            wall[index] = (cell - EPOCH.date()).total_seconds()
        elif (shift := cell.utcoffset()) is None:
            wall[index] = (cell - EPOCH).total_seconds()
        else:
            offset[index] = shift.total_seconds()
            wall[index] = cell.timestamp() + shift.total_seconds()
    stamps = Stamps(wall[which] + seconds, offset[which], blank[which])
    return _Column(name, stamps, spelling[which], list(map(date_readings, spellings)))


def _starts_of_ranges(cells: Column) -> Column:
    """Cut 08:00-09:00 down to its start, if the ends vary too much to be offsets from UTC."""
    found = (_RANGE.search(cell) for cell in cells[:_RANGE_SAMPLE] if isinstance(cell, str))
    ranges = {(int(each[1][:-3]), int(each[2])) for each in found if each}
    lengths = {(end - start) % 24 for start, end in ranges}
    if len({end for _, end in ranges}) < 3 or len(lengths) > 3:
        return cells
    return cells.map(lambda cell: _RANGE.sub(r"\1", cell) if isinstance(cell, str) else cell)


def _iso(cell: str) -> dt.datetime | None:
    if cell[4:5] == "-" and cell[13:14] == ":" and cell[10] in "T ":
        try:
            return dt.datetime.fromisoformat(cell)
        except ValueError:
            pass
    return None


def _is_count(cell: str) -> bool:
    """Tell a number from a date, which may itself be all digits: 20240131, 20240131081500."""
    text = cell.strip()
    if text.isdecimal():
        return len(text) not in (8, 12, 14) or text[:2] not in ("19", "20")
    return text.replace(",", ".").replace(".", "", 1).isdecimal()


def _settle_order(table: Table, columns: Sequence[_Column]) -> str:
    dates = [(c, i, r) for c in columns for i, r in enumerate(c.readings) if r]
    fitting = [order for order in DATE_ORDERS if all(order in r for _, _, r in dates)]
    if not fitting:
        usual = max(DATE_ORDERS, key=lambda order: sum(order in r for _, _, r in dates))
        column, spelling, _ = next(date for date in dates if usual not in date[2])
        fact = f"{table.source} mixes date orders: most are {_ORDER_NAMES[usual]}, but not "
        fact += column.cite(table, spelling)
        advice = "correct it, or set such rows aside with {}"
        raise ValueError(Message(fact, advice, Option("date_order", usual)))
    if dates and "ymd" in fitting and len(fitting) > 1:
        # Taking a two-digit year for the day scatters a log over decades.
        span = {order: np.ptp([r[order] for _, _, r in dates]) + DAY for order in fitting}
        others = min(span[order] for order in fitting if order != "ymd")
        if span["ymd"] > 5 * others:
            fitting.remove("ymd")
        elif others > 5 * span["ymd"] and others > 400 * DAY:
            fitting = ["ymd"]
    for column, spelling, readings in dates:
        if len({readings[order] for order in fitting}) > 1:
            fact = f"{table.source}: day and month cannot be told apart in dates such as "
            fact += column.cite(table, spelling)
            advice = "settle it with " + " or ".join(f"{{}} ({_ORDER_NAMES[o]})" for o in fitting)
            raise ValueError(Message(fact, advice, *(Option("date_order", o) for o in fitting)))
    return fitting[0]


def _check_half_converted(table: Table, column: _Column, order: str) -> None:
    """Catch a spreadsheet that took 03/04 the wrong way round and left 13/04 as text."""
    written = [r for r in column.readings if r]
    if not written or any(len(r) > 1 for r in written) or table.separator is not None:
        return
    converted = column.stamps.wall[(column.spelling < 0) & ~np.isnan(column.stamps.wall)]
    days = (converted // DAY).astype("datetime64[D]")
    if days.size and (days - days.astype("datetime64[M]")).astype(int).max() < 12:
        fact = (
            f"{table.source}: column {column.name!r} has dates up to the 12th stored as dates and "
            f"later ones as text, such as {column.cite(table, 0)}, so the spreadsheet may have "
            "swapped day and month"
        )
        advice = "export it again, or accept it with {}"
        raise ValueError(Message(fact, advice, Option("date_order", order)))


def _read_day_counts(table: Table, column: _Column, decimal: str | None) -> None:
    """Fill in the cells that hold spreadsheet serial days or Unix time."""
    stamps = column.stamps
    left = np.flatnonzero(np.isnan(stamps.wall) & ~stamps.blank & (column.spelling < 0))
    rest = table.take(left, [column.name])
    numbers = read_numbers(rest, column.name, decimal)
    count = np.count_nonzero(~np.isnan(numbers))
    if count == 0:
        return
    from_1904 = np.array([part.counts_from_1904 for part in table.parts or [table]])
    days = (
        numbers + _DAYS_FROM_1900_TO_1904 * from_1904[0 if rest.part_of is None else rest.part_of]
    )
    serial = "spreadsheet day numbers" + (", counted from 1904" if from_1904.all() else "")
    # Zero and the ends of a number's range stand for "no date", so they say nothing of the kind.
    unset = np.isin(numbers, _UNSET)
    stamps.blank[left[unset]] = count > unset.sum() or count < len(table.rows)
    numbers[unset & stamps.blank[left]] = np.nan
    count = np.count_nonzero(~np.isnan(numbers))
    dated = np.count_nonzero(~np.isnan(stamps.wall))
    kinds = [(serial, 2e4, 8e4, 0)]
    # Among a workbook's own dates, a vast number is a date out of range.
    if count >= dated or table.separator is not None or table.parts:
        kinds += [
            (f"Unix time in {unit}", LEAST_EPOCH * n, 5e9 * n, n) for unit, n in _UNIX_UNITS.items()
        ]
    for kind, low, high, per_second in kinds:
        inside = (low < numbers) & (numbers < high)
        # A totals row may fall outside; a count from zero has many values below.
        if inside.sum() > count / 2 and np.count_nonzero(numbers <= low) <= count / 100:
            rows = left[inside]
            if per_second:
                stamps.wall[rows], stamps.offset[rows] = numbers[inside] / per_second, 0.0
            else:
                stamps.wall[rows] = np.round((days[inside] - _SERIAL_DAY_OF_EPOCH) * DAY)
            table.notes.append(f"The numbers in column {column.name!r} were read as {kind}.")
            return
    if count > dated:
        cell = rest.cite(column.name, int(np.isnan(numbers).argmin()))
        fact = f"{table.source}: {cell} is a number, not a date"
        advice = "if it counts time from zero, name the unit, as in {}"
        raise ValueError(Message(fact, advice, Option("time_unit", "hours")))


def _complete_years(table: Table, column: _Column) -> None:
    """Read the year 0031 as 2031. The year 1 is left, since it stands for "no date"."""
    wall = column.stamps.wall
    short = np.flatnonzero((wall >= _YEAR_2) & (wall < _YEAR_100))
    if short.size == 0:
        return
    months = (wall[short] // DAY).astype("datetime64[D]").astype("datetime64[M]")
    full = months + 12 * np.where(months < np.datetime64("0069"), 2000, 1900)
    wall[short] += (full.astype("datetime64[D]") - months.astype("datetime64[D]")).astype(int) * DAY
    table.notes.append(
        f"Years below 100 were given their century: {table.cite(column.name, short[0])} was read "
        f"as in {full[0].astype('datetime64[Y]')}."
    )


def _spell_out_digits(cells: Column, date_order: str | None) -> Column:
    """Give separators to a column of yymmdd, ddmmyyyy, yyyymmddHH and the like."""
    sample = {digits for cell in sample_of(cells) if (digits := _digits(cell)).strip("09")}
    if not sample:
        return cells
    longest = max(map(len, sample))
    width = longest + longest % 2  # a number loses its leading zero
    if date_order is None and (longest < width or (width >= 10 and len(sample) < _BEYOND_CHANCE)):
        return cells
    for form in _FORMS.get(width, ()):
        if _are_dates([form(digits.zfill(width)) for digits in sample], date_order):
            return cells.map(partial(_spelt_out, form, width))
    return cells


def _spelt_out(form: Callable[[str], str], width: int, cell: object) -> object:
    digits = _digits(cell)
    return form(digits.zfill(width)) if 0 <= width - len(digits) <= 1 else cell


def _digits(cell: object) -> str:
    if isinstance(cell, int | float) and 0 < cell < 1e12 and cell == int(cell):
        return str(int(cell))
    return cell.strip() if isinstance(cell, str) and cell.strip().isdecimal() else ""


def _are_dates(texts: list[str], date_order: str | None) -> bool:
    split = [split_time(text) for text in texts]
    readings = [date_readings(date) for date, seconds, _ in split if not math.isnan(seconds)]
    orders = DATE_ORDERS if date_order is None else (date_order,)
    valid = max(sum(order in reading for reading in readings) for order in orders)
    return valid >= LEAST_VALID * len(texts)
