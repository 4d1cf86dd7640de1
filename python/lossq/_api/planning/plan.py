"""How many servers are needed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lossq import _core
from lossq._api import convert
from lossq._api.door import present
from lossq._api.models.kinds import Model, as_model
from lossq._api.models.views import pool_names, pool_servers, sampled
from lossq._api.planning.options import PlanOption, Staffing, Tradeoff, option_of, staffing_of
from lossq._api.planning.planner import HELD, Planner
from lossq._api.planning.request import TURNED_AWAY, Request, pool_costs, pool_indices, with_target
from lossq._api.planning.verdict import Verdict, judge
from lossq._api.runs.progress import Progress, with_progress
from lossq._api.runs.result import Result
from lossq._api.runs.simulate import simulate
from lossq._api.runs.simulate_cycle import simulate_cycle
from lossq._api.runs.solve import warn_of_ignored_initial

if TYPE_CHECKING:
    from os import PathLike

    from numpy.typing import ArrayLike

    from lossq import Fit


# The trade-off goes this many strides each way, and a stride is this share of a standard deviation
# of the number busy: wide enough to show the curve's bend, at one solve a row.
_NEIGHBOURS = 3
_STRIDE = 1 / 8


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The answer of `plan_capacity`."""

    servers: Any
    """A whole number, or a `Piecewise` for shifts. A network has a tuple, and a system a dict."""
    model: Model
    """The model with these servers."""
    result: Result
    chosen: PlanOption
    target: Any
    measure: str
    shifts: tuple[float, ...] | None
    period: float | None
    _request: Request
    _cells: tuple[int, ...]
    _present: Staffing | None = None
    _fit: Fit | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_present" not in state:  # An old pickle, whose options do not keep their results.
            state = {key: state[key] for key in state if key not in ("tradeoff", "erlang")}
            state |= {"chosen": option_of(state["result"], True), "_present": None}
        self.__dict__.update(state)

    @cached_property
    def servers_range(self) -> tuple[Any, Any] | None:
        """`(low, high)`: what the demand behind the log may really need, with 90% confidence.

        Each is shaped like `servers`. It is None unless the plan is from `Fit.plan`.
        """
        return None if self._fit is None else self._fit._range_of(self)

    @property
    def targets(self) -> dict[str, float]:
        """Each target under the name of its stream, or under "turned_away"."""
        names, targets = self.result.names, self._request.targets(self.model)
        return {TURNED_AWAY if key is None else names[key]: each for key, each in targets.items()}

    @property
    def cost(self) -> float | None:
        """The average servers of the planned pools, each times its cost."""
        return self.chosen.cost

    @property
    def fixed(self) -> tuple[str, ...]:
        """The pools that kept the model's servers, whether asked to or untouched by any target."""
        firsts = self._cells[:: max(1, len(self.shifts or ()))]
        pairs = zip(pool_names(self.model), firsts, strict=True)
        return tuple(name for name, first in pairs if first == HELD)

    @property
    def tolerance(self) -> float:
        """The numerical tolerance of every result of the plan."""
        return self._request.core.tolerance

    @property
    def _planner(self) -> Planner:
        return Planner(self.model, self.result._solved, self._request)

    def _staffing(self, cells: Sequence[int]) -> Staffing:
        return self._planner.staffing(cells, self.shifts or ())

    def assess(self, servers: Any) -> PlanOption:
        """How other servers would do: a number or `Piecewise`, one for each pool, or a dict."""
        return self._planner.assess([staffing_of(self.model, servers)])[0]

    def _neighbours(self) -> list[Staffing]:
        """Pools that the plan closes stay closed, unless it closes all."""
        cells = np.reshape(self._cells, (len(pool_names(self.model)), -1))
        most = cells.max(axis=1, keepdims=True)
        varied = most > 0 if most.max() > 0 else most != HELD
        stride = max(1, round(_STRIDE * math.sqrt(cells[varied[:, 0]].mean())))
        choices = []
        for change in range(-_NEIGHBOURS * stride, (_NEIGHBOURS + 1) * stride, stride):
            changed = np.where(varied, np.maximum(cells + change, 0), cells)
            if changed.max() > 0 or change == 0:
                choices.append(self._staffing(changed.ravel().tolist()))
        return choices if self._present is None else [*choices, self._present]

    @cached_property
    def _advised(self) -> Staffing:
        core = self.result._solved._model
        return self._staffing(_core.stationary_advice(core, self._request.core))

    @cached_property
    def _options(self) -> dict[Staffing, PlanOption]:
        """Every choice that the plan is set beside, solved together so that they share threads."""
        own = pool_servers(self.model)
        choices = dict.fromkeys([self._advised, *self._neighbours()])
        return {own: self.chosen} | self._planner.draft([each for each in choices if each != own])

    @cached_property
    def tradeoff(self) -> Tradeoff:
        """The answer, the model's present servers, and the answer with more or fewer everywhere.

        Rows that clearly meet or miss the target are drafts, as is `erlang`; `assess` checks one.
        """
        choices = filter(self._options.__contains__, dict.fromkeys(self._neighbours()))
        return Tradeoff(sorted((self._options[each] for each in choices), key=_size))

    @property
    def present(self) -> PlanOption | None:
        """The row of `tradeoff` for the model's own servers. None if it had none, or no limit."""
        return None if self._present is None else self._options.get(self._present)

    @cached_property
    def erlang(self) -> PlanOption:
        """What Erlang B at the average rate would advise, and what that would really lose."""
        return self._options.get(self._advised) or self._planner.assess([self._advised])[0]

    def verify(
        self, replications: int = 2000, seed: int = 0, *, progress: Progress = True
    ) -> Result:
        """Simulate the plan over the same horizon, or over one cycle after a warm-up."""
        step, horizon = self._request.step, self._request.horizon
        if horizon is None:
            return simulate_cycle(self.result, step, replications, seed, None, progress)
        return simulate(self.result._solved, horizon, step, replications, seed, progress=progress)

    def verdict(
        self, replications: int = 2000, seed: int = 0, *, progress: Progress = True
    ) -> Verdict:
        """Simulate the plan and judge it. If it misses beyond noise, find one that does not."""
        return judge(self, replications, seed, progress)

    def plot(self, *, time_unit: str | None = None, origin: str | None = None) -> Any:
        """Draw the plan and the trade-off around it with matplotlib."""
        return present().plan_answer(self, time_unit=time_unit, origin=origin).draw()

    def report(self, path: str | PathLike[str], *, fit: Fit | None = None) -> None:
        """Write a page to hand over. With the model's `fit`, it checks the plan against the log."""
        fit = fit or self._fit
        page = present().plan_answer(self, fit).page()
        present().write_page(page, path, self.model, (fit or self).model)

    def __repr__(self) -> str:
        return (
            f"<Plan: servers={self.servers!r} for target={self.target}, measure={self.measure!r}>"
        )


