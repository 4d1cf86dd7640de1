"""The parts of a page to hand over. Every string in them is plain text."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from typing import TYPE_CHECKING, NamedTuple

from lossq._text.table import text_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Table(NamedTuple):
    """Without a header, the rows are pairs of a label and a value."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Container[int] = (0,)
    """The columns that are aligned to the left."""
    marked: int | None = None
    """The row that holds the answer."""

    def lines(self) -> list[str]:
        """Lay the table out for a terminal."""
        if self.header:
            return text_table(self.header, self.rows, self.left)
        return text_table(self.rows[0], self.rows[1:], left=(0, 1)) if self.rows else []


class Bullets(NamedTuple):
    """A list of separate points."""

    points: Sequence[str]


class Chart(NamedTuple):
    """One panel. It is drawn once for each width of page."""

    description: str
    draw: Callable[[Axes], object]


Item = str | Table | Bullets | Chart  # a string is a paragraph


class Section(NamedTuple):
    """A section without items is left out."""

    title: str
    items: Sequence[Item]


class Page(NamedTuple):
    """`answer` is the sentence to read if nothing else is."""

    title: str
    answer: str
    sections: Sequence[Section]
