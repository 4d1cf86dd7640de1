"""Who comes to each pool from outside, and where they go next."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.arrivals import Levels
from lossq._api.models.kinds import CustomerClass, MultiClassQueue, Queue
from lossq._api.models.system import Stream, System
from lossq._api.models.views import mean_rates, streams_of
from lossq._api.runs.result import Result
from lossq._fit.cycle.estimate import Estimate
from lossq._time.units import HOUR, WEEK

OnePool = Queue | MultiClassQueue
_LEAST_LINK = 0.005  # a rarer transfer counts as a departure, and an arrival from outside
_MOST_LEVELS = 4  # each costs a solve of the whole system
_FLAT = 0.03  # the standard deviation of levels that change no plan


class Flows(NamedTuple):
    """The streams are the classes of each pool, pool by pool."""

    links: Floats  # the chance of going on from one stream to another, whether refused or not
    outside: dict[str, Floats]  # for each pool, the rates from outside: (classes, bins)


def find_flows(estimates: Mapping[str, Estimate]) -> Flows:
    """Count the transfers, each also standing for those whom its pool refused."""
    every = list(estimates.values())
    firsts = np.cumsum([0, *(len(each.services) for each in every)])
    stream = np.concatenate([k + e.visits.class_of for k, e in zip(firsts, every, strict=False)])
    position, follows, is_open = (
        np.concatenate([getattr(each.visits, name) for each in every])
        for name in ("position", "follows", "is_open")
    )
    stream_at = np.full(max(position.max(), follows.max()) + 2, -1)
    stream_at[position] = stream
    source, weight = stream_at[follows], np.concatenate(list(map(_offered_per_visit, every)))
    links = np.zeros((firsts[-1], firsts[-1]))
    np.add.at(links, (source[source >= 0], stream[source >= 0]), weight[source >= 0])
    links /= np.maximum(np.bincount(stream, ~is_open, firsts[-1]), 1)[:, None]
    links[links < _LEAST_LINK] = 0.0
    links /= np.maximum(links.sum(axis=1, keepdims=True) * (1 + 1e-6), 1)
    from_outside = weight * ((source < 0) | (links[source, stream] == 0))
    cuts = np.cumsum([each.visits.arrival.size for each in every])[:-1]
    weights = zip(every, np.split(from_outside, cuts), np.split(weight, cuts), strict=True)
    return Flows(links, dict(zip(estimates, (_outside(*own) for own in weights), strict=True)))


def _bin_of(estimate: Estimate) -> np.ndarray:
    return estimate.options.bins.index(estimate.visits.clock.wall(estimate.visits.arrival))


def _offered_per_visit(estimate: Estimate) -> Floats:
    profile = estimate.profile
    offered, admitted = profile.rates.sum(axis=0), np.nan_to_num(profile.admitted_rates)
    ratio = (offered / np.where(admitted > 0, admitted, np.inf))[_bin_of(estimate)]
    overall = offered[np.isfinite(profile.admitted_rates)].sum() / (admitted.sum() or 1.0)
    return np.asarray(ratio * overall / ratio.mean() if ratio.any() else ratio + 1)


def _outside(estimate: Estimate, outside: Floats, every: Floats) -> Floats:
    """Thin a pool's rates to those from outside, by the time of the cycle and by class."""
    rates, bin_of, class_of = estimate.profile.rates, _bin_of(estimate), estimate.visits.class_of
    if np.array_equal(outside, every):
        return rates

    def share(group: np.ndarray, groups: int) -> Floats:
        part, whole = (np.bincount(group, each, groups) for each in (outside, every))
        return np.where(whole > 0, part / np.maximum(whole, 1e-300), outside.sum() / every.sum())

    # A pool with few visits had its rates smoothed, which its shares by the hour would undo.
    thinned = rates if estimate.options.lender else rates * share(bin_of, rates.shape[1])
    wanted = rates.sum(axis=1) * share(class_of, len(rates))
    return np.asarray(thinned * (wanted / np.maximum(thinned.sum(axis=1), 1e-300))[:, None])


