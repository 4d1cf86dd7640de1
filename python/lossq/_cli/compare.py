"""`lossq compare`."""

from __future__ import annotations

import argparse
from pathlib import Path

from lossq._api.models.views import inputs_of
from lossq._api.planning.compare import Comparison, Score, compare
from lossq._cli.options import Commands, add_command, add_simulation_options, add_tolerance_option
from lossq._cli.outputs import IMAGES, Outputs, add_plot_option, image, printed
from lossq._cli.sources import add_model_options, load
from lossq._cli.what_if import add_what_if_options, scenarios
from lossq._present.charts.comparisons import plot_comparison
from lossq._present.files.curves import CURVE_ENDINGS
from lossq._present.scenarios import joined_items, joined_json, joined_sheets, scenario_line
from lossq._present.text.parts import TextTable
from lossq._present.text.runs import as_shown, run_title
from lossq._tables.sheets import Sheet, json_text, table_file
from lossq._words.phrases import percent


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
    add_tolerance_option(parser)
    parser.add_argument("--max-states", type=int, metavar="N", help="the limit of exact")
    add_simulation_options(parser, replications=10_000)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the table: .csv, .xlsx, .json"
    )
    add_plot_option(parser, "the methods and their errors")
    add_what_if_options(parser)


def _run(options: argparse.Namespace) -> None:
    outputs = Outputs(options, output=CURVE_ENDINGS, plot=IMAGES)
    source = load(options)
    outputs.protect(inputs_of(source.model))
    settings, cases = as_shown(source.settings), scenarios(options, source.model, source.settings)
    if options.plot and len(cases) > 1:
        raise ValueError("--plot draws the methods for a single scenario")
    labels = [case.label for case in cases]
    found = [
        compare(
            case.model,
            **source.span,
            reference=options.reference,
            replications=options.replications,
            seed=options.seed,
            tolerance=settings.tolerance,
            max_states=options.max_states,
        )
        for case in cases
    ]

    def file(ending: str) -> str | bytes:
        if ending == ".json":
            return joined_json(labels, list(map(_json, found)))
        books = [[Sheet("Methods", Score._fields, each.scores, ["lost_share"])] for each in found]
        return table_file(ending, *joined_sheets(labels, books))

    reference, results = found[0].reference, found[0].results
    outputs.write(
        output=file,
        plot=image(lambda f: plot_comparison(reference, results, figure=f, settings=settings)),
    )
    references = " or ".join(dict.fromkeys(each.reference.method for each in found))
    title = run_title(source.model, settings, f"errors in blocking against {references}")
    tables = joined_items(labels, [[_table(each)] for each in found])
    caveats = dict.fromkeys(text for each in found for text in _caveats(each))
    outputs.report(printed(title + scenario_line(labels), tables, caveats, source.remarks()))


def _json(found: Comparison) -> str:
    methods = [score._asdict() for score in found.scores]
    return json_text({"reference": found.reference.method, "methods": methods})


def _table(found: Comparison) -> TextTable:
    rows = [
        [
            s.method,
            f"{s.worst_error:.4f}",
            f"{s.mean_error:.4f}",
            percent(s.lost_share),
            f"{1000 * s.seconds:,.1f} ms",
        ]
        for s in found.scores
    ]
    rows[-1][1:3] = ["-", "-"]
    return TextTable(["method", "worst error", "mean error", "share lost", "time"], rows)


def _caveats(found: Comparison) -> list[str]:
    texts = [f"Left out {method}: {reason}" for method, reason in found.left_out.items()]
    if (errors := found.reference.blocking_stderr) is not None:
        noise = (
            f"The simulation's standard error is up to {errors.max():.2g} "
            f"({found.reference.replications:,} replications); a worst error under three times "
            "that may be noise."
        )
        texts.insert(0, noise)
    return texts
