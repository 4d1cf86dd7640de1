"""The running total of a rate that repeats, and its inverse."""

from __future__ import annotations

import numpy as np

from lossq._api.convert import Floats


class Cumulative:
    """For `rates` an hour, each of which holds for an equal part of `period` hours."""

    def __init__(self, rates: Floats, period: float) -> None:
        self.period = period
        self.hours = np.linspace(0, period, rates.size + 1)
        self.totals = np.r_[0.0, np.cumsum(rates)] * (period / rates.size)

    @classmethod
    def clock(cls, speeds: Floats) -> Cumulative:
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
