"""The rows of a spreadsheet workbook (xlsx, xlsb, xls, ods)."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from lossq._api.extras import require
from lossq._tables.text import MEGABYTE
from lossq._tables.workbook_survey import Survey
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


def worksheets(path: str, data: bytes, only: str | None) -> Iterator[Worksheet]:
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
