"""A result's curves as CSV or JSON."""

from __future__ import annotations

import json
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lossq._files.output import csv_text

if TYPE_CHECKING:
    from lossq._results.result import Result

_CURVES = (
    *("blocking", "busy", "arrival_rate", "loss_rate", "departure_rate", "servers"),
    *("blocking_stderr", "busy_stderr"),
)
_TOTALS = ("lost_share", "lost_share_stderr", "offered", "lost", "utilisation")


def by_column(curves: NDArray[Any]) -> NDArray[Any]:
    """Give curves one column per class or station, even for a single queue."""
    return curves.reshape(len(curves), -1)


def curves_csv(result: Result) -> str:
    """Give one row per time, with columns such as "blocking", or "blocking:Ward A"."""
    header, columns = ["time"], [result.time]
    for key, curves in _present(result, _CURVES).items():
        header += [key] if curves.ndim == 1 else [f"{key}:{name}" for name in result.names]
        columns.append(curves)
    return csv_text(chain([header], (row.tolist() for row in np.column_stack(columns))))


def curves_json(result: Result) -> str:
    """Give an object with the attributes of the result, in the same shapes."""
    arrays = _present(result, (*_TOTALS, "time", *_CURVES))
    labels = {"name": result.model.name, "method": result.method, "names": list(result.names)}
    return json_text(labels | {key: array.tolist() for key, array in arrays.items()})


def json_text(content: dict[str, Any]) -> str:
    """Lay out an object with one key to a line."""
    pairs = (f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in content.items())
    return "{\n" + ",\n".join(pairs) + "\n}\n"


def _present(result: Result, keys: tuple[str, ...]) -> dict[str, NDArray[np.float64]]:
    return {key: np.asarray(value) for key in keys if (value := getattr(result, key)) is not None}
