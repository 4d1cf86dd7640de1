"""The cells that hold names: of a class, a pool, an event, or the rows to keep."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lossq._logs.draft import Draft
from lossq._logs.numerics import Indices
from lossq._logs.options import LogOptions
from lossq._tables.table import Table
from lossq._words.phrases import match_key, suggestion, tidy

MOST_NAMES = {"class": 100, "pool": 1000, "event": 10_000}
_MOST_SUGGESTED = 1000
_MOST_SHOWN = 5


def wanted_rows(table: Table, options: LogOptions) -> Table:
    for column, values in (options.where or {}).items():
        table = _rows_with(table, column, values)
    return table


def _rows_with(table: Table, column: str, values: Sequence[object]) -> Table:
    cells = table.columns[column]
    keys = {cell: label_key(cell) for cell in dict.fromkeys(cells)}
    wanted = {label_key(value) for value in values}
    absent = wanted - set(keys.values())
    if absent or not wanted:
        value = next((label(v) for v in values if label_key(v) in absent), "")
        hint = suggestion(value, map(label, list(keys)[:_MOST_SUGGESTED]))
        raise ValueError(f"{table.source} has no row to keep with {value!r} in {column!r}{hint}")
    return table.take(np.flatnonzero([keys[cell] in wanted for cell in cells]))


def label(cell: object) -> str:
    """Give the name in a cell, as a person would type it."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)  # a workbook holds the class 2 as 2.0
    text = "" if cell is None else tidy(str(cell))
    return text.removesuffix(" 00:00:00") if isinstance(cell, dt.datetime) else text


def label_key(cell: object) -> str:
    """Reduce a name to what is left when letter case and spacing do not count."""
    return re.sub(r"^(\d+)\.0$", r"\1", match_key(label(cell)).replace(" ", ""))


def read_names(log: Draft, column: str, noun: str) -> tuple[Draft, Indices, tuple[str, ...]]:
    """Number the rows in use by their names, and give each name its commonest spelling."""
    every = log.table.columns[column]
    cells = [every[index] for index in np.flatnonzero(log.kept).tolist()]
    counts = Counter(cells)
    keys = {cell: label_key(cell) for cell in counts}
    if (distinct := len(set(keys.values()))) > MOST_NAMES[noun]:
        raise log.error(
            f"column {column!r} has {distinct:,} different values, and the limit is "
            f"{MOST_NAMES[noun]:,} {noun}{'es' if noun == 'class' else 's'}"
        )
    spellings: dict[str, Counter[str]] = {key: Counter() for key in keys.values()}
    for cell, count in counts.items():
        spellings[keys[cell]][label(cell) or f"(no {noun})"] += count
    chosen = {key: found.most_common(1)[0][0] for key, found in spellings.items()}
    names = sorted(set(chosen.values()))
    number = {cell: names.index(chosen[key]) for cell, key in keys.items()}
    numbers = np.zeros_like(log.class_of)
    numbers[log.kept] = [number[cell] for cell in cells]
    if merged := [found for found in spellings.values() if len(found) > 1]:
        shown = (", ".join(map(repr, list(found)[:_MOST_SHOWN])) for found in merged[:_MOST_SHOWN])
        log = log.noting(
            f"Names that differ only in letter case or spacing were taken as one {noun}: "
            f"{'; '.join(shown)}{'; and others' if len(merged) > _MOST_SHOWN else ''}."
        )
    return log, numbers, tuple(names)


def read_classes(log: Draft) -> Draft:
    log, class_of, names = read_names(log, log.options.class_column or "", "class")
    return replace(log, class_of=class_of, class_names=names)


def drop_empty_classes(log: Draft) -> Draft:
    used = np.unique(log.class_of[log.kept])
    class_of = np.minimum(np.searchsorted(used, log.class_of), used.size - 1)
    return replace(log, class_of=class_of, class_names=tuple(log.class_names[k] for k in used))


def read_pools(log: Draft) -> Draft:
    log, pool_of, names = read_names(log, log.options.pool_column or "", "pool")
    return replace(log, pool_of=pool_of, pool_names=names)
