"""How many servers are needed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lossq import _core
from lossq._api import convert
from lossq._api.door import Fit, present
from lossq._api.models import views
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import Model, as_model
from lossq._api.models.views import in_core, pool_names, pool_servers, sampled
from lossq._api.planning import options, unbounded_loss, wait_targets
from lossq._api.planning.options import PlanOption, PoolServers, Tradeoff, option_of
from lossq._api.runs.progress import Progress, with_progress
from lossq._api.runs.result import Result
from lossq._api.runs.settings import Solving, stated_span
from lossq._api.runs.simulate import REPLICATIONS, simulate, simulate_cycle
from lossq._api.runs.solve import warn_of_ignored_initial, warn_of_rough_waits
from lossq._api.warn import warn

# The keys of a target on all streams together. A stream may take the first as its name.
TURNED_AWAY, WHOLE = "turned_away", ""
OUTCOMES = {
    "met": "meets the target",
    "within noise": "is within noise of the target; more replications would settle it",
}


class Request(NamedTuple):
    """The fields of the core's `PlanRequest`. Old pickles hold only the first six."""

    target: tuple[float, ...]
    step: Any
    horizon: float | None
    period: float | None
    measure: str
    shifts: tuple[float, ...]
    tolerance: float | None = None
    turned_away: float | None = None
    stream_targets: tuple[tuple[int, float], ...] = ()
    cost: tuple[float, ...] = ()
    fixed: tuple[int, ...] = ()
    shift_period: float | None = None
    service_levels: tuple[tuple[float, float, int | None], ...] = ()
    mean_waits: tuple[tuple[float, int | None], ...] = ()
    max_utilisation: float | None = None
    shrinkage: float = 0.0

    @property
    def schedule_period(self) -> float | None:
        """How often a planned schedule repeats."""
        return self.shift_period if self.period is None else self.period

    def option(
        self, model: Model, solved: Model, found: dict[str, Any], own: PoolServers = ()
    ) -> PlanOption:
        """A plan from the core. `own` are its servers, if they were given as they are."""
        arrays, counts = found["arrays"], found["counts"]
        planned = self.servers(model, counts, found["shifts"]) if counts else own
        length, periodic = float(arrays["time"][-1]), self.horizon is None
        run = Solving(length, self.step, periodic, "chain", found["tolerance"], None)
        figures = {key: found[key] for key in ("meets_target", "cost", "peak_turned_away")}
        option = options.staffed_option(
            model, solved, own or planned, run, arrays, found["simulation"]
        )
        return replace(option, servers=options.shown_servers(model, planned), **figures)

    def servers(self, model: Model, counts: Sequence[int], shifts: Sequence[float]) -> PoolServers:
        """From the core's flat list. A pool that is held keeps the model's own."""
        servers = list(pool_servers(model))
        for pool, row in enumerate(np.reshape(counts, (len(servers), -1)).tolist()):
            if row[0] != _core.HELD_POOL:
                servers[pool] = Piecewise(shifts, row, self.schedule_period) if shifts else row[0]
        return tuple(servers)


