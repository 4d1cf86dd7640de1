"""Telling a quoted note of several lines from a quote that was left open."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from typing import Any


def whole_rows(
    reader: Any, path: str, number: int, separator: str, width: int, key: int
) -> Iterator[list[str]]:
    """Pass rows on, but stop where a quote left open has swallowed the rows after it.

    A line of a note differs from a row in what it has at the position `key`.
    """

    def shape(cells: Sequence[str]) -> str:
        cell = cells[key].strip(' "') if key < len(cells) else ""
        return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", cell.partition(separator)[0]))

    def holds_rows(row: list[str]) -> bool:
        lines = [line.split(separator) for cell in row for line in cell.split("\n")[1:]]
        known = {found for found in (shape(row), shape(previous)) if "0" in found}
        alike = known.__contains__ if known else lambda found: "0" in found
        return any(len(cells) >= width and alike(shape(cells)) for cells in lines)

    previous: list[str] = []
    lines_read = reader.line_num
    try:
        for row in reader:
            if reader.line_num > lines_read + 1 and holds_rows(row):
                raise csv.Error
            previous, lines_read = row, reader.line_num
            number += 1
            yield row
    except csv.Error:
        raise ValueError(
            f'{path}: row {number + 1} opens a quote (") and never closes it'
        ) from None
