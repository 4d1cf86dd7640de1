"""The forecast of several pools, each with the transfers that the others will send it."""

import math
from collections.abc import Callable, Mapping
from itertools import filterfalse
from typing import Any

import numpy as np

from lossq._api.convert import Floats
from lossq._api.door import present
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import Model
from lossq._api.models.system import System
from lossq._api.models.views import has_lines, streams_of, with_provenance, with_streams
from lossq._api.runs.solve import solve
from lossq._fit import forecast
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.demand.recovery import Demand
from lossq._fit.forecast import Forecast, Prepared
from lossq._fit.network import flows
from lossq._fit.network.findings import advises_servers, asking_sizes, of_pool
from lossq._fit.network.joined import JoinedResult

_TRANSFER_STEP = 0.5  # hours for which the rate of transfers is held, unless that makes too many
_STEPS = (48, 2000)  # the fewest and the most


class SystemForecast(JoinedResult, Forecast):
    """A `Forecast` with a column for each pool, and the forecast of each of the `pools`."""

    pools: dict[str, Forecast]

    def _of_each(self, name: str) -> Floats:
        return np.stack([getattr(own, name) for own in self.pools.values()], axis=-1)

    @property
    def expected(self) -> Floats:
        """The mean number present in each pool: ``(N, P)``."""
        return self._of_each("expected")

    @property
    def band(self) -> Floats:
        """The 5% and 95% quantiles of the number present: ``(2, N, P)``."""
        return self._of_each("band")

    @property
    def chance_full(self) -> Floats:
        """The chance that every server of a pool is taken: ``(N, P)``."""
        return self._of_each("chance_full")

    def _frame_columns(self, frame: Any) -> tuple[Any, ...]:
        homes = {stream.name: flows.pool_of(stream) for stream in self.model.streams}  # type: ignore[union-attr]
        pools = frame["pool"] if "pool" in frame else frame["stream"].map(homes)
        return (pools.map(list(self.pools).index).to_numpy(),)

    @property
    def _answer(self) -> Any:
        return present().PoolsForecastAnswer({"": self})


def forecast_pools(
    pools: Mapping[str, Estimate],
    like: System,
    model_known: Callable[[str, Demand, float], Model],
    at: float | None,
    span: tuple[float, float],
    what_if: tuple[Mapping[str, Any], float, float],
    doubts: list[str],
) -> SystemForecast:
    """`what_if` has the servers of any pools, and the factors of arrivals and of stays.

    `model_known` gives a pool's model as of the start, for its line.
    """
    (horizon, step), (servers, arrivals, stays) = span, what_if
    latest = max(pools.values(), key=forecast.last_moment)
    at, horizon = forecast.checked_start(latest, at), forecast.checked_horizon(horizon)
    known, left_out = {}, []
    for name, estimate in pools.items():
        try:
            known[name] = forecast.demand_known_at(estimate, at)
        except ValueError as error:
            left_out.append(f"{name} is left out: {error}.")
            if len(left_out) == len(pools):
                raise
    found = flows.find_flows({name: demand.estimate for name, demand in known.items()})
    ready = {}
    for name, demand in known.items():
        changes = servers.get(name), arrivals, stays, found.outside[name]
        lender = model_known(name, demand, at) if has_lines(like) else like
        ready[name] = forecast.prepare(pools[name], demand, lender, (at, horizon), *changes)
    if found.links.any():
        ready = _with_transfers(ready, found.links, horizon)
    each = {name: own.solved(horizon, step) for name, own in ready.items()}
    whole = flows.as_one_system({name: own.model for name, own in ready.items()})  # type: ignore[misc]
    whole = with_provenance(whole, time_unit="hours", inputs=like._provenance.inputs)
    joined = SystemForecast.join(whole, list(each.values()), by_name=False)
    said: dict[str, list[str]] = {}
    for name, own in each.items():
        for note in filterfalse(advises_servers, own.notes):
            said.setdefault(note, []).append(name)
    notes = (*doubts, *left_out, *(of_pool(names, n, len(each)) for n, names in said.items()))
    if unsized := {name: most for name, own in each.items() if (most := own._start.most_seen)}:
        fact = "Where no size is given, nobody is turned away, and full is the most in the log."
        notes += (asking_sizes(fact, unsized),)
    loads = [demand.estimate.load.mean() for demand in known.values()]
    level = float(np.average([own.level for own in each.values()], weights=loads))
    start = next(iter(each.values()))._start._replace(level=level)
    vars(joined).update(pools=each, notes=notes, _start=start)
    return joined


def _with_transfers(
    ready: dict[str, Prepared], links: Floats, horizon: float
) -> dict[str, Prepared]:
    """Solve the pools together, and give each the arrivals that it then has."""
    count = int(np.clip(math.ceil(horizon / _TRANSFER_STEP), *_STEPS))
    whole = flows.as_one_system({name: own.model for name, own in ready.items()}, links)  # type: ignore[misc]
    result = solve(whole, horizon, horizon / count, progress=False)
    transfers = result.departure_rate @ links
    starts, middles = result.time[:-1].tolist(), (result.time[1:] + result.time[:-1]) / 2
    columns, fed = iter((transfers[1:] + transfers[:-1]).T / 2), {}
    for name, own in ready.items():
        rates = (stream.arrivals(middles) + next(columns) for stream in streams_of(own.model))  # type: ignore[operator]
        changes = [{"arrivals": Piecewise(starts, rate.clip(0).tolist())} for rate in rates]
        fed[name] = own._replace(model=with_streams(own.model, changes))
    return fed
