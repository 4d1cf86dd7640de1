"""A table in plain text, split at whichever mark makes the best table of it, or else at spaces."""

import re
from collections.abc import Callable
from itertools import chain, islice
from typing import IO

from lossq._tables.blocks import Choice, Wanted
from lossq._tables.formats.delimited import delimited_blocks, split_rows
from lossq._tables.formats.spaced import Spacing, find_spacings
from lossq._tables.headers import HEADER_WITHIN_ROWS, ROWS_JUDGED, Layout, Row, find_layout
from lossq._tables.table import Table

_SEPARATORS = ",;\t|"
_WITH_OWN_MARK = re.compile(r"[-+]?\d+,\d+|\D*")
_NO_LAYOUT = Layout(0, None, 0, 0.0, False)


def read_text(source: str, open_text: Callable[[], IO[str]], wanted: Wanted) -> Table:
    def split_at(mark: str, choice: Choice) -> Table:
        table = choice.table(delimited_blocks(open_text(), mark, choice))
        table.separator = mark
        return table

    tops: dict[str, list[Row]] = {}
    for mark in _SEPARATORS:
        tops[mark] = list(islice(split_rows(open_text(), mark), ROWS_JUDGED))
        if not wanted.needs_layout and (choice := wanted.find(tops[mark], None, source)):
            return split_at(mark, choice)
    layouts = {mark: _layout(mark, top) for mark, top in tops.items()}
    # A comma may be a decimal one, so it comes last among equals.
    mark = max(reversed(layouts), key=lambda mark: layouts[mark].merit)
    if spacings := _better_spacings(open_text(), best := layouts[mark], mark):
        return _split_at_spaces(source, open_text(), spacings, wanted)
    if best.width and (choice := wanted.find(tops[mark], best, source)):
        return split_at(mark, choice)
    raise wanted.not_found(
        chain(*(top[:HEADER_WITHIN_ROWS] for top in tops.values())), best, source
    )


def _layout(separator: str, top: list[Row]) -> Layout:
    filled = [row for row in top if row]
    # A semicolon that starts some lines, and is in no others, marks comments.
    only_starts_lines = separator == ";" and not any(row[0] for row in filled if len(row) > 1)
    if only_starts_lines and filled and len(filled[-1]) == 1:
        return _NO_LAYOUT
    return find_layout(top) or _NO_LAYOUT


def _better_spacings(text: IO[str], rival: Layout, mark: str) -> list[Spacing]:
    if rival.is_table and rival.header_fits:
        return []
    found = find_spacings(top := list(islice(text, ROWS_JUDGED)))
    if not rival.is_table:
        return found
    # The rival's mark may be only a decimal comma, or part of a name.
    words = (word for line in top[rival.above :] for word in line.split() if mark in word)
    is_no_separator = all(map(_WITH_OWN_MARK.fullmatch, words))
    return [each for each in found if is_no_separator and each.layout.header is not None]


def _split_at_spaces(source: str, text: IO[str], spacings: list[Spacing], wanted: Wanted) -> Table:
    for spacing in spacings:
        if choice := wanted.under(spacing.layout, source):
            table = choice.table(choice.blocks_of(spacing.rows(text)))
            table.separator = " "
            return table
    raise wanted.not_found([spacings[0].layout.names], spacings[0].layout, source)
