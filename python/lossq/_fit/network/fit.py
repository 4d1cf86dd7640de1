"""The `Fit` of a log with several pools."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from lossq._api.door import present
from lossq._api.models.arrivals import Levels, Piecewise
from lossq._api.models.kinds import Model
from lossq._api.models.service import Distribution
from lossq._api.models.system import System
from lossq._api.models.views import has_lines, has_sizes
from lossq._api.models.waiting import Waiting
from lossq._api.planning.options import chosen_servers
from lossq._api.planning.plan import TURNED_AWAY, WHOLE, Plan, as_numbers, plan_capacity
from lossq._api.runs.result import Result
from lossq._api.runs.settings import span_of
from lossq._fit.checks.check import Check
from lossq._fit.cycle.estimate import Estimate, with_rates
from lossq._fit.demand.recovery import Demand
from lossq._fit.fit import Fit
from lossq._fit.network import flows
from lossq._fit.network.findings import findings_of
from lossq._fit.network.forecast import SystemForecast, forecast_pools
from lossq._fit.network.joined import JoinedPlan
from lossq._fit.network.replay import SystemReplay, replay_lines, replay_pools
from lossq._fit.waits.figures import as_loss
from lossq._logs.draft import Draft
from lossq._logs.times import read_moment
from lossq._time.clock import Moment
from lossq._time.settings import Settings
from lossq._words.phrases import listed, suggestion

_OF_WAITS = ("service_level", "mean_wait")
_NEARLY_ALL = 1 - 1e-9  # a target must be below 1


@dataclass(frozen=True, eq=False, repr=False)
class SystemFit(Fit):
    """A `Fit` whose `model` is a `System`, and whose `servers` are by pool.

    `arrivals` and `service` are those of all pools together.

    Attributes:
        pools: The `Fit` of each pool on its own, by name. Its arrivals include any transfers.
    """

    model: System  # type: ignore[assignment]
    servers: dict[str, int] | None  # type: ignore[assignment]
    pools: dict[str, Fit]

    @classmethod
    def of(
        cls, pools: dict[str, Fit], failures: dict[str, str], log: Draft, everyone: Estimate | None
    ) -> Self:
        found = flows.find_flows(_estimates(pools))
        models = {name: with_rates(pools[name].model, found.outside[name]) for name in pools}
        model, fits = flows.as_one_system(models, found.links), list(pools.values())
        busiest = max(fits, key=lambda fit: fit.visits)
        stay = (everyone.stays if everyone else busiest._stays)[0]
        times = max((fit.arrivals.times for fit in fits), key=len)
        rates = np.sum([own.arrivals(times) for own in model.streams], axis=0)  # type: ignore[operator]
        own: dict[str, Any] = vars(busiest) | {
            "arrivals": Piecewise(times, rates.tolist(), busiest.period),
            "service": stay.service,
            "model": replace(model, demand=_levels(model, pools, list(pools))),
            "servers": {name: fit.servers for name, fit in pools.items() if fit.servers} or None,
            "distribution": stay.name,
            "candidates": stay.candidates,
            "visits": sum(fit.visits for fit in fits),
            "open_stays": sum(fit.open_stays for fit in fits),
            "set_aside": (*log.rows_set_aside, *(row for fit in fits for row in fit.set_aside)),
            "gaps": tuple(gap for gap in busiest.gaps if everyone and everyone.record.gaps.size),
            "_findings": (*log.findings, *findings_of(pools, failures)),
        }
        known = {name: own[name] for name in Fit.__dataclass_fields__}
        return cls(**known, pools=pools)

    @property
    def classes(self) -> tuple[()]:
        """Empty: see the streams of `model`, or the classes of each of `pools`."""
        return ()

    @property
    def patience(self) -> dict[str, Distribution | None] | None:  # type: ignore[override]
        """That of each of `pools`, by name; None if nobody gave up in any."""
        each = {name: fit.patience for name, fit in self.pools.items()}
        return each if any(each.values()) else None

    @property
    def observed_occupancy(self) -> float:
        return sum(fit.observed_occupancy for fit in self.pools.values())

    @property
    def modelled_occupancy(self) -> float:
        return sum(fit.modelled_occupancy for fit in self.pools.values())

    @property
    def check(self) -> Check | None:
        """The figures of every pool's check together. Each of `pools` has its own `rows`."""
        checks = {name: own for name, fit in self.pools.items() if (own := fit.check)}
        figures = [f._replace(name=f"{n}: {f.name}") for n in checks for f in checks[n].figures]
        apart = listed([name for name, own in checks.items() if not own.agrees])
        verdict = f"disagree in {apart}." if apart else "agree in every pool."
        return Check((), f"The model and the log {verdict}", tuple(figures)) if checks else None

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(each.text for each in self._findings if each.is_warning)

    def replay(
        self, servers: Any, *, waiting: Waiting | None = None, seed: int = 0
    ) -> SystemReplay:
        """Run the log's own visits through these servers: one number for each pool, or a dict.

        Pools that a dict leaves out keep the model's. A case that is refused goes no further.
        """
        _, reading = self._log("replay it")
        counts = chosen_servers(self.model, self._for_each(servers))
        if self._line or waiting is not None:
            if any(stream.then for stream in self.model.streams):
                raise ValueError(
                    "a log with transfers between pools cannot be replayed with a line"
                )
            lines = {name: fit._line_replayer(waiting, seed) for name, fit in self.pools.items()}
            return replay_lines(lines, counts, reading.time_unit)
        return replay_pools(_estimates(self.pools), counts, reading.time_unit)

    def servers_needed(self, target: float) -> dict[str, int]:  # type: ignore[override]
        """For each pool, the fewest servers that lose at most this share of its own visits."""
        return {name: fit.servers_needed(target) for name, fit in self.pools.items()}

    def forecast(
        self,
        horizon: float,
        step: float,
        at: Moment | None = None,
        *,
        servers: Any = None,
        scale_arrivals: float = 1.0,
        scale_stays: float = 1.0,
    ) -> SystemForecast:
        """As for one pool, with a column for each. `servers` may be a dict by pool."""
        estimate, reading = self._log("forecast from it")
        moment = None if at is None else read_moment("at", at, reading, estimate.visits.clock)
        given = {} if servers is None else self._for_each(servers)
        counts = chosen_servers(self.model, given)  # checks the names
        given = given if isinstance(given, Mapping) else dict(zip(self.pools, counts, strict=True))
        doubts = [note for note in self.notes if note in self.warnings]
        what_if = (given, scale_arrivals, scale_stays)
        pools = _estimates(self.pools)
        return forecast_pools(
            pools, self.model, self._pool_known, moment, (horizon, step), what_if, doubts
        )

    def __repr__(self) -> str:
        links = sum(len(stream.then or ()) for stream in self.model.streams)
        return (
            f"<Fit of {self.visits:,} visits: {len(self.pools):,} pools, {links:,} links, "
            f"{len(self.set_aside):,} rows set aside>"
        )

    @property
    def _cycle(self) -> Settings:
        return next(iter(self.pools.values()))._cycle

    @property
    def _answer(self) -> Any:
        return present().PoolsFitAnswer({"": self})

    def _pool_known(self, pool: str, known: Demand, at: float) -> Model:
        return self.pools[pool]._model_known(known, at)

    def _for_each(self, servers: Any) -> Any:
        is_one = isinstance(servers, Piecewise) or not isinstance(servers, Iterable)
        return dict.fromkeys(self.pools, servers) if is_one else servers

    def _levels_of(self, pools: list[str]) -> Levels | None:
        return _levels(self.model, self.pools, pools)

    def _parts(self, model: Model, wanted: Iterable[str] | None = None) -> list[System]:
        """Split a version of the model into unlinked parts, each with its own spells.

        Those without a `wanted` pool go with the first that has one.
        """
        assert isinstance(model, System)
        asked, groups = set(self.pools if wanted is None else wanted), flows.linked_pools(model)
        active = [pools for pools in groups if asked.intersection(pools)]
        idle = [pool for pools in groups if pools not in active for pool in pools]
        return [
            flows.part_of(model, pools + idle * (pools is active[0]), self._levels_of(pools))
            for pools in active
        ]

    def _plan(self, model: Model, target: Any, *span: Any, **options: Any) -> Plan:
        assert isinstance(model, System)
        fixed = options.get("fixed", ())
        fixed = options["fixed"] = (fixed,) if isinstance(fixed, str) else tuple(fixed)
        given = {} if target is None else as_numbers("target", target)
        shares = _by_stream(model, given, fixed)
        streams = {stream.name: flows.pool_of(stream) for stream in model.streams}
        asked = {name: options[name] for name in _OF_WAITS if options.get(name) is not None}
        waits = {name: _waits_by_stream(model, name, asked[name], fixed) for name in asked}
        wanted = [streams.get(name, "") for each in (shares, *waits.values()) for name in each]
        if options.get("max_utilisation") is not None:
            wanted += [pool for pool in model.pools if pool not in fixed]
        parts, options = self._parts(model, wanted), options | waits
        if (len(parts) < 2 and not has_sizes(model)) or not shares.keys() <= streams.keys():
            whole = parts[0] if len(parts) == 1 and shares.keys() <= streams.keys() else model
            plan = plan_capacity(whole, None if target is None else shares, *span, **options)
            return replace(plan, target=target, _fit=self, **asked)
        cost = _cost_by_pool(model, options.pop("cost", None))
        for name in (*fixed, *cost):
            model._names.pool_index(name, "fixed" if name in fixed else "cost")
        if span[1] is None or span[2] is None:  # the parts must share their times
            length, step, is_cycle = span_of(model, span[1], span[2], span[0])
            span = (step, None if is_cycle else length, length if is_cycle else None, *span[3:])
        plans = []
        for part in parts:
            options["fixed"] = [pool for pool in fixed if pool in part.pools]
            options["cost"] = {pool: cost[pool] for pool in cost if pool in part.pools} or None
            own = {name: share for name, share in shares.items() if streams[name] in part.pools}
            for name, each in waits.items():
                options[name] = {k: each[k] for k in each if streams[k] in part.pools} or None
            if own and has_sizes(part) and not (isinstance(given, dict) and given.keys() & own):
                rough = plan_capacity(part, min(own.values()), *span, **options)
                own = _shared_among_sizes(own, rough.result)
            plans.append(plan_capacity(part, own or None, *span, **options))
        return JoinedPlan.join(model, plans, target=target, _fit=self, _targets=shares, **asked)

    def _range_of(self, plan: Plan) -> tuple[Any, Any] | None:
        ends: dict[str, Any] = {pool: (servers, servers) for pool, servers in plan.servers.items()}
        homes = np.array([flows.pool_of(stream) for stream in plan.model.streams])  # type: ignore[union-attr]
        for pool, lost in flows.pool_losses(plan.result).items():
            lost = as_loss(plan.result, homes == pool) if has_lines(plan.model) else lost
            if (doubt := self.pools[pool]._variation.uncertainty) and pool not in plan.fixed:
                ends[pool] = doubt.around(plan.servers[pool], lost, plan.measure == "peak")
        return {name: ends[name][0] for name in ends}, {name: ends[name][1] for name in ends}


