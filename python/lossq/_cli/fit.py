"""`lossq fit`."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from lossq._cli.log_options import LOG_HELP
from lossq._cli.log_options import add_fit_options as add_fit_options
from lossq._cli.log_options import fit_keywords as fit_keywords
from lossq._cli.options import Commands, add_command, add_words_option
from lossq._cli.outputs import IMAGES, PAGES, Outputs, add_plot_option, add_report_option, image
from lossq._cli.what_if import dated_servers
from lossq._fit.fit import Fit
from lossq._fit.fitting import OPTIONS, fit
from lossq._logs.capacity import ServersHad
from lossq._present.charts.fits import plot_fit
from lossq._present.files.fits import fit_sheets, set_aside_sheet
from lossq._present.pages.fits import fit_page
from lossq._present.pages.html import page_html
from lossq._present.text.fits import fit_summary
from lossq._tables.sheets import TABLE_ENDINGS, table_file
from lossq._words.messages import with_flags

_EPILOG = """\
The log has one row per visit. An empty departure is a stay still going on. Column names match
whatever their letter case. The model is in hours, from midnight (on Monday, for a week).

example:
  lossq fit visits.xlsx --arrival Arrival --departure Departure --period day --servers 2 \\
      -o station.toml --plot fit.png
  lossq plan station.toml --target 1%
"""


def register(commands: Commands) -> None:
    """Add the command."""
    parser = add_command(commands, "fit", _run, "make a model from a log of visits", epilog=_EPILOG)
    parser.add_argument("log", type=Path, nargs="+", metavar="LOG", help=LOG_HELP)
    servers = OPTIONS["servers"].help + "; DATE=N,DATE=N if they changed"
    parser.add_argument("--servers", type=dated_servers, metavar="N", help=servers)
    add_fit_options(parser)
    add_words_option(parser)
    add = parser.add_argument_group("output").add_argument
    output = "write the model file (.toml), or the fit's figures (.xlsx; .csv for the rates alone)"
    add("-o", "--output", type=Path, metavar="FILE", help=output)
    add("--set-aside", type=Path, metavar="FILE", help="list the unused rows: .csv, .xlsx")
    add_plot_option(parser, "the fit")
    add_report_option(parser)


def fit_from(options: argparse.Namespace, servers: ServersHad | None) -> Fit:
    """Fit `options.log` over `options.period`, with flags for the options in what it says."""
    logs = options.log if len(options.log) > 1 else options.log[0]
    given = {"period": options.period, "words": getattr(options, "words", None)}
    with errors_as_flags():
        found = fit(logs, servers=servers, **given, **fit_keywords(options))
    return replace(
        found,
        set_aside=tuple(row._replace(reason=with_flags(row.reason)) for row in found.set_aside),
        _findings=tuple(each._replace(text=with_flags(each.text)) for each in found._findings),
    )


@contextmanager
def errors_as_flags() -> Iterator[None]:
    """Spell the options in an error as flags."""
    try:
        yield
    except ValueError as error:
        error.args = tuple(map(with_flags, error.args))
        raise


def _run(options: argparse.Namespace) -> None:
    endings = (".toml", *TABLE_ENDINGS)
    outputs = Outputs(options, output=endings, set_aside=TABLE_ENDINGS, plot=IMAGES, report=PAGES)
    found = fit_from(options, options.servers)
    text = fit_summary(found, full_list="--set-aside FILE.csv")
    outputs.write(
        output=lambda ending: (
            found._file_text() if ending == ".toml" else table_file(ending, *fit_sheets(found))
        ),
        set_aside=lambda ending: table_file(ending, set_aside_sheet(found)),
        plot=image(lambda figure: plot_fit(found, figure=figure)),
        report=lambda _: page_html(fit_page(found)),
    )
    outputs.report(text)
    if options.output is None:
        print("\nTo keep the model, add -o FILE.toml")
