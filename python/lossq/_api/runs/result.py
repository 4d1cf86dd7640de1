"""The curves of one run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
_LINE_CURVES = ("delayed", "abandoning", "wait", "queue")
_LINE_TOTALS = ("delayed_share", "abandoned_share", "mean_wait")
# These hold for one time within which service is prompt.
_PROMPT = ("served_within", "service_level", "service_level_stderr")
_ONE_VALUE = ("turned_away", "turned_away_stderr")


def _shaped(model: Model, arrays: Mapping[str, Floats]) -> dict[str, Any]:
    """The core's flat arrays, without an axis for columns where a model can have only one."""
    fields: dict[str, Any] = {}
    for name, array in arrays.items():
        has_axis = (
            views.has_pool_axis(model) if name == "pool_busy" else not isinstance(model, Queue)
        )
        if name in (*_BY_STREAM, *_LINE_CURVES, "served_within", "pool_busy"):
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
    """Those who leave on a refusal or give up, over those who came from outside."""
    delayed: Floats
    """Of those who arrive at each moment, the share that join a line."""
    abandoning: Floats
    """The share of them that will give up."""
    wait: Floats
    """Their mean time in line, over all of them."""
    queue: Floats
    """The mean number waiting."""
    delayed_share: Any
    abandoned_share: Any
    mean_wait: Any
    """Over all who arrive, each followed to the end of the wait."""
    _run: Solving | Simulating
    _solved: Model
    """The model with its rate functions as the run saw them."""
    blocking_stderr: Floats | None = None
    busy_stderr: Floats | None = None
    lost_share_stderr: Any = None
    turned_away_stderr: float | None = None
    delayed_share_stderr: Any = None
    abandoned_share_stderr: Any = None
    mean_wait_stderr: Any = None

    def __init__(
        self,
        model: Model,
        run: Solving | Simulating,
        arrays: Mapping[str, Floats],
        solved: Model | None = None,
    ) -> None:
        """Results come from `solve` and its relatives; this constructor is not public."""
        fields = _shaped(model, arrays)
        if "service_level" in fields:
            prompt = {name: fields.pop(name, None) for name in _PROMPT}
            fields["_prompt"] = {views.answer_times(solved or model): prompt}
        self.__dict__.update(fields, model=model, method=run.method)
        self.__dict__.update(_run=run, _solved=solved or model)

    def _arrays(self) -> dict[str, Any]:
        """As the core gave them."""
        fields = {name: getattr(self, name) for name in _BY_STREAM} | vars(self)
        if views.has_lines(self.model):
            fields |= self._prompt_at(views.answer_times(self._solved))
        return {name: value for name, value in fields.items() if value is not None}

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_finer"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"_solved": state["model"], **state})

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """Without a line nobody waits. An old pickle repeats its run to gain a new field."""
            if name in (*_LINE_CURVES, *_LINE_TOTALS) and not views.has_lines(self.model):
                return 0 * (self.blocking if name in _LINE_CURVES else self.lost_share)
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

    def _prompt_at(self, within: ArrayLike | Mapping[str, float]) -> dict[str, Any]:
        times = views.as_answer_times(self.model, within)
        timed = self._solved._model.with_answer_times(times)
        if not views.has_lines(self.model):
            figures = (1 - self.blocking, 1 - self.lost_share, self.lost_share_stderr)
            return dict(zip(_PROMPT, figures, strict=True))
        known: dict[tuple[float, ...], dict[str, Any]] = self.__dict__["_prompt"]
        if times not in known:
            fields = _shaped(self.model, self._run(timed, None, None))
            known[times] = {name: fields.get(name) for name in _PROMPT}
        return known[times]

    def service_level(self, within: ArrayLike | Mapping[str, float], of: str = "offered") -> Any:
        """The share of all who arrive that are served after a wait of at most `within`.

        ``of="answered"`` leaves out those who are refused or give up. `within` is one time, one
        for each column, or a dict that names all who can wait. Each new one repeats the run.
        """
        if of not in ("offered", "answered"):
            raise ValueError(f"of must be 'offered' or 'answered', got {of!r}")
        level = self._prompt_at(within)["service_level"]
        if of == "offered":
            return level
        answered = np.maximum(1 - self.lost_share - self.abandoned_share, np.finfo(float).tiny)
        return np.minimum(level / answered, 1.0)

    def served_within(self, within: ArrayLike | Mapping[str, float]) -> Floats:
        """`service_level` as a curve, for those who arrive at each moment."""
        curve: Floats = self._prompt_at(within)["served_within"]
        return curve

    def to_frame(self, *, by: str = "stream") -> pd.DataFrame:
        """The curves, with a row for each time and column, or ``by="pool"`` each time and pool."""
        if by == "pool":
            label, names = "pool", self.pool_names
            curves = {"servers": self.servers, "busy": self.pool_busy}
        elif by == "stream":
            label = self.model._nouns.stream * (self.blocking.ndim == 2)
            shown = _BY_STREAM + _LINE_CURVES * views.has_lines(self.model)
            names, curves = self.names, {name: getattr(self, name) for name in shown}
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
        if views.has_lines(self.model):
            for name in _LINE_TOTALS:
                figures = np.array2string(np.asarray(getattr(self, name)), precision=4, threshold=8)
                away += f", {name.replace('_', ' ')} {figures}"
        return (
            f"<Result of {self.method!r} for a {type(self.model).__name__}: {len(self.time):,} "
            f"times {span}, peak blocking {peak:.4g} at {when:.4g}, lost share {shares}{away}>"
        )


def by_column(curves: NDArray[Any]) -> NDArray[Any]:
    """Give curves one column per class or station, even for a single queue."""
    return curves.reshape(len(curves), -1)
