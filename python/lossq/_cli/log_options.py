"""The flags that read a log and shape its model, made from the options that `fit` declares."""

from __future__ import annotations

import argparse
import re
from typing import Any

from lossq._cli.options import number
from lossq._fit.cycle.options import check_switch
from lossq._fit.fitting import OPTIONS
from lossq._logs.options import Declaration
from lossq._words.messages import Option

LOG_HELP = "CSV, TSV or workbook files, which may be packed (gzip, zip)"
_FLAGS = {name: Option(name, True).as_flag() for name, option in OPTIONS.items() if option.group}


def add_fit_options(
    parser: argparse.ArgumentParser, required: bool = True, period: bool = True
) -> None:
    """Add the flags, but not LOG or --servers. Without `required`, --arrival may be left out."""
    titles = dict.fromkeys(OPTIONS[name].group for name in _FLAGS)
    groups = {title: parser.add_argument_group(title) for title in titles}
    for name, flag in _FLAGS.items():
        if period or name != "period":
            option, needed = OPTIONS[name], required and name == "arrival"
            groups[option.group].add_argument(flag, required=needed, **_argument(option))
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
        "type": number if option.is_number else str,
        "choices": option.choices or None,
        "metavar": option.metavar,
        "help": text + "; repeat the flag to give more than one" * option.repeats,
    }


def fit_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """Give the keywords for `fit` of the flags that were given, but for the period."""
    values = {name: getattr(options, name) for name in _FLAGS if name != "period"}
    return {name: value for name, value in values.items() if value is not None}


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
