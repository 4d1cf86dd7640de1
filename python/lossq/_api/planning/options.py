"""Choices of servers, how each performs, and tables of them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.extras import require
from lossq._api.models import views
from lossq._api.models.arrivals import Piecewise, as_servers
from lossq._api.models.kinds import Model, Network
from lossq._api.models.system import System
from lossq._api.models.views import pool_names, pool_servers, pools_of, with_servers
from lossq._api.runs.overall import overall, timed
from lossq._api.runs.result import Result
from lossq._api.runs.settings import Simulating, Solving

if TYPE_CHECKING:
    import pandas as pd

PoolServers = tuple[Any, ...]
"""The servers of each pool: a whole number, a `Piecewise` or infinity."""


@dataclass(frozen=True, eq=False)
class PlanOption:
    """How one choice of servers performs. The figures have the shapes of a `Result`'s totals."""

    servers: Any
    """A whole number or a `Piecewise`. A network has a tuple of those, and a system a dict."""
    lost_share: Any
    peak_blocking: Any
    """At the worst moment, whether or not that is an output time."""
    utilisation: Any
    meets_target: bool | None
    """None in a sweep, which has no target."""
    cost: float | None = None
    """The average servers of the planned pools, each times its cost. None in a sweep."""
    peak_turned_away: float | None = None
    """What a target on `turned_away` bounds under the measure "peak", and None otherwise."""
    result: Result = field(default=cast(Result, None), kw_only=True, repr=False)
    """Its curves. Only an option made by hand, or from an old pickle, has none."""

    @property
    def pools(self) -> dict[str, Any]:
        """The servers by the name of their pool, for every kind of model."""
        return pools_of(self.result.model)

    @property
    def turned_away(self) -> float:
        """Those who leave on a refusal or give up, over those who come from outside."""
        return self.result.turned_away

    @property
    def delayed_share(self) -> Any:
        """The share of arrivals that join a line."""
        return self.result.delayed_share

    @property
    def abandoned_share(self) -> Any:
        """The share of arrivals that give up waiting."""
        return self.result.abandoned_share

    @property
    def mean_wait(self) -> Any:
        """The mean time in line, over all who arrive."""
        return self.result.mean_wait

    @property
    def peak_time(self) -> Any:
        """When `peak_blocking` is reached."""
        return self.result.peak_time

    @property
    def pool_utilisation(self) -> Floats:
        """Time-average busy over time-average servers, for each pool."""
        model, shares = self.result.model, np.atleast_1d(self.utilisation)
        if not isinstance(model, System):
            return shares if isinstance(model, Network) else shares.sum(keepdims=True)
        servers = dict(zip(self.pools, self._mean_servers(), strict=True))
        busy = dict.fromkeys(servers, 0.0)
        for stream, used in zip(model.streams, shares, strict=True):
            needs = {pool: n for pool, n in (stream.needs or {}).items() if servers[pool] < np.inf}
            room = sum(servers[pool] for pool in needs)
            for pool, count in needs.items():
                busy[pool] += used * room * count / sum(needs.values())
        return np.array([busy[pool] / (servers[pool] or 1) for pool in servers])

    def _mean_servers(self) -> list[float]:
        end = float(self.result.time[-1])
        return [mean_servers(each, end) for each in pool_servers(self.result.model)]


def mean_servers(servers: Any, end: float) -> float:
    """The servers of one pool, averaged from time 0 to `end`."""
    if not isinstance(servers, Piecewise):
        return float(servers)
    starts = np.arange(0, end, servers.period) if servers.period else np.zeros(1)
    edges = np.unique(np.clip([0, *np.add.outer(starts, servers.times).ravel(), end], 0, end))
    return float(np.average(servers((edges[:-1] + edges[1:]) / 2), weights=np.diff(edges)))


def shown_servers(model: Model, servers: PoolServers) -> Any:
    """The servers in the form in which the model's kind takes them."""
    if isinstance(model, System):
        return dict(zip(model.pools, servers, strict=True))
    return servers if isinstance(model, Network) else servers[0]


def option_of(result: Result, meets_target: bool | None = None) -> PlanOption:
    servers = shown_servers(result.model, pool_servers(result.model))
    figures = (result.lost_share, result.peak_blocking, result.utilisation)
    return PlanOption(servers, *figures, meets_target, result=result)


def staffed_option(
    model: Model,
    solved: Model,
    servers: PoolServers,
    run: Solving,
    arrays: dict[str, Any],
    simulation: tuple[int, int, float],
) -> PlanOption:
    """The outcome of `run` on `model`, sampled as `solved`, with other servers.

    `simulation` has the replications, seed and warm-up, if the core simulated it instead.
    """
    staffed, (replications, seed, warm_up) = with_servers(model, servers), simulation
    seen = staffed if solved is model else with_servers(solved, servers)
    if not replications:
        return option_of(Result(staffed, run, arrays, seen))
    if warm_up:
        kept = seen._model.fixed_population()
        seen = views.with_streams(seen, [{"initial": count or 0} for count in kept])
    simulated = Simulating(run.length, run.step, replications, seed, None, warm_up)
    return option_of(Result(staffed, simulated, arrays, seen))


