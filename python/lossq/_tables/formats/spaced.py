"""Text whose cells are split by spaces, in aligned columns or not."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from lossq._tables.headers import Layout, Row, find_layout, is_value
from lossq._time.dates import date_readings, split_time

_QUOTED = r'"(?:[^"]|"")*"(?!\S)'
_DATE = r"\d+[-/.]\w+[-/.]\d+|\d\d? [^\W\d_]{3,9}\.? \d{4}"
_TIME = r"\d\d?:\d\d\S*(?: [aApP][mM]\b)?(?: (?:[-+]\d\d:?\d\d|UTC|GMT|Z)(?!\S))?"
# What one cell may be: a word or a date with its time; words one space apart; or only a word.
_MOMENT, _PHRASE, _WORD = (
    re.compile(f"{_QUOTED}|{pattern}")
    for pattern in (rf"(?=\d)(?:{_DATE}),? {_TIME}|\S+", r"\S+(?: \S+)*", r"\S+")
)
_NO_ROW = re.compile(r"\s*$|\s*[;#%]|(?=.*[-=]{3})[-=+\s]*$")  # empty, a comment or a rule
_LONGEST_LINE = 1 << 12  # a longer one near the top is not of such a table
_LINES_TRIED_AS_DATES = 20

Span = tuple[int, int]


@dataclass(frozen=True)
class Spacing:
    """One way to split the lines of a text."""

    cell: re.Pattern[str]
    layout: Layout  # its evenness is the share of the lines with one word for each column
    columns: Sequence[Span]  # where each lies, if they are aligned

    def rows(self, lines: Iterable[str]) -> Iterator[Row]:
        """Comments and rules become empty rows."""
        for line in lines:
            row = _split(self.cell, line)
            if not row or len(row) == self.layout.width:
                yield row
            else:
                yield _by_place(self.cell, line, self.columns) or self._with_blanks(line, row)

    def _with_blanks(self, line: str, words: list[str]) -> Row:
        """Take each space beyond the first for a blank cell, if the row has room for them all."""
        row, end = [], -1
        for found, word in zip(self.cell.finditer(line), words, strict=True):
            row += [*[""] * (found.start() - end - 1), word]
            end = found.end()
        return row if len(row) <= self.layout.width else words


def find_spacings(top: Sequence[str]) -> list[Spacing]:
    """Give the ways that make a table of the `top` lines, the likeliest first."""
    if max(map(len, top), default=0) > _LONGEST_LINE:
        return []
    last = [line for line in top if line.strip()][-_LINES_TRIED_AS_DATES:]
    if 2 * sum(map(_is_date, last)) > len(last):
        return []
    found = [way for cell in (_MOMENT, _PHRASE, _WORD) for way in _spacings(cell, top)]

    def rank(way: Spacing) -> tuple[bool, bool, float]:
        has_header = way.layout.header is not None
        return has_header, has_header and bool(way.columns), way.layout.evenness

    return sorted(found, key=rank, reverse=True)


def _spacings(cell: re.Pattern[str], top: Sequence[str]) -> Iterator[Spacing]:
    rows = [_split(cell, line) for line in top]
    layout = find_layout(rows)
    if layout is None or not layout.has_values:
        return
    body = [(top[n], rows[n]) for n in range(layout.above, len(top)) if rows[n]]
    heading = top[layout.above - 1] if layout.above else ""

    def lines_of(width: int) -> list[str]:
        return [line for line, row in body if len(row) == width]

    def spacing(header: Row | None, columns: list[Span]) -> Iterator[Spacing]:
        width = layout.width if header is None else len(header)
        own = layout._replace(header=header, width=width)
        own = own._replace(evenness=len(lines_of(width)) / max(len(body), 1))
        if width > 1 and len(set(own.names)) == width and (columns or own.is_table):
            yield Spacing(cell, own, columns)

    columns = _aligned(cell, lines_of(layout.width))
    if (header := layout.header) is None:
        # NumPy and gnuplot write the header as a comment.
        names = _split(cell, heading.lstrip(";#% "))
        are_names = len(names) == layout.width and not any(is_value(n) or ":" in n for n in names)
        yield from spacing(names if are_names else None, columns)
    elif len(header) == layout.width - 1 and _are_numbered([row for _, row in body]):
        yield from spacing(["", *header], columns)  # as R and pandas write the numbers of the rows
    else:
        yield from spacing(header, _aligned(cell, [heading, *lines_of(len(header))]))
        # Names may have spaces in them, and still stand over their columns.
        if len(header) > layout.width and all((placed := _by_place(cell, heading, columns))[1:]):
            yield from spacing(placed, columns)


def _by_place(cell: re.Pattern[str], line: str, columns: Sequence[Span]) -> list[str]:
    """Put each word in the column that it overlaps most, or is nearest to."""
    row = [""] * len(columns)
    for word in cell.finditer(line if columns else ""):
        overlaps = [min(end, word.end()) - max(start, word.start()) for start, end in columns]
        place = overlaps.index(max(overlaps))
        row[place] = f"{row[place]} {_unquoted(word[0])}".strip()
    return row


def _is_date(line: str) -> bool:
    date, *_ = split_time(line.strip())
    return not re.fullmatch(r"[-+.,\d\s]*", line) and bool(date_readings(date))


def _split(cell: re.Pattern[str], line: str) -> list[str]:
    if _NO_ROW.match(line):
        return []
    if '"' in line:
        return list(map(_unquoted, cell.findall(line)))
    return cell.findall(line) if cell is _PHRASE or ":" in line else line.split()


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, text) else text


def _are_numbered(rows: Sequence[list[str]]) -> bool:
    firsts = {row[0] for row in rows}
    return len(firsts) == len(rows) and all(re.fullmatch(r"\d{1,8}", first) for first in firsts)


def _aligned(cell: re.Pattern[str], lines: Sequence[str]) -> list[Span]:
    """Give the span of each column, if the cells of these full lines stand below one another."""
    spans = ([found.span() for found in cell.finditer(line)] for line in lines)
    columns = [
        (min(start for start, _ in column), max(end for _, end in column))
        for column in zip(*spans, strict=True)
    ]
    is_apart = all(left[1] < right[0] for left, right in pairwise(columns))
    return columns if is_apart and len(lines) > 1 else []
