"""The part of `lossq erlang` for waiting lines and finite sources."""

import argparse
import math
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from lossq._api.runs.stationary import SteadyLine, steady_line
from lossq._cli import waiting_options
from lossq._cli.options import Amount, Parser, adder, number
from lossq._model_file.formats import is_unlimited
from lossq._present.text.parts import TextTable, printed
from lossq._time.units import length_text
from lossq._words.phrases import counted, percent

_WAITING_FLAGS = ("wait", "room", "patience", "within", "service_level", "mean_wait")
_OTHER_FLAGS = ("sources", "max_utilisation", "shrinkage")
_MOST_SERVERS = 5e14  # under the limit of the formulas
_LOAD_DIGITS = 13  # so that rounding in rate times stay cannot make a full line look stable


class _Goal(NamedTuple):
    words: str
    is_met: Callable[[SteadyLine], bool]


class _Clock(NamedTuple):
    """Turns times into mean stays, and back. Without a stay they are in mean stays already."""

    stay: Amount | None

    def in_stays(self, time: Amount, flag: str) -> float:
        if self.stay is None:
            if time.has_unit:
                raise ValueError(f"{flag} has a unit, so give the mean stay too, as in --stay 3min")
            return time.value
        if time.value and time.has_unit != self.stay.has_unit:
            raise ValueError(f"give a unit to both the stay and {flag}, or to neither")
        return time.value / self.stay.value

    def text(self, stays: float) -> str:
        if self.stay is None:
            return counted(float(f"{stays:.4g}"), "mean stays")
        time = stays * self.stay.value
        return length_text(time) if self.stay.has_unit else f"{time:.4g}"


def add_flags(parser: Parser) -> None:
    add = adder(parser)
    text = "let those who find no server wait (Erlang C); the other flags for waits imply it"
    parser.add_argument("--wait", action="store_true", default=None, help=text)
    add("--room", "N", "the most who can wait; more are refused", _room)
    text = "the mean time before one gives up (Erlang A): 2min"
    add("--patience", "TIME", text, waiting_options.wait_length)
    text = "a finite number of customers; the rate or load is then that of each one who is idle"
    add("--sources", "N", text, int)
    text = "show the service level, the share served within this time: 20s"
    add("--within", "TIME", text, waiting_options.wait_length)
    waiting_options.add_wait_targets(parser, by_stream=False)


def _room(text: str) -> float:
    return math.inf if is_unlimited(text) else number(text)


def is_asked(options: argparse.Namespace) -> bool:
    return _any_given(options, _WAITING_FLAGS + _OTHER_FLAGS)


def _any_given(options: argparse.Namespace, flags: tuple[str, ...]) -> bool:
    return any(getattr(options, flag) is not None for flag in flags)


def run(options: argparse.Namespace, load: float | None, stay: Amount | None) -> None:
    if load is None:
        raise ValueError("give --load, or --rate and --stay; only Erlang B can find the load")
    if options.fractional or (options.servers is not None and not options.servers.is_integer()):
        raise ValueError("only Erlang B takes fractional or unlimited servers; give a whole number")
    load, clock = float(f"{load:.{_LOAD_DIGITS}g}"), _Clock(stay)
    room = math.inf if _any_given(options, _WAITING_FLAGS) else 0
    room = room if options.room is None else options.room
    patience = clock.in_stays(options.patience, "--patience") if options.patience else math.inf
    if options.blocking is not None and room == patience == math.inf:
        raise ValueError("nobody is lost if all can wait for ever; add --room or --patience")
    goals, within = _goals(options, clock)
    line_with = partial(
        steady_line,
        load=load,
        room=room,
        patience=patience,
        within=within or 0,
        sources=options.sources,
    )
    if (options.servers is None) != bool(goals):
        raise ValueError(
            "give either --servers, or targets to find them for: --service-level, --mean-wait, "
            "--target or --max-utilisation. With --servers, --within shows the service level"
        )
    servers = _least_servers(line_with, goals) if goals else int(options.servers)
    line, count = line_with(servers), counted(servers, "servers")
    if line.mean_wait == math.inf:
        least = math.floor(load) + 1 if options.sources is None else 1
        raise ValueError(
            f"the waits grow without bound: {count} cannot keep up with a load of {load:.6g} "
            f"erlangs, and nobody gives up. It takes at least {counted(least, 'servers')} to be "
            "stable; or add --patience or --room, or use lossq solve to follow a backlog"
        )

    if goals:
        answer = f"{count} keep{'s' * (servers == 1)} {' and '.join(g.words for g in goals)}."
    elif room == 0:
        answer = f"{percent(line.refused)} of arrivals are turned away."
    else:
        answer = f"{percent(line.delayed)} of arrivals wait for a server."
    rows = [["servers", str(servers)]]
    if options.shrinkage is not None:
        staff = math.ceil(round(servers / (1 - options.shrinkage), 9))
        rows.append(["staff to roster", f"{staff}, with {percent(options.shrinkage)} shrinkage"])
    rows.append(["load", f"{load:.6g} erlangs" + " for each idle source" * bool(options.sources)])
    rows += _figures(line, room, patience, within, clock)
    rows += [
        ["mean busy", f"{line.utilisation * servers:.6g}"],
        ["utilisation", percent(line.utilisation)],
    ]
    notes = _notes(room, patience, within, options.sources)
    print(printed([answer, TextTable((), rows), notes]))


