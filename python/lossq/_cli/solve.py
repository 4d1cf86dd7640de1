"""`lossq solve` and `lossq simulate`."""

import argparse

from lossq import simulate, solve, solve_periodic
from lossq._api.models.kinds import Model
from lossq._api.runs.result import Result
from lossq._api.runs.simulate_cycle import simulate_cycle
from lossq._cli.options import Commands, add_command, add_method_options, add_simulation_options
from lossq._cli.outputs import add_output_options
from lossq._cli.sources import Source, add_model_options, load
from lossq._cli.what_if import add_what_if_options, scenarios
from lossq._present.answers.runs import RunAnswer
from lossq._present.charts.results import VIEWS


def register(commands: Commands) -> None:
    """Add the commands."""
    solving = add_command(commands, "solve", _run, "find the share turned away at each moment")
    simulating = add_command(commands, "simulate", _run, "estimate the same by simulation")
    for parser in (solving, simulating):
        add_model_options(parser)
        add_output_options(parser, "the curves", "the curves")
        parser.add_argument("--plot-by", choices=VIEWS, help="give each a panel of its own")
        add_what_if_options(parser)
    add_method_options(solving)
    add_simulation_options(simulating, stderr=True)
    simulating.add_argument("--threads", type=int, metavar="N", help="default: one for each core")


def _run(options: argparse.Namespace) -> None:
    source = load(options)
    asked = scenarios(options, source.model, source.settings)
    if options.plot_by and (options.plot is None or len(asked) > 1):
        raise ValueError("--plot-by needs a --plot FILE, and a single scenario")
    run = _solved if options.command == "solve" else _simulated
    cases = {each.label: run(each.model, source, options) for each in asked}
    source.outputs.deliver(RunAnswer(cases, source.settings, by=options.plot_by), source.remarks())


def _solved(model: Model, source: Source, options: argparse.Namespace) -> Result:
    run = solve if source.settings.period is None else solve_periodic
    return run(model, **source.span, **source.method, max_states=options.max_states)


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
