"""Aligned columns for a terminal."""

from __future__ import annotations

import unicodedata
from collections.abc import Container, Iterable, Sequence

from lossq._files.text import printable


def text_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], left: Container[int] = (0,)
) -> list[str]:
    """Give the lines of a table, with the columns not in `left` aligned to the right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - _width(cell))
        return cell + space if column in left else space + cell

    return ["  ".join(padded(*item) for item in enumerate(row)).rstrip() for row in cells]


def _width(text: str) -> int:
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