def _goals(options: argparse.Namespace, clock: _Clock) -> tuple[list[_Goal], float | None]:
    """Give the targets, and the time of the service level in mean stays."""
    goals = []
    within = clock.in_stays(options.within, "--within") if options.within else None
    if level := _only(options.service_level, "--service-level"):
        if within is not None:
            raise ValueError("give either --within or --service-level, which has its own time")
        within = clock.in_stays(level.within, "--service-level")
        words = f"{percent(level.share)} served within {clock.text(within)}"
        goals.append(_Goal(words, lambda line: line.service_level >= level.share))
    if wait := _only(options.mean_wait, "--mean-wait"):
        longest = clock.in_stays(wait, "--mean-wait")
        if longest == 0:
            raise ValueError("--mean-wait must be above 0")
        words = f"the mean wait within {clock.text(longest)}"
        goals.append(_Goal(words, lambda line: line.mean_wait <= longest))
    if lost := options.blocking:
        words = f"the share lost within {percent(lost)}"
        goals.append(_Goal(words, lambda line: line.refused + line.abandoned <= lost))
    if busiest := options.max_utilisation:
        words = f"utilisation within {percent(busiest)}"
        goals.append(_Goal(words, lambda line: round(line.utilisation, _LOAD_DIGITS) <= busiest))
    return goals, within


def _only(given: waiting_options.Named[Any] | None, flag: str) -> Any:
    if given and (len(given) > 1 or given[0][0]):
        raise ValueError(f"{flag} takes one value here, with no name")
    return given[0][1] if given else None


def _least_servers(line_with: Callable[[int], SteadyLine], goals: list[_Goal]) -> int:
    def is_enough(servers: int) -> bool:
        line = line_with(servers)
        return line.mean_wait < math.inf and all(goal.is_met(line) for goal in goals)

    enough = 1
    while not is_enough(enough):
        enough *= 2
        if enough > 2 * _MOST_SERVERS:
            raise ValueError(f"the targets would take more than {_MOST_SERVERS:.0e} servers")
    return bisect_left(range(enough), True, lo=enough // 2 + 1, key=is_enough)


def _figures(
    line: SteadyLine, room: float, patience: float, within: float | None, clock: _Clock
) -> list[list[str]]:
    def share(value: float) -> str:
        return percent(value) if value < 1e-5 else f"{100 * value:.4g}%"

    rows = [["refused", share(line.refused)]] * (room < math.inf)
    if room > 0:
        rows.append(["have to wait", share(line.delayed)])
        rows += [["give up", share(line.abandoned)]] * (patience < math.inf)
    if within is not None:
        rows.append(["service level", f"{share(line.service_level)} within {clock.text(within)}"])
    if room > 0:
        rows.append(["mean wait", clock.text(line.mean_wait)])
        if line.delayed > 0:
            rows.append(["mean wait if delayed", clock.text(line.mean_wait / line.delayed)])
        rows.append(["mean queue", f"{line.queue:.6g}"])
    return rows


def _notes(room: float, patience: float, within: float | None, sources: int | None) -> str:
    """Name the formula, and say what the figures count."""
    if room == 0:
        name = f"Engset's, for {counted(sources, 'sources')}" if sources else "Erlang B"
        return f"The formula is {name}: nobody waits. Add --wait for a line."
    gives_up = patience < math.inf
    name = "Erlang A" if gives_up else "Erlang C"
    limits = [f"room for {room:.0f} to wait"] * (room < math.inf)
    limits += [counted(sources, "sources")] if sources else []
    name += f" with {' and '.join(limits)}" * bool(limits)
    text = f"The formula is {name}: demand is steady, "
    text += (
        "and stays and patience are exponential."
        if gives_up
        else ("stays are exponential, and nobody gives up.")
    )
    text += " Shares and the mean wait are over all who arrive."
    lost = ["are refused"] * (room < math.inf) + ["give up"] * gives_up
    if within is not None:
        text += " The service level is the share of them served within the time"
        text += f", so those who {' or '.join(lost)} count against it." if lost else "."
    return text
