"""The servers in each bin of the cycle, where the log does not record them.

Nobody starts unless a server is free, and nobody waits if one is. Where one schedule obeys both
rules, it is the staffing. Breaks, wrap-up and changes from day to day hide it, and then each bin
gets the effective number: that with which the model waits as the log did.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._core import ConvergenceError
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.waits.figures import DELAYED, LEFT, WAITED, LoggedWaits, ModelledWaits
from lossq._logs.numerics import Indices
from lossq._logs.waits.order import LoggedLine

_PRICE_OF_A_CHANGE = 1.5  # in visits that break a rule
_MOST_BROKEN = 0.03  # of those who waited, for a schedule to be the staffing
_FEWEST_DELAYED = 30  # for an effective number; sparse bins share theirs with their neighbours
_ROUNDS, _LAST_ROUNDS = 5, 6  # of mending each bin by simulation, and then all by solving
# How much the logarithm of the wait falls for each root of the servers added. Higher is slower.
_SLOPE = 1.8
_FLOOR = 0.1  # of the usual wait; bins far below it are all as good as without waits
_NEAR = 0.02  # in the logarithm of the waits

Run: TypeAlias = Callable[[Indices, bool], ModelledWaits]  # from servers, and whether to simulate


class Counts:
    """The servers in use as each visit starts, and while each waits, by bin."""

    def __init__(self, estimate: Estimate, line: LoggedLine) -> None:
        self.bins, clock = estimate.options.bins, estimate.visits.clock
        waited = line.arrival[line.wait > line.ringing] + line.ringing
        self._at_start, self._waiting = (
            (self.bins.index(clock.wall(moments)), line.busy(moments))
            for moments in (line.service.arrival, waited)
        )
        self.peak = max(int(self._at_start[1].max()), *estimate.visits.sizes)
        self.delayed = waited.size

    def _table(self, which: tuple[Indices, Indices]) -> Indices:
        shape = self.bins.count, self.peak + 1
        cells = np.ravel_multi_index(which, shape, mode="clip")
        return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)

    def schedule(self) -> tuple[Indices, bool]:
        """Give the servers that break the rules least, and whether they seldom do."""
        starts, waits = self._table(self._at_start), self._table(self._waiting)
        broken = starts.sum(axis=1)[:, None] - starts.cumsum(axis=1) + waits.cumsum(axis=1) - waits
        # Among equals, take the most that were ever needed.
        servers = _cheapest_path(broken + 1e-6 * np.arange(self.peak + 1)[::-1] / self.bins.count)
        total = broken[np.arange(servers.size), servers].sum()
        return servers, bool(total <= _MOST_BROKEN * self.delayed)

    def while_waiting(self) -> Floats:
        """Give the mean number in use while anyone waits; where nobody does, the most in use."""
        levels, waits = np.arange(self.peak + 1), self._table(self._waiting)
        most = (levels * (self._table(self._at_start) > 0)).max(axis=1)
        count = waits.sum(axis=1)
        return np.asarray(np.where(count > 0, waits @ levels / count.clip(1), most))


def _cheapest_path(costs: Floats) -> Indices:
    """Choose a column in each row of a cycle, at a price for each change (Viterbi)."""
    count, total = len(costs), np.zeros(costs.shape[1])
    steps = []
    for row in (*costs, *costs, *costs):
        best = int(total.argmin())
        stays = total <= total[best] + _PRICE_OF_A_CHANGE
        steps.append((stays, best))
        total = np.where(stays, total, total[best] + _PRICE_OF_A_CHANGE) + row
    path = [int(total.argmin())]
    for stays, best in steps[:0:-1]:
        path.append(path[-1] if stays[path[-1]] else best)
    return np.array(path[::-1][count : 2 * count])


def effective_servers(
    counts: Counts, logged: LoggedWaits, memory: float, run: Run
) -> tuple[Indices, ModelledWaits | None] | None:
    """Give the servers and, if they solve, their waits; None if too few waited to tell.

    A line remembers its past for `memory` seconds.
    """
    arrivals, totals = logged.counts, logged.totals
    if totals[DELAYED].sum() < _FEWEST_DELAYED:
        return None
    # Those who give up and the time waited count alike.
    sums = totals.sum(axis=1)
    weights = np.where(np.isin(range(3), (LEFT, WAITED)) & (sums > 0), 1 / sums.clip(1e-200), 0)
    usual = np.average(totals[DELAYED], weights=arrivals)
    reach = max(memory / counts.bins.width, (_FEWEST_DELAYED / usual - 1) / 2)
    reach = min(round(reach), (arrivals.size - 1) // 2)

    def around(amounts: Floats) -> Floats:
        kernel = np.bartlett(2 * reach + 3)[1:-1]
        return np.convolve(np.pad(amounts, reach, "wrap"), kernel, "valid")

    wanted, is_open = weights @ totals, arrivals > 0
    floor = _FLOOR * wanted.sum() / arrivals.sum() * around(arrivals) + 1e-200
    level = counts.while_waiting()
    fewest = np.where(level > 0, 1.0, 0.0)
    level = np.where(is_open, around(level * arrivals) / around(arrivals).clip(1e-200), 0.0)
    carried = _last_open(is_open)

    def whole(numbers: Floats) -> Indices:
        return np.round(np.maximum(numbers, fewest))[carried].astype(np.intp)

    for number in range(_ROUNDS):
        servers = whole(level)
        waits = np.full(arrivals.size, np.inf)  # if the line grows without bound
        with suppress(ConvergenceError):
            waits = weights @ run(servers, True).means * arrivals
        miss = np.log((around(waits) + floor) / (around(wanted) + floor)).clip(-_SLOPE, _SLOPE)
        rounding = around((servers - level) * arrivals) / around(arrivals).clip(1e-200)
        level += (rounding + miss * np.sqrt(servers.clip(1)) / _SLOPE) / (1 + number / 2)

    def total_miss(servers: Indices) -> tuple[float, ModelledWaits | None]:
        with suppress(ConvergenceError):
            found = run(servers, False)
            return float(np.log((weights @ found.means @ arrivals + 1e-9) / wanted.sum())), found
        return np.inf, None

    scale = np.sqrt(level.clip(1)) / _SLOPE * (fewest > 0)
    return _shifted(lambda shift: whole(level + shift * scale), total_miss)


def _last_open(is_open: Mask) -> Indices:
    """Give each bin, or the last before it with arrivals, whose staff see to those left in line."""
    own = np.flatnonzero(is_open)
    return own[np.searchsorted(own, np.arange(is_open.size), "right") - 1]


def _shifted(
    servers_at: Callable[[float], Indices],
    miss_of: Callable[[Indices], tuple[float, ModelledWaits | None]],
) -> tuple[Indices, ModelledWaits | None]:
    """Move all the bins together until the totals agree. A shift lowers the miss about as much."""
    tried: dict[bytes, tuple[float, Indices, ModelledWaits | None]] = {}
    shift, low, high = 0.0, -np.inf, np.inf
    for _ in range(_LAST_ROUNDS):
        servers = servers_at(shift)
        if (key := servers.tobytes()) not in tried:
            miss, found = miss_of(servers)
            tried[key] = miss, servers, found
        if abs(miss := tried[key][0]) < _NEAR:
            break
        low, high = (shift, high) if miss > 0 else (low, shift)
        shift += float(np.clip(miss, -1, 1))
        shift = shift if low < shift < high else (low + high) / 2
    return min(reversed(tried.values()), key=lambda each: abs(each[0]))[1:]
