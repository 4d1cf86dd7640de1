"""Solving many models."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import TypeAlias

from lossq import _core
from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.models.kinds import Model, as_model
from lossq._api.models.views import sampled
from lossq._api.runs import executors
from lossq._api.runs.progress import Callback, Progress, with_progress
from lossq._api.runs.result import Result
from lossq._api.runs.settings import Solving, solving, span_of

_LEAST_CHUNK = 16

# A result's arrays, and its model as the run saw it if that had rate functions.
_Solved: TypeAlias = tuple[dict[str, Floats], Model | None]


def _solve_chunk(
    models: Sequence[Model],
    run: Solving,
    threads: int | None,
    first_index: int,
    report: Callback | None = None,
) -> list[_Solved]:
    seen = [
        sampled(model, run.length, run.step, False, run.rate_tolerance, label=f"models[{i}]: ")
        for i, model in enumerate(models, first_index)
    ]
    cores = [model._model for model in seen]
    results = _core.solve_many(cores, run, threads, first_index, report)
    return [
        (arrays, None if solved is model else solved)
        for arrays, solved, model in zip(results, seen, models, strict=True)
    ]


def solve_many(
    models: Iterable[Model],
    horizon: float,
    step: float | None = None,
    method: str = "chain",
    threads: int | None = None,
    executor: Executor | None = None,
    *,
    tolerance: float | None = None,
    max_states: int | None = None,
    progress: Progress = True,
) -> list[Result]:
    """`solve` for each model, in order and with identical results. An error names the index.

    Args:
        step: the default is the shortest that `solve` would take for any of the models.
        threads: how many native threads. The default is every core, or one for each chunk of an
            executor.
        executor: any `concurrent.futures` executor, which is sent the models in chunks.
    """
    batch = convert.items("models", models, "a list of models")
    cores = [as_model(f"models[{index}]", model) for index, model in enumerate(batch)]
    horizon = convert.number("horizon", horizon)
    if step is None:
        step = min((span_of(model, horizon, None, None)[1] for model in batch), default=horizon)
    run = solving((horizon, convert.number("step", step), False), method, tolerance, max_states)
    threads = convert.optional_whole("threads", threads)

    def solve_all(report: Callback | None) -> list[_Solved]:
        if executor is None or not batch:
            return _solve_chunk(batch, run, threads, 0, report)
        _core.check_batch(cores, run, threads)
        chunks = executors.chunks(len(batch), _LEAST_CHUNK)
        calls = ((batch[c.start : c.stop], run, threads or 1, c.start) for c in chunks)
        parts = executors.in_order(executor, _solve_chunk, calls, report, len(chunks))
        return [solved for part in parts for solved in part]

    solved = with_progress(progress, solve_all)
    return [Result(model, run, *outcome) for model, outcome in zip(batch, solved, strict=True)]
