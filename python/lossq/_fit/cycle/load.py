"""The offered load: the mean number present through the cycle if nobody were turned away."""

from __future__ import annotations

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.service import ByArrival, Distribution

CELLS_AN_HOUR = 4
_CYCLES_FOLLOWED = 8  # the part of a stay beyond these is spread evenly over the cycle


def cell_rates(arrivals: Piecewise) -> Floats:
    """Give the mean of a periodic rate in each quarter of an hour."""
    edges = np.r_[arrivals.times, arrivals.period or 0.0]
    arrived = np.r_[0.0, np.cumsum(np.diff(edges) * arrivals.values)]
    cells = np.arange(round(edges[-1] * CELLS_AN_HOUR) + 1) / CELLS_AN_HOUR
    return np.diff(np.interp(cells, edges, arrived)) * CELLS_AN_HOUR


def part_of_cells(times: Floats, period: float, cells: int) -> np.typing.NDArray[np.intp]:
    """Tell in which of the parts that start at `times` each cell lies."""
    middles = (np.arange(cells) + 0.5) / CELLS_AN_HOUR % period
    return np.asarray((np.searchsorted(times, middles) - 1) % len(times))


def offered_load(rates: Floats, stay: Distribution) -> Floats:
    """Give the load in the middle of each cell, for `cell_rates`."""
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
