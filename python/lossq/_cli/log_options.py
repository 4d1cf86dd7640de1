"""The flags that read a log and shape its model, made from the options that `fit` declares."""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

from lossq._cli.options import Parser, number
from lossq._fit.cycle.options import check_switch
from lossq._fit.fit import Fit
from lossq._fit.fitting import OPTIONS, fit
from lossq._logs.options import Declaration
from lossq._logs.visits import ServersHad
from lossq._words.messages import Option, with_flags

LOG_HELP = "CSV, text, JSON, Parquet or workbook files, which may be packed (gzip, zip)"
_FLAGS = {name: Option(name, True).as_flag() for name, option in OPTIONS.items() if option.group}


def add_fit_options(parser: Parser, period: bool = True) -> None:
    """Add the flags, but not LOG or --servers."""
    titles = dict.fromkeys(OPTIONS[name].group for name in _FLAGS)
    groups = {title: parser.add_argument_group(title) for title in titles}
    for name, flag in _FLAGS.items():
        if period or name != "period":
            groups[OPTIONS[name].group].add_argument(flag, **_argument(OPTIONS[name]))
    if period:
        parser.set_defaults(period=OPTIONS["period"].default)


def _argument(option: Declaration) -> dict[str, Any]:
    """Describe a flag to argparse. One that is not given is None, whatever the default."""
    text = option.help.format_map(_FLAGS)
    if option.default is False or option.check is check_switch:
        action = "store_true" if option.default is False else argparse.BooleanOptionalAction
        return {"action": action, "default": None, "help": text}
    text += f" (choices: {' '.join(option.choices)})" * bool(option.choices and option.metavar)
    text += f" (default: {option.default})" * bool(option.default)
    return {
        "action": "append" if option.repeats else "store",
        "type": number if option.is_number else option.respell,
        "choices": option.choices or None,
        "metavar": option.metavar,
        "help": text + "; repeat the flag to give more than one" * option.repeats,
    }


def fit_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """Give the keywords for `fit` of the flags that were given, but for the period."""
    values = {name: getattr(options, name) for name in _FLAGS if name != "period"}
    return {name: value for name, value in values.items() if value is not None}


def fit_from(options: argparse.Namespace, servers: ServersHad | None) -> Fit:
    """Fit `options.log` over `options.period`, with flags for the options in what it says."""
    logs = options.log if len(options.log) > 1 else options.log[0]
    given = {"period": options.period, "words": options.words, **fit_keywords(options)}
    found = fit(logs, servers=servers, **given)
    # In a sweep --servers gives the sizes to try, so advice on the log's servers needs another.
    spelt = partial(with_flags, servers="servers-had" if options.command == "sweep" else "servers")
    return replace(
        found,
        set_aside=tuple(row._replace(reason=spelt(row.reason)) for row in found.set_aside),
        _findings=tuple(each._replace(text=spelt(each.text)) for each in found._findings),
    )
