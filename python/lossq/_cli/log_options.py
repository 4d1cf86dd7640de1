"""The flags that say how to read a log, for every command that takes one."""

from __future__ import annotations

import argparse
import inspect
import re
from typing import Any

from lossq._logs.options import BLANKS, SWAPS, check_layout
from lossq._time.dates import DATE_ORDERS
from lossq._time.units import SECONDS_IN

LOG_HELP = "CSV, TSV or workbook files, which may be packed (gzip, zip)"


def add_log_options(parser: argparse.ArgumentParser, required: bool = True) -> None:
    """Add the flags, but not the LOG itself. Without `required`, --arrival may be left out."""
    add = parser.add_argument_group("the log's columns").add_argument
    add(
        "--arrival",
        action="append",
        required=required,
        metavar="COLUMN",
        help="arrival times; give it twice for a date column and a time or hour column",
    )
    add("--departure", action="append", metavar="COLUMN", help="departure times, likewise")
    add("--duration", metavar="COLUMN", help="lengths of stay, in place of --departure")
    add("--class-column", metavar="COLUMN", help="classes, each to get its own rate and stay")
    add("--count-column", metavar="COLUMN", help="arrivals in the interval that --arrival starts")
    add("--stay", metavar="MEAN", help="the mean stay, such as 20min or 3.5d, if the log has none")

    add = parser.add_argument_group("the log's rows").add_argument
    add(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only these rows; repeat it for other values or columns",
    )
    add("--start", metavar="DATE", help="when the record begins (default: its first arrival)")
    add("--end", metavar="DATE", help="when the record ends (default: its last arrival)")
    add(
        "--blanks",
        choices=BLANKS,
        help="a missing departure is a stay still open, a lost one whose arrival counts, or a row "
        "to drop; auto (the default) estimates the share lost",
    )
    add("--drop-repeats", action="store_true", default=None, help="count identical rows once")

    add = parser.add_argument_group("reading the log (needed only if it is unclear)").add_argument
    units = ", ".join(SECONDS_IN)
    add("--date-order", choices=DATE_ORDERS, help="how to read 01/02/2024: dmy is day first")
    add("--swapped-dates", choices=SWAPS, help="if some dates have day and month swapped")
    add("--departure-hour", type=float, metavar="HOUR", help="of departures that are bare dates")
    add("--timezone", metavar="ZONE", help="the station's, such as Europe/Paris")
    add("--utc", action="store_true", default=None, help="unmarked times are UTC, not --timezone")
    add("--duration-unit", choices=SECONDS_IN, metavar="UNIT", help=f"of --duration: {units}")
    add("--time-unit", choices=SECONDS_IN, metavar="UNIT", help="of times that are plain numbers")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--encoding", metavar="NAME", help="such as cp1250")


def log_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """Give the keywords for `fit` of the flags that were given; none, if no flag was."""
    values = {name: getattr(options, name) for name in inspect.signature(check_layout).parameters}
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
