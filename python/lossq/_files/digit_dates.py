"""Dates written as digits alone, which only the whole column can tell from numbers."""

from __future__ import annotations

import math
from collections.abc import Callable

from lossq._files.date_spellings import DATE_ORDERS, date_readings, split_time

_SAMPLE = 400
_LEAST_VALID = 0.9  # leaves room for placeholders and slips
_BEYOND_CHANCE = 20  # so many values of Unix time do not all look like dates

# For each count of digits, the ways to spell them that the other readers know.
_FORMS: dict[int, tuple[Callable[[str], str], ...]] = {
    6: (lambda d: f"{d[:2]}-{d[2:4]}-{d[4:]}",),
    8: (lambda d: f"{d} 00:00",),
    10: (
        lambda d: f"{d[:4]}-{d[4:6]}-{d[6:8]} {d[8:]}:00" if d[:2] in ("19", "20") else "",
        lambda d: f"{d[:2]}-{d[2:4]}-{d[4:6]} {d[6:8]}:{d[8:]}",
    ),
    12: (
        lambda d: d if d[:2] in ("19", "20") else "",
        lambda d: f"{d[:6]} {d[6:]}",
    ),
}


def spell_out_digits(cells: list[object], date_order: str | None) -> list[object]:
    """Give separators to a column of yymmdd, ddmmyyyy, yyyymmddHH and the like."""
    spaced = cells[:: max(1, len(cells) // _SAMPLE)]
    sample = {digits for cell in spaced if (digits := _digits(cell)).strip("09")}
    if not sample:
        return cells
    longest = max(map(len, sample))
    width = longest + longest % 2  # a number loses its leading zero
    if date_order is None and (longest < width or (width >= 10 and len(sample) < _BEYOND_CHANCE)):
        return cells
    for form in _FORMS.get(width, ()):
        if _are_dates([form(digits.zfill(width)) for digits in sample], date_order):
            return [
                form(digits.zfill(width))
                if 0 <= width - len(digits := _digits(cell)) <= 1
                else cell
                for cell in cells
            ]
    return cells


def _digits(cell: object) -> str:
    if isinstance(cell, int | float) and 0 < cell < 1e12 and cell == int(cell):
        return str(int(cell))
    return cell.strip() if isinstance(cell, str) and cell.strip().isdecimal() else ""


def _are_dates(texts: list[str], date_order: str | None) -> bool:
    split = [split_time(text) for text in texts]
    readings = [date_readings(date) for date, seconds, _ in split if not math.isnan(seconds)]
    orders = DATE_ORDERS if date_order is None else (date_order,)
    valid = max(sum(order in reading for reading in readings) for order in orders)
    return valid >= _LEAST_VALID * len(texts)
