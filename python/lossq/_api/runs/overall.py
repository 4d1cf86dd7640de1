"""The figures of several streams together. Tables, charts and files all take them from here."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.kinds import Model
from lossq._api.models.views import needs_of
from lossq._api.runs.result import Result


def refusable(model: Model) -> list[int]:
    """Give the streams that ask for servers: a pause or a journey is never refused."""
    needs = needs_of(model)
    return [k for k, each in enumerate(needs) if each] or list(range(len(needs)))


def timed(lined: Sequence[int], within: Sequence[float]) -> list[int]:
    """Give those of the streams with a line that count in the overall service level."""
    return [k for k in lined if within[k]] or list(lined)


def weighted(values: Floats, weights: Floats) -> Floats:
    """Average along the last axis. An infinite value counts only if it has some weight."""
    weights = np.where(weights.any(axis=-1, keepdims=True), weights, 1.0)
    return np.asarray((np.where(weights > 0, values, 0) * weights).sum(-1) / weights.sum(-1))


def overall(result: Result, totals: Any, columns: Sequence[int] = ()) -> float:
    """Give a total for these streams together; by default, for all that ask for a server."""
    chosen = list(columns or refusable(result.model))
    return float(weighted(np.atleast_1d(totals)[chosen], np.atleast_1d(result.offered)[chosen]))
