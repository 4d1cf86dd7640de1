"""Whether a simulation bears a plan out, and the plan that it would."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lossq._api.models.views import as_system
from lossq._api.planning.planner import Planner
from lossq._api.runs.progress import Progress
from lossq._api.runs.result import Result

if TYPE_CHECKING:
    from lossq._api.planning.plan import Plan


# A miss by more standard errors than this is real. One true plan in 40 that sits on its target
# is accused; more would let real misses pass.
_NOISE = 2
# Among many noisy moments, the highest stands about this many standard errors above the true peak.
_PEAK_BIAS = 2
# Each correction costs a plan and a simulation, and one nearly always does.
_MOST_CORRECTIONS = 6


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
        if self.outcome == "met":
            finding = "meets the target"
        elif self.outcome == "within noise":
            finding = "is within noise of the target; more replications would settle it"
        elif self.plan is None:
            finding = "misses the target, and none was found that meets it"
        else:
            finding = f"misses the target; servers={self.plan.servers!r} meets it"
        return f"Simulated {self.replications:,} times, the plan {finding}."


class _Reading(NamedTuple):
    """What a target bounds, as one value or one for each moment, and its standard error."""

    value: Any
    error: Any

    def less(self, errors: float) -> float:
        return float(np.max(self.value - errors * self.error))


def _turned_away_by_moment(result: Result) -> _Reading:
    """The share of each moment's requests that leave, scaled so as to average `turned_away`."""
    streams = as_system(result.model).streams
    asks = {stream.name: bool(stream.needs) for stream in streams}
    onward = [stream.overflow or {} for stream in streams]
    leaving = np.array([1 - sum(links.values()) for links in onward])
    asking_again = np.array([sum(p * asks[name] for name, p in each.items()) for each in onward])
    asking = np.array(list(asks.values()), dtype=float)
    rows = len(result.time)
    arrivals, losses = result.arrival_rate.reshape(rows, -1), result.loss_rate.reshape(rows, -1)
    offered, lost = np.atleast_1d(result.offered), np.atleast_1d(result.lost)
    requests = arrivals @ asking - losses @ asking_again
    scale = result.turned_away * (offered @ asking - lost @ asking_again) / (lost @ leaving or 1)
    weight = scale / np.where(requests > 0, requests, np.inf)
    errors = 0 if result.blocking_stderr is None else result.blocking_stderr.reshape(rows, -1)
    return _Reading(weight * (losses @ leaving), weight * ((arrivals * errors) @ leaving))


def _reading(result: Result, stream: int | None, measure: str) -> _Reading:
    def column(values: Any) -> Any:
        return 0 if values is None else np.reshape(values, (-1, len(result.names)))[:, stream]

    if stream is not None and measure == "peak":
        return _Reading(column(result.blocking), column(result.blocking_stderr))
    if stream is not None:
        return _Reading(column(result.lost_share), column(result.lost_share_stderr))
    if measure == "peak":
        return _turned_away_by_moment(result)
    return _Reading(result.turned_away, result.turned_away_stderr or 0)


def _misses(plan: Plan, simulated: Result, errors: float) -> dict[int | None, float]:
    """How many times its target each loss is that exceeds it by more than `errors`."""
    ratios = {
        stream: _reading(simulated, stream, plan.measure).less(errors) / target
        for stream, target in plan._request.targets(plan.model).items()
    }
    return {stream: ratio for stream, ratio in ratios.items() if ratio > 1}


def _replanned(plan: Plan, aims: dict[int | None, float]) -> Plan:
    """The servers that `aims` call for, as a plan for the targets of `plan`."""
    request = plan._request.with_targets(aims)._replace(tolerance=plan.tolerance)
    found, cells, _ = Planner(plan.model, plan.result._solved, request).search(None)
    return replace(
        plan,
        servers=found.servers,
        model=found.result.model,
        result=found.result,
        chosen=found,
        _cells=tuple(cells),
    )


def judge(plan: Plan, replications: int, seed: int, progress: Progress) -> Verdict:
    first = simulated = plan.verify(replications, seed, progress=progress)
    bias = _PEAK_BIAS if plan.measure == "peak" else 0
    if not _misses(plan, first, bias + _NOISE):
        return Verdict("within noise" if _misses(plan, first, 0) else "met", first, replications)

    # The method is short by a ratio that changes slowly with the servers, so aim lower by it.
    aims = plan._request.targets(plan.model)
    for _ in range(_MOST_CORRECTIONS):
        for stream, ratio in _misses(plan, simulated, bias).items():
            solved = _reading(plan.result, stream, plan.measure).less(0)
            aims[stream] = min(aims[stream], solved) / ratio
        try:
            plan = _replanned(plan, aims)
        except ValueError:  # The fixed pools lose more than that by themselves.
            break
        simulated = plan.verify(replications, seed, progress=progress)
        if not _misses(plan, simulated, bias):
            return Verdict("missed", first, replications, plan, simulated)
    return Verdict("missed", first, replications)
