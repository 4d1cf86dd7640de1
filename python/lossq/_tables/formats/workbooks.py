"""The rows of a spreadsheet workbook (xlsx, xlsb, xls, ods)."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from lossq._api.extras import require
from lossq._tables.blocks import Wanted
from lossq._tables.formats.workbook_survey import MAX_SHEET_CELLS, Survey
from lossq._tables.headers import ROWS_JUDGED, Row, find_layout
from lossq._tables.table import Table
from lossq._tables.text import MEGABYTE
from lossq._words.messages import Message, Option
from lossq._words.phrases import match_key, suggestion

MAX_UNPACKED_BYTES = 2048 * MEGABYTE
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Worksheet(NamedTuple):
    """Rows run from row 1. Old Mac workbooks number their days from 1904, not 1900."""

    title: str
    rows: Iterator[Sequence[object]] | None  # None if the sheet is too large
    counts_from_1904: bool


def is_workbook(data: bytes) -> bool:
    """Tell a workbook by its content, since exports often carry the wrong extension."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(path: str, data: bytes, wanted: Wanted, only: str | None) -> Table:
    """Read the one sheet that has the columns; or, with none named, the likeliest."""
    seen: list[Row] = []
    found: list[tuple[tuple[float, ...], str, Table]] = []
    layouts, left_out = [], []
    for title, rows, from_1904 in _worksheets(path, data, only):
        if rows is None:
            left_out.append(
                f"Sheet {title!r} of {path} was not read: its values span more than the limit of "
                f"{MAX_SHEET_CELLS:,} cells. If it holds the table, delete any stray value far "
                "from it, or save it as CSV."
            )
            continue
        seen += (top := list(islice(rows, ROWS_JUDGED)))
        layouts += [layout] if (layout := find_layout(top)) else []
        if choice := wanted.find(top, layout, path):
            if found and wanted.names is not None:
                chosen = found[0][1]
                fact = f"{path} has these columns on both sheet {chosen!r} and sheet {title!r}"
                raise ValueError(Message(fact, "choose one, as in {}", Option("sheet", chosen)))
            table = choice.table(choice.blocks_of(chain(top, rows)))
            table.counts_from_1904, table.notes = from_1904, left_out
            found.append((layout.merit if layout else (), title, table))
    if found:
        return max(found, key=lambda each: each[0])[2]
    missing = wanted.not_found(seen, max(layouts, key=lambda each: each.merit, default=None), path)
    if left_out:
        raise ValueError(f"{left_out[0]} Without it, {missing}" if seen else left_out[0])
    raise missing


def _worksheets(path: str, data: bytes, only: str | None) -> Iterator[Worksheet]:
    calamine = require("python_calamine", "data")
    try:
        if data.startswith(_ZIP):
            _check_unpacked_size(path, data)
        survey = Survey(data, lambda title: only is None or match_key(title) == match_key(only))
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(survey.data))
        titles = list(filter(survey.is_wanted, book.sheet_names))
        if only is not None and not titles:
            raise ValueError(f"{path} has no sheet {only!r}{suggestion(only, book.sheet_names)}")
        for title in titles:
            try:
                sheet = None if title in survey.emptied else book.get_sheet_by_name(title)
            except calamine.CalamineError as error:
                if "Cell limit" not in str(error):
                    raise
                sheet = None
            if sheet is None or sheet.start is not None:
                yield Worksheet(title, sheet and _rows(sheet, survey), survey.counts_from_1904)
    except BaseException as error:
        damage = (calamine.CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError)
        if not isinstance(error, damage) and not _is_panic(error):
            raise
        raise ValueError(
            f"{path} cannot be read as a workbook ({error}); it may be damaged or need a password"
        ) from None


def _is_panic(error: BaseException) -> bool:
    return type(error).__name__ == "PanicException"  # Rust's, which no module exports


def _check_unpacked_size(path: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError(
                f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES // MEGABYTE:,} MB; "
                "save the table as CSV"
            )


def _rows(sheet: Any, survey: Survey) -> Iterator[Sequence[object]]:
    rows, title, (last_row, last_column) = sheet.iter_rows(), sheet.name, sheet.end
    for number in range(1, last_row + 2):
        try:
            row = next(rows)
        except BaseException as error:
            if not isinstance(error, OverflowError) and not _is_panic(error):
                raise
            row = ["(in a row with a date or time out of range)"] * sheet.width
        for column, shown in survey.faults.get((title, number), ()):
            # Rows end at the last column in use, but need not start at column A.
            if 0 <= last_column - column < len(row):
                row[column - last_column - 1] = shown
        yield row
