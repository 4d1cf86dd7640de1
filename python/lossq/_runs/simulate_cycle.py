"""Simulating the repeating cycle, to check a solved one."""

import dataclasses
import math

import numpy as np

from lossq._models.kinds import Model, MultiClassQueue, Network, Queue
from lossq._results.result import Result
from lossq._runs.progress import Progress, with_progress
from lossq._runs.simulate import simulating

_WARM_UP_STAYS = 10


def _started_as(result: Result) -> Model:
    """The result's model, starting with as many present as at the start of its cycle."""
    model, busy = result.model, np.atleast_1d(result.busy[0])
    if isinstance(model, Queue):
        return dataclasses.replace(model, initial=int(busy[0]))
    if isinstance(model, MultiClassQueue):
        classes = zip(model.classes, busy, strict=True)
        started = [dataclasses.replace(each, initial=int(n / each.size)) for each, n in classes]
        return dataclasses.replace(model, classes=started)
    stations = zip(model.stations, busy, strict=True)
    queues = [dataclasses.replace(each, initial=int(n)) for each, n in stations]
    return Network(queues, model.routing, model.name)


def simulate_cycle(
    cycle: Result,
    step: float,
    replications: int,
    seed: int,
    threads: int | None,
    progress: Progress,
) -> Result:
    """One period after a warm-up. Starting near the solved cycle spares a heavy tail a long one."""
    period, model = float(cycle.time[-1]), _started_as(cycle)
    flow = np.atleast_1d(cycle.departure_rate.mean(axis=0))
    stay = np.max(cycle.busy.mean(axis=0) / np.where(flow > 0, flow, np.inf))
    warm_up = period * max(2, math.ceil(_WARM_UP_STAYS * stay / period))
    run = simulating(period, step, replications, seed, threads)._replace(warm_up=warm_up)
    return Result(model, run, with_progress(progress, lambda tell: run(model._model, tell, None)))
