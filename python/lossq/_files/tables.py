"""Named columns out of a CSV, TSV or workbook, wherever in the file the table sits."""

from __future__ import annotations

import csv
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lossq._files import workbooks
from lossq._files.packed import unpack
from lossq._files.quotes import whole_rows
from lossq._files.text import (
    MEGABYTE,
    Encoding,
    find_encoding,
    match_key,
    read_bytes,
    suggestion,
    tidy,
)

MAX_TABLE_BYTES = 1024 * MEGABYTE
_HEADER_WITHIN_ROWS = 200
_BLOCK_ROWS = 256  # checked at once; one odd row sends its whole block the slow way
_LONGEST_NAME = 1000  # a longer cell is not searched for a column's name
_SEPARATORS = ",;\t|"
_BLANKS = frozenset(
    ("", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n")
)

Row = Sequence[object]


class NoSuchTable(ValueError):
    """A file is not a table, or lacks a column."""


@dataclass
class Table:
    """The cells of the columns asked for, under the names they were asked for by."""

    source: str
    columns: dict[str, Any]  # lists, or for a DataFrame's dates its own arrays
    rows: list[int] = field(default_factory=list)  # numbered as a spreadsheet shows them
    overlong: list[int] = field(default_factory=list)  # rows with more cells than the header
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    header: Sequence[str] = ()
    fingerprints: NDArray[np.int64] | None = None  # equal for rows that are equal in every column
    counts_from_1904: bool = False
    parts: Sequence[Table] = ()  # the tables that were joined into this one, without their cells
    part_of: NDArray[np.intp] | None = None

    def place(self, index: int) -> str:
        """Say where a row is: "4", or "4 of may.csv"."""
        part = "" if self.part_of is None else f" of {self.parts[self.part_of[index]].source}"
        return f"{self.rows[index]}{part}"

    def cite(self, column: str, index: int) -> str:
        """Say where a cell is and what it holds."""
        return f"{show(self.columns[column][index])} (row {self.place(index)}, column {column!r})"

    def take(self, indices: NDArray[np.intp], names: Iterable[str] | None = None) -> Table:
        """Give some of the rows, in all columns or in those named."""
        chosen = indices.tolist()

        def some(cells: Any) -> Any:
            return [cells[i] for i in chosen] if isinstance(cells, list) else cells[indices]

        return replace(
            self,
            columns={name: some(self.columns[name]) for name in names or self.columns},
            rows=some(self.rows),
            fingerprints=None if self.fingerprints is None else self.fingerprints[indices],
            part_of=None if self.part_of is None else self.part_of[indices],
        )


def join_tables(tables: Sequence[Table]) -> Table:
    """Put tables with the same columns one below another."""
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
        {name: list(chain(*(t.columns[name] for t in tables))) for name in first.columns},
        rows=list(chain(*(t.rows for t in tables))),
        overlong=list(chain(*(t.overlong for t in tables))),
        separator=first.separator if all(t.separator for t in tables) else None,
        notes=list(chain(*(t.notes for t in tables))),
        header=first.header,
        fingerprints=np.concatenate([t.fingerprints for t in tables if t.fingerprints is not None]),
        parts=parts,
        part_of=np.concatenate(part_of),
    )


def show(cell: object) -> str:
    """Quote a cell for a message."""
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def is_blank(cell: object) -> bool:
    """Tell whether a cell is empty or holds one of the usual marks for "no value"."""
    if isinstance(cell, str):
        return cell.strip().lower() in _BLANKS
    return cell is None or cell != cell


