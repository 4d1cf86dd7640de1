"""The cells of a log, from files or DataFrames."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from lossq._logs.options import LogOptions
from lossq._tables.blocks import Wanted
from lossq._tables.formats.frames import is_frame, read_frame
from lossq._tables.reading import read_table, sample_table
from lossq._tables.table import Table, join_tables

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pl.DataFrame | pl.LazyFrame | pa.Table"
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
    first = source[0] if isinstance(source, list | tuple) and source else source
    if isinstance(first, str | os.PathLike):
        return sample_table(Path(first), sheet, encoding, rows)
    return read_frame(_frame(first), "the DataFrame", Wanted(None, rows))


def _read_source(source: object, options: LogOptions, frame_name: str) -> Table:
    if isinstance(source, str | os.PathLike):
        form = {"sheet": options.sheet, "encoding": options.encoding}
        return read_table(Path(source), options.names, may_be_empty=True, **form)
    return read_frame(_frame(source), frame_name, Wanted(options.names))


def _frame(source: object) -> object:
    if not is_frame(source):
        raise TypeError(
            "log must be a path or a pandas DataFrame, a Polars or Arrow table, or a list of them, "
            f"got {type(source).__name__}"
        )
    return source
