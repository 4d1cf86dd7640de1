"""`lossq compare`."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lossq import ConvergenceError
from lossq._cli.options import (
    Commands,
    add_command,
    add_model_options,
    add_simulation_options,
    load,
)
from lossq._cli.outputs import IMAGES, Outputs, add_plot_option, image
from lossq._cli.runs import run_title, simulated, solved
from lossq._files.curves import json_text
from lossq._files.output import csv_text
from lossq._files.settings import METHODS
from lossq._files.text import printable
from lossq._plotting import plot_comparison
from lossq._results.result import Result
from lossq._text.shares import percent
from lossq._text.table import text_table

_QUICK_STATES = 100_000  # past this, simulation is the quicker reference


class _Score(NamedTuple):
    method: str
    worst_error: float
    mean_error: float
    lost_share: float
    seconds: float


def register(commands: Commands) -> None:
    """Add the command."""
    parser = add_command(
        commands, "compare", _run, "measure each method against the exact answer or a simulation"
    )
    add_model_options(parser)
    parser.add_argument(
        "--reference",
        choices=("exact", "simulate"),
        help="default: exact where it applies and is small enough",
    )
    parser.add_argument("--max-states", type=int, metavar="N", help="the limit of exact")
    add_simulation_options(parser, replications=10_000)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the table: .csv, .json"
    )
    add_plot_option(parser, "the methods and their errors")


def _run(options: argparse.Namespace) -> None:
    outputs = Outputs(options, output=(".csv", ".json"), plot=IMAGES)
    model, settings = load(options)
    runs: dict[str, tuple[Result, float]] = {}
    refusals = []
    for method in METHODS:
        limit = None
        if method == "exact":
            if options.reference == "simulate":
                continue
            limit = options.max_states or (None if options.reference else _QUICK_STATES)
        try:
            own = replace(
                settings, method=method, tolerance=None if method == "exact" else settings.tolerance
            )
            runs[method] = _timed(partial(solved, model, own, limit))
        except (ValueError, ConvergenceError) as error:
            if method == options.reference:
                raise
            refusals.append(f"Left out {method}: {printable(str(error))}")
    simulation = partial(simulated, model, settings, options.replications, options.seed)
    reference, seconds = runs.pop("exact") if "exact" in runs else _timed(simulation)
    scores = [_score(*run, reference) for run in (*runs.values(), (reference, seconds))]
    results = [result for result, _ in runs.values()]
    outputs.write(
        output=lambda ending: (
            csv_text([_Score._fields, *scores])
            if ending == ".csv"
            else json_text(
                {"reference": reference.method, "methods": [s._asdict() for s in scores]}
            )
        ),
        plot=image(lambda f: plot_comparison(reference, results, figure=f, settings=settings)),
    )
    title = run_title(model, settings, f"errors in blocking against {reference.method}")
    if reference.blocking_stderr is not None:
        refusals.insert(
            0,
            f"The simulation's standard error is up to {reference.blocking_stderr.max():.2g} "
            f"({options.replications:,} replications); a worst error under three times that may be "
            "noise.",
        )
    outputs.report("\n".join([title, "", *_table(scores), *([""] if refusals else []), *refusals]))


def _timed(run: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    return run(), time.perf_counter() - start


def _score(result: Result, seconds: float, reference: Result) -> _Score:
    errors = abs(result.blocking - reference.blocking)
    lost_share = float(np.sum(result.lost) / (np.sum(result.offered) or 1))
    return _Score(result.method, float(errors.max()), float(errors.mean()), lost_share, seconds)


def _table(scores: list[_Score]) -> list[str]:
    rows = [
        [
            s.method,
            f"{s.worst_error:.4f}",
            f"{s.mean_error:.4f}",
            percent(s.lost_share),
            f"{1000 * s.seconds:,.1f} ms",
        ]
        for s in scores
    ]
    rows[-1][1:3] = ["-", "-"]
    return text_table(["method", "worst error", "mean error", "share lost", "time"], rows)
