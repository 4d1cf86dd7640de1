"""`lossq fit`."""

import argparse
from pathlib import Path
from typing import Any, cast

from lossq._cli.log_options import LOG_HELP, add_fit_options, fit_from
from lossq._cli.options import Parser, add_words_option
from lossq._cli.outputs import Outputs, add_output_options
from lossq._cli.servers import dated_servers
from lossq._fit.fitting import OPTIONS
from lossq._fit.network.fit import SystemFit
from lossq._present.answers.fits import FitAnswer
from lossq._present.answers.pools import PoolsFitAnswer
from lossq._tables.sheets import TABLE_ENDINGS

_EPILOG = """\
The log has one row per visit. An empty departure is a stay still going on. Column names match
whatever their letter case. The model is in hours, from midnight (on Monday, for a week).
With --served-column the model has a waiting line, with the patience and staffing of the log.

example:
  lossq fit visits.xlsx --arrival Arrival --departure Departure --period day --servers 2 \\
      -o station.toml --plot fit.png
  lossq plan station.toml --target 1%
"""


def add_flags(parser: Parser) -> None:
    parser.epilog = _EPILOG
    parser.add_argument("log", type=Path, nargs="+", metavar="LOG", help=LOG_HELP)
    servers = OPTIONS["servers"].help + "; DATE=N,DATE=N if they changed, or POOL=N,POOL=N"
    parser.add_argument("--servers", type=dated_servers, metavar="N", help=servers)
    add_fit_options(parser)
    add_words_option(parser)
    output = "the model file, or the fit's figures (as CSV, the rates alone)"
    add_output_options(parser, output, "the fit", report=True, endings=(".toml", *TABLE_ENDINGS))
    parser.add_argument("--set-aside", type=Path, metavar="FILE", help="unused rows: .csv, .xlsx")


def run(options: argparse.Namespace) -> None:
    outputs, found = Outputs(options), fit_from(options, options.servers)
    advice = ["To keep the model, add -o FILE.toml"] * (options.output is None)
    kind = PoolsFitAnswer if isinstance(found, SystemFit) else FitAnswer
    outputs.deliver(kind({"": cast(Any, found)}, full_list="--set-aside FILE.csv"), advice)
