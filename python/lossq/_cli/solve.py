"""`lossq solve` and `lossq simulate`."""

import argparse

from lossq import simulate, solve, solve_periodic
from lossq._api.models import views
from lossq._api.models.kinds import Model
from lossq._api.runs.result import Result
from lossq._api.runs.simulate import simulate_cycle
from lossq._cli.options import Parser, add_method_options, add_simulation_options, fewer_runs_note
from lossq._cli.outputs import add_output_options
from lossq._cli.sources import Source, add_model_options, load
from lossq._cli.waiting_options import add_within_option
from lossq._cli.what_if import add_what_if_options, scenarios, within_asked
from lossq._present.answers.runs import RunAnswer
from lossq._present.charts.results import VIEWS


def add_flags(parser: Parser) -> None:
    add_model_options(parser)
    add_output_options(parser, "the curves", "the curves")
    parser.add_argument("--plot-by", choices=VIEWS, help="give each a panel of its own")
    add_within_option(parser)
    add_what_if_options(parser)
    if parser.prog.endswith("solve"):
        add_method_options(parser)
    else:
        add_simulation_options(parser, stderr=True)
        parser.add_argument("--threads", type=int, metavar="N", help="default: one for each core")


def run(options: argparse.Namespace) -> None:
    source = load(options)
    asked = scenarios(options, source.model, source.settings)
    if times := within_asked(options, asked[0].model, source.settings):
        asked = [s._replace(model=views.with_answer_times(s.model, times)) for s in asked]
    if options.plot_by and (options.plot is None or len(asked) > 1):
        raise ValueError("--plot-by needs a --plot FILE, and a single scenario")
    find = _solved if options.command == "solve" else _simulated
    cases = {each.label: find(each.model, source, options) for each in asked}
    remarks = [*fewer_runs_note(options, cases.values()), *source.remarks(asked)]
    source.outputs.deliver(RunAnswer(cases, source.settings, by=options.plot_by), remarks)


def _solved(model: Model, source: Source, options: argparse.Namespace) -> Result:
    method = solve if source.settings.period is None else solve_periodic
    return method(model, **source.span, **source.method, max_states=options.max_states)


def _simulated(model: Model, source: Source, options: argparse.Namespace) -> Result:
    effort = {
        "replications": None if options.stderr else options.replications,
        "stderr": options.stderr,
        "seed": options.seed,
        "threads": options.threads,
    }
    if source.settings.period is None:
        return simulate(model, **source.span, **effort)
    cycle = (model, source.settings.period)
    return simulate_cycle(cycle, source.span["step"], progress=True, **effort)