def as_numbers(name: str, given: Any) -> float | tuple[float, ...] | dict[str, float]:
    """One number, one for each stream or pool, or some by name."""
    if isinstance(given, Mapping):
        return {key: convert.number(f"{name}[{key!r}]", each) for key, each in given.items()}
    numbers = convert.floats(name, given)
    return convert.float_tuple(name, numbers) if numbers.ndim else float(numbers)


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
    _counts: tuple[int, ...]
    """The core's flat list of servers: pools by shifts."""
    _present: PoolServers | None = None
    _fit: Fit | None = None
    service_level: Any = None
    """As it was asked for, as are the next three."""
    mean_wait: Any = None
    max_utilisation: float | None = None
    shrinkage: float = 0.0
    _staff: tuple[int, ...] = ()
    _by_shift: tuple[tuple[float, float, float], ...] = ()
    """With a line: those offered, those not served and those served in time; shifts by streams."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_cells" in state:  # An old pickle, whose trade-off is worked out again.
            kept = {key: state[key] for key in state if key in self.__dataclass_fields__}
            state = kept | {"_counts": state["_cells"]}
            if "_present" not in state:  # Its options do not keep their results.
                state["chosen"] = option_of(state["result"], True)
        self.__dict__.update(state)

    @cached_property
    def servers_range(self) -> tuple[Any, Any] | None:
        """`(low, high)`: what the demand behind the log may really need, with 90% confidence.

        Each is shaped like `servers`. It is None unless the plan is from `Fit.plan`.
        """
        return None if self._fit is None else self._fit._range_of(self)

    @property
    def staff(self) -> Any:
        """Those to roster, shaped like `servers`: these over one less `shrinkage`, rounded up."""
        staff = self._request.servers(self.model, self._staff or self._counts, self.shifts or ())
        return options.shown_servers(self.model, staff)

    @property
    def _answer_times(self) -> tuple[float, ...] | None:
        return views.answer_times(self.result._solved) if self.service_level else None

    @property
    def targets(self) -> dict[str, float]:
        """Each target on a share lost, under the name of its stream, or under "turned_away".

        If a stream with a target is called that too, the one for all together is under "".
        """
        whole = WHOLE if TURNED_AWAY in self._targets else TURNED_AWAY
        return {name or whole: share for name, share in self._targets.items()}

    @cached_property
    def _targets(self) -> dict[str, float]:
        """The same, with that for all together always under `WHOLE`."""
        names, targets = self.result.names, _core.plan_targets(self.model._model, self._request)
        return {WHOLE if k is None else names[k]: share for k, share in targets.items()}

    @property
    def _heavy_loss(self) -> unbounded_loss.HeavyLoss | None:
        """The worst loss that no target bounds, if it is large."""
        if not self._by_shift or WHOLE in self._targets:
            return None
        bounded = {k for k, name in enumerate(self.result.names) if name in self._targets}
        lined = [k for k, own in enumerate(views.streams_of(self.model)) if own.waiting]
        for *_, own in self._request.service_levels:
            bounded |= set(lined if own is None else [own])
        return unbounded_loss.heaviest(self.model, self._by_shift, bounded, self.fixed)

    @property
    def cost(self) -> float | None:
        """The average servers of the planned pools, each times its cost."""
        return self.chosen.cost

    @property
    def fixed(self) -> tuple[str, ...]:
        """The pools that kept the model's servers, whether asked to or untouched by any target."""
        firsts = self._counts[:: max(1, len(self.shifts or ()))]
        pairs = zip(pool_names(self.model), firsts, strict=True)
        return tuple(name for name, first in pairs if first == _core.HELD_POOL)

    @property
    def tolerance(self) -> float:
        """The numerical tolerance of every result of the plan."""
        return _core.plan_tolerance(self._request)

    def _option(self, found: dict[str, Any], own: PoolServers = ()) -> PlanOption:
        return self._request.option(self.model, self.result._solved, found, own)

    def assess(self, servers: Any) -> PlanOption:
        """How other servers would do: a number or `Piecewise`, one for each pool, or a dict."""
        own, core = options.chosen_servers(self.model, servers), self.result._solved._model
        return self._option(_core.assess(core, self._request, in_core(own)), own)

    @cached_property
    def _alternatives(self) -> tuple[Tradeoff, PlanOption | None, PlanOption | None]:
        """The trade-off, the present servers and Erlang B's, which are solved together."""
        own = self._present or pool_servers(self.model)
        before = self.result._solved._model.with_servers(in_core(own))
        found = _core.tradeoff(before, self._request, self._counts)
        solved = {found["chosen"]: self.chosen}
        for i, each in enumerate(found["options"]):
            if i not in solved:
                solved[i] = self._option(each, own if i == found["present"] else ())
        if self.shifts and (present := solved.get(found["present"])) not in (None, self.chosen):
            pairs = zip(present.pools.values(), self.chosen.pools.values(), strict=True)
            servers = options.shown_servers(self.model, tuple(_like(*pair) for pair in pairs))
            solved[found["present"]] = replace(present, servers=servers)
        rows = Tradeoff(solved[i] for i in range(found["rows"]))
        return rows, solved.get(found["present"]), solved.get(found["erlang"])

    @property
    def tradeoff(self) -> Tradeoff:
        """The answer with more or fewer servers everywhere, and last `present` if it is not there.

        All rows have `servers` of one type, so a present schedule is no row of a plan without
        shifts. Rows that clearly meet or miss the target are drafts, as is `erlang`; `assess`
        checks one.
        """
        return self._alternatives[0]

    @property
    def present(self) -> PlanOption | None:
        """How the model's own servers do. None if it had none, or no limit."""
        return None if self._present is None else self._alternatives[1]

    @cached_property
    def erlang(self) -> PlanOption | None:
        """What Erlang B (for a line, C or A) advises at the average rate, and how that does.

        None only if a line would reach no repeating cycle with so few servers.
        """
        if self._alternatives[2] or views.has_lines(self.model):
            return self._alternatives[2]
        return self._option(_core.assess(self.result._solved._model, self._request, None))

    def verify(
        self, replications: int = REPLICATIONS, seed: int = 0, *, progress: Progress = True
    ) -> Result:
        """Simulate the plan over the same horizon, or over one cycle after a warm-up.

        The default `replications` are fewer for a model with a line whose runs are long.
        """
        step, horizon = self._request.step, self._request.horizon
        if horizon is None:
            return simulate_cycle(self.result, step, replications, seed, None, progress)
        return simulate(self.result._solved, horizon, step, replications, seed, progress=progress)

    def verdict(
        self, replications: int = REPLICATIONS, seed: int = 0, *, progress: Progress = True
    ) -> Verdict:
        """Simulate the plan and judge it. If it misses beyond noise, find one that does not."""
        tried: list[tuple[Plan, Result]] = []

        def verify(correction: dict[str, Any] | None) -> Result:
            plan = self
            if correction is not None:
                plan = replace(self, **_answer(self._option(correction), correction))
            tried.append((plan, plan.verify(replications, seed, progress=progress)))
            return tried[-1][1]

        core = self.result._solved._model
        outcome, is_corrected = _core.judge_plan(core, self._request, self.result, verify)
        first = tried[0][1]
        return Verdict(
            outcome, first, first.replications or 0, *(tried[-1] if is_corrected else ())
        )

    def plot(self, *, time_unit: str | None = None, origin: str | None = None) -> Any:
        """Draw the plan and the trade-off around it with matplotlib."""
        return present().plan_answer(self, self._fit, time_unit=time_unit, origin=origin).draw()

    def report(self, path: str | PathLike[str], *, fit: Fit | None = None) -> None:
        """Write a page to hand over. With the model's `fit`, it checks the plan against the log."""
        fit = fit or self._fit
        page = present().plan_answer(self, fit).page()
        present().write_page(page, path, self.model, (fit or self).model)

    def __repr__(self) -> str:
        names = ("target", "service_level", "mean_wait", "max_utilisation")
        asked = [f"{name}={getattr(self, name)}" for name in names if getattr(self, name)]
        staff = f", staff={self.staff!r}" if self.shrinkage else ""
        terms = ", ".join([*asked, f"measure={self.measure!r}"])
        return f"<Plan: servers={self.servers!r}{staff} for {terms}{self._long_shift_remark}>"

    @property
    def _long_shift_remark(self) -> str:
        """Shifts that all start in the first seventh of a cycle look like one day's in a week."""
        starts, period = self.shifts or (0,), self.period or 0
        is_repeated = self._request.shift_period is not None
        if is_repeated or not 0 < starts[-1] < period / 7 or not views.has_lines(self.model):
            return ""
        return (
            f"; the last shift lasts {period - starts[-1] + starts[0]:g} of the cycle's {period:g}."
            " To have the shifts every day, give shift_period, which is 24 if time is in hours"
        )


