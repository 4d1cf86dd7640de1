"""`lossq compare`."""

import argparse

from lossq._api.planning.compare import REPLICATIONS, compare
from lossq._cli.options import Parser, add_simulation_options, add_tolerance_option, fewer_runs_note
from lossq._cli.outputs import add_output_options
from lossq._cli.sources import add_model_options, load
from lossq._cli.what_if import add_what_if_options, scenarios
from lossq._present.answers.runs import ComparisonAnswer


def add_flags(parser: Parser) -> None:
    add_model_options(parser)
    text = "default: exact where it applies and is small enough"
    parser.add_argument("--reference", choices=("exact", "simulate"), help=text)
    add_tolerance_option(parser)
    parser.add_argument("--max-states", type=int, metavar="N", help="the limit of exact")
    add_simulation_options(parser, replications=REPLICATIONS)
    add_output_options(parser, "the table", "the methods and their errors")
    add_what_if_options(parser)


def run(options: argparse.Namespace) -> None:
    source = load(options)
    asked = scenarios(options, source.model, source.settings)
    if options.plot and len(asked) > 1:
        raise ValueError("--plot draws the methods for a single scenario")
    keys = ("reference", "replications", "seed", "max_states")
    request = {key: getattr(options, key) for key in keys} | source.span
    tolerance = source.settings.tolerance
    cases = {each.label: compare(each.model, **request, tolerance=tolerance) for each in asked}
    fewer = fewer_runs_note(options, (each.reference for each in cases.values()))
    source.outputs.deliver(
        ComparisonAnswer(cases, source.settings), [*fewer, *source.remarks(asked)]
    )
