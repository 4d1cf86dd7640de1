"""The flags that set targets on waits, and the one that picks the service level to show."""

import argparse
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

from lossq._cli.options import Amount, Parser, adder, length, number, share

Given = TypeVar("Given")
Named = Sequence[tuple[str, Given]]  # by the name of a stream, or by "" for all


class ServiceLevel(NamedTuple):
    share: float
    within: Amount


def wait_length(text: str) -> Amount:
    """Read 20s, 200ms, 0, or a plain number for a model without a unit."""
    given = length(text)
    if not 0 <= given.value < math.inf:
        raise argparse.ArgumentTypeError(f"a wait is finite and at least 0, got {text!r}")
    return given


def service_level(text: str) -> ServiceLevel:
    """Read 80%/20s, 80/20s or 0.8/20s."""
    level, _, within = map(str.strip, text.partition("/"))
    if not level or not within:
        raise argparse.ArgumentTypeError(f"give a share and a time, as in 80%/20s; got {text!r}")
    time = wait_length(within)
    if not level.endswith("%") and 1 < number(level) < 100:
        if (
            time.value and not time.has_unit
        ):  # by custom it is in seconds, whatever the model's unit
            raise argparse.ArgumentTypeError(
                f"the time needs its unit: for {level}% within {within} seconds, write {text}s"
            )
        level += "%"
    return ServiceLevel(share(level), time)


def shrinkage(text: str) -> float:
    """Read a share that may be 0."""
    return 0.0 if number(text.removesuffix("%")) == 0 else share(text)


def named(read: Callable[[str], Given]) -> Callable[[str], Named[Given]]:
    """Give a reader of VALUE, or of NAME=VALUE,NAME=VALUE."""

    def items(text: str) -> Named[Given]:
        parts = (item.rpartition("=") for item in text.split(","))
        return [(name.strip(), read(value.strip())) for name, _, value in parts]

    return items


def add_wait_targets(parser: Parser, by_stream: bool = True) -> None:
    """Add --service-level, --mean-wait, --max-utilisation and --shrinkage."""
    add = adder(parser)
    each = partial(add, action="extend")
    text = "the least share of all who arrive that is served within a time: 80%%/20s"
    text += "; for one class, station or stream, urgent=95%%/15min" * by_stream
    each("--service-level", "SHARE/TIME", text, named(service_level))
    text = "the longest mean wait, over all who arrive: 30s" + ", or urgent=5min" * by_stream
    each("--mean-wait", "TIME", text, named(wait_length))
    add("--max-utilisation", "SHARE", "the most that the servers may be in use: 85%%", share)
    text = "the share of paid time lost to breaks and absence, for the staff to roster: 30%%"
    add("--shrinkage", "SHARE", text, shrinkage)


def add_within_option(parser: Parser) -> None:
    text = "show the service level, the share served within this time: 20s, or urgent=15min"
    adder(parser)("--within", "TIME", text, named(wait_length), action="extend")


def wait_targets(
    options: argparse.Namespace, time_unit: str | None, streams: Sequence[str] = ()
) -> dict[str, Any]:
    """Give the keywords of `plan_capacity` for the flags that were given, in model time."""
    levels = [
        (
            name,
            (
                level.share,
                _in_model_time(
                    level.within, time_unit, "--service-level", name, f"{100 * level.share:g}%/"
                ),
            ),
        )
        for name, level in options.service_level or ()
    ]
    found = {
        "service_level": _by_stream(levels, "--service-level", streams),
        "mean_wait": _times(options.mean_wait, "--mean-wait", time_unit, streams),
        "max_utilisation": options.max_utilisation,
        "shrinkage": options.shrinkage,
    }
    return {key: value for key, value in found.items() if value is not None}


def within(options: argparse.Namespace, time_unit: str | None, streams: Sequence[str] = ()) -> Any:
    """Give the time of --within, or the times by stream, or None."""
    return _times(options.within, "--within", time_unit, streams)


def _times(
    given: Named[Amount] | None, flag: str, time_unit: str | None, streams: Sequence[str]
) -> Any:
    times = [(name, _in_model_time(time, time_unit, flag, name)) for name, time in given or ()]
    return _by_stream(times, flag, streams)


def _in_model_time(
    time: Amount, time_unit: str | None, flag: str, name: str, before: str = ""
) -> float:
    if time_unit is not None and time.value and not time.has_unit:
        given = f"{name}{'=' * bool(name)}{before}{time.value:g}"
        raise ValueError(f"the time of {flag} needs its unit, as in {given}s or {given}min")
    return time.in_unit(time_unit, flag)


def _by_stream(given: Named[Any], flag: str, streams: Sequence[str]) -> Any:
    """Give one value, or a dict. Beside named ones, a plain value is for each other stream."""
    values = dict(given)
    if len(values) < len(set(given)):
        raise ValueError(f"{flag} gives two values for the same thing")
    if not any(values):
        return values.get("")
    if not streams:
        raise ValueError(f"{flag} takes no name here, got {next(filter(None, values))!r}")
    return dict.fromkeys(streams, values.pop("")) | values if "" in values else values
