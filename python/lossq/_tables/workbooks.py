"""The rows of a spreadsheet workbook (xlsx, xlsb, xls, ods)."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lossq._api.extras import require
from lossq._tables.text import MEGABYTE
from lossq._tables.workbook_faults import Faults, column_number, find_faults
from lossq._words.names import match_key, suggestion

MAX_UNPACKED_BYTES = 2048 * MEGABYTE
MAX_SHEET_CELLS = 100_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Worksheet(NamedTuple):
    """Rows run from row 1. Old Mac workbooks number their days from 1904, not 1900."""

    title: str
    rows: Iterator[Sequence[object]]
    counts_from_1904: bool


def is_workbook(data: bytes) -> bool:
    """Tell a workbook by its content, since exports often carry the wrong extension."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def sheets(path: str, data: bytes, only: str | None) -> Iterator[Worksheet]:
    """Give each sheet, or the sheet `only`."""
    calamine = require("python_calamine", "data")
    try:
        if data.startswith(_ZIP):
            _check_unpacked_size(path, data)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [t for t in book.sheet_names if only is None or match_key(t) == match_key(only)]
        if only is not None and not titles:
            raise ValueError(f"{path} has no sheet {only!r}{suggestion(only, book.sheet_names)}")
        for title in titles:
            sheet = book.get_sheet_by_name(title)
            if sheet.start is not None:
                faults = find_faults(data, title)
                rows = _with_faults(sheet.iter_rows(), faults, sheet.end[1])
                yield Worksheet(title, rows, faults.counts_from_1904)
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise ValueError(
            f"{path} cannot be read as a workbook ({error}); it may be damaged or need a password"
        ) from None


def _check_unpacked_size(path: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError(
                f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES // MEGABYTE:,} MB; "
                "save the table as CSV"
            )
        for name in archive.namelist():
            if not name.startswith("xl/worksheets/") or not name.endswith(".xml"):
                continue
            with archive.open(name) as part:
                extent = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            # The reader holds the whole rectangle, so one stray far cell would exhaust memory.
            if extent and column_number(extent[1]) * int(extent[2]) > MAX_SHEET_CELLS:
                raise ValueError(
                    f"{path} has a sheet that reaches cell {(extent[1] + extent[2]).decode()}, "
                    f"past the limit of {MAX_SHEET_CELLS:,} cells; save the table as CSV"
                )


def _with_faults(
    rows: Iterator[list[object]], faults: Faults, last_column: int
) -> Iterator[Sequence[object]]:
    for number, row in enumerate(rows, start=1):
        for column, shown in faults.cells.get(number, ()):
            # Rows end at the last column in use, but need not start at column A.
            if 0 <= last_column - column < len(row):
                row[column - last_column - 1] = shown
        yield row
