"""The `lossq` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from lossq import ConvergenceError, __version__
from lossq._api.planning.unbounded_loss import LosesMany
from lossq._api.runs.solve import IgnoredInitial
from lossq._cli import compare, erlang, examples, fit, forecast, plan, solve, sweep
from lossq._words.messages import Message, with_flags
from lossq._words.phrases import capital, printable

# Each module has `add_flags` and `run`.
_COMMANDS = (
    ("plan", plan, "find the fewest servers that meet a target"),
    ("sweep", sweep, "show the share turned away for each number of servers"),
    ("forecast", forecast, "forecast the next few days from a log of visits"),
    ("fit", fit, "make a model from a log of visits"),
    ("solve", solve, "find the share turned away at each moment"),
    ("simulate", solve, "estimate the same by simulation"),
    ("compare", compare, "measure each method against the exact answer or a simulation"),
    (
        "erlang",
        erlang,
        "find servers, load, blocking or waits for steady demand: Erlang B, C and A",
    ),
    ("examples", examples, "list the shipped models, or show or copy one"),
)


class _Store(argparse.Action):
    """Keeps the last value of a flag, and warns if that drops another."""

    given: tuple[object, ...] = ()

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        self.keep(namespace, values)

    def keep(self, namespace: argparse.Namespace, value: object) -> None:
        if self.given and self.given != (value,):
            names = "/".join(self.option_strings)
            _complain("warning", f"{names} was given more than once; only the last counts")
        self.given = (value,)
        setattr(namespace, self.dest, value)


class _Switch(_Store, argparse.BooleanOptionalAction):
    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        self.keep(namespace, not str(flag).startswith("--no-"))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and give its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser()
    options = parser.parse_args(argv)
    if options.command is None:
        parser.print_help(sys.stderr)
        return 2
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
            for kind in (IgnoredInitial, LosesMany):  # a command has its own words for these
                warnings.simplefilter("ignore", kind)
            options.run(options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("\nlossq: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has all it wants; keep the interpreter from flushing to it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        _complain("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError:
        _complain("error", "not enough memory; try a longer step, a shorter run or a smaller file")
    except (ValueError, TypeError, OverflowError, ImportError, ConvergenceError) as error:
        is_message = error.args and isinstance(error.args[0], Message)
        _complain("error", with_flags(error.args[0]) if is_message else error)
    else:
        return 0
    return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lossq",
        description="How many are turned away when demand changes through the day, and how many "
        "servers keep that under a target.",
        epilog="Try: lossq solve --example paper-queue",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"lossq {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, module, purpose in _COMMANDS:
        # Flags cannot be shortened, so that new ones never break a script.
        command = commands.add_parser(name, help=purpose, allow_abbrev=False)
        command.description = f"{capital(purpose)}."
        command.formatter_class = argparse.RawDescriptionHelpFormatter
        command.set_defaults(run=module.run)
        for kind in (None, "store"):
            command.register("action", kind, _Store)
        command.register("action", argparse.BooleanOptionalAction, _Switch)
        module.add_flags(command)
    return parser


def _complain(level: str, message: object) -> None:
    print(f"lossq: {level}: {printable(str(message))}", file=sys.stderr)
