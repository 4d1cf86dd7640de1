"""The curves of one run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lossq import _core
from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.door import present
from lossq._api.extras import require
from lossq._api.models import views
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import Model, Queue, column_names
from lossq._api.models.system import System
from lossq._api.runs.settings import Simulating, Solving

if TYPE_CHECKING:
    import pandas as pd


_CURVES = ("blocking", "busy", "arrival_rate", "loss_rate", "departure_rate")
_ERROR_CURVES = ("blocking_stderr", "busy_stderr")
_BY_STREAM = (*_CURVES, *_ERROR_CURVES, "present")
_ONE_VALUE = ("turned_away", "turned_away_stderr")


def _shaped(model: Model, arrays: Mapping[str, Floats]) -> dict[str, Any]:
    """The core's flat arrays, without an axis for columns where a model can have only one."""
    fields: dict[str, Any] = {}
    for name, array in arrays.items():
        has_axis = (
            views.has_pool_axis(model) if name == "pool_busy" else not isinstance(model, Queue)
        )
        if name in _BY_STREAM or name == "pool_busy":
            fields[name] = array.reshape(len(arrays["time"]), -1) if has_axis else array
        elif name != "time" and (name in _ONE_VALUE or not has_axis):
            fields[name] = array.item()
        else:
            fields[name] = array
    return {"pool_busy": np.empty((len(arrays["time"]), 0)), **fields}


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Result:
    """Curves are ``(N,)`` for a queue, and ``(N, K)`` for K classes, stations or streams.

    Totals for the whole run are floats for a queue, and ``(K,)`` otherwise. What is given per
    pool is ``(N, P)`` for a network or a system, and ``(N,)`` otherwise.
    """

    model: Model
    method: str
    time: Floats
    blocking: Floats
    """The share of arrivals refused."""
    busy: Floats
    """The mean number of servers held."""
    arrival_rate: Floats
    """Those who come from other streams included."""
    loss_rate: Floats
    departure_rate: Floats
    present: Floats
    """The mean number of customers."""
    pool_busy: Floats
    """The mean number of servers in use in each pool."""
    offered: Any
    """The expected number of arrivals."""
    lost: Any
    lost_share: Any
    utilisation: Any
    """Time-average busy over time-average servers."""
    peak_blocking: Any
    """At the worst moment, whether or not that is an output time."""
    peak_time: Any
    turned_away: float
    """Those who leave on a refusal, over those who came from outside."""
    _run: Solving | Simulating
    _solved: Model
    """The model with its rate functions as the run saw them."""
    blocking_stderr: Floats | None = None
    busy_stderr: Floats | None = None
    lost_share_stderr: Any = None
    turned_away_stderr: float | None = None

    def __init__(
        self,
        model: Model,
        run: Solving | Simulating,
        arrays: Mapping[str, Floats],
        solved: Model | None = None,
    ) -> None:
        """Results come from `solve` and its relatives; this constructor is not public."""
        self.__dict__.update(_shaped(model, arrays), model=model, method=run.method)
        self.__dict__.update(_run=run, _solved=solved or model)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_finer"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"_solved": state["model"], **state})

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """A result pickled before a field existed repeats its run to gain it."""
            if name in self.__dataclass_fields__ and "_run" in self.__dict__:
                repeated = _shaped(self.model, self._run(self._solved._model, None, None))
                self.__dict__.update(repeated | self.__dict__)
            return object.__getattribute__(self, name)

    @property
    def names(self) -> tuple[str, ...]:
        """A label for each column."""
        return column_names(self.model)

    @property
    def pool_names(self) -> tuple[str, ...]:
        """A label for each pool."""
        return views.pool_names(self.model)

    @property
    def replications(self) -> int | None:
        """How many a simulation took."""
        return self._run.replications if isinstance(self._run, Simulating) else None

    @property
    def _fine(self) -> Result:
        return self._finer or self

    @cached_property
    def _finer(self) -> Result | None:
        """The same run with a shorter step, if this one's would hide the swings of its model."""
        solved, length = self._solved, float(self.time[-1])
        step = _core.finer_step(solved._model, length, self._run.step, views.was_function(solved))
        if step is None:
            return None
        run = self._run._replace(step=step)
        return Result(self.model, run, run(solved._model, None, None), solved)

    def _by_pool(self, table: Floats) -> Floats:
        return table if views.has_pool_axis(self.model) else table[..., 0]

    @property
    def servers(self) -> Floats:
        """The servers of each pool at each time."""
        table = np.empty((len(self.time), len(self.pool_names)))
        for i, servers in enumerate(views.pool_servers(self.model)):
            table[:, i] = servers(self.time) if isinstance(servers, Piecewise) else servers
        return self._by_pool(table)

    def _occupancy(self, levels: Sequence[float], pool: int | None) -> Floats:
        query = _core.OccupancyQuery(len(self.time), levels, pool)
        table: Floats = self._run(self._solved._model, None, query)
        return table

    def _pool_index(self, station: int | str) -> int:
        names = self.pool_names
        if isinstance(station, str):
            if station not in names:
                known = ", ".join(map(repr, names))
                raise ValueError(f"station must be one of {known}, got {station!r}")
            return names.index(station)
        if not 0 <= convert.whole("station", station) < len(names):
            raise ValueError(f"station must be from 0 to {len(names) - 1}, got {station}")
        return int(station)

    def distribution(self, station: int | str | None = None) -> Floats:
        """The chance of 0, 1, ... busy servers at each time: ``(N, most servers + 1)``.

        A network or a system gives ``(N, P, most servers + 1)``, unless you pick one pool by its
        index or name as `station`. With unlimited servers, the last axis ends where the chances
        vanish. The run is repeated to build it.
        """
        table = self._occupancy((), None if station is None else self._pool_index(station))
        if station is None and views.has_pool_axis(self.model):
            return table.reshape(len(self.time), len(self.pool_names), -1 if table.size else 1)
        return table.reshape(len(self.time), -1)

    def quantile(self, q: float | Sequence[float]) -> Floats:
        """The `q` quantile of the busy servers of each pool at each time.

        Several `q` add a first axis, as in NumPy. The run is repeated, once for them all.
        """
        levels = convert.float_tuple("q", q) if np.ndim(q) else (convert.number("q", q),)
        table = self._occupancy(levels, None) if levels else np.empty(0)
        table = self._by_pool(table.reshape(len(levels), len(self.time), len(self.pool_names)))
        return table if np.ndim(q) else table[0]

    def to_frame(self, *, by: str = "stream") -> pd.DataFrame:
        """The curves, with a row for each time and column, or ``by="pool"`` each time and pool."""
        if by == "pool":
            label, names = "pool", self.pool_names
            curves = {"servers": self.servers, "busy": self.pool_busy}
        elif by == "stream":
            label = self.model._nouns.stream * (self.blocking.ndim == 2)
            names, curves = self.names, {name: getattr(self, name) for name in _BY_STREAM}
        else:
            raise ValueError(f"by must be 'stream' or 'pool', got {by!r}")
        columns: dict[str, Any] = {"time": np.repeat(self.time, len(names))}
        if label:
            columns[label] = list(names) * len(self.time)
        columns |= {name: curve.ravel() for name, curve in curves.items() if curve is not None}
        frame: pd.DataFrame = require("pandas", "data").DataFrame(columns)
        return frame

    def plot(
        self,
        ax: Any = None,
        *,
        time_unit: str | None = None,
        origin: str | None = None,
        by: str | None = None,
    ) -> Any:
        """Draw the curves with matplotlib, on `ax` if it is given.

        Args:
            time_unit: the model's, such as "hours". A fitted or loaded model knows its own.
            origin: "midnight" or a weekday, if time 0 is one, to show days and clock times.
            by: "stream" or "pool".
        """
        return present().plot_result(self, ax, time_unit=time_unit, origin=origin, by=by)

    def __repr__(self) -> str:
        span = f"to {self.time[-1]:g}"
        if getattr(self._run, "periodic", False) or getattr(self._run, "warm_up", 0):
            span = f"in a cycle of {self.time[-1]:g}"
        elif not any(stream.initial for stream in views.streams_of(self.model)):
            span += " from an empty start"
        worst = np.argmax(self.peak_blocking)
        peak, when = np.ravel(self.peak_blocking)[worst], np.ravel(self.peak_time)[worst]
        shares = np.array2string(np.asarray(self.lost_share), precision=4, threshold=8)
        away = f", turned away {self.turned_away:.4g}" if isinstance(self.model, System) else ""
        return (
            f"<Result of {self.method!r} for a {type(self.model).__name__}: {len(self.time):,} "
            f"times {span}, peak blocking {peak:.4g} at {when:.4g}, lost share {shares}{away}>"
        )


def by_column(curves: NDArray[Any]) -> NDArray[Any]:
    """Give curves one column per class or station, even for a single queue."""
    return curves.reshape(len(curves), -1)
