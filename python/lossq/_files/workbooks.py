"""The rows of a spreadsheet workbook (xlsx, xls, ods)."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

from lossq._files.text import MEGABYTE, match_key, suggestion
from lossq._support.extras import require

MAX_UNPACKED_BYTES = 2048 * MEGABYTE
MAX_SHEET_CELLS = 100_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c (?=[^>]*t="e")[^>]*\br="([A-Z]+)(\d+)".*?v>([^<]+)<', re.S)


def is_workbook(data: bytes) -> bool:
    """Tell a workbook by its content, since exports often carry the wrong extension."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def sheets(
    path: Path, data: bytes, only: str | None
) -> Iterator[tuple[str, Iterator[Sequence[object]]]]:
    """Give the name and the rows, from row 1, of each sheet or of the sheet `only`."""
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
                errors = _error_cells(data, title) if data.startswith(_ZIP) else {}
                yield title, _with_errors(sheet.iter_rows(), errors, sheet.end[1])
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise ValueError(
            f"{path} cannot be read as a workbook ({error}); it may be damaged or need a password"
        ) from None


def _check_unpacked_size(path: Path, data: bytes) -> None:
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
            if extent and _column_number(extent[1]) * int(extent[2]) > MAX_SHEET_CELLS:
                raise ValueError(
                    f"{path} has a sheet that reaches cell {(extent[1] + extent[2]).decode()}, "
                    f"past the limit of {MAX_SHEET_CELLS:,} cells; save the table as CSV"
                )


def _error_cells(data: bytes, title: str) -> dict[int, list[tuple[int, str]]]:
    """Find cells such as #REF!, by row. The reader gives them as empty, like an open stay."""
    errors: dict[int, list[tuple[int, str]]] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        try:
            part = archive.open(_sheet_part(archive, title))
        except (KeyError, ElementTree.ParseError):
            return errors  # not laid out as an xlsx file is
        text = b""
        while block := part.read(MEGABYTE):
            whole_rows, end, text = (text + block).rpartition(b"row>")
            if b't="e"' in whole_rows:
                for letters, row, shown in _ERROR_CELL.findall(whole_rows + end):
                    cell = (_column_number(letters) - 1, shown.decode("utf-8", "replace"))
                    errors.setdefault(int(row), []).append(cell)
    return errors


def _sheet_part(archive: zipfile.ZipFile, title: str) -> str:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        for key, link in sheet.items():
            if sheet.get("name") == title and key.endswith("}id"):
                return posixpath.join("/xl", targets[link]).lstrip("/")
    raise KeyError(title)


def _with_errors(
    rows: Iterator[list[object]], errors: dict[int, list[tuple[int, str]]], last_column: int
) -> Iterator[Sequence[object]]:
    for number, row in enumerate(rows, start=1):
        for column, shown in errors.get(number, ()):
            # Rows end at the last column in use, but need not start at column A.
            if 0 <= last_column - column < len(row):
                row[column - last_column - 1] = shown
        yield row


def _column_number(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * 26**i for i, code in enumerate(reversed(letters)))
