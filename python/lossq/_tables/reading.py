"""Columns out of a file of any form, wherever in it the table sits."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lossq._tables.blocks import Wanted
from lossq._tables.column import Column
from lossq._tables.formats.json_records import is_json, read_json
from lossq._tables.formats.parquet import is_parquet, read_parquet
from lossq._tables.formats.text_tables import read_text
from lossq._tables.formats.workbooks import is_workbook, read_workbook
from lossq._tables.headers import NoSuchTable, is_value
from lossq._tables.table import Table, is_blank, join_tables, sample_of
from lossq._tables.text import MEGABYTE, Encoding, File, files_in, find_encoding
from lossq._words.messages import Message, Option

MAX_TABLE_BYTES = 1024 * MEGABYTE
_BYTES_PER_ROW = 1024  # read for a sample; of longer rows it has fewer
_HEAD_LETTERS = 4096


def read_table(
    path: Path,
    names: Sequence[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    may_be_empty: bool = False,
) -> Table:
    """Read the columns `names`, from below the first row that has them all.

    Without a header, they are named "1", "2" and so on. Of an archive, read every file that has
    them.
    """
    tables, refusals = [], []
    for file in files_in(path, MAX_TABLE_BYTES):
        try:
            tables.append(_read_file(file, Wanted(names), sheet, encoding))
        except NoSuchTable as refusal:
            refusals.append((len(file.data), str(refusal)))
    if not tables:
        raise ValueError(max(refusals)[1] if refusals else f"{path} holds no file")
    table = join_tables(tables)
    table.notes += [f"A file was left out: {why}" for _, why in refusals]
    if not table.rows and not table.overlong and not may_be_empty:
        raise ValueError(f"{table.source} has a header but no rows below it")
    return table


def sample_table(path: Path, sheet: str | None, encoding: str | None, most: int) -> Table:
    """Read every column of the first `most` rows. Of an archive, pass over any files of prose."""
    if path.is_fifo():
        raise ValueError(f"{path} is a pipe, which can be read only once; name its columns")
    first, refusal = None, f"{path} holds no table"
    for file in files_in(path, MAX_TABLE_BYTES, most * _BYTES_PER_ROW):
        try:
            table = _read_file(file, Wanted(None, most), sheet, encoding)
        except NoSuchTable as error:
            refusal = str(error)
            continue
        if file.is_cut and 1 < len(table.rows) < most:  # the last may be cut too
            table = table.take(np.arange(len(table.rows) - 1))
        if any(map(_holds_values, table.columns.values())):
            return table
        first = first or table
    if first is None:
        raise ValueError(refusal)
    return first


def _holds_values(cells: Sequence[object]) -> bool:
    sample = sample_of(cells)
    return 2 * sum(not is_blank(cell) and is_value(cell) for cell in sample) > len(sample)


def _read_file(file: File, wanted: Wanted, sheet: str | None, encoding: str | None) -> Table:
    if is_workbook(file.data):
        return read_workbook(file.name, file.data, wanted, sheet)
    if sheet is not None:
        raise NoSuchTable(f"{file.name} is not a workbook, so it has no sheet {sheet!r}")
    if is_parquet(file.data):
        return read_parquet(file.name, file.data, wanted)
    found = find_encoding(file.data, encoding, wanted.names or ())
    try:
        table = _read_text(file, wanted, found)
    except UnicodeError as error:
        fact, advice = f"{file.name} is not valid {found.name} text", "name its encoding, as in {}"
        raise ValueError(Message(fact, advice, Option("encoding", "cp1252"))) from error
    if found.guessed and not all(map(_is_ascii, table.columns.values())):
        fact = f"The file is not plain UTF-8 and was read as {found.name.removesuffix('-sig')}."
        advice = "If names look wrong, name its encoding, as in {}."
        table.notes.append(Message(fact, advice, Option("encoding", "cp1250")))
    return table


def _read_text(file: File, wanted: Wanted, encoding: Encoding) -> Table:
    head = encoding.open(file.data).read(_HEAD_LETTERS)
    if sum(letter < "\t" and letter != "\0" for letter in head) > len(head) / 100:
        raise NoSuchTable(
            f"{file.name} is neither a text table (CSV, TSV, JSON) nor a workbook or Parquet"
        )
    if is_json(head):
        return read_json(file.name, encoding.open(file.data), wanted, file.is_cut)
    return read_text(file.name, lambda: encoding.open(file.data), wanted)


def _is_ascii(cells: Column) -> bool:
    is_packed_ascii = cells.kind != "S" or cells.letters.max(initial=0) < 128
    return is_packed_ascii and all(str(cell).isascii() for cell in cells.others)
