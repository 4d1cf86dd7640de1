"""The settings of a run, kept so that a result can repeat it for its distribution."""

from typing import Any, NamedTuple

from lossq import _core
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
        return (
            _EXACT_TOLERANCE
            if self.tolerance is None and self.method == "exact"
            else self.tolerance
        )

    def __call__(
        self, model: _core.Model, progress: Callback | None, query: _core.OccupancyQuery | None
    ) -> Any:
        return _core.solve(model, *self, progress, query)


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
        return _core.simulate(model, *self, progress, query)
