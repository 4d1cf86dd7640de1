"""`lossq fit`."""

from __future__ import annotations

import argparse
import re
from pathlib import Path

from lossq._cli.options import Commands, add_command, number
from lossq._cli.outputs import IMAGES, Outputs, image
from lossq._files.date_spellings import DATE_ORDERS
from lossq._files.durations import SECONDS_IN
from lossq._files.output import csv_text
from lossq._fitting.fit import PERIODS, fit
from lossq._fitting.stays import CRITERIA, DISTRIBUTIONS
from lossq._fitting.summary import summary
from lossq._plotting import plot_fit

_EPILOG = """\
The log has one row per visit. An empty departure is a stay still going on. Column names match
whatever their letter case. The model is in hours, from midnight (on Monday, for a week).

example:
  lossq fit visits.xlsx --arrival Arrival --departure Departure --period day --servers 2 \\
      -o station.toml --plot fit.png
  lossq plan station.toml --target 1%
"""
_NOT_FOR_FIT = ("command", "run", "output", "plot", "set_aside")


def register(commands: Commands) -> None:
    """Add the command."""
    parser = add_command(commands, "fit", _run, "make a model from a log of visits", epilog=_EPILOG)
    parser.add_argument("log", type=Path, metavar="LOG", help="a CSV, TSV or xlsx file")

    add = parser.add_argument_group("columns").add_argument
    twice = "; give it twice for a date column and a time column"
    add("--arrival", action="append", required=True, metavar="COLUMN", help=f"arrival times{twice}")
    add("--departure", action="append", metavar="COLUMN", help="departure times, likewise")
    add("--duration", metavar="COLUMN", help="lengths of stay, in place of --departure")
    add("--class-column", metavar="COLUMN", help="classes, each to get its own rate and stay")

    add = parser.add_argument_group("the model").add_argument
    add("--period", choices=PERIODS, default="week", help="the cycle of demand (default: week)")
    add(
        "--servers",
        type=int,
        metavar="N",
        help="the servers the station had; with it the rate includes those turned away, without "
        "it only those admitted",
    )
    add("--skip-gaps", action="store_true", help="leave long gaps in the record out of the fit")
    add("--start", metavar="DATE", help="when the record begins (default: its first arrival)")
    add("--end", metavar="DATE", help="when the record ends (default: its last arrival)")
    add("--bin-width", type=number, metavar="HOURS", help="how long each rate holds (default: 1)")
    add(
        "--distribution",
        choices=DISTRIBUTIONS,
        default="auto",
        metavar="NAME",
        help=f"the stay: {', '.join(DISTRIBUTIONS[1:])}; or auto (the default), which takes the "
        "best family by --criterion, or empirical if none fits",
    )
    add("--criterion", choices=CRITERIA, default="aic", help="ranks the families (default: aic)")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", type=Path, metavar="FILE.toml", help="write the model file")
    add("--set-aside", type=Path, metavar="FILE.csv", help="list every unused row with its reason")
    add("--plot", type=Path, metavar="FILE", help="draw the fit: .png, .svg, .pdf")

    add = parser.add_argument_group("reading the file (needed only if it is unclear)").add_argument
    units = ", ".join(SECONDS_IN)
    add("--date-order", choices=DATE_ORDERS, help="how to read 01/02/2024: dmy is day first")
    add("--timezone", metavar="ZONE", help="such as Europe/Paris, to allow for clock changes")
    add("--duration-unit", choices=SECONDS_IN, metavar="UNIT", help=f"of --duration: {units}")
    add("--time-unit", choices=SECONDS_IN, metavar="UNIT", help="of times that are plain numbers")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--encoding", metavar="NAME", help="such as cp1250")


def _run(options: argparse.Namespace) -> None:
    outputs = Outputs(options, output=(".toml",), set_aside=(".csv",), plot=IMAGES)
    if (options.departure is None) == (options.duration is None):
        raise ValueError("name one column for the end of a stay: --departure or --duration")
    try:
        found = fit(**{k: v for k, v in vars(options).items() if k not in _NOT_FOR_FIT})
    except ValueError as error:
        raise ValueError(as_flags(str(error))) from None
    text = summary(found, as_flags)
    outputs.write(
        output=lambda _: found._file_text(),
        set_aside=lambda _: csv_text(
            [("row", "reason"), *((row, as_flags(why)) for row, why in found.set_aside)]
        ),
        plot=image(lambda figure: plot_fit(found, figure=figure)),
    )
    outputs.report(text)
    if options.output is None:
        print("\nTo keep the model, add -o FILE.toml")


def as_flags(message: str) -> str:
    """Turn the `keyword=value` of a message into --keyword value."""

    def flag(found: re.Match[str]) -> str:
        value = (
            ""
            if found[2] == "True"
            else " " + (found[2] if " " in found[2] else found[2].strip("'"))
        )
        return f"--{found[1].replace('_', '-')}{value}"

    message = message.replace("`Fit.set_aside`", "--set-aside FILE.csv")
    return re.sub(r"`([a-z_]+)=([^`]*)`", flag, message)
