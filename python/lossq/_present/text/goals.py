"""The targets of a plan that has a line, or a bound on utilisation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from lossq._api.models.views import has_lines, streams_of
from lossq._api.planning.options import PlanOption
from lossq._api.planning.plan import WHOLE, Plan
from lossq._api.runs.overall import refusable
from lossq._fit.network.joined import JoinedPlan
from lossq._present.text.gauges import Gauge, Gauges
from lossq._present.text.runs import everyone, is_plain
from lossq._words.phrases import listed

_MOST_NAMED = 3


class Goal(NamedTuple):
    """A bound on a gauge, for each of the gauge's columns, or with none for the whole model."""

    gauge: Gauge
    bound: float
    value: Callable[[PlanOption], float]
    """The worst of the figures that it bounds."""
    heading: str
    before: str
    after: str
    """The words around a figure."""

    def is_met(self, option: PlanOption) -> bool:
        value = self.value(option)
        return value >= self.bound if self.gauge.is_good else value <= self.bound

    @property
    def text(self) -> str:
        side = "at least" if self.gauge.is_good else "at most"
        return f"{self.before}{side} {self.gauge.text(self.bound)}{self.after}"

    def outcome(self, option: PlanOption) -> str:
        others = (" or more" if self.gauge.is_good else " or less") * (len(self.gauge.columns) > 1)
        return f"{self.before}{self.gauge.text(self.value(option))}{others}{self.after}"


def has_goals(plan: Plan) -> bool:
    """Tell whether a plan is about more than refusals."""
    return has_lines(plan.model) or plan.max_utilisation is not None


def goals_of(plan: Plan, gauges: Gauges) -> list[Goal]:
    return [*_of_streams(plan, gauges), *_of_the_whole(plan, gauges)]


def _wait_bounds(plan: Plan, kind: str) -> Iterator[tuple[float, ...]]:
    """Give each stream's column with its bound. A plain bound is for all who may wait."""
    for part in plan._parts if isinstance(plan, JoinedPlan) else [plan]:
        lined = [k for k, stream in enumerate(streams_of(part.model)) if stream.waiting]
        for *bound, own in getattr(part._request, kind):
            for k in lined if own is None else [own]:
                yield plan.result.names.index(part.result.names[k]), *bound


def _grouped(bounds: Iterable[tuple[Any, ...]]) -> Iterable[tuple[tuple[float, ...], list[int]]]:
    """Give each bound with the columns that share it."""
    groups: dict[tuple[float, ...], list[int]] = {}
    for k, *bound in sorted(bounds):
        groups.setdefault(tuple(bound), []).append(k)
    return groups.items()


def _of_streams(plan: Plan, gauges: Gauges) -> Iterator[Goal]:
    model, names, at_peak = plan.model, plan.result.names, plan.measure == "peak"

    def whom(columns: Sequence[int]) -> str:
        if len(columns) == len(refusable(model)):
            is_pool = names == plan.result.pool_names
            each = f" in each {model._nouns.pool}" if is_pool else f" of each {model._nouns.stream}"
            return everyone(model) + each * (len(columns) > 1)
        named = [names[k] for k in columns]
        return listed(named if len(named) <= _MOST_NAMED else [named[0], f"{len(named) - 1} more"])

    def goal(gauge: Gauge, columns: list[int], bound: float, before: str, after: str) -> Goal:
        def value(option: PlanOption) -> float:
            if at_peak:
                return gauge.worst(gauge.met(option.result._fine)[:, columns])
            return gauge.worst(gauge.each(option.result)[columns])

        heading = gauge.heading + " at worst" * at_peak
        if len(refusable(model)) > 1:
            whose = names[columns[0]] + " etc." * (len(columns) > 1)
            heading = f"{'worst' if len(columns) == len(refusable(model)) else whose}: {heading}"
        return Goal(gauge._replace(columns=columns), bound, value, heading, before, after)

    for (share, _), columns in _grouped(_wait_bounds(plan, "service_levels")):
        level, every = gauges.level_of(columns), "all " * (len(refusable(model)) == 1)
        yield goal(level, columns, share, "", f" of {every}{whom(columns)} served {level.heading}")
    for (wait,), columns in _grouped(_wait_bounds(plan, "mean_waits")):
        whose = f" for {whom(columns)}" * (len(refusable(model)) > 1)
        yield goal(gauges.wait, columns, wait, "a mean wait of ", whose)
    fate = "turned away" if is_plain(model) else "refused"
    if gauges.abandoned.columns:
        fate = "giving up" + " or refused" * bool(gauges.refused.columns)
    losses = [(names.index(name), most) for name, most in plan._targets.items() if name != WHOLE]
    for (share,), columns in _grouped(losses):
        yield goal(gauges.lost, columns, share, "", f" of {whom(columns)} {fate}")


def _of_the_whole(plan: Plan, gauges: Gauges) -> Iterator[Goal]:
    def lost(option: PlanOption) -> float:
        return option.peak_turned_away or option.turned_away

    def used(option: PlanOption) -> float:
        pools = zip(option.pools, option.pool_utilisation, strict=True)
        return max((share for pool, share in pools if pool not in plan.fixed), default=0.0)

    if WHOLE in plan._targets:
        after = f" of {everyone(plan.model)} lost for good"
        gauge = gauges.lost._replace(title=f"share{after}", columns=())
        yield Goal(gauge, plan._targets[WHOLE], lost, "lost for good", "", after)
    if plan.max_utilisation is not None:
        several = len(plan.result.pool_names) > 1
        heading = "fullest pool" if several else gauges.used.heading
        after = f" of the {plan.model.words.servers} in use" + " in any pool" * several
        yield Goal(gauges.used, plan.max_utilisation, used, heading, "", after)
