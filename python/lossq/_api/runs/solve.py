"""Solving one model, or many."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import TypeAlias

from lossq import _core
from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.models.kinds import Model, as_model
from lossq._api.models.views import sampled, streams_of
from lossq._api.runs import executors
from lossq._api.runs.progress import Callback, Progress, with_progress
from lossq._api.runs.result import Result
from lossq._api.runs.settings import Solving, naming_streams, solving, span_of
from lossq._api.warn import warn

_LEAST_CHUNK = 16

# A result's arrays, and its model as the run saw it if that had rate functions.
_Solved: TypeAlias = tuple[dict[str, Floats], Model | None]


class IgnoredInitial(UserWarning):
    """A repeating cycle has no start for `initial` to describe."""


def cycle_forgets_initial(model: Model) -> bool:
    """Whether some who are present at the start are no part of a fixed population."""
    pairs = zip(streams_of(model), model._model.fixed_population(), strict=True)
    return any(stream.initial and kept is None for stream, kept in pairs)


def warn_of_ignored_initial(*models: Model) -> None:
    if any(map(cycle_forgets_initial, models)):
        advice = "give a horizon to start from those present"
        warn(IgnoredInitial(f"a repeating cycle ignores initial; {advice}"))


def warn_of_rough_waits(result: Result) -> None:
    if result.method in ("chain", "tagged") and (cause := _core.chain_caution(result.model._model)):
        warn(UserWarning(f"{cause}, so waits may be off by a quarter or more; check by simulation"))


def _result(model: Model, run: Solving, progress: Progress) -> Result:
    solved = sampled(model, run.length, run.step, run.periodic, run.rate_tolerance)
    if run.periodic:
        warn_of_ignored_initial(model)
    with naming_streams(model):
        arrays = with_progress(progress, lambda report: run(solved._model, report, None))
    result = Result(model, run, arrays, solved)
    warn_of_rough_waits(result)
    return result


def solve(
    model: Model,
    horizon: float,
    step: float | None = None,
    method: str = "chain",
    tolerance: float | None = None,
    *,
    max_states: int | None = None,
    progress: Progress = True,
) -> Result:
    """The model's curves from time 0 to `horizon`, every `step`.

    Args:
        step: only the spacing of the output; the solver picks its own inner steps. The default
            comes from the model's file or fit, or else from its rates.
        method: "chain", "fpa", "mol", "psa" or "exact".
        tolerance: bounds the numerical error in blocking, not a method's own approximation.
            The default is 1e-3, and 1e-6 for "exact".
        max_states: "exact" refuses a model with more states. The default is two million.
        progress: a function of the fraction done, or whether long runs show a bar on a terminal.
    """
    span = span_of(model, convert.number("horizon", horizon), None, step)
    return _result(model, solving(span, method, tolerance, max_states), progress)


def solve_periodic(
    model: Model,
    period: float | None = None,
    step: float | None = None,
    method: str = "chain",
    tolerance: float | None = None,
    *,
    max_states: int | None = None,
    progress: Progress = True,
) -> Result:
    """The cycle that repeats once the start is forgotten.

    Of those in `initial`, only those who can never leave are part of it.
    Every rate and schedule must repeat with `period`. The default comes from the model's file or
    fit, or else from its rates; if they are constant, the cycle is the steady state. The other
    arguments are those of `solve`.
    """
    span = span_of(model, None, period, step, only_cycle=True)
    return _result(model, solving(span, method, tolerance, max_states), progress)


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
