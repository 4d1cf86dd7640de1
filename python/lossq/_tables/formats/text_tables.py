"""A table in plain text, split at whichever mark makes the best table of it, or else at spaces."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import IO

from lossq._tables.blocks import Choice, Wanted
from lossq._tables.formats.delimited import delimited_blocks, split_rows
from lossq._tables.formats.spaced import spaced_rows
from lossq._tables.headers import HEADER_WITHIN_ROWS, ROWS_JUDGED, Layout, Row, find_layout
from lossq._tables.table import Table

_SEPARATORS = ",;\t|"
_SPACES = " "

OpenText = Callable[[], IO[str]]


@dataclass
class _Way:
    """One way to split a text into rows of cells."""

    separator: str
    rows: Callable[[], Iterator[Row]]

    @cached_property
    def top(self) -> list[Row]:
        return list(islice(self.rows(), ROWS_JUDGED))

    @cached_property
    def layout(self) -> Layout:
        filled = [row for row in self.top if row]
        # A semicolon that starts some lines, and is in no others, marks comments.
        is_comment = self.separator == ";" and not any(row[0] for row in filled if len(row) > 1)
        if is_comment and filled and len(filled[-1]) == 1:
            return Layout(0, None, 0, 0.0, False)
        return find_layout(self.top) or Layout(0, None, 0, 0.0, False)


def read_text(source: str, open_text: OpenText, wanted: Wanted) -> Table:
    way, choice = _find(source, open_text, wanted)
    if way.separator == _SPACES:
        table = choice.table(choice.blocks_of(way.rows()))
    else:
        table = choice.table(delimited_blocks(open_text(), way.separator, choice))
    table.separator = way.separator
    return table


def _find(source: str, open_text: OpenText, wanted: Wanted) -> tuple[_Way, Choice]:
    marked = [_Way(mark, partial(_split, open_text, mark)) for mark in _SEPARATORS]
    for way in () if wanted.needs_layout else marked:
        if choice := wanted.find(way.top, None, source):
            return way, choice
    # A comma may be a decimal one, so it comes last among equals.
    best = max(reversed(marked), key=lambda way: way.layout.merit)
    spaced = _better_with_spaces(open_text, best.layout)
    for way in spaced or [best]:
        if way.layout.width and (choice := wanted.find(way.top, way.layout, source)):
            return way, choice
    seen = (row for way in spaced[:1] or marked for row in way.top[:HEADER_WITHIN_ROWS])
    raise wanted.not_found(seen, (spaced or [best])[0].layout, source)


def _split(open_text: OpenText, separator: str) -> Iterator[Row]:
    yield from split_rows(open_text(), separator)


def _better_with_spaces(open_text: OpenText, rival: Layout) -> list[_Way]:
    """Give the ways to split at spaces that make a better table than any mark, the best first."""
    if rival.is_table and rival.header_fits:
        return []

    def is_better(layout: Layout) -> bool:
        fits = layout.header_fits or (layout.header is None and not rival.is_table)
        return layout.is_table and layout.has_values and fits

    ways = (_Way(_SPACES, rows) for rows in spaced_rows(open_text))
    better = [way for way in ways if is_better(way.layout)]
    return sorted(better, key=lambda way: way.layout.merit, reverse=True)