def as_one_system(models: Mapping[str, OnePool], links: Floats | None = None) -> System:
    """Put pools side by side, with a stream for each class of each. It has no levels."""
    members = [(pool, own) for pool, model in models.items() for own in streams_of(model)]
    names = [f"{p}: {own.name}" if isinstance(own, CustomerClass) else p for p, own in members]
    streams = []
    for k, (pool, own) in enumerate(members):
        then = {} if links is None else {names[j]: links[k, j] for j in np.flatnonzero(links[k])}
        kept: dict[str, Any] = {"then": then, "initial": own.initial, "waiting": own.waiting}
        needs = {pool: getattr(own, "size", 1)}
        streams.append(Stream(names[k], own.service, own.arrivals, needs, **kept))
    pools = {pool: model.servers for pool, model in models.items()}
    return System(pools, streams, words=next(iter(models.values())).words)


def pool_of(stream: Stream) -> str:
    return next(iter(stream.needs or {}))


def _membership(model: System) -> Floats:
    """Give a row for each stream, with a one in the column of its pool."""
    homes = [list(model.pools).index(pool_of(stream)) for stream in model.streams]
    return np.eye(len(model.pools))[homes]


def pool_flows(model: System) -> tuple[Floats, Floats, Floats]:
    """Give each pool's mean rate from outside and in all, and the shares that go on to each."""
    names, homes = [stream.name for stream in model.streams], _membership(model)
    outside, links = np.array(mean_rates(model, WEEK / HOUR)), np.zeros((len(names),) * 2)
    for row, stream in zip(links, model.streams, strict=True):
        row[list(map(names.index, stream.then or ()))] = list((stream.then or {}).values())
    through = np.linalg.solve(np.eye(len(names)) - links.T, outside)
    moves = homes.T @ (through[:, None] * links) @ homes
    return outside @ homes, through @ homes, moves / np.maximum(through @ homes, 1e-300)[:, None]


def pool_losses(result: Result, at_peak: bool = False) -> dict[str, float]:
    """Give the share that each pool refuses of all who ask it, or else at its worst moment."""
    assert isinstance(result.model, System)
    homes = _membership(result.model)
    shares = result.lost @ homes / np.maximum(result.offered @ homes, 1e-300)
    shares = (result.peak_blocking[:, None] * homes).max(axis=0) if at_peak else shares
    return dict(zip(result.model.pools, shares.tolist(), strict=True))


def linked_pools(model: System) -> list[list[str]]:
    """Group the pools that pass anyone to each other."""
    home = {stream.name: pool_of(stream) for stream in model.streams}
    groups = {pool: [pool] for pool in model.pools}
    for stream in model.streams:
        for name in stream.then or ():
            own, other = groups[home[stream.name]], groups[home[name]]
            if own is not other:
                own += other
                groups |= dict.fromkeys(other, own)
    return list({id(group): group for group in groups.values()}.values())


def part_of(model: System, pools: Sequence[str], levels: Levels | None) -> System:
    """Give some pools, which have no links to the others, as a model of their own."""
    servers = {pool: count for pool, count in model.pools.items() if pool in pools}
    streams = [stream for stream in model.streams if pool_of(stream) in servers]
    return replace(model, pools=servers, streams=streams, demand=levels)


def shared_levels(each: Sequence[Levels | None], loads: Sequence[float]) -> Levels | None:
    """Average the spells of several pools, as if they were busy together."""
    if len(set(each)) == 1:
        return each[0]
    curves = []
    for own in each:
        pairs = np.array(sorted(zip(own.factors, own.weights, strict=True)) if own else [(1, 1)])
        curves.append((pairs[:, 0], np.cumsum(pairs[:, 1]) / pairs[:, 1].sum()))
    edges = np.unique(np.round(np.concatenate([[0.0], *(ends for _, ends in curves)]), 6))
    middles, weights = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    table = [own[np.searchsorted(ends, middles)] for own, ends in curves]
    factors = np.average(table, axis=0, weights=np.add(loads, 1e-300))
    while factors.size > _MOST_LEVELS:
        both = weights[1:] + weights[:-1]
        k = int(np.argmin(np.diff(factors) ** 2 * weights[1:] * weights[:-1] / both))
        factors[k + 1], weights[k + 1] = factors[k : k + 2] @ weights[k : k + 2] / both[k], both[k]
        factors, weights = np.delete(factors, k), np.delete(weights, k)
    if np.sqrt(weights @ (factors - 1) ** 2) < _FLAT:
        return None
    return Levels((factors / (weights @ factors)).tolist(), weights.tolist())
