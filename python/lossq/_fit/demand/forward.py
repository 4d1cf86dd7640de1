"""Visits drawn from a fitted model and run through a pool, to be recorded as its log was."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.service import Distribution
from lossq._api.runs.replay import Replayer
from lossq._fit.cycle.compact import equally_likely
from lossq._fit.cycle.periodic import Cumulative, part_at, parts_of
from lossq._logs.capacity import Capacity

_LEAD_STAYS = 20  # mean stays for which a run goes before it counts, to fill the pool


class Sampler:
    """Draws the visits of classes with these `rates`, in the bins of `period` hours, and stays."""

    def __init__(self, rates: Floats, services: Sequence[Distribution], period: float) -> None:
        self.expected = Cumulative(rates.sum(axis=0), period)
        self._classes = [
            (Cumulative(own, period), stay, np.array(list(map(equally_likely, parts_of(stay)))))
            for own, stay in zip(rates, services, strict=True)
            if own.any()
        ]
        means = [stay.mean for stay in services]
        self.mean_stay = float(np.average(means, weights=rates.sum(axis=1)))

    def draw(
        self, start: float, end: float, factor: float, random: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Give arrivals and departures until `end`, from long enough before `start`."""
        span = np.array([start - min(_LEAD_STAYS * self.mean_stay, 3 * (end - start)), end])
        arrivals, stays = [], []
        for expected, stay, table in self._classes:
            first, last = expected.by(span)
            places = np.cumsum(random.exponential(size=random.poisson(factor * (last - first)) + 1))
            came = expected.hour_of(first + places[:-1] * ((last - first) / places[-1]))
            arrivals.append(came)
            stays.append(
                table[part_at(stay, came), random.integers(table.shape[1], size=came.size)]
            )
        arrival = np.concatenate(arrivals)
        return arrival, arrival + np.concatenate(stays)


def admitted(arrival: Floats, departure: Floats, capacity: Capacity) -> Mask:
    """Tell who finds a server."""
    if np.isinf(capacity.servers[0]) or not arrival.size:
        return np.ones(arrival.size, dtype=bool)
    era = np.searchsorted(capacity.changes, arrival, "right")
    schedule = Piecewise(list(range(capacity.servers.size)), capacity.servers.tolist())
    return ~Replayer(arrival, departure, era.astype(float)).replay(schedule).is_lost
