"""Simulation, from the start or of the repeating cycle."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from lossq import _core
from lossq._api import convert
from lossq._api.models.kinds import Model
from lossq._api.models.views import has_lines, sampled, with_streams
from lossq._api.runs import executors
from lossq._api.runs.progress import Callback, Progress, with_progress
from lossq._api.runs.result import Result
from lossq._api.runs.settings import Simulating, Solving, span_of

# Each chunk for an executor has at least about this many events, a few hundredths of a second.
_LEAST_EVENTS = 1e6
# Rate functions are sampled as for a solve to this tolerance, which is under any noise in reach.
_RATE_TOLERANCE = 1e-4
# The default replications of a line fit about this many events, some tens of seconds. Fewer would
# leave more verdicts within noise.
_DEFAULT_EVENTS = 2e8
_FEWEST_REPLICATIONS = 4  # with fewer, a standard error says next to nothing


class AtMost(int):
    """A default number of replications. A model with a line takes fewer if its runs are long."""

    def fitted(self, model: Model, run: Simulating) -> int:
        if not has_lines(model):
            return int(self)
        fewest = max(_FEWEST_REPLICATIONS, 2 * len(model.demand.factors) if model.demand else 0)
        events = _core.check_simulation(model._model, run._replace(replications=1))
        return min(int(self), max(fewest, int(float(f"{_DEFAULT_EVENTS / events:.2g}"))))


REPLICATIONS = AtMost(2000)


def simulating(
    horizon: float, step: float, seed: int, threads: int | None, warm_up: float = 0.0
) -> Simulating:
    """The settings of a simulation, with no replications yet."""
    seed = convert.seed(seed)
    threads = convert.optional_whole("threads", threads)
    return Simulating(horizon, step, 0, seed, threads, warm_up)


def simulated(
    model: Model,
    solved: Model,
    run: Simulating,
    replications: int | None,
    stderr: float | None,
    progress: Progress,
    executor: Executor | None = None,
) -> Result:
    """So many replications, or as many as `stderr` takes. `solved` has its functions sampled."""
    if replications is None and stderr is None:
        raise TypeError("give replications, or a stderr to run until")
    if isinstance(replications, AtMost):
        replications = replications.fitted(solved, run)
    most = convert.optional_whole("replications", replications)
    run, stderr = run._replace(replications=most or 0), convert.optional_number("stderr", stderr)

    def replicate(report: Callback | None) -> tuple[Any, int]:
        if executor is not None:
            return _spread(solved, run, stderr, most, executor, report)
        if stderr is None:
            return run(solved._model, report, None), run.replications
        return _core.simulate_until(solved._model, run, stderr, most, report)

    arrays, done = with_progress(progress, replicate)
    return Result(model, run._replace(replications=done), arrays, solved)


def _spread(
    model: Model,
    run: Simulating,
    stderr: float | None,
    most: int | None,
    executor: Executor,
    report: Callback | None,
) -> tuple[Any, int]:
    def tell(fraction: float) -> None:
        if report is not None:
            report(shown + reach * fraction)

    core, counts, done, shown = model._model, np.empty(0, np.uint64), 0, 0.0
    while True:
        wanted = run.replications
        if stderr is not None:
            wanted = _core.replications_needed(core, run, counts, stderr, most)
        events = _core.check_simulation(core, run._replace(replications=wanted))
        if wanted == done:
            return _core.summarise_parts(core, run, counts), done
        # While the end is not known, each round is shown as a part of the way that is left.
        reach = 1.0 if stderr is None else (1 - shown) / 2
        chunks = executors.chunks(wanted - done, max(1, int(_LEAST_EVENTS / events)))
        calls = ((model, run, done + chunk.start, len(chunk)) for chunk in chunks)
        for part in executors.in_order(executor, _simulate_chunk, calls, tell, len(chunks)):
            counts = counts + part if counts.size else part
        done, shown = wanted, shown + reach


def _simulate_chunk(
    model: Model, run: Simulating, first: int, count: int, poll: Callback | None
) -> Any:
    part = run._replace(replications=count, threads=run.threads or 1)
    return _core.simulate_part(model._model, part, first, poll)


def simulate(
    model: Model,
    horizon: float,
    step: float | None = None,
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
        step: the default is that of `solve`.
        replications: how many runs. With `stderr`, the most that it may take.
        threads: how many native threads. The default is every core, or one for each chunk of an
            executor.
        executor: any `concurrent.futures` executor, which is sent the replications in chunks.
        progress: a function of the fraction done, or whether long runs show a bar on a terminal.
        stderr: run until no standard error of `blocking`, `lost_share` or `turned_away` is larger.
            With a line, the same holds for `delayed` and for the totals that are shares.
            Where a stream has under a twentieth of the busiest one's arrivals, its errors may be
            larger in proportion. `Result.replications` tells how many runs that took.
    """
    horizon, step, _ = span_of(model, convert.number("horizon", horizon), None, step)
    run = simulating(horizon, step, seed, threads)
    solved = sampled(model, horizon, step, tolerance=_RATE_TOLERANCE)
    return simulated(model, solved, run, replications, stderr, progress, executor)


def simulate_cycle(
    cycle: Result | tuple[Model, float],
    step: float,
    replications: int | None,
    seed: int,
    threads: int | None,
    progress: Progress,
    stderr: float | None = None,
) -> Result:
    """One period, after a warm-up from near the cycle: a solved one, or a model and period."""
    if isinstance(cycle, Result):
        model, solved, period = cycle.model, cycle._solved, float(cycle.time[-1])
        present, warm_up = _core.warm_start(solved._model, cycle, None)
    else:
        model, period = cycle
        solved, near = (
            sampled(model, period, step, True),
            Solving(period, step, True, "chain", None, None),
        )
        present, warm_up = with_progress(progress, partial(_core.warm_start, solved._model, near))
    started = with_streams(solved, [{"initial": count} for count in present])
    run = simulating(period, step, seed, threads, warm_up)
    return simulated(model, started, run, replications, stderr, progress)
