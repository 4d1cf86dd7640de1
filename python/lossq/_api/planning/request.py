"""What a plan is asked for, with names turned into the core's indices."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lossq import _core
from lossq._api import convert
from lossq._api.models.kinds import Model, column_names
from lossq._api.models.system import System
from lossq._api.models.views import pool_names

TURNED_AWAY = "turned_away"


class Request(NamedTuple):
    """The arguments of the core's `PlanRequest`. Old pickles hold only the first six."""

    target: tuple[float, ...]
    step: float
    horizon: float | None
    period: float | None
    measure: str
    shifts: tuple[float, ...]
    tolerance: float | None = None
    turned_away: float | None = None
    stream_targets: tuple[tuple[int, float], ...] = ()
    cost: tuple[float, ...] = ()
    fixed: tuple[int, ...] = ()
    shift_period: float | None = None

    @property
    def core(self) -> _core.PlanRequest:
        return _core.PlanRequest(*self)

    @property
    def schedule_period(self) -> float | None:
        """How often a planned schedule repeats."""
        return self.shift_period if self.period is None else self.period

    def targets(self, model: Model) -> dict[int | None, float]:
        """Each target by the index of its stream. That on `turned_away` is under None."""
        columns = len(column_names(model))
        each = self.target * columns if len(self.target) == 1 else self.target
        whole = () if self.turned_away is None else ((None, self.turned_away),)
        return dict((*whole, *enumerate(each), *self.stream_targets))

    def with_targets(self, targets: Mapping[int | None, float]) -> Request:
        streams = tuple((key, share) for key, share in targets.items() if key is not None)
        return self._replace(target=(), turned_away=targets.get(None), stream_targets=streams)


def index_of(argument: str, name: object, names: Sequence[str], kind: str) -> int:
    if name not in names:
        known = ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
        raise ValueError(f"{argument} names {name!r}, which is no {kind} of the model: {known}")
    return names.index(name)


def with_target(request: Request, model: Model, target: Any) -> tuple[Request, Any]:
    """The request with `target` filled in, and `target` as a plan shows it."""
    if not isinstance(target, Mapping):
        shares = convert.float_tuple("target", np.atleast_1d(convert.floats("target", target)))
        if np.ndim(target) > 0:
            return request._replace(target=shares), shares
        if isinstance(model, System):
            return request._replace(turned_away=shares[0]), shares[0]
        return request._replace(target=shares), shares[0]
    names = column_names(model)
    named = {name: convert.number(f"target[{name!r}]", share) for name, share in target.items()}
    indexed: dict[int | None, float] = {}
    for name, share in named.items():
        is_whole = name == TURNED_AWAY and name not in names
        indexed[None if is_whole else index_of("target", name, names, "stream")] = share
    return request.with_targets(indexed), named


def pool_costs(model: Model, cost: object) -> tuple[float, ...]:
    if cost is None:
        return ()
    if not isinstance(cost, Mapping):
        return convert.float_tuple("cost", np.atleast_1d(convert.floats("cost", cost)))
    names = pool_names(model)
    costs = [1.0] * len(names)
    for name, each in cost.items():
        costs[index_of("cost", name, names, "pool")] = convert.number(f"cost[{name!r}]", each)
    return tuple(costs)


def pool_indices(model: Model, fixed: str | Iterable[str]) -> tuple[int, ...]:
    names = (fixed,) if isinstance(fixed, str) else convert.items("fixed", fixed, "names of pools")
    return tuple(index_of("fixed", name, pool_names(model), "pool") for name in names)


def span_of(horizon: float | None, period: float | None) -> tuple[float, bool]:
    """The length of the run, and whether it is a cycle."""
    if (horizon is None) == (period is None):
        raise ValueError(
            "give horizon, to run from the model's start, or period, for the repeating cycle"
            + ("" if horizon is None else ", not both")
        )
    if period is None:
        return convert.number("horizon", horizon), False
    return convert.number("period", period), True
