"""The columns of a log, from a file or from a DataFrame."""

from __future__ import annotations

import datetime as dt
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lossq._files.dates import Stamps, read_stamps
from lossq._files.tables import Table, is_blank, locate, missing_column, read_table

_FRAME = "the DataFrame"


@dataclass(frozen=True)
class Layout:
    """Where a log keeps what, and how it spells it. A time may span a date and a time column."""

    arrival: tuple[str, ...]
    departure: tuple[str, ...]
    duration: str | None
    class_column: str | None
    sheet: str | None
    encoding: str | None
    date_order: str | None
    decimal: str | None
    timezone: str | None
    time_unit: str | None
    duration_unit: str | None

    @property
    def names(self) -> list[str]:
        every = (*self.arrival, *self.departure, self.duration, self.class_column)
        return list(dict.fromkeys(name for name in every if name is not None))


def column_key(parts: Sequence[str]) -> str:
    """Name the column that holds a whole moment."""
    return " + ".join(parts)


def read_log(log: object, layout: Layout) -> tuple[Table, list[Stamps]]:
    """Give the log's cells, then its arrivals and, if it has them, its departures."""
    moments = [parts for parts in (layout.arrival, layout.departure) if parts]
    ready: dict[str, Stamps] = {}
    pandas = sys.modules.get("pandas")
    if isinstance(log, str | os.PathLike):
        table = read_table(Path(log), layout.names, sheet=layout.sheet, encoding=layout.encoding)
    elif pandas is not None and isinstance(log, pandas.DataFrame):
        table = _frame_table(log, layout.names, [p[0] for p in moments if len(p) == 1], ready)
    else:
        raise TypeError(f"log must be a path or a pandas DataFrame, got {type(log).__name__}")
    for parts in moments:
        if len(parts) == 2:
            cells = map(_join, table.columns[parts[0]], table.columns[parts[1]])
            table.columns[column_key(parts)] = list(cells)
    keys = [column_key(parts) for parts in moments]
    unread = [key for key in keys if key not in ready]
    stamps = read_stamps(table, unread, layout.date_order, layout.time_unit, layout.decimal)
    ready.update(zip(unread, stamps, strict=True))
    return table, [ready[key] for key in keys]


def _join(date: object, time: object) -> str:
    if is_blank(time):
        return ""
    if isinstance(date, dt.date):
        date = date.isoformat()[:10]
    if isinstance(time, dt.datetime):
        time = time.timetz()
    elif isinstance(time, dt.timedelta):
        time = (dt.datetime.min + time % dt.timedelta(days=1)).time()
    elif isinstance(time, int | float) and time == int(time):
        time = f"{int(time):04d}"  # 815 for 08:15
    return f"{date} {time}"


def _frame_table(
    frame: Any, names: Sequence[str], moments: Sequence[str], ready: dict[str, Stamps]
) -> Table:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    header = list(frame.columns)
    positions = locate(header, names, _FRAME)
    if positions is None:
        raise missing_column([header], names, _FRAME)
    if len(frame) == 0:
        raise ValueError(f"{_FRAME} has no rows")
    table = Table(_FRAME, {}, list(range(len(frame))))
    for name, position in zip(names, positions, strict=True):
        column = frame.iloc[:, position]
        if column.dtype.kind == "M" and name in moments:
            ready[name] = _typed_stamps(column)
            table.columns[name] = column.array  # only indexed, to quote a cell
        else:
            table.columns[name] = column.astype(object).where(column.notna(), None).tolist()
    return table


def _typed_stamps(column: Any) -> Stamps:
    def seconds(naive: Any) -> Any:
        moments = naive.to_numpy(dtype="datetime64[us]", na_value=np.datetime64("NaT", "us"))
        return (moments - np.datetime64(0, "us")) / np.timedelta64(1, "s")

    if getattr(column.dt, "tz", None) is None:
        wall = seconds(column)
        return Stamps(wall, np.full_like(wall, np.nan), np.isnan(wall))
    wall = seconds(column.dt.tz_localize(None))
    return Stamps(wall, np.round(wall - seconds(column.dt.tz_convert(None))), np.isnan(wall))
