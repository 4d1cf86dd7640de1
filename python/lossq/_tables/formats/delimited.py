"""Text with a mark between its cells, cut into columns a block of lines at a time.

Plain lines are cut all at once. The odd ones go through the csv module, which has the last word.
"""

import importlib.util
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import IO, Any

import numpy as np

from lossq._api.convert import Mask
from lossq._tables.blocks import Block, Choice, join_blocks
from lossq._tables.column import Column, Indices, cut_text, padded

_BLOCK_LETTERS = 1 << 19  # more outgrow the cache
_LETTERS_PER_COLUMN = 1 << 14  # at least, or a wide table takes many small steps
_MOST_BLOCK_LETTERS = 1 << 24
_END, _QUOTE, _SPACE = b'\n" '
_STARTS_HARD_SPACE = "\xa0".encode()[0]


def _own_csv() -> Any:
    """Load the parser afresh: a note may be of any length, but the usual limit is everyone's."""
    spec: Any = importlib.util.find_spec("_csv")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(2**31 - 1)
    return module


_csv = _own_csv()


def split_rows(lines: Iterable[str], separator: str) -> Any:
    return _csv.reader(lines, delimiter=separator, skipinitialspace=True)


def delimited_blocks(text: IO[str], separator: str, choice: Choice) -> Iterator[Block]:
    above = len(list(islice(split_rows(text, separator), choice.above)))
    size = min(max(_BLOCK_LETTERS, _LETTERS_PER_COLUMN * choice.width), _MOST_BLOCK_LETTERS)
    previous: Sequence[str] = ()
    while chunk := text.read(size) + text.readline():
        lines = _Lines(chunk, separator)
        is_plain = lines.are_plain(choice.width, choice.first_place)
        careful = _CarefulRows(lines, text, previous)
        for line in np.flatnonzero(~is_plain & (lines.starts < lines.ends)).tolist():
            if not careful.read(line, choice):
                row = above + np.count_nonzero(careful.starts_row[: line + 1])
                raise ValueError(
                    f'{choice.source}: row {row} opens a quote (") and never closes it'
                )
        numbers = above + np.cumsum(careful.starts_row)
        plain = np.flatnonzero(is_plain & careful.starts_row)
        block = lines.block(plain, numbers[plain], choice)
        if careful.rows:
            odd = zip(numbers[list(careful.rows)].tolist(), careful.rows.values(), strict=True)
            block = join_blocks([block, choice.block_of(odd)])
            block = block.take(np.argsort(block.rows, kind="stable"))
        above, previous = int(numbers[-1]), careful.row_before(len(numbers))
        yield block


