"""Simulation."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any

from lossq import _core
from lossq._models.kinds import Model, as_model
from lossq._results.result import Result
from lossq._runs import executors
from lossq._runs.progress import Callback, Progress, with_progress
from lossq._runs.settings import Simulating
from lossq._support import convert

if TYPE_CHECKING:
    from concurrent.futures import Executor

_LEAST_CHUNK = 500


def simulating(
    horizon: float, step: float, replications: int, seed: int, threads: int | None
) -> Simulating:
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral):
        raise convert.wrong_type("seed", seed, "a whole number")
    if not 0 <= int(seed) < 2**64:
        raise ValueError(f"seed must be from 0 to 2**64 - 1, got {seed}")
    return Simulating(
        convert.number("horizon", horizon),
        convert.number("step", step),
        convert.whole("replications", replications),
        int(seed),
        convert.optional_whole("threads", threads),
        0.0,
    )


def _simulate_chunk(model: Model, run: Simulating, first: int, count: int) -> Any:
    threads = 1 if run.threads is None else run.threads
    return _core.simulate_part(
        model._model, run.horizon, run.step, first, count, run.seed, threads, None
    )


def simulate(
    model: Model,
    horizon: float,
    step: float,
    replications: int,
    seed: int,
    threads: int | None = None,
    executor: Executor | None = None,
    *,
    progress: Progress = True,
) -> Result:
    """The average of independent runs, with standard errors.

    One `seed` gives identical results for any `threads` and any `executor`.

    Args:
        threads: how many native threads. The default is every core, or one for each chunk of an
            executor.
        executor: any `concurrent.futures` executor, which is sent the replications in chunks.
        progress: a function of the fraction done, or whether long runs show a bar on a terminal.
    """
    core = as_model("model", model)
    run = simulating(horizon, step, replications, seed, threads)

    def replicate(report: Callback | None) -> Any:
        if executor is None or run.replications < 1:
            return run(core, report, None)
        chunks = executors.chunks(run.replications, _LEAST_CHUNK)
        calls = ((model, run, chunk.start, len(chunk)) for chunk in chunks)
        counts = sum(executors.in_order(executor, _simulate_chunk, calls, report))
        return _core.summarise_parts(core, run.horizon, run.step, counts)

    return Result(model, run, with_progress(progress, replicate))
