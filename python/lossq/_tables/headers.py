"""Where a table starts and which row names its columns, told from the cells alone."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from lossq._tables.table import is_blank

Row = Sequence[object]

HEADER_WITHIN_ROWS = 200
ROWS_JUDGED = 2 * HEADER_WITHIN_ROWS + 50  # so that most of them are the table's own
_LONGEST_VALUE = 60
_VALUE = re.compile(r"^\W*\d|\d:\d\d|\b\d\d?\b.*\b\d{4}\b|^P[T\d][\d.]")


class Layout(NamedTuple):
    """`above` counts the rows before the first of the table's own, including any header."""

    above: int
    header: Row | None
    width: int
    evenness: float  # the share of the rows that have the usual number of cells

    @property
    def names(self) -> Row:
        return self.header or [str(n + 1) for n in range(self.width)]

    @property
    def merit(self) -> tuple[bool, bool, float]:
        """Ranks the ways to split one text into cells."""
        return self.width > 1 and self.evenness > 0.5, self.header is not None, self.evenness


def _kind(cell: object) -> str:
    if is_blank(cell):
        return "blank"
    is_text = isinstance(cell, str) and not _VALUE.search(cell[:_LONGEST_VALUE])
    return "text" if is_text else "value"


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
        return len(words), number if values else -number

    first = next(filter(starts_table, kinds), len(rows))
    numbered = [str(cell).strip().removesuffix(".0") for cell in rows[min(first, len(rows) - 1)]]
    named = [n for n in kinds if n < first and 2 * count(n, "text") >= len(values)]
    if not named and width > 1 and numbered == [str(n) for n in range(width)]:
        named = [first]  # as pandas names columns that have no names
    if not named:
        return Layout(min(kinds) if first == len(rows) else first, None, width, even / len(body))
    number = max(named, key=fullness)
    header = rows[number]
    fits = len(header) == width or (len(header) > 1 < width and not any(header[width:]))
    return Layout(number + 1, header, width, even / len(body) * (1 if fits else 0.75))
