"""Rates for a model with a line, pooled as far as the counts cannot tell the bins apart.

Such a model is planned shift by shift, so each bin's noise would be staffed as a peak.
"""

import itertools

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.numerics import Indices, scipy

SILENCE = 8.0  # a stretch in which so many were due, and none came, is closed
# Standard errors. Lower keeps more real differences, and more noise.
_OWN_RATE = 4.0  # of one bin from the rest
_OWN_SHAPE = 3.0  # of one day's shape from another's
_SCATTER = 2.0  # of all the bins together from their shape
_HARMONICS, _PRICE = 3, 6.0  # the most in a day's shape, and the deviance that each must explain
_LEAST_RATE = 0.05  # of the mean, in that shape
_ROUNDS = 3


def pooled_rates(counts: Floats, hours: Floats, days: int) -> Floats:
    """Give rates from the counts of each class, (classes, bins), in a cycle of so many days."""
    table, watched = counts.sum(axis=0).reshape(days, -1), hours.reshape(days, -1)
    usual = np.zeros(table.shape)
    for alike in _days_alike(table, watched):
        own, time = table[alike], watched[alike]
        sums = own.sum(axis=0), time.sum(axis=0)
        day = _pulled(_wave(*sums), *sums)
        usual[alike] = np.outer(_pulled(np.ones(len(alike)), own.sum(axis=1), time @ day), day)
    total = _pulled(usual.ravel(), table.ravel(), hours)
    due, each = (total * hours).reshape(days, -1).sum(axis=0), []
    for own in counts:
        share = _pulled(np.ones(due.size), own.reshape(days, -1).sum(axis=0), due)
        each.append(_pulled(total * np.tile(share, days), own, hours))
    return np.asarray(total * np.array(each) / np.sum(each, axis=0).clip(1e-300))


def runs_of(chosen: Mask) -> list[Indices]:
    """Give the stretches of a cycle's bins that are chosen, each in order."""
    order = np.roll(np.arange(chosen.size), -int(chosen.argmin()))
    parts = np.split(order, np.flatnonzero(np.diff(chosen[order])) + 1)
    return [part for part in parts if chosen[part[0]]]


def _days_alike(counts: Floats, hours: Floats) -> list[list[int]]:
    """Join the days whose counts have one shape, whatever their level."""

    def apart(pair: tuple[list[int], list[int]]) -> float:
        own, time = (np.array([t[days].sum(axis=0) for days in pair]) for t in (counts, hours))
        shared = (time > 0).all(axis=0) & own.any(axis=0)
        own, due = own[:, shared], time[:, shared]
        for axis in (0, 1) * _ROUNDS:
            due = due * own.sum(axis, keepdims=True) / due.sum(axis, keepdims=True).clip(1e-300)
        free = max(int(shared.sum()) - 1, 1)
        return float((np.sum((own - due) ** 2 / due.clip(1e-300)) - free) / np.sqrt(2 * free))

    groups = [[day] for day in range(len(counts))]
    while len(groups) > 1:
        pair = min(itertools.combinations(groups, 2), key=apart)
        if apart(pair) > _OWN_SHAPE:
            break
        groups = [each for each in groups if each not in pair] + [pair[0] + pair[1]]
    return groups


def _wave(counts: Floats, hours: Floats) -> Floats:
    """Give a smooth shape for the open hours of a day. Pulling to a flat one would cut its peak."""
    best = np.ones(counts.size)
    rates, is_open = counts / hours.clip(1e-300), _pulled(best, counts, hours) * hours > 0
    angles, least = 2 * np.pi * np.arange(counts.size) / counts.size, np.inf
    for count in range(min(_HARMONICS, int(is_open.sum()) // 4) + 1 if is_open.any() else 0):
        waves = np.outer(angles, np.arange(1, count + 1))
        basis = np.c_[np.ones(counts.size), np.cos(waves), np.sin(waves)]
        weights = np.sqrt(hours) * is_open
        shape = basis @ np.linalg.lstsq(basis * weights[:, None], rates * weights, rcond=None)[0]
        shape = np.maximum(shape, _LEAST_RATE * rates.mean())
        deviance = 2 * scipy().special.kl_div(counts, shape * hours)[is_open].sum()
        if (cost := deviance + _PRICE * count) < least:
            best, least = shape, cost
    return np.asarray(best * is_open)


def _pulled(shape: Floats, counts: Floats, hours: Floats) -> Floats:
    """Pull rates towards a shape, but for the bins that plainly differ, which keep their own."""
    own = counts / hours.clip(1e-300)
    apart = (shape == 0) & (counts > 0)

    def usual() -> Floats:
        return np.asarray(shape * counts[~apart].sum() / max(shape @ (hours * ~apart), 1e-300))

    due = usual() * hours
    for run in runs_of(counts == 0):
        apart[run] = due[run].sum() >= SILENCE
    # The worst go first, since one large peak makes all the rest look low.
    while True:
        due = usual() * hours
        deviance = 2 * scipy().special.kl_div(counts, due.clip(1e-300)) * ~apart
        if deviance.max() <= _OWN_RATE**2:
            break
        apart |= deviance >= max(deviance.max() / 2, _OWN_RATE**2)
    due, rest = due * ~apart, counts * ~apart
    # Each bin's own factor is taken to be gamma, with the variance that the counts show.
    excess, squares = np.sum((rest - due) ** 2 - rest), due @ due
    variance = excess / squares if excess > _SCATTER * np.sqrt(2 * squares) > 0 else 0.0
    rates = usual() * (1 + variance * rest) / (1 + variance * due)
    rates *= rest.sum() / max(rates @ (hours * ~apart), 1e-300)
    return np.asarray(np.where(apart, own, rates))