@dataclass(frozen=True, eq=False)
class Verdict:
    """The answer of `Plan.verdict`. With shifts, it judges them all together."""

    outcome: str
    """One of "met", "within noise" and "missed"."""
    result: Result
    """The simulation of the plan."""
    replications: int
    plan: Plan | None = None
    """After a miss, the plan that meets the target in simulation, unless fixed pools allow none."""
    plan_result: Result | None = None
    """The simulation of that plan."""

    def __str__(self) -> str:
        cure = f"; servers={self.plan.servers!r} meets it" if self.plan else ""
        missed = "misses the target" + (cure or ", and none was found that meets it")
        finding = OUTCOMES.get(self.outcome, missed)
        return f"Simulated {self.replications:,} times, the plan {finding}."


def _like(servers: Any, planned: Any) -> Any:
    """A constant number as a schedule, where the plan has one."""
    is_constant = isinstance(planned, Piecewise) and isinstance(servers, int)
    return replace(planned, values=[servers] * len(planned.times)) if is_constant else servers


def _answer(chosen: PlanOption, found: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Plan` that follow from its servers."""
    fields = {"servers": chosen.servers, "model": chosen.result.model, "result": chosen.result}
    fields |= {"_by_shift": found["by_shift"]}
    return fields | {"chosen": chosen, "_counts": found["counts"], "_staff": found["staff"]}


def plan_capacity(
    model: Model,
    target: ArrayLike | Mapping[str, float] | None = None,
    step: float | None = None,
    horizon: float | None = None,
    period: float | None = None,
    measure: str = "overall",
    shifts: Sequence[float] | None = None,
    *,
    service_level: tuple[float, float] | Mapping[str, tuple[float, float]] | None = None,
    mean_wait: float | Mapping[str, float] | None = None,
    max_utilisation: float | None = None,
    shrinkage: float = 0.0,
    shift_period: float | None = None,
    cost: Mapping[str, float] | Sequence[float] | None = None,
    fixed: str | Iterable[str] = (),
    tolerance: float | None = None,
    progress: Progress = True,
) -> Plan:
    """The fewest, or cheapest, servers that meet every target given, by the "chain" method.

    No shift or pool of the answer can drop a server. The model's own servers count only in pools
    that are `fixed`, that no stream with a target needs, or that are unlimited beside limited ones.
    A model with a line that "chain" cannot take is planned by simulation.

    Args:
        target: a share such as 0.01, which bounds `turned_away` in a `System`, and each class or
            station otherwise. Or one share for each column, or a dict of shares by the name of a
            stream or "turned_away". Where a stream is called that, "" stands for all together.
            Those who give up waiting count as lost.
        step: the spacing of the output. The default is that of `solve`.
        horizon: plan from the model's start until then.
        period: plan the repeating cycle. With `horizon` too, the `shifts` repeat this often. With
            neither, the model's file or fit decides, or else the cycle is that of its rates.
        measure: "overall" for the share of arrivals lost, or "peak" for the worst moment.
        shifts: their start times. Each gets its own servers, and meets the target on its own.
        service_level: such as (0.8, 0.25): at least 80% of all who arrive are served after a wait
            of at most 0.25, in the model's unit of time. It holds for each stream that can wait.
            Or a dict of these by stream.
        mean_wait: the longest mean time in line, over all who arrive; or a dict by stream.
        max_utilisation: the greatest share of the servers that may be busy, on average.
        shrinkage: the share of paid time in which staff do not serve. It sets `Plan.staff`.
        shift_period: how often the `shifts` come round, such as 24 for daily shifts in hours.
            Each day of a cycle gets its own servers; over a horizon all days are alike.
        cost: the cost of a server, by the name of its pool or one for each. The default is 1.
        fixed: the names of pools that keep the model's servers.
        tolerance: bounds the numerical error in blocking. The default is 1e-3, or a tenth of the
            smallest target if that is less.
    """
    core = as_model("model", model)
    levels = wait_targets.read_targets(
        "service_level", service_level, wait_targets.service_level_pair
    )
    waits = wait_targets.read_targets("mean_wait", mean_wait, convert.number)
    if (levels or waits) and not views.has_lines(model):
        raise ValueError(
            f"{'service_level' if levels else 'mean_wait'} is about waits, but nobody can wait in "
            "this model; give waiting=Waiting() to its queue, classes or streams, or to Fit.plan"
        )
    request = Request(
        (),
        convert.optional_number("step", step),
        convert.optional_number("horizon", horizon),
        convert.optional_number("period", period),
        convert.text("measure", measure),
        () if shifts is None else convert.float_tuple("shifts", shifts),
        tolerance=convert.optional_number("tolerance", tolerance),
        shift_period=convert.optional_number("shift_period", shift_period),
        service_levels=tuple(
            (share, within, k)
            for (share, within), k in wait_targets.with_streams(model, "service_level", levels)
        ),
        mean_waits=tuple(wait_targets.with_streams(model, "mean_wait", waits)),
        max_utilisation=convert.optional_number("max_utilisation", max_utilisation),
        shrinkage=convert.number("shrinkage", shrinkage),
    )
    if shifts is not None and not request.shifts:
        raise ValueError("shifts must hold at least one start time, got none")
    shares = None if target is None else as_numbers("target", target)
    costs = () if cost is None else as_numbers("cost", cost)
    held = (fixed,) if isinstance(fixed, str) else convert.items("fixed", fixed, "names of pools")
    terms = (stated_span(model), () if shares is None else shares, costs, held)
    request = request._replace(**_core.complete_request(core, model._names, request, *terms))
    length, periodic = request.horizon or request.period or 0.0, request.horizon is None
    solved = sampled(model, length, request.step, periodic, _core.plan_tolerance(request))
    if levels:
        solved = views.with_answer_times(solved, _core.plan_answer_times(core, request))
    found = with_progress(progress, lambda report: _core.plan(solved._model, request, report))
    chosen = request.option(model, solved, found)
    warn_of_rough_waits(chosen.result)
    if periodic:
        warn_of_ignored_initial(chosen.result.model)
    plan = Plan(
        **_answer(chosen, found),
        target=shares,
        measure=request.measure,
        shifts=found["shifts"] or None,
        period=request.schedule_period,
        _request=request,
        _present=pool_servers(model),
        service_level=levels,
        mean_wait=waits,
        max_utilisation=request.max_utilisation,
        shrinkage=request.shrinkage,
    )
    if loss := plan._heavy_loss:
        warn(
            unbounded_loss.LosesMany(
                f"{loss} To limit it, add a target, such as target=0.05, or a service_level."
            )
        )
    return plan
