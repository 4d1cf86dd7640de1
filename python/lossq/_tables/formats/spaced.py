"""Text whose cells are split by spaces, in aligned columns or not."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, pairwise
from typing import IO

from lossq._tables.headers import ROWS_JUDGED, Row, find_layout, is_value
from lossq._time.dates import date_readings, split_time

_QUOTED = r'"(?:[^"]|"")*"(?!\S)'
_MONTH = r"[^\W\d_]{3,9}\.?"
_DATE = rf"\d+[-/.]\w+[-/.]\d+|\d\d? {_MONTH} \d{{4}}"
_TIME = r"\d\d?:\d\d\S*(?: [aApP][mM]\b)?(?: (?:[-+]\d\d:?\d\d|[A-Z]{2,3}T|UTC|Z)(?!\S))?"
# What a cell may be: a word, or a date with its time; words one space apart; or only a word.
_CELLS = [
    re.compile(f"{_QUOTED}|{pattern}")
    for pattern in (rf"(?=\d)(?:{_DATE}),? {_TIME}|\S+", r"\S+(?: \S+)*", r"\S+")
]
_COMMENT = re.compile(r"\s*[;#%]")
_RULE = re.compile(r"[-=+\s]*[-=]{3}[-=+\s]*")
_LONGEST_LINE = 1 << 16  # a longer one near the top is not of such a table


def spaced_rows(open_text: Callable[[], IO[str]]) -> Iterator[Callable[[], Iterator[Row]]]:
    """Give the ways to split a text at its spaces. Comments and rules become empty rows."""
    top = list(islice(open_text(), ROWS_JUDGED))
    filled = [line for line in top if line.strip()]
    is_one_date = 2 * sum(map(_is_date, filled[-20:])) > len(filled[-20:])
    if filled and max(map(len, filled)) <= _LONGEST_LINE and not is_one_date:
        for cell in _CELLS:
            yield partial(_rows, open_text, cell)


def _is_date(line: str) -> bool:
    date, *_ = split_time(line.strip()[:100])
    return not "".join(line.split()).isdecimal() and bool(date_readings(date))


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line) or _RULE.fullmatch(line))


def _rows(open_text: Callable[[], IO[str]], cell: re.Pattern[str]) -> Iterator[Row]:
    text, skipped = open_text(), 0
    last_comment = ""
    for line in text:
        if line.strip() and not _is_comment(line):
            break
        skipped, last_comment = skipped + 1, line
    else:
        return
    top = [line, *islice(text, ROWS_JUDGED)]
    rows = [[] if _is_comment(line) else _split(cell, line) for line in top]
    if (layout := find_layout(rows)) is None:
        return
    anchors = top[layout.above - (layout.header is not None)]
    opening: list[Row] = [()] * skipped
    if layout.header is None and layout.above == 0:
        # NumPy and gnuplot write the header as a comment.
        names = _split(cell, re.sub(r"^\s*[;#%]+", "", last_comment))
        if len(names) == layout.width and not any(is_value(n) or ":" in n for n in names):
            opening[-1] = names
    heading = rows[: layout.above]
    body = [row for row in rows[layout.above :] if row]
    if layout.header is not None and len(layout.header) == layout.width - 1 and _are_numbered(body):
        heading[-1] = ["", *heading[-1]]  # as R and pandas write the numbers of the rows
        anchors = "#" + anchors[1:] if anchors.startswith("  ") else anchors
    yield from chain(opening, heading)
    columns = _aligned(cell, anchors, top[layout.above :], layout.width)
    for line in chain(top[layout.above :], text):
        if not line.strip() or _is_comment(line):
            yield ()
        elif len(row := _split(cell, line)) == layout.width:
            yield row
        else:
            yield (
                _by_place(cell, line, columns)
                if columns
                else _with_blanks(cell, line, row, layout.width)
            )


def _split(cell: re.Pattern[str], line: str) -> list[str]:
    found = cell.findall(line)
    return list(map(_unquoted, found)) if '"' in line else found


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, text) else text


def _are_numbered(rows: Sequence[Row]) -> bool:
    firsts = [str(row[0]) for row in rows]
    return all(first.isdecimal() and len(first) < 9 for first in firsts) and (
        len(set(firsts)) == len(firsts)
    )


def _aligned(
    cell: re.Pattern[str], anchors: str, lines: Sequence[str], width: int
) -> list[tuple[int, int]] | None:
    """Give the span of each column, if the cells of full lines stand below one another."""
    spans = ([found.span() for found in cell.finditer(line)] for line in (anchors, *lines))
    full = [
        each
        for each, line in zip(spans, (anchors, *lines), strict=True)
        if len(each) == width and not _is_comment(line)
    ]
    columns = [
        (min(start for start, _ in column), max(end for _, end in column))
        for column in zip(*full, strict=True)
    ]
    is_apart = all(a[1] < b[0] for a, b in pairwise(columns))
    return columns if is_apart and len(full) > 1 else None


def _by_place(cell: re.Pattern[str], line: str, columns: Sequence[tuple[int, int]]) -> Row:
    """Put each word in the column that it overlaps most, or is nearest to."""
    row = [""] * len(columns)
    for found in cell.finditer(line):
        overlaps = [min(end, found.end()) - max(start, found.start()) for start, end in columns]
        place = overlaps.index(max(overlaps))
        row[place] = f"{row[place]} {_unquoted(found[0])}".strip()
    return row


def _with_blanks(cell: re.Pattern[str], line: str, row: list[str], width: int) -> Row:
    """Take each space beyond the first for a blank cell, if that makes the row whole."""
    padded, end = [], -1
    for found, text in zip(cell.finditer(line), row, strict=True):
        padded += [*[""] * (found.start() - end - 1), text]
        end = found.end()
    return padded if len(row) < len(padded) <= width else row
