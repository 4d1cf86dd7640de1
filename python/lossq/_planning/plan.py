"""How many servers are needed."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lossq import _core
from lossq._models.arrivals import Piecewise
from lossq._models.kinds import Model, Network, Queue, as_model
from lossq._results.result import Result
from lossq._runs.progress import Callback, Progress, with_progress
from lossq._runs.settings import Solving
from lossq._runs.simulate import simulate
from lossq._runs.simulate_cycle import simulate_cycle
from lossq._support import convert

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class _Request(NamedTuple):
    target: tuple[float, ...]
    step: float
    horizon: float | None
    period: float | None
    measure: str
    shifts: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class PlanOption:
    """How one choice of servers performs. The figures have the shapes of a `Result`'s totals."""

    servers: Any
    lost_share: Any
    peak_blocking: Any
    """At the worst moment, whether or not that is an output time."""
    utilisation: Any
    meets_target: bool


def _staffed(model: Model, request: _Request, cells: Sequence[int]) -> tuple[Any, Model]:
    """The core's flat list of servers in public form, and the model that has them."""
    width = max(1, len(request.shifts))
    servers = tuple(
        Piecewise(request.shifts, cells[i : i + width], request.period)
        if request.shifts
        else cells[i]
        for i in range(0, len(cells), width)
    )
    if not isinstance(model, Network):
        return servers[0], dataclasses.replace(model, servers=servers[0])
    pairs = zip(model.stations, servers, strict=True)
    stations = [dataclasses.replace(station, servers=count) for station, count in pairs]
    return servers, Network(stations, model.routing, model.name)


def _run(
    model: Model, request: _Request, cells: Sequence[int] | None, report: Callback | None = None
) -> tuple[list[int], PlanOption, Result]:
    core = as_model("model", model)
    found, arrays, peak, meets, tolerance = _core.plan(
        core, _core.PlanRequest(*request), cells, report
    )
    servers, staffed = _staffed(model, request, found)
    run = Solving(
        float(arrays[0][-1]), request.step, request.horizon is None, "chain", tolerance, None
    )
    result = Result(staffed, run, arrays)
    peaks = peak.item() if isinstance(model, Queue) else peak
    return found, PlanOption(servers, result.lost_share, peaks, result.utilisation, meets), result


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The answer of `plan_capacity`."""

    servers: Any
    """A whole number, or a `Piecewise` for shifts. For a network, a tuple of those."""
    model: Model
    """The model with these servers."""
    result: Result
    chosen: PlanOption
    target: Any
    measure: str
    shifts: tuple[float, ...] | None
    period: float | None
    _request: _Request
    _cells: tuple[int, ...]

    @cached_property
    def tradeoff(self) -> tuple[PlanOption, ...]:
        """The answer and its neighbours: servers added or removed in every shift and station."""
        stride = max(1, round(math.sqrt(np.mean(self._cells)) / 8))
        options = {}
        for change in range(-3 * stride, 4 * stride, stride):
            cells = tuple(max(0, count + change) for count in self._cells)
            if change == 0:
                options[cells] = self.chosen
            elif any(cells):
                options[cells] = _run(self.model, self._request, cells)[1]
        return tuple(options.values())

    @cached_property
    def erlang(self) -> PlanOption:
        """What Erlang B at the average rate would advise, and what that would really lose."""
        advised = _core.stationary_advice(self.model._model, _core.PlanRequest(*self._request))
        return _run(self.model, self._request, advised)[1]

    def verify(
        self, replications: int = 2000, seed: int = 0, *, progress: Progress = True
    ) -> Result:
        """Simulate the plan over the same horizon, or over one cycle after a warm-up."""
        step = self._request.step
        if self._request.horizon is None:
            return simulate_cycle(self.result, step, replications, seed, None, progress)
        horizon = self._request.horizon
        return simulate(self.model, horizon, step, replications, seed, progress=progress)

    def plot(self) -> Any:
        """Draw the plan and the trade-off around it with matplotlib."""
        from lossq._plotting import plot_plan

        return plot_plan(self)

    def __repr__(self) -> str:
        return (
            f"<Plan: servers={self.servers!r} for target={self.target}, measure={self.measure!r}>"
        )


def plan_capacity(
    model: Model,
    target: ArrayLike,
    step: float,
    horizon: float | None = None,
    period: float | None = None,
    measure: str = "overall",
    shifts: Sequence[float] | None = None,
    *,
    progress: Progress = True,
) -> Plan:
    """The fewest servers that keep blocking within `target`, by the "chain" method.

    The model's own servers are ignored. No shift or station of the answer can drop a server.

    Args:
        target: a share such as 0.01, or one for each class or station.
        horizon: plan from the model's start until then.
        period: plan the repeating cycle. With `horizon` too, the `shifts` repeat this often.
        measure: "overall" for the share of arrivals lost, or "peak" for the worst moment.
        shifts: their start times. Each gets its own servers, and meets the target on its own.
    """
    targets = convert.floats("target", target)
    request = _Request(
        convert.float_tuple("target", np.atleast_1d(targets)),
        convert.number("step", step),
        convert.optional_number("horizon", horizon),
        convert.optional_number("period", period),
        convert.text("measure", measure),
        () if shifts is None else convert.float_tuple("shifts", shifts),
    )
    if shifts is not None and not request.shifts:
        raise ValueError("shifts must hold at least one start time, got none")
    cells, chosen, result = with_progress(progress, lambda tell: _run(model, request, None, tell))
    return Plan(
        servers=chosen.servers,
        model=result.model,
        result=result,
        chosen=chosen,
        target=request.target if targets.ndim else request.target[0],
        measure=request.measure,
        shifts=request.shifts or None,
        period=request.period,
        _request=request,
        _cells=tuple(cells),
    )
