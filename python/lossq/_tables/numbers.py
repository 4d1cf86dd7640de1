"""Numbers as people write them: decimal commas, grouped thousands, full-width digits."""

import math
import re
import sys
import unicodedata
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from lossq._api.convert import Floats
from lossq._tables.column import Column, column_of
from lossq._tables.shapes import digits_of, shapes_of
from lossq._tables.table import Table
from lossq._time.units import SECONDS_IN, spelt_duration, unit_in_name
from lossq._words.messages import Message, Option

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_PLAIN = re.compile(rf"[-+]?(?:\d+\.?\d*|\.\d+){_EXPONENT}")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SHORT = re.compile(r"[-+]?(?:[., ']*\d){1,15}[., ]*")  # a float holds so many digits exactly
_UNDECIDED = "?"
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{other} '\u2019]\d{{3}})+)(?:[{mark}]\d*)?{_EXPONENT}"
    )
    for mark, other in (".,", ",.")
}


def read_durations(table: Table, column: str, unit: str | None, decimal: str | None) -> Floats:
    """Read a column of durations in seconds, with NaN where a cell is not one."""
    unit = unit or unit_in_name(column)
    numbers = read_numbers(table, column, decimal)
    plain = ~np.isnan(numbers)
    if unit is None and plain.any():
        fact = f"{table.source}: {table.cite(column, int(plain.argmax()))} has no unit"
        advice = f"name it, as in {{}} (one of {', '.join(SECONDS_IN)})"
        raise ValueError(Message(fact, advice, Option("duration_unit", "minutes")))
    seconds = numbers * SECONDS_IN[unit or "hours"]
    cells, codes = column_of(table.columns[column]).take(np.flatnonzero(~plain)).unique()
    minutes_first = unit in ("minutes", "seconds") or "mm:ss" in column.lower().replace("h:mm", "")
    if cells.kind == "m":
        spelt = np.where(cells.is_packed, cells.values / np.timedelta64(1, "s"), np.nan)
    else:
        spelt = np.array([spelt_duration(cell, minutes_first) for cell in cells])
    seconds[~plain] = spelt[codes]
    return seconds


def read_numbers(table: Table, column: str, decimal: str | None = None) -> Floats:
    """Read a column of numbers, with NaN for each cell that is not a finite number."""
    cells = column_of(table.columns[column])
    if cells.kind == "S":
        values = _written_numbers(table, column, cells, decimal)
    elif cells.kind in "mM":
        values = np.full(len(cells), np.nan)
    else:
        values = np.where(cells.is_packed, cells.values, np.nan)
    values[np.isinf(values)] = np.nan
    return values


def _written_numbers(table: Table, column: str, cells: Column, decimal: str | None) -> Floats:
    """Settle the decimal mark of each shape, and then read the cells in the quickest exact way."""
    shapes, shape_of = shapes_of(cells, first_zero=True)
    texts = [_normal(shape) if isinstance(shape, str) else "" for shape in shapes]
    marks = [_mark_in(text, decimal) for text in texts]
    if _UNDECIDED in marks:
        first = int((shape_of == marks.index(_UNDECIDED)).argmax())
        settled = decimal or _decimal_mark(table, column, texts, marks, first)
        marks = [settled if mark == _UNDECIDED else mark for mark in marks]
    spelt = [(s.decode("ascii", "replace"), m) for s, m in zip(shapes.values, marks, strict=True)]
    divisors = np.array([_divisor(*each) for each in spelt])
    values: Floats = digits_of(cells) / divisors[shape_of]
    is_left = np.isnan(divisors) & (np.array([*map(bool, marks)], dtype=bool) | ~shapes.is_packed)
    is_plain = is_left & np.array([_is_plain(*each) for each in spelt], dtype=bool)
    plain = cells.take(rows := np.flatnonzero(is_plain[shape_of]))
    plain.letters[plain.letters == ord(",")] = ord(".")
    with np.errstate(over="ignore"):
        values[rows] = plain.values.astype(np.float64)
    rows = np.flatnonzero((is_left & ~is_plain)[shape_of])
    rest = zip(cells.take(rows), shape_of[rows].tolist(), strict=True)
    values[rows] = [_number(cell, marks[shape]) for cell, shape in rest]
    return values


def _normal(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-")


def _mark_in(text: str, decimal: str | None) -> str:
    """Give the decimal mark by which a text is a number, or "" if it is none."""
    if _EITHER_WAY.fullmatch(text):
        return _UNDECIDED
    return next((mark for mark in decimal or ".," if text and _parse(text, mark) is not None), "")


def _divisor(shape: str, mark: str) -> float:
    """Give what turns a number's digits into its value, or NaN unless that is exact."""
    if not (mark and _SHORT.fullmatch(shape)):
        return math.nan
    places = sum(map(str.isdecimal, shape.partition(mark)[2]))
    return (-1.0 if "-" in shape else 1.0) * 10.0**places


def _is_plain(shape: str, mark: str) -> bool:
    """Tell whether NumPy can read a number, once any comma is a point."""
    is_grouped = mark == "," and "." in shape
    return bool(mark and not is_grouped and _PLAIN.fullmatch(shape.strip(" ").replace(mark, ".")))


def _number(cell: Any, mark: str) -> float:
    if isinstance(cell, str):
        value = _parse(_normal(cell), mark) if mark else None
        return math.nan if value is None else value
    is_number = isinstance(cell, float | Real) and not isinstance(cell, bool)
    return float(cell) if is_number and abs(cell) <= sys.float_info.max else math.nan


def _parse(text: str, mark: str) -> float | None:
    if mark == "." and _PLAIN.fullmatch(text):
        return float(text)
    if not _SPELLINGS[mark].fullmatch(text):
        return None
    plain = re.sub(rf"[^-+\deE{mark}]", "", text).replace(mark, ".")
    return float(plain) if _PLAIN.fullmatch(plain) else None


def _decimal_mark(
    table: Table, column: str, texts: Sequence[str], marks: Sequence[str], first: int
) -> str:
    """Settle cells such as 1,234, of which the `first` is cited, by the rest of the column."""
    pairs = list(zip(texts, marks, strict=True))
    seen = {mark for text, mark in pairs if mark in (".", ",") and mark in text}
    if len(seen) == 1:
        return seen.pop()
    has_comma = any("," in text for text, mark in pairs if mark == _UNDECIDED)
    # Among whole numbers in a file of semicolons, 1.234 may well be over a thousand.
    may_be_grouped = table.separator == ";" and any(map(str.isdigit, texts))
    if not (seen or has_comma or may_be_grouped):
        return "."
    cell = table.cite(column, first)
    fact = f"{table.source}: {cell} may hold a decimal mark or a thousands separator"
    options = (Option("decimal", mark) for mark in ".,")
    raise ValueError(Message(fact, "name the decimal mark with {} or {}", *options))
