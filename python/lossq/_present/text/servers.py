"""Numbers and schedules of servers, in a model's own words."""

import math
from collections.abc import Mapping
from typing import Any

from lossq._api.models.arrivals import Piecewise
from lossq._api.planning.options import PlanOption, mean_servers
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


def size_of(option: PlanOption, pools: Mapping[str, Any] | None = None) -> float:
    """Give the servers of all limited pools together, averaged over the run."""
    end, servers = float(option.result.time[-1]), (pools or option.pools).values()
    limited = list(filter(math.isfinite, (mean_servers(each, end) for each in servers)))
    return sum(limited) if limited else math.inf


def size_text(option: PlanOption, pools: Mapping[str, Any] | None = None) -> str:
    """Give "12 beds", "8 to 14 beds by shift" or "38 beds (ward 30 and annex 8)".

    `pools` stands in for the servers of the option.
    """
    model, pools = option.result.model, pools or option.pools
    word, servers = model.words.servers, list(pools.values())
    varies = any(isinstance(each, Piecewise) and len(set(each.values)) > 1 for each in servers)
    total = counted(round(size_of(option, pools), 1), word)
    if len(servers) == 1:
        return f"{_range_text(servers[0])} {word} by shift" if varies else total
    total += " on average" if varies else ""
    if len(servers) > MOST_POOLS_NAMED:
        return f"{total} in {len(servers):,} {model._nouns.pool}s"
    return f"{total} ({listed([f'{name} {_range_text(each)}' for name, each in pools.items()])})"
