"""`fit`: a model of the demand and the stays, from a log of visits."""

import inspect
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from lossq._fit.cycle.options import ModelOptions
from lossq._fit.fit import Fit
from lossq._fit.network.fitting import fit_pools
from lossq._fit.one_pool import fit_visits
from lossq._logs.numerics import scipy
from lossq._logs.options import Declaration, LogOptions
from lossq._logs.reading import read_rows, visits_of
from lossq._logs.sources import Log
from lossq._logs.visits import ServersHad
from lossq._tables.output import LOG, inputs_as
from lossq._words.phrases import capital, suggestion

OPTIONS = LogOptions.declarations() | ModelOptions.declarations()


def fit(
    log: Log,
    arrival: str | Sequence[str] | None = None,
    departure: str | Sequence[str] | None = None,
    period: str = ModelOptions.period,
    servers: ServersHad | None = None,
    **options: Any,
) -> Fit:
    """Estimate the arrival rate through the day or week, and the stay, from a log of visits.

    The fit is in hours, with time zero at midnight (on Monday, for a week).

    Args:
        log: A file of text, JSON or Parquet, or a workbook, which may be packed with gzip or zip;
            a pandas, Polars or Arrow table; or a list of them. It has one row per visit.
    """
    for name in options.keys() - OPTIONS.keys():
        hint = suggestion(name, OPTIONS)
        raise TypeError(f"fit() got an unexpected keyword argument {name!r}{hint}")
    options |= {"arrival": arrival, "departure": departure, "period": period}
    options["servers"] = None if options.get("pool_column") else servers
    modelling, reading = ModelOptions.of(options), LogOptions.of(options)
    scipy()  # say that it is missing before a long read
    rows = read_rows(log, reading)
    inputs = inputs_as(LOG, log if isinstance(log, list | tuple) else [log])
    if reading.pool_column is not None:
        return fit_pools(rows, modelling, servers, inputs)
    (visits, capacity), reading = visits_of(rows), rows.options
    del rows  # its cells take more memory than the fit
    return fit_visits(visits, capacity, reading, modelling)._from(inputs)


def _described(name: str, option: Declaration) -> str:
    choices = f" One of {', '.join(map(repr, option.choices))}." if option.choices else ""
    text = f"{name}: {capital(re.sub('[{}]', '`', option.help))}.{choices} {option.in_python}"
    return textwrap.fill(text, 96, initial_indent=" " * 4, subsequent_indent=" " * 8)


def _show_options(function: Any) -> None:
    """List the declared options in the signature and the docstring, in place of `**options`."""
    signature, only = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    *first, _ = signature.parameters.values()
    named = (name for name in OPTIONS if name not in signature.parameters)
    rest = [inspect.Parameter(name, only, default=OPTIONS[name].default) for name in named]
    function.__signature__ = signature.replace(parameters=first + rest)
    described = (_described(each.name, OPTIONS[each.name]) for each in first[1:] + rest)
    function.__doc__ = "\n".join([inspect.getdoc(function) or "", *described])


_show_options(fit)
