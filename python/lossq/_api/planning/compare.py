"""Each method against the exact answer or a simulation."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lossq import _core
from lossq._api.door import present
from lossq._api.extras import require
from lossq._api.models.kinds import Model
from lossq._api.models.views import has_lines, sampled
from lossq._api.runs.overall import overall
from lossq._api.runs.progress import Progress, with_progress
from lossq._api.runs.result import Result
from lossq._api.runs.settings import naming_streams, solving, span_of
from lossq._api.runs.simulate import AtMost, simulate, simulate_cycle
from lossq._api.runs.solve import warn_of_ignored_initial

if TYPE_CHECKING:
    import pandas as pd


REPLICATIONS = AtMost(10_000)
_APPROXIMATIONS = ("chain", "fpa", "mol", "psa")
_QUICK_STATES = 100_000  # past this, simulation is the quicker reference


class Score(NamedTuple):
    """One method's errors in blocking over all times and columns, its own loss, and its time."""

    method: str
    worst_error: float
    mean_error: float
    lost_share: float
    seconds: float


class WaitScore(NamedTuple):
    """One method's errors in `delayed` over all times and columns, and its own waits."""

    worst_delayed_error: float
    mean_delayed_error: float
    delayed_share: float
    abandoned_share: float
    mean_wait: float


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The answer of `compare`."""

    reference: Result
    results: tuple[Result, ...]
    """One for each approximate method that takes the model."""
    scores: tuple[Score, ...]
    """One for each of `results`, and last the reference's."""
    left_out: dict[str, str]
    """Why each other method refused the model."""
    wait_scores: tuple[WaitScore, ...] = ()
    """For a model with a line, one beside each of `scores`."""

    def _rows(self) -> list[dict[str, Any]]:
        rows = [score._asdict() for score in self.scores]
        for row, waits in zip(rows, self.wait_scores, strict=False):
            row |= waits._asdict()
        return rows

    def to_frame(self) -> pd.DataFrame:
        """A row for each score."""
        frame: pd.DataFrame = require("pandas", "data").DataFrame(self._rows())
        return frame

    def plot(self) -> Any:
        """Draw the methods and their errors with matplotlib."""
        return present().plot_comparison(self, None, None)

    def __repr__(self) -> str:
        errors = ", ".join(
            f"{row['method']} {max(row['worst_error'], row.get('worst_delayed_error', 0)):.2g}"
            for row in self._rows()[:-1]
        )
        return f"<Comparison against {self.reference.method!r}, worst errors: {errors}>"


def _timed(run: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    return run(), time.perf_counter() - start


def _score(result: Result, seconds: float, reference: Result) -> Score:
    errors = abs(result.blocking - reference.blocking)
    lost_share = float(np.sum(result.lost) / (np.sum(result.offered) or 1))
    return Score(result.method, float(errors.max()), float(errors.mean()), lost_share, seconds)


def _wait_score(result: Result, reference: Result) -> WaitScore:
    errors = abs(result.delayed - reference.delayed)
    figures = (result.delayed_share, result.abandoned_share, result.mean_wait)
    totals = (overall(result, each) for each in figures)
    return WaitScore(float(errors.max()), float(errors.mean()), *totals)


def compare(
    model: Model,
    step: float | None = None,
    horizon: float | None = None,
    period: float | None = None,
    *,
    reference: str | None = None,
    replications: int = REPLICATIONS,
    seed: int = 0,
    tolerance: float | None = None,
    max_states: int | None = None,
    progress: Progress = True,
) -> Comparison:
    """Run every method that takes the model, and measure its blocking against a reference.

    Where there is a line, the share delayed is measured too.

    Args:
        horizon: run from the model's start until then.
        period: solve the repeating cycle. The defaults are as for `plan_capacity`.
        reference: "exact" or "simulate". The default is "exact" where it applies and is quick.
        replications: for a simulated reference, as is `seed`. The default is fewer for a model
            with a line whose runs are long.
        tolerance: for the approximate methods.
        max_states: the limit of "exact".
    """
    if reference not in (None, "exact", "simulate"):
        raise ValueError(f"reference must be 'exact' or 'simulate', got {reference!r}")
    length, spacing, periodic = span = span_of(model, horizon, period, step)
    states = _QUICK_STATES if max_states is None and reference is None else max_states
    solved = sampled(model, *span, tolerance)

    def by(method: str) -> Result:
        settings = (None, states) if method == "exact" else (tolerance, None)
        run = solving(span, method, *settings)
        with naming_streams(model):
            arrays = with_progress(progress, lambda report: run(solved._model, report, None))
        return Result(model, run, arrays, solved)

    runs: dict[str, tuple[Result, float]] = {}
    refusals: dict[str, Exception] = {}
    for method in (*_APPROXIMATIONS, *(() if reference == "simulate" else ("exact",))):
        try:
            runs[method] = _timed(partial(by, method))
        except (ValueError, _core.ConvergenceError) as error:
            if method == reference:
                raise
            refusals[method] = error
    if not runs:
        raise refusals["chain"]

    def by_simulation() -> Result:
        if not periodic:
            return simulate(solved, length, spacing, replications, seed, progress=progress)
        cycle = next(iter(runs.values()))[0]
        return simulate_cycle(cycle, spacing, replications, seed, None, progress)

    truth = runs.pop("exact") if "exact" in runs else _timed(by_simulation)
    if periodic:
        warn_of_ignored_initial(model)
    scored = (*runs.values(), truth)
    return Comparison(
        reference=truth[0],
        results=tuple(result for result, _ in runs.values()),
        scores=tuple(_score(*run, truth[0]) for run in scored),
        left_out={method: str(error) for method, error in refusals.items()},
        wait_scores=tuple(_wait_score(run, truth[0]) for run, _ in scored if has_lines(model)),
    )
