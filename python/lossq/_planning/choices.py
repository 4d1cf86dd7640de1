"""The ways to say which servers to try."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from lossq._models.arrivals import Piecewise, as_servers
from lossq._models.kinds import Model
from lossq._models.views import pool_names, pool_servers
from lossq._planning.options import Staffing
from lossq._planning.request import index_of
from lossq._support import convert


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


def staffing_of(model: Model, choice: Any, pool: str | None = None) -> Staffing:
    """From servers for one pool, for each pool, or by name. Pools left out keep their own."""
    names, servers = pool_names(model), list(pool_servers(model))
    if isinstance(choice, Piecewise) or convert.is_number(choice):
        name = _only_pool(model) if pool is None else pool
        servers[index_of("pool", name, names, "pool")] = choice
    elif pool is not None:
        raise convert.wrong_type(f"the servers of {pool!r}", choice, "a number or a Piecewise")
    elif isinstance(choice, Mapping):
        for name, count in choice.items():
            servers[index_of("servers", name, names, "pool")] = count
    else:
        servers = list(convert.items("servers", choice, "a number, a Piecewise, a dict or a tuple"))
        if len(servers) != len(names):
            raise ValueError(
                f"servers must have one entry for each of the {len(names)} pools, "
                f"got {len(servers)}"
            )
    return tuple(as_servers(each)[0] for each in servers)
