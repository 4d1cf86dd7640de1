"""Simulating the repeating cycle, to check a solved one."""

from lossq import _core
from lossq._api.models.views import with_streams
from lossq._api.runs.progress import Progress
from lossq._api.runs.result import Result
from lossq._api.runs.simulate import simulated, simulating


def simulate_cycle(
    cycle: Result,
    step: float,
    replications: int | None,
    seed: int,
    threads: int | None,
    progress: Progress,
    stderr: float | None = None,
) -> Result:
    """One period, after a warm-up that starts near the solved cycle."""
    present, warm_up = _core.warm_start(cycle._solved._model, cycle)
    started = with_streams(cycle._solved, [{"initial": count} for count in present])
    run = simulating(float(cycle.time[-1]), step, seed, threads, warm_up)
    return simulated(cycle.model, started, run, replications, stderr, progress)
