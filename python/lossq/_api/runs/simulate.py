"""Simulation."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from lossq import _core
from lossq._api import convert
from lossq._api.models.kinds import Model
from lossq._api.models.views import sampled
from lossq._api.runs import executors
from lossq._api.runs.progress import Callback, Progress, with_progress
from lossq._api.runs.result import Result
from lossq._api.runs.settings import Simulating

if TYPE_CHECKING:
    from concurrent.futures import Executor


# Each chunk for an executor has at least about this many events, a few hundredths of a second.
_LEAST_EVENTS = 1e6
# Rate functions are sampled as for a solve to this tolerance, which is under any noise in reach.
_RATE_TOLERANCE = 1e-4


class Simulator:
    """Runs a number of replications, or as many as a standard error takes."""

    def __init__(
        self,
        horizon: float,
        step: float,
        replications: int | None,
        seed: int,
        threads: int | None,
        stderr: float | None,
        warm_up: float = 0.0,
    ) -> None:
        if replications is None and stderr is None:
            raise TypeError("give replications, or a stderr to run until")
        if isinstance(seed, bool) or not isinstance(seed, numbers.Integral):
            raise convert.wrong_type("seed", seed, "a whole number")
        if not 0 <= int(seed) < 2**64:
            raise ValueError(f"seed must be from 0 to 2**64 - 1, got {seed}")
        self._most: int | None = convert.optional_whole("replications", replications)
        self._stderr: float | None = convert.optional_number("stderr", stderr)
        self.run: Simulating = Simulating(
            convert.number("horizon", horizon),
            convert.number("step", step),
            self._most or 0,
            int(seed),
            convert.optional_whole("threads", threads),
            warm_up,
        )

    def result(
        self, model: Model, solved: Model, progress: Progress, executor: Executor | None = None
    ) -> Result:
        """`solved` is the model with its rate functions sampled."""

        def replicate(report: Callback | None) -> tuple[Any, int]:
            if executor is None:
                return self._here(solved._model, report)
            return self._spread(solved, executor, report)

        arrays, replications = with_progress(progress, replicate)
        return Result(model, self.run._replace(replications=replications), arrays, solved)

    def _here(self, core: _core.Model, report: Callback | None) -> tuple[Any, int]:
        horizon, step, replications, seed, threads, warm_up = self.run
        if self._stderr is None:
            return self.run(core, report, None), replications
        return _core.simulate_until(
            core, horizon, step, self._stderr, self._most, seed, threads, warm_up, report
        )

    def _spread(self, model: Model, executor: Executor, report: Callback | None) -> tuple[Any, int]:
        span = model._model, self.run.horizon, self.run.step
        counts, done, shown = np.empty(0, np.uint64), 0, 0.0
        while True:
            wanted = self.run.replications
            if self._stderr is not None:
                wanted = _core.replications_needed(*span, counts, self._stderr, self._most)
            events = _core.check_simulation(*span, wanted, self.run.threads)
            if wanted == done:
                return _core.summarise_parts(*span, counts), done
            # While the end is not known, each round is shown as a part of the way that is left.
            reach = 1.0 if self._stderr is None else (1 - shown) / 2
            chunks = executors.chunks(wanted - done, max(1, int(_LEAST_EVENTS / events)))
            calls = ((model, self.run, done + chunk.start, len(chunk)) for chunk in chunks)
            tell = _within(report, shown, reach)
            for part in executors.in_order(executor, _simulate_chunk, calls, tell, len(chunks)):
                counts = counts + part if counts.size else part
            done, shown = wanted, shown + reach


def _within(report: Callback | None, start: float, reach: float) -> Callback | None:
    return None if report is None else lambda fraction: report(start + reach * fraction)


def _simulate_chunk(
    model: Model, run: Simulating, first: int, count: int, poll: Callback | None
) -> Any:
    threads = 1 if run.threads is None else run.threads
    return _core.simulate_part(
        model._model, run.horizon, run.step, first, count, run.seed, threads, poll
    )


def simulate(
    model: Model,
    horizon: float,
    step: float,
    replications: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    *,
    progress: Progress = True,
    stderr: float | None = None,
) -> Result:
    """The average of independent runs, with standard errors.

    One `seed` gives identical results for any `threads` and any `executor`.

    Args:
        replications: how many runs. With `stderr`, the most that it may take.
        threads: how many native threads. The default is every core, or one for each chunk of an
            executor.
        executor: any `concurrent.futures` executor, which is sent the replications in chunks.
        progress: a function of the fraction done, or whether long runs show a bar on a terminal.
        stderr: run until no standard error of `blocking`, `lost_share` or `turned_away` is larger.
            Where a stream has under a twentieth of the busiest one's arrivals, its errors may be
            larger in proportion. `Result.replications` tells how many runs that took.
    """
    simulator = Simulator(horizon, step, replications, seed, threads, stderr)
    solved = sampled(model, simulator.run.horizon, simulator.run.step, tolerance=_RATE_TOLERANCE)
    return simulator.result(model, solved, progress, executor)
