"""Columns of times without dates: 08:15, 8 AM, 0815, or the hour alone."""

import datetime as dt
import math
import re
from collections.abc import Sequence

import numpy as np

from lossq._api.convert import Floats
from lossq._tables.column import join_columns
from lossq._tables.shapes import shapes_of, split_off_clock
from lossq._tables.table import LEAST_VALID, Table, distinct, is_blank, sample_of
from lossq._time.clock import Stamps
from lossq._time.dates import split_time
from lossq._time.times_of_day import clock_digits, start_of_range, time_of_day
from lossq._time.units import DAY, HOUR
from lossq._words.phrases import match_key

_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?) ?h?")
_DOTTED = re.compile(r"\d\d?\.\d\d(\.\d\d| ?[ap]\.?m\.?)")  # outside this column, maybe a date
_MOST_OFFSETS = 2  # winter's and summer's; with more, 08:00-09:00 is a range
_LAST_YEAR_OF_BARE_TIMES = 1904  # workbooks and databases put them on their day zero


def holds_times(cells: Sequence[object], numbers_too: bool) -> bool:
    """Tell whether most of a column's cells are times of day without a date."""

    def is_time(cell: object) -> bool:
        if isinstance(cell, dt.datetime):
            return cell.year <= _LAST_YEAR_OF_BARE_TIMES and cell.time() != dt.time()
        return time_of_day(cell)[0] > 0 or (numbers_too and 0 < _number(cell) <= 2400)

    def is_unset(cell: object) -> bool:
        return is_blank(cell) or time_of_day(cell)[0] == 0 or _number(cell) == 0

    sample = [cell for cell in sample_of(cells) if not is_unset(cell)]
    return 2 * sum(map(is_time, sample)) > len(sample)


def read_times_of_day(table: Table, columns: Sequence[str]) -> list[Stamps]:
    """Read columns of times as seconds since midnight. Plain numbers mean the same in all."""
    whole = join_columns([table.columns[name] for name in columns])
    alike, past = whole, np.zeros(len(whole))
    if whole.kind == "S":
        alike, past = split_off_clock(whole, *shapes_of(whole))
    cells, codes = distinct(alike)
    seconds, offset = np.array([_time_in(cell) for cell in cells]).reshape(-1, 2).T
    if np.unique(offset[~np.isnan(offset)]).size > _MOST_OFFSETS or np.isnan(seconds).all():
        (cells, codes), past = distinct(whole), np.zeros(len(whole))
        cells = list(map(start_of_range, cells))
        seconds, offset = np.array([_time_in(cell) for cell in cells]).reshape(-1, 2).T
    numbers = np.array([_number(cell) for cell in cells])
    if (plain := ~np.isnan(numbers)).any():
        spelt = [cell for cell, is_plain in zip(cells, plain, strict=True) if is_plain]
        seconds[plain] = _from_numbers(table, columns, numbers[plain], spelt)
    blank = np.array([is_blank(cell) for cell in cells], dtype=bool)
    parts = zip(np.split(codes, len(columns)), np.split(past, len(columns)), strict=True)
    return [Stamps(seconds[code] + more, offset[code], blank[code]) for code, more in parts]


def _time_in(cell: object) -> tuple[float, float]:
    """Give the time of day in a cell, passing over any date."""
    if is_blank(cell):
        return math.nan, math.nan
    if isinstance(cell, dt.date):
        return time_of_day(cell.timetz() if isinstance(cell, dt.datetime) else dt.time())
    if isinstance(cell, str) and ":" in cell:
        return split_time(cell)[1:] if re.search(r"\d:\d\d", cell) else (math.nan, math.nan)
    if isinstance(cell, str) and _DOTTED.fullmatch(match_key(cell)):
        cell = re.sub(r"\.(?=\d)", ":", cell)
    return time_of_day(cell)


def _number(cell: object) -> float:
    if isinstance(cell, str):
        found = _NUMBER.fullmatch(match_key(cell))
        return float(found[1].replace(",", ".")) if found else math.nan
    if isinstance(cell, int | float) and not isinstance(cell, bool) and 0 <= cell < math.inf:
        return float(cell)
    return math.nan


def _from_numbers(
    table: Table, columns: Sequence[str], numbers: Floats, cells: list[object]
) -> Floats:
    """Take the first meaning that fits nearly all the distinct values."""
    whole = bool(np.all(numbers % 1 == 0))
    digits = max(len(cell.strip()) if isinstance(cell, str) else 0 for cell in cells)
    hundredths = np.round(numbers * 100, 6)
    # 8.25 and 8.5 are more likely quarters of an hour, unless written as 08.25 and 08.50.
    padded = any(
        isinstance(cell, str) and re.fullmatch(r"0\d\D\d\d|.*\D\d0", cell) for cell in cells
    )
    dotted = np.all(hundredths % 1 == 0) and (padded or np.any(hundredths % 25))
    from_one = numbers.min() == 1 and numbers.max() == 24
    meanings = (
        ("hours numbered 1 to 24, with 1 from midnight", whole and from_one, (numbers - 1) * HOUR),
        ("hours of the day", whole and digits < 4, numbers * HOUR),
        ("", whole and digits < 6, clock_digits(numbers, 100)),
        ("", whole, clock_digits(numbers, 10_000)),
        ("fractions of a day", not whole, np.round(numbers * DAY)),
        ("clock times, with 8.30 for 08:30", dotted, clock_digits(numbers, 1)),
        ("hours, with 8.5 for 08:30", not whole, np.round(numbers * HOUR)),
    )
    where = " and ".join(map(repr, dict.fromkeys(columns)))
    for meaning, possible, seconds in meanings:
        valid = seconds <= DAY
        if possible and valid.mean() >= LEAST_VALID:
            if meaning:
                table.notes.append(f"The numbers in {where} were read as {meaning}.")
            return np.where(valid, seconds, np.nan)
    raise ValueError(
        f"{table.source}: the numbers in {where} (up to {numbers.max():g}) are neither hours of "
        "the day nor times such as 815; write them as 08:15"
    )