def read_table(
    path: Path,
    names: Sequence[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    may_be_empty: bool = False,
) -> Table:
    """Read the columns `names`, from below the first row that has them all.

    Of an archive, read every file that has them.
    """
    tables, refusals = [], []
    for source, data in unpack(str(path), read_bytes(path, MAX_TABLE_BYTES), MAX_TABLE_BYTES):
        try:
            tables.append(_read_file(source, data, names, sheet, encoding))
        except NoSuchTable as refusal:
            refusals.append((len(data), str(refusal)))
    if not tables:
        raise ValueError(max(refusals)[1] if refusals else f"{path} holds no file")
    table = join_tables(tables)
    table.notes += [f"A file was left out: {why}" for _, why in refusals]
    if not table.rows and not table.overlong and not may_be_empty:
        raise ValueError(f"{table.source} has a header but no rows below it")
    return table


def _read_file(
    path: str, data: bytes, names: Sequence[str], sheet: str | None, encoding: str | None
) -> Table:
    if workbooks.is_workbook(data):
        return _read_workbook(path, data, names, sheet)
    if sheet is not None:
        raise NoSuchTable(f"{path} is not a workbook, so it has no sheet {sheet!r}")
    found = find_encoding(data, encoding, names)
    usual_limit = csv.field_size_limit(MAX_TABLE_BYTES)  # a note may be of any length
    try:
        table = _read_text(path, data, names, found)
    except UnicodeError as error:
        raise ValueError(
            f"{path} is not valid {found.name} text; name its encoding, as in `encoding='cp1252'`"
        ) from error
    finally:
        csv.field_size_limit(usual_limit)
    if found.guessed and not all(str(c).isascii() for v in table.columns.values() for c in v):
        table.notes.append(
            f"The file is not plain UTF-8 and was read as {found.name.removesuffix('-sig')}. "
            "If names look wrong, name its encoding, as in `encoding='cp1250'`."
        )
    return table


def locate(header: Row, names: Sequence[str], source: str) -> list[int] | None:
    """Give the position of each name in `header`, or None if one is absent."""
    keys = [match_key(str(cell)[:_LONGEST_NAME]) for cell in header]
    matches = [[i for i, key in enumerate(keys) if key == match_key(name)] for name in names]
    if not all(matches):
        return None
    positions = []
    for name, found in zip(names, matches, strict=True):
        exact = found if len(found) == 1 else [i for i in found if header[i] == name]
        if len(exact) != 1:
            raise ValueError(f"{source} has {len(found)} columns named {name!r}; rename one")
        positions.append(exact[0])
    return positions


def missing_column(rows: Iterable[Row], names: Sequence[str], source: str) -> ValueError:
    """Describe the column that is absent from the likeliest header among `rows`."""
    wanted = {match_key(name) for name in names}

    def likeness(cells: list[str]) -> tuple[int, int]:
        return len(wanted & set(map(match_key, cells))), sum(c[0].isalpha() for c in cells)

    filled = ([text for cell in row if (text := tidy(str(cell)[:_LONGEST_NAME]))] for row in rows)
    header = max(filled, key=likeness, default=[])
    if not header:
        return NoSuchTable(f"{source} holds no table")
    absent = next(name for name in names if match_key(name) not in map(match_key, header))
    return NoSuchTable(f"{source} has no column {absent!r}{suggestion(absent, header)}")


def _find_header(
    rows: Iterator[Row], names: Sequence[str], source: str, seen: list[Row]
) -> tuple[int, Row, list[int]] | None:
    for number, row in enumerate(islice(rows, _HEADER_WITHIN_ROWS), start=1):
        if (positions := locate(row, names, source)) is not None:
            return number, row, positions
        seen.append(row)
    return None


def _collect(
    table: Table, rows: Iterable[Row], header_row: int, header: Row, positions: Sequence[int]
) -> Table:
    table.header, width = [str(cell) for cell in header], len(header)
    # A column without a name only numbers the rows, and files may order their columns differently.
    named = sorted((match_key(name), i) for i, name in enumerate(table.header) if name.strip())
    content, fingerprints = itemgetter(*(i for _, i in named)), array("q")
    number, remaining = header_row + 1, iter(rows)
    while block := list(islice(remaining, _BLOCK_ROWS)):
        numbers: Iterable[int] = range(number, number + len(block))
        number += len(block)
        is_whole = set(map(len, block)) == {width}
        if not is_whole or any(map(_is_space, map(itemgetter(positions[0]), block))):
            numbers, block = _usable_rows(table, zip(numbers, block, strict=True), width)
        table.rows += numbers
        fingerprints.extend(map(hash, map(content, block)))
        for position, cells in zip(positions, table.columns.values(), strict=True):
            cells += map(itemgetter(position), block)
    table.fingerprints = np.array(fingerprints, dtype=np.int64)
    return table


def _is_space(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _usable_rows(
    table: Table, rows: Iterable[tuple[int, Row]], width: int
) -> tuple[list[int], list[Row]]:
    """Fill up short rows, and leave out those that are empty or too long."""
    usable = {}
    for number, row in rows:
        if _has_content(row[width:]):
            table.overlong.append(number)
        elif _has_content(row):
            usable[number] = [*row, *[""] * (width - len(row))]
    return list(usable), list(usable.values())


def _has_content(row: Row) -> bool:
    return any(str(cell).strip(" \t\xa0\0\x1a") for cell in row)


def _read_text(path: str, data: bytes, names: Sequence[str], encoding: Encoding) -> Table:
    head = encoding.open(data).read(4096)
    if sum(letter < "\t" and letter != "\0" for letter in head) > len(head) / 100:
        raise NoSuchTable(f"{path} is neither a text table (CSV, TSV) nor a workbook")
    seen: list[Row] = []
    failure = None
    for separator in _SEPARATORS:
        reader = csv.reader(encoding.open(data), delimiter=separator, skipinitialspace=True)
        try:
            found = _find_header(reader, names, path, seen)
        except csv.Error as error:
            failure = error
            continue
        if found is not None:
            number, header, positions = found
            table = Table(path, {name: [] for name in names}, separator=separator)
            rows: Iterable[Row] = reader
            if b'"' in data:
                rows = whole_rows(reader, path, number, separator, len(header), positions[0])
            return _collect(table, rows, number, header, positions)
    raise missing_column(seen, names, path) from failure


def _read_workbook(path: str, data: bytes, names: Sequence[str], sheet: str | None) -> Table:
    seen: list[Row] = []
    table, chosen = None, ""
    for title, rows, from_1904 in workbooks.sheets(path, data, sheet):
        found = _find_header(rows, names, path, seen)
        if found is None:
            continue
        if table is not None:
            raise ValueError(
                f"{path} has these columns on both sheet {chosen!r} and sheet {title!r}; "
                f"choose one, as in `sheet={chosen!r}`"
            )
        number, header, positions = found
        empty = Table(path, {name: [] for name in names}, counts_from_1904=from_1904)
        table, chosen = _collect(empty, rows, number, header, positions), title
    if table is None:
        raise missing_column(seen, names, path)
    return table
