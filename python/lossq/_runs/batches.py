"""Solving many models."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from lossq import _core
from lossq._models.kinds import Model, as_model
from lossq._results.result import Result
from lossq._runs import executors
from lossq._runs.progress import Callback, Progress, with_progress
from lossq._runs.settings import Solving
from lossq._runs.solve import solving
from lossq._support import convert
from lossq._support.convert import Floats

if TYPE_CHECKING:
    from concurrent.futures import Executor

_LEAST_CHUNK = 16


def _solve_chunk(
    models: Sequence[Model],
    run: Solving,
    threads: int | None,
    first_index: int,
    report: Callback | None = None,
) -> list[tuple[Floats, ...]]:
    cores = [model._model for model in models]
    settings = (run.length, run.step, run.method, run.tolerance, run.max_states)
    return _core.solve_many(cores, *settings, threads, first_index, report)


def solve_many(
    models: Iterable[Model],
    horizon: float,
    step: float,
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
        threads: how many native threads. The default is every core, or one for each chunk of an
            executor.
        executor: any `concurrent.futures` executor, which is sent the models in chunks.
    """
    batch = convert.items("models", models, "a list of models")
    for index, model in enumerate(batch):
        as_model(f"models[{index}]", model)
    run = solving(horizon, step, False, method, tolerance, max_states)
    threads = convert.optional_whole("threads", threads)

    def solve_all(report: Callback | None) -> list[tuple[Floats, ...]]:
        if executor is None or not batch:
            return _solve_chunk(batch, run, threads, 0, report)
        calls = (
            (batch[chunk.start : chunk.stop], run, 1 if threads is None else threads, chunk.start)
            for chunk in executors.chunks(len(batch), _LEAST_CHUNK)
        )
        parts = executors.in_order(executor, _solve_chunk, calls, report)
        return [arrays for part in parts for arrays in part]

    solved = with_progress(progress, solve_all)
    return [Result(model, run, arrays) for model, arrays in zip(batch, solved, strict=True)]
