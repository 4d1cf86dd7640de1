"""The parts of an answer, for a terminal or a page. Every string in them is plain text."""

import textwrap
import unicodedata
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any, NamedTuple, Self

from lossq._words.phrases import printable

Columns = dict[str, list[str]]
_LINE = 98


def wrapped(text: str) -> list[str]:
    return textwrap.wrap(printable(text), _LINE, subsequent_indent="  ", break_on_hyphens=False)


class TextTable(NamedTuple):
    """Without a header, the rows are pairs of a label and a value."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Container[int] = (0,)
    """The columns that are aligned to the left."""
    marked: int | None = None
    """The row that holds the answer."""

    @classmethod
    def of(cls, columns: Columns, marked: int | None = None, left: Container[str] = ()) -> Self:
        """Make a table from its columns; those named in `left` hold words."""
        lefts = [index for index, name in enumerate(columns) if name in left]
        return cls(list(columns), list(zip(*columns.values(), strict=True)), lefts, marked)

    def lines(self) -> list[str]:
        rows, left = ((self.header, *self.rows), self.left) if self.header else (self.rows, (0, 1))
        cells = [[printable(cell) for cell in row] for row in rows]
        widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

        def padded(column: int, cell: str) -> str:
            space = " " * (widths[column] - _width(cell))
            return cell + space if column in left else space + cell

        return ["  ".join(padded(*item) for item in enumerate(row)).rstrip() for row in cells]


class Bullets(NamedTuple):
    points: Sequence[str]


class Chart(NamedTuple):
    """One panel. It is drawn once for each width of page."""

    description: str
    draw: Callable[[Any], object]  # on matplotlib's axes
    height: float = 2.8  # inches


Item = str | TextTable | Bullets | Chart  # a string is a paragraph


class Section(NamedTuple):
    """A section without items is left out."""

    title: str
    items: Sequence[Item]


class Page(NamedTuple):
    """`answer` is the sentence to read if nothing else is."""

    title: str
    answer: str
    sections: Sequence[Section]


def _width(text: str) -> int:
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)


def printed(*blocks: Iterable[TextTable | str] | str) -> str:
    """Lay out output: a string as it is, and each table or sentence of a list set apart."""
    parts: list[list[str]] = []
    for block in blocks:
        if isinstance(block, str):
            parts.append(list(map(printable, block.split("\n"))))
        else:
            parts += [wrapped(item) if isinstance(item, str) else item.lines() for item in block]
    return "\n\n".join("\n".join(lines) for lines in parts if any(lines))
