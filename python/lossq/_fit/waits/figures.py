"""The waits of a log and of its model, in each bin of the cycle."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._api.models.kinds import MultiClassQueue, Queue
from lossq._api.models.views import has_lines, has_sizes, streams_of
from lossq._api.runs.result import Result, by_column
from lossq._api.runs.simulate import simulated, simulating
from lossq._api.runs.solve import solve_periodic
from lossq._core import ConvergenceError
from lossq._fit.cycle.estimate import Estimate
from lossq._logs.numerics import Indices
from lossq._logs.waits.order import LoggedLine
from lossq._time.units import HOUR

DELAYED, LEFT, WAITED = range(3)  # the rows of a table of waits; the last is in hours
_PARTS = 4  # output times in each bin
_TOLERANCE = 0.005  # in the share delayed at the worst moment; the totals are far nearer
_SIMULATED = 300_000  # visits; more are slower, and less noisy
_MOST_SIMULATED = 5_000_000
_REPLICATIONS = (2, 2000)
_WARM_UP_STAYS = 20
_LOST_PER_DELAYED = 0.25  # about, by Erlang's B and C at the loads that plans have

OnePool = Queue | MultiClassQueue


@dataclass(frozen=True)
class LoggedWaits:
    """Each visit of the record whose wait is over: its arrival, its bin, and its three figures."""

    arrival: Floats
    bin: Indices
    each: Floats
    bins: int

    @classmethod
    def of(cls, estimate: Estimate, line: LoggedLine) -> Self:
        chosen, bins = estimate.in_record & line.is_over, estimate.options.bins
        each = np.array([line.is_delayed, line.has_left, line.wait / HOUR])[:, chosen]
        arrival = line.arrival[chosen]
        return cls(arrival, bins.index(estimate.visits.clock.wall(arrival)), each, bins.count)

    @property
    def counts(self) -> Floats:
        return np.bincount(self.bin, minlength=self.bins).astype(float)

    @property
    def totals(self) -> Floats:
        """(figures, bins)."""
        return np.array([np.bincount(self.bin, row, self.bins) for row in self.each])


class ModelledWaits(NamedTuple):
    """The `means` of those who arrive in each bin: (figures, bins). `busy` is by bin too."""

    means: Floats
    busy: Floats


def modelled_waits(
    estimate: Estimate, model: OnePool, by_simulation: bool = False
) -> ModelledWaits:
    """Run a fitted cycle, for those whom the log shows. A small one is quicker `by_simulation`."""
    streams = streams_of(model)
    rates = np.array([each.arrivals.values for each in streams]).T  # type: ignore[union-attr]
    period: float = streams[0].arrivals.period  # type: ignore[union-attr,assignment]
    step = period / (len(rates) * _PARTS)
    visits = rates.sum(axis=1).mean() * period
    if has_sizes(model) and visits > _MOST_SIMULATED:
        raise ConvergenceError("visits with sizes are simulated, and its cycle has too many")
    if has_sizes(model) or (by_simulation and visits < _SIMULATED):
        result = _simulated(model, period, step, visits)
    else:
        result = solve_periodic(model, period, step, tolerance=_TOLERANCE, progress=False)

    def by_bin(curve: Floats) -> Floats:
        """Leave out the edges of the bins, at which the servers jump."""
        parts = by_column(curve)[:-1].reshape(len(rates), _PARTS, -1)
        return np.asarray(np.nan_to_num(parts[:, 1:], posinf=period).mean(axis=1))

    curves = (result.delayed, result.abandoning, result.wait, result.blocking)
    totals = (result.delayed_share, result.abandoned_share, result.mean_wait, result.lost_share)
    means = []
    for curve, total in zip(curves, totals, strict=True):
        amounts = by_bin(curve) * rates
        amounts *= (
            np.nan_to_num(total, posinf=period).round(12)
            * rates.sum(0)
            / amounts.sum(0).clip(1e-200)
        )
        means.append(amounts.sum(axis=1) / rates.sum(axis=1).clip(1e-200))
    shown, refused = np.array(means[:-1]), means[-1]
    if estimate.unlogged_room:
        shown /= (1 - refused).clip(1e-9)
    else:
        shown[LEFT] += refused
    busy = by_column(result.busy).sum(axis=1)
    return ModelledWaits(shown, ((busy[1:] + busy[:-1]) / 2).reshape(-1, _PARTS).mean(1))


def as_loss(result: Result, columns: Mask | slice = slice(None)) -> float:
    """Give the share that these servers would lose without a line, roughly, to size a range."""
    if not has_lines(result.model):
        return result.turned_away
    shares = np.ravel(result.lost_share + _LOST_PER_DELAYED * result.delayed_share)
    return float(np.average(shares[columns], weights=np.ravel(result.offered)[columns] + 1e-300))


def _simulated(model: OnePool, period: float, step: float, visits: float) -> Result:
    longest = max(each.service.mean for each in streams_of(model))
    warm_up = period * np.ceil(_WARM_UP_STAYS * longest / period)
    replications = int(np.clip(_SIMULATED / visits * period / warm_up, *_REPLICATIONS))
    run = simulating(period, step, 0, None, warm_up)
    return simulated(model, model, run, replications, None, False)
