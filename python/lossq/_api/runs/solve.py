"""Solving one model."""

from lossq._api import convert
from lossq._api.models.kinds import Model
from lossq._api.models.views import sampled, visits_of
from lossq._api.runs.progress import Progress, with_progress
from lossq._api.runs.result import Result
from lossq._api.runs.settings import Solving
from lossq._api.warn import warn


class IgnoredInitial(UserWarning):
    """A repeating cycle has no start for `initial` to describe."""


def cycle_forgets_initial(model: Model) -> bool:
    """Whether some who are present at the start are no part of a fixed population."""
    pairs = zip(visits_of(model), model._model.fixed_population(), strict=True)
    return any(visit.initial and kept is None for visit, kept in pairs)


def warn_of_ignored_initial(*models: Model) -> None:
    if any(map(cycle_forgets_initial, models)):
        advice = "give a horizon to start from those present"
        warn(IgnoredInitial(f"a repeating cycle ignores initial; {advice}"))


def solving(
    length: float,
    step: float,
    periodic: bool,
    method: str,
    tolerance: float | None,
    max_states: int | None,
) -> Solving:
    return Solving(
        convert.number("period" if periodic else "horizon", length),
        convert.number("step", step),
        periodic,
        convert.text("method", method),
        convert.optional_number("tolerance", tolerance),
        convert.optional_whole("max_states", max_states),
    )


def _result(model: Model, run: Solving, progress: Progress) -> Result:
    solved = sampled(model, run.length, run.step, run.periodic, run.rate_tolerance)
    if run.periodic:
        warn_of_ignored_initial(model)
    arrays = with_progress(progress, lambda report: run(solved._model, report, None))
    return Result(model, run, arrays, solved)


def solve(
    model: Model,
    horizon: float,
    step: float,
    method: str = "chain",
    tolerance: float | None = None,
    *,
    max_states: int | None = None,
    progress: Progress = True,
) -> Result:
    """The model's curves from time 0 to `horizon`, every `step`.

    Args:
        step: only the spacing of the output; the solver picks its own inner steps.
        method: "chain", "fpa", "mol", "psa" or "exact".
        tolerance: bounds the numerical error in blocking, not a method's own approximation.
            The default is 1e-3, and 1e-6 for "exact".
        max_states: "exact" refuses a model with more states. The default is two million.
        progress: a function of the fraction done, or whether long runs show a bar on a terminal.
    """
    return _result(model, solving(horizon, step, False, method, tolerance, max_states), progress)


def solve_periodic(
    model: Model,
    period: float,
    step: float,
    method: str = "chain",
    tolerance: float | None = None,
    *,
    max_states: int | None = None,
    progress: Progress = True,
) -> Result:
    """The cycle that repeats once the start is forgotten.

    Of those in `initial`, only those who can never leave are part of it.
    Every rate and schedule must repeat with `period`. The other arguments are those of `solve`.
    """
    return _result(model, solving(period, step, True, method, tolerance, max_states), progress)
