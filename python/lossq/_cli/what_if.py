"""The flags that vary a model, and the scenarios that they make."""

import argparse
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lossq._api.models import views
from lossq._api.models.arrivals import Piecewise, ServerCount
from lossq._api.models.kinds import Model, column_names
from lossq._api.models.scaling import scaled
from lossq._api.models.service import (
    ByArrival,
    Deterministic,
    Exponential,
    Quartiles,
    WithTurnaround,
)
from lossq._api.models.waiting import Waiting
from lossq._api.runs.overall import refusable
from lossq._api.warn import warn
from lossq._cli.options import Amount, Parser, add_quartiles_option, adder, length, number, several
from lossq._cli.servers import sizes_asked
from lossq._cli.waiting_options import within
from lossq._model_file.formats import is_unlimited
from lossq._present.text.plans import UNCHANGED
from lossq._present.text.runs import stay_moments
from lossq._present.text.servers import count_text
from lossq._time.settings import Settings
from lossq._words.phrases import counted

_MOST_SCENARIOS = 50
_SERVERS = "a number, a change such as +2, or unlimited; for one pool, POOL=N"
_LATER_STAYS = (
    "stays depend on the time of day, and one who waits takes the stay of those who start then, as "
    "if leaving at a set hour; if a stay keeps its length, waits of hours will be longer than shown"
)

Sizes = Mapping[str, Sequence[ServerCount]]  # the servers to try, by the name of their pool


class Scenario(NamedTuple):
    """A model as the flags have changed it. `label` is empty if it is the only one, unchanged."""

    label: str
    model: Model
    arrivals: float = 1.0
    stays: float = 1.0
    keeps_demand: bool = True  # only the servers differ from the model's


def add_what_if_options(parser: Parser, servers: str = _SERVERS, new_stays: bool = True) -> None:
    """Add the flags; `servers` is the help of --servers."""
    text = "Give several values, as in 1,1.1,1.2, to see scenarios side by side."
    group = parser.add_argument_group("what if", text)
    add = adder(group)
    add("--servers", "N", servers, action="append")
    vary = partial(add, action="extend")
    text = "multiply every arrival rate: 1.1 or +10%%"
    vary("--scale-arrivals", "FACTOR", text, several(_factor))
    text = "multiply every stay; or, with a unit as in 3.5d, give the new mean"
    vary("--scale-stays", "FACTOR", text, several(_stay_change))
    text = "stretch every stay so that their mean is this: 3.5d, 20min"
    vary("--mean-stay", "LENGTH", text, several(length))
    parser.set_defaults(stay_quartiles=None, turnaround=None)
    parser.set_defaults(wait=False, room=None, patience=None, time_out=None)
    if new_stays:
        add_quartiles_option(add)
        text = "hold the servers this long after each stay, as for cleaning: 2h"
        vary("--turnaround", "LENGTH", text, several(length))
        text = "let all who find no server wait in line"
        group.add_argument("--wait", action="store_true", help=text)
        vary("--room", "N", "places in the line, or unlimited; 0 for no line", several(_room))
        text = "the mean time that each will wait before giving up: 5min, or unlimited"
        vary("--patience", "LENGTH", text, several(_patience))
        text = "all give up after waiting exactly this long: 200ms"
        vary("--time-out", "LENGTH", text, several(_patience))


