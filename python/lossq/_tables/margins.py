"""The rows of a table that are not data: totals, and the units below the header."""

import re
from collections.abc import Sequence

import numpy as np

from lossq._api.convert import Mask
from lossq._tables.table import Table, distinct, is_blank
from lossq._time.units import unit_in_name
from lossq._words.phrases import match_key

_TOTAL = re.compile(
    r"\b(?:(?:sub)?tota+l[es]?|sum|summe|somme|suma|gesamt\w*|insgesamt|overall|average|mean)\b"
    r"|^all$|^(?:合計|合计|总计)$"
)
_FORM_OF_TIME = re.compile(r"\W*(?:(?:[ymdhs]+|date|time|local|utc)\b\W*)*")


def total_rows(table: Table, labels: Sequence[str]) -> Mask:
    """Find the rows that one of these columns calls a total, unless it calls them all so."""
    found = np.zeros(len(table.rows), dtype=bool)
    for name in labels:
        cells, codes = distinct(table.columns[name])
        named = np.array([isinstance(c, str) and bool(_TOTAL.search(c.lower())) for c in cells])
        if not named.all():
            found |= named[codes]
    return found


def units_row(table: Table, times: Sequence[str], values: str) -> dict[str, str]:
    """Give the cells of the first row, if it holds units such as "hh:mm" and "calls/min"."""
    if len(table.rows) < 2 or is_blank(table.columns[values][0]):
        return {}
    first = {name: cells[0] for name, cells in table.columns.items()}
    row = {name: "" if is_blank(cell) else str(cell).strip() for name, cell in first.items()}
    keys = [match_key(row[name]) for name in times]
    are_forms = all(_FORM_OF_TIME.fullmatch(key) or unit_in_row(key) for key in keys)
    return row if are_forms and not re.match(r"\W*\d[^/]*$", row[values]) else {}


def unit_in_row(cell: str) -> str | None:
    return None if re.search(r"\d|:", cell) else unit_in_name(f"in {cell}")
