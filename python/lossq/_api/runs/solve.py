"""Solving one model."""

from lossq._api import convert
from lossq._api.models.kinds import Model
from lossq._api.models.views import sampled, streams_of
from lossq._api.runs.progress import Progress, with_progress
from lossq._api.runs.result import Result
from lossq._api.runs.settings import Solving, solving, span_of
from lossq._api.warn import warn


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


def _result(model: Model, run: Solving, progress: Progress) -> Result:
    solved = sampled(model, run.length, run.step, run.periodic, run.rate_tolerance)
    if run.periodic:
        warn_of_ignored_initial(model)
    arrays = with_progress(progress, lambda report: run(solved._model, report, None))
    return Result(model, run, arrays, solved)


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
