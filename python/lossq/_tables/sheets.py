"""Tables to hand over, as CSV or as a workbook. Text stays text in both."""

import csv
import datetime as dt
import io
import json
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple, Self

import numpy as np

from lossq._api.extras import require
from lossq._words.phrases import printable

TABLE_ENDINGS = (".csv", ".xlsx")
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TITLE = 1_048_576, 16_384, 31  # set by the file format
_ROWS_MEASURED = 200  # enough to size the columns
_NARROWEST, _WIDEST = 10, 100  # in characters
_TIME_FORMATS = {dt.datetime: "yyyy-mm-dd hh:mm", dt.date: "yyyy-mm-dd", dt.time: "hh:mm"}


def json_text(content: dict[str, Any]) -> str:
    """Lay out an object with one key to a line."""
    pairs = (f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in content.items())
    return "{\n" + ",\n".join(pairs) + "\n}\n"


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Lay out rows as CSV in which no text can be taken for a spreadsheet formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [_inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    content = text.getvalue()
    # Without the mark, Excel reads UTF-8 as the local code page.
    return content if content.isascii() else "\ufeff" + content


def _inert(cell: str) -> str:
    # A spreadsheet set to semicolons starts a new cell at each one, quoted or not.
    pieces = printable(cell).split(";")
    return ";".join("'" + p if p.lstrip(' "').startswith(tuple("=+-@")) else p for p in pieces)


class Sheet(NamedTuple):
    """A table whose cells are text, numbers, truth values, dates, times of day or None.

    A workbook shows the columns named in `shares` in per cent.
    """

    title: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]
    shares: Collection[str] = ()

    @classmethod
    def of(cls, title: str, columns: Mapping[str, Any], shares: Collection[str] = ()) -> Self:
        return cls(title, list(columns), list(zip(*columns.values(), strict=True)), shares)


def table_file(ending: str, *sheets: Sheet) -> str | bytes:
    """Give a workbook of all the sheets for ".xlsx", or else the first sheet as CSV."""
    if ending != ".xlsx":
        return csv_text(chain([sheets[0].header], sheets[0].rows))
    content = io.BytesIO()
    options = {"constant_memory": True, "remove_timezone": True}
    with require("xlsxwriter", "data").Workbook(content, options) as book:
        for sheet in sheets:
            _SheetWriter(book, sheet).fill()
    return content.getvalue()


class _SheetWriter:
    """One sheet of a workbook. Each cell is written by its type, so text is never a formula."""

    def __init__(self, book: Any, sheet: Sheet) -> None:
        title = re.sub(r"[][:*?/\\']", " ", sheet.title)[:_LONGEST_TITLE]
        self.sheet, self.page = sheet, book.add_worksheet(title)
        self.bold = book.add_format({"bold": True, "bottom": 1})
        self.share = book.add_format({"num_format": "0.00%"})
        self.wrapped = book.add_format({"text_wrap": True})
        self.times = {
            (kind, seconds): book.add_format({"num_format": shown + ":ss" * seconds})
            for kind, shown in _TIME_FORMATS.items()
            for seconds in (False, True)
        }

    def fill(self) -> None:
        header, rows = self.sheet.header, iter(self.sheet.rows)
        self._check_size(len(header), _MOST_COLUMNS, "columns")
        first_rows = list(islice(rows, _ROWS_MEASURED))
        for column, shown in enumerate(zip(header, *first_rows, strict=True)):
            longest = max(len(str(cell)) for cell in shown if not isinstance(cell, float))
            self.page.set_column(column, column, min(max(longest, _NARROWEST), _WIDEST) + 2)
            self._write_text(0, column, header[column], self.bold)
        self.page.freeze_panes(1, 0)
        self.page.fit_to_pages(1, 0)
        styles = [self.share if name in self.sheet.shares else None for name in header]
        for row, cells in enumerate(chain(first_rows, rows), start=1):
            self._check_size(row + 1, _MOST_ROWS, "rows")
            for column, cell in enumerate(cells):
                self._write(row, column, cell, styles[column])

    def _write(self, row: int, column: int, cell: Any, style: Any) -> None:
        if isinstance(cell, np.generic):
            cell = (cell.astype("M8[us]") if isinstance(cell, np.datetime64) else cell).item()
        if cell is None or cell != cell:
            return
        if isinstance(cell, bool):
            self.page.write_boolean(row, column, cell)
        elif isinstance(cell, int | float) and math.isfinite(cell):
            self.page.write_number(row, column, cell, style)
        elif isinstance(cell, dt.date | dt.time):
            kind = next(kind for kind in _TIME_FORMATS if isinstance(cell, kind))
            shown = self.times[kind, bool(getattr(cell, "second", 0))]
            self.page.write_datetime(row, column, cell, shown)
        else:
            text = "unlimited" if cell == math.inf else str(cell)
            self._write_text(row, column, text, self.wrapped if len(text) > _WIDEST else None)

    def _write_text(self, row: int, column: int, text: str, style: Any) -> None:
        text = text.encode("utf-8", "replace").decode()
        if text.startswith("<r>") and text.endswith("</r>"):
            text += " "  # the library would copy it into the file as markup
        self.page.write_string(row, column, text, style)

    def _check_size(self, count: int, most: int, what: str) -> None:
        if count > most:
            raise ValueError(
                f"the table {self.sheet.title!r} is past a workbook's limit of {most:,} {what}; "
                "write a .csv file"
            )
