"""The cells of a log, from files or DataFrames; and those that name a class or a site."""

from __future__ import annotations

import datetime as dt
import os
import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from lossq._logs.draft import Draft
from lossq._logs.options import LogOptions
from lossq._tables.reading import locate, missing_column, read_table
from lossq._tables.table import Table, join_tables
from lossq._words.phrases import match_key, suggestion, tidy

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Log: TypeAlias = "Source | Sequence[Source]"

MAX_CLASSES = 100
_MOST_SUGGESTED = 1000
_MOST_SHOWN = 5


def read_cells(log: object, options: LogOptions) -> Table:
    """Give the columns that the options name, from one source or from a list of them."""
    sources = list(log) if isinstance(log, list | tuple) else [log]
    if not sources:
        raise ValueError("log is an empty list; give at least one file")
    tables = [
        _read_source(source, options, f"DataFrame {n}" if len(sources) > 1 else "the DataFrame")
        for n, source in enumerate(sources, start=1)
    ]
    table = join_tables(tables)
    if not table.rows and not table.overlong:
        raise ValueError(f"{table.source} has a header but no rows below it")
    for column, values in (options.where or {}).items():
        table = _rows_with(table, column, values)
    return table


def _read_source(source: object, options: LogOptions, frame_name: str) -> Table:
    if isinstance(source, str | os.PathLike):
        form = {"sheet": options.sheet, "encoding": options.encoding}
        return read_table(Path(source), options.names, may_be_empty=True, **form)
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(source, pandas.DataFrame):
        dates = [parts[0] for parts in (options.arrival, options.departure) if parts]
        return _frame_table(source, options.names, dates, frame_name)
    raise TypeError(
        f"log must be a path or a pandas DataFrame, or a list of them, got {type(source).__name__}"
    )


def _frame_table(frame: Any, names: Sequence[str], dates: Sequence[str], source: str) -> Table:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    header = list(frame.columns)
    positions = locate(header, names, source)
    if positions is None:
        raise missing_column([header], names, source)
    table = Table(source, {}, list(range(len(frame))), header=[str(name) for name in header])
    for name, position in zip(names, positions, strict=True):
        column = frame.iloc[:, position]
        if column.dtype.kind == "M" and name in dates and hasattr(column.array, "tz"):
            table.columns[name] = column.array
        else:
            table.columns[name] = column.astype(object).where(column.notna(), None).tolist()
    hash_rows = sys.modules["pandas"].util.hash_pandas_object
    in_order = frame.iloc[:, np.argsort(table.header)]
    try:
        hashes = hash_rows(in_order, index=False)
    except TypeError:  # a column of lists, or the like
        hashes = hash_rows(in_order.astype(str), index=False)
    table.fingerprints = hashes.to_numpy().view(np.int64)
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


def read_classes(log: Draft) -> Draft:
    """Give each row its class, and name the classes by their commonest spellings."""
    if (column := log.options.class_column) is None:
        return log
    every = log.table.columns[column]
    cells = [every[index] for index in np.flatnonzero(log.kept).tolist()]
    counts = Counter(cells)
    keys = {cell: label_key(cell) for cell in counts}
    if (distinct := len(set(keys.values()))) > MAX_CLASSES:
        raise log.error(
            f"column {column!r} has {distinct:,} different values, and the limit is "
            f"{MAX_CLASSES} classes"
        )
    spellings: dict[str, Counter[str]] = {key: Counter() for key in keys.values()}
    for cell, count in counts.items():
        spellings[keys[cell]][label(cell) or "(no class)"] += count
    chosen = {key: found.most_common(1)[0][0] for key, found in spellings.items()}
    names = sorted(set(chosen.values()))
    number = {cell: names.index(chosen[key]) for cell, key in keys.items()}
    class_of = np.zeros_like(log.class_of)
    class_of[log.kept] = [number[cell] for cell in cells]
    if merged := [found for found in spellings.values() if len(found) > 1]:
        shown = (", ".join(map(repr, list(found)[:_MOST_SHOWN])) for found in merged[:_MOST_SHOWN])
        log = log.noting(
            "Names that differ only in letter case or spacing were taken as one class: "
            f"{'; '.join(shown)}{'; and others' if len(merged) > _MOST_SHOWN else ''}."
        )
    return replace(log, class_of=class_of, class_names=tuple(names))
