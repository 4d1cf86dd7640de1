"""A log of several pools, run through other servers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lossq._api.runs.replay import Replay, replay_paths
from lossq._fit.checks.losses import cycle_hours, shown_times
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.waits.replay import LineReplayer


@dataclass(frozen=True, eq=False, repr=False)
class SystemReplay(Replay):
    """A `Replay` of all the stays that were asked for, with that of each of the `pools`."""

    pools: dict[str, Replay]


def replay_lines(
    lines: Mapping[str, LineReplayer], servers: Sequence[Any], time_unit: str | None
) -> SystemReplay:
    """Nobody passes between these pools, so each is replayed on its own."""
    counts = dict(zip(lines, servers, strict=True))
    pools = {name: line.replay(counts[name], time_unit) for name, line in lines.items()}
    order = np.argsort(np.concatenate([line.position for line in lines.values()]))

    def joined(name: str) -> Any:
        return np.concatenate([getattr(own, name) for own in pools.values()])

    return SystemReplay(
        counts,  # type: ignore[arg-type]
        joined("is_lost")[order],
        np.sort(joined("lost_times")),
        pools,
        _waits=joined("waits")[order],
        _is_abandoned=joined("is_abandoned")[order],
        _rounding=max(own._rounding for own in pools.values()),
    )


def replay_pools(
    estimates: Mapping[str, Estimate], servers: Sequence[Any], time_unit: str | None
) -> SystemReplay:
    each = [estimate.visits.take(estimate.in_record) for estimate in estimates.values()]
    order = np.argsort(np.concatenate([own.position for own in each]), kind="stable")
    arrival, departure, position, follows = (
        np.concatenate([getattr(own, name) for own in each])[order]
        for name in ("arrival", "departure", "position", "follows")
    )
    held = [np.ones(own.arrival.size) if own.held is None else own.held for own in each]
    size = np.concatenate(held)[order]
    pool = np.repeat(np.arange(len(each)), [own.arrival.size for own in each])[order]
    before = np.minimum(np.searchsorted(position, follows), position.size - 1)
    before = np.where(position[before] == follows, before, -1)
    wall, period = each[0].clock.wall(arrival), next(iter(estimates.values())).options.bins.period
    clock, shown = cycle_hours(wall, period), shown_times(wall, time_unit)
    is_lost, is_offered = replay_paths(arrival, departure, pool, size, before, servers, clock)

    def outcome(rows: np.ndarray) -> tuple[Any, Any]:
        return is_lost[rows], np.sort(shown[rows & is_lost])

    counts = dict(zip(estimates, servers, strict=True))
    pools = {n: Replay(counts[n], *outcome(is_offered & (pool == k))) for k, n in enumerate(counts)}
    return SystemReplay(counts, *outcome(is_offered), pools)  # type: ignore[arg-type]
