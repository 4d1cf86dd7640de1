"""A look through a workbook, for what its reader does not tell or cannot bear.

The reader gives an error such as #REF!, and a formula that was never calculated, as an empty cell
or as zero, which in a log would pass for a stay still going on. It panics at a vast number that is
formatted as a time, so such a number loses its format. And it loads all sheets of an ods file at
once, so one that is too large is emptied.
"""

import contextlib
import html
import io
import posixpath
import re
import struct
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from xml.etree import ElementTree
from xml.parsers import expat

from lossq._api.extras import require
from lossq._tables.text import MEGABYTE

MAX_SHEET_CELLS = 100_000_000  # the reader's own limit; it holds a sheet as a full rectangle
_UNCALCULATED = "=(a formula with no saved value)"
_ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 42: "#N/A"}
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_CELL = re.compile(rb'<(?:\w+:)?c ([^>]*\br="([A-Z]+)(\d+)"[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.S)
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?(?<!/)>([^<]*)")
_VAST = 1e9  # days: more than a timedelta holds
_STYLE_OF_VAST = re.compile(
    rb' s="\d+"(?=[^>]*(?<!/)>(?:\s*</?(?:\w+:)?f\b[^<]*)*\s*<(?:\w+:)?v>'
    rb"-?[1-9](?:\d{9}|[.\d]*+[eE]\+?0*(?:9|[1-9]\d)))"
)
_DIGITS_AS_ZERO = bytes.maketrans(b"123456789E", b"000000000e")
_XLSB_ROW, _XLSB_PROPERTIES, _XLSB_SHEET = 0, 153, 156
_XLSB_ERRORS, _XLSB_NUMBERS = (3, 11), (5, 9)  # typed in, or the results of formulas
_XLS_NUMBER = re.compile(rb"(?=(?:\x03\x02|\x06\0)..(.{14}))", re.S)  # row, column, format, value
_MOST_REPEATS = 1 << 20  # the rows of the largest sheet


class Survey:
    """What was found in the sheets wanted of an xlsx, xlsb, ods or xls file.

    `data` is the workbook to hand to the reader. `faults` maps a sheet's title and a row, from 1,
    to the column, from 0, and the text of each faulty cell.
    """

    def __init__(self, data: bytes, is_wanted: Callable[[str], bool]) -> None:
        self.data, self.is_wanted = data, is_wanted
        self.faults: defaultdict[tuple[str, int], list[tuple[int, str]]] = defaultdict(list)
        self.emptied: set[str] = set()
        self.counts_from_1904 = False
        if not data.startswith(b"PK"):
            self._search_xls()
            return
        # Files laid out in some other way can still be read, without this check.
        unusual = (KeyError, ElementTree.ParseError, expat.ExpatError, struct.error, IndexError)
        with zipfile.ZipFile(io.BytesIO(data)) as archive, contextlib.suppress(*unusual):
            if "content.xml" in archive.namelist():
                mended = _OdsSearch(self, archive).mended_parts()
            elif "xl/workbook.bin" in archive.namelist():
                mended = dict(self._search_xlsb(archive))
            else:
                mended = dict(self._search_xlsx(archive))
            if mended:
                self.data = _with_parts(archive, mended)

    def _sheet_parts(
        self, archive: zipfile.ZipFile, book: str, titles: dict[str, str]
    ) -> Iterator[tuple[str, str]]:
        """Give the title and part of each sheet wanted, from the titles by link."""
        for link in ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels")):
            title = titles.get(link.get("Id", ""))
            part = posixpath.join("/xl", link.get("Target", "")).lstrip("/")
            if title is not None and self.is_wanted(title) and part in archive.namelist():
                yield title, part

    def _search_xlsx(self, archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))

        def is_set(element: str, name: str) -> bool:
            return any(e.get(name) in ("1", "true") for e in book.iterfind(f"{{*}}{element}"))

        self.counts_from_1904 = is_set("workbookPr", "date1904")
        # Programs that write formulas without calculating them set this, and may save zeros.
        unsaved = (b"", b"0") if is_set("calcPr", "fullCalcOnLoad") else (b"",)
        titles = {
            link: sheet.get("name", "")
            for sheet in book.iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        for title, part in self._sheet_parts(archive, "workbook.xml", titles):
            text, has_vast = b"", False
            with archive.open(part) as stream:
                while block := stream.read(MEGABYTE):
                    rows, _, text = (text + block).rpartition(b"row>")
                    has_vast = has_vast or _has_vast_number(rows)
                    for row, column, shown in _xlsx_faults(rows, unsaved):
                        self.faults[title, row].append((column, shown))
            if has_vast:
                yield part, _STYLE_OF_VAST.sub(b"", archive.read(part))

    def _search_xlsb(self, archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
        titles = {}
        for kind, record in _records(bytearray(archive.read("xl/workbook.bin"))):
            if kind == _XLSB_PROPERTIES:
                self.counts_from_1904 = bool(record[0] & 1)
            elif kind == _XLSB_SHEET:
                end = 12 + 2 * struct.unpack_from("<I", record, 8)[0]
                link, title = (
                    str(t, "utf-16-le", "replace") for t in (record[12:end], record[end + 4 :])
                )
                titles[link] = title
        for title, part in self._sheet_parts(archive, "workbook.bin", titles):
            content, row, has_vast = bytearray(archive.read(part)), 0, False
            for kind, record in _records(content):
                if kind == _XLSB_ROW:
                    row = struct.unpack_from("<I", record)[0] + 1
                elif kind in _XLSB_ERRORS:
                    column, _, code = struct.unpack_from("<IIB", record)
                    self.faults[title, row].append((column, _ERROR_CODES.get(code, "#NUM!")))
                elif kind in _XLSB_NUMBERS and abs(struct.unpack_from("<d", record, 8)[0]) >= _VAST:
                    record[4:7], has_vast = bytes(3), True
            if has_vast:
                yield part, bytes(content)

    def _search_xls(self) -> None:
        xlrd = require("xlrd", "data")
        vast = set()
        # It is stricter than the main reader, and raises errors of many kinds.
        with contextlib.suppress(Exception):
            book = xlrd.open_workbook(None, io.StringIO(), file_contents=self.data, on_demand=True)
            self.counts_from_1904 = bool(book.datemode)
            for title in filter(self.is_wanted, book.sheet_names()):
                with contextlib.suppress(Exception):
                    sheet = book.sheet_by_name(title)
                    for row in range(sheet.nrows):
                        cells = zip(sheet.row_types(row), sheet.row_values(row), strict=True)
                        for column, (kind, value) in enumerate(cells):
                            if kind == xlrd.XL_CELL_ERROR:
                                shown = _ERROR_CODES.get(value, "#NUM!")
                                self.faults[title, row + 1].append((column, shown))
                            elif kind == xlrd.XL_CELL_DATE and abs(value) >= _VAST:
                                vast.add((row, column, value))
        if vast:
            mended = bytearray(self.data)
            for found in _XLS_NUMBER.finditer(self.data):
                if struct.unpack("<HH2xd", found[1]) in vast:
                    struct.pack_into("<H", mended, found.start(1) + 4, 0)
            self.data = bytes(mended)


def _with_parts(archive: zipfile.ZipFile, parts: dict[str, bytes]) -> bytes:
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as new:
        for name in dict.fromkeys(archive.namelist()):
            new.writestr(name, parts.get(name) or archive.read(name))
    return copy.getvalue()


def _xlsx_faults(rows: bytes, unsaved: tuple[bytes, ...]) -> Iterator[tuple[int, int, str]]:
    """Give the row, column and text of each cell with an error or with an `unsaved` result."""
    if b't="e"' not in rows and not _may_lack_values(rows, unsaved):
        return
    for attributes, letters, row, content in _CELL.findall(rows):
        is_error = b't="e"' in attributes
        if not is_error and not _FORMULA.search(content):
            continue
        saved = value[1] if (value := _VALUE.search(content)) else b""
        gives_text = b't="str"' in attributes or b't="inlineStr"' in attributes
        if is_error or (saved in unsaved and not gives_text):
            column = sum((code - ord("A") + 1) * 26**i for i, code in enumerate(letters[::-1])) - 1
            error = saved.decode("utf-8", "replace") or "#VALUE!"
            yield int(row), column, error if is_error else _UNCALCULATED


def _has_vast_number(rows: bytes) -> bool:
    shapes = rows.translate(_DIGITS_AS_ZERO, b"+-")  # far quicker to search than by pattern
    return (b">0000000000" in shapes or b"0e0" in shapes) and bool(_STYLE_OF_VAST.search(rows))


def _may_lack_values(rows: bytes, unsaved: tuple[bytes, ...]) -> bool:
    """Tell quickly whether some formula is not followed by a value."""
    if not any(start in rows for start in (b"<f>", b"<f ", b":f>", b":f ")):
        return False
    return len(unsaved) > 1 or bool(re.search(rb"(?:f>|<f [^>]*/>)(?=<)(?!<v>[^<])", rows))


def _records(data: bytearray) -> Iterator[tuple[int, memoryview]]:
    """Give the kind and content of each record of an xlsb part."""
    at, view = 0, memoryview(data)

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
        yield kind, view[at : at + size]
        at += size


class _OdsSearch:
    """Follows the cells of an ods file, in which equal rows and cells are written once."""

    def __init__(self, survey: Survey, archive: zipfile.ZipFile) -> None:
        self.survey, self.archive, self.parser = survey, archive, expat.ParserCreate()
        self.title, self.sheet_start, self.width, self.height = "", 0, 0, 0
        self.too_large: list[tuple[str, int, int]] = []  # title, and span in bytes
        self.rows, self.columns = range(1, 1), range(0)
        self.formula: dict[str, str] | None = None
        self.text = ""

    def mended_parts(self) -> dict[str, bytes]:
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._add_text
        with self.archive.open("content.xml") as stream:
            self.parser.ParseFile(stream)
        content = self.archive.read("content.xml") if self.too_large else b""
        for title, start, end in reversed(self.too_large):
            empty = f'<table:table table:name="{html.escape(title)}">'
            content = content[:start] + empty.encode() + content[end:]
            self.survey.emptied.add(title)
        return {"content.xml": content} if content else {}

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        def following(last: range, kind: str) -> range:
            repeats = int(attributes.get(f"table:number-{kind}-repeated", 1))
            return range(last.stop, last.stop + min(repeats, _MOST_REPEATS))

        if tag == "table:table":
            self.title, self.rows = attributes.get("table:name", ""), range(1, 1)
            self.sheet_start, self.width, self.height = self.parser.CurrentByteIndex, 0, 0
        elif tag == "table:null-date":
            self.survey.counts_from_1904 = attributes.get("table:date-value", "")[:4] == "1904"
        elif tag == "table:table-row":
            self.rows, self.columns = following(self.rows, "rows"), range(0)
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.columns, self.text = following(self.columns, "columns"), ""
            self.formula = attributes if "table:formula" in attributes else None
            if self.formula or "office:value-type" in attributes:
                self.width, self.height = max(self.width, self.columns.stop), self.rows.stop - 1
        elif tag == "text:p" and self.formula is not None:
            self.formula.setdefault("office:value-type", "string")

    def _add_text(self, text: str) -> None:
        if self.formula is not None:
            self.text += text

    def _end(self, tag: str) -> None:
        if tag == "table:table" and self.width * self.height > MAX_SHEET_CELLS:
            self.too_large.append((self.title, self.sheet_start, self.parser.CurrentByteIndex))
        if tag != "table:table-cell" or self.formula is None:
            return
        shown = self.text.strip()
        is_error = re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", shown)
        if is_error or "office:value-type" not in self.formula:
            found = [(column, shown or _UNCALCULATED) for column in self.columns]
            for row in self.rows[: _MOST_REPEATS // max(len(found), 1)]:
                self.survey.faults[self.title, row] += found
        self.formula = None
