"""From a model to a TOML file that a person can read and edit."""

import math
import os
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from lossq._api.models import scipy_stays
from lossq._api.models.kinds import Model, MultiClassQueue, Network, as_model
from lossq._api.models.labels import Words
from lossq._api.models.service import WithTurnaround
from lossq._api.models.system import System
from lossq._api.models.views import inputs_of
from lossq._model_file.comments import comment_lines
from lossq._model_file.formats import (
    RATES,
    STAY_LISTS,
    STAYS,
    UNLIMITED,
    UNMET_NEEDS,
    oldest_format,
)
from lossq._model_file.toml_layout import PER_LINE, Pairs, TomlLayout
from lossq._model_file.values import TomlTable
from lossq._tables.output import write_outputs
from lossq._time.settings import SETTING_KEYS, Settings
from lossq._words.names import tidy

_MOST_STATIONS_IN_MATRIX = 12


def save_model(
    model: Model,
    path: str | os.PathLike[str],
    *,
    horizon: float | None = None,
    period: float | None = None,
    step: float | None = None,
    method: str | None = None,
    tolerance: float | None = None,
    time_unit: str | None = None,
    origin: str | None = None,
) -> None:
    """Write a model file that `load_model` and the command line read.

    The keywords are the file's settings for the command line; a model from a file or a log keeps
    its `time_unit` and `origin`. A rate given as a function has no written form and raises
    `TypeError`. Saving a model over its own file leaves a copy, such as "ward.old.toml".
    """
    as_model("model", model)
    stated = model._provenance
    if time_unit in (None, stated.time_unit):
        time_unit, origin = stated.time_unit, origin or stated.origin
    settings = Settings(time_unit, origin, horizon, period, step, method, tolerance)
    write_outputs({Path(path): model_text(model, settings)}, inputs_of(model), saves_model=True)


def model_text(
    model: Model, settings: Settings, comments: Sequence[str] = (), digits: int | None = None
) -> str:
    """Give the file's text in the oldest format that holds the model.

    Numbers are in full unless `digits` limits them.
    """
    document = {"name": model.name, **{key: getattr(settings, key) for key in SETTING_KEYS}}
    document |= _fields(model)
    if isinstance(model, MultiClassQueue):
        document["classes"] = list(map(_fields, model.classes))
    elif isinstance(model, Network):
        document |= _stations(model)
    elif isinstance(model, System):
        document[UNMET_NEEDS] = model._has_unmet_needs() or None
        document["pools"] = Pairs((name, _servers(each)) for name, each in model.pools.items())
        document["streams"] = list(map(_fields, model.streams))
    lines = TomlLayout(settings, digits).table({"format": oldest_format(document), **document})
    return "\n".join([*comment_lines(comments, settings.warnings), *lines]) + "\n"


def _stations(network: Network) -> TomlTable:
    stations = list(map(_fields, network.stations))
    names = [tidy(station.name or "") for station in network.stations]
    if len(names) <= _MOST_STATIONS_IN_MATRIX or len({"", *names}) <= len(names):
        return {"routing": network.routing, "stations": stations}
    for station, row in zip(stations, network.routing, strict=True):
        station["routes"] = Pairs((names[j], row[j]) for j in np.flatnonzero(row)) or None
    return {"stations": stations}


def _fields(owner: Any) -> TomlTable:
    """Give the keys of a model or of one of its members, without those at their defaults."""
    fields = {"name": owner.name}
    if getattr(owner, "words", Words()) != Words():
        fields["words"] = Pairs(servers=owner.words.servers, customers=owner.words.customers)
    if hasattr(owner, "needs"):
        fields["needs"] = Pairs(owner.needs)
    for key, usual in (("size", 1), ("reserve", 0), ("initial", 0)):
        if not np.array_equal(getattr(owner, key, usual), usual):
            fields[key] = getattr(owner, key)
    fields |= {
        key: Pairs(links) for key in ("then", "overflow") if (links := getattr(owner, key, {}))
    }
    if hasattr(owner, "servers"):
        fields["servers"] = _servers(owner.servers)
    if getattr(owner, "demand", None) is not None:
        fields["demand"] = {"factors": owner.demand.factors, "weights": owner.demand.weights}
    if hasattr(owner, "service"):
        fields |= {"arrivals": _rate(owner.arrivals), "service": _stay(owner.service)}
    return fields


def _servers(servers: Any) -> Any:
    return UNLIMITED if servers == math.inf else _rate(servers)


def _rate(rate: Any) -> Any:
    if isinstance(rate, Real):
        return rate
    if (table := _of_kind(rate)) is None:
        raise TypeError(
            f"a model file cannot hold arrivals={rate!r}; sample it into "
            "Interpolated(times, values)"
        )
    return table


def _stay(stay: Any) -> TomlTable:
    if type(stay) is WithTurnaround and type(stay.service) is not WithTurnaround:
        return _stay(stay.service) | {"turnaround": stay.turnaround}
    if scipy_stays.is_scipy(stay):
        name, parameters = scipy_stays.described(stay)
        return {"kind": "scipy", "name": name, "parameters": Pairs(parameters)}
    if (table := _of_kind(stay)) is None:
        raise TypeError(
            f"a model file cannot hold service={stay!r}; sample it into Empirical(samples=...)"
        )
    table |= {key: list(map(_stay, table[key])) for key in STAY_LISTS if key in table}
    return table | ({"service": _stay(table["service"])} if "service" in table else {})


def _of_kind(value: Any) -> TomlTable | None:
    for name, kind in (RATES | STAYS).items():
        if type(value) is kind.build:
            keys = [key for key in (*kind.required, *kind.optional) if key != "sd"]
            return _with_even_times({"kind": name, **{key: getattr(value, key) for key in keys}})
    return None


def _with_even_times(table: TomlTable) -> TomlTable:
    times = table.get("times", ())
    if len(times) <= PER_LINE or any(time != i * times[1] for i, time in enumerate(times)):
        return table
    rest = {key: value for key, value in table.items() if key != "times"}
    return {"kind": table["kind"], "period": table["period"], "every": times[1]} | rest