def _room(text: str) -> float:
    if not text.isdecimal() and not is_unlimited(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, or unlimited")
    return int(text) if text.isdecimal() else math.inf


def _patience(text: str) -> Amount | None:
    if is_unlimited(text):
        return None
    if not 0 < (given := length(text)).value < math.inf:
        raise argparse.ArgumentTypeError(f"give a time above 0, or unlimited; got {text!r}")
    return given


def _factor(text: str) -> float:
    if not text.endswith("%"):
        return number(text)
    if not text.startswith(("+", "-")):
        raise argparse.ArgumentTypeError(
            f"{text} could be a change or a share; give a factor such as 1.1, or a sign as in +10%"
        )
    return 1 + number(text[:-1]) / 100


def _stay_change(text: str) -> float | Amount:
    if text.endswith("%"):
        return _factor(text)
    given = length(text)
    return given if given.has_unit else given.value


def scenarios(
    options: argparse.Namespace, model: Model, settings: Settings, sizes: Sizes | None = None
) -> list[Scenario]:
    """Give every combination of the values of the flags; `sizes` stands in for --servers."""
    sizes = sizes_asked(options, model) if sizes is None else sizes
    model, quartiles_label = _with_quartiles(options.stay_quartiles, model, settings)
    growths = list(dict.fromkeys(options.scale_arrivals or [1.0]))
    stays = dict(_stay_factors(options, model, settings)) or {"": 1.0}
    given = options.turnaround or [Amount(0, has_unit=False)]
    turnarounds = list(dict.fromkeys(_in_model_time(t, "--turnaround", settings) for t in given))
    lines = _line_changes(options, settings)
    count = math.prod(map(len, (growths, stays, turnarounds, lines, *sizes.values())))
    if count > _MOST_SCENARIOS:
        raise ValueError(
            f"these flags make {count:,} scenarios, and the limit is {_MOST_SCENARIOS}; for many "
            "numbers of servers, use lossq sweep"
        )
    own, found = views.pools_of(model), []
    for growth, (stay_label, stretch), turnaround, (line_label, line) in itertools.product(
        growths, stays.items(), turnarounds, lines.items()
    ):
        varied = model if growth == stretch == 1 else scaled(model, growth, stretch)
        varied = _with_turnaround(varied, turnaround) if turnaround else varied
        varied = _with_line(varied, line, options.wait) if line_label else varied
        keeps_demand = varied is model and not quartiles_label
        for counts in itertools.product(*sizes.values()):
            pools = dict(zip(sizes, counts, strict=True))
            parts = [
                f"arrivals {_change_text(growth)}" * (growth != 1),
                quartiles_label,
                stay_label,
                f"turnaround {settings.lasting(turnaround)}" * (turnaround != 0),
                line_label,
                *(_size_label(model, *pool) for pool in pools.items() if pool[1] != own[pool[0]]),
            ]
            label = ", ".join(filter(None, parts)) or UNCHANGED * (count > 1)
            staffed = views.with_servers(varied, list((own | pools).values())) if pools else varied
            found.append(Scenario(label, staffed, growth, stretch, keeps_demand))
    return found


def _change_text(factor: float) -> str:
    return f"{100 * (factor - 1):+.6g}%"


def _size_label(model: Model, pool: str, servers: ServerCount) -> str:
    if len(views.pool_names(model)) > 1:
        return f"{pool} {count_text(servers)}"
    if isinstance(servers, Piecewise):
        return f"{count_text(servers)} {model.words.servers}"
    return counted(servers, model.words.servers)


def _stay_factors(
    options: argparse.Namespace, model: Model, settings: Settings
) -> Iterator[tuple[str, float]]:
    for change in (*(options.scale_stays or ()), *(options.mean_stay or ())):
        if not isinstance(change, Amount):
            yield f"stays {_change_text(change)}" * (change != 1), change
            continue
        mean = _in_model_time(change, "the new mean stay", settings)
        if mean == 0:
            raise ValueError("the new mean stay must be above 0, got 0")
        yield f"mean stay {settings.lasting(mean)}", mean / _mean_stay(model, settings)


def _with_quartiles(
    given: Sequence[Amount] | None, model: Model, settings: Settings
) -> tuple[Model, str]:
    if not given:
        return model, ""
    if len(views.streams_of(model)) > 1:
        raise ValueError("--stay-quartiles is for a model with one stay; edit the model's file")
    lower, median, upper = (_in_model_time(each, "--stay-quartiles", settings) for each in given)
    stay = Quartiles(lower=lower, median=median, upper=upper)
    label = f"median stay {settings.lasting(stay.median)}"
    return views.with_streams(model, [{"service": stay}]), label


def _with_turnaround(model: Model, turnaround: float) -> Model:
    holding = refusable(model)
    changes = [
        {"service": WithTurnaround(visit.service, turnaround)} if k in holding else {}
        for k, visit in enumerate(views.streams_of(model))
    ]
    return views.with_streams(model, changes)


def _line_changes(options: argparse.Namespace, settings: Settings) -> dict[str, Any]:
    """Give the fields of `Waiting` to set in each scenario, by its label, or None for no line."""
    if options.room and not any(options.room):
        if options.wait or options.patience or options.time_out:
            raise ValueError("--room 0 leaves no line for --wait, --patience or --time-out")
        return {"no line": None}
    rooms = {
        "unlimited room" if n == math.inf else f"room for {n:,}" if n else "no line": {"room": n}
        for n in options.room or ()
    }
    patiences: dict[str, dict[str, Any]] = {}
    for name, given, law in (
        ("patience", options.patience, Exponential),
        ("time-out", options.time_out, Deterministic),
    ):
        for each in given or ():
            time = each and _in_model_time(each, f"--{name}", settings)
            label = f"{name} {settings.lasting(time)}" if time else "nobody gives up"
            patiences[label] = {"patience": law(mean=time) if time else None}
    pairs = itertools.product((rooms or {"": {}}).items(), (patiences or {"": {}}).items())
    return {
        ", ".join(filter(None, [a, b])) or "all may wait" * options.wait: room | patience
        for (a, room), (b, patience) in pairs
    }


def _with_line(model: Model, fields: Mapping[str, Any] | None, for_all: bool) -> Model:
    """Change the lines that there are. Without any, or `for_all`, each stream gets one."""
    for_all, needs = for_all or not views.has_lines(model), views.needs_of(model)
    is_timed = any(isinstance(each.service, ByArrival) for each in views.streams_of(model))
    if is_timed and fields is not None and not views.has_lines(model):
        warn(UserWarning(_LATER_STAYS))
    changes = [
        {"waiting": None if fields is None else replace(each.waiting or Waiting(), **fields)}
        if each.waiting or (for_all and needs[k])
        else {}
        for k, each in enumerate(views.streams_of(model))
    ]
    return views.with_streams(model, changes)


def need_a_line(model: Model, flag: str) -> None:
    if not views.has_lines(model):
        raise ValueError(
            f"{flag} is about waits, but nobody can wait in this model; give it a line with "
            "--wait, or with --room N, --patience 5min or --time-out 200ms"
        )


def within_asked(
    options: argparse.Namespace, model: Model, settings: Settings
) -> dict[str, float] | None:
    """Give the time of --within for every stream, if there is one."""
    if not options.within:
        return None
    need_a_line(model, "--within")
    times = within(options, settings.time_unit, names := column_names(model))
    times = dict.fromkeys(names, 0.0) | times if isinstance(times, dict) else times
    return dict(zip(names, views.as_answer_times(model, times), strict=True))


def _in_model_time(given: Amount, name: str, settings: Settings) -> float:
    if not 0 <= given.value < math.inf:
        raise ValueError(f"{name} must be above 0, got {given.value:g}")
    if settings.time_unit is not None and given.value and not given.has_unit:
        raise ValueError(f"{name} needs its unit, as in 3.5d or 20min; got {given.value:g}")
    return given.in_unit(settings.time_unit, name)


def _mean_stay(model: Model, settings: Settings) -> float:
    """Give the mean first stay of those who come from outside and ask for a server."""
    asking = refusable(model)
    rates = np.array(views.mean_rates(model, settings.length))[asking]
    means = [stay_moments(views.streams_of(model)[k].service)[0] for k in asking]
    return float(np.average(means, weights=rates if rates.any() else None))
