"""`lossq solve` and `lossq simulate`."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from lossq._cli.options import (
    Commands,
    add_command,
    add_method_options,
    add_model_options,
    add_simulation_options,
    load,
)
from lossq._cli.outputs import IMAGES, Outputs, add_plot_option, image
from lossq._cli.runs import run_title, simulated, solved
from lossq._files.curves import by_column, curves_csv, curves_json
from lossq._files.settings import Settings
from lossq._models.kinds import MultiClassQueue, Network
from lossq._plotting import plot_result
from lossq._results.result import Result
from lossq._text.shares import percent
from lossq._text.table import text_table


def register(commands: Commands) -> None:
    """Add the commands."""
    solving = add_command(commands, "solve", _run, "find the share turned away at each moment")
    simulating = add_command(commands, "simulate", _run, "estimate the same by simulation")
    for parser in (solving, simulating):
        add_model_options(parser)
        parser.add_argument(
            "-o", "--output", type=Path, metavar="FILE", help="write the curves: .csv, .json"
        )
        add_plot_option(parser, "the curves")
    add_method_options(solving)
    add_simulation_options(simulating)
    simulating.add_argument("--threads", type=int, metavar="N", help="default: one for each core")


def _run(options: argparse.Namespace) -> None:
    outputs = Outputs(options, output=(".csv", ".json"), plot=IMAGES)
    model, settings = load(options)
    if options.command == "solve":
        result = solved(model, settings, options.max_states)
        how = f"by {result.method}"
    else:
        result = simulated(model, settings, options.replications, options.seed, options.threads)
        how = f"simulated {options.replications:,} times"
    outputs.write(
        output=lambda ending: curves_csv(result) if ending == ".csv" else curves_json(result),
        plot=image(lambda figure: plot_result(result, figure=figure, settings=settings)),
    )
    outputs.report("\n".join([run_title(model, settings, how), "", *summary(result, settings)]))


def summary(result: Result, settings: Settings) -> list[str]:
    """Tabulate the peak, the losses and the utilisation of each class or station."""
    blocking = by_column(result.blocking)
    peaks = blocking.max(axis=0)
    # Where the peak repeats or is flat, rounding error should not decide which time is shown.
    when = result.time[(blocking >= peaks * (1 - 1e-6)).argmax(axis=0)]
    steady = blocking.min(axis=0) >= peaks * (1 - 1e-4)
    shares = [percent(share) for share in np.atleast_1d(result.lost_share)]
    if result.lost_share_stderr is not None:
        margins = 1.96 * np.atleast_1d(result.lost_share_stderr)
        shares = [f"{share} +/- {100 * m:.2g}%" for share, m in zip(shares, margins, strict=True)]
    columns = {
        "station" if isinstance(result.model, Network) else "class": list(result.names),
        "peak blocking": [percent(peak) for peak in peaks],
        "at": ["any time" if s else settings.moment(t) for t, s in zip(when, steady, strict=True)],
        "share lost": shares,
        "offered": [_amount(count) for count in np.atleast_1d(result.offered)],
        "lost": [_amount(count) for count in np.atleast_1d(result.lost)],
        "utilisation": [percent(share) for share in np.atleast_1d(result.utilisation)],
    }
    if result.blocking.ndim == 1:
        del columns["class"]
    rows = list(zip(*columns.values(), strict=True))
    if isinstance(result.model, MultiClassQueue):
        offered, lost, used = result.offered.sum(), result.lost.sum(), result.utilisation.sum()
        share = percent(lost / offered) if offered else ""
        rows.append(("all", "", "", share, _amount(offered), _amount(lost), percent(used)))
    return text_table(list(columns), rows, left=(0,) if result.blocking.ndim == 2 else ())


def _amount(count: float) -> str:
    return f"{count:,.0f}" if count >= 100 else f"{round(count, 4):.3g}"
