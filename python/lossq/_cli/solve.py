"""`lossq solve` and `lossq simulate`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lossq import simulate, solve, solve_periodic
from lossq._api.models.kinds import Model
from lossq._api.models.views import inputs_of
from lossq._api.runs.result import Result
from lossq._api.runs.simulate_cycle import simulate_cycle
from lossq._cli.options import Commands, add_command, add_method_options, add_simulation_options
from lossq._cli.outputs import IMAGES, Outputs, add_plot_option, image, printed
from lossq._cli.sources import Source, add_model_options, load
from lossq._cli.what_if import add_what_if_options, scenarios
from lossq._present.charts.results import VIEWS, plot_result, plot_scenarios
from lossq._present.files.curves import CURVE_ENDINGS, curves_file, curves_json, result_sheets
from lossq._present.scenarios import joined_items, joined_json, joined_sheets, scenario_line
from lossq._present.text.runs import as_shown, method_text, result_items, run_title
from lossq._tables.sheets import table_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def register(commands: Commands) -> None:
    """Add the commands."""
    solving = add_command(commands, "solve", _run, "find the share turned away at each moment")
    simulating = add_command(commands, "simulate", _run, "estimate the same by simulation")
    for parser in (solving, simulating):
        add_model_options(parser)
        parser.add_argument(
            "-o", "--output", type=Path, metavar="FILE", help="write the curves: .csv, .xlsx, .json"
        )
        add_plot_option(parser, "the curves")
        parser.add_argument("--plot-by", choices=VIEWS, help="give each a panel of its own")
        add_what_if_options(parser)
    add_method_options(solving)
    add_simulation_options(simulating, stderr=True)
    simulating.add_argument("--threads", type=int, metavar="N", help="default: one for each core")


def _run(options: argparse.Namespace) -> None:
    outputs = Outputs(options, output=CURVE_ENDINGS, plot=IMAGES)
    source = load(options)
    outputs.protect(inputs_of(source.model))
    settings, cases = as_shown(source.settings), scenarios(options, source.model, source.settings)
    if options.plot_by and (options.plot is None or len(cases) > 1):
        raise ValueError("--plot-by needs a --plot FILE, and a single scenario")
    run = _solved if options.command == "solve" else _simulated
    labels = [case.label for case in cases]
    results = [run(case.model, source, options) for case in cases]

    def file(ending: str) -> str | bytes:
        if len(results) == 1:
            return curves_file(results[0], ending, settings)
        if ending == ".json":
            return joined_json(labels, list(map(curves_json, results)))
        books = [result_sheets(result, settings) for result in results]
        return table_file(ending, *joined_sheets(labels, books))

    def draw(figure: Figure) -> None:
        if len(results) == 1:
            plot_result(results[0], figure=figure, settings=settings, by=options.plot_by)
        else:
            plot_scenarios(dict(zip(labels, results, strict=True)), settings, figure=figure)

    methods = set(map(method_text, results))
    title = run_title(source.model, settings, methods.pop() if len(methods) == 1 else "simulated")
    items = joined_items(labels, [result_items(result, settings) for result in results])
    outputs.write(output=file, plot=image(draw))
    outputs.report(printed(title + scenario_line(labels), items, source.remarks()))


def _solved(model: Model, source: Source, options: argparse.Namespace) -> Result:
    settings = source.settings
    run: Any = solve if settings.period is None else solve_periodic
    result: Result = run(
        model,
        **source.span,
        method=settings.method or "chain",
        tolerance=settings.tolerance,
        max_states=options.max_states,
    )
    return result


def _simulated(model: Model, source: Source, options: argparse.Namespace) -> Result:
    effort = {
        "replications": None if options.stderr else options.replications,
        "stderr": options.stderr,
        "seed": options.seed,
        "threads": options.threads,
    }
    if source.settings.period is None:
        return simulate(model, **source.span, **effort)
    cycle = solve_periodic(model, **source.span)
    return simulate_cycle(cycle, source.span["step"], progress=True, **effort)
