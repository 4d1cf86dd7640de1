"""Numbers as people write them: decimal commas, grouped thousands, full-width digits."""

import math
import re
import unicodedata
from numbers import Real

import numpy as np

from lossq._api.convert import Floats
from lossq._tables.table import Table
from lossq._time.units import SECONDS_IN, spelt_duration, unit_in_name
from lossq._words.messages import Message, Option

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_PLAIN = re.compile(rf"[-+]?(?:\d+\.?\d*|\.\d+){_EXPONENT}")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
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
    cells = table.columns[column]
    minutes_first = unit in ("minutes", "seconds") or "mm:ss" in column.lower().replace("h:mm", "")
    for index in np.flatnonzero(~plain).tolist():
        seconds[index] = spelt_duration(cells[index], minutes_first)
    return seconds


def read_numbers(table: Table, column: str, decimal: str | None = None) -> Floats:
    """Read a column of numbers, with NaN for each cell that is not a finite number."""
    cells = table.columns[column]
    values = [math.nan] * len(cells)
    undecided: dict[int, str] = {}
    marks: set[str] = set()
    for index, cell in enumerate(cells):
        if isinstance(cell, str):
            text = unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-")
            if _EITHER_WAY.fullmatch(text):
                undecided[index] = text
                continue
            for mark in decimal or ".,":
                if (value := _parse(text, mark)) is not None:
                    values[index] = value
                    marks.update(mark if mark in text else "")
                    break
        elif isinstance(cell, float | Real) and not isinstance(cell, bool):
            values[index] = float(cell)
    if undecided:
        mark = decimal or _decimal_mark(table, column, undecided, marks)
        for index, text in undecided.items():
            values[index] = _parse(text, mark) or math.nan
    result = np.array(values, dtype=np.float64)
    result[np.isinf(result)] = np.nan
    return result


def _parse(text: str, mark: str) -> float | None:
    if mark == "." and _PLAIN.fullmatch(text):
        return float(text)
    if not _SPELLINGS[mark].fullmatch(text):
        return None
    plain = re.sub(rf"[^-+\deE{mark}]", "", text).replace(mark, ".")
    return float(plain) if _PLAIN.fullmatch(plain) else None


def _decimal_mark(table: Table, column: str, undecided: dict[int, str], marks: set[str]) -> str:
    """Settle cells such as 1,234 by the rest of the column."""
    if len(marks) == 1:
        return marks.pop()
    if not marks and not any("," in text for text in undecided.values()):
        # Among whole numbers in a file of semicolons, 1.234 may well be over a thousand.
        among_whole_numbers = any(str(cell).strip().isdigit() for cell in table.columns[column])
        if table.separator != ";" or not among_whole_numbers:
            return "."
    cell = table.cite(column, next(iter(undecided)))
    fact = f"{table.source}: {cell} may hold a decimal mark or a thousands separator"
    options = (Option("decimal", mark) for mark in ".,")
    raise ValueError(Message(fact, "name the decimal mark with {} or {}", *options))