def _size(option: PlanOption) -> float:
    return sum(filter(math.isfinite, option._mean_servers()))


def _present_servers(model: Model, cells: Sequence[int]) -> Staffing | None:
    """The model's own servers, unless in the planned pools they are only a placeholder."""
    own = pool_servers(model)
    firsts = cells[:: len(cells) // len(own)]
    planned = [servers for servers, first in zip(own, firsts, strict=True) if first != HELD]
    return None if all(servers in (0, math.inf) for servers in planned) else own


def plan_capacity(
    model: Model,
    target: ArrayLike | Mapping[str, float],
    step: float,
    horizon: float | None = None,
    period: float | None = None,
    measure: str = "overall",
    shifts: Sequence[float] | None = None,
    *,
    shift_period: float | None = None,
    cost: Mapping[str, float] | Sequence[float] | None = None,
    fixed: str | Iterable[str] = (),
    tolerance: float | None = None,
    progress: Progress = True,
) -> Plan:
    """The fewest, or cheapest, servers that keep blocking within `target`, by the "chain" method.

    No shift or pool of the answer can drop a server. The model's own servers count only in pools
    that are `fixed`, that no stream with a target needs, or that are unlimited beside limited ones.

    Args:
        target: a share such as 0.01, which bounds `turned_away` in a `System`, and each class or
            station otherwise. Or one share for each column, or a dict of shares by the name of a
            stream or "turned_away".
        horizon: plan from the model's start until then.
        period: plan the repeating cycle. With `horizon` too, the `shifts` repeat this often.
        measure: "overall" for the share of arrivals lost, or "peak" for the worst moment.
        shifts: their start times. Each gets its own servers, and meets the target on its own.
        shift_period: how often the `shifts` come round, such as 24 for daily shifts in hours.
            Each day of a cycle gets its own servers; over a horizon all days are alike.
        cost: the cost of a server, by the name of its pool or one for each. The default is 1.
        fixed: the names of pools that keep the model's servers.
        tolerance: bounds the numerical error in blocking. The default is 1e-3, or a tenth of the
            smallest target if that is less.
    """
    as_model("model", model)
    request = Request(
        (),
        convert.number("step", step),
        convert.optional_number("horizon", horizon),
        convert.optional_number("period", period),
        convert.text("measure", measure),
        () if shifts is None else convert.float_tuple("shifts", shifts),
        tolerance=convert.optional_number("tolerance", tolerance),
        cost=pool_costs(model, cost),
        fixed=pool_indices(model, fixed),
        shift_period=convert.optional_number("shift_period", shift_period),
    )
    if shifts is not None and not request.shifts:
        raise ValueError("shifts must hold at least one start time, got none")
    request, shown_target = with_target(request, model, target)
    solved = model
    if (length := request.period if horizon is None else request.horizon) is not None:
        solved = sampled(model, length, request.step, horizon is None, request.core.tolerance)
    chosen, cells, starts = with_progress(progress, Planner(model, solved, request).search)
    if horizon is None:
        warn_of_ignored_initial(chosen.result.model)
    return Plan(
        servers=chosen.servers,
        model=chosen.result.model,
        result=chosen.result,
        chosen=chosen,
        target=shown_target,
        measure=request.measure,
        shifts=tuple(starts) or None,
        period=request.schedule_period,
        _request=request,
        _cells=tuple(cells),
        _present=_present_servers(model, cells),
    )