def _cost_by_pool(model: System, cost: Any) -> dict[str, float]:
    given = as_numbers("cost", () if cost is None else cost)
    if isinstance(given, dict):
        return given
    if not isinstance(given, tuple) or len(given) not in (0, len(model.pools)):
        raise ValueError(f"cost needs a number for each of the {len(model.pools):,} pools")
    return dict(zip(model.pools, given, strict=False))


def _estimates(pools: Mapping[str, Fit]) -> dict[str, Estimate]:
    return {name: fit._estimate for name, fit in pools.items() if fit._estimate is not None}


def _levels(model: System, fits: Mapping[str, Fit], pools: list[str]) -> Levels | None:
    """Spells come from outside, so each pool's count by the load that comes to it from there."""
    loads = dict.fromkeys(pools, 0.0)
    for stream in model.streams:
        if (pool := flows.pool_of(stream)) in loads:
            loads[pool] += np.mean(stream.arrivals.values) * stream.service.mean  # type: ignore[union-attr]
    return flows.shared_levels([fits[pool].model.demand for pool in pools], list(loads.values()))


def _by_stream(model: System, target: Any, fixed: tuple[str, ...]) -> dict[str, float]:
    """A plain target holds for each pool that is not fixed, and a pool's for all its streams."""
    names = [stream.name for stream in model.streams]
    if isinstance(target, tuple):
        owners = list(model.pools) if len(target) == len(model.pools) else names
        if len(target) != len(owners):
            raise ValueError(f"target must have one share for each of the {len(model.pools)} pools")
        target = dict(zip(owners, target, strict=True))
    given = target if isinstance(target, dict) else {WHOLE: target}
    for name in given.keys() - {WHOLE, TURNED_AWAY, *names, *model.pools}:
        raise ValueError(f"target: there is no pool {name!r}{suggestion(name, model.pools)}")
    return dict(_shares(model, given, fixed))


