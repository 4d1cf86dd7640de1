"""`lossq forecast`."""

import argparse
from pathlib import Path
from typing import Any

from lossq._api.models.views import pools_of
from lossq._cli.log_options import LOG_HELP, add_fit_options, fit_from
from lossq._cli.options import Parser, add_words_option, length
from lossq._cli.outputs import Outputs, add_output_options
from lossq._cli.servers import add_servers_had_option, servers_had, sizes_asked
from lossq._cli.sources import set_aside_note
from lossq._cli.what_if import add_what_if_options, scenarios
from lossq._fit.network.fit import SystemFit
from lossq._present.answers.fits import ForecastAnswer
from lossq._present.answers.pools import PoolsForecastAnswer
from lossq._tables.sheets import TABLE_ENDINGS
from lossq._words.messages import with_flags

_EPILOG = """\
The forecast starts from those present at the end of the log, each with the time already spent.

example:
  lossq forecast ward.csv --arrival Admitted --departure Discharged --servers 28 --horizon 5d \\
      --words beds,patients --report forecast.html
"""
_HORIZON = 72.0  # hours
_STEPS = (1 / 60, 1 / 12, 0.25, 1.0, 6.0, 24.0)  # hours; the default is the first that is enough
_MOST_STEPS = 240


def add_flags(parser: Parser) -> None:
    parser.epilog, add = _EPILOG, parser.add_argument
    add("log", type=Path, nargs="+", metavar="LOG", help=LOG_HELP)
    add("--horizon", type=length, metavar="LENGTH", help="how far ahead: hours, or as in 5d (72)")
    add("--step", type=length, metavar="LENGTH", help="spacing of the output, likewise")
    add("--at", metavar="DATE", help="start at this past moment, using only what was known then")
    add_fit_options(parser)
    servers_help = "the servers there are; or a change such as +2, or unlimited"
    add_what_if_options(parser, servers_help, new_stays=False)
    add_servers_had_option(parser)
    add_words_option(parser)
    add_output_options(parser, "every time's row", "the forecast", True, TABLE_ENDINGS)


def run(options: argparse.Namespace) -> None:
    outputs = Outputs(options)
    horizon = options.horizon.in_unit("hours", "--horizon") if options.horizon else _HORIZON
    step = next((step for step in _STEPS if horizon <= step * _MOST_STEPS), _STEPS[-1])
    step = options.step.in_unit("hours", "--step") if options.step else min(step, horizon)
    fit = fit_from(options, servers_had(options))
    has_pools = isinstance(fit, SystemFit)
    cases: dict[str, Any] = {}
    sizes = sizes_asked(options, fit.model)
    for each in scenarios(options, fit.model, fit._cycle, sizes):
        asked: Any = {pool: n for pool, n in pools_of(each.model).items() if pool in sizes}
        servers = asked if has_pools else next(iter(asked.values()), None)
        scales = {"scale_arrivals": each.arrivals, "scale_stays": each.stays}
        found = fit.forecast(horizon, step, options.at, servers=servers, **scales)
        found.notes = tuple(map(with_flags, found.notes))
        cases[each.label] = found
    outputs.deliver(
        (PoolsForecastAnswer if has_pools else ForecastAnswer)(cases, fit=fit), set_aside_note(fit)
    )