def _labelled(label: str, names: Sequence[str], rows: Iterable[Any]) -> dict[str, list[Any]]:
    """A column for each name, or none where a single one would repeat the total."""
    if len(names) == 1:
        return {}
    columns = np.array(list(rows)).T.tolist()
    return {f"{label}[{name}]": column for name, column in zip(names, columns, strict=True)}


def _whole_if_it_is(values: list[float]) -> list[Any]:
    return list(map(int, values)) if all(value.is_integer() for value in values) else values


def _wait_columns(results: Sequence[Result]) -> dict[str, list[Any]]:
    """The plain columns are over all who ask for a server, or who have a service level."""
    solved, names = results[0]._solved, results[0].names
    figures = {
        name: [getattr(result, name) for result in results]
        for name in ("delayed_share", "abandoned_share", "mean_wait")
    }
    columns = {name: list(map(overall, results, rows)) for name, rows in figures.items()}
    if within := solved._provenance.answer_times:
        counted = timed(
            [k for k, own in enumerate(views.streams_of(solved)) if own.waiting], within
        )
        levels = figures["service_level"] = [result.service_level(within) for result in results]
        columns["service_level"] = [
            overall(*each, counted) for each in zip(results, levels, strict=True)
        ]
    for name, rows in figures.items():
        columns |= _labelled(name, names, rows)
    return columns


class OptionTable(tuple[PlanOption, ...]):
    """Choices of servers for one model."""

    def columns(self) -> dict[str, list[Any]]:
        """The table of `to_frame`, as a list for each column."""
        results = [option.result for option in self]
        streams, pools = results[0].names, pool_names(results[0].model)
        servers = np.array([option._mean_servers() for option in self])
        used = np.array([option.pool_utilisation for option in self])
        limited = np.where(np.isfinite(servers), servers, 0)
        # A pool that is always unlimited would hide the others in a total.
        counted = np.isfinite(servers).any(axis=0) | (len(pools) == 1)
        sizes = {"servers": servers[:, counted].sum(axis=1).tolist()}
        sizes |= _labelled("servers", pools, servers)
        return {
            **{name: _whole_if_it_is(column) for name, column in sizes.items()},
            "turned_away": [result.turned_away for result in results],
            "lost_share": [float(np.sum(r.lost) / (np.sum(r.offered) or 1)) for r in results],
            "peak_blocking": [float(np.max(result.peak_blocking)) for result in results],
            "utilisation": [
                float(shares @ room / (room.sum() or 1))
                for shares, room in zip(used, limited, strict=True)
            ],
            **_labelled("lost_share", streams, (result.lost_share for result in results)),
            **_labelled("peak_blocking", streams, (result.peak_blocking for result in results)),
            **_labelled("utilisation", pools, used),
            **(_wait_columns(results) if views.has_lines(results[0].model) else {}),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each choice, with a schedule shown by its average.

        The plain columns are for the whole model. Those like ``lost_share[urgent]`` follow where
        there are several streams or pools.
        """
        frame: pd.DataFrame = require("pandas", "data").DataFrame(self.columns())
        return frame


class Tradeoff(OptionTable):
    """A tuple: a plan among its neighbours, from fewest to most, and then the present servers."""

    def columns(self) -> dict[str, list[Any]]:
        """The table of `to_frame`, as a list for each column."""
        return super().columns() | {
            "cost": [option.cost for option in self],
            "meets_target": [option.meets_target for option in self],
        }


def _only_pool(model: Model) -> str:
    names = pool_names(model)
    pairs = zip(names, pool_servers(model), strict=True)
    limited = [name for name, servers in pairs if servers != math.inf] or names
    if len(limited) != 1:
        raise ValueError(
            f"the model has {len(names)} pools, so say whose servers these are, as in "
            f"pool={names[0]!r} for a sweep, or give a dict such as {{{names[0]!r}: 10}}"
        )
    return limited[0]


def chosen_servers(model: Model, choice: Any, pool: str | None = None) -> PoolServers:
    """From servers for one pool, for each pool, or by name. Pools left out keep their own."""
    names, servers = pool_names(model), list(pool_servers(model))
    if isinstance(choice, Piecewise) or convert.is_number(choice):
        name = _only_pool(model) if pool is None else pool
        servers[model._names.pool_index(name, "pool")] = choice
    elif pool is not None:
        raise convert.wrong_type(f"the servers of {pool!r}", choice, "a number or a Piecewise")
    elif isinstance(choice, Mapping):
        for name, count in choice.items():
            servers[model._names.pool_index(name, "servers")] = count
    else:
        servers = list(convert.items("servers", choice, "a number, a Piecewise, a dict or a tuple"))
        if len(servers) != len(names):
            raise ValueError(
                f"servers must have one entry for each of the {len(names)} pools, "
                f"got {len(servers)}"
            )
    return tuple(as_servers(each)[0] for each in servers)
