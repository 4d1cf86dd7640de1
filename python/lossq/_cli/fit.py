"""`lossq fit`."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lossq._cli.log_options import LOG_HELP, add_log_options, as_flags, log_keywords
from lossq._cli.options import Commands, add_command, add_words_option, number
from lossq._cli.outputs import IMAGES, PAGES, Outputs, add_plot_option, add_report_option, image
from lossq._cli.what_if import dated_servers
from lossq._fit.cycle.stays import CRITERIA, DISTRIBUTIONS
from lossq._fit.fit import Fit
from lossq._fit.fitting import PERIODS, fit
from lossq._logs.capacity import ServersHad
from lossq._present.charts.fits import plot_fit
from lossq._present.files.fits import fit_sheets, set_aside_sheet
from lossq._present.pages.fits import fit_page
from lossq._present.pages.html import page_html
from lossq._present.text.fits import fit_summary
from lossq._tables.sheets import TABLE_ENDINGS, table_file

_EPILOG = """\
The log has one row per visit. An empty departure is a stay still going on. Column names match
whatever their letter case. The model is in hours, from midnight (on Monday, for a week).

example:
  lossq fit visits.xlsx --arrival Arrival --departure Departure --period day --servers 2 \\
      -o station.toml --plot fit.png
  lossq plan station.toml --target 1%
"""
_MODEL_FLAGS = ("skip_gaps", "bin_width", "distribution", "criterion", "timed_stays", "levels")


def register(commands: Commands) -> None:
    """Add the command."""
    parser = add_command(commands, "fit", _run, "make a model from a log of visits", epilog=_EPILOG)
    parser.add_argument("log", type=Path, nargs="+", metavar="LOG", help=LOG_HELP)
    parser.add_argument(
        "--servers",
        type=dated_servers,
        metavar="N",
        help="the servers the station had, or DATE=N,DATE=N if they changed; with it the rate "
        "includes those turned away, without it only those admitted",
    )
    add_fit_options(parser)
    add_words_option(parser)
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="write the model file (.toml), or the fit's figures (.xlsx; .csv for the rates alone)",
    )
    add("--set-aside", type=Path, metavar="FILE", help="list the unused rows: .csv, .xlsx")
    add_plot_option(parser, "the fit")
    add_report_option(parser)


def add_fit_options(
    parser: argparse.ArgumentParser, required: bool = True, period: bool = True
) -> None:
    """Add the flags that read a log and shape its model, but not LOG or --servers."""
    add_log_options(parser, required)
    add = parser.add_argument_group("the model of the log").add_argument
    if period:
        add("--period", choices=PERIODS, default="week", help="the cycle of demand (default: week)")
    add("--skip-gaps", action="store_true", default=None, help="leave long gaps in the record out")
    add("--bin-width", type=number, metavar="HOURS", help="how long each rate holds (default: 1)")
    add(
        "--distribution",
        choices=DISTRIBUTIONS,
        metavar="NAME",
        help=f"one stay for all: {', '.join(DISTRIBUTIONS[1:])}; or auto (the default), which "
        "takes the best family by --criterion, or empirical if none fits",
    )
    add("--criterion", choices=CRITERIA, help="ranks the families (default: aic)")
    either = "(default: if the log shows them)"
    switch = argparse.BooleanOptionalAction
    add("--timed-stays", action=switch, help=f"stays that depend on the time of arrival {either}")
    add("--levels", action=switch, help=f"busy and quiet spells {either}")


def fit_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """Give the keywords for `fit` of the `add_fit_options` that were given, but for the period."""
    given = {name: value for name in _MODEL_FLAGS if (value := getattr(options, name)) is not None}
    return log_keywords(options) | given


def fit_from(options: argparse.Namespace, servers: ServersHad | None) -> Fit:
    """Fit `options.log` over `options.period`, for a station that had these servers."""
    logs = options.log if len(options.log) > 1 else options.log[0]
    words = getattr(options, "words", None)
    with errors_as_flags():
        return fit(
            logs, period=options.period, servers=servers, words=words, **fit_keywords(options)
        )


@contextmanager
def errors_as_flags() -> Iterator[None]:
    """Reword the keywords in an error as flags."""
    try:
        yield
    except ValueError as error:
        raise ValueError(as_flags(str(error))) from None


def _run(options: argparse.Namespace) -> None:
    endings = (".toml", *TABLE_ENDINGS)
    outputs = Outputs(options, output=endings, set_aside=TABLE_ENDINGS, plot=IMAGES, report=PAGES)
    found = fit_from(options, options.servers)
    text = fit_summary(found, as_flags)
    outputs.write(
        output=lambda ending: (
            found._file_text(as_flags)
            if ending == ".toml"
            else table_file(ending, *fit_sheets(found, as_flags))
        ),
        set_aside=lambda ending: table_file(ending, set_aside_sheet(found, as_flags)),
        plot=image(lambda figure: plot_fit(found, figure=figure)),
        report=lambda _: page_html(fit_page(found)),
    )
    outputs.report(text)
    if options.output is None:
        print("\nTo keep the model, add -o FILE.toml")
