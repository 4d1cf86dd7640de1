"""Named columns out of a CSV, TSV or workbook, wherever in the file the table sits."""

import importlib.util
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from lossq._tables.headers import ROWS_JUDGED, find_layout
from lossq._tables.table import Table, join_tables
from lossq._tables.text import MEGABYTE, Encoding, find_encoding, read_bytes, unpack
from lossq._tables.workbook_survey import MAX_SHEET_CELLS
from lossq._tables.workbooks import is_workbook, worksheets
from lossq._words.messages import Message, Option
from lossq._words.phrases import match_key, suggestion, tidy

MAX_TABLE_BYTES = 1024 * MEGABYTE
_HEADER_WITHIN_ROWS = 200
_BLOCK_ROWS = 256  # checked at once; one odd row sends its whole block the slow way
_LONGEST_NAME = 1000  # a longer cell is not searched for a column's name
_SEPARATORS = ",;\t|"

Row = Sequence[object]


def _own_csv() -> Any:
    """Load the parser afresh: a note may be of any length, but the usual limit is everyone's."""
    spec: Any = importlib.util.find_spec("_csv")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(MAX_TABLE_BYTES)
    return module


_csv = _own_csv()


class NoSuchTable(ValueError):
    """A file is not a table, or lacks a column."""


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


def sample_table(path: Path, sheet: str | None, encoding: str | None, most: int) -> Table:
    """Read every column of the first `most` rows."""
    for source, data in unpack(str(path), read_bytes(path, MAX_TABLE_BYTES), MAX_TABLE_BYTES):
        ways: list[tuple[Table, Iterator[Row]]] = []
        if is_workbook(data):
            for _, rows, from_1904 in worksheets(source, data, sheet):
                ways.append((Table(source, {}, counts_from_1904=from_1904), rows or iter(())))
        else:
            found = find_encoding(data, encoding)
            for mark in "\t;|,":
                reader = _csv.reader(found.open(data), delimiter=mark, skipinitialspace=True)
                ways.append((Table(source, {}, separator=mark), reader))
        tops = [(table, list(islice(rows, ROWS_JUDGED)), rows) for table, rows in ways]
        laid = [(layout, *way) for way in tops if (layout := find_layout(way[1]))]
        if laid:
            layout, table, top, rest = max(laid, key=lambda way: way[0].merit)
            names = {tidy(str(name)): n for n, name in enumerate(layout.names) if tidy(str(name))}
            table.columns = {name: [] for name in names}
            body = islice(chain(top[layout.above :], rest), most)
            return _collect(table, body, layout.above, layout.names, list(names.values()))
    raise ValueError(f"{path} holds no table")


def _read_file(
    path: str, data: bytes, names: Sequence[str], sheet: str | None, encoding: str | None
) -> Table:
    if is_workbook(data):
        return _read_workbook(path, data, names, sheet)
    if sheet is not None:
        raise NoSuchTable(f"{path} is not a workbook, so it has no sheet {sheet!r}")
    found = find_encoding(data, encoding, names)
    try:
        table = _read_text(path, data, names, found)
    except UnicodeError as error:
        fact, advice = f"{path} is not valid {found.name} text", "name its encoding, as in {}"
        raise ValueError(Message(fact, advice, Option("encoding", "cp1252"))) from error
    if found.guessed and not all(str(c).isascii() for v in table.columns.values() for c in v):
        fact = f"The file is not plain UTF-8 and was read as {found.name.removesuffix('-sig')}."
        advice = "If names look wrong, name its encoding, as in {}."
        table.notes.append(Message(fact, advice, Option("encoding", "cp1250")))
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
        reader = _csv.reader(encoding.open(data), delimiter=separator, skipinitialspace=True)
        try:
            found = _find_header(reader, names, path, seen)
        except _csv.Error as error:
            failure = error
            continue
        if found is not None:
            number, header, positions = found
            table = Table(path, {name: [] for name in names}, separator=separator)
            rows: Iterable[Row] = reader
            if b'"' in data:
                rows = _whole_rows(reader, path, number, separator, len(header), positions[0])
            return _collect(table, rows, number, header, positions)
    raise missing_column(seen, names, path) from failure


def _read_workbook(path: str, data: bytes, names: Sequence[str], sheet: str | None) -> Table:
    seen: list[Row] = []
    table, chosen, left_out = None, "", []
    for title, rows, from_1904 in worksheets(path, data, sheet):
        if rows is None:
            left_out.append(
                f"Sheet {title!r} of {path} was not read: its values span more than the limit of "
                f"{MAX_SHEET_CELLS:,} cells. If it holds the table, delete any stray value far "
                "from it, or save it as CSV."
            )
        elif found := _find_header(rows, names, path, seen):
            if table is not None:
                fact = f"{path} has these columns on both sheet {chosen!r} and sheet {title!r}"
                raise ValueError(Message(fact, "choose one, as in {}", Option("sheet", chosen)))
            empty = Table(path, {name: [] for name in names}, counts_from_1904=from_1904)
            table, chosen = _collect(empty, rows, *found), title
    if table is None:
        missing = missing_column(seen, names, path)
        if left_out:
            raise ValueError(f"{left_out[0]} Without it, {missing}" if seen else left_out[0])
        raise missing
    table.notes += left_out
    return table


def _whole_rows(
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
                raise _csv.Error
            previous, lines_read = row, reader.line_num
            number += 1
            yield row
    except _csv.Error:
        raise ValueError(
            f'{path}: row {number + 1} opens a quote (") and never closes it'
        ) from None
