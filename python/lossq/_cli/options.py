"""What the commands that take a model file have in common."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from lossq._cli.shipped import example_path
from lossq._files.model_reader import parse_number, read_model_file
from lossq._files.settings import METHODS, Settings
from lossq._models.kinds import Model

Commands = Any  # argparse keeps the type of add_subparsers() private
_DEFAULT_STEPS = 480


def add_command(
    commands: Commands,
    name: str,
    run: Callable[[argparse.Namespace], None],
    purpose: str,
    **more: Any,
) -> argparse.ArgumentParser:
    """Add a command. Flags cannot be shortened, so that new ones never break a script."""
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=purpose,
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        allow_abbrev=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        **more,
    )
    parser.set_defaults(run=run)
    return parser


def number(text: str) -> float:
    """Read a flag's number, which may be a fraction."""
    try:
        return parse_number(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_model_options(parser: argparse.ArgumentParser) -> None:
    """Add the model, and the flags that override the span in its file."""
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("model", nargs="?", type=Path, metavar="MODEL.toml", help="a model file")
    source.add_argument("--example", metavar="NAME", help="a shipped model; see lossq examples")
    span = parser.add_mutually_exclusive_group()
    span.add_argument("--horizon", type=number, help="run from the start until this time")
    span.add_argument("--period", type=number, help="take the repeating cycle of this length")
    parser.add_argument("--step", type=number, help="spacing of the output, such as 0.25 or 1/12")


def add_method_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags of the numerical methods."""
    parser.add_argument("--method", choices=METHODS, help="default: the file's, or chain")
    parser.add_argument("--tolerance", type=number, help="bound on numerical error in blocking")
    parser.add_argument("--max-states", type=int, metavar="N", help="raise the limit of exact")


def add_simulation_options(parser: argparse.ArgumentParser, replications: int = 2000) -> None:
    """Add the flags of the simulator."""
    parser.add_argument(
        "--replications",
        type=int,
        default=replications,
        metavar="N",
        help="runs to simulate (%(default)s)",
    )
    parser.add_argument("--seed", type=int, default=0, help="one seed gives one result (0)")


def load(options: argparse.Namespace) -> tuple[Model, Settings]:
    """Read the model, and its settings with the flags laid over them."""
    path = options.model or example_path(options.example)
    model, settings = read_model_file(path)
    flags = {key: getattr(options, key, None) for key in ("step", "method", "tolerance")}
    changes = {key: value for key, value in flags.items() if value is not None}
    if options.horizon is not None or options.period is not None:
        changes |= {"horizon": options.horizon, "period": options.period}
    settings = replace(settings, **changes)
    span = settings.horizon or settings.period
    if span is None:
        raise ValueError(
            f"{path} sets no horizon or period; give --horizon for a run from the start, or "
            "--period for the repeating cycle"
        )
    return model, replace(settings, step=settings.step or span / _DEFAULT_STEPS)
