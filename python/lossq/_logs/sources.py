"""The cells of a log, from files or DataFrames."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from lossq._logs.options import LogOptions
from lossq._tables.reading import locate, missing_column, read_table, sample_table
from lossq._tables.table import Table, join_tables

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Log: TypeAlias = "Source | Sequence[Source]"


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
    return table


def read_sample(
    source: object, sheet: str | None = None, encoding: str | None = None, rows: int = 2000
) -> Table:
    """Give every column of the first `rows` rows, without being told any names."""
    first: Any = source[0] if isinstance(source, list | tuple) and source else source
    if isinstance(first, str | os.PathLike):
        return sample_table(Path(first), sheet, encoding, rows)
    if not hasattr(first, "iloc"):
        raise TypeError(f"log must be a path or a DataFrame, got {type(first).__name__}")
    frame = first.iloc[:rows]
    names = [str(name) for name in (*frame.index.names, *frame.columns) if name is not None]
    return _frame_table(frame, list(dict.fromkeys(names)), (), "the DataFrame")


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