class _Lines:
    """Where the lines of some text and their cells end, supposing that each line is a row."""

    def __init__(self, text: str, separator: str) -> None:
        self.separator, data = separator, text.encode("utf-8", "replace")
        self._size = len(data)
        self.data, self.has_quotes = padded(data), _QUOTE in data
        self.letters = np.frombuffer(self.data, np.uint8)
        own = self.letters[: len(data) + (not data.endswith(b"\n"))]
        is_mark = (own == ord(separator)) | (own == _END)
        self.marks = np.flatnonzero(is_mark | (own == _QUOTE) if self.has_quotes else is_mark)
        misquoted = self._drop_quoted_marks() if self.has_quotes else np.empty(0, np.intp)
        self.last = np.flatnonzero(self.letters[self.marks] == _END)  # of each line's marks
        self.first = np.append(0, self.last[:-1] + 1)
        self.ends = self.marks[self.last]
        self.starts = np.append(0, self.ends[:-1] + 1)
        self.misquoted = np.searchsorted(self.ends, misquoted)

    def _drop_quoted_marks(self) -> Indices:
        """Give places in the lines whose quotes do anything but enclose whole cells."""
        found = self.letters[self.marks]
        is_quote, ends = found == _QUOTE, np.flatnonzero(found == _END)
        is_open = np.logical_xor.accumulate(is_quote)
        open_at_start = np.append(False, is_open[ends[:-1]])
        is_open ^= np.repeat(open_at_start, np.diff(ends, prepend=-1))
        quotes = np.flatnonzero(is_quote)
        outside = self.letters[self.marks[quotes] + 1 - 2 * is_open[quotes]]
        stray = quotes[(outside != ord(self.separator)) & (outside != _END)]
        places = self.marks[np.append(stray, ends[is_open[ends]])]
        self.marks = self.marks[np.flatnonzero(~(is_quote | is_open) | (found == _END))]
        return places

    @cached_property
    def _after_spaces(self) -> Indices:
        is_space = self.letters == _SPACE
        return np.flatnonzero(is_space[:-1] & ~is_space[1:]) + 1

    def _cells(self, first: Indices, last: Indices, place: int) -> tuple[Indices, Indices]:
        """Give where the cell at `place` starts and ends, in the lines with these marks."""
        ends = self.marks[np.minimum(first + place, last)]
        before = np.minimum(first + (place - 1), last)
        starts = np.minimum(self.marks[before] + 1, ends)
        starts[:1] *= before[:1] >= 0
        leading = self.letters[starts]
        if (spaced := np.flatnonzero(leading == _SPACE)).size:
            starts[spaced] = self._after_spaces[np.searchsorted(self._after_spaces, starts[spaced])]
        if self.has_quotes:
            is_quoted = leading == _QUOTE
            starts, ends = starts + is_quoted, ends - is_quoted
        return starts, ends

    def are_plain(self, width: int, key: int) -> Mask:
        """Find the lines that are a whole row, with something at `key` and nothing past `width`."""
        starts, ends = self._cells(self.first, self.last, key)
        leading = self.letters[starts]
        is_plain = (starts < ends) & (leading > _SPACE) & (leading != _STARTS_HARD_SPACE)
        final = np.minimum(self.first + (width - 1), self.last)
        is_plain &= self.ends - self.marks[final] == self.last - final
        is_plain[self.misquoted] = False
        return np.asarray(is_plain)

    def block(self, chosen: Indices, numbers: Indices, choice: Choice) -> Block:
        first, last = self.first[chosen], self.last[chosen]

        def column_at(place: int) -> Column:
            return cut_text(self.data, *self._cells(first, last, place))

        return choice.block(numbers, column_at)

    def text(self, line: int) -> str:
        return self.data[self.starts[line] : min(self.ends[line] + 1, self._size)].decode()


class _CarefulRows:
    """Rows read one by one. Each may run over several lines, and on into the `rest` of the text."""

    def __init__(self, lines: _Lines, rest: IO[str], previous: Sequence[str]) -> None:
        self.rows: dict[int, list[str]] = {}  # by their first lines
        self.starts_row = np.ones(len(lines.ends), dtype=bool)
        self._lines, self._rest, self._latest = lines, rest, previous
        self._next = 0

    def read(self, line: int, choice: Choice) -> bool:
        """Read any row that starts here. Give False if an open quote swallows the rows after it."""
        if line < self._next:
            return True
        reader = split_rows(self._lines_from(line), self._lines.separator)
        row = self.rows[line] = next(reader)
        if reader.line_num > 1:
            self.starts_row[line + 1 : line + reader.line_num] = False
            if _holds_rows(row, self.row_before(line), self._lines.separator, choice):
                return False
        self._latest, self._next = row, line + reader.line_num
        return True

    def row_before(self, line: int) -> Sequence[str]:
        if line <= self._next:
            return self._latest
        return list(next(split_rows([self._lines.text(line - 1)], self._lines.separator)))

    def _lines_from(self, line: int) -> Iterator[str]:
        yield from map(self._lines.text, range(line, len(self.starts_row)))
        yield from iter(self._rest.readline, "")


def _holds_rows(row: list[str], previous: Sequence[str], separator: str, choice: Choice) -> bool:
    """Tell rows from the lines of a note, by what they have in the first column wanted."""
    key = choice.first_place

    def shape(cells: Sequence[str]) -> str:
        cell = cells[key].strip(' "') if key < len(cells) else ""
        return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", cell.partition(separator)[0]))

    lines = [line.split(separator) for cell in row for line in cell.split("\n")[1:]]
    if not (lines := [cells for cells in lines if len(cells) >= choice.width]):
        return False
    known = {found for found in (shape(row), shape(previous)) if "0" in found}
    return any(shape(cells) in known if known else "0" in shape(cells) for cells in lines)
