"""The cells of a table, and where each one came from."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Mask
from lossq._tables.column import Column, column_of, join_columns

LEAST_VALID = 0.9  # of the cells that a reading must fit; leaves room for placeholders and slips
_SAMPLE = 400
_BLANKS = {"", "-", "--", "\u2013", "\u2014", "\\n"}
_BLANKS |= {"na", "n/a", "#n/a", "nan", "nat", "null", "none", "unknown"}


@dataclass
class Table:
    """The cells of the columns asked for, under the names they were asked for by."""

    source: str
    columns: dict[str, Any]  # each a `Column` or a list
    rows: "list[int] | array[int]" = field(default_factory=list)  # as a spreadsheet numbers them
    overlong: list[int] = field(default_factory=list)  # rows with more cells than the header
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    header: Sequence[str] = ()
    fingerprints: NDArray[np.int64] | None = None  # equal for rows that are equal in every column
    counts_from_1904: bool = False
    parts: Sequence[Self] = ()  # the tables that were joined into this one, without their cells
    part_of: NDArray[np.intp] | None = None

    def place(self, index: int) -> str:
        """Say where a row is: "4", or "4 of may.csv"."""
        part = "" if self.part_of is None else f" of {self.parts[self.part_of[index]].source}"
        return f"{self.rows[index]}{part}"

    def cite(self, column: str, index: int) -> str:
        """Say where a cell is and what it holds."""
        return f"{show(self.columns[column][index])} (row {self.place(index)}, column {column!r})"

    def take(self, indices: NDArray[np.intp], names: Iterable[str] | None = None) -> Self:
        def some(cells: Any) -> Any:
            is_list = isinstance(cells, list)
            return [cells[i] for i in indices.tolist()] if is_list else cells.take(indices)

        return replace(
            self,
            columns={name: some(self.columns[name]) for name in names or self.columns},
            rows=row_numbers(np.asarray(self.rows)[indices]),
            fingerprints=None if self.fingerprints is None else self.fingerprints[indices],
            part_of=None if self.part_of is None else self.part_of[indices],
        )


def row_numbers(numbers: NDArray[Any]) -> "array[int]":
    """Give numbers that read as a list of them, in a fifth of its memory."""
    rows = array("q")
    rows.frombytes(np.ascontiguousarray(numbers, np.int64).view(np.uint8).data)
    return rows


def join_tables(tables: Sequence[Table]) -> Table:
    first = tables[0]
    if len(tables) == 1:
        return first
    parts: list[Table] = []
    part_of = []
    for table in tables:
        own = np.zeros(len(table.rows), np.intp) if table.part_of is None else table.part_of
        part_of.append(own + len(parts))
        parts += table.parts or [replace(table, columns={}, rows=[], fingerprints=None)]
    return Table(
        f"{first.source} and {len(tables) - 1:,} more",
        {name: join_columns([t.columns[name] for t in tables]) for name in first.columns},
        rows=row_numbers(np.concatenate([t.rows for t in tables])),
        overlong=list(chain(*(t.overlong for t in tables))),
        separator=first.separator if all(t.separator for t in tables) else None,
        notes=list(chain(*(t.notes for t in tables))),
        header=first.header,
        fingerprints=np.concatenate([t.fingerprints for t in tables if t.fingerprints is not None]),
        parts=parts,
        part_of=np.concatenate(part_of),
    )


def distinct(cells: Sequence[object]) -> tuple[list[object], NDArray[np.intp]]:
    """Give the different cells in the order of their first rows, and which of them each cell is."""
    if isinstance(cells, Column):
        fewer, codes = cells.unique()
        if cells.kind == "S" and cells.other_of is None:
            return fewer.tolist(), codes
        different, merged = distinct(fewer.tolist())
        return different, merged[codes]
    numbers: dict[object, int] = dict.fromkeys(cells, 0)
    numbers = {cell: number for number, cell in enumerate(numbers)}
    return list(numbers), np.fromiter(map(numbers.__getitem__, cells), np.intp, len(cells))


def sample_of(cells: Sequence[object]) -> Sequence[object]:
    """Give enough cells, from all through a column, to tell how it is written."""
    return cells[:: max(1, len(cells) // _SAMPLE)]


def show(cell: object) -> str:
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def is_blank(cell: object) -> bool:
    """Tell whether a cell is empty or holds one of the usual marks for "no value"."""
    if isinstance(cell, str):
        return cell.strip().lower() in _BLANKS
    return cell is None or cell != cell


def blanks_among(cells: Sequence[object], unread: Mask) -> Mask:
    """Find which of the cells that could not be read are blank."""
    fewer, codes = column_of(cells).take(np.flatnonzero(unread)).unique()
    blank = np.zeros_like(unread)
    blank[unread] = np.array([is_blank(cell) for cell in fewer], dtype=bool)[codes]
    return blank
