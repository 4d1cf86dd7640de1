"""One model and one request, and the core's answers to them as options."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lossq import _core
from lossq._api.models.arrivals import Piecewise, as_servers
from lossq._api.models.kinds import Model
from lossq._api.models.views import pool_servers, with_servers
from lossq._api.planning.options import PlanOption, Staffing, option_of
from lossq._api.planning.request import Request
from lossq._api.runs.progress import Callback
from lossq._api.runs.result import Result
from lossq._api.runs.settings import Solving

HELD = _core.HELD_POOL
"""Stands among the cells for the servers of a pool that is not planned."""


@dataclass(frozen=True)
class Planner:
    """Cells are the core's flat list of servers: pools by shifts."""

    model: Model
    solved: Model
    """The model with its rate functions sampled, on which everything runs."""
    request: Request

    def staffing(self, cells: Sequence[int], shifts: Sequence[float]) -> Staffing:
        width = max(1, len(shifts))
        pools = []
        for pool, own in enumerate(pool_servers(self.model)):
            counts = cells[pool * width : (pool + 1) * width]
            if counts[0] == HELD:
                pools.append(own)
            elif shifts:
                pools.append(Piecewise(shifts, counts, self.request.schedule_period))
            else:
                pools.append(counts[0])
        return tuple(pools)

    def search(self, report: Callback | None) -> tuple[PlanOption, list[int], list[float]]:
        """The best option, its cells, and the start of each shift."""
        found = _core.plan(self.solved._model, self.request.core, report)
        cells, shifts = found["servers"], found["shifts"]
        return self._option(self.staffing(cells, shifts), found), cells, shifts

    def assess(self, choices: Sequence[Staffing], drafts: bool = False) -> list[PlanOption]:
        servers = [[as_servers(each)[1] for each in choice] for choice in choices]
        assessed = _core.assess_choices(self.solved._model, self.request.core, servers, drafts)
        return [self._option(*pair) for pair in zip(choices, assessed, strict=True)]

    def draft(self, choices: Sequence[Staffing]) -> dict[Staffing, PlanOption]:
        """Leaves out a schedule that does not fit the period, or too few servers for a cycle."""
        try:
            return dict(zip(choices, self.assess(choices, drafts=True), strict=True))
        except (ValueError, _core.ConvergenceError):
            if len(choices) == 1:
                return {}
        return {key: option for each in choices for key, option in self.draft([each]).items()}

    def _option(self, staffing: Staffing, found: dict[str, Any]) -> PlanOption:
        request, arrays = self.request, found["arrays"]
        length = float(arrays["time"][-1])
        run = Solving(
            length, request.step, request.horizon is None, "chain", found["tolerance"], None
        )
        result = staffed_result(self.model, self.solved, staffing, run, arrays)
        return option_of(
            result, **{key: found[key] for key in ("meets_target", "cost", "peak_turned_away")}
        )


def staffed_result(
    model: Model, solved: Model, staffing: Staffing, run: Solving, arrays: dict[str, Any]
) -> Result:
    """The result of `run` on `model`, sampled as `solved`, with other servers."""
    staffed = with_servers(model, staffing)
    return Result(
        staffed, run, arrays, staffed if solved is model else with_servers(solved, staffing)
    )
