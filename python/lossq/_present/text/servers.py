"""Numbers and schedules of servers, in a model's own words."""

import math
from typing import Any

from lossq._api.models.arrivals import Piecewise
from lossq._api.models.views import pool_names, pool_servers
from lossq._api.planning.options import PlanOption
from lossq._words.phrases import counted, listed

_MOST_SHIFTS_LISTED = 4
MOST_POOLS_NAMED = 4


def count_text(servers: Any) -> str:
    """Give "12" or "unlimited"; for shifts "8/12/10", or "8 to 14" if there are many."""
    if not isinstance(servers, Piecewise):
        return "unlimited" if servers == math.inf else str(servers)
    if len(servers.values) <= _MOST_SHIFTS_LISTED:
        return "/".join(f"{value:.0f}" for value in servers.values)
    return _range_text(servers)


def _range_text(servers: Any) -> str:
    if not isinstance(servers, Piecewise):
        return count_text(servers)
    fewest, most = min(servers.values), max(servers.values)
    return f"{fewest:.0f}" if fewest == most else f"{fewest:.0f} to {most:.0f}"


def size_of(option: PlanOption) -> float:
    """Give the servers of all limited pools together, averaged over the run."""
    limited = list(filter(math.isfinite, option._mean_servers()))
    return sum(limited) if limited else math.inf


def size_text(option: PlanOption) -> str:
    """Give "12 beds", "8 to 14 beds by shift" or "38 beds (ward 30 and annex 8)"."""
    model = option.result.model
    word, servers = model.words.servers, pool_servers(model)
    varies = any(isinstance(each, Piecewise) and len(set(each.values)) > 1 for each in servers)
    total = counted(round(size_of(option), 1), word)
    if len(servers) == 1:
        return f"{_range_text(servers[0])} {word} by shift" if varies else total
    total += " on average" if varies else ""
    if len(servers) > MOST_POOLS_NAMED:
        return f"{total} in {len(servers):,} {model._nouns.pool}s"
    pools = zip(pool_names(model), servers, strict=True)
    return f"{total} ({listed([f'{name} {_range_text(each)}' for name, each in pools])})"
