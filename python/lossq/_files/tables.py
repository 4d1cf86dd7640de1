"""Named columns out of a CSV, TSV or workbook, wherever in the file the table sits."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from lossq._files import workbooks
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
_SEPARATORS = ",;\t|"
_BLANKS = frozenset(
    ("", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n")
)

Row = Sequence[object]


@dataclass
class Table:
    """The cells of the columns asked for, under the names they were asked for by."""

    source: str
    columns: dict[str, list[object]]
    rows: list[int] = field(default_factory=list)  # numbered as a spreadsheet shows them
    overlong: list[int] = field(default_factory=list)  # rows with more cells than the header
    separator: str | None = None
    notes: list[str] = field(default_factory=list)

    def cite(self, column: str, index: int) -> str:
        """Say where a cell is and what it holds."""
        return f"{show(self.columns[column][index])} (row {self.rows[index]}, column {column!r})"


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
    path: Path, names: Sequence[str], *, sheet: str | None = None, encoding: str | None = None
) -> Table:
    """Read the columns `names`, from below the first row that has them all."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if workbooks.is_workbook(data):
        return _read_workbook(path, data, names, sheet)
    if sheet is not None:
        raise ValueError(f"{path} is not a workbook, so it has no sheet {sheet!r}")
    found = find_encoding(data, encoding, names)
    try:
        table = _read_text(path, data, names, found)
    except UnicodeError as error:
        raise ValueError(
            f"{path} is not valid {found.name} text; name its encoding, as in `encoding='cp1252'`"
        ) from error
    if found.guessed and not all(str(c).isascii() for v in table.columns.values() for c in v):
        table.notes.append(
            f"The file is not plain UTF-8 and was read as {found.name.removesuffix('-sig')}. "
            "If names look wrong, name its encoding, as in `encoding='cp1250'`."
        )
    return table


def locate(header: Row, names: Sequence[str], source: str) -> list[int] | None:
    """Give the position of each name in `header`, or None if one is absent."""
    keys = [match_key(str(cell)) for cell in header]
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

    filled = ([text for cell in row if (text := tidy(str(cell)))] for row in rows)
    header = max(filled, key=likeness, default=[])
    if not header:
        return ValueError(f"{source} holds no table")
    absent = next(name for name in names if match_key(name) not in map(match_key, header))
    return ValueError(f"{source} has no column {absent!r}{suggestion(absent, header)}")


def _find_header(
    rows: Iterator[Row], names: Sequence[str], source: str, seen: list[Row]
) -> tuple[int, Row, list[int]] | None:
    for number, row in enumerate(islice(rows, _HEADER_WITHIN_ROWS), start=1):
        if (positions := locate(row, names, source)) is not None:
            return number, row, positions
        seen.append(row)
    return None


def _collect(
    table: Table, rows: Iterable[Row], header_row: int, width: int, positions: Sequence[int]
) -> Table:
    targets = list(zip(positions, table.columns.values(), strict=True))
    for number, row in enumerate(rows, start=header_row + 1):
        if len(row) < width:
            row = [*row, *[""] * (width - len(row))]
        elif len(row) > width and _has_content(row[width:]):
            table.overlong.append(number)
            continue
        first = row[positions[0]]
        if isinstance(first, str) and not first.strip() and not _has_content(row):
            continue
        table.rows.append(number)
        for position, cells in targets:
            cells.append(row[position])
    if not table.rows and not table.overlong:
        raise ValueError(f"{table.source} has a header but no rows below it")
    return table


def _has_content(row: Row) -> bool:
    return any(str(cell).strip(" \t\xa0\0\x1a") for cell in row)


def _read_text(path: Path, data: bytes, names: Sequence[str], encoding: Encoding) -> Table:
    head = encoding.open(data).read(4096)
    if sum(letter < "\t" and letter != "\0" for letter in head) > len(head) / 100:
        raise ValueError(f"{path} is neither a text table (CSV, TSV) nor a workbook")
    seen: list[Row] = []
    failure = None
    for separator in _SEPARATORS:
        reader = csv.reader(encoding.open(data), delimiter=separator, skipinitialspace=True)
        try:
            found = _find_header(reader, names, str(path), seen)
        except csv.Error as error:
            failure = error
            continue
        if found is not None:
            number, header, positions = found
            table = Table(str(path), {name: [] for name in names}, separator=separator)
            rows = _whole_rows(reader, path, number, separator, len(header))
            return _collect(table, rows, number, len(header), positions)
    raise missing_column(seen, names, str(path)) from failure


def _whole_rows(
    reader: Iterator[list[str]], path: Path, number: int, separator: str, width: int
) -> Iterator[Row]:
    """Pass rows on, but stop where a quote left open has swallowed the rows after it."""

    def is_row(line: str) -> bool:
        return line.count(separator) == width - 1 and any(map(str.isdigit, line))

    try:
        for row in reader:
            if "\n" in "".join(row) and any(
                is_row(line) for cell in row for line in cell.split("\n")[1:]
            ):
                raise csv.Error
            number += 1
            yield row
    except csv.Error:
        raise ValueError(
            f'{path}: row {number + 1} opens a quote (") and never closes it'
        ) from None


def _read_workbook(path: Path, data: bytes, names: Sequence[str], sheet: str | None) -> Table:
    seen: list[Row] = []
    table, chosen = None, ""
    for title, rows in workbooks.sheets(path, data, sheet):
        found = _find_header(rows, names, str(path), seen)
        if found is None:
            continue
        if table is not None:
            raise ValueError(
                f"{path} has these columns on both sheet {chosen!r} and sheet {title!r}; "
                f"choose one, as in `sheet={chosen!r}`"
            )
        number, header, positions = found
        empty = Table(str(path), {name: [] for name in names})
        table, chosen = _collect(empty, rows, number, len(header), positions), title
    if table is None:
        raise missing_column(seen, names, str(path))
    return table
