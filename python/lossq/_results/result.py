"""The curves of one run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lossq import _core
from lossq._models.arrivals import Piecewise
from lossq._models.kinds import Model, Network, Queue, column_names, stations_of
from lossq._runs.settings import Simulating, Solving
from lossq._support import convert
from lossq._support.convert import Floats
from lossq._support.extras import require

if TYPE_CHECKING:
    import pandas as pd

_CURVES = ("blocking", "busy", "arrival_rate", "loss_rate", "departure_rate")
_TOTALS = ("offered", "lost", "lost_share", "utilisation")
_ERROR_CURVES = ("blocking_stderr", "busy_stderr")
_IN_CORE_ORDER = ("time", *_CURVES, *_TOTALS, *_ERROR_CURVES, "lost_share_stderr")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Result:
    """Curves are ``(N,)`` for a queue, and ``(N, K)`` for K classes or stations.

    Totals for the whole run are floats for a queue, and ``(K,)`` otherwise.
    """

    model: Model
    method: str
    time: Floats
    blocking: Floats
    """The share of arrivals turned away."""
    busy: Floats
    """The mean number of servers in use."""
    arrival_rate: Floats
    """Routed arrivals included."""
    loss_rate: Floats
    departure_rate: Floats
    offered: Any
    """The expected number of arrivals."""
    lost: Any
    lost_share: Any
    utilisation: Any
    """Time-average busy over time-average servers."""
    _run: Solving | Simulating
    blocking_stderr: Floats | None = None
    busy_stderr: Floats | None = None
    lost_share_stderr: Any = None

    def __init__(self, model: Model, run: Solving | Simulating, arrays: tuple[Floats, ...]) -> None:
        """Results come from `solve` and its relatives; this constructor is not public."""
        fields: dict[str, Any] = dict(zip(_IN_CORE_ORDER, arrays, strict=False))
        if isinstance(model, Queue):
            for name in (*_TOTALS, "lost_share_stderr"):
                if name in fields:
                    fields[name] = fields[name].item()
        else:
            for name in (*_CURVES, *_ERROR_CURVES):
                if name in fields:
                    fields[name] = fields[name].reshape(len(arrays[0]), -1)
        self.__dict__.update(fields, model=model, method=run.method, _run=run)

    @property
    def names(self) -> tuple[str, ...]:
        """A label for each column."""
        return column_names(self.model)

    @property
    def servers(self) -> Floats:
        """The servers at each time: ``(N,)``, or ``(N, K)`` for a network."""
        columns = [
            each.servers(self.time)
            if isinstance(each.servers, Piecewise)
            else np.full(len(self.time), float(each.servers))
            for each in stations_of(self.model)
        ]
        return np.column_stack(columns) if isinstance(self.model, Network) else columns[0]

    def _occupancy(self, q: float | None, station: int | None) -> Floats:
        query = _core.OccupancyQuery(len(self.time), q, station)
        table: Floats = self._run(self.model._model, None, query)
        return table.reshape(len(self.time), -1)

    def distribution(self, station: int | None = None) -> Floats:
        """The chance of 0, 1, ... busy servers at each time: ``(N, most servers + 1)``.

        A network gives ``(N, K, most servers + 1)``, unless you pick a `station` by its index.
        The run is repeated to build it.
        """
        stations = len(stations_of(self.model))
        if station is not None and not 0 <= convert.whole("station", station) < stations:
            raise ValueError(f"station must be from 0 to {stations - 1}, got {station}")
        table = self._occupancy(None, None if station is None else int(station))
        if station is None and isinstance(self.model, Network):
            return table.reshape(len(self.time), stations, -1)
        return table

    def quantile(self, q: float | Sequence[float]) -> Floats:
        """The `q` quantile of busy servers at each time: ``(N,)``, or ``(N, K)`` for a network.

        Several `q` add a first axis, as in NumPy.
        """
        if np.ndim(q) > 0:
            return np.array([self.quantile(one) for one in convert.float_tuple("q", q)])
        table = self._occupancy(convert.number("q", q), None)
        return table if isinstance(self.model, Network) else table[:, 0]

    def to_frame(self) -> pd.DataFrame:
        """One row per time, or per time and class or station, with a column for each curve."""
        columns: dict[str, Any] = {"time": np.repeat(self.time, len(self.names))}
        if not isinstance(self.model, Queue):
            label = "station" if isinstance(self.model, Network) else "class"
            columns[label] = list(self.names) * len(self.time)
        for name in (*_CURVES, *_ERROR_CURVES):
            if (curve := getattr(self, name)) is not None:
                columns[name] = curve.ravel()
        frame: pd.DataFrame = require("pandas", "data").DataFrame(columns)
        return frame

    def plot(self, ax: Any = None) -> Any:
        """Draw the curves with matplotlib, on `ax` if it is given."""
        from lossq._plotting import plot_result

        return plot_result(self, ax)

    def __repr__(self) -> str:
        shares = np.array2string(np.asarray(self.lost_share), precision=4, threshold=8)
        return (
            f"<Result of {self.method!r} for a {type(self.model).__name__}: {len(self.time):,} "
            f"times to {self.time[-1]:g}, peak blocking {self.blocking.max():.4g}, "
            f"lost share {shares}>"
        )
