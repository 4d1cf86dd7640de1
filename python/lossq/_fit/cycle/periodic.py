"""Rates and stays that repeat: their running totals, their parts, and the load that they offer."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.service import ByArrival, Distribution
from lossq._logs.numerics import Indices

CELLS_AN_HOUR = 4
_CYCLES_FOLLOWED = 8  # the part of a stay beyond these is spread evenly over the cycle


class Cumulative:
    """For `rates` an hour, each of which holds for an equal part of `period` hours."""

    def __init__(self, rates: Floats, period: float) -> None:
        self.period = period
        self.hours = np.linspace(0, period, rates.size + 1)
        self.totals = np.r_[0.0, np.cumsum(rates)] * (period / rates.size)

    @classmethod
    def clock(cls, speeds: Floats) -> Self:
        """Give a clock with these speeds by the hour, which is on time again after each cycle."""
        return cls(speeds / speeds.mean(), speeds.size)

    @property
    def mean(self) -> float:
        return float(self.totals[-1] / self.period)

    def by(self, hours: Floats) -> Floats:
        return _carry(hours, self.hours, self.totals)

    def hour_of(self, totals: Floats) -> Floats:
        return _carry(totals, self.totals, self.hours)


def _carry(values: Floats, source: Floats, target: Floats) -> Floats:
    cycles = np.floor(values / source[-1])
    return np.asarray(cycles * target[-1] + np.interp(values - cycles * source[-1], source, target))


def cell_rates(arrivals: Piecewise) -> Floats:
    """Give the mean of a periodic rate in each quarter of an hour."""
    edges = np.r_[arrivals.times, arrivals.period or 0.0]
    arrived = np.r_[0.0, np.cumsum(np.diff(edges) * arrivals.values)]
    cells = np.arange(round(edges[-1] * CELLS_AN_HOUR) + 1) / CELLS_AN_HOUR
    return np.diff(np.interp(cells, edges, arrived)) * CELLS_AN_HOUR


def part_of_cells(times: Floats, period: float, cells: int) -> Indices:
    """Tell in which of the parts that start at `times` each cell lies."""
    middles = (np.arange(cells) + 0.5) / CELLS_AN_HOUR % period
    return np.asarray((np.searchsorted(times, middles) - 1) % len(times))


def part_at(service: Distribution, hours: Floats) -> Indices:
    """Give the part of a fitted stay that holds for arrivals at each time."""
    if not isinstance(service, ByArrival) or service.period is None:
        return np.zeros(hours.shape, np.intp)
    begun = np.searchsorted(service.times, hours % service.period, "right")
    return np.asarray((begun - 1) % len(service.times))


def parts_of(stay: Distribution) -> Sequence[Distribution]:
    return stay.services if isinstance(stay, ByArrival) else [stay]


def by_arrival(times: Floats, stays: list[Any], period: float, rates: Floats | None) -> ByArrival:
    """Join a stay for each part, weighing them by their arrivals at any `cell_rates`."""
    if rates is None or not rates.any():
        return ByArrival(times.tolist(), stays, period)
    weights = np.bincount(part_of_cells(times, period, rates.size), rates)
    return ByArrival(times.tolist(), stays, period, weights=weights / weights.sum())


def offered_load(rates: Floats, stay: Distribution) -> Floats:
    """Give the mean number present amid each cell, at `cell_rates`, if nobody is turned away."""
    if isinstance(stay, ByArrival):
        part = part_of_cells(np.array(stay.times), stay.period or np.inf, rates.size)
        loads = [offered_load(rates * (part == i), own) for i, own in enumerate(stay.services)]
        return np.asarray(np.sum(loads, axis=0))
    edges = np.r_[0.0, np.arange(_CYCLES_FOLLOWED * rates.size) + 0.5] / CELLS_AN_HOUR
    ages = np.union1d(edges, np.geomspace(min(stay.mean, 1) * 1e-3, edges[-1], 2000))
    survival = stay.survival(ages)
    spent = np.r_[0.0, np.cumsum(np.diff(ages) * (survival[1:] + survival[:-1]) / 2)]
    kernel = np.diff(np.interp(edges, ages, spent)).reshape(-1, rates.size).sum(axis=0)
    if survival[-1] > 0:
        kernel += max(stay.mean - spent[-1], 0.0) / rates.size
    load = np.fft.irfft(np.fft.rfft(rates) * np.fft.rfft(kernel), rates.size)
    return np.asarray(np.maximum(load, 0.0))
