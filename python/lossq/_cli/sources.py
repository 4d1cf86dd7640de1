"""Where a command's model comes from: a model file, a shipped example or a log."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from lossq._api.models.base import Words
from lossq._api.models.kinds import Model
from lossq._api.models.views import inputs_of
from lossq._api.runs.settings import span_of
from lossq._cli.examples import example_path
from lossq._cli.log_options import add_fit_options, fit_from, fit_keywords
from lossq._cli.options import Amount, Parser, add_words_option, adder, length
from lossq._cli.outputs import Outputs
from lossq._cli.servers import add_servers_had_option, servers_had
from lossq._cli.what_if import Scenario
from lossq._fit.cycle.options import PERIODS
from lossq._fit.fit import Fit
from lossq._fit.network.fit import SystemFit
from lossq._model_file.reader import read_model_file
from lossq._present.text.pools import warning_lines
from lossq._present.text.runs import start_notes
from lossq._time.settings import Settings
from lossq._time.units import HOUR

LOG_USAGE = "%(prog)s (MODEL.toml | LOG...)"
_LOG_ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".gz", ".zip", ".jsonl", ".parquet")
_SNIFFED = 1 << 16  # bytes


class Source(NamedTuple):
    """A model, its settings with the flags laid over them, and the files to write."""

    model: Model
    settings: Settings
    fit: Fit | None
    outputs: Outputs

    @property
    def span(self) -> dict[str, Any]:
        key = "horizon" if self.settings.period is None else "period"
        return {key: getattr(self.settings, key), "step": self.settings.step}

    @property
    def method(self) -> dict[str, Any]:
        return {"method": self.settings.method or "chain", "tolerance": self.settings.tolerance}

    def fit_for(self, scenario: Scenario) -> Fit | None:
        """Give the fit, if a replay of its log says anything about this scenario."""
        return self.fit if scenario.keeps_demand else None

    def remarks(self, asked: Sequence[Scenario]) -> list[str]:
        """Give what to bear in mind: how the run starts, and the doubts about the model."""
        notes = [f"Note: {note}" for note in start_notes(asked[0].model, self.settings)]
        if self.fit is not None:
            # A fit that nobody has seen must not assume anything unsaid.
            notes += [f"Note: {n}" for n in self.fit.notes if n not in self.settings.warnings]
            notes += set_aside_note(self.fit)
        if isinstance(self.fit, SystemFit):
            return [*notes, *warning_lines(self.settings.warnings)]
        return [*notes, *(f"Warning: {warning}" for warning in self.settings.warnings)]


def set_aside_note(fit: Fit) -> list[str]:
    unused = len(fit.set_aside)
    return [f"Note: rows set aside: {unused:,}; --report or lossq fit lists them."] * bool(unused)


def add_model_options(parser: Parser, logs: bool = False) -> None:
    """Add the model, or with `logs` also logs in its place, and the flags for its span."""
    add = adder(parser.add_mutually_exclusive_group(required=True))
    text = "a model file" + "; or logs of visits" * logs
    add("files", "MODEL.toml" + "|LOG" * logs, text, Path, nargs="*" if logs else "?", default=[])
    add("--example", "NAME", "a shipped model; see lossq examples")
    span = parser.add_mutually_exclusive_group()
    span.add_argument("--horizon", type=length, help="run from the start until this time: 72, 3d")
    span.add_argument("--period", type=length, help="take the repeating cycle: 24, day, week")
    parser.add_argument("--step", type=length, help="spacing of the output: 0.25, 1/12, 5min")
    add_words_option(parser)


def add_log_source_options(parser: Parser) -> None:
    """Add the flags that fit a log on the way. They come last, being many."""
    add_servers_had_option(parser)
    add_fit_options(parser, period=False)


def _is_log(path: Path) -> bool:
    """A model file may have any name, but it always states its format."""
    if path.suffix.lower() == ".toml" or not path.is_file():
        return path.suffix.lower() in _LOG_ENDINGS
    with path.open("rb") as file:
        text = file.read(_SNIFFED).replace(b"\0", b"")
    return bool(text) and not re.search(rb"(?m)(^|\r)\W*(format|servers|arrivals)\W* *=", text)


def _logs_of(options: argparse.Namespace) -> list[Path]:
    """Give the files if they are logs, which shows in them or in the flags that read one."""
    if "servers_had" not in options:
        return []
    has_flags = bool(fit_keywords(options)) or options.servers_had is not None
    is_model = not options.files or options.files[0].suffix.lower() == ".toml"
    if has_flags and is_model:
        raise ValueError("flags for reading a log need a LOG in place of the model")
    if has_flags or (options.files and all(map(_is_log, options.files))):
        return list(options.files)
    if len(options.files) > 1:
        raise ValueError("give one model file, or else logs")
    return []


def load(options: argparse.Namespace) -> Source:
    options.log, fit = _logs_of(options), None
    outputs = Outputs(options)
    if options.log:
        had = servers_had(options)
        fitting = argparse.Namespace(**vars(options) | {"period": _log_period(options.period)})
        fit = fit_from(fitting, had)
        model: Model = fit.model
        own = fit._settings
    else:
        model, own = read_model_file(_model_path(options))
    outputs.protect(inputs_of(model), outputs.holds_model)
    if options.words is not None:
        model = replace(model, words=Words(*options.words))

    changes: dict[str, Any] = {}
    if options.horizon or options.period:
        changes = {"horizon": None, "period": None}
    for key in ("horizon", "period", "step", "method", "tolerance"):
        if (given := getattr(options, key, None)) is not None:
            is_length = isinstance(given, Amount)
            changes[key] = given.in_unit(own.time_unit, f"--{key}") if is_length else given
    asked = replace(own, **changes)
    length, step, is_cycle = span_of(model, asked.horizon, asked.period, asked.step)
    settings = replace(asked, step=step, period=length if is_cycle else None)
    return Source(model, settings, fit, outputs)


def _model_path(options: argparse.Namespace) -> Path:
    if not options.files:
        return example_path(options.example)
    path: Path = options.files[0] if isinstance(options.files, list) else options.files
    if _is_log(path):
        raise ValueError(
            f"{path} looks like a log, not a model file; make a model of it with lossq fit"
        )
    return path


def _log_period(given: Amount | None) -> str:
    seconds = PERIODS["week"] if given is None else HOUR * given.in_unit("hours", "--period")
    for name, each in PERIODS.items():
        if each == seconds:
            return name
    raise ValueError(f"for a log, --period is {' or '.join(PERIODS)}")
