"""Simulating the repeating cycle, to check a solved one."""

import math

import numpy as np

from lossq._api.models.views import as_system, with_visits
from lossq._api.runs.progress import Progress
from lossq._api.runs.result import Result
from lossq._api.runs.simulate import Simulator

# The warm-up lasts this many periods, longest mean stays, and mean times in the whole system. More
# forgets more of the start, and costs time in every replication.
_WARM_UP_PERIODS, _WARM_UP_STAYS, _WARM_UP_JOURNEYS = 2, 10, 5
# Where next to nobody leaves, a journey counts as no more than this many stays.
_MOST_STAYS_IN_JOURNEY = 100
_NEXT_TO_NOBODY = 1e-9


def _warm_up(cycle: Result) -> float:
    """Whole periods. Stays and journeys come from the solved flows, by Little's law."""
    period = float(cycle.time[-1])
    present_time = np.atleast_1d(cycle.present.mean(axis=0)) * period
    offered, lost = np.atleast_1d(cycle.offered, cycle.lost)
    admitted = offered - lost
    stay = np.max(present_time / np.where(admitted > _NEXT_TO_NOBODY, admitted, np.inf))
    streams = as_system(cycle.model).streams
    from_outside = (
        offered.sum()
        - admitted @ [sum((each.then or {}).values()) for each in streams]
        - lost @ [sum((each.overflow or {}).values()) for each in streams]
    )
    journey = present_time.sum() / max(from_outside, _NEXT_TO_NOBODY)
    length = max(
        _WARM_UP_STAYS * stay, _WARM_UP_JOURNEYS * min(journey, _MOST_STAYS_IN_JOURNEY * stay)
    )
    return period * max(_WARM_UP_PERIODS, math.ceil(length / period))


def simulate_cycle(
    cycle: Result,
    step: float,
    replications: int | None,
    seed: int,
    threads: int | None,
    progress: Progress,
    stderr: float | None = None,
) -> Result:
    """One period after a warm-up. Starting near the solved cycle spares a heavy tail a long one."""
    counts = zip(
        np.atleast_1d(cycle.present[0]), cycle._solved._model.fixed_population(), strict=True
    )
    starts = [{"initial": int(present) if fixed is None else fixed} for present, fixed in counts]
    started = with_visits(cycle._solved, starts)
    period = float(cycle.time[-1])
    simulator = Simulator(period, step, replications, seed, threads, stderr, _warm_up(cycle))
    return simulator.result(cycle.model, started, progress)
