"""Solving or simulating a model over the horizon or the cycle of its settings."""

from __future__ import annotations

from typing import Any

from lossq import simulate, solve, solve_periodic
from lossq._files.settings import Settings
from lossq._files.text import printable
from lossq._models.kinds import Model
from lossq._results.result import Result
from lossq._runs.simulate_cycle import simulate_cycle


def span_of(settings: Settings) -> dict[str, Any]:
    """Give the keywords that say over what time to run."""
    key = "horizon" if settings.period is None else "period"
    return {key: getattr(settings, key), "step": settings.step}


def solved(model: Model, settings: Settings, max_states: int | None = None) -> Result:
    """Solve by the method of the settings."""
    given: dict[str, Any] = {
        "method": settings.method,
        "tolerance": settings.tolerance,
        "max_states": max_states,
    }
    keywords = span_of(settings) | {key: value for key, value in given.items() if value is not None}
    if settings.period is None:
        return solve(model, **keywords)
    return solve_periodic(model, **keywords)


def simulated(
    model: Model, settings: Settings, replications: int, seed: int, threads: int | None = None
) -> Result:
    """Simulate the horizon, or one cycle after a warm-up."""
    if settings.period is None:
        return simulate(
            model, **span_of(settings), replications=replications, seed=seed, threads=threads
        )
    cycle = solve_periodic(model, **span_of(settings))
    return simulate_cycle(cycle, span_of(settings)["step"], replications, seed, threads, True)


def run_title(model: Model, settings: Settings, how: str) -> str:
    """Say what was run, over what time, and how."""
    unit = f" {settings.time_unit}" if settings.time_unit else ""
    if (settings.horizon or settings.period) == 1:
        unit = unit[:-1]
    if settings.period is None:
        span = f"from 0 to {settings.horizon:g}{unit}"
    else:
        span = f"the repeating cycle of {settings.period:g}{unit}"
    return f"{printable(model.name or type(model).__name__)}: {span}, {how}"
