"""A table put together from blocks of rows, with only the columns that are wanted."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from lossq._tables.column import Column, Indices, join_columns, text_column
from lossq._tables.hashing import Words, mixed
from lossq._tables.headers import (
    HEADER_WITHIN_ROWS,
    Layout,
    NoSuchTable,
    Row,
    locate,
    missing_column,
)
from lossq._tables.table import Table, row_numbers
from lossq._words.phrases import match_key, tidy

_BLOCK_CELLS = 1 << 16  # of rows that come one by one: more take memory, and fewer take time
_JOINED_ROWS = 1 << 21  # at a time, since the system gets back only the memory of large arrays


class Block(NamedTuple):
    rows: Indices
    columns: list[Column]
    fingerprints: Words
    overlong: Sequence[int] = ()

    def take(self, indices: Indices) -> "Block":
        columns = [column.take(indices) for column in self.columns]
        return Block(self.rows[indices], columns, self.fingerprints[indices], self.overlong)


def join_blocks(blocks: Iterable[Block]) -> Block:
    rows, columns, fingerprints, overlong = zip(*blocks, strict=True)
    return Block(
        np.concatenate(rows),
        [join_columns(parts) for parts in zip(*columns, strict=True)],
        np.concatenate(fingerprints),
        [row for each in overlong for row in each],
    )


class Wanted(NamedTuple):
    """The columns to read, or with None all of them; and how many rows."""

    names: Sequence[str] | None
    rows: int = sys.maxsize

    @property
    def needs_layout(self) -> bool:
        """Whether names alone cannot show where the header is, or if there is one."""
        return self.names is None or all(name.strip().isdecimal() for name in self.names)

    def find(self, top: Sequence[Row], layout: Layout | None, source: str) -> "Choice | None":
        """Look for the header among the `top` rows."""
        if layout and self.needs_layout and (self.names is None or layout.has_values):
            if choice := self.under(layout, source):
                return choice
            top = top[: layout.above]  # further down, such numbers are data
        for number, row in enumerate(top[:HEADER_WITHIN_ROWS], start=1):
            if self.names and locate(row, self.names, source) is not None:
                return self.among(row, source, number)
        return None

    def under(self, layout: Layout, source: str) -> "Choice | None":
        is_there = locate(layout.names, self.names or (), source) is not None
        return self.among(layout.names, source, layout.above) if is_there else None

    def not_found(self, seen: Iterable[Row], layout: Layout | None, source: str) -> ValueError:
        if self.names is None:
            return NoSuchTable(f"{source} holds no table")
        if layout and layout.has_values and layout.header is None and layout.is_table:
            absent = next((name for name in self.names if name not in layout.names), "")
            return NoSuchTable(
                f"{source} has no column {absent!r}; it has no header, so its columns are named "
                f"'1' to '{layout.width}'"
            )
        return missing_column(seen, self.names, source)

    def among(self, header: Row, source: str, above: int = 0) -> "Choice":
        texts = [str(cell) for cell in header]
        if self.names is None:
            places = {tidy(text): n for n, text in enumerate(texts) if tidy(text)}
        elif (found := locate(header, self.names, source)) is not None:
            places = dict(zip(self.names, found, strict=True))
        else:
            raise missing_column([header], self.names, source)
        return Choice(source, texts, places, above, self.rows)


@dataclass(frozen=True)
class Choice:
    """A header, and the places in it of the columns that are wanted."""

    source: str
    header: list[str]
    places: dict[str, int]
    above: int  # the count of the rows before the first of the table's own
    most: int  # rows to read

    @property
    def width(self) -> int:
        return len(self.header)

    @property
    def first_place(self) -> int:
        return next(iter(self.places.values()), 0)

    @cached_property
    def _compared(self) -> list[int]:
        # A column without a name only numbers the rows, and files may order theirs differently.
        named = ((match_key(name), n) for n, name in enumerate(self.header) if name.strip())
        return [n for _, n in sorted(named)]

    def block(self, rows: Indices, column_at: Callable[[int], Column]) -> Block:
        kept = {place: column_at(place) for place in self.places.values()}
        fingerprints = np.zeros(len(rows), np.uint64)
        for place in self._compared:
            column = kept[place] if place in kept else column_at(place)
            fingerprints = mixed(fingerprints) + column.hashes()
        return Block(rows, [kept[place] for place in self.places.values()], fingerprints)

    def block_of(self, rows: Iterable[tuple[int, Row]]) -> Block:
        """Fill up short rows, and leave out those that are empty or too long."""
        usable, overlong, width, key = {}, [], self.width, self.first_place
        for number, row in rows:
            if len(row) == width and _is_content(row[key]):
                usable[number] = row
            elif any(map(_is_content, row[width:])):
                overlong.append(number)
            elif any(map(_is_content, row)):
                usable[number] = [*row[:width], *[""] * (width - len(row))]
        columns = list(zip(*usable.values(), strict=True)) or [()] * width
        block = self.block(np.array([*usable], np.intp), lambda n: text_column(columns[n]))
        return block._replace(overlong=overlong)

    def blocks_of(self, rows: Iterable[Row]) -> Iterator[Block]:
        """Read rows that count from the very first, above the header."""
        numbered = islice(enumerate(rows, start=1), self.above, None)
        while some := list(islice(numbered, min(_BLOCK_CELLS // self.width + 1, self.most))):
            yield self.block_of(some)

    def table(self, blocks: Iterable[Block]) -> Table:
        joined: list[Block] = []
        recent: list[Block] = []
        overlong: list[int] = []
        count = 0
        for block in blocks:
            overlong += block.overlong
            if (count := count + len(block.rows)) >= self.most:
                recent.append(block.take(np.arange(len(block.rows) - count + self.most)))
                break
            recent += [block] if len(block.rows) else []
            if count > _JOINED_ROWS * (len(joined) + 1) and recent:
                joined, recent = [*joined, join_blocks(recent)], []
        whole = join_blocks([*joined, *recent] or [self.block_of(())])
        return Table(
            self.source,
            dict(zip(self.places, whole.columns, strict=True)),
            row_numbers(whole.rows),
            overlong,
            header=self.header,
            fingerprints=whole.fingerprints.view(np.int64),
        )


def _is_content(cell: object) -> bool:
    return not isinstance(cell, str) or bool(cell.strip(" \t\xa0\0\x1a"))
