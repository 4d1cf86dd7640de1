"""The settings of a run, kept so that a result can repeat it for its distribution."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from lossq import _core
from lossq._api import convert
from lossq._api.models.kinds import Model, as_model, column_names
from lossq._api.models.views import has_lines
from lossq._api.runs.progress import Callback

_EXACT_TOLERANCE = 1e-6


class Solving(NamedTuple):
    length: float
    step: float
    periodic: bool
    method: str
    tolerance: float | None
    max_states: int | None

    @property
    def rate_tolerance(self) -> float | None:
        """The tolerance that a rate function is sampled for."""
        is_exact_default = self.tolerance is None and self.method == "exact"
        return _EXACT_TOLERANCE if is_exact_default else self.tolerance

    def __call__(
        self, model: _core.Model, progress: Callback | None, query: _core.OccupancyQuery | None
    ) -> Any:
        return _core.solve(model, self, progress, query)


class Simulating(NamedTuple):
    horizon: float
    step: float
    replications: int
    seed: int
    threads: int | None
    warm_up: float

    @property
    def method(self) -> str:
        return "simulate"

    def __call__(
        self, model: _core.Model, progress: Callback | None, query: _core.OccupancyQuery | None
    ) -> Any:
        return _core.simulate(model, self, progress, query)


@contextmanager
def naming_streams(model: Model) -> Iterator[None]:
    """Name the class or station in a refusal of a line. The core knows only its index."""
    try:
        yield
    except ValueError as error:
        if has_lines(model):
            for k, name in enumerate(column_names(model)):
                noun = model._nouns.stream
                label = name if name.startswith(noun) else f"{noun} {name!r}"
                error.args = (str(error).replace(f"solve streams[{k}]", f"solve {label}"),)
        raise


def stated_span(model: Model) -> tuple[float | None, float | None, float | None]:
    """The horizon, period and step of the model's file or fit."""
    return model._provenance.horizon, model._provenance.period, model._provenance.step


def span_of(
    model: Model,
    horizon: float | None,
    period: float | None,
    step: float | None,
    *,
    only_cycle: bool = False,
    choices: list[list[_core.Servers]] | None = None,
) -> tuple[float, float, bool]:
    """The length of a run, its step, and whether it is a cycle. `choices` are those of a sweep."""
    core, stated = as_model("model", model), stated_span(model)
    given = map(convert.optional_number, ("horizon", "period", "step"), (horizon, period, step))
    return _core.choose_span(core, choices, [*given], (None, *stated[1:]) if only_cycle else stated)


def solving(
    span: tuple[float, float, bool], method: str, tolerance: float | None, max_states: int | None
) -> Solving:
    return Solving(
        *span,
        convert.text("method", method),
        convert.optional_number("tolerance", tolerance),
        convert.optional_whole("max_states", max_states),
    )
