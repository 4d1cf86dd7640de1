"""A result's curves as CSV, JSON or a workbook."""

from __future__ import annotations

import datetime as dt
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lossq._files.output import csv_text
from lossq._files.settings import Settings
from lossq._files.sheets import TABLE_ENDINGS, Sheet, table_file
from lossq._files.timetables import clock_columns, shifts_sheet
from lossq._models.arrivals import Piecewise
from lossq._models.kinds import Network, stations_of

if TYPE_CHECKING:
    from lossq._results.result import Result

CURVE_ENDINGS = (*TABLE_ENDINGS, ".json")
_CURVES = (
    *("blocking", "busy", "arrival_rate", "loss_rate", "departure_rate", "servers"),
    *("blocking_stderr", "busy_stderr"),
)
_TOTALS = ("lost_share", "lost_share_stderr", "offered", "lost", "utilisation")
_SHARES = ("blocking", "blocking_stderr", "lost_share", "lost_share_stderr", "utilisation")


def by_column(curves: NDArray[Any]) -> NDArray[Any]:
    """Give curves one column per class or station, even for a single queue."""
    return curves.reshape(len(curves), -1)


def curves_file(result: Result, ending: str, settings: Settings) -> str | bytes:
    """Give the content of a file with one of the `CURVE_ENDINGS`."""
    if ending == ".xlsx":
        return table_file(ending, *result_sheets(result, settings))
    return curves_csv(result) if ending == ".csv" else curves_json(result)


def result_sheets(
    result: Result, settings: Settings, start: dt.datetime | None = None
) -> list[Sheet]:
    """Give the curves by the clock, the totals, the shifts if servers vary, and any warnings."""
    header, table = _curve_table(result)
    clock = clock_columns(result.time.tolist(), settings, start)
    rows = (
        [row[0], *(cells[i] for cells in clock.values()), *row[1:].tolist()]
        for i, row in enumerate(table)
    )
    shares = [name for name in header if name.partition(":")[0] in _SHARES]
    totals = {key: np.atleast_1d(value) for key, value in _present(result, _TOTALS).items()}
    total_rows = list(zip(result.names, *totals.values(), strict=True))
    sheets = [
        Sheet("Curves", [header[0], *clock, *header[1:]], rows, shares),
        Sheet("Totals", ["name", *totals], total_rows, _SHARES),
    ]
    names = result.names if isinstance(result.model, Network) else ["servers"]
    servers = dict(zip(names, (s.servers for s in stations_of(result.model)), strict=True))
    if any(isinstance(each, Piecewise) for each in servers.values()):
        sheets.append(shifts_sheet(servers, settings, start))
    if settings.warnings:
        sheets.append(Sheet("Warnings", ["warning"], [[text] for text in settings.warnings]))
    return sheets


def curves_csv(result: Result) -> str:
    """Give one row per time, with columns such as "blocking", or "blocking:Ward A"."""
    header, table = _curve_table(result)
    return csv_text([header, *table.tolist()])


def curves_json(result: Result) -> str:
    """Give an object with the attributes of the result, in the same shapes."""
    arrays = _present(result, (*_TOTALS, "time", *_CURVES))
    labels = {"name": result.model.name, "method": result.method, "names": list(result.names)}
    return json_text(labels | {key: array.tolist() for key, array in arrays.items()})


def json_text(content: dict[str, Any]) -> str:
    """Lay out an object with one key to a line."""
    pairs = (f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in content.items())
    return "{\n" + ",\n".join(pairs) + "\n}\n"


def _curve_table(result: Result) -> tuple[list[str], NDArray[np.float64]]:
    header, columns = ["time"], [result.time]
    for key, curves in _present(result, _CURVES).items():
        header += [key] if curves.ndim == 1 else [f"{key}:{name}" for name in result.names]
        columns.append(curves)
    return header, np.column_stack(columns)


def _present(result: Result, keys: Sequence[str]) -> dict[str, NDArray[np.float64]]:
    return {key: np.asarray(value) for key in keys if (value := getattr(result, key)) is not None}
