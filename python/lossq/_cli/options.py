"""Flags, and kinds of value, that several commands share."""

import argparse
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from lossq._api.runs.result import Result
from lossq._api.runs.simulate import REPLICATIONS
from lossq._model_file.values import parse_number
from lossq._time.settings import METHODS
from lossq._time.units import SECONDS_IN, spelt_duration

Parser = argparse.ArgumentParser


class Amount(NamedTuple):
    """A length of time or a rate: by the second if it has a unit, or else in the model's time."""

    value: float
    has_unit: bool

    def in_unit(self, time_unit: str | None, flag: str) -> float:
        if not self.has_unit:
            return self.value
        if time_unit is None:
            raise ValueError(
                f"{flag} has a unit, but the model does not; give a plain number, or add a "
                'time_unit to the model file, such as time_unit = "hours"'
            )
        return self.value / SECONDS_IN[time_unit]


def adder(group: Any) -> Callable[..., object]:
    """Give `add(flags, metavar, help, type)`, for a parser or a group of its flags."""

    def add(flags: str, metavar: str | None, help: str, type: Any = str, **more: Any) -> object:
        return group.add_argument(*flags.split(), metavar=metavar, help=help, type=type, **more)

    return add


def number(text: str) -> float:
    """Read a flag's number, which may be a fraction."""
    try:
        return parse_number(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def share(text: str) -> float:
    """Read 0.5% or 0.005."""
    value = number(text[:-1]) / 100 if text.endswith("%") else number(text)
    if not 0 < value < 1:
        raise argparse.ArgumentTypeError(
            f"a share lies between 0 and 1, as in 0.005 or 0.5%; got {text!r}"
        )
    return value


def length(text: str) -> Amount:
    """Read a length of time such as 72, 1/12, 3.5d, 90min or week."""
    try:
        return Amount(parse_number(text), has_unit=False)
    except ValueError:
        seconds = spelt_duration(f"1 {text}" if text.isalpha() else text)
    if math.isnan(seconds):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number or a length of time, such as 0.25, 1/4 or 3.5d"
        )
    return Amount(seconds, has_unit=True)


def several(read: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    return lambda text: [read(item.strip()) for item in text.split(",")]


def add_quartiles_option(add: Callable[..., object]) -> None:
    text = "give the stay by its quartiles, such as 1.5d,2.8d,4.7d"
    add("--stay-quartiles", "LOWER,MEDIAN,UPPER", text, _quartiles)


def _quartiles(text: str) -> list[Amount]:
    given: list[Amount] = several(length)(text)
    if len(given) != 3 or len({each.has_unit for each in given}) != 1:
        raise argparse.ArgumentTypeError(
            f"give three lengths, each with its unit, such as 1.5d,2.8d,4.7d; got {text!r}"
        )
    if not 0 < given[0].value < given[1].value < given[2].value < math.inf:
        raise argparse.ArgumentTypeError(f"the quartiles must rise from above 0, got {text!r}")
    return given


def add_words_option(parser: Parser) -> None:
    text = "what the output calls them, such as beds,patients"
    adder(parser)("--words", "SERVERS,CUSTOMERS", text, _words)


def _words(text: str) -> tuple[str, str]:
    servers, _, customers = map(str.strip, text.partition(","))
    if not servers or not customers or "," in customers:
        raise argparse.ArgumentTypeError(f"give two plurals, such as beds,patients; got {text!r}")
    return servers, customers


def add_tolerance_option(parser: Parser) -> None:
    parser.add_argument("--tolerance", type=number, help="bound on numerical error in blocking")


def add_method_options(parser: Parser) -> None:
    parser.add_argument("--method", choices=METHODS, help="default: the file's, or chain")
    add_tolerance_option(parser)
    adder(parser)("--max-states", "N", "raise the limit of exact", int)


def add_simulation_options(
    parser: Parser, replications: int = REPLICATIONS, stderr: bool = False
) -> None:
    add = adder(parser.add_mutually_exclusive_group())
    text = "runs to simulate (%(default)s; fewer for a line whose runs are long)"
    add("--replications", "N", text, int, default=replications)
    if stderr:
        text = "run until the standard error of blocking is this small at every time: 0.2%%"
        add("--stderr", "SHARE", text, share)
    parser.add_argument("--seed", type=int, default=0, help="one seed gives one result (0)")


def fewer_runs_note(options: argparse.Namespace, results: Iterable[Result]) -> list[str]:
    """Say so, if long runs cut the default replications."""
    taken = min((result.replications for result in results if result.replications), default=0)
    if not taken or getattr(options, "stderr", None) or taken >= options.replications:
        return []
    return [
        f"Note: each run is long, so {taken:,} were simulated in place of the usual "
        f"{options.replications:,}. For less noise, ask for more with --replications."
    ]
