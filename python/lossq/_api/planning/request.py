"""What a plan is asked for, and the core's answers to it as options."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lossq import _core
from lossq._api import convert
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import Model
from lossq._api.models.views import pool_servers
from lossq._api.planning.options import PlanOption, PoolServers, shown_servers, staffed_option
from lossq._api.runs.settings import Solving

# The keys of a target on all streams together. A stream may take the first as its name.
TURNED_AWAY, WHOLE = "turned_away", ""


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

    @property
    def schedule_period(self) -> float | None:
        """How often a planned schedule repeats."""
        return self.shift_period if self.period is None else self.period

    def option(
        self, model: Model, solved: Model, found: dict[str, Any], own: PoolServers = ()
    ) -> PlanOption:
        """A plan from the core. `own` are its servers, if they were given as they are."""
        arrays, planned = found["arrays"], self._servers(model, found) if found["counts"] else own
        length, periodic = float(arrays["time"][-1]), self.horizon is None
        run = Solving(length, self.step, periodic, "chain", found["tolerance"], None)
        figures = {key: found[key] for key in ("meets_target", "cost", "peak_turned_away")}
        option = staffed_option(model, solved, own or planned, run, arrays)
        return replace(option, servers=shown_servers(model, planned), **figures)

    def _servers(self, model: Model, found: dict[str, Any]) -> PoolServers:
        servers, shifts = list(pool_servers(model)), found["shifts"]
        for pool, row in enumerate(np.reshape(found["counts"], (len(servers), -1)).tolist()):
            if row[0] != _core.HELD_POOL:
                servers[pool] = Piecewise(shifts, row, self.schedule_period) if shifts else row[0]
        return tuple(servers)


def as_numbers(name: str, given: Any) -> float | tuple[float, ...] | dict[str, float]:
    """One number, one for each stream or pool, or some by name."""
    if isinstance(given, Mapping):
        return {key: convert.number(f"{name}[{key!r}]", each) for key, each in given.items()}
    numbers = convert.floats(name, given)
    return convert.float_tuple(name, numbers) if numbers.ndim else float(numbers)
