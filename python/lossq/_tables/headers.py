"""Where a table starts and which row names its columns, told from the cells alone."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lossq._tables.table import is_blank
from lossq._words.phrases import match_key, suggestion, tidy

Row = Sequence[object]

HEADER_WITHIN_ROWS = 200
ROWS_JUDGED = 2 * HEADER_WITHIN_ROWS + 50  # so that most of them are the table's own
_LONGEST_NAME = 1000  # a longer cell is not searched for a column's name
_LONGEST_VALUE = 60
_VALUE = re.compile(r"^\W*\d|\d:\d\d|\b\d\d?\b.*\b\d{4}\b|^P[T\d][\d.]")


class NoSuchTable(ValueError):
    """A file is not a table, or lacks a column."""


class Layout(NamedTuple):
    """`above` counts the rows before the first of the table's own, including any header."""

    above: int
    header: Row | None
    width: int
    evenness: float  # the share of the rows that have the usual number of cells
    has_values: bool  # some column is of numbers or dates

    @property
    def names(self) -> Row:
        return self.header or [str(n + 1) for n in range(self.width)]

    @property
    def is_table(self) -> bool:
        return self.width > 1 and self.evenness > 0.5

    @property
    def header_fits(self) -> bool:
        header = self.header or ()
        return len(header) >= self.width and not any(header[self.width :])

    @property
    def merit(self) -> tuple[bool, bool, bool, bool, float]:
        """Ranks the ways to split one text into cells."""
        has_header = self.header is not None
        return self.is_table, self.has_values, self.header_fits, has_header, self.evenness


def is_value(cell: object) -> bool:
    """Tell a number or a date from a word."""
    return not isinstance(cell, str) or bool(_VALUE.search(cell[:_LONGEST_VALUE]))


def _kind(cell: object) -> str:
    return "blank" if is_blank(cell) else "value" if is_value(cell) else "text"


def find_layout(rows: Sequence[Row]) -> Layout | None:
    """Find the header: the fullest row of words above the columns of numbers and dates."""
    kinds = {n: found for n, row in enumerate(rows) if set(found := [*map(_kind, row)]) - {"blank"}}
    if not kinds:
        return None
    valued = [row for row in kinds.values() if "value" in row] or list(kinds.values())
    body = valued[len(valued) // 2 :]
    width, even = Counter(map(len, reversed(body))).most_common(1)[0]
    columns = list(zip(*(row for row in body if len(row) == width), strict=True))
    values = [n for n, column in enumerate(columns) if column.count("value") > column.count("text")]
    filled = min(len(row) - row.count("blank") for row in body)

    def count(number: int, kind: str) -> int:
        return sum(kinds[number][n] == kind for n in values if n < len(kinds[number]))

    def starts_table(number: int) -> bool:
        row = kinds[number]
        is_full = len(row) - row.count("blank") >= filled and 2 * len(row) > width
        return is_full and count(number, "value") > count(number, "text")

    def fullness(number: int) -> tuple[int, int]:
        words = {c for c, kind in zip(rows[number], kinds[number], strict=True) if kind != "blank"}
        return len(words) - count(number, "value"), number if values else -number

    first = next(filter(starts_table, kinds), len(rows))
    numbered = [str(cell).strip().removesuffix(".0") for cell in rows[min(first, len(rows) - 1)]]
    named = [n for n in kinds if n < first and 2 * count(n, "text") >= len(values)]
    if not named and width > 1 and numbered == [str(n) for n in range(width)]:
        named = [first]  # as pandas names columns that have no names
    above = max(named, key=fullness) + 1 if named else 0
    header = rows[above - 1] if named else None
    is_title = header is not None and not any(header[1:]) and (len(header) < width or values[1:])
    if header is None or is_title:
        # Even a row with blanks or faults is the table's, to be read or set aside.
        starts = (n for n in kinds if above <= n < first and count(n, "value"))
        above, header = next(starts, min(kinds) if first == len(rows) else first), None
    return Layout(above, header, width, even / len(body), bool(values))


def locate(header: Row, names: Sequence[str], source: str) -> list[int] | None:
    """Give the position of each name in `header`, or None if one is absent."""
    keys = [match_key(str(cell)[:_LONGEST_NAME]) for cell in header]
    matches = [[i for i, key in enumerate(keys) if key == match_key(name)] for name in names]
    if not all(matches):
        return None
    positions = []
    for name, found in zip(names, matches, strict=True):
        exact = found if len(found) == 1 else [i for i in found if header[i] == name]
        if len(exact) != 1:
            raise ValueError(f"{source} has {len(found)} columns named {name!r}; rename one")
        positions.append(exact[0])
    return positions


def missing_column(rows: Iterable[Row], names: Sequence[str], source: str) -> ValueError:
    """Describe the column that is absent from the likeliest header among `rows`."""
    wanted = {match_key(name) for name in names}

    def likeness(cells: list[str]) -> tuple[int, int]:
        return len(wanted & set(map(match_key, cells))), sum(c[0].isalpha() for c in cells)

    filled = ([text for cell in row if (text := tidy(str(cell)[:_LONGEST_NAME]))] for row in rows)
    header = max(filled, key=likeness, default=[])
    if not header:
        return NoSuchTable(f"{source} holds no table")
    absent = next(name for name in names if match_key(name) not in map(match_key, header))
    return NoSuchTable(f"{source} has no column {absent!r}{suggestion(absent, header)}")
