"""Rate functions, sampled once, so that a result never calls them again."""

from lossq import _core
from lossq._models.arrivals import Sampled, is_function
from lossq._models.kinds import as_model
from lossq._models.views import AnyModel, visits_of, with_visits


def sampled(
    model: AnyModel,
    length: float,
    step: float,
    periodic: bool = False,
    tolerance: float | None = None,
    *,
    label: str = "",
) -> AnyModel:
    """The model as a run of this `length` sees it. `label` goes before the core's complaints."""
    core = as_model("model", model)
    functions = [is_function(visit.arrivals) for visit in visits_of(model)]
    if not any(functions):
        return model
    rates = _core.sampled_rates(core, length, step, periodic, tolerance, label)
    changes = [
        {"arrivals": Sampled(*rate.pieces())} if is_sampled else {}
        for rate, is_sampled in zip(rates, functions, strict=True)
    ]
    return with_visits(model, changes)