def _waits_by_stream(model: System, name: str, given: Any, fixed: tuple[str, ...]) -> Any:
    """Likewise for a target on waits."""
    named = given if isinstance(given, Mapping) else {WHOLE: given}
    for key in named.keys() - {WHOLE, *model.pools, *(stream.name for stream in model.streams)}:
        raise ValueError(f"{name}: there is no pool {key!r}{suggestion(key, model.pools)}")
    return dict(_shares(model, dict(named), fixed))


def _shared_among_sizes(targets: dict[str, float], rough: Result) -> dict[str, float]:
    """Divide each pool's target as its losses fall, so that it bounds all sizes together."""
    assert isinstance(rough.model, System)
    in_all, shared = flows.pool_losses(rough), dict(targets)
    for stream, lost in zip(rough.model.streams, rough.lost_share.tolist(), strict=True):
        if stream.name in targets and lost > 0:
            share = targets[stream.name] * lost / in_all[flows.pool_of(stream)]
            shared[stream.name] = min(share, _NEARLY_ALL)
    return shared


def _shares(model: System, given: dict[str, float], fixed: tuple[str, ...]) -> Iterator[Any]:
    for stream in model.streams:
        pool = flows.pool_of(stream)
        keys = (stream.name, pool, *[WHOLE] * (pool not in fixed))
        yield from [(stream.name, given[key]) for key in keys if key in given][:1]
    if TURNED_AWAY in given and TURNED_AWAY not in model.pools:
        yield TURNED_AWAY, given[TURNED_AWAY]
