"""What the workbook reader does not tell: cells that hold no value, and the date system.

It gives an error such as #REF!, and a formula that was never calculated, as an empty cell or as
zero. In a log that would pass for a stay still going on.
"""

from __future__ import annotations

import contextlib
import io
import posixpath
import re
import struct
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from lossq._api.extras import require
from lossq._tables.text import MEGABYTE

UNCALCULATED = "=(a formula with no saved value)"
_ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 42: "#N/A"}
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_CELL = re.compile(rb'<(?:\w+:)?c ([^>]*\br="([A-Z]+)(\d+)"[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.S)
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?(?<!/)>([^<]*)")
_XLSB_ROW, _XLSB_ERRORS, _XLSB_PROPERTIES, _XLSB_SHEET = 0, (3, 11), 153, 156
_MOST_REPEATS = 1 << 20  # the rows of the largest sheet


@dataclass
class Faults:
    """`cells` maps a row, from 1, to the column, from 0, and the text of each faulty cell."""

    cells: defaultdict[int, list[tuple[int, str]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    counts_from_1904: bool = False


def find_faults(data: bytes, title: str) -> Faults:
    """Look through the sheet `title` of an xlsx, xlsb, ods or xls file."""
    faults = Faults()
    if not data.startswith(b"PK"):
        _search_xls(data, title, faults)
        return faults
    # Files laid out in some other way can still be read, without this check.
    unusual = (KeyError, ElementTree.ParseError, expat.ExpatError, struct.error, IndexError)
    with zipfile.ZipFile(io.BytesIO(data)) as archive, contextlib.suppress(*unusual):
        parts = archive.namelist()
        if "content.xml" in parts:
            _OdsSearch(title, faults).run(archive)
        elif "xl/workbook.bin" in parts:
            _search_xlsb(archive, title, faults)
        else:
            _search_xlsx(archive, title, faults)
    return faults


def column_number(letters: bytes) -> int:
    """Give 1 for A, and 27 for AA."""
    return sum((code - ord("A") + 1) * 26**i for i, code in enumerate(reversed(letters)))


def _linked_part(archive: zipfile.ZipFile, book: str, link: str) -> str:
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    targets = {each.get("Id"): each.get("Target", "") for each in links}
    return posixpath.join("/xl", targets[link]).lstrip("/")


def _search_xlsx(archive: zipfile.ZipFile, title: str, faults: Faults) -> None:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))

    def is_set(element: str, name: str) -> bool:
        return any(e.get(name) in ("1", "true") for e in book.iterfind(f"{{*}}{element}"))

    faults.counts_from_1904 = is_set("workbookPr", "date1904")
    # Programs that write formulas without calculating them set this, and may save zeros.
    unsaved = (b"", b"0") if is_set("calcPr", "fullCalcOnLoad") else (b"",)
    links = {
        sheet.get("name"): link
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }
    with archive.open(_linked_part(archive, "workbook.xml", links[title])) as part:
        text = b""
        while block := part.read(MEGABYTE):
            rows, _, text = (text + block).rpartition(b"row>")
            if b't="e"' not in rows and not _may_lack_values(rows, unsaved):
                continue
            for attributes, letters, row, content in _CELL.findall(rows):
                if shown := _xlsx_fault(attributes, content, unsaved):
                    faults.cells[int(row)].append((column_number(letters) - 1, shown))


def _may_lack_values(rows: bytes, unsaved: tuple[bytes, ...]) -> bool:
    """Tell quickly whether some formula is not followed by a value."""
    if not any(start in rows for start in (b"<f>", b"<f ", b":f>", b":f ")):
        return False
    return len(unsaved) > 1 or bool(re.search(rb"(?:f>|<f [^>]*/>)(?=<)(?!<v>[^<])", rows))


def _xlsx_fault(attributes: bytes, content: bytes, unsaved: tuple[bytes, ...]) -> str | None:
    is_error = b't="e"' in attributes
    if not is_error and not _FORMULA.search(content):
        return None
    value = _VALUE.search(content)
    saved = value[1] if value else b""
    if is_error:
        return saved.decode("utf-8", "replace") or "#VALUE!"
    gives_text = b't="str"' in attributes or b't="inlineStr"' in attributes
    return UNCALCULATED if saved in unsaved and not gives_text else None


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Give the kind and content of each record of an xlsb part."""
    at = 0

    def number() -> int:
        nonlocal at
        value = shift = 0
        while True:
            byte, at = data[at], at + 1
            value, shift = value | (byte & 127) << shift, shift + 7
            if byte < 128:
                return value

    while at < len(data):
        kind, size = number(), number()
        yield kind, data[at : at + size]
        at += size


def _search_xlsb(archive: zipfile.ZipFile, title: str, faults: Faults) -> None:
    links = {}
    for kind, record in _records(archive.read("xl/workbook.bin")):
        if kind == _XLSB_PROPERTIES:
            faults.counts_from_1904 = bool(record[0] & 1)
        elif kind == _XLSB_SHEET:
            end = 12 + 2 * struct.unpack_from("<I", record, 8)[0]
            link, name = (
                t.decode("utf-16-le", "replace") for t in (record[12:end], record[end + 4 :])
            )
            links[name] = link
    row = 0
    for kind, record in _records(archive.read(_linked_part(archive, "workbook.bin", links[title]))):
        if kind == _XLSB_ROW:
            row = struct.unpack_from("<I", record)[0] + 1
        elif kind in _XLSB_ERRORS:
            column, _, code = struct.unpack_from("<IIB", record)
            faults.cells[row].append((column, _ERROR_CODES.get(code, "#NUM!")))


def _search_xls(data: bytes, title: str, faults: Faults) -> None:
    xlrd = require("xlrd", "data")
    # It is stricter than the main reader, and raises errors of many kinds.
    with contextlib.suppress(Exception):
        book = xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO())
        faults.counts_from_1904 = bool(book.datemode)
        sheet = book.sheet_by_name(title)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    shown = _ERROR_CODES.get(sheet.cell_value(row, column), "#NUM!")
                    faults.cells[row + 1].append((column, shown))


class _OdsSearch:
    """Follows the cells of an ods file, in which equal rows and cells are written once."""

    def __init__(self, title: str, faults: Faults) -> None:
        self.title, self.faults = title, faults
        self.on_sheet = False
        self.rows, self.columns = range(1, 1), range(0)
        self.formula: dict[str, str] | None = None
        self.text = ""

    def run(self, archive: zipfile.ZipFile) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._add_text
        with archive.open("content.xml") as part:
            parser.ParseFile(part)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        def following(last: range, kind: str) -> range:
            repeats = int(attributes.get(f"table:number-{kind}-repeated", 1))
            return range(last.stop, last.stop + min(repeats, _MOST_REPEATS))

        if tag == "table:table":
            self.on_sheet, self.rows = attributes.get("table:name") == self.title, range(1, 1)
        elif tag == "table:null-date":
            self.faults.counts_from_1904 = attributes.get("table:date-value", "")[:4] == "1904"
        elif tag == "table:table-row":
            self.rows, self.columns = following(self.rows, "rows"), range(0)
        elif tag in ("table:table-cell", "table:covered-table-cell") and self.on_sheet:
            self.columns, self.text = following(self.columns, "columns"), ""
            self.formula = attributes if "table:formula" in attributes else None
        elif tag == "text:p" and self.formula is not None:
            self.formula.setdefault("office:value-type", "string")

    def _add_text(self, text: str) -> None:
        if self.formula is not None:
            self.text += text

    def _end(self, tag: str) -> None:
        if tag != "table:table-cell" or self.formula is None:
            return
        shown = self.text.strip()
        is_error = re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", shown)
        if is_error or "office:value-type" not in self.formula:
            found = [(column, shown or UNCALCULATED) for column in self.columns]
            for row in self.rows[: _MOST_REPEATS // max(len(found), 1)]:
                self.faults.cells[row] += found
        self.formula = None
